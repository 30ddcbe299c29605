// Package lineproto speaks the line protocol of the Negentropy reference's test harness, from either end.
package lineproto

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// FrameLimitVariable is the environment variable that gives a peer its frame limit.
const FrameLimitVariable = "FRAMESIZELIMIT"

const messagePrefix = "msg,"

type lineReader struct {
	*bufio.Reader
	maxSize int64
	number  int
}

// next returns the next line that is not blank. One that lacks its newline comes with the error that ended it, or io.EOF.
// Only a message is read past the buffer's size, so that a stream of anything else is refused at once.
func (r *lineReader) next() (string, error) {
	var line []byte
	r.number++
	for {
		part, err := r.ReadSlice('\n')
		line = append(line, part...)
		text := bytes.TrimSpace(line)
		isBufferFull := errors.Is(err, bufio.ErrBufferFull)
		switch {
		case int64(len(text)-len(messagePrefix)) > 2*r.maxSize: // hex doubles the size
			return "", wire.TooLarge("a message", r.maxSize)
		case isBufferFull && bytes.HasPrefix(text, []byte(messagePrefix)):
			continue
		case isBufferFull:
			err = nil
		}
		if len(text) > 0 || err != nil {
			return string(text), err
		}
		line = line[:0]
		r.number++
	}
}

func writeMessage(w *bufio.Writer, message []byte) error {
	fmt.Fprintf(w, "%s%x\n", messagePrefix, message)
	return w.Flush()
}

// A Peer is this program's side of the protocol, as the client or the server.
type Peer struct {
	// Set, if not nil, holds items besides those that are sent as lines. "seal" may then be left out.
	Set     *negentropy.Set
	Options negentropy.Options
	MaxSize int64

	items  []negentropy.Item
	server *negentropy.Server // nil until sealed
	client *negentropy.Client
}

// Run answers lines until its input ends.
func (p *Peer) Run(in io.Reader, out io.Writer) error {
	r := lineReader{Reader: bufio.NewReaderSize(in, 64<<10), maxSize: p.MaxSize}
	w := bufio.NewWriter(out)
	for isLast := false; !isLast; {
		line, err := r.next()
		isLast = errors.Is(err, io.EOF)
		if isLast && p.client != nil && strings.HasPrefix(line, messagePrefix) {
			// One that is cut between two ranges would parse, and the client would then be done.
			err = errors.New("the message lacks its newline, so it may be cut short")
		} else if err == nil || isLast {
			err = p.obey(line, w)
		}
		if err != nil {
			return fmt.Errorf("line %d: %w", r.number, err)
		}
	}
	return nil
}

func (p *Peer) obey(line string, w *bufio.Writer) error {
	command, argument, _ := strings.Cut(line, ",")
	impliesSeal := p.Set != nil && (command == "initiate" || command == "msg")
	if p.server == nil && impliesSeal {
		if err := p.seal(); err != nil {
			return err
		}
	}
	switch sealed := p.server != nil; {
	case line == "":
		return nil
	case command == "item" && !sealed:
		timestamp, id, _ := strings.Cut(argument, ",")
		item, err := itemset.ParseItem(timestamp, id)
		p.items = append(p.items, item)
		return err
	case command == "seal" && !sealed:
		return p.seal()
	case command == "initiate" && sealed && p.client == nil:
		p.client, _ = negentropy.NewClient(p.Set, p.Options) // sealing has checked the options
		return writeMessage(w, p.client.Start())
	case command == "msg" && sealed:
		return p.answer(argument, w)
	case slices.Contains([]string{"item", "seal", "initiate", "msg"}, command):
		//nolint:revive,staticcheck // the dots are notation
		return fmt.Errorf("%s is out of turn: the order is item..., seal, initiate (for the client), msg...", command)
	default:
		return fmt.Errorf("%.40q is not item, seal, initiate or msg", command)
	}
}

func (p *Peer) seal() (err error) {
	if p.Set == nil || len(p.items) > 0 { // a set that has gained nothing is not copied
		if p.Set != nil {
			p.items = slices.AppendSeq(p.items, p.Set.All())
		}
		p.Set, _ = negentropy.NewSet(p.items) // ParseItem has refused the reserved timestamp
	}
	p.server, err = negentropy.NewServer(p.Set, p.Options)
	return err
}

// answer answers a message. A client lists the difference at the end, when it is known to be exact.
func (p *Peer) answer(text string, w *bufio.Writer) error {
	message, err := hex.DecodeString(text)
	if err != nil {
		return fmt.Errorf("the message is not hex: %w", err)
	}
	if p.client == nil {
		message, err = p.server.Answer(message)
	} else {
		message, err = p.client.Next(message)
	}
	if err != nil {
		return err
	} else if message != nil {
		return writeMessage(w, message)
	}
	result := p.client.Result()
	for _, id := range result.Have {
		fmt.Fprintf(w, "have,%s\n", id)
	}
	for _, id := range result.Need {
		fmt.Fprintf(w, "need,%s\n", id)
	}
	w.WriteString("done\n")
	return w.Flush()
}
