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
	k := &Knowledge{Formats: formats, Ranges: []Range{{formats.Item.Lowest(), scope, Scope}}}
	k = k.overlay(RangeOverride, ranges).overlay(ItemOverride, items)
	slices.SortFunc(units, compareUnits)
	k.Replicas, k.Units = replicas, units
	return k
}

// overlay returns the ranges of k, with overrides of one level laid over them. It sorts the overrides.
func (k *Knowledge) overlay(level Level, overrides []Override) *Knowledge {
	slices.SortFunc(overrides, func(a, b Override) int { return cmp.Compare(a.First, b.First) })
	laid := &Knowledge{Formats: k.Formats, Ranges: []Range{k.Ranges[0]}}
	below := 0 // the last range of k that has been reached
	for _, o := range overrides {
		laid.Ranges = append(laid.Ranges, k.Ranges[below+1:max(k.rangeOf(o.First), below)+1]...)
		laid.extend(Range{o.First, o.Clock, level})
		next := k.Formats.Item.Next(o.Last)
		if next == nil {
			return laid
		}
		below = k.rangeOf(*next)
		laid.extend(Range{*next, k.Ranges[below].Clock, k.Ranges[below].Level})
	}
	laid.Ranges = append(laid.Ranges, k.Ranges[below+1:]...)
	return laid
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
