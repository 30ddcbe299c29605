package wire

import (
	"encoding/binary"
	"iter"
	"math"
	"math/bits"
	"strconv"
	"unicode/utf16"

	"github.com/google/uuid"
)

// A Reader is a cursor over bytes in memory. Its first failure is reported once and sticks: the
// bytes that remain become a field, and later reads return zero values and report nothing.
//
// Integers are little-endian unless BigEndian is set.
type Reader struct {
	*Trace
	BigEndian bool

	data   []byte
	base   int64 // offset of data[0] in the input
	pos    int
	short  *Rule // reported when a read passes the end
	failed bool
	wanted int64 // offset up to which the failed read needed bytes

	lastName  string
	lastStart int
}

// NewReader returns a reader of data, which lies at offset in the input. A read past the end is
// reported to trace under the rule short.
func NewReader(data []byte, offset int64, trace *Trace, short *Rule) Reader {
	return Reader{Trace: trace, data: data, base: offset, short: short}
}

// Offset returns the place of the next byte in the input.
func (r *Reader) Offset() int64 { return r.base + int64(r.pos) }

// Len returns the number of bytes that remain.
func (r *Reader) Len() int { return len(r.data) - r.pos }

// Peek returns the bytes that remain, without reading them.
func (r *Reader) Peek() []byte { return r.data[r.pos:] }

// Failed reports whether reading has stopped.
func (r *Reader) Failed() bool { return r.failed }

// Wanted returns the offset up to which a failed read needed bytes, or 0 if none passed the end.
func (r *Reader) Wanted() int64 { return r.wanted }

// Take consumes the n bytes of the field name, or fails and returns nil.
// A caller that decodes an encoding of its own follows it with [Reader.Emit].
func (r *Reader) Take(name string, n uint64) []byte {
	if r.failed || n > uint64(r.Len()) {
		r.fallShort(name, n)
		return nil
	}
	r.advance(name, n)
	return r.data[r.lastStart:r.pos:r.pos]
}

func (r *Reader) advance(name string, n uint64) {
	r.lastName, r.lastStart = name, r.pos
	r.pos += int(n)
}

func (r *Reader) fallShort(name string, n uint64) {
	if !r.failed {
		r.reportShort(name, n)
		r.Stop()
	}
}

func (r *Reader) reportShort(name string, n uint64) {
	r.wanted = r.Offset() + int64(min(n, uint64(math.MaxInt64-r.Offset())))
	r.Report(r.short, r.Offset(), int64(r.Len()), "%s needs %s, but %s left", name, Count(n, "byte"), Count(r.Len(), "byte"))
}

// Fail reports a finding about the bytes that remain, and stops reading.
func (r *Reader) Fail(rule *Rule, format string, args ...any) {
	if !r.failed {
		r.Report(rule, r.Offset(), int64(r.Len()), format, args...)
		r.Stop()
	}
}

// Stop gives up on the bytes that remain, for a cause that has been reported already.
func (r *Reader) Stop() {
	r.Span("unread", r.Offset(), int64(r.Len()))
	r.exhaust()
}

func (r *Reader) exhaust() {
	r.Flush() // or a Means or Show about a read that has failed would alter the last good field
	r.pos, r.failed = len(r.data), true
}

// Emit reports the bytes last taken as a field.
func (r *Reader) Emit(v Value) {
	if r.Listening() && !r.failed {
		r.Field(r.last(v))
	}
}

func (r *Reader) last(v Value) Field {
	return Field{Name: r.lastName, Offset: r.base + int64(r.lastStart), Length: int64(r.pos - r.lastStart), Value: v}
}

// Flag reports a finding about the field last read.
func (r *Reader) Flag(rule *Rule, format string, args ...any) {
	if !r.failed {
		r.Report(rule, r.base+int64(r.lastStart), int64(r.pos-r.lastStart), format, args...)
	}
}

// Expect flags the integer last read unless it is want.
func (r *Reader) Expect(got, want uint64, rule *Rule) {
	if got != want {
		r.Flag(rule, "%s is %d, expected %d", r.lastName, got, want)
	}
}

// Child consumes n bytes and returns a reader that cannot leave them, so that damage inside them
// stays there. A read past their end is reported under short. If fewer than n remain, r fails and
// the child still reads those there are.
func (r *Reader) Child(name string, n uint64, short *Rule) (child Reader) {
	r.Lend(&child, name, n, short)
	return child
}

// Lend is [Reader.Child] into a reader that is being reused, which spares a copy.
func (r *Reader) Lend(child *Reader, name string, n uint64, short *Rule) {
	child.Trace, child.BigEndian, child.failed = r.Trace, r.BigEndian, r.failed
	child.base, child.short = r.Offset(), short
	child.pos, child.lastStart, child.wanted = 0, 0, 0
	if !r.failed && n > uint64(r.Len()) {
		r.reportShort(name, n)
		child.data, child.short = r.Peek(), nil // the cut is reported once
		r.exhaust()
		return
	}
	child.data = r.Take(name, n)
}

// Items counts from 0 up to count, and stops early once the reader has failed. With items appended
// as they are read, a false count costs no more than the bytes that are there.
func (r *Reader) Items(count uint64) iter.Seq[int] {
	return func(yield func(int) bool) {
		for i := 0; uint64(i) < count && !r.failed; i++ {
			if !yield(i) {
				return
			}
		}
	}
}

// Indexed names the i-th item of a list. Only a listener needs more than the name of the list.
func (r *Reader) Indexed(name string, i int) string {
	if r.Listening() {
		return name + "[" + strconv.Itoa(i) + "]"
	}
	return name
}

// Member names one member of a composite field, as [Reader.Indexed] does an item.
func (r *Reader) Member(name, member string) string {
	if r.Listening() {
		return name + "." + member
	}
	return name
}

func (r *Reader) integer(name string, size uint64, kind Kind) (n uint64) {
	if rest := r.Peek(); len(rest) >= 8 && size <= 8 && !r.failed { // one load, whatever the size
		n = binary.LittleEndian.Uint64(rest) & (1<<(8*size) - 1)
		r.advance(name, size)
	} else {
		for i, b := range r.Take(name, size) {
			n |= uint64(b) << (8 * i)
		}
	}
	if r.BigEndian {
		n = bits.ReverseBytes64(n) >> (64 - 8*size)
	}
	if r.Listening() {
		r.Emit(Value{Kind: kind, Uint: n})
	}
	return n
}

// Uint8 reads one byte.
func (r *Reader) Uint8(name string) uint8 { return uint8(r.integer(name, 1, KindUint)) }

// Uint16 reads a 16-bit integer.
func (r *Reader) Uint16(name string) uint16 { return uint16(r.integer(name, 2, KindUint)) }

// Uint32 reads a 32-bit integer.
func (r *Reader) Uint32(name string) uint32 { return uint32(r.integer(name, 4, KindUint)) }

// Uint64 reads a 64-bit integer.
func (r *Reader) Uint64(name string) uint64 { return r.integer(name, 8, KindUint) }

// Hex reads an integer of size bytes that is best shown in hexadecimal.
func (r *Reader) Hex(name string, size uint64) uint64 { return r.integer(name, size, KindHex) }

// Constant reads an integer of size bytes and flags it unless it is want.
func (r *Reader) Constant(name string, size, want uint64, rule *Rule) uint64 {
	got := r.integer(name, size, KindUint)
	r.Expect(got, want, rule)
	return got
}

// Named shows the integer last read by its name, and reports whether it has one.
func (r *Reader) Named(n uint64, names Names) bool {
	v := names.Value(n)
	r.Show(v)
	return v.Kind == KindName
}

// Bytes reads a short run of bytes whose value matters, such as an ID.
func (r *Reader) Bytes(name string, n uint64) []byte {
	b := r.Take(name, n)
	r.Emit(Value{Kind: KindBytes, Bytes: b})
	return b
}

// Text reads n bytes of text.
func (r *Reader) Text(name string, n uint64) string {
	text := string(r.Take(name, n))
	r.Emit(Value{Kind: KindText, Text: text})
	return text
}

// UTF16 reads text of a number of little-endian code units.
func (r *Reader) UTF16(name string, count uint64) string {
	b := r.Take(name, 2*min(count, 1<<62)) // a false count must not wrap around
	units := make([]uint16, len(b)/2)
	for i := range units {
		units[i] = binary.LittleEndian.Uint16(b[2*i:])
	}
	text := string(utf16.Decode(units))
	r.Emit(Value{Kind: KindText, Text: text})
	return text
}

// Payload reads n opaque bytes.
func (r *Reader) Payload(name string, n uint64) Payload {
	p := Payload{Offset: r.Offset(), Data: r.Take(name, n)}
	if r.Listening() {
		kind := KindPayload
		if IsZero(p.Data) {
			kind = KindZeros
		}
		r.Emit(Value{Kind: kind})
	}
	return p
}

// Rest reads all that remains as opaque bytes.
func (r *Reader) Rest(name string) Payload { return r.Payload(name, uint64(r.Len())) }

// Reserved reads n bytes and flags them unless they are zero.
func (r *Reader) Reserved(name string, n uint64, rule *Rule) {
	data := r.Payload(name, n).Data
	if zeros := LeadingZeros(data); zeros < len(data) {
		r.Flag(rule, "byte %d of %s is %#02x, expected zeros", zeros, name, data[zeros])
	}
}

// GUID reads a GUID in Windows byte order.
func (r *Reader) GUID(name string) uuid.UUID {
	id := WindowsGUID(r.Take(name, 16))
	if r.Listening() {
		r.Emit(Symbol(id.String()))
	}
	return id
}
