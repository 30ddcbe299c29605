// Package knowledge is what Microsoft Sync Framework knowledge means, whether it is serialized in
// binary (MS-FSVCA) or in XML (MS-XSSK): for each item, the highest tick seen from each replica.
//
// Packages fsvca and xssk decode a [Knowledge]. [Compare] says what one lacks of another, [Merge] gives
// their union, and [Knowledge.Covers] says whether one change is known.
//
// Replicas are always matched by ID, never by key. Every operation costs n log n in the ranges and
// overrides, and leaves its operands unchanged.
package knowledge

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"sort"
)

// Level says which part of a serialized knowledge gives an item its clock.
type Level string

// The levels: those of MS-XSSK 1.3, most specific first, and then those of binary knowledge.
const (
	ChangeUnitOverride Level = "change_unit_override"
	ItemOverride       Level = "item_override"
	RangeOverride      Level = "range_override"
	Scope              Level = "scope"
	InRange            Level = "range"
	NoRange            Level = "none" // the item is below every range
)

// Knowledge gives every item, and every change unit of it, a clock.
type Knowledge struct {
	Formats Formats
	// Replicas are in the order of their keys. They include all that any clock lists.
	Replicas []ID
	// Ranges are sorted, start at the lowest item ID, and each reach up to the next.
	Ranges []Range
	// Units are sorted by item, then by change unit. Each replaces its item's clock.
	Units []Unit
	// Columns are sorted by change unit. Only XML of 2009/04 can hold them.
	Columns []Column
}

// A Range gives a clock to the items from Lower up to the next range.
type Range struct {
	Lower ID
	Clock Clock
	Level Level
}

// A Unit gives a clock to one change unit of one item.
type Unit struct {
	Item, ChangeUnit ID
	Clock            Clock
}

func compareUnits(a, b Unit) int {
	return cmp.Or(cmp.Compare(a.Item, b.Item), cmp.Compare(a.ChangeUnit, b.ChangeUnit))
}

// A Span is the items from Lower up to, but without, Upper. A nil Upper has no end.
type Span struct {
	Lower ID  `json:"lower_bound"`
	Upper *ID `json:"upper_bound"`
}

func (s Span) endsAfter(item ID) bool { return s.Upper == nil || item < *s.Upper }

// Uniform returns the knowledge that gives all items one clock.
func Uniform(formats Formats, replicas []ID, clock Clock) *Knowledge {
	return &Knowledge{Formats: formats, Replicas: replicas, Ranges: []Range{{formats.Item.Lowest(), clock, InRange}}}
}

// Keys returns the key of each replica.
func (k *Knowledge) Keys() map[ID]uint32 {
	keys := make(map[ID]uint32, len(k.Replicas))
	for key, id := range k.Replicas {
		keys[id] = uint32(key)
	}
	return keys
}

// rangeOf returns the index of the range that holds an item.
func (k *Knowledge) rangeOf(item ID) int {
	return max(sort.Search(len(k.Ranges), func(i int) bool { return k.Ranges[i].Lower > item })-1, 0)
}

func (k *Knowledge) span(i int) Span {
	if i+1 == len(k.Ranges) {
		return Span{Lower: k.Ranges[i].Lower}
	}
	return Span{k.Ranges[i].Lower, &k.Ranges[i+1].Lower}
}

// unitClock returns the clock of one change unit of an item, and whether an override gives it.
func (k *Knowledge) unitClock(item, changeUnit ID) (Clock, bool) {
	if i, found := slices.BinarySearchFunc(k.Units, Unit{Item: item, ChangeUnit: changeUnit}, compareUnits); found {
		return k.Units[i].Clock, true
	}
	k = k.rangesFor(changeUnit)
	return k.Ranges[k.rangeOf(item)].Clock, false
}

// HasUnits reports whether any change unit of an item has a clock of its own.
func (k *Knowledge) HasUnits(item ID) bool {
	_, found := slices.BinarySearchFunc(k.Units, item, func(u Unit, item ID) int { return cmp.Compare(u.Item, item) })
	return found || len(k.Columns) > 0
}

// A Verdict says whether a knowledge covers a version, and why.
type Verdict struct {
	Covered bool `json:"covered"`
	// KnownTick is nil if the deciding clock does not list the replica.
	KnownTick *uint64 `json:"known_tick"`
	DecidedBy Level   `json:"decided_by"`
	// Span is the run of items around this one that the same clock decides.
	Span
}

// Covers looks up a version of an item (MS-XSSK 1.3, MS-FSVCA 2.13). An empty changeUnit asks about
// the item's own clock.
func (k *Knowledge) Covers(item, changeUnit ID, version Version) Verdict {
	deciding := k.rangesFor(changeUnit)
	i := deciding.rangeOf(item)
	verdict := Verdict{DecidedBy: deciding.Ranges[i].Level, Span: deciding.span(i)}
	clock, own := k.unitClock(item, changeUnit)
	if own {
		verdict = Verdict{DecidedBy: ChangeUnitOverride, Span: Span{item, k.Formats.Item.Next(item)}}
	}
	if tick, listed := clock.Tick(version.Replica); listed {
		verdict.Covered, verdict.KnownTick = tick >= version.Tick, &tick
	}
	return verdict
}

// commonFormats returns the formats in which a and b can be compared. The format of change units
// matters only to a knowledge that has some.
func commonFormats(a, b *Knowledge) (Formats, error) {
	incompatible := func(kind string, x, y IDFormat) (Formats, error) {
		return Formats{}, fmt.Errorf("incompatible ID formats: %s IDs are %s in one knowledge and %s in the other",
			kind, x, y)
	}
	switch x, y := a.Formats, b.Formats; {
	case x.Replica != y.Replica:
		return incompatible("replica", x.Replica, y.Replica)
	case x.Item != y.Item:
		return incompatible("item", x.Item, y.Item)
	case !b.usesChangeUnits():
		return x, nil
	case a.usesChangeUnits() && x.ChangeUnit != y.ChangeUnit:
		return incompatible("change unit", x.ChangeUnit, y.ChangeUnit)
	default:
		return y, nil
	}
}

func (k *Knowledge) usesChangeUnits() bool { return len(k.Units) > 0 || len(k.Columns) > 0 }

// A segment is a run of items in which neither of two knowledges changes its clock.
type segment struct {
	Span
	a, b Clock
}

// segments lists the segments of a and b, in order.
func segments(a, b *Knowledge) iter.Seq[segment] {
	return func(yield func(segment) bool) {
		for i, j, lower := 0, 0, a.Ranges[0].Lower; ; {
			endA, endB := a.span(i).Upper, b.span(j).Upper
			s := segment{Span{lower, endA}, a.Ranges[i].Clock, b.Ranges[j].Clock}
			if endA == nil || endB != nil && *endB < *endA {
				s.Upper = endB
			}
			if !yield(s) || s.Upper == nil {
				return
			}
			lower = *s.Upper
			if endA != nil && *endA == lower {
				i++
			}
			if endB != nil && *endB == lower {
				j++
			}
		}
	}
}

// allUnits lists the change units that have a clock of their own in either knowledge.
func allUnits(a, b *Knowledge) []Unit {
	units := slices.Concat(a.Units, b.Units)
	slices.SortFunc(units, compareUnits)
	return slices.CompactFunc(units, func(x, y Unit) bool { return compareUnits(x, y) == 0 })
}
