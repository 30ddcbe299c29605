package knowledge

import (
	"cmp"
	"math"
	"slices"
)

// A Column holds the ranges of one change unit. For that change unit, they replace the ranges of the items.
type Column struct {
	ChangeUnit ID
	Ranges     []Range
}

func (k *Knowledge) column(changeUnit ID) (index int, found bool) {
	return slices.BinarySearchFunc(k.Columns, changeUnit, func(c Column, id ID) int { return cmp.Compare(c.ChangeUnit, id) })
}

// rangesFor returns the knowledge whose ranges apply to a change unit: that of its column, or else k.
func (k *Knowledge) rangesFor(changeUnit ID) *Knowledge {
	if i, found := k.column(changeUnit); found {
		return &Knowledge{Formats: k.Formats, Ranges: k.Columns[i].Ranges}
	}
	return k
}

// ofUnit returns what k knows of one change unit, as a knowledge of whole items.
func (k *Knowledge) ofUnit(changeUnit ID) *Knowledge {
	var own []Override
	for _, u := range k.Units {
		if u.ChangeUnit == changeUnit {
			own = append(own, Override{First: u.Item, Last: u.Item, Clock: u.Clock})
		}
	}
	return k.rangesFor(changeUnit).overlay(ItemOverride, own)
}

// allColumns lists the change units that have a column in either knowledge.
func allColumns(a, b *Knowledge) (units []ID) {
	for _, c := range slices.Concat(a.Columns, b.Columns) {
		units = append(units, c.ChangeUnit)
	}
	slices.Sort(units)
	return slices.Compact(units)
}

// AddColumn gives a change unit its own ranges. Where they differ from the items' for only a few
// items, they become change unit overrides, which more serializations can hold.
func (k *Knowledge) AddColumn(changeUnit ID, ranges []Range) {
	const longestRun = 256
	mostUnits := 4*len(ranges) + longestRun // bounds the memory that a small input can claim
	var units []Unit
	for s := range segments(k, &Knowledge{Ranges: ranges}) {
		item := &s.Lower
		for run := 0; !equalClocks(s.a, s.b) && item != nil && s.endsAfter(*item); run++ {
			if run == longestRun || len(units) > mostUnits {
				k.Columns = append(k.Columns, Column{ChangeUnit: changeUnit, Ranges: ranges})
				slices.SortFunc(k.Columns, func(a, b Column) int { return cmp.Compare(a.ChangeUnit, b.ChangeUnit) })
				return
			}
			units = append(units, Unit{Item: *item, ChangeUnit: changeUnit, Clock: s.b})
			item = k.Formats.Item.Next(*item)
		}
	}
	k.Units = append(k.Units, units...)
	slices.SortFunc(k.Units, compareUnits)
}

// Ticks returns the lowest and the highest tick that k knows of a replica among the items of a span.
// An empty changeUnit stands for all of them.
func (k *Knowledge) Ticks(replica ID, span Span, changeUnit ID) (lowest, highest uint64) {
	lowest = math.MaxUint64
	see := func(clock Clock) {
		tick, _ := clock.Tick(replica)
		lowest, highest = min(lowest, tick), max(highest, tick)
	}
	seeRanges := func(of *Knowledge) {
		for _, r := range of.Ranges[of.rangeOf(span.Lower):] {
			if !span.endsAfter(r.Lower) {
				break
			}
			see(r.Clock)
		}
	}
	if changeUnit != "" {
		k = k.ofUnit(changeUnit)
	}
	seeRanges(k)
	for _, c := range k.Columns {
		seeRanges(k.rangesFor(c.ChangeUnit))
	}
	first, _ := slices.BinarySearchFunc(k.Units, Unit{Item: span.Lower}, compareUnits)
	for _, u := range k.Units[first:] {
		if !span.endsAfter(u.Item) {
			break
		}
		see(u.Clock)
	}
	return lowest, highest
}

// Everything returns the span of all items.
func (k *Knowledge) Everything() Span { return Span{Lower: k.Formats.Item.Lowest()} }
