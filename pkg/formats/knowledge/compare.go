package knowledge

import "math"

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
	// ChangeUnit is set if the difference holds for that change unit of one item only. Otherwise it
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
	formats, err := commonFormats(a, b)
	if err != nil {
		return Comparison{}, err
	}
	c := comparer{Comparison: Comparison{Relation: Equal}, newest: map[ID]int{}}
	units := allUnits(a, b)
	for s := range segments(a, b) {
		// An item with change units of its own splits its segment.
		rest := &s.Lower
		for len(units) > 0 && (s.Upper == nil || units[0].Item < *s.Upper) {
			item := Span{units[0].Item, formats.Item.Next(units[0].Item)}
			c.add(Difference{Span: Span{*rest, &item.Lower}}, s.a, s.b)
			var own []ID
			for ; len(units) > 0 && units[0].Item == item.Lower; units = units[1:] {
				own = append(own, units[0].ChangeUnit)
			}
			if float64(len(own)) < formats.ChangeUnit.count() {
				c.add(Difference{Span: item, ExceptChangeUnits: own}, s.a, s.b)
			}
			for _, unit := range own {
				inA, _ := a.unitClock(item.Lower, unit)
				inB, _ := b.unitClock(item.Lower, unit)
				c.add(Difference{Span: item, ChangeUnit: &unit}, inA, inB)
			}
			rest = item.Upper
		}
		if rest != nil {
			c.add(Difference{Span: Span{*rest, s.Upper}}, s.a, s.b)
		}
	}
	return c.Comparison, nil
}

// count returns how many IDs there are, exactly enough for any number that fits in memory.
func (f IDFormat) count() float64 {
	longest := math.Pow(256, float64(f.longest()))
	if f.Variable {
		return (longest*256 - 256) / 255
	}
	return longest
}

type comparer struct {
	Comparison
	newest map[ID]int // for each replica, its last difference that holds for whole items
}

// add records where two clocks differ, in the place that d gives.
func (c *comparer) add(d Difference, a, b Clock) {
	if d.Upper != nil && *d.Upper == d.Lower {
		return
	}
	whole := d.ChangeUnit == nil && d.ExceptChangeUnits == nil
	for p := range pairs(a, b) {
		if p.a == p.b {
			continue
		}
		d.Replica, d.TickA, d.TickB = p.replica, p.a, p.b
		d.FirstTick, d.LastTick = min(p.a, p.b)+1, max(p.a, p.b)
		relation := Ahead
		if d.Lacking = "b"; p.a < p.b {
			d.Lacking, relation = "a", Behind
		}
		if c.Relation != Equal && c.Relation != relation {
			relation = Concurrent
		}
		c.Relation = relation

		if i, seen := c.newest[p.replica]; seen && whole {
			if last := &c.Differences[i]; *last.Upper == d.Lower && last.TickA == p.a && last.TickB == p.b {
				last.Upper = d.Upper
				continue
			}
		}
		if whole {
			c.newest[p.replica] = len(c.Differences)
		}
		c.Differences = append(c.Differences, d)
	}
}
