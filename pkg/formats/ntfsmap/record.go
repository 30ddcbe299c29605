package ntfsmap

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"unicode/utf16"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// The types of attribute that are read.
const (
	attributeList  = 0x20
	attributeName  = 0x30
	attributeLabel = 0x60
	attributeData  = 0x80
	attributesEnd  = 0xffffffff
)

var attributeTypes = map[uint32]string{
	0x20: "$ATTRIBUTE_LIST", 0x50: "$SECURITY_DESCRIPTOR", 0xa0: "$INDEX_ALLOCATION", 0xb0: "$BITMAP",
	0xc0: "$REPARSE_POINT", 0xe0: "$EA", 0x100: "$LOGGED_UTILITY_STREAM",
}

var le = binary.LittleEndian

// A File is a reference to a file: the number of its record in the low 48 bits, and above them a
// count of how often that record has been used. A renamed file keeps it, and a new one gets another.
type File uint64

// Record returns the number of the file's record in the master file table.
func (f File) Record() int64 { return int64(f & (1<<48 - 1)) }

// A record is a FILE record that is in use. That of a large file may have extensions.
type record struct {
	// file refers to the record itself, or to the base record if this is an extension.
	file       File
	attributes []attribute
}

type attribute struct {
	kind     uint32
	instance uint16
	name     []byte
	// A resident attribute has its value in the record. A non-resident one has a run list, which says where its content
	// lies from firstCluster on. size is that of the initialized part of the content.
	value, runList     []byte
	firstCluster, size int64
}

// parse reads a record, and reports whether it is in use. It restores the end of each sector in data.
func (r *record) parse(data []byte, number int64) (inUse bool, err error) {
	const flagInUse = 1
	switch {
	case wire.IsZero(data[:48]):
		return false, nil
	case string(data[:4]) != "FILE":
		return false, fmt.Errorf("it starts with %q and not FILE", data[:4])
	case le.Uint16(data[22:])&flagInUse == 0:
		return false, nil
	}
	if err := restoreSectorEnds(data); err != nil {
		return false, err
	}
	r.file = cmp.Or(File(le.Uint64(data[32:])), File(number)|File(le.Uint16(data[16:]))<<48)
	r.attributes = r.attributes[:0]
	for at := int(le.Uint16(data[20:])); ; {
		if at+4 <= len(data) && le.Uint32(data[at:]) == attributesEnd {
			return true, nil
		}
		a, length := parseAttribute(data[min(at, len(data)):])
		if length == 0 {
			return false, fmt.Errorf("its attribute at byte %d does not fit", at)
		}
		r.attributes = append(r.attributes, a)
		at += length
	}
}

// restoreSectorEnds undoes the update sequence, with which NTFS detects a write that was torn.
func restoreSectorEnds(data []byte) error {
	const stride = 512
	at, count := int(le.Uint16(data[4:])), int(le.Uint16(data[6:]))
	if count != len(data)/stride+1 || at+2*count > stride-2 {
		return errors.New("its update sequence does not fit")
	}
	for i := 1; i < count; i++ {
		end := data[i*stride-2:][:2]
		if le.Uint16(end) != le.Uint16(data[at:]) {
			return errors.New("it was only partly written")
		}
		copy(end, data[at+2*i:])
	}
	return nil
}

// parseAttribute returns a length of 0 for one that is damaged.
func parseAttribute(data []byte) (a attribute, length int) {
	const residentHeader, nonResidentHeader = 24, 64
	if len(data) < residentHeader {
		return a, 0
	}
	length = int(le.Uint32(data[4:]))
	isResident := data[8] == 0
	if length < residentHeader || length > len(data) || !isResident && length < nonResidentHeader {
		return a, 0
	}
	part := func(offset, size int) []byte {
		if size < 0 || offset+size > length {
			length = 0
			return nil
		}
		return data[offset:][:size]
	}
	a = attribute{kind: le.Uint32(data), instance: le.Uint16(data[14:])}
	if nameLength := int(data[9]); nameLength > 0 {
		a.name = part(int(le.Uint16(data[10:])), 2*nameLength)
	}
	if isResident {
		a.value = part(int(le.Uint16(data[20:])), int(le.Uint32(data[16:])))
		return a, length
	}
	a.firstCluster, a.size = int64(le.Uint64(data[16:])), int64(le.Uint64(data[56:]))
	runsAt := int(le.Uint16(data[32:]))
	a.runList = part(runsAt, length-runsAt)
	return a, length
}

// A run is consecutive clusters. It starts at one cluster number in an attribute's content (VCN), and at another on the
// volume (LCN).
type run struct{ inContent, onVolume, count int64 }

// runs appends the runs of an attribute, without the holes of sparse and compressed files.
func (a attribute) runs(all []run, clusters int64) ([]run, error) {
	next := run{inContent: a.firstCluster}
	for list := a.runList; len(list) > 0 && list[0] != 0; {
		countSize, stepSize := int(list[0]&15), int(list[0]>>4)
		if countSize == 0 || countSize > 8 || stepSize > 8 || 1+countSize+stepSize > len(list) {
			return all, errors.New("a run list does not fit")
		}
		next.count = int64(unsigned(list[1:][:countSize]))
		if stepSize > 0 {
			shift := 64 - 8*stepSize // the step from the run before is signed
			next.onVolume += int64(unsigned(list[1+countSize:][:stepSize])) << shift >> shift
			if next.onVolume < 0 || next.count < 0 || next.count > clusters-next.onVolume {
				return all, errors.New("a run lies outside the volume")
			}
			all = append(all, next)
		}
		next.inContent += next.count
		list = list[1+countSize+stepSize:]
	}
	return all, nil
}

func unsigned(data []byte) (n uint64) {
	for i, b := range data {
		n |= uint64(b) << (8 * i)
	}
	return n
}

// stream returns what follows a file's name to name the attribute, as Windows writes it.
func (a attribute) stream() string {
	switch {
	case len(a.name) > 0:
		return ":" + text(a.name)
	case a.kind == attributeData:
		return ""
	default:
		return "::" + cmp.Or(attributeTypes[a.kind], fmt.Sprintf("%#x", a.kind))
	}
}

func text(data []byte) string {
	units := make([]uint16, len(data)/2)
	for i := range units {
		units[i] = le.Uint16(data[2*i:])
	}
	return string(utf16.Decode(units))
}
