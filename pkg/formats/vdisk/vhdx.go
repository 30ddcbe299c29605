package vdisk

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/specctl/specctl/pkg/formats/wire"
)

const (
	vhdxSignature  = "vhdxfile"
	vhdxHeaderAt   = 64 << 10
	vhdxHeaderSize = 4096
	regionTableAt  = 192 << 10
	tableSize      = 64 << 10
	mebibyte       = 1 << 20
	maxDiskSize    = 64 << 40

	tableRegion    = "2dc27766-f623-4200-9d64-115e9bfd4a08"
	metadataRegion = "8b7ca206-4790-4b9a-b8fe-575f050f886e"
)

// vhdxHeader is MS-VHDX 2.2.2.
type vhdxHeader struct {
	Signature           [4]byte
	Checksum            uint32
	Sequence            uint64
	_                   [16]byte // FileWriteGuid
	DataWriteGUID       [16]byte
	LogGUID             [16]byte
	LogVersion, Version uint16
	LogLength           uint32
	LogOffset           int64
}

// regionEntry is MS-VHDX 2.2.3.2.
type regionEntry struct {
	GUID          [16]byte
	Offset        int64
	Length, Flags uint32
}

// crcHolds checks the signature that a structure opens with, and the CRC-32C after that.
func crcHolds(data []byte, signature string) bool {
	table := crc32.MakeTable(crc32.Castagnoli)
	sum := crc32.Update(0, table, []byte(signature+"\x00\x00\x00\x00"))
	return string(data[:4]) == signature && crc32.Update(sum, table, data[8:]) == binary.LittleEndian.Uint32(data[4:])
}

// hasVHDXStructures reports whether a file has two of the five signatures of a VHDX, or one structure that is sound.
func (l *layer) hasVHDXStructures(head []byte) bool {
	signs := 0
	if wire.Resembles(head, vhdxSignature, 2) {
		signs++
	}
	for _, s := range []struct {
		signature      string
		offset, length int64
	}{
		{"head", vhdxHeaderAt, vhdxHeaderSize}, {"head", 2 * vhdxHeaderAt, vhdxHeaderSize},
		{"regi", regionTableAt, tableSize}, {"regi", regionTableAt + tableSize, tableSize},
	} {
		data := l.readPadded(s.offset, s.length)
		if string(data[:4]) == s.signature {
			signs++
		}
		if signs == 2 || crcHolds(data, s.signature) {
			return true
		}
	}
	return false
}

func (l *layer) openVHDX() error {
	l.claim(0, mebibyte, "the header section")
	header, err := l.readVHDXHeader()
	if err != nil {
		return err
	}
	if Starts(l.readPadded(0, int64(len(vhdxSignature)))) != VHDX {
		l.remarks = append(l.remarks, "the signature at its start is damaged, but its headers show a VHDX")
	}
	l.id = wire.WindowsGUID(header.DataWriteGUID[:])
	if header.LogLength > 0 {
		l.claim(header.LogOffset, int64(header.LogLength), "the log")
	}
	if header.LogGUID != [16]byte{} {
		if err := l.replayLog(header); err != nil {
			return err
		}
	}
	regions, err := l.readRegions()
	if err != nil {
		return err
	}
	if err := l.readMetadata(regions[metadataRegion]); err != nil {
		return err
	}
	if err := l.readTable(regions[tableRegion]); err != nil {
		return err
	}
	return l.checkClaims()
}

// readVHDXHeader returns the newer of the two headers that are sound.
func (l *layer) readVHDXHeader() (vhdxHeader, error) {
	var sound []vhdxHeader
	for _, offset := range []int64{vhdxHeaderAt, 2 * vhdxHeaderAt} {
		if data := l.readPadded(offset, vhdxHeaderSize); crcHolds(data, "head") {
			sound = append(sound, parse[vhdxHeader](data, binary.LittleEndian))
		}
	}
	switch len(sound) {
	case 0:
		return vhdxHeader{}, fmt.Errorf("%w: neither VHDX header is whole and has a good checksum", ErrNoHeader)
	case 1:
		l.remarks = append(l.remarks, "one of the two headers is damaged, so the other is used")
	}
	header := slices.MaxFunc(sound, func(a, b vhdxHeader) int { return cmp.Compare(a.Sequence, b.Sequence) })
	if header.Version != 1 || header.LogVersion != 0 && header.LogGUID != [16]byte{} {
		return header, fmt.Errorf("the VHDX has version %d and log version %d, and specctl reads only 1 and 0",
			header.Version, header.LogVersion)
	}
	return header, nil
}

func (l *layer) readRegions() (map[string]regionEntry, error) {
	data := l.load(regionTableAt, 2*tableSize, "the region tables")
	if l.err != nil {
		return nil, l.err
	}
	table := data[:tableSize]
	if !crcHolds(table, "regi") {
		table = data[tableSize:]
		l.remarks = append(l.remarks, "the first region table is damaged, so its copy is used")
	}
	const entriesAt, entrySize, isRequired = 16, 32, 1
	count := binary.LittleEndian.Uint32(table[8:])
	if !crcHolds(table, "regi") {
		return nil, damaged("both region tables fail their checksums")
	} else if room := uint32(tableSize-entriesAt) / entrySize; count > room {
		return nil, damaged("the region table claims %d entries, but has room for %d", count, room)
	}
	regions := map[string]regionEntry{}
	for i := range count {
		entry := parse[regionEntry](table[entriesAt+i*entrySize:], binary.LittleEndian)
		id := wire.WindowsGUID(entry.GUID[:]).String()
		if id != tableRegion && id != metadataRegion && entry.Flags&isRequired != 0 {
			return nil, fmt.Errorf("the VHDX requires region %s, which specctl does not know", id)
		}
		regions[id] = entry
		l.claim(entry.Offset, int64(entry.Length), "a region")
	}
	if regions[tableRegion].Length == 0 || regions[metadataRegion].Length == 0 {
		return nil, damaged("the region table lacks the block table or the metadata")
	}
	return regions, nil
}
