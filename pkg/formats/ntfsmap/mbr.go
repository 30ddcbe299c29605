package ntfsmap

import (
	"encoding/binary"
	"slices"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/wire"
)

type mbrEntry struct {
	Status       uint8
	_            [3]byte
	Type         uint8
	_            [3]byte
	First, Count uint32
}

func readSlots(sector []byte) []mbrEntry {
	entries := make([]mbrEntry, 4)
	_, _ = binary.Decode(sector[446:], le, entries) // they fit
	return entries
}

func hasSignature(sector []byte) bool { return string(sector[510:]) == "\x55\xaa" }

// mbrEntries returns nil for a sector that is no MBR.
func mbrEntries(sector []byte) []mbrEntry {
	entries := readSlots(sector)
	if !hasSignature(sector) || slices.ContainsFunc(entries, func(e mbrEntry) bool { return e.Status&0x7f != 0 }) {
		return nil
	}
	return entries
}

func (e mbrEntry) isExtended() bool { return e.Type == 0x05 || e.Type == 0x0f || e.Type == 0x85 }

func (e mbrEntry) at(base, sector int64, number int) *Volume {
	const dynamicType = 0x42
	start := base + int64(e.First)*sector
	p := &Volume{Extent: extent.Extent{Start: start, End: start + int64(e.Count)*sector}, Number: number}
	if e.Type == dynamicType {
		p.Content = dynamicDisk
	}
	return p
}

// mbrSector returns the sector size. Neither an MBR nor a raw image records it, so it is the one that leads to a file system.
func (r *diskReader) mbrSector(entries []mbrEntry) int64 {
	if r.SectorSize != 0 {
		return r.SectorSize
	}
	for _, sector := range sectorSizes {
		for _, p := range r.mbr(entries, sector, new(wire.Trace)) {
			head := r.read(p.Start, headSize)
			ownSector := int64(le.Uint16(head[11:]))
			if fileSystemOf(head) != "" && (sector == 512 || ownSector == sector || p.End <= r.Size) {
				return sector
			}
		}
	}
	return 512
}

func (r *diskReader) mbr(entries []mbrEntry, sector int64, trace *wire.Trace) []*Volume {
	var primary, logical []*Volume
	for i, e := range entries {
		if p := e.at(0, sector, i+1); e.isExtended() {
			logical = r.appendLogical(logical, p.Extent, sector, trace)
		} else if e.Type != 0 {
			primary = append(primary, p)
		}
	}
	return append(primary, logical...)
}

// appendLogical follows the chain of tables in an extended partition. Most have one partition and then one link, but
// any slot may hold either.
func (r *diskReader) appendLogical(found []*Volume, extended extent.Extent, sector int64, trace *wire.Trace) []*Volume {
	const firstNumber, usualSlots, mostTables = 5, 2, 256
	tables := []int64{extended.Start}
	for i := 0; i < len(tables); i++ {
		data := r.read(tables[i], bootSectorSize)
		if i == 0 && wire.IsZero(data) {
			trace.Report(ruleEmptyExtended, tables[i], 0, "the extended partition has no table: it is unused, or its table was wiped")
			continue
		} else if !hasSignature(data) {
			trace.Report(rulePartitions, tables[i], 0,
				"a table of the extended partition is damaged, so the partitions from it on are lost")
			continue
		}
		for slot, e := range readSlots(data) {
			p, link := e.at(tables[i], sector, firstNumber+len(found)), e.at(extended.Start, sector, 0).Start
			switch {
			case e.Type == 0:
			case e.isExtended() && (slices.Contains(tables, link) || len(tables) == mostTables):
				trace.Report(rulePartitions, tables[i], 0, "the tables of the extended partition lead round in a circle")
			case e.isExtended():
				tables = append(tables, link)
			case slot < usualSlots || p.Length() > 0 && p.End <= extended.End: // old systems leave rubbish in the others
				found = append(found, p)
			}
		}
	}
	return found
}
