package knowledge_test

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/xssk"
)

// A naive knowledge is looked up point by point, as MS-XSSK 1.3 describes it.
type naive struct {
	scope         knowledge.Clock
	ranges, items []knowledge.Override
	units         []knowledge.Unit
}

func (n naive) lookUp(item, unit knowledge.ID) (knowledge.Clock, knowledge.Level) {
	for _, u := range n.units {
		if u.Item == item && u.ChangeUnit == unit {
			return u.Clock, knowledge.ChangeUnitOverride
		}
	}
	for _, o := range n.items {
		if o.First == item {
			return o.Clock, knowledge.ItemOverride
		}
	}
	for _, o := range n.ranges {
		if o.First <= item && item <= o.Last {
			return o.Clock, knowledge.RangeOverride
		}
	}
	return n.scope, knowledge.Scope
}

func (n naive) tick(p point) uint64 {
	clock, _ := n.lookUp(p.item, p.unit)
	for _, v := range clock {
		if v.Replica == p.replica {
			return v.Tick
		}
	}
	return 0
}

type point struct{ item, unit, replica knowledge.ID }

// A world draws knowledges whose bounds are a few IDs, and knows the IDs on and next to those bounds.
type world struct {
	*rand.Rand
	formats knowledge.Formats
	bounds  []knowledge.ID
	points  []point
}

var replicas = []knowledge.ID{"r1", "r2", "r3"}

func newWorld(seed uint64) *world {
	w := &world{Rand: rand.New(rand.NewPCG(seed, 0))}
	w.formats = knowledge.Formats{Replica: knowledge.IDFormat{MaxLength: 2}, Item: knowledge.IDFormat{MaxLength: 2}, ChangeUnit: knowledge.IDFormat{MaxLength: 1}}
	w.bounds = []knowledge.ID{"\x00\x00", "\x00\x01", "\x00\xff", "\x01\x00", "\x07\x07", "\xff\xfe", "\xff\xff"}
	between := []knowledge.ID{"\x00\x02", "\x00\xfe", "\x01\x01", "\x07\x06", "\x07\x08", "\xff\xfd"}
	if seed%2 == 1 {
		w.formats.Item = knowledge.IDFormat{Variable: true, MaxLength: 4}
		w.bounds = []knowledge.ID{"\x00", "\x00\x00", "\x00\xff", "\x01", "\x07", "\xff", "\xff\xff"}
		between = []knowledge.ID{"\x00\x01", "\x00\xfe", "\x01\x00", "\x06\xff", "\x07\x00", "\xfe\xff", "\xff\x00", "\xff\xfe"}
	}
	for _, item := range slices.Concat(w.bounds, between) {
		for _, unit := range []knowledge.ID{"a", "b", "z"} {
			for _, id := range replicas {
				w.points = append(w.points, point{item, unit, id})
			}
		}
	}
	return w
}

func (w *world) clock() (c knowledge.Clock) {
	for _, id := range replicas {
		if tick := w.Uint64N(3); tick > 0 {
			c = append(c, knowledge.Version{Replica: id, Tick: tick})
		}
	}
	return c
}

func (w *world) draw(withUnits bool) (naive, *knowledge.Knowledge) {
	n := naive{scope: w.clock()}
	for i := w.IntN(4); i < len(w.bounds); i += 1 + w.IntN(4) {
		last := min(i+w.IntN(3), len(w.bounds)-1)
		n.ranges, i = append(n.ranges, knowledge.Override{First: w.bounds[i], Last: w.bounds[last], Clock: w.clock()}), last
	}
	for _, id := range w.bounds {
		if w.IntN(4) == 0 {
			n.items = append(n.items, knowledge.Override{First: id, Last: id, Clock: w.clock()})
		}
		for _, unit := range []knowledge.ID{"a", "b"} {
			if withUnits && w.IntN(6) == 0 {
				n.units = append(n.units, knowledge.Unit{Item: id, ChangeUnit: unit, Clock: w.clock()})
			}
		}
	}
	keys := slices.Clone(replicas)
	w.Shuffle(len(keys), func(i, j int) { keys[i], keys[j] = keys[j], keys[i] })
	return n, knowledge.FromOverrides(w.formats, keys, n.scope, slices.Clone(n.ranges), slices.Clone(n.items), slices.Clone(n.units))
}

func (w *world) expect(t *testing.T, what string, k *knowledge.Knowledge, tick func(point) uint64) {
	t.Helper()
	for _, p := range w.points {
		covers := func(tick uint64) bool {
			return k.Covers(p.item, p.unit, knowledge.Version{Replica: p.replica, Tick: tick}).Covered
		}
		if want := tick(p); want > 0 && !covers(want) || covers(want+1) {
			t.Fatalf("%s does not know exactly tick %d at %v", what, want, p)
		}
	}
}

func eachWorld(t *testing.T, check func(*testing.T, *world)) {
	for seed := range uint64(300) {
		if !t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { check(t, newWorld(seed)) }) {
			return
		}
	}
}

func TestCoversEqualsANaiveLookUp(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		n, k := w.draw(true)
		w.expect(t, "the knowledge", k, n.tick)
		for _, p := range w.points {
			if _, want := n.lookUp(p.item, p.unit); k.Covers(p.item, p.unit, knowledge.Version{}).DecidedBy != want {
				t.Fatalf("%v is not decided by %s", p, want)
			}
		}
	})
}

func TestCompareListsEveryDifferenceOnce(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		naiveA, a := w.draw(true)
		naiveB, b := w.draw(w.IntN(2) == 0)
		tickB := naiveB.tick
		if w.IntN(3) == 0 {
			b, tickB = Must(knowledge.Merge(a, b)), func(p point) uint64 { return max(naiveA.tick(p), naiveB.tick(p)) }
		}
		comparison := Must(knowledge.Compare(a, b))
		var ahead, behind bool
		for _, p := range w.points {
			var got, want [][2]uint64
			if x, y := naiveA.tick(p), tickB(p); x != y {
				want, ahead, behind = append(want, [2]uint64{x, y}), ahead || x > y, behind || x < y
			}
			for _, d := range comparison.Differences {
				if d.Replica == p.replica && d.Lower <= p.item && (d.Upper == nil || p.item < *d.Upper) &&
					(d.ChangeUnit == nil || *d.ChangeUnit == p.unit) && !slices.Contains(d.ExceptChangeUnits, p.unit) {
					got = append(got, [2]uint64{d.TickA, d.TickB})
				}
			}
			if !slices.Equal(got, want) {
				t.Fatalf("at %v: got %v, want %v", p, got, want)
			}
		}
		if want := map[[2]bool]knowledge.Relation{{}: "equal", {true, false}: "ahead", {false, true}: "behind", {true, true}: "concurrent"}[[2]bool{ahead, behind}]; comparison.Relation != want {
			t.Fatalf("got %s, want %s", comparison.Relation, want)
		}
	})
}

func TestMergeIsACommutativeAssociativeIdempotentUnion(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		na, a := w.draw(true)
		nb, b := w.draw(true)
		nc, c := w.draw(true)
		merge := func(x *knowledge.Knowledge, y ...*knowledge.Knowledge) *knowledge.Knowledge {
			return Must(knowledge.Merge(x, y...))
		}
		w.expect(t, "the union", merge(a, b, c), func(p point) uint64 { return max(na.tick(p), nb.tick(p), nc.tick(p)) })
		// Folding leaves one way to write each meaning, so equal meanings must print alike.
		for law, pair := range map[string][2]*knowledge.Knowledge{
			"commutative": {merge(a, b), merge(b, a)}, "associative": {merge(merge(a, b), c), merge(a, merge(b, c))}, "idempotent": {merge(a, a), a.Fold()},
		} {
			if fmt.Sprint(pair[0].Ranges, pair[0].Units) != fmt.Sprint(pair[1].Ranges, pair[1].Units) {
				t.Fatalf("not %s: %v and %v", law, pair[0], pair[1])
			}
		}
	})
}

func TestConversionsKeepTheMeaning(t *testing.T) {
	throughXML := func(k *knowledge.Knowledge) *knowledge.Knowledge {
		var text bytes.Buffer
		Must(0, xssk.Encode(&text, k))
		d := Must(xssk.Decode(text.Bytes()))[0]
		WantRules(t, d.Findings)
		return Must(d.Model())
	}
	eachWorld(t, func(t *testing.T, w *world) {
		n, k := w.draw(true)
		w.expect(t, "XML", throughXML(k), n.tick)
		if _, err := fsvca.NewKnowledge(k); (err != nil) != (len(k.Fold().Units) > 0) {
			t.Fatalf("with %d change units: %v", len(k.Units), err)
		}
		n, k = w.draw(false)
		blob := Must(fsvca.Decode(Must(fsvca.NewKnowledge(k)).Encode(), 0))
		WantRules(t, blob.Findings(), "fsvca.provider-id-format")
		w.expect(t, "binary, then XML", throughXML(blob.Knowledge.Model()), n.tick)
	})
}

func TestAnItemWithEveryChangeUnitOverriddenHasNoClockOfItsOwn(t *testing.T) {
	w := newWorld(0)
	var units []knowledge.Unit
	for unit := range 256 {
		units = append(units, knowledge.Unit{Item: "it", ChangeUnit: knowledge.ID([]byte{byte(unit)})})
	}
	hidden := knowledge.FromOverrides(w.formats, replicas, nil, nil, []knowledge.Override{{First: "it", Last: "it", Clock: knowledge.Clock{{Replica: "r1", Tick: 1}}}}, units)
	if got := Must(knowledge.Compare(hidden, knowledge.Uniform(w.formats, nil, nil))); got.Relation != knowledge.Equal {
		t.Fatalf("got %+v", got)
	}
}

func TestIncompatibleFormatsAreRefused(t *testing.T) {
	_, fixed := newWorld(0).draw(false)
	_, variable := newWorld(1).draw(false)
	_, compareErr := knowledge.Compare(fixed, variable)
	if _, mergeErr := knowledge.Merge(fixed, variable); compareErr == nil || mergeErr == nil {
		t.Fatal(compareErr, mergeErr)
	}
}

func BenchmarkHundredThousandOverrides(b *testing.B) {
	w := newWorld(0)
	w.formats.Item.MaxLength = 16
	draw := func() *knowledge.Knowledge {
		items := make([]knowledge.Override, 100_000)
		for i := range items {
			id := knowledge.ID(Join(LE(w.Uint64(), 8), LE(w.Uint64(), 8)))
			items[i] = knowledge.Override{First: id, Last: id, Clock: w.clock()}
		}
		return knowledge.FromOverrides(w.formats, replicas, w.clock(), nil, items, nil)
	}
	x, y := draw(), draw()
	for name, work := range map[string]func(){
		"flatten": func() { draw() }, "diff": func() { Must(knowledge.Compare(x, y)) }, "merge": func() { Must(knowledge.Merge(x, y)) },
		"to-binary": func() { Must(fsvca.NewKnowledge(x)).Encode() }, "to-xml": func() { Must(0, xssk.Encode(io.Discard, x)) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				work()
			}
		})
	}
}
