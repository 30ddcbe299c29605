package vdisk

import "encoding/binary"

// The states of a block (MS-VHDX 2.5.1.1).
const (
	blockAbsent   = 0
	blockUnmapped = 3
	blockWhole    = 6
	blockPartial  = 7
)

// blocksPerChunk returns how many blocks share a sector bitmap, which has a bit for each of their sectors.
func (l *layer) blocksPerChunk() int64 { return 8 * mebibyte * l.sector / l.blockSize }

// readTable reads the BAT (MS-VHDX 2.5). After each chunk of blocks comes the entry of their sector bitmap.
func (l *layer) readTable(region regionEntry) error {
	perChunk := l.blocksPerChunk()
	blocks := ceiling(l.size, l.blockSize)
	count := blocks + max(blocks-1, 0)/perChunk
	if l.parent != nil { // its last chunk has a bitmap too, and so must be whole
		count = ceiling(blocks, perChunk) * (perChunk + 1)
	}
	if 8*count > int64(region.Length) {
		return damaged("the block table has %d bytes, too few for a disk of %d", region.Length, l.size)
	}
	l.table = l.load(region.Offset, 8*count, "the block table")
	for i := range int64(len(l.table) / 8) {
		state, at := l.vhdxEntry(i)
		switch isBitmap := i%(perChunk+1) == perChunk; {
		case state == blockWhole && isBitmap:
			l.claim(at, mebibyte, "a sector bitmap")
		case state >= blockWhole && !isBitmap:
			block := i - i/(perChunk+1)
			l.claim(at, min(l.blockSize, max(l.size-block*l.blockSize, 1)), "a block") // the last may be stored short
		}
	}
	l.locate = l.locateInVHDX
	return nil
}

func (l *layer) vhdxEntry(index int64) (state uint64, offset int64) {
	word := binary.LittleEndian.Uint64(l.table[8*index:])
	const furthest = 1 << 62 // past any file, and safe to add to
	return word & 7, int64(min(word&^(mebibyte-1), furthest))
}

func (l *layer) locateInVHDX(offset int64) (stretch, error) {
	perChunk := l.blocksPerChunk()
	block, within := offset/l.blockSize, offset%l.blockSize
	chunk := block / perChunk
	state, at := l.vhdxEntry(block + chunk)
	s := stretch{length: l.blockSize - within, at: at + within}
	switch {
	case state == blockAbsent:
		s.place = inParent
	case state <= blockUnmapped: // undefined, zero or unmapped
		s.place = inHole
	case state == blockWhole:
		s.place = inFile
	case state == blockPartial && l.parent != nil:
		bitmapState, bitmapAt := l.vhdxEntry(chunk*(perChunk+1) + perChunk)
		if bitmapState != blockWhole {
			return s, damaged("block %d is partly present, but has no sector bitmap", block)
		}
		return l.narrowByBitmap(s, bitmapAt, offset%(perChunk*l.blockSize))
	default:
		return s, damaged("block %d has the state %d, which is not valid here", block, state)
	}
	return s, nil
}
