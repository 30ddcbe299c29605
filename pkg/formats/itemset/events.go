package itemset

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/textenc"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// largestEvent is the limit on a WebSocket message, in which every event has travelled.
const largestEvent = 16 << 20

type eventReader struct {
	*Collection
	dec     *jsontext.Decoder
	lines   *lineCounter
	items   []negentropy.Item
	options Options

	otherFrames, firstOther int
	firstLabel              string
}

func (c *Collection) readEvents(r io.Reader, options Options, byLine bool) ([]negentropy.Item, error) {
	e := eventReader{Collection: c, options: options, dec: new(jsontext.Decoder)}
	var err error
	if byLine {
		err = e.readLines(r)
	} else {
		err = e.read(r, 1)
	}
	if e.otherFrames > 0 {
		c.note(ruleNoEvent, e.firstOther, "passed over %s other than EVENT, the first a %s",
			wire.Count(e.otherFrames, "frame"), e.firstLabel)
	}
	return e.items, err
}

func (e *eventReader) read(r io.Reader, line int) error {
	e.lines = &lineCounter{r: r, line: line}
	e.dec.Reset(e.lines, jsontext.AllowInvalidUTF8(true))
	for e.dec.PeekKind() != jsontext.KindInvalid {
		if err := e.value(true); err != nil {
			return e.explain(err)
		}
	}
	if _, err := e.dec.ReadToken(); err != io.EOF { //nolint:errorlint // only a bare EOF is a clean end
		return e.explain(err)
	}
	return nil
}

// readLines reads each line by itself, so that a broken one costs only what follows its fault.
func (e *eventReader) readLines(r io.Reader) error {
	lines := bufio.NewScanner(r)
	lines.Buffer(nil, 2*largestEvent)
	lines.Split(textenc.ScanLines)
	arrayStart := 0 // the line of an array that is still open
	for n := 1; lines.Scan(); n++ {
		line := bytes.TrimRight(bytes.TrimSpace(lines.Bytes()), ",") // an array may have an event on each line
		switch string(line) {
		case "[":
			arrayStart = n
		case "]":
			arrayStart = 0
		default:
			if err := e.read(bytes.NewReader(line), n); err != nil {
				e.skip(n, err)
			}
		}
	}
	if arrayStart > 0 {
		e.skip(arrayStart, fmt.Errorf("line %d: the array that starts here is never closed, so its end may be cut off", arrayStart))
	}
	return lines.Err()
}

func (e *eventReader) explain(err error) error {
	offset := e.dec.InputOffset()
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		offset, err = syntax.ByteOffset, fmt.Errorf("the JSON is damaged: %w", syntax.Err)
	} else if semantic, ok := errors.AsType[*json.SemanticError](err); ok {
		err = fmt.Errorf("the event's %s has the wrong type", semantic.JSONPointer.LastToken())
	}
	return fmt.Errorf("line %d: %w", e.lines.at(offset), err)
}

// value reads an event, a frame or, at the top, an array of either.
func (e *eventReader) value(top bool) error {
	if e.dec.PeekKind() == jsontext.KindBeginObject {
		return e.event()
	}
	token, err := e.dec.ReadToken()
	if err != nil || token.Kind() != jsontext.KindBeginArray {
		return cmp.Or(err, errors.New(`expected an event, or an ["EVENT", ...] frame`))
	}
	if e.dec.PeekKind() == jsontext.KindString {
		return e.frame()
	} else if !top {
		return errors.New("expected the label of a frame")
	}
	for e.dec.PeekKind() != jsontext.KindEndArray {
		if err := e.value(false); err != nil {
			return err
		}
	}
	_, err = e.dec.ReadToken()
	return err
}

func (e *eventReader) frame() error {
	token, err := e.dec.ReadToken()
	if err != nil {
		return err
	}
	label, before := token.String(), len(e.items)
	switch label {
	case "EVENT":
	case "EOSE": // it vouches for a set, an empty one too
	case "OK", "NOTICE", "CLOSED", "AUTH", "COUNT", "REQ", "CLOSE":
		e.otherFrames, e.firstOther = e.otherFrames+1, cmp.Or(e.firstOther, e.lines.at(e.dec.InputOffset()))
		e.firstLabel = cmp.Or(e.firstLabel, label)
	default:
		return fmt.Errorf("%.40q is not the label of a Nostr frame", label)
	}
	for err == nil && e.dec.PeekKind() != jsontext.KindEndArray {
		if label == "EVENT" && e.dec.PeekKind() == jsontext.KindBeginObject {
			err = e.event()
		} else {
			err = e.dec.SkipValue()
		}
	}
	if err == nil && label == "EVENT" && len(e.items) == before {
		err = errors.New("the EVENT frame holds no event")
	} else if err == nil {
		_, err = e.dec.ReadToken()
	}
	e.lines.at(e.dec.InputOffset())
	return err
}

func (e *eventReader) event() error {
	event, err := e.nextEvent()
	if err != nil {
		return err
	}
	e.items = append(e.items, event.Item)
	if e.options.KeepEvents {
		e.Events = append(e.Events, event)
	}
	e.lines.at(e.dec.InputOffset())
	return nil
}

func (e *eventReader) nextEvent() (Event, error) {
	if e.options.KeepRaw {
		raw, err := e.dec.ReadValue()
		if err != nil {
			return Event{}, err
		}
		return ParseEvent(raw)
	}
	var parsed eventJSON
	if err := json.UnmarshalDecode(e.dec, &parsed); err != nil {
		return Event{}, err
	}
	return parsed.event()
}

// A lineCounter tells the line of an offset that its reader has passed, and refuses to read on
// past the largest event.
type lineCounter struct {
	r       io.Reader
	pending []byte // read, but past the last offset asked about
	offset  int64
	line    int
}

func (c *lineCounter) Read(p []byte) (int, error) {
	if len(c.pending) > largestEvent {
		return 0, fmt.Errorf("%w: an event is larger than %d bytes", wire.ErrLimit, largestEvent)
	}
	n, err := c.r.Read(p)
	c.pending = append(c.pending, p[:n]...)
	return n, err
}

func (c *lineCounter) at(offset int64) int {
	passed := min(max(offset-c.offset, 0), int64(len(c.pending)))
	for _, b := range c.pending[:passed] {
		if b == '\n' {
			c.line++
		}
	}
	c.pending, c.offset = c.pending[passed:], c.offset+passed
	return c.line
}
