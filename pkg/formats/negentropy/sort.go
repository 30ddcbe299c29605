package negentropy

import (
	"encoding/binary"
	"math"
	"math/bits"
)

const (
	// A run of up to cachedRun items is sorted through a copy, which fits in a core's cache.
	// A longer one is first split in place, so that sorting needs almost no memory.
	cachedRun    = 8 << 10
	splitBits    = 8
	cachedBits   = 14
	insertionRun = 16
	keyWords     = 5 // the timestamp, and four words of the ID
)

// sortItems is a most-significant-digit radix sort. Each pass spreads a run over the range of
// values that it really has, so clustered timestamps and shared prefixes cost no empty passes.
func sortItems(items []Item) {
	for i := 1; i < len(items); i++ {
		if items[i].before(&items[i-1]) { // a set that is already in order needs no work
			s := sorter{scratch: make([]Item, min(len(items), cachedRun))}
			s.sort(items, 0, 0)
			return
		}
	}
}

type sorter struct {
	scratch []Item
	counts  [][]int32 // one table for each depth of recursion
}

// word returns one of the five words of the sort key, most significant first.
func (item *Item) word(index int) uint64 {
	if index == 0 {
		return item.Timestamp
	}
	return binary.BigEndian.Uint64(item.ID[((index-1)&3)*8:]) // the mask spares a bounds check
}

// A digit is the leading bits of one word of the key, counted from its lowest value in a run.
type digit struct {
	word   int
	lowest uint64
	shift  uint
}

func (d digit) of(item *Item) uint64 { return (item.word(d.word) - d.lowest) >> (d.shift & 63) }

// sort sorts items that are equal in the words before the given one.
func (s *sorter) sort(items []Item, word, depth int) {
	for ; word < keyWords && len(items) > insertionRun; word++ {
		lowest, highest := uint64(math.MaxUint64), uint64(0)
		for i := range items {
			w := items[i].word(word)
			lowest, highest = min(lowest, w), max(highest, w)
		}
		if lowest == highest {
			continue
		}
		spread := bits.Len64(highest - lowest)
		if len(items) > cachedRun {
			s.split(items, digit{word, lowest, uint(max(spread-splitBits, 0))}, depth)
		} else {
			width := min(spread, bits.Len(uint(len(items))), cachedBits)
			s.scatter(items, digit{word, lowest, uint(spread - width)}, width, depth)
		}
		return
	}
	insertionSort(items)
}

// split sorts a long run by one digit in place, and then each part.
func (s *sorter) split(items []Item, d digit, depth int) {
	var next, ends [1 << splitBits]int // of each part: its first place that is not yet filled, and its end
	for i := range items {
		ends[uint8(d.of(&items[i]))]++
	}
	for b, total := 0, 0; b < len(ends); b++ {
		next[b] = total
		total += ends[b]
		ends[b] = total
	}
	// Each swap puts one item into its part, and leaves the displaced one for a later sweep. So no swap
	// depends on the one before, and their cache misses overlap.
	for unfinished := true; unfinished; {
		unfinished = false
		for b := range next {
			for i := next[b]; i < ends[b]; i++ {
				home := &next[uint8(d.of(&items[i]))]
				items[i], items[*home] = items[*home], items[i]
				*home++
			}
			unfinished = unfinished || next[b] < ends[b]
		}
	}
	start := 0
	for _, end := range ends {
		s.sort(items[start:end], d.word, depth)
		start = end
	}
}

// scatter sorts a short run into about as many parts as it has items, and then finishes each.
func (s *sorter) scatter(items []Item, d digit, width, depth int) {
	if depth == len(s.counts) {
		s.counts = append(s.counts, make([]int32, 1<<cachedBits))
	}
	next := s.counts[depth][:1<<width]
	clear(next)
	scratch := s.scratch[:copy(s.scratch, items)]
	for i := range scratch {
		next[d.of(&scratch[i])]++
	}
	var total int32
	for b, count := range next {
		next[b] = total
		total += count
	}
	for i := range scratch {
		home := &next[d.of(&scratch[i])]
		items[*home] = scratch[i]
		*home++
	}
	var start int32
	for _, end := range next {
		if end-start > insertionRun {
			s.sort(items[start:end], d.word, depth+1)
		}
		start = end
	}
	insertionSort(items) // no item is far from its place now
}

func insertionSort(items []Item) {
	for i := 1; i < len(items); i++ {
		if !items[i].before(&items[i-1]) {
			continue
		}
		item, j := items[i], i
		for ; j > 0 && item.before(&items[j-1]); j-- {
			items[j] = items[j-1]
		}
		items[j] = item
	}
}
