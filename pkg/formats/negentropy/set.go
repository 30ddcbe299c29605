package negentropy

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"iter"
	"math/bits"
	"slices"
	"sort"
)

// sumStride is how many items lie between two stored running sums. A sum for each item would
// nearly double a set's memory; this adds a few dozen additions to a fingerprint instead.
const sumStride = 64

// A Set is an immutable, sorted set of items.
type Set struct {
	items []Item
	sums  []sum // sums[i] is that of the first i × sumStride IDs
	// The set is items[first:last], so that [Set.Between] copies nothing.
	first, last int
	// picks is set in a subset. Indexes such as first and last then count only the items that it has.
	picks *picks
}

// NewSet makes a set of items, which it sorts in place and keeps. An item that is given twice counts once.
func NewSet(items []Item) (*Set, error) {
	sortItems(items)
	if n := len(items); n > 0 && items[n-1].Timestamp == Infinity {
		return nil, errors.New("the timestamp 18446744073709551615 is reserved for infinity")
	}
	s := &Set{items: slices.Compact(items), sums: make([]sum, 1, len(items)/sumStride+2)}
	for i := range s.items {
		s.count(&s.items[i].ID)
	}
	return s, nil
}

// count extends a set that is being made by its next item. The last of its sums is that of all so far.
func (s *Set) count(id *ID) {
	if s.last%sumStride == 0 {
		s.sums = append(s.sums, s.sums[len(s.sums)-1])
	}
	s.sums[len(s.sums)-1].add(id)
	s.last++
}

// Len returns the number of items.
func (s *Set) Len() int { return s.last - s.first }

// All lists the items in order.
func (s *Set) All() iter.Seq[Item] {
	return func(yield func(Item) bool) {
		for i := s.first; i < s.last && yield(*s.at(i)); {
			i++
		}
	}
}

// Between returns the items from lower up to, but without, upper. It shares s's memory.
func (s *Set) Between(lower, upper Item) *Set {
	first := s.search(s.first, &lower)
	return &Set{items: s.items, sums: s.sums, first: first, last: s.search(first, &upper), picks: s.picks}
}

// Fingerprint returns the fingerprint of the whole set.
func (s *Set) Fingerprint() Fingerprint { return s.fingerprint(s.first, s.last) }

// search returns the index of the first item from start on that is not below bound.
func (s *Set) search(start int, bound *Item) int {
	return start + sort.Search(s.last-start, func(i int) bool { return !s.at(start + i).before(bound) })
}

func (s *Set) fingerprint(start, end int) Fingerprint {
	total := s.sumBefore(end)
	total.subtract(s.sumBefore(start))
	input := make([]byte, 0, 48)
	for _, word := range total {
		input = binary.LittleEndian.AppendUint64(input, word)
	}
	digest := sha256.Sum256(appendVarint(input, uint64(end-start)))
	return Fingerprint(digest[:])
}

func (s *Set) sumBefore(end int) sum {
	total := s.sums[end/sumStride]
	for i := end - end%sumStride; i < end; i++ {
		total.add(&s.at(i).ID)
	}
	return total
}

// A sum is a little-endian number modulo 2^256.
type sum [4]uint64

func (s *sum) add(id *ID) {
	var carry uint64
	s[0], carry = bits.Add64(s[0], binary.LittleEndian.Uint64(id[0:]), 0)
	s[1], carry = bits.Add64(s[1], binary.LittleEndian.Uint64(id[8:]), carry)
	s[2], carry = bits.Add64(s[2], binary.LittleEndian.Uint64(id[16:]), carry)
	s[3], _ = bits.Add64(s[3], binary.LittleEndian.Uint64(id[24:]), carry)
}

func (s *sum) subtract(other sum) {
	var borrow uint64
	for i := range s {
		s[i], borrow = bits.Sub64(s[i], other[i], borrow)
	}
}
