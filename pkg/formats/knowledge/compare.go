package knowledge

import (
	"iter"
	"math"
	"slices"
)

// Relation says how one knowledge stands to another.
type Relation string

// The relations of A to B.
const (
	Equal      Relation = "equal"
	Ahead      Relation = "ahead"  // A knows all that B does, and more
	Behind     Relation = "behind" // B knows all that A does, and more
	Concurrent Relation = "concurrent"
)

// Contains reports whether A knows all that B does.
func (r Relation) Contains() bool { return r == Equal || r == Ahead }

// A Difference is a run of one replica's ticks that one side lacks for a span of items.
type Difference struct {
	Replica ID `json:"replica"`
	Span
	// ChangeUnit is set if the difference holds for that change unit only. Otherwise it
	// holds for all change units but those in ExceptChangeUnits.
	ChangeUnit        *ID    `json:"change_unit"`
	ExceptChangeUnits []ID   `json:"except_change_units"`
	TickA             uint64 `json:"a_tick"`
	TickB             uint64 `json:"b_tick"`
	// Lacking is "a" or "b": the side that lacks the ticks from FirstTick to LastTick.
	Lacking   string `json:"lacking"`
	FirstTick uint64 `json:"first_tick"`
	LastTick  uint64 `json:"last_tick"`
}

// A Comparison is how two knowledges relate, and exactly where they differ.
type Comparison struct {
	Relation    Relation     `json:"relation"`
	Differences []Difference `json:"differences"`
}

// Compare compares a with b over all items and change units. Ticks start at 1, so a replica listed
// with tick 0 is the same as one not listed.
func Compare(a, b *Knowledge) (Comparison, error) {
	relation, differences, err := Differences(a, b)
	if err != nil {
		return Comparison{}, err
	}
	return Comparison{Relation: relation, Differences: slices.Collect(differences)}, nil
}

// Differences is [Compare] with the differences as an iterator, for when they are not needed or too many to hold.
func Differences(a, b *Knowledge) (Relation, iter.Seq[Difference], error) {
	formats, err := commonFormats(a, b)
	if err != nil {
		return "", nil, err
	}
	c := &comparer{formats: formats, columns: allColumns(a, b)}
	c.addItems(a, b)
	for _, unit := range c.columns {
		for s := range segments(a.ofUnit(unit), b.ofUnit(unit)) {
			c.add(place{segment: s, changeUnit: &unit})
		}
	}
	return c.relation(), c.differences, nil
}

// A place is a segment whose two clocks differ: for one change unit, or for all but some.
type place struct {
	segment
	changeUnit *ID
	except     []ID
}

type comparer struct {
	formats Formats
	columns []ID
	places  []place
}

// add keeps a place unless it covers nothing, or its clocks are equal.
func (c *comparer) add(p place) {
	exceptsAll := p.except != nil && float64(len(p.except)) >= c.formats.ChangeUnit.count()
	isEmpty := p.Upper != nil && *p.Upper == p.Lower || exceptsAll
	if !isEmpty && !equalClocks(p.a, p.b) {
		c.places = append(c.places, p)
	}
}

// addItems adds the places of all change units that have no column.
func (c *comparer) addItems(a, b *Knowledge) {
	units := slices.DeleteFunc(allUnits(a, b), func(u Unit) bool { return slices.Contains(c.columns, u.ChangeUnit) })
	for s := range segments(a, b) {
		part := func(span Span) segment { return segment{Span: span, a: s.a, b: s.b} }
		// An item with change units of its own splits its segment.
		rest := &s.Lower
		for len(units) > 0 && s.endsAfter(units[0].Item) {
			item := Span{Lower: units[0].Item, Upper: c.formats.Item.Next(units[0].Item)}
			c.add(place{segment: part(Span{Lower: *rest, Upper: &item.Lower}), except: c.columns})
			var own []ID
			for ; len(units) > 0 && units[0].Item == item.Lower; units = units[1:] {
				own = append(own, units[0].ChangeUnit)
			}
			c.add(place{segment: part(item), except: slices.Concat(own, c.columns)})
			for _, unit := range own {
				inA, _ := a.unitClock(item.Lower, unit)
				inB, _ := b.unitClock(item.Lower, unit)
				c.add(place{segment: segment{Span: item, a: inA, b: inB}, changeUnit: &unit})
			}
			rest = item.Upper
		}
		if rest != nil {
			c.add(place{segment: part(Span{Lower: *rest, Upper: s.Upper}), except: c.columns})
		}
	}
}

func (c *comparer) relation() Relation {
	var aLacks, bLacks bool
	seen := map[[2]ClockID]bool{} // the pairs of long clocks that have been compared
	for _, at := range c.places {
		if len(at.a)+len(at.b) > fewReplicas {
			pair := [2]ClockID{at.a.ID(), at.b.ID()}
			if seen[pair] {
				continue
			}
			seen[pair] = true
		}
		for p := range pairs(at.a, at.b) {
			aLacks = aLacks || p.a < p.b
			bLacks = bLacks || p.b < p.a
		}
	}
	switch {
	case aLacks && bLacks:
		return Concurrent
	case aLacks:
		return Behind
	case bLacks:
		return Ahead
	default:
		return Equal
	}
}

// differences yields the differences. Neighbouring places in which a replica has the same ticks make one.
func (c *comparer) differences(yield func(Difference) bool) {
	listedTo := map[ID]int{} // for each replica, the first place that no difference covers yet
	for i, at := range c.places {
		for p := range pairs(at.a, at.b) {
			if p.a == p.b || i < listedTo[p.replica] {
				continue
			}
			end := i + 1
			for end < len(c.places) && c.continues(end, p) {
				end++
			}
			if end > i+1 {
				listedTo[p.replica] = end
			}
			d := Difference{
				Replica:           p.replica,
				Span:              Span{Lower: at.Lower, Upper: c.places[end-1].Upper},
				ChangeUnit:        at.changeUnit,
				ExceptChangeUnits: at.except,
				TickA:             p.a,
				TickB:             p.b,
				Lacking:           "b",
				FirstTick:         min(p.a, p.b) + 1,
				LastTick:          max(p.a, p.b),
			}
			if p.a < p.b {
				d.Lacking = "a"
			}
			if !yield(d) {
				return
			}
		}
	}
}

// continues reports whether the i-th place goes on from the one before, with the same ticks of a replica.
func (c *comparer) continues(i int, p tickPair) bool {
	before, at := &c.places[i-1], &c.places[i]
	isWhole := func(p *place) bool { return p.changeUnit == nil && len(p.except) == len(c.columns) }
	if !isWhole(before) || !isWhole(at) || before.Upper == nil || *before.Upper != at.Lower {
		return false
	}
	has := func(clock, earlier Clock, tick uint64) bool {
		if clock.ID() == earlier.ID() { // spares the search
			return true
		}
		own, _ := clock.Tick(p.replica)
		return own == tick
	}
	return has(at.a, before.a, p.a) && has(at.b, before.b, p.b)
}

// count returns how many IDs have this format. It is exact for as many as could fit in memory.
func (f IDFormat) count() float64 {
	longest := math.Pow(256, float64(f.longest()))
	if f.Variable {
		return (longest*256 - 256) / 255 // 256 + 256² + ... + longest
	}
	return longest
}
