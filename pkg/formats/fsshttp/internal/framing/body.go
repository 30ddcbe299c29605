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
	Start   int64
	options Options
	head    *Head
	stream  *Reader // nil if it is in memory
	framed  input.Watched
	// seen is what the look has taken, before any codings are undone.
	seen bytes.Buffer
}

// BodyOf returns a body that is in memory already, and that ends with err unless that is nil.
func BodyOf(h *Head, data []byte, err error, options Options) *Body {
	options.Medium, options.Size = Packets, int64(len(data))
	b := &Body{Start: h.Offset, options: options, head: h}
	b.framed.Reader = io.MultiReader(bytes.NewReader(data), failedReader{cmp.Or(err, io.EOF)})
	return b
}

// expectedSize returns about how long the body is, or unknown if its header does not tell.
func (b *Body) expectedSize(unknown int64) int64 {
	switch {
	case b.stream == nil || b.options.Medium == Session:
		return max(b.options.Size-b.head.Offset, unknown)
	case b.head.Length() < 0:
		return unknown
	default:
		return min(b.head.Length(), b.options.Size)
	}
}

// Peek returns the first bytes with the codings undone, and what has kept it from giving more.
func (b *Body) Peek() ([]byte, error) {
	const mostTaken = 1 << 20
	size, codings := int64(StartSize), b.head.codings()
	if len(codings) == 0 {
		size = min(size, b.expectedSize(size)+1) // one more, to meet the end
	}
	start := make([]byte, size)
	taken := io.TeeReader(io.LimitReader(&b.framed, mostTaken), &b.seen)
	n, err := Fill(b.options.decodeCodings(taken, codings), start)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return start[:n], err
}

// Skip copies the body to sink as it is stored. The error says that it is damaged or cut short.
func (b *Body) Skip(sink io.Writer) (length int64, err error) {
	length, _ = io.Copy(sink, io.MultiReader(&b.seen, &b.framed)) // framed keeps the error
	if b.options.Medium == Session && b.head.Length() > length {
		return length, cmp.Or(b.framed.Err, ErrCut)
	}
	return length, b.framed.Err
}

// A Content is a body with its codings undone.
type Content struct {
	Data []byte
	// Err is what has ended it early, or a limit.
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
	rest := io.MultiReader(&b.seen, &b.framed)
	var c Content
	c.Data, c.Err = ReadAll(rest, b.expectedSize(0), b.options.Limit, "the body")
	if errors.Is(c.Err, wire.ErrLimit) {
		_, _ = io.Copy(io.Discard, rest) // the cursor keeps any failure
		return c
	}
	c.Err = cmp.Or(c.Err, b.framed.Err)
	b.correctLength(&c)
	if codings := b.head.codings(); len(codings) > 0 {
		inflated, err := b.options.inflateAll(c.Data, codings)
		if c.Data = inflated; c.Err == nil || errors.Is(err, wire.ErrLimit) {
			c.Err = err
		}
	}
	return c
}

// correctLength holds a body against its Content-Length, where something else tells its end too.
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

// ReadAll reads what holds at most limit bytes, and is expected to hold about size. On any other
// error it returns what it got.
func ReadAll(r io.Reader, size, limit int64, what string) ([]byte, error) {
	const step = 1 << 20
	var pieces [][]byte
	var total int64
	for room := min(max(size+1, 512), limit+1); ; room = min(total, step) {
		piece := make([]byte, room)
		n, err := Fill(r, piece)
		pieces = append(pieces, piece[:n:n])
		total += int64(n)
		if total > limit {
			return nil, wire.TooLarge(what, limit)
		} else if err == nil {
			continue
		}
		if errors.Is(err, io.EOF) {
			err = nil
		}
		if len(pieces) == 1 {
			return pieces[0], err
		}
		return slices.Concat(pieces...), err
	}
}

// Fill is [io.ReadFull], but leaves the reader's error as it is.
func Fill(r io.Reader, p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		var more int
		more, err = r.Read(p[n:])
		n += more
	}
	return n, err
}
