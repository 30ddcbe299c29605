package hrl

import "slices"

// nowhere is the offset of a block that cannot exist.
const nowhere = -1 << 62

// locateBlocks finds the blocks: back from the end along the chain (MS-HRL 2.5), and then forward
// through whatever that did not reach. A horizon above zero ends the forward walk that many bytes
// after the last block found.
func (l *Log) locateBlocks(horizon int64) {
	l.settleBlockSize()
	var whole bool
	if l.blocks, whole = l.followChain(); whole {
		return
	}
	w := forwardWalk{log: l, limit: l.end, horizon: horizon}
	if len(l.blocks) > 0 {
		w.limit = l.blocks[0]
	}
	w.run()
	l.scanned, l.linkedBlocks = len(w.found), len(w.found)
	if len(w.unlinked) > 0 {
		l.linkedBlocks, _ = slices.BinarySearch(w.found, w.unlinked[0])
	}
	l.blocks = append(w.found, l.blocks...)
}

// settleBlockSize uses the header's metadata size, unless that is in doubt and the first blocks show another.
func (l *Log) settleBlockSize() {
	declared, seen := int64(l.Header.MetadataSize), int64(0)
	if !isMetadataSize(declared) || !l.headerSound {
		seen = l.inferBlockSize()
	}
	switch at := l.options.Start + metadataSizeAt; {
	case seen != 0 && seen != declared:
		l.blockSize = seen
		l.trace.Report(ruleMetadataSize, at, 4, "the metadata size is %d, but the log's blocks are %d bytes long",
			declared, seen)
	case !isMetadataSize(declared):
		l.blockSize = defaultMetadataSize
		l.trace.Report(ruleMetadataSize, at, 4, "the metadata size is %d, expected %d to %d; trying %d", declared,
			minMetadataSize, maxMetadataSize, l.blockSize)
	default:
		l.blockSize = declared
	}
}

// inferBlockSize returns what is left of the distance between the first two blocks once the data
// between them is taken away, or 0 if they are not found.
func (l *Log) inferBlockSize() int64 {
	const reach, mostCandidates = 256 << 20, 1000
	l.blockSize = maxMetadataSize // so that no block is refused for its count of entries
	var b loadedBlock
	first, candidates := int64(nowhere), 0
	for offset := range l.candidates(func() int64 { return min(l.end, l.dataStart()+reach) }) {
		if candidates++; candidates > mostCandidates {
			break
		}
		if !l.loadEntries(&b, offset) || !b.hasKnownLength() {
			continue
		}
		size := offset - first - b.dataLength
		if b.PreviousMetadataLocation == 0 && offset-b.dataLength == l.dataStart() {
			first = offset
		} else if b.PreviousMetadataLocation == uint64(offset-first) && isMetadataSize(size) {
			return size
		}
	}
	return 0
}

// followChain walks back from the end of a closed log. It returns the blocks reached, in write
// order, and whether they go back to the start.
func (l *Log) followChain() (blocks []int64, whole bool) {
	eol, at := l.Header.EOLLocation, l.options.Start+endOfLogAt
	if eol == 0 {
		return nil, false
	}
	if size := l.fileEnd - l.options.Start; eol > uint64(size) {
		l.trace.Report(ruleTruncated, l.fileEnd, 0,
			"the file ends after %d bytes, but the header says that the log has %d", size, eol)
		return nil, false
	}
	end := l.options.Start + int64(eol)
	if end == l.dataStart() && l.headerSound && l.Header.TotalMetadataEntries == 0 {
		l.end = end
		return nil, true
	}
	var b, before loadedBlock
	if offset := end - l.blockSize; offset < l.dataStart() || !l.loadWhole(&b, offset) || !l.isBlock(&b) {
		l.trace.Report(ruleEndOfLog, at, 8, "the log is said to end at %d, but no block ends there", eol)
		return nil, false
	}
	l.end = end
	for {
		blocks = append(blocks, b.Offset)
		if previous := l.predecessor(&b, &before); previous == nowhere || previous == l.origin() {
			slices.Reverse(blocks)
			return blocks, previous != nowhere
		}
		b, before = before, b
	}
}

// isBlock reports whether b is surely a block: its header is sound, or most of its entries are, or it lies
// right after the log's header.
func (l *Log) isBlock(b *loadedBlock) bool {
	return b.headerSound || len(b.entries) > 2*b.badEntries || b.Offset == l.dataStart()
}

// predecessor returns the offset of the block before b, and loads it into before. Both b's distance and its entries'
// lengths lead there, so it is found if either is sound.
func (l *Log) predecessor(b, before *loadedBlock) int64 {
	byEntries, byDistance := l.byEntries(b), l.byDistance(b)
	if byEntries == l.origin() {
		return byEntries
	} else if !b.headerSound && len(b.entries) == 0 {
		return nowhere // wiped: what lies before it is its data, even if that ends like a block
	}
	for _, takeDamaged := range []bool{false, true} { // a block with a sound header is preferred
		for _, offset := range []int64{byEntries, byDistance} {
			if offset >= l.dataStart() && l.loadWhole(before, offset) &&
				(before.headerSound || takeDamaged && (byEntries == byDistance || l.isBlock(before))) {
				return offset
			}
		}
	}
	return nowhere
}

// byEntries returns where b's entries put the block before it.
func (l *Log) byEntries(b *loadedBlock) int64 {
	if !b.hasKnownLength() {
		return nowhere
	}
	return b.Offset - b.dataLength - l.blockSize
}

// byDistance returns where b's header puts the block before it.
func (l *Log) byDistance(b *loadedBlock) int64 {
	switch distance := b.PreviousMetadataLocation; {
	case !b.headerSound:
		return nowhere
	case distance == 0:
		return l.origin()
	case distance < uint64(l.blockSize) || distance > uint64(b.Offset-l.dataStart()):
		return nowhere
	default:
		return b.Offset - int64(distance)
	}
}

func (l *Log) loadWhole(b *loadedBlock, offset int64) bool {
	return l.load(b, offset, l.blockSize, 0, nil)
}

// loadEntries loads a block only if its header is sound, and only as far as its entries go.
func (l *Log) loadEntries(b *loadedBlock, offset int64) bool {
	return l.load(b, offset, blockHeaderSize, 0, nil) && b.headerSound &&
		l.load(b, offset, blockHeaderSize+entrySize*int64(b.ValidMetadataEntries), 0, nil)
}
