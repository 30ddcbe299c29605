package negentropy

import (
	"maps"
	"math/bits"
	"sort"
)

// picks says which of a set's items a subset has, in a bit for each.
type picks struct {
	words []uint64
	// before[i] counts the bits that are set in the first i words.
	before []int
}

// index returns the index, among all items, of the subset's i-th.
func (p *picks) index(i int) int {
	word := sort.SearchInts(p.before, i+1) - 1
	rest := p.words[word]
	for range i - p.before[word] {
		rest &= rest - 1 // clears the lowest bit that is set
	}
	return 64*word + bits.TrailingZeros64(rest)
}

// index returns where the i-th item of a set or subset lies in s.items.
func (s *Set) index(i int) int {
	if s.picks == nil {
		return i
	}
	return s.picks.index(i)
}

func (s *Set) at(i int) *Item { return &s.items[s.index(i)] }

// At returns the i-th item in order.
func (s *Set) At(i int) Item { return *s.at(s.first + i) }

// Where returns the subset of the items s.At(i) for which keep(i) is true. It shares the items with s, and takes
// little more than a byte for each.
func (s *Set) Where(keep func(i int) bool) *Set {
	p := &picks{words: make([]uint64, (len(s.items)+63)/64)}
	subset := &Set{items: s.items, sums: make([]sum, 1), picks: p}
	for i := range s.Len() {
		if keep(i) {
			index := s.index(s.first + i)
			p.words[index/64] |= 1 << (index % 64)
			subset.count(&s.items[index].ID)
		}
	}
	p.before = make([]int, len(p.words))
	for i := 1; i < len(p.words); i++ {
		p.before[i] = p.before[i-1] + bits.OnesCount64(p.words[i-1])
	}
	return subset
}

// Moved returns the IDs that both sets have under different timestamps, sorted. An exchange cannot see
// those that stay within one of its ranges.
func (s *Set) Moved(other *Set) []ID {
	ours, theirs := map[ID]bool{}, map[ID]bool{} // the IDs of the items that the other side lacks
	for i, j := s.first, other.first; i < s.last || j < other.last; {
		switch {
		case i < s.last && j < other.last && *s.at(i) == *other.at(j):
			i, j = i+1, j+1
		case j == other.last || i < s.last && s.at(i).before(other.at(j)):
			ours[s.at(i).ID] = true
			i++
		default:
			theirs[other.at(j).ID] = true
			j++
		}
	}
	maps.DeleteFunc(ours, func(id ID, _ bool) bool { return !theirs[id] })
	return sortedIDs(ours)
}
