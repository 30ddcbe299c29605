package hrl

import (
	"encoding/binary"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/wire"
)

const (
	blockHeaderSize = 32
	blockChecksumAt = 12
)

// A Block is a metadata header (MS-HRL 2.3). It follows the data that its entries describe.
type Block struct {
	Offset                   int64  `json:"offset"`
	PreviousMetadataLocation uint64 `json:"previous_metadata_location"` // a distance back; 0 in the first block
	ValidMetadataEntries     uint32 `json:"valid_metadata_entries"`
	Checksum                 uint32 `json:"checksum"`
}

// A loadedBlock is a block with its entries. One value is reused for block after block.
type loadedBlock struct {
	Block
	entries     []Entry
	headerSound bool
	cut         bool          // the input ends before the last entry does
	linked      bool          // the distance leads to the block before
	dataLength  int64         // of all entries
	badEntries  int           // those whose checksums fail
	unowned     extent.Extent // bytes before the block that belong to no entry
	raw         []byte
}

// hasKnownLength reports whether dataLength can be trusted.
func (b *loadedBlock) hasKnownLength() bool { return b.badEntries == 0 && !b.cut }

// read reads a block from b.raw, which is size bytes long unless the input ends sooner.
// Its entries are numbered from firstIndex.
func (b *loadedBlock) read(offset, size, firstIndex int64, trace *wire.Trace) {
	*b = loadedBlock{Block: Block{Offset: offset}, entries: b.entries[:0], raw: b.raw}
	r := wire.NewReader(b.raw, offset, trace, ruleTruncated)
	room := uint32((size - blockHeaderSize) / entrySize)

	b.PreviousMetadataLocation = r.Uint64("previous_metadata_location")
	b.ValidMetadataEntries = r.Uint32("valid_metadata_entries")
	if b.ValidMetadataEntries > room {
		r.Flag(ruleBlockCount, "the block claims %d entries, but has room for %d", b.ValidMetadataEntries, room)
	}
	b.Checksum = uint32(r.Hex("checksum", 4))
	if len(b.raw) >= blockHeaderSize {
		computed := checksum(b.raw[:blockHeaderSize], blockChecksumAt)
		b.headerSound = compareChecksum(&r, ruleBlockChecksum, "block", b.Checksum, computed) && b.ValidMetadataEntries <= room
	}
	r.Reserved("reserved", 16, ruleReserved)

	count := int(b.ValidMetadataEntries)
	if !b.headerSound {
		count = slotsInUse(r.Peek())
	}
	for i := range count {
		if r.Len() < entrySize {
			b.cut = true
			r.Take("entry", entrySize) // reports the cut
			break
		}
		e := readEntry(&r, firstIndex+int64(i))
		b.entries = append(b.entries, e)
		b.dataLength += int64(e.DataLength)
		if !e.checksumHolds {
			b.badEntries++
		}
	}
	r.Reserved("unused_slots", uint64(offset+size-r.Offset()), ruleUnusedSlot)
}

// slotsInUse counts the slots up to the last that holds a good checksum, for a block whose own count is lost.
func slotsInUse(slots []byte) int {
	for n := len(slots) / entrySize; n > 0; n-- {
		if checksumHolds(slots[(n-1)*entrySize:n*entrySize], entryChecksumAt) {
			return n
		}
	}
	return 0
}

// placeData finds the data of each entry in gap, the bytes between the block and the one before
// (MS-HRL 2.5). A damaged length hides the place of all that follows it, but the entries after
// the last damaged one can still be counted back from the block.
func (b *loadedBlock) placeData(gap extent.Extent) {
	fillsGap := !b.cut && b.dataLength == gap.Length()
	front, back := 0, len(b.entries)
	for ; front < back && (b.linked || fillsGap); front++ {
		e := &b.entries[front]
		if !fillsGap && (!e.checksumHolds || int64(e.DataLength) > gap.Length()) {
			break
		}
		e.DataOffset = gap.Start
		gap.Start += int64(e.DataLength)
	}
	for ; back > front && !b.cut; back-- {
		e := &b.entries[back-1]
		if !e.checksumHolds || int64(e.DataLength) > gap.Length() {
			break
		}
		gap.End -= int64(e.DataLength)
		e.DataOffset = gap.End
	}
	b.unowned = gap
}

// encodeBlock mirrors loadedBlock.read.
func encodeBlock(distance uint64, entries []Entry, size int) []byte {
	b := binary.LittleEndian.AppendUint64(make([]byte, 0, size), distance)
	b = binary.LittleEndian.AppendUint32(b, uint32(len(entries)))
	b = b[:blockHeaderSize]
	seal(b, blockChecksumAt)
	for _, e := range entries {
		b = e.appendTo(b)
	}
	return b[:size]
}
