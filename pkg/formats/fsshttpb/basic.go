package fsshttpb

import (
	"encoding/binary"
	"math/bits"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// A reader adds the basic types of MS-FSSHTTPB 2.2.1 to the cursor.
type reader struct{ wire.Reader }

// firstByte returns the byte that gives the form of a variable-width value. At the end it returns
// that of the shortest form, whose read then fails.
func (r *reader) firstByte() byte {
	if r.Len() == 0 {
		return 0
	}
	return r.Peek()[0]
}

// compactSize returns the size of the compact integer that starts with first (2.2.1.1).
func compactSize(first byte) int {
	switch first {
	case 0:
		return 1
	case 0x80:
		return 9
	default:
		return bits.TrailingZeros8(first) + 1
	}
}

// compactValue returns the value of the compact integer that fills b.
func compactValue(b []byte) (n uint64) {
	if len(b) == 9 {
		return binary.LittleEndian.Uint64(b[1:])
	}
	for i, c := range b {
		n |= uint64(c) << (8 * i)
	}
	return n >> len(b)
}

func (r *reader) compact(name string) uint64 {
	b := r.Take(name, uint64(compactSize(r.firstByte())))
	n := compactValue(b)
	if r.Listening() {
		r.Emit(wire.Uint(n))
	}
	if len(b) > 1 && bits.Len64(n) <= 7*min(len(b)-1, 7) { // each byte holds 7 bits, and there is no form of 8 bytes
		r.Flag(ruleUnusualForm, "%s is %d, which needs fewer than the %d bytes that it takes", name, n, len(b))
	}
	return n
}

// enum reads a compact integer and shows it by its name.
func (r *reader) enum(name string, names wire.Names) uint64 {
	n := r.compact(name)
	r.expectNamed(name, n, names)
	return n
}

func (r *reader) expectNamed(name string, n uint64, names wire.Names) {
	if r.Trace != nil && !r.Named(n, names) {
		r.Flag(ruleUnknownValue, "%s %d is not in the specification", name, n)
	}
}

func (r *reader) guid(name string) uuid.UUID {
	id := r.GUID(name)
	if r.Listening() {
		r.Means(GUIDName(id))
	}
	return id
}

// extendedGUID reads any of the five forms of 2.2.1.7.
func (r *reader) extendedGUID(name string) ExtendedGUID {
	var valueBytes, typeBits int
	switch first := r.firstByte(); {
	case first == 0:
		r.Take(name, 1)
		r.Emit(wire.Value{})
		return ExtendedGUID{}
	case first == 0x80:
		// Real writers put the GUID before the value here, unlike the specification.
		return r.guidThenValue(name, r.Take(name, 21), 1)
	case first&0x07 == 0x04:
		valueBytes, typeBits = 1, 3
	case first&0x3f == 0x20:
		valueBytes, typeBits = 2, 6
	case first&0x7f == 0x40:
		valueBytes, typeBits = 3, 7
	default:
		r.Fail(ruleEncoding, "%s starts with %#02x, which begins no Extended GUID", name, first)
		return ExtendedGUID{}
	}
	b := r.Take(name, uint64(valueBytes+16))
	if b == nil {
		return ExtendedGUID{}
	}
	value := binary.LittleEndian.Uint32(b) & (1<<(8*valueBytes) - 1) >> typeBits
	return r.emitID(name, ExtendedGUID{wire.WindowsGUID(b[valueBytes:]), value})
}

// guidThenValue decodes a GUID and a 32-bit value that follow skip bytes of b.
func (r *reader) guidThenValue(name string, b []byte, skip int) ExtendedGUID {
	if b == nil {
		return ExtendedGUID{}
	}
	return r.emitID(name, ExtendedGUID{wire.WindowsGUID(b[skip:]), binary.LittleEndian.Uint32(b[skip+16:])})
}

func (r *reader) emitID(name string, id ExtendedGUID) ExtendedGUID {
	if r.Listening() {
		r.Emit(wire.Symbol(id.String()))
		r.Means(GUIDName(id.GUID))
	}
	if id.GUID == uuid.Nil {
		r.Flag(ruleUnusualForm, "%s has a zero GUID, but is not written as null", name)
	}
	return id
}

// serialNumber reads either form of 2.2.1.9.
func (r *reader) serialNumber(name string) (n SerialNumber) {
	switch first := r.firstByte(); first {
	case 0:
		r.Take(name, 1)
		r.Emit(wire.Value{})
	case 0x80:
		if b := r.Take(name, 25); b != nil {
			n = SerialNumber{wire.WindowsGUID(b[1:]), binary.LittleEndian.Uint64(b[17:])}
		}
		if r.Listening() {
			r.Emit(wire.Symbol(n.String()))
		}
	default:
		r.Fail(ruleEncoding, "%s starts with %#02x, expected 0x00 or 0x80", name, first)
	}
	return n
}

func (r *reader) cellID(name string) CellID {
	return CellID{r.extendedGUID(r.Member(name, "exguid1")), r.extendedGUID(r.Member(name, "exguid2"))}
}

// array reads a count and that many items (2.2.1.8, 2.2.1.11, 2.2.1.14).
func array[T any](r *reader, name string, read func(*reader, string) T) (items []T) {
	for i := range r.Items(r.compact(r.Member(name, "count"))) {
		if item := read(r, r.Indexed(name, i)); !r.Failed() {
			items = append(items, item)
		}
	}
	return items
}

// binaryItem reads a length and that many opaque bytes (2.2.1.3).
func (r *reader) binaryItem(name string) wire.Payload {
	return r.Payload(name, r.compact(r.Member(name, "length")))
}

// stringItem reads a count and that many UTF-16 code units (2.2.1.4).
func (r *reader) stringItem(name string) string {
	return r.UTF16(name, r.compact(r.Member(name, "count")))
}

// A ChunkReference is a part of a file (MS-FSSHTTPB 2.2.1.2).
type ChunkReference struct {
	Start  uint64 `json:"start"`
	Length uint64 `json:"length"`
}

func (r *reader) chunkReference() ChunkReference {
	return ChunkReference{r.compact("chunk.start"), r.compact("chunk.length")}
}

// flag reads a byte of which only the lowest bit has a meaning.
func (r *reader) flag(name string) bool {
	b := r.Bits("flags", 1)
	set := b.Bool(name)
	b.Finish(ruleReserved)
	return set
}
