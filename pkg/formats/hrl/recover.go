package hrl

import (
	"slices"
	"time"

	"github.com/specctl/specctl/pkg/formats/extent"
)

const sixteenZeros = "\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"

// blockMark ends every block header: 28 bytes cannot add up to enough to change the upper half of
// the checksum, and the reserved bytes follow it.
const blockMark = "\xff\xff" + sixteenZeros

// A forwardWalk finds blocks without the chain from the end.
//
// Guest data can hold anything, a perfect block included, so no block is final: when a later one
// links back over it, it lay in that block's data and is dropped. The outermost reading wins.
type forwardWalk struct {
	log     *Log
	limit   int64
	horizon int64 // see [Log.locateBlocks]

	found    []int64
	unlinked []int64   // those of found that follow a lost block
	foreign  []int64   // blocks of logs inside guest data
	newest   time.Time // of the last entry that was accepted
	// Headers of other logs have been looked for up to searched. The last one found reaches to otherEnd.
	searched, otherEnd int64
	block              loadedBlock
}

func (w *forwardWalk) run() {
	l := w.log
	// Loading is limited to this many bytes for each byte walked. Real blocks stay far below that, but a file full of
	// huge blocks that overlap would otherwise take quadratic time.
	const loadedPerByte = 256
	var loaded int64
	for offset := range l.candidates(w.reach) {
		if loaded/loadedPerByte <= offset-l.options.Start && l.loadEntries(&w.block, offset) {
			loaded += int64(len(w.block.raw))
			w.consider(&w.block)
		}
	}
	// The search misses a block whose header is damaged, and no later block leads to the last one. So try the very end.
	if offset := w.limit - l.blockSize; w.horizon == 0 && offset >= w.last()+l.blockSize &&
		l.loadWhole(&w.block, offset) && len(w.block.entries) > 0 {
		if previous := l.byEntries(&w.block); w.hasBlock(previous) {
			w.link(previous, offset)
		}
	}
	// A block that reaches into the chained part is guest data.
	for w.limit < l.end && len(w.found) > 0 && w.last()+l.blockSize > w.limit {
		w.found = w.found[:len(w.found)-1]
	}
}

// reach returns the offset at which the search ends, for now.
func (w *forwardWalk) reach() int64 {
	if w.horizon == 0 {
		return w.limit
	}
	return min(w.limit, w.last()+w.horizon)
}

func (w *forwardWalk) last() int64 {
	if len(w.found) == 0 {
		return w.log.origin()
	}
	return w.found[len(w.found)-1]
}

func (w *forwardWalk) hasBlock(offset int64) bool {
	_, found := slices.BinarySearch(w.found, offset)
	return found || offset == w.log.origin()
}

// consider accepts a block if its entries' lengths and its distance both lead to a block that was found. If one of the
// two is damaged, the other is enough.
func (w *forwardWalk) consider(b *loadedBlock) {
	byEntries, byDistance := w.log.byEntries(b), w.log.byDistance(b)
	agree := byEntries == byDistance && byEntries != nowhere
	switch {
	case agree && w.hasBlock(byEntries), len(b.entries) > 0 && byEntries == w.last():
		w.link(byEntries, b.Offset)
	case !b.hasKnownLength() && 2*b.badEntries <= len(b.entries) && w.hasBlock(byDistance) &&
		(byDistance != w.log.origin() || len(w.found) == 0):
		w.link(byDistance, b.Offset)
	case agree && w.resynchronise(b, byEntries):
	default:
		if b.PreviousMetadataLocation == 0 || agree {
			w.foreign = append(w.foreign, b.Offset)
		}
		return
	}
	if n := len(b.entries); n > 0 && b.entries[n-1].checksumHolds {
		w.newest = b.entries[n-1].Timestamp
	}
}

// link puts blocks directly after previous, and drops what had been found in their data.
func (w *forwardWalk) link(previous int64, blocks ...int64) {
	upTo := func(offsets []int64) []int64 {
		n, _ := slices.BinarySearch(offsets, previous+1)
		return offsets[:n]
	}
	w.found = append(upTo(w.found), blocks...)
	w.unlinked = upTo(w.unlinked)
}

// resynchronise takes up the walk at b, a sound block that follows a damaged one at offset previous.
func (w *forwardWalk) resynchronise(b *loadedBlock, previous int64) bool {
	l := w.log
	if _, foreign := slices.BinarySearch(w.foreign, previous); foreign {
		return false
	}
	// Damaged headers are bridged by their entries, or by their distances if it is the entries that are damaged.
	const longestBridge = 16
	bridge := []int64{b.Offset}
	var damaged loadedBlock
	for previous >= l.dataStart() && len(bridge) <= longestBridge && l.loadWhole(&damaged, previous) {
		bridge = slices.Insert(bridge, 0, previous)
		for _, before := range []int64{l.byEntries(&damaged), l.byDistance(&damaged)} {
			if w.hasBlock(before) && (before != l.origin() || len(w.found) == 0) {
				w.link(before, bridge...)
				return true
			}
		}
		if len(damaged.entries) == 0 {
			break
		}
		previous = l.byEntries(&damaged)
	}
	return len(bridge) > 1 && w.resumeUnlinked(b, bridge)
}

// resumeUnlinked accepts blocks that have no link to those before them, unless they seem to be another log's: they
// follow its header, overlap a block that is linked, or are dated more than a day before the last entry.
func (w *forwardWalk) resumeUnlinked(b *loadedBlock, blocks []int64) bool {
	const clockSlack = 24 * time.Hour
	if len(b.entries) > 0 && b.entries[0].Timestamp.Add(clockSlack).Before(w.newest) || w.inOtherLog(b.Offset) {
		return false
	}
	clearUpTo := blocks[0] - w.log.blockSize
	if n, _ := slices.BinarySearch(w.found, clearUpTo+1); n < len(w.found) {
		if _, isUnlinked := slices.BinarySearch(w.unlinked, w.found[n]); !isUnlinked {
			return false
		}
	}
	w.link(clearUpTo, blocks...)
	w.unlinked = append(w.unlinked, blocks[0])
	return true
}

// inOtherLog reports whether offset lies within a log whose header comes after the last block found.
// In a disk image an unclosed one is a neighbour, and has no end; in a log file it is only guest data.
func (w *forwardWalk) inOtherLog(offset int64) bool {
	l := w.log
	if w.searched < w.last() {
		w.searched, w.otherEnd = w.last(), 0
	}
	limit := func() int64 { return offset }
	for start := range l.search(cookie, len(cookie), max(w.searched, l.dataStart()), limit, func(extent.Extent) {}) {
		other, err := openHeader(l.r, l.fileEnd, Options{Start: start})
		switch {
		case err != nil:
			l.err = err
			return false
		case !other.headerSound:
		case other.Header.EOLLocation != 0:
			w.otherEnd = max(w.otherEnd, start+int64(min(other.Header.EOLLocation, uint64(l.fileEnd-start))))
		case w.horizon > 0 || l.options.Start > 0:
			w.otherEnd = l.fileEnd
		}
	}
	w.searched = max(w.searched, offset)
	return offset < w.otherEnd
}
