package xssk

import (
	"slices"

	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
)

var (
	ruleFragmentOrder = wire.NewRule("xssk.range-order", wire.Error, "2009/04 XML",
		"A range's lower bound is not above the one before.")
	ruleFragmentTwice = wire.NewRule("xssk.duplicate-fragment", wire.Error, "2009/04 XML",
		"Two fragments answer for the same change unit, or both for all the others.")
	ruleMarkers = wire.NewRule("xssk.markers", wire.Error, "2009/04 XML",
		"The knowledge has markers other than the plain ones, whose meaning is not published.")
)

// A Fragment is a coreFragment of the 2009/04 form.
type Fragment struct {
	// ChangeUnits are those that its ranges apply to. With none, they apply to all that no other fragment lists.
	ChangeUnits []knowledge.ID `json:"change_unit_ids"`
	Ranges      []Range        `json:"ranges"`

	offset int64
}

// A Range gives a clock vector to the items from its lower bound up to the next range's.
type Range struct {
	LowerBound  knowledge.ID        `json:"lower_bound"`
	ClockVector []knowledge.Element `json:"clock_vector"`
}

func (b *builder) enterFragmentPart(kind *elementType, t tag) {
	d := b.doc
	switch kind {
	case coreFragment:
		d.Fragments = append(d.Fragments, Fragment{offset: t.start})
	case column:
		f := &d.Fragments[len(d.Fragments)-1]
		f.ChangeUnits = append(f.ChangeUnits, b.id(t, 0, d.Formats.ChangeUnit))
	case fragmentRange:
		f := &d.Fragments[len(d.Fragments)-1]
		lower := b.id(t, 0, d.Formats.Item)
		if n := len(f.Ranges); n > 0 && lower != "" && lower <= f.Ranges[n-1].LowerBound {
			b.reportAt(ruleFragmentOrder, t, "itemId", "the lower bound %s is not above the one before, %s", lower,
				f.Ranges[n-1].LowerBound)
		}
		f.Ranges = append(f.Ranges, Range{LowerBound: lower})
		b.vector = &f.Ranges[len(f.Ranges)-1].ClockVector
	case markers:
		if all, ok := b.boolean(t, 0); ok && !all {
			b.Report(ruleMarkers, t.start, 0, "isAllChangeUnitsRequired is false, and what that means is not published")
		}
	}
}

func (b *builder) checkFragments() {
	answered := map[knowledge.ID]bool{}
	for _, f := range b.doc.Fragments {
		units := []knowledge.ID{""} // stands for all the others
		if f.ChangeUnits != nil {
			isFaulty := func(unit knowledge.ID) bool { return unit == "" }
			units = slices.DeleteFunc(slices.Clone(f.ChangeUnits), isFaulty)
		}
		for _, unit := range units {
			if answered[unit] {
				b.Report(ruleFragmentTwice, f.offset, 0, "an earlier fragment answers for the same change units")
			}
			answered[unit] = true
		}
	}
}

func (d *Document) fragmentModel(replicas []knowledge.ID) *knowledge.Knowledge {
	k := &knowledge.Knowledge{Formats: d.Formats, Replicas: replicas, Ranges: Fragment{}.model(d.Formats.Item)}
	for _, f := range d.Fragments {
		if f.ChangeUnits == nil {
			k.Ranges = f.model(d.Formats.Item)
		}
	}
	for _, f := range d.Fragments {
		ranges := f.model(d.Formats.Item)
		for _, unit := range f.ChangeUnits {
			k.AddColumn(unit, ranges)
		}
	}
	return k
}

func (f Fragment) model(items knowledge.IDFormat) (ranges []knowledge.Range) {
	if len(f.Ranges) == 0 || f.Ranges[0].LowerBound != items.Lowest() {
		ranges = append(ranges, knowledge.Range{Lower: items.Lowest(), Level: knowledge.NoRange})
	}
	for _, r := range f.Ranges {
		clock := knowledge.ClockOf(r.ClockVector)
		ranges = append(ranges, knowledge.Range{Lower: r.LowerBound, Clock: clock, Level: knowledge.InRange})
	}
	return ranges
}
