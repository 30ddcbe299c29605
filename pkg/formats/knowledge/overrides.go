package knowledge

import (
	"cmp"
	"iter"
	"slices"
)

// An Override gives a clock to the items from First to Last, both included.
type Override struct {
	First, Last ID
	Clock       Clock
}

// FromOverrides flattens the four levels of MS-XSSK 1.3. No two ranges overlap, and no item or
// change unit is given twice. It sorts its arguments.
func FromOverrides(formats Formats, replicas []ID, scope Clock, ranges, items []Override, units []Unit) *Knowledge {
	below := layer(formats.Item, Range{Clock: scope, Level: Scope}, RangeOverride, ranges)
	slices.SortFunc(units, compareUnits)
	return &Knowledge{Formats: formats, Replicas: replicas, Ranges: overlay(formats.Item, below, items), Units: units}
}

// layer turns overrides into ranges of the given level. The gaps between them get the clock and level of base.
func layer(format IDFormat, base Range, level Level, overrides []Override) *Knowledge {
	slices.SortFunc(overrides, func(a, b Override) int { return cmp.Compare(a.First, b.First) })
	k := &Knowledge{Ranges: []Range{{format.Lowest(), base.Clock, base.Level}}}
	for _, o := range overrides {
		k.extend(Range{o.First, o.Clock, level})
		if next := format.Next(o.Last); next != nil {
			k.extend(Range{*next, base.Clock, base.Level})
		}
	}
	return k
}

// overlay returns the ranges of below, with item overrides laid over them.
func overlay(format IDFormat, below *Knowledge, items []Override) (ranges []Range) {
	above := layer(format, Range{}, ItemOverride, items)
	for s := range segments(below, above) {
		r := above.Ranges[above.rangeOf(s.Lower)]
		if r.Level != ItemOverride {
			r = below.Ranges[below.rangeOf(s.Lower)]
		}
		ranges = append(ranges, Range{s.Lower, r.Clock, r.Level})
	}
	return ranges
}

// Overrides returns the ranges as a scope clock and the overrides that differ from it. The scope is
// the last range's clock, so that no override needs the highest ID.
func (k *Knowledge) Overrides() (scope Clock, overrides iter.Seq[Override]) {
	last := len(k.Ranges) - 1
	scope = k.Ranges[last].Clock
	return scope, func(yield func(Override) bool) {
		for i, r := range k.Ranges[:last] {
			if !slices.Equal(r.Clock, scope) &&
				!yield(Override{r.Lower, k.Formats.Item.previous(k.Ranges[i+1].Lower), r.Clock}) {
				return
			}
		}
	}
}
