package vdisk

import "encoding/binary"

// The states of a block (MS-VHDX 2.5.1.1).
const (
	blockAbsent   = 0
	blockUnmapped = 3
	blockWhole    = 6
	blockPartial  = 7
)

// A blockTable is the BAT (MS-VHDX 2.5). After each chunk of blocks comes the entry of their sector bitmap.
type blockTable struct {
	*layer
	entries             []byte
	blockSize, perChunk int64
}

func (l *layer) readTable(region regionEntry, blockSize int64) error {
	const sectorsPerChunk = 8 * mebibyte // as many as one sector bitmap has bits
	t := &blockTable{layer: l, blockSize: blockSize, perChunk: sectorsPerChunk * l.sector / blockSize}
	blocks := ceiling(l.size, blockSize)
	count := blocks + max(blocks-1, 0)/t.perChunk
	if l.parent != nil { // its last chunk has a bitmap too, and so must be whole
		count = ceiling(blocks, t.perChunk) * (t.perChunk + 1)
	}
	if 8*count > int64(region.Length) {
		return damaged("the block table has %d bytes, too few for a disk of %d", region.Length, l.size)
	}
	t.entries = l.load(region.Offset, 8*count, "the block table")
	for i := range int64(len(t.entries) / 8) {
		state, at := t.entry(i)
		switch isBitmap := i%(t.perChunk+1) == t.perChunk; {
		case state == blockWhole && isBitmap:
			l.claim(at, mebibyte, "a sector bitmap")
		case state >= blockWhole && !isBitmap:
			block := i - i/(t.perChunk+1)
			l.claim(at, min(blockSize, max(l.size-block*blockSize, 1)), "a block") // the last may be stored short
		}
	}
	l.locate = t.locate
	return nil
}

func (t *blockTable) entry(index int64) (state uint64, offset int64) {
	word := binary.LittleEndian.Uint64(t.entries[8*index:])
	const furthest = 1 << 62 // past any file, and safe to add to
	return word & 7, int64(min(word&^(mebibyte-1), furthest))
}

func (t *blockTable) locate(offset int64) (stretch, error) {
	block, within := offset/t.blockSize, offset%t.blockSize
	chunk := block / t.perChunk
	state, at := t.entry(block + chunk)
	s := stretch{length: t.blockSize - within, at: at + within}
	switch {
	case state == blockAbsent:
		s.place = inParent
	case state <= blockUnmapped: // undefined, zero or unmapped
		s.place = inHole
	case state == blockWhole:
		s.place = inFile
	case state == blockPartial && t.parent != nil:
		bitmapState, bitmapAt := t.entry(chunk*(t.perChunk+1) + t.perChunk)
		if bitmapState != blockWhole {
			return s, damaged("block %d is partly present, but has no sector bitmap", block)
		}
		return t.narrowByBitmap(s, bitmapAt, offset%(t.perChunk*t.blockSize))
	default:
		return s, damaged("block %d has the state %d, which is not valid here", block, state)
	}
	return s, nil
}
