package knowledge_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/knowledge"
)

// drawWithColumn gives change unit "a" ranges of its own, and returns a naive look-up of the whole.
func (w *world) drawWithColumn() (*knowledge.Knowledge, func(point) uint64) {
	n, k := w.draw(true)
	ofColumn, column := w.draw(false)
	ofColumn.units = n.units
	k.Columns = []knowledge.Column{{ChangeUnit: "a", Ranges: column.Ranges}}
	return k, func(p point) uint64 {
		if p.unit == "a" {
			return ofColumn.tick(p)
		}
		return n.tick(p)
	}
}

func (w *world) span() knowledge.Span {
	first := w.IntN(len(w.bounds))
	if end := first + 1 + w.IntN(4); end < len(w.bounds) {
		return knowledge.Span{Lower: w.bounds[first], Upper: &w.bounds[end]}
	}
	return knowledge.Span{Lower: w.bounds[first]}
}

func holds(s knowledge.Span, item knowledge.ID) bool {
	return s.Lower <= item && (s.Upper == nil || item < *s.Upper)
}

func TestColumnsAreMergedProjectedAndComparedAsANaiveLookUpHasThem(t *testing.T) {
	for seed := range uint64(60) {
		w := newWorld(seed)
		a, tickA := w.drawWithColumn()
		b, tickB := w.drawWithColumn()
		w.expect(t, "the knowledge", a, tickA)
		w.expect(t, "the union", Must(knowledge.Merge(a, b)), func(p point) uint64 { return max(tickA(p), tickB(p)) })
		span := w.span()
		w.expect(t, "the projection", a.Project([]knowledge.Span{span}), func(p point) uint64 {
			if holds(span, p.item) {
				return tickA(p)
			}
			return 0
		})
		differences := Must(knowledge.Compare(a, b)).Differences
		for _, p := range w.points {
			var got, want [][2]uint64
			if tickA(p) != tickB(p) {
				want = append(want, [2]uint64{tickA(p), tickB(p)})
			}
			for _, d := range differences {
				isOfUnit := (d.ChangeUnit == nil || *d.ChangeUnit == p.unit) && !slices.Contains(d.ExceptChangeUnits, p.unit)
				if d.Replica == p.replica && holds(d.Span, p.item) && isOfUnit {
					got = append(got, [2]uint64{d.TickA, d.TickB})
				}
			}
			if !slices.Equal(got, want) {
				t.Fatalf("seed %d, at %v: got %v, want %v", seed, p, got, want)
			}
		}
	}
}

func TestTicksAreTheLowestAndHighestOfANaiveLookUp(t *testing.T) {
	for seed := range uint64(100) {
		w := newWorld(seed)
		for _, unit := range []knowledge.ID{"", "a", "b"} {
			n, k := w.draw(true)
			tick := n.tick
			if unit != "" { // for all change units, a column's ranges count even where an override hides them
				k, tick = w.drawWithColumn()
			}
			span, lowest, highest := w.span(), uint64(math.MaxUint64), uint64(0)
			for _, p := range w.points {
				if p.replica == "r1" && holds(span, p.item) && (unit == "" || unit == p.unit) {
					lowest, highest = min(lowest, tick(p)), max(highest, tick(p))
				}
			}
			if low, high := k.Ticks("r1", span, unit); low != lowest || high != highest {
				t.Fatalf("seed %d, change unit %q: got %d to %d, want %d to %d", seed, unit, low, high, lowest, highest)
			}
		}
	}
}

var narrowFormats = knowledge.Formats{Replica: fixed(1), Item: fixed(2), ChangeUnit: variable(3)}

func itemID(n int) knowledge.ID { return knowledge.ID([]byte{byte(n >> 8), byte(n)}) }

// from gives the items from a number on a tick of each of the replicas a, b and so on.
func from(item int, ticks ...uint64) knowledge.Range {
	r := knowledge.Range{Lower: itemID(item)}
	for i, tick := range ticks {
		r.Clock = append(r.Clock, knowledge.Version{Replica: knowledge.ID(rune('a' + i)), Tick: tick})
	}
	return r
}

func ofRanges(ranges ...knowledge.Range) *knowledge.Knowledge {
	return &knowledge.Knowledge{Formats: narrowFormats, Ranges: ranges}
}

func TestAColumnThatDiffersInAtMost256ItemsBecomesOverrides(t *testing.T) {
	for items, want := range map[int][2]int{0: {0, 0}, 256: {256, 0}, 257: {0, 1}} {
		k := ofRanges(from(0, 1))
		column := []knowledge.Range{from(0, 1)}
		if items > 0 {
			column = append(column, from(10, 7), from(10+items, 1))
		}
		k.AddColumn("u", column)
		if got := [2]int{len(k.Units), len(k.Columns)}; got != want || k.HasUnits(itemID(10)) != (items > 0) {
			t.Errorf("%d items: got %v overrides and columns, want %v", items, got, want)
		}
		if _, highest := k.Ticks("a", k.Everything(), ""); (highest == 7) != (items > 0) || k.HasUnits(itemID(9)) != (items > 256) {
			t.Errorf("%d items: the highest tick is %d", items, highest)
		}
	}
}

func TestNeighboursWithTheSameTicksOfAReplicaAreOneDifference(t *testing.T) {
	a := ofRanges(from(0, 5, 1), from(1, 5, 2), from(2, 2, 0), from(3, 5, 0), from(4, 1, 0))
	_, differences, _ := knowledge.Differences(a, ofRanges(from(0, 2)))
	var got []string
	for d := range differences {
		ticks := fmt.Sprintf("%s%d-%d", string(d.Replica), d.FirstTick, d.LastTick)
		got = append(got, fmt.Sprintf("%s lacks %s in %v-%v", d.Lacking, ticks, d.Lower, d.Upper))
	}
	want := []string{
		"b lacks a3-5 in 0000-0002", "b lacks b1-1 in 0000-0001", "b lacks b1-2 in 0001-0002", "b lacks a3-5 in 0003-0004",
		"a lacks a2-2 in 0004-<nil>",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %s", strings.Join(got, "\n"))
	}
}

func TestListsStopWhenTheirCallerDoes(t *testing.T) {
	k := ofRanges(from(0, 5, 1), from(2, 6, 2), from(4))
	_, differences, _ := knowledge.Differences(k, ofRanges(from(0)))
	_, overrides := k.Overrides()
	calls := 0
	differences(func(knowledge.Difference) bool { calls++; return false })
	overrides(func(knowledge.Override) bool { calls++; return false })
	if calls != 2 {
		t.Errorf("got %d calls", calls)
	}
}

func TestLongClocksThatRangesShareAreComparedAndMergedLikeShortOnes(t *testing.T) {
	shared, other := from(0, 2, 2, 2, 2, 2, 2, 2, 2, 2), from(2, 2, 2, 2, 2, 2, 2, 2, 2, 1)
	a := ofRanges(shared, knowledge.Range{Lower: itemID(1), Clock: shared.Clock}, other)
	b := ofRanges(from(0, 1, 2, 2, 2, 2, 2, 2, 2, 2))
	if got := Must(knowledge.Compare(a, b)).Relation; got != knowledge.Concurrent {
		t.Errorf("got %s", got)
	}
	if got := Must(knowledge.Merge(a, b)).Ranges; len(got) != 1 || !slices.Equal(got[0].Clock, shared.Clock) {
		t.Errorf("got %v", got)
	}
}

// Variable IDs of up to two bytes are 256 short ones and 65,536 long ones.
func TestAnItemsOwnClockCountsUntilEveryChangeUnitIsOverridden(t *testing.T) {
	k, nothing := ofRanges(from(0), from(1, 1), from(2)), ofRanges(from(0))
	k.Formats.ChangeUnit = variable(4)
	for unit := range 1 << 16 {
		if unit%256 == 0 {
			k.Units = append(k.Units, knowledge.Unit{Item: itemID(1), ChangeUnit: itemID(unit)[:1]})
		}
		k.Units = append(k.Units, knowledge.Unit{Item: itemID(1), ChangeUnit: itemID(unit)})
	}
	for _, want := range []knowledge.Relation{knowledge.Equal, knowledge.Ahead} {
		if got := Must(knowledge.Compare(k, nothing)).Relation; got != want {
			t.Errorf("%d change units: got %s", len(k.Units), got)
		}
		k.Units = k.Units[1:]
	}
}

func TestOneContainsAnotherUnlessItLacksATick(t *testing.T) {
	for want, ticks := range map[knowledge.Relation][]uint64{
		knowledge.Equal: {2, 2, 0}, knowledge.Ahead: {2, 3}, knowledge.Behind: {2, 1}, knowledge.Concurrent: {3, 1},
	} {
		got := Must(knowledge.Compare(ofRanges(from(0, ticks...)), ofRanges(from(0, 2, 2)))).Relation
		if got != want || got.Contains() != (ticks[1] >= 2) {
			t.Errorf("%v: got %s, which contains the other: %t", ticks, got, got.Contains())
		}
	}
}

func TestFormatsOfChangeUnitsMustAgreeOnlyIfBothUseThem(t *testing.T) {
	plain, withUnit, withColumn := ofRanges(from(0)), ofRanges(from(0)), ofRanges(from(0))
	withUnit.Units = []knowledge.Unit{{Item: itemID(1), ChangeUnit: "u"}}
	withColumn.Columns = []knowledge.Column{{ChangeUnit: "u", Ranges: []knowledge.Range{from(0, 1)}}}
	plain.Formats.ChangeUnit, withColumn.Formats.ChangeUnit = fixed(9), fixed(1)
	for _, a := range []*knowledge.Knowledge{plain, withUnit, withColumn} {
		for _, b := range []*knowledge.Knowledge{plain, withUnit, withColumn} {
			if _, err := knowledge.Compare(a, b); (err != nil) != (a != b && a != plain && b != plain) {
				t.Errorf("%+v and %+v: got %v", a, b, err)
			}
		}
	}
}

func TestManyShortRunsStayAColumnRatherThanFillMemory(t *testing.T) {
	k, column := ofRanges(from(0, 1)), []knowledge.Range{from(0, 1)}
	for run := 1; run <= 10; run++ {
		column = append(column, from(1000*run, 7), from(1000*run+200, 1))
	}
	if k.AddColumn("u", column); len(k.Units) != 0 || len(k.Columns) != 1 {
		t.Errorf("got %d overrides and %d columns", len(k.Units), len(k.Columns))
	}
}
