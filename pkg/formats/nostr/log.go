package nostr

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"sync"

	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/decoder"
	"github.com/specctl/specctl/pkg/formats/textenc"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// connectionMarks are how logs tell connections apart: strfry's [12], a named field, or the peer's address.
var connectionMarks = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(
		`(?i)\[\d{1,8}\]|\b(?:conn|connection|cid)(?:_?id)?"?[=:# ]+"?[\w-]*\d[\w-]*|\d+\.\d+\.\d+\.\d+:\d+`)
})

// firstWord splits a line at its first white space, comma or colon. It does not search a long line for one.
func firstWord(line []byte) (word string, rest []byte) {
	const longest = 16
	line = bytes.TrimSpace(line)
	start := line[:min(len(line), longest)]
	end := bytes.IndexAny(start, " \t,:")
	if end < 0 {
		return string(start), nil
	}
	return string(line[:end]), bytes.TrimLeft(line[end:], " \t,:")
}

func carriesMessage(word string) bool { return word == "client" || word == "server" || word == "msg" }

// frameStart returns the index of the bracket that opens a frame, or -1. The frame's label must start with one of
// those given. Logs put times and arrows before their frames.
func frameStart(text []byte, labels ...string) int {
	for _, label := range labels {
		for at := 0; ; at++ {
			skipped := bytes.Index(text[at:], []byte(`"`+label))
			if skipped < 0 {
				break
			}
			at += skipped
			if before := bytes.TrimRight(text[:at], " \t"); bytes.HasSuffix(before, []byte("[")) {
				return len(before) - 1
			}
		}
	}
	return -1
}

// readLog reads the messages of a log. A line that cannot be read is reported, and the rest still are.
func (r utteranceReader) readLog(in *input.Input, sample *input.Sample, emit func(container.Part) bool) error {
	lines := bufio.NewScanner(textenc.NewReader(in.Stream(), sample.Bytes))
	const envelope = 4096
	lines.Buffer(nil, int(2*r.MaxSize+envelope)) // hex doubles the size
	lines.Split(textenc.ScanLines)
	isFrameLog := hasFrame(sample.Text) || transcriptRank(sample.Text) == decoder.No
	for n := 1; lines.Scan() && lines.Err() == nil; n++ { // a failed read may have cut the line
		part, err := parseLine(in.Name+"#"+strconv.Itoa(n), lines.Bytes(), isFrameLog)
		if err != nil {
			part = container.Part{Fate: container.Failed, Source: in.Name, Err: fmt.Errorf("line %d: %w", n, err)}
		}
		if u, isMessage := part.Value.(*Utterance); isMessage {
			r.exchanges.follow(u)
		}
		if part.Fate != 0 && !emit(part) {
			return nil
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return wire.TooLarge("a message", r.MaxSize)
	}
	return lines.Err()
}

// exchanges holds filters by subscription ID and then by connection, since every "strfry sync" uses the same ID.
type exchanges map[string]map[string]json.RawMessage

// follow remembers the filter of a NEG-OPEN, and sets the Query and IsAstray of any message.
func (e exchanges) follow(u *Utterance) {
	if u.Filter != nil {
		if e[u.Subscription] == nil {
			e[u.Subscription] = map[string]json.RawMessage{}
		}
		e[u.Subscription][u.Connection] = u.Filter
	}
	u.Query = e[u.Subscription][u.Connection]
	u.IsAstray = u.Query == nil && e[u.Subscription] != nil
}

// otherCommands are the lines of the reference's protocol that carry no message.
var otherCommands = []string{"item", "seal", "initiate", "have", "need", "done"}

// loggedLabels are the starts of the labels of the frames that bear on an exchange.
var loggedLabels = []string{"NEG-", Notice + `"`, Closed + `"`}

// parseLine returns the zero part for a line that carries nothing. An unknown line is an error in a transcript, but a
// log of frames may hold anything.
func parseLine(source string, line []byte, isFrameLog bool) (container.Part, error) {
	if start := frameStart(line, loggedLabels...); start >= 0 {
		connection := bytes.Join(connectionMarks().FindAll(line[:start], -1), nil)
		return parseLoggedFrame(source, string(connection), line[start:])
	}
	for _, label := range []string{Open, Message} {
		isQuoted := bytes.Contains(line, []byte(`[\"`+label)) || bytes.Contains(line, []byte("'"+label+"',"))
		if isQuoted && frameStart(line, `EVENT"`) < 0 { // an event's content may quote anything
			return container.Part{}, fmt.Errorf("the %s frame is escaped or in single quotes; log it as plain JSON", label)
		}
	}
	word, rest := firstWord(line)
	looksLikeMessage := bytes.HasPrefix(rest, []byte("6")) && !bytes.Contains(rest, []byte(" ")) // unlike "server is up"
	switch {
	case carriesMessage(word) && (!isFrameLog || looksLikeMessage):
		message, err := DecodeHex(rest)
		if err != nil {
			return container.Part{}, err
		}
		u := &Utterance{Bytes: message}
		if word != "msg" {
			u.Sender = word
		}
		return u.decode(source)
	case isFrameLog || word == "" || word[0] == '#' || slices.Contains(otherCommands, word):
		return container.Part{}, nil
	default:
		return container.Part{}, fmt.Errorf("expected client HEX, server HEX or msg,HEX, found %.40q", line)
	}
}

// parseLoggedFrame parses the frame that text opens with. The log may have more to say after it.
func parseLoggedFrame(source, connection string, text []byte) (container.Part, error) {
	var frame json.RawMessage
	_ = json.NewDecoder(bytes.NewReader(text)).Decode(&frame) // a failure leaves it empty, which is no frame
	f, err := ParseFrame(frame)
	switch {
	case err != nil:
		return container.Part{}, errors.New("the frame's JSON is damaged or cut short")
	case frameStart(text[len(frame):], loggedLabels...) >= 0:
		return container.Part{}, errors.New("it holds more than one frame; log each on a line of its own")
	case f.Label == Refusal, f.Label == Closed:
		return decoder.Remark(source, fmt.Sprintf("the relay refused %q: %.300q", f.ID(), f.Reason())), nil
	case f.Label == Notice:
		return decoder.Remark(source, fmt.Sprintf("the relay's notice is %.300q", f.ID())), nil
	case f.Label != Open && f.Label != Message:
		return container.Part{}, nil
	}
	u := &Utterance{Subscription: f.ID(), Connection: connection}
	if u.Bytes, err = f.Payload(); err != nil {
		return container.Part{}, err
	}
	if f.Label == Open {
		u.Sender, u.Filter = "client", f.Rest[1]
	}
	return u.decode(source)
}
