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
	for r.number++; ; {
		part, err := r.ReadSlice('\n')
		line = append(line, part...)
		if int64(len(bytes.TrimSpace(line))-len(messagePrefix)) > 2*r.maxSize {
			return "", wire.TooLarge("a message", r.maxSize)
		}
		if errors.Is(err, bufio.ErrBufferFull) {
			if bytes.HasPrefix(line, []byte(messagePrefix)) {
				continue
			}
			err = nil
		}
		if text := bytes.TrimSpace(line); len(text) > 0 || err != nil {
			return string(text), err
		}
		line, r.number = line[:0], r.number+1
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
	r, w := lineReader{Reader: bufio.NewReaderSize(in, 64<<10), maxSize: p.MaxSize}, bufio.NewWriter(out)
	for isLast := false; !isLast; {
		line, err := r.next()
		if isLast = errors.Is(err, io.EOF); isLast || err == nil {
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
	if p.server == nil && (command == "seal" || p.Set != nil && (command == "initiate" || command == "msg")) {
		if err := p.seal(); err != nil || command == "seal" {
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
	case command == "initiate" && sealed && p.client == nil:
		p.client, _ = negentropy.NewClient(p.Set, p.Options) // sealing has checked the options
		return writeMessage(w, p.client.Start())
	case command == "msg" && sealed:
		message, err := hex.DecodeString(argument)
		if err != nil {
			return fmt.Errorf("the message is not hex: %w", err)
		}
		return p.answer(message, w)
	case slices.Contains([]string{"item", "seal", "initiate", "msg"}, command):
		//nolint:revive,staticcheck // the dots are notation
		return fmt.Errorf("%s is out of turn: the order is item..., seal, initiate (for the client), msg...", command)
	default:
		return fmt.Errorf("%.40q is not item, seal, initiate or msg", command)
	}
}

func (p *Peer) seal() (err error) {
	if p.Set == nil || len(p.items) > 0 {
		if p.Set != nil {
			p.items = slices.AppendSeq(p.items, p.Set.All())
		}
		p.Set, _ = negentropy.NewSet(p.items) // ParseItem has refused the reserved timestamp
	}
	p.server, err = negentropy.NewServer(p.Set, p.Options)
	return err
}

// answer answers a message. A client lists the difference at the end, when it is known to be exact.
func (p *Peer) answer(message []byte, w *bufio.Writer) (err error) {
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
