package framing

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"strconv"

	"github.com/specctl/specctl/pkg/formats/internal/archive"
)

// ErrCut is the error of a body that ends before its framing does.
var ErrCut = archive.Damagef("it ends too soon")

// A countedBody is a body with a Content-Length.
type countedBody struct {
	c    *cursor
	left int64
}

func (b *countedBody) Read(p []byte) (int, error) {
	if b.left == 0 {
		return 0, io.EOF
	}
	n, err := b.c.Read(p[:min(int64(len(p)), b.left)])
	b.left -= int64(n)
	if errors.Is(err, io.EOF) {
		err = ErrCut
	}
	return n, err
}

// A chunkedBody is a body in chunks, with any trailer fields (RFC 9112 7.1). net/http's reader of chunks
// needs a buffer of its own, which would read on into the next message.
type chunkedBody struct {
	chunk   countedBody
	started bool
	err     error
}

func chunkSize(line []byte) (size int64, ok bool) {
	digits, _, _ := bytes.Cut(line, []byte(";"))
	n, err := strconv.ParseUint(string(bytes.TrimSpace(digits)), 16, 62)
	return int64(n), err == nil
}

func (b *chunkedBody) Read(p []byte) (int, error) {
	if b.err == nil && b.chunk.left == 0 {
		b.err = b.nextChunk()
	}
	if b.err != nil {
		return 0, b.err
	}
	return b.chunk.Read(p)
}

func (b *chunkedBody) nextChunk() error {
	c := b.chunk.c
	if b.started {
		end := c.peekLine(2)
		if len(bytes.TrimRight(end, "\r\n")) > 0 {
			return archive.Damagef("a chunk is longer than it says")
		}
		c.skip(len(end))
	}
	b.started = true
	line := c.peekLine(longestLine)
	size, ok := chunkSize(line)
	switch {
	case c.Failure() != nil:
		return c.Failure()
	case len(line) == 0:
		return ErrCut
	case !ok:
		return archive.Damagef("a chunk has no size")
	}
	c.skip(len(line))
	b.chunk.left = size
	if size > 0 {
		return nil
	}
	// Some tools leave out the empty line that ends the trailer.
	for line := c.peekLine(longestLine); isField(line); line = c.peekLine(longestLine) {
		c.skip(len(line))
	}
	return io.EOF
}

// isField reports whether a line is a header or trailer field.
func isField(line []byte) bool {
	name, _, found := bytes.Cut(line, []byte(":"))
	return found && len(name) > 0 && !bytes.ContainsFunc(name, func(r rune) bool { return r <= ' ' || r > '~' })
}

// An openBody is what lies before the next start line: a body that the connection's close has ended, in a
// file where another connection may follow, or bytes that are skipped after damage.
type openBody struct {
	c     *cursor
	ready int // the bytes held that are known to come before any start line
	ended bool
}

func (b *openBody) Read(p []byte) (int, error) {
	for b.ready == 0 && !b.ended {
		b.search()
	}
	if b.ready == 0 {
		return 0, cmp.Or(b.c.Failure(), io.EOF)
	}
	n, err := b.c.Read(p[:min(len(p), b.ready)])
	b.ready -= n
	return n, err
}

func (b *openBody) search() {
	held := b.c.held
	if at := FindStartLine(held); at >= 0 {
		b.ready, b.ended = at, true
		return
	}
	// The last line may yet become a start line.
	b.ready = max(bytes.LastIndexByte(held, '\n')+1, len(held)-longestLine)
	if b.ready == 0 && !b.c.more() {
		b.ready, b.ended = len(held), true
	}
}
