// Package extent holds runs of bytes in a file or on a disk, and sets of them. [Set.Add] gathers each [Extent] into a union,
// which [Set.Within] and [Set.Gaps] then list.
package extent

import (
	"cmp"
	"iter"
	"slices"
	"sort"
)

// An Extent is the bytes from Start up to, but without, End.
type Extent struct{ Start, End int64 }

// Length returns the number of bytes, which is not positive if there are none.
func (e Extent) Length() int64 { return e.End - e.Start }

// Within returns the part of e that lies in bounds.
func (e Extent) Within(bounds Extent) Extent {
	return Extent{Start: max(e.Start, bounds.Start), End: min(e.End, bounds.End)}
}

// A Set is the union of the extents that were added to it. The zero value is empty.
type Set struct {
	all []Extent
	// merged is how many of the first are in order, and neither overlap nor touch.
	merged int
}

// Add adds an extent. Memory follows the union, however often the same bytes are added.
func (s *Set) Add(e Extent) {
	if e.Length() <= 0 {
		return
	}
	s.all = append(s.all, e)
	if len(s.all) > 2*s.merged+16 { // merging at each doubling keeps the cost of an addition low
		s.Extents()
	}
}

// Extents returns the union in order. It is valid until the set is changed.
func (s *Set) Extents() []Extent {
	if s.merged == len(s.all) {
		return s.all
	}
	slices.SortFunc(s.all, func(a, b Extent) int { return cmp.Compare(a.Start, b.Start) })
	union := s.all[:1]
	for _, e := range s.all[1:] {
		if last := &union[len(union)-1]; e.Start <= last.End {
			last.End = max(last.End, e.End)
		} else {
			union = append(union, e)
		}
	}
	s.all, s.merged = union, len(union)
	return union
}

// Length returns the number of bytes in the union.
func (s *Set) Length() (total int64) {
	for _, e := range s.Extents() {
		total += e.Length()
	}
	return total
}

// Overlaps reports whether any byte of e is in the set.
func (s *Set) Overlaps(e Extent) bool {
	rest := s.endingAfter(e.Start)
	return len(rest) > 0 && rest[0].Within(e).Length() > 0
}

func (s *Set) endingAfter(offset int64) []Extent {
	all := s.Extents()
	return all[sort.Search(len(all), func(i int) bool { return all[i].End > offset }):]
}

// Within lists the parts of the set that lie in bounds, in order.
func (s *Set) Within(bounds Extent) iter.Seq[Extent] {
	return func(yield func(Extent) bool) {
		for _, e := range s.endingAfter(bounds.Start) {
			if part := e.Within(bounds); part.Length() <= 0 || !yield(part) {
				return
			}
		}
	}
}

// Gaps lists the parts of bounds that are not in the set, in order.
func (s *Set) Gaps(bounds Extent) iter.Seq[Extent] {
	return func(yield func(Extent) bool) {
		rest := bounds
		for e := range s.Within(bounds) {
			if e.Start > rest.Start && !yield(Extent{Start: rest.Start, End: e.Start}) {
				return
			}
			rest.Start = e.End
		}
		if rest.Length() > 0 {
			yield(rest)
		}
	}
}
