package vdisk

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"slices"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// The items of MS-VHDX 2.6.2.
const (
	itemParameters     = "caa16737-fa36-4d43-b3b6-33f0aa44e76b"
	itemDiskSize       = "2fa54224-cd1b-4876-b211-5dbed83bf4b8"
	itemDiskID         = "beca12ab-b2e6-4523-93ef-c309e000c746"
	itemLogicalSector  = "8141bf1d-a96f-4709-ba47-f233a8faab5f"
	itemPhysicalSector = "cda348c7-445d-4471-9cc9-e9885251c556"
	itemParentLocator  = "a8d35f2d-b30b-454d-abf7-d3d84834ab0c"
)

// metadataEntry is MS-VHDX 2.6.1.2.
type metadataEntry struct {
	ID                    [16]byte
	Offset, Length, Flags uint32
}

func (l *layer) readItems(region regionEntry) (map[string][]byte, error) {
	const entrySize, isUser, isRequired = 32, 1, 4
	table := l.load(region.Offset, tableSize, "the metadata table")
	if l.err != nil {
		return nil, l.err
	}
	count := int(binary.LittleEndian.Uint16(table[10:]))
	if string(table[:8]) != "metadata" || count >= tableSize/entrySize {
		return nil, damaged("no metadata table is at file offset %d", region.Offset)
	}
	known := []string{itemParameters, itemDiskSize, itemDiskID, itemLogicalSector, itemPhysicalSector, itemParentLocator}
	items := map[string][]byte{}
	for i := range count {
		entry := parse[metadataEntry](table[(i+1)*entrySize:], binary.LittleEndian)
		id := wire.WindowsGUID(entry.ID[:]).String()
		isKnown := slices.Contains(known, id) && entry.Flags&isUser == 0
		switch {
		case !isKnown && entry.Flags&isRequired != 0:
			return nil, fmt.Errorf("the VHDX requires metadata item %s, which specctl does not know", id)
		case !isKnown || entry.Length == 0:
			continue
		case entry.Offset < tableSize || entry.Length > mebibyte || items[id] != nil ||
			int64(entry.Offset)+int64(entry.Length) > int64(region.Length):
			return nil, damaged("metadata item %s is listed twice, or lies outside its region", id)
		}
		items[id] = l.load(region.Offset+int64(entry.Offset), int64(entry.Length), "a metadata item")
	}
	return items, nil
}

func (l *layer) readMetadata(region regionEntry) error {
	items, err := l.readItems(region)
	if err != nil {
		return err
	}
	parameters, size, sector := items[itemParameters], items[itemDiskSize], items[itemLogicalSector]
	if len(parameters) < 8 || len(size) < 8 || len(sector) < 4 {
		return damaged("the metadata lacks the file parameters, the disk's size or its sector size")
	}
	const hasParent = 2
	le := binary.LittleEndian
	l.blockSize, l.size, l.sector = int64(le.Uint32(parameters)), int64(le.Uint64(size)), int64(le.Uint32(sector))
	switch {
	case l.blockSize < mebibyte || l.blockSize > 256*mebibyte || bits.OnesCount64(uint64(l.blockSize)) != 1:
		return damaged("the block size is %d, expected a power of two from 1 MiB to 256 MiB", l.blockSize)
	case l.sector != 512 && l.sector != 4096:
		return damaged("the sector size is %d, expected 512 or 4096", l.sector)
	case l.size < 0 || l.size > maxDiskSize || l.size%l.sector != 0:
		return damaged("the disk's size is %d, expected whole sectors up to 64 TiB", uint64(l.size))
	case le.Uint32(parameters[4:])&hasParent != 0:
		l.parent, err = readLocator(items[itemParentLocator])
	}
	return err
}

// locatorEntry is MS-VHDX 2.6.2.6.2.
type locatorEntry struct {
	KeyOffset, ValueOffset uint32
	KeyLength, ValueLength uint16
}

func readLocator(data []byte) (*locator, error) {
	const entriesAt, entrySize, vhdxLocator = 20, 12, "b04aefb7-d19e-4a81-b789-25b8e9445913"
	if len(data) < entriesAt || wire.WindowsGUID(data).String() != vhdxLocator {
		return nil, damaged("it has a parent, but no locator of a VHDX")
	}
	text := func(offset uint32, length uint16) string {
		const longest = 4096 // so that thousands of entries cannot each cost the whole item
		rest := data[min(int(offset), len(data)):]
		return utf16Text(rest[:min(int(length), len(rest), longest)], binary.LittleEndian)
	}
	values := map[string]string{}
	for i := range min(int(binary.LittleEndian.Uint16(data[18:])), (len(data)-entriesAt)/entrySize, 256) {
		entry := parse[locatorEntry](data[entriesAt+i*entrySize:], binary.LittleEndian)
		values[text(entry.KeyOffset, entry.KeyLength)] = text(entry.ValueOffset, entry.ValueLength)
	}
	parent := &locator{}
	for _, key := range []string{"parent_linkage", "parent_linkage2"} {
		if id, err := uuid.Parse(values[key]); err == nil && (id != uuid.Nil || parent.ids == nil) {
			parent.ids = append(parent.ids, id)
		}
	}
	for _, key := range []string{"relative_path", "volume_path", "absolute_win32_path"} {
		if values[key] != "" {
			parent.paths = append(parent.paths, values[key])
		}
	}
	if parent.ids == nil {
		return nil, damaged("its parent locator has no parent_linkage")
	}
	return parent, nil
}
