package hrl

import (
	"bytes"
	"iter"
	"slices"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A blockIndex remembers where an input has block headers, so that carving several unclosed logs
// searches the stretch after them only once.
type blockIndex struct {
	// offsets are those of all the headers that start between from and to.
	from, to int64
	offsets  []int64
}

// candidates lists the offsets that hold a block header with a good checksum. The limit may grow during the listing.
func (l *Log) candidates(limit func() int64) iter.Seq[int64] {
	index, start := &blockIndex{}, l.dataStart()
	remembering, remembers := l.r.(wire.Remembering)
	if remembers {
		known, _ := remembering.Memory().LoadOrStore(blockMark, index)
		index = known.(*blockIndex)
	}
	if start < index.from || start > index.to {
		*index = blockIndex{to: start}
	}
	first, _ := slices.BinarySearch(index.offsets, start)
	index.from, index.offsets = start, index.offsets[first:]
	searched := func(s extent.Extent) {
		l.options.Progress(s.Length())
		index.to = max(index.to, s.End)
	}
	return func(yield func(int64) bool) {
		for _, offset := range index.offsets {
			if offset+blockHeaderSize > limit() || !yield(offset) {
				return
			}
		}
		for offset, header := range l.search(blockMark, blockHeaderSize, index.to, limit, searched) {
			if !checksumHolds(header, blockChecksumAt) {
				continue
			}
			if remembers {
				index.offsets = append(index.offsets, offset)
				index.to = offset + 1
			}
			if !yield(offset) {
				return
			}
		}
	}
}

// search lists the offset and the bytes of each structure of the given size that ends in mark. It calls searched with
// each stretch of the input that it has finished.
func (l *Log) search(mark string, size int, start int64, limit func() int64, searched func(extent.Extent)) iter.Seq2[int64, []byte] {
	return func(yield func(int64, []byte) bool) {
		markAt := size - len(mark)
		var buffer []byte
		for offset := start; offset < limit(); {
			if len(buffer) < readSize { // it starts small, since most logs that are carved are small
				buffer = make([]byte, max(4*len(buffer), readSize/16))
			}
			data := l.readAt(buffer[:min(int64(len(buffer)), limit()-offset)], offset)
			if len(data) < size {
				return
			}
			for at := 0; at+markAt < len(data); at++ {
				skipped := bytes.Index(data[at+markAt:], []byte(mark))
				if skipped < 0 {
					break
				}
				at += skipped
				if !yield(offset+int64(at), data[at:at+size]) {
					return
				}
			}
			next := offset + int64(len(data)-size+1)
			searched(extent.Extent{Start: offset, End: next})
			offset = next
		}
	}
}
