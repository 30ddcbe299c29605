package knowledge

import (
	"crypto/sha256"
	"slices"
)

// Merge returns the union of knowledges, folded. The first one's replicas keep their keys.
func Merge(first *Knowledge, others ...*Knowledge) (*Knowledge, error) {
	if len(others) == 0 {
		return first.Fold(), nil
	}
	half := len(others) / 2 // merging halves keeps the cost at n log n
	a, err := Merge(first, others[:half]...)
	if err != nil {
		return nil, err
	}
	b, err := Merge(others[half], others[half+1:]...)
	if err != nil {
		return nil, err
	}
	formats, err := commonFormats(a, b)
	if err != nil {
		return nil, err
	}
	merged := &Knowledge{Formats: formats, Replicas: slices.Clone(a.Replicas), Units: allUnits(a, b)}
	keys := a.Keys()
	for _, id := range b.Replicas {
		if _, listed := keys[id]; !listed {
			merged.Replicas = append(merged.Replicas, id)
		}
	}
	merged.Ranges = mergeRanges(a, b)
	for _, unit := range allColumns(a, b) {
		ranges := mergeRanges(a.rangesFor(unit), b.rangesFor(unit))
		merged.Columns = append(merged.Columns, Column{ChangeUnit: unit, Ranges: ranges})
	}
	for i, u := range merged.Units {
		inA, _ := a.unitClock(u.Item, u.ChangeUnit)
		inB, _ := b.unitClock(u.Item, u.ChangeUnit)
		merged.Units[i].Clock = union(inA, inB)
	}
	return merged.Fold(), nil
}

// mergeRanges returns the union of the ranges of a and b. Each union of long clocks is made once, and equal
// ones share their memory.
func mergeRanges(a, b *Knowledge) (ranges []Range) {
	unions, distinct := map[[2]ClockID]Clock{}, map[[sha256.Size]byte]Clock{}
	for s := range segments(a, b) {
		pair := [2]ClockID{s.a.ID(), s.b.ID()}
		both, made := unions[pair]
		if !made {
			both = union(s.a, s.b)
			if len(both) > fewReplicas {
				key := sha256.Sum256([]byte(both.Key()))
				if distinct[key] == nil {
					distinct[key] = both
				}
				both = distinct[key]
				unions[pair] = both
			}
		}
		ranges = append(ranges, Range{Lower: s.Lower, Clock: both, Level: InRange})
	}
	return ranges
}

// fewReplicas is the length up to which a clock is quicker to work on again than to look up in a cache.
const fewReplicas = 8

// Fold returns the same knowledge with equal neighbouring ranges joined, and without the change
// unit overrides that only repeat their item's clock.
func (k *Knowledge) Fold() *Knowledge {
	folded := &Knowledge{Formats: k.Formats, Replicas: k.Replicas}
	for _, r := range k.Ranges {
		if n := len(folded.Ranges); n == 0 || !equalClocks(folded.Ranges[n-1].Clock, r.Clock) {
			folded.Ranges = append(folded.Ranges, Range{r.Lower, r.Clock, InRange})
		}
	}
	for _, c := range k.Columns {
		folded.AddColumn(c.ChangeUnit, k.ofUnit(c.ChangeUnit).Fold().Ranges)
	}
	for _, u := range k.Units {
		_, inColumn := k.column(u.ChangeUnit)
		if !inColumn && !equalClocks(u.Clock, folded.Ranges[folded.rangeOf(u.Item)].Clock) {
			folded.Units = append(folded.Units, u)
		}
	}
	slices.SortFunc(folded.Units, compareUnits)
	return folded
}

// Project returns what k knows of the items in spans, and nothing of any other. The spans are
// sorted and do not overlap.
func (k *Knowledge) Project(spans []Span) *Knowledge {
	inside := Clock{{}} // any clock but nil marks the spans in the mask
	mask := Uniform(k.Formats, nil, nil)
	for _, s := range spans {
		mask.extend(Range{Lower: s.Lower, Clock: inside})
		if s.Upper != nil {
			mask.extend(Range{Lower: *s.Upper})
		}
	}
	projected := &Knowledge{Formats: k.Formats, Replicas: k.Replicas}
	for s := range segments(k, mask) {
		if s.b == nil {
			s.a = nil
		}
		projected.Ranges = append(projected.Ranges, Range{s.Lower, s.a, InRange})
	}
	for _, u := range k.Units {
		if mask.Ranges[mask.rangeOf(u.Item)].Clock != nil {
			projected.Units = append(projected.Units, u)
		}
	}
	for _, c := range k.Columns {
		ranges := k.rangesFor(c.ChangeUnit).Project(spans).Ranges
		projected.Columns = append(projected.Columns, Column{ChangeUnit: c.ChangeUnit, Ranges: ranges})
	}
	return projected.Fold()
}

// extend appends a range, in place of the last one if that would be left empty.
func (k *Knowledge) extend(r Range) {
	if last := len(k.Ranges) - 1; k.Ranges[last].Lower == r.Lower {
		k.Ranges = k.Ranges[:last]
	}
	k.Ranges = append(k.Ranges, r)
}
