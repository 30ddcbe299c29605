package framing

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
)

// A cursor reads a stream of HTTP. It asks its source for no more than it needs, so that a message in a
// packet capture is complete with its last packet.
type cursor struct {
	source io.Reader
	held   []byte
	offset int64 // of held
	err    error // the last of the source
}

// longestLine limits a start line, and the line with a chunk's size.
const longestLine = 16 << 10

// more reads once, and returns false if the source had ended or failed already.
func (c *cursor) more() bool {
	if c.err != nil {
		return false
	}
	if cap(c.held)-len(c.held) < 512 {
		c.held = append(make([]byte, 0, 2*len(c.held)+8<<10), c.held...)
	}
	n, err := c.source.Read(c.held[len(c.held):cap(c.held)])
	c.held, c.err = c.held[:len(c.held)+n], err
	return true
}

// Failure returns the error of the source, unless that is io.EOF.
func (c *cursor) Failure() error {
	if errors.Is(c.err, io.EOF) {
		return nil
	}
	return c.err
}

// peek returns at least n bytes, unless the stream ends first.
func (c *cursor) peek(n int) []byte {
	for len(c.held) < n && c.more() { //nolint:revive // more does the work
	}
	return c.held
}

// peekLine returns the next line with its end, or what there is of it within most bytes.
func (c *cursor) peekLine(most int) []byte {
	for searched := 0; ; {
		held := c.held[:min(len(c.held), most)]
		if end := bytes.IndexByte(held[searched:], '\n'); end >= 0 {
			return held[:searched+end+1]
		}
		searched = len(held)
		if searched == most || !c.more() {
			return held
		}
	}
}

// line reads a line of a header, and reports whether it was whole.
func (c *cursor) line() (text []byte, whole bool) {
	text = c.peekLine(longestHeader)
	c.skip(len(text))
	return bytes.TrimRight(text, "\r\n"), bytes.HasSuffix(text, []byte("\n"))
}

func (c *cursor) skip(n int) { c.held, c.offset = c.held[n:], c.offset+int64(n) }

// unread puts back the last bytes that were read.
func (c *cursor) unread(data []byte) {
	c.held, c.offset = slices.Concat(data, c.held), c.offset-int64(len(data))
}

// skipBlanks passes over what tools put between messages, and reports whether anything follows.
func (c *cursor) skipBlanks() bool {
	for len(c.peek(1)) > 0 && strings.IndexByte(" \t\r\n", c.held[0]) >= 0 {
		c.skip(1)
	}
	return len(c.held) > 0
}

// Read never returns data together with an error.
func (c *cursor) Read(p []byte) (int, error) {
	if len(c.held) == 0 && c.err == nil && len(p) >= 4<<10 { // a large read needs no buffer
		n, err := c.source.Read(p)
		c.offset, c.err = c.offset+int64(n), err
		return n, nil
	}
	if len(c.peek(1)) == 0 {
		return 0, c.err
	}
	n := copy(p, c.held)
	c.skip(n)
	return n, nil
}
