package onenote

import (
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/wire"
)

func TestPropertiesBeforeTheDamageAreKept(t *testing.T) {
	nested := func(depth int) []byte {
		value := LE(0, 2)
		for range depth - 2 {
			value = Join(LE(1, 2), LE(0x44000001, 4), value)
		}
		return StoreProperties(Prop{ID: 0x44000001, Value: value})
	}
	flag := Join(LE(1<<31, 4), LE(1, 2), LE(0x88001c04, 4))
	for name, c := range map[string]struct {
		data       []byte
		properties int
		damaged    bool
	}{
		"seven bytes of padding":  {Join(flag, []byte("1234567")), 1, false},
		"eight bytes of padding":  {Join(flag, []byte("12345678")), 1, true},
		"many zeros":              {Join(flag, make([]byte, 99)), 1, false},
		"sets at the depth limit": {nested(wire.MaxDepth), 1, false},
		"sets past the limit":     {nested(wire.MaxDepth + 1), 0, true},
		"a value that is cut":     {StoreProperties(True(0x08001c04), Prop{ID: 0x1c001c22, Value: LE(99, 4)}, True(0x08001c05)), 1, true},
	} {
		var trace wire.Trace
		got := readProperties(wire.Payload{Data: c.data}, noReferences{}, id{}, &trace)
		if len(got) != c.properties || (len(trace.Findings()) > 0) != c.damaged {
			t.Errorf("%s: got %d properties and %+v", name, len(got), trace.Findings())
		}
	}
}

func TestANullIDTakesAReferenceOnlyIfEveryIDHasOne(t *testing.T) {
	var trace wire.Trace
	r := wire.NewReader(nil, 0, &trace, nil)
	all, some := pair(&r, "object", []uint32{0, 1}, []string{"a", "b"}), pair(&r, "object", []uint32{0, 1}, []string{"a"})
	if WantRules(t, trace.Findings()); [2]string(all) != [2]string{"a", "b"} || [2]string(some) != [2]string{"", "a"} {
		t.Errorf("got %q and %q", all, some)
	}
	tooFew := pair(&r, "object", []uint32{1, 1}, []string{"a"})
	if [2]string(tooFew) != [2]string{"a", ""} || len(trace.Findings()) != 1 {
		t.Errorf("got %q and %+v", tooFew, trace.Findings())
	}
}

func TestAHistoryThatCostsTooMuchIsReportedAndLeft(t *testing.T) {
	var n Notebook
	first := n.Revise(2, 0, PageObjects("", 1, 20), Paragraph(20, "first"))
	n.Publish(0, 2, n.Revise(2, first, Paragraph(20, "second")))
	s := newPackaged(Must(fsshttpb.Decode(n.Section(2), 0)))
	cells, _ := s.cells()
	r := &sectionReader{store: s}
	replay := r.newReplay(cells[0].id.Second)
	replay.report = &r.history
	replay.include(cells[0], &r.history)
	tracker := newTracker(&replay.view)
	tracker.budget = 0
	replay.run(func(s *step, changed []id) {
		if s.base.IsNull() {
			changed = nil // which would pay for the first revision
		}
		tracker.follow(changed)
	})
	WantRules(t, r.history.Findings(), "onenote.limit")
	if seen := tracker.finish().paragraphs; len(seen) != 1 || seen["first"] == nil {
		t.Errorf("got %v", seen)
	}
}
