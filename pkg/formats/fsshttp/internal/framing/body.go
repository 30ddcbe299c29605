package framing

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"slices"

	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/archive"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// StartSize is how much of a body [Body.Peek] gives.
const StartSize = 8 << 10

// ErrTooLong is the error of a body whose length would swallow another message.
var ErrTooLong = archive.Damagef("its Content-Length reaches into the next message")

// A Body is read in two steps: a look at its start, and then either all of it or nothing.
type Body struct {
	// Start is its offset in the stream.
	Start int64
	// size is about how long it is, or negative.
	size    int64
	options Options
	head    *Head
	stream  *Reader // nil if it is in memory
	// framed gives its bytes with the chunks joined, but still compressed. After an error it repeats that.
	framed io.Reader
}

// BodyOf returns a body that is in memory already, and that ends with err unless that is nil.
func BodyOf(h *Head, data []byte, err error, options Options) *Body {
	options.Medium = Packets
	framed := io.MultiReader(bytes.NewReader(data), failedReader{cmp.Or(err, io.EOF)})
	return &Body{Start: h.Offset, size: int64(len(data)), options: options, head: h, framed: framed}
}

// Peek returns the first bytes with the codings undone, and any error that has cut them short.
func (b *Body) Peek() ([]byte, error) {
	const mostTaken = 1 << 20 // of compressed bytes, to get that start
	var seen bytes.Buffer
	taken := io.TeeReader(io.LimitReader(b.framed, mostTaken), &seen)
	b.framed = io.MultiReader(&seen, b.framed) // so the next step starts from the first byte again
	return io.ReadAll(io.LimitReader(b.options.decodeCodings(taken, b.head.codings()), StartSize))
}

// Skip copies the body to sink as it is stored. The error says that it is damaged or cut short.
func (b *Body) Skip(sink io.Writer) (length int64, err error) {
	length, err = io.Copy(sink, b.framed)
	if err == nil && b.options.Medium == Session && b.head.Length() > length {
		err = ErrCut
	}
	return length, err
}

// A Content is a body with its codings undone.
type Content struct {
	Data []byte
	// Err is damage, a failed read or a limit.
	Err error
	// Stored is set to the body's true length if that is more than its Content-Length.
	Stored int64
}

// MayBeAltered reports whether the bytes may be wrong anywhere. A body that is cut has only lost its end.
func (c Content) MayBeAltered() bool {
	return c.Err != nil && !errors.Is(c.Err, ErrCut) && !errors.Is(c.Err, ErrTooLong)
}

// ReadAll reads the body, or as much as there is of it.
func (b *Body) ReadAll() Content {
	var c Content
	c.Data, c.Err = ReadAll(b.framed, b.size, b.options.Limit, "the body")
	if errors.Is(c.Err, wire.ErrLimit) {
		_, _ = io.Copy(io.Discard, b.framed) // the cursor keeps any failure
		return c
	}
	b.correctLength(&c)
	if codings := b.head.codings(); len(codings) > 0 {
		inflated, err := b.options.inflateAll(c.Data, codings)
		c.Data = inflated
		if c.Err == nil || errors.Is(err, wire.ErrLimit) {
			c.Err = err
		}
	}
	return c
}

// correctLength checks the Content-Length, which tools leave stale when they edit a body, against where the next
// message starts or the member ends.
func (b *Body) correctLength(c *Content) {
	length, stored := b.head.Length(), int64(len(c.Data))
	switch {
	case length < 0 || b.options.Medium == Packets:
	case b.options.Medium == File:
		if c.Err == nil && (!b.stream.skipBlanks() || StartsHTTP(b.stream.peekLine(32))) {
			return
		}
		if next := FindStartLine(c.Data); next >= 0 {
			b.stream.unread(c.Data[next:])
			c.Data, c.Err = c.Data[:next], ErrTooLong
		}
	case stored < length:
		c.Err = cmp.Or(c.Err, ErrCut)
	case len(bytes.TrimSpace(c.Data[length:])) == 0:
		c.Data = c.Data[:length]
	default:
		c.Stored = stored
	}
}

// ReadAll reads r, which is expected to hold about size bytes. Past the limit it returns no data, and on any
// other error what it has read.
func ReadAll(r io.Reader, size, limit int64, what string) ([]byte, error) {
	const smallestPiece, largestStep = 512, 1 << 20
	var pieces [][]byte
	var total int64
	for room := min(max(size+1, smallestPiece), limit+1); ; room = min(total, largestStep) {
		piece, err := ReadUpTo(r, room)
		pieces = append(pieces, piece)
		total += int64(len(piece))
		switch {
		case total > limit:
			return nil, wire.TooLarge(what, limit)
		case err == nil && int64(len(piece)) == room: // there may be more
		case len(pieces) == 1:
			return piece, err
		default:
			return slices.Concat(pieces...), err
		}
	}
}

// ReadUpTo reads size bytes, or fewer if r ends. Unlike [io.ReadFull], it does not confuse that end with an
// io.ErrUnexpectedEOF of r's own.
func ReadUpTo(r io.Reader, size int64) ([]byte, error) {
	watched, data := &input.Watched{Reader: r}, make([]byte, size)
	n, _ := io.ReadFull(watched, data) // watched keeps any error but the end
	return data[:n:n], watched.Err
}
