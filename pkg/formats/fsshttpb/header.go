package fsshttpb

import (
	"encoding/binary"
	"math"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// largeLength in a 32-bit start means that the length follows as a compact integer.
const largeLength = 32767

// A headerForm is one of the four layouts of MS-FSSHTTPB 2.2.1.5, chosen by the lowest two bits.
// After those come a compound bit (in a start), the type, and the length.
type headerForm struct {
	name                       string
	size, typeBits, lengthBits int
}

var headerForms = [4]headerForm{{"start16", 2, 6, 7}, {"end8", 1, 6, 0}, {"start32", 4, 14, 15}, {"end16", 2, 14, 0}}

// A header is the start or the end of a stream object.
type header struct {
	kind objectType
	role
	size   int    // of the header itself
	length uint64 // of the body that follows
}

// A role says whether a header is an end, and whether it starts a compound object.
// It is a struct of its own because the compiler keeps only structs of up to four fields in registers.
type role struct{ isEnd, compound bool }

// peekHeader decodes the header that b starts with. If b is too short, only its size is known.
func peekHeader(b []byte) (h header, whole bool) {
	if len(b) == 0 {
		return header{size: 1}, false
	}
	form := &headerForms[b[0]&3]
	h = header{role: role{isEnd: form.lengthBits == 0}, size: form.size}
	if len(b) < h.size {
		return h, false
	}
	word := uint32(b[0])
	switch h.size {
	case 2:
		word = uint32(binary.LittleEndian.Uint16(b))
	case 4:
		word = binary.LittleEndian.Uint32(b)
	}
	word >>= 2
	if !h.isEnd {
		h.compound = word&1 != 0
		word >>= 1
	}
	typeBits := form.typeBits & 31 // the mask spares the shifts a range check
	h.kind, h.length = objectType(word&(1<<typeBits-1)), uint64(word>>typeBits)
	if h.length == largeLength {
		h.size++ // the first byte of the compact integer gives its size
		if len(b) >= h.size {
			h.size += compactSize(b[form.size]) - 1
		}
		if len(b) < h.size {
			return h, false
		}
		h.length = compactValue(b[form.size:h.size])
	}
	return h, true
}

// takeHeader consumes the header that peekHeader has decoded, and reports its bits.
func (r *reader) takeHeader(h header) {
	if !r.Listening() {
		r.Take("header", uint64(h.size))
		return
	}
	first := r.firstByte() & 3
	form, name := headerForms[first], "header"
	if h.isEnd {
		name = "end"
	}
	b := r.Bits(name, uint64(form.size))
	b.Uint(name+".form", 2)
	r.Show(wire.Value{Kind: wire.KindName, Uint: uint64(first), Text: form.name})
	if !h.isEnd {
		b.Bool("header.compound")
	}
	b.Hex(name+".type", form.typeBits)
	if !h.isEnd && b.Uint("header.length", form.lengthBits) == largeLength {
		r.compact("header.large_length")
	}
}

// skim follows only the headers of the object that data starts with. It returns the object's
// length if they nest properly. Otherwise it returns 0 and, if data merely ends too soon, how many
// bytes it needs at least. steps counts the headers read.
func skim(data []byte, steps *int) (length, needed int64) {
	open := make([]objectType, 0, 8)
	inElement := false // data elements never nest, so one inside another means that an end is lost
	for at := 0; ; {
		h, whole := peekHeader(data[at:])
		*steps++
		switch last := len(open) - 1; {
		case !whole:
			return 0, int64(at + h.size)
		case h.isEnd && (last < 0 || open[last] != h.kind):
			return 0, 0
		case h.isEnd:
			open = open[:last]
			inElement = inElement && h.kind != typeDataElement
		case h.kind == 0, h.kind.known() && h.compound != h.kind.has(compound),
			inElement && h.kind == typeDataElement, len(open) > wire.MaxDepth:
			return 0, 0
		case h.length > uint64(len(data)-at-h.size):
			return 0, int64(at+h.size) + int64(min(h.length, math.MaxInt64/2))
		case h.compound:
			open = append(open, h.kind)
			inElement = inElement || h.kind == typeDataElement
		}
		if at += h.size + int(h.length); len(open) == 0 {
			return int64(at), 0
		}
	}
}
