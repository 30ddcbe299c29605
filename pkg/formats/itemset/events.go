package itemset

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
	"strings"
	"unicode"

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
	dec     jsontext.Decoder
	lines   *lineCounter
	items   []negentropy.Item
	options Options

	otherFrames, firstOther int
	firstLabel              string
	// base is the offset in the text at which the decoder has started.
	base    int64
	altered wire.Trace
	buffer  []byte
}

func (c *Collection) readEvents(r io.Reader, options Options, byLine bool) ([]negentropy.Item, error) {
	e := eventReader{Collection: c, options: options}
	var err error
	if byLine {
		err = e.readLines(r)
	} else {
		err = e.readPlainFirst(r)
	}
	c.Findings = append(c.Findings, e.altered.Findings()...)
	if e.otherFrames > 0 {
		c.note(ruleNoEvent, e.firstOther, "passed over %s other than EVENT, the first a %s",
			wire.Count(e.otherFrames, "frame"), e.firstLabel)
	}
	return e.items, err
}

// readPlainFirst reads plain lines for as long as they come, and leaves the rest to the JSON decoder.
func (e *eventReader) readPlainFirst(r io.Reader) error {
	text := bufio.NewReaderSize(r, 256<<10)
	for n := 1; ; n++ {
		line, err := text.ReadSlice('\n')
		if errors.Is(err, bufio.ErrBufferFull) { // an event may be longer than the buffer, and an array far longer
			for line = bytes.Clone(line); errors.Is(err, bufio.ErrBufferFull) && line[0] == '{' && len(line) < largestEvent; {
				var more []byte
				more, err = text.ReadSlice('\n')
				line = append(line, more...)
			}
		}
		if err != nil && err != io.EOF && !errors.Is(err, bufio.ErrBufferFull) { // only a bare EOF is a clean end
			return err
		} else if !e.takePlain(bytes.TrimRight(line, "\r\n"), n) {
			return e.read(io.MultiReader(bytes.NewReader(bytes.Clone(line)), text), n)
		}
		e.base += int64(len(line))
	}
}

// takePlain takes the event on line n, which starts at the base. It reports false if the line is for the JSON decoder.
func (e *eventReader) takePlain(line []byte, n int) bool {
	plain, isPlain := scanPlain(line)
	if !isPlain {
		return false
	}
	entry, isPlain := plain.entry()
	selector := e.options.Selector
	if !isPlain || selector != nil && selector.NeedsTags() || e.options.Check && plain.hash(&e.buffer) != entry.ID {
		event, err := ParseEvent(line)
		if err == nil {
			e.take(event, line, e.base, n)
		}
		return err == nil
	}
	isSelected := true
	if selector != nil {
		event := Event{Item: entry.Item, Author: strings.ToLower(string(bytes.Trim(plain.author, `"`)))}
		if kind, hasKind := entry.Kind(); hasKind {
			event.Kind = new(kind)
		}
		isSelected = selector.Selects(&event)
	}
	e.keep(entry, line, e.base, isSelected)
	return true
}

func (e *eventReader) take(event Event, raw []byte, offset int64, line int) {
	entry := Entry{Item: event.Item, kind: *cmp.Or(event.Kind, new(int64(noKind))), author: KeyOf(event.Author)}
	if e.options.Check && event.CheckHash() == Altered {
		entry.IsAltered = true
		finding := ruleAltered.At(offset, 0, "the event does not hash to its ID, %s", event.ID)
		finding.Line = line
		e.altered.Add(finding)
	}
	isSelected := e.options.Selector == nil || e.options.Selector.Selects(&event)
	e.keep(entry, raw, offset, isSelected)
}

func (e *eventReader) keep(entry Entry, raw []byte, offset int64, isSelected bool) {
	// The first events tell how many to expect. Growing by doubling would leave as much garbage as is kept.
	const sample, margin = 1000, 1.05
	if len(e.items) == sample && e.options.Size > 0 && e.leftOut == 0 {
		expected := int(min(float64(e.options.Size)/float64(offset)*sample*margin, mostReserved))
		e.items = slices.Grow(e.items, expected)
		if e.options.Index {
			e.Entries = slices.Grow(e.Entries, expected)
		}
	}
	if isSelected {
		e.items = append(e.items, entry.Item)
	} else {
		e.leftOut++
	}
	if !e.options.Index {
		return
	}
	entry.offset, entry.length, entry.crc = offset, uint32(len(raw)), crc32.ChecksumIEEE(raw)
	if isSelected {
		e.Entries = append(e.Entries, entry)
	} else {
		e.Aside = append(e.Aside, entry)
	}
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
	var lineStart, next int64
	lines.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		advance, line, err := textenc.ScanLines(data, atEOF)
		lineStart, next = next, next+int64(advance)
		return advance, line, err
	})
	arrayStart := 0 // the line of an array that is still open
	for n := 1; lines.Scan(); n++ {
		// An array may have an event on each line, with its commas and brackets on either side of a line's end.
		line := bytes.TrimLeftFunc(lines.Bytes(), isSeparator)
		e.base = lineStart + int64(len(lines.Bytes())-len(line))
		line = bytes.TrimRightFunc(line, isSeparator)
		if rest, found := bytes.CutPrefix(line, []byte("[")); found && (len(rest) == 0 || isElement(rest)) {
			line, arrayStart = rest, n
			e.base++
		} else if rest, found := bytes.CutSuffix(line, []byte("]")); found && (len(rest) == 0 || arrayStart > 0 && isElement(rest)) {
			line, arrayStart = rest, 0
		}
		if e.takePlain(line, n) {
			continue
		} else if err := e.read(bytes.NewReader(line), n); err != nil {
			e.skip(n, err)
		}
	}
	if arrayStart > 0 {
		e.skip(arrayStart, fmt.Errorf("line %d: the array that starts here is never closed, so its end may be cut off", arrayStart))
	}
	return lines.Err()
}

func isSeparator(r rune) bool { return r == ',' || unicode.IsSpace(r) }

// isElement reports whether text is one whole JSON value, other than the label that a frame opens with.
func isElement(text jsontext.Value) bool {
	return text.Kind() != jsontext.KindString && text.IsValid(jsontext.AllowInvalidUTF8(true))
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
	label, hasEvent := token.String(), false
	switch label {
	case "EVENT":
	case "EOSE": // it shows that the query was answered, even if with no events
	case "OK", "NOTICE", "CLOSED", "AUTH", "COUNT", "REQ", "CLOSE":
		e.otherFrames++
		e.firstOther = cmp.Or(e.firstOther, e.lines.at(e.dec.InputOffset()))
		e.firstLabel = cmp.Or(e.firstLabel, label)
	default:
		return fmt.Errorf("%.40q is not the label of a Nostr frame", label)
	}
	for err == nil && e.dec.PeekKind() != jsontext.KindEndArray {
		if label == "EVENT" && e.dec.PeekKind() == jsontext.KindBeginObject {
			hasEvent = true
			err = e.event()
		} else {
			err = e.dec.SkipValue()
		}
	}
	if err == nil && label == "EVENT" && !hasEvent {
		err = errors.New("the EVENT frame holds no event")
	} else if err == nil {
		_, err = e.dec.ReadToken()
	}
	e.lines.at(e.dec.InputOffset())
	return err
}

func (e *eventReader) event() error {
	raw, err := e.dec.ReadValue()
	if err != nil {
		return err
	}
	event, err := ParseEvent(raw)
	if err != nil {
		return err
	}
	start := e.dec.InputOffset() - int64(len(raw))
	e.take(event, raw, e.base+start, e.lines.at(start))
	e.lines.at(e.dec.InputOffset())
	return nil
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
	c.line += bytes.Count(c.pending[:passed], []byte("\n"))
	c.pending, c.offset = c.pending[passed:], c.offset+passed
	return c.line
}
