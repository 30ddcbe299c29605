package render

import (
	"bufio"
	"cmp"
	"encoding/hex"
	"io"
	"iter"
	"strconv"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// A fieldLister is the sink that writes one JSON line for each field.
type fieldLister struct {
	out    *bufio.Writer
	input  chunkReader
	full   bool
	source []byte // as JSON
	path   []byte
	marks  []int // the length of path outside each open group
}

func (r *Renderer) fields(doc Document) error {
	l := &fieldLister{
		out:    r.out,
		input:  chunkReader{r: doc.Bytes},
		full:   r.options.Full,
		source: appendQuoted(nil, doc.Source),
	}
	switch {
	case r.filter != nil:
		l.out = bufio.NewWriter(&lineFilter{Renderer: r})
	case r.options.ColorJSON:
		l.out = bufio.NewWriter(r.jsonOut)
	}
	doc.Fields(l)
	return cmp.Or(l.input.err, l.out.Flush())
}

func (l *fieldLister) Enter(name string, index int) {
	l.marks = append(l.marks, len(l.path))
	l.path = append(appendGroupName(l.path, name, index), '.')
}

func (l *fieldLister) Leave() {
	last := len(l.marks) - 1
	l.path, l.marks = l.path[:l.marks[last]], l.marks[:last]
}

func (l *fieldLister) Field(f wire.Field) {
	l.open(f)
	l.close()
}

// Unfold lists the fields inside a payload under "parts", so that the rows still cover each byte once.
func (l *fieldLister) Unfold(payload wire.Field, describe func(wire.Sink)) {
	l.open(payload)
	l.out.WriteString(`,"parts":[`)
	l.Enter(payload.Name, wire.NoIndex)
	describe(&partLister{fieldLister: l})
	l.Leave()
	l.out.WriteByte(']')
	l.close()
}

type partLister struct {
	*fieldLister
	separator string
}

func (l *partLister) Field(f wire.Field) {
	l.out.WriteString(l.separator)
	l.separator = ","
	l.open(f)
	l.out.WriteByte('}')
}

func (l *fieldLister) close() {
	b := append(l.out.AvailableBuffer(), `,"source":`...)
	l.out.Write(append(append(b, l.source...), "}\n"...))
}

// open writes a field's object, all but its end.
func (l *fieldLister) open(f wire.Field) {
	b := append(append(append(l.out.AvailableBuffer(), `{"path":"`...), l.path...), f.Name...)
	b = appendPlace(append(b, `",`...), f)
	if f.BitLength > 0 {
		b = strconv.AppendInt(append(b, `,"bit_offset":`...), int64(f.BitOffset), 10)
		b = strconv.AppendInt(append(b, `,"bit_length":`...), int64(f.BitLength), 10)
	}
	b = append(b, `,"value":`...)
	if f.IsPayload() {
		l.out.Write(appendPlace(append(b, '{'), f))
		l.payloadHex(f)
		b = append(l.out.AvailableBuffer(), '}')
	} else {
		b = appendValue(b, f.Value)
	}
	if f.Value.Kind == wire.KindName {
		b = appendValue(append(b, `,"number":`...), wire.Uint(f.Value.Uint))
	}
	if f.Meaning != "" {
		b = appendQuoted(append(b, `,"meaning":`...), f.Meaning)
	}
	l.out.Write(b)
}

func (l *fieldLister) payloadHex(f wire.Field) {
	if !l.full && f.Length > shortPayload {
		return
	}
	l.out.WriteString(`,"hex":"`)
	for _, chunk := range l.input.chunks(f.Offset, f.Offset+f.Length) {
		if _, err := l.out.Write(hex.AppendEncode(l.out.AvailableBuffer(), chunk)); err != nil {
			break
		}
	}
	l.out.WriteByte('"')
}

func appendGroupName(b []byte, name string, index int) []byte {
	if b = append(b, name...); index != wire.NoIndex {
		b = append(strconv.AppendInt(append(b, '['), int64(index), 10), ']')
	}
	return b
}

func appendPlace(b []byte, f wire.Field) []byte {
	b = strconv.AppendInt(append(b, `"offset":`...), f.Offset, 10)
	return strconv.AppendInt(append(b, `,"length":`...), f.Length, 10)
}

func appendValue(b []byte, v wire.Value) []byte {
	switch v.Kind {
	case wire.KindUint, wire.KindHex:
		return appendUint(b, v.Uint)
	case wire.KindNull, wire.KindInt, wire.KindBool:
		return append(b, v.String()...)
	case wire.KindBytes:
		return append(hex.AppendEncode(append(b, '"'), v.Bytes), '"')
	default:
		return appendQuoted(b, v.Text)
	}
}

// chunkSize is a multiple of every hexdump's row.
const chunkSize = 16 << 10

// A chunkReader reads the bytes of fields, of any length, through one small buffer.
type chunkReader struct {
	r      io.ReaderAt
	buffer [chunkSize]byte
	held   []byte // the part of buffer that is filled
	heldAt int64
	err    error
}

// chunks lists the bytes from offset to end, cut at each multiple of chunkSize. It lists none after an error.
func (c *chunkReader) chunks(offset, end int64) iter.Seq2[int64, []byte] {
	return func(yield func(int64, []byte) bool) {
		for offset < end {
			length := min(end-offset, chunkSize-offset%chunkSize)
			if !c.load(offset, length) || !yield(offset, c.held[offset-c.heldAt:][:length]) {
				return
			}
			offset += length
		}
	}
}

// load makes held cover length bytes at offset, and reports whether it could.
func (c *chunkReader) load(offset, length int64) bool {
	const readAhead = 4 << 10 // so that a run of small fields costs one read
	if c.err == nil && (offset < c.heldAt || offset+length > c.heldAt+int64(len(c.held))) {
		// An error matters only if it kept back the bytes asked for, and then a second read states it.
		n, _ := c.r.ReadAt(c.buffer[:max(length, readAhead)], offset)
		c.held, c.heldAt = c.buffer[:max(int64(n), length)], offset
		if int64(n) < length {
			c.err = wire.ReadFullAt(c.r, c.held, offset)
		}
	}
	return c.err == nil
}
