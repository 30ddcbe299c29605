package archive

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"math"

	"github.com/specctl/specctl/pkg/formats/extent"
)

const localHeaderSize = 30

// A LocalHeader is the record that stands before a member's data (APPNOTE 4.3.7).
type LocalHeader struct {
	Flags, Method    uint16
	CRC              uint32
	PackedSize, Size uint64
	Name             string
	// Length is that of the whole record.
	Length int
}

// HasDescriptor reports whether the CRC and the sizes follow the data, instead of standing here.
func (h LocalHeader) HasDescriptor() bool { return h.Flags&flagDescriptor != 0 }

// ParseLocalHeader parses the header that data opens with, if it holds all of one.
func ParseLocalHeader(data []byte) (h LocalHeader, ok bool) {
	if len(data) < localHeaderSize || !bytes.HasPrefix(data, []byte(localSignature)) {
		return h, false
	}
	le := binary.LittleEndian
	nameEnd := localHeaderSize + int(le.Uint16(data[26:]))
	h.Length = nameEnd + int(le.Uint16(data[28:]))
	if len(data) < h.Length {
		return h, false
	}
	h.Flags, h.Method, h.CRC = le.Uint16(data[6:]), le.Uint16(data[8:]), le.Uint32(data[14:])
	h.PackedSize, h.Size = uint64(le.Uint32(data[18:])), uint64(le.Uint32(data[22:]))
	h.Name = string(data[localHeaderSize:nameEnd])
	const zip64Tag, zip64Size = 1, 20
	extra := data[nameEnd:h.Length]
	if h.Size == math.MaxUint32 && len(extra) >= zip64Size && le.Uint16(extra) == zip64Tag {
		h.Size, h.PackedSize = le.Uint64(extra[4:]), le.Uint64(extra[12:])
	}
	return h, true
}

const longestLocalHeader = localHeaderSize + 2*math.MaxUint16

// localHeaderBefore returns the local header that ends where within does, and its start; or -1.
func localHeaderBefore(file *watchedFile, within extent.Extent) (start int64, h LocalHeader) {
	start = max(within.Start, within.End-longestLocalHeader)
	data := file.read(start, within.End-start)
	for at := len(data); at > 0; {
		at = bytes.LastIndex(data[:at], []byte(localSignature))
		if h, ok := ParseLocalHeader(data[max(at, 0):]); ok && at+h.Length == len(data) {
			return start + int64(at), h
		}
	}
	return -1, h
}

// scanMembers finds members by their local headers, which archive/zip cannot do.
func scanMembers(file *watchedFile, within extent.Extent) (members []Member) {
	for at := find(file, localSignature, within); at < within.End; {
		h, ok := readLocalHeader(file, at)
		if !ok {
			at = find(file, localSignature, extent.Extent{Start: at + 1, End: within.End})
			continue
		}
		m := Member{Name: decodeName(h.Name), Offset: at + int64(h.Length), file: file.ReaderAt, flags: h.Flags, method: h.Method}
		m.crc, m.PackedSize = h.CRC, int64(min(h.PackedSize, uint64(max(within.End-m.Offset, 0))))
		if h.HasDescriptor() {
			m.findDescriptor(file, within.End)
		}
		members = append(members, m)
		at = find(file, localSignature, extent.Extent{Start: m.Offset + m.PackedSize, End: within.End})
	}
	return members
}

func readLocalHeader(file *watchedFile, offset int64) (LocalHeader, bool) {
	const usual = 1 << 10
	if h, ok := ParseLocalHeader(file.read(offset, usual)); ok {
		return h, true
	}
	return ParseLocalHeader(file.read(offset, longestLocalHeader))
}

// findDescriptor ends the member at the first data descriptor that gives the distance to itself as the packed size.
// If none does, the member ends at the next record, and has no CRC.
func (m *Member) findDescriptor(file *watchedFile, end int64) {
	const crcAt, sizeAt, mostTries = 4, 8, 64
	first := find(file, descriptorSignature, extent.Extent{Start: m.Offset, End: end})
	for at, tries := first, 0; at < end && tries < mostTries; tries++ { // a stored archive inside has descriptors of its own
		record := file.read(at, sizeAt+4)
		if len(record) == sizeAt+4 && binary.LittleEndian.Uint32(record[sizeAt:]) == uint32(at-m.Offset) {
			m.crc, m.PackedSize = binary.LittleEndian.Uint32(record[crcAt:]), at-m.Offset
			return
		}
		at = find(file, descriptorSignature, extent.Extent{Start: at + 1, End: end})
	}
	m.PackedSize = max(find(file, localSignature, extent.Extent{Start: m.Offset, End: first})-m.Offset, 0)
	m.unchecked = true
	if m.method == zip.Store {
		m.fault = Damagef("its end cannot be found")
	}
}

// find returns the offset of the first signature within an extent, or the extent's end.
func find(file *watchedFile, signature string, within extent.Extent) int64 {
	const largestStep = 256 << 10
	for at, step := within.Start, int64(512); at < within.End && file.err == nil; step = min(2*step, largestStep) {
		data := file.read(at, min(step+int64(len(signature)), within.End-at))
		if i := bytes.Index(data, []byte(signature)); i >= 0 {
			return at + int64(i)
		}
		at += step
	}
	return within.End
}
