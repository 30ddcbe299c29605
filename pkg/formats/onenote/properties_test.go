package onenote

import (
	"slices"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/wire"
)

func TestNestedSetsTakeTheirReferencesInOrder(t *testing.T) {
	nested := Join(LE(1, 4), LE(0x44003489, 4), LE(1, 2), LE(0x20003488, 4))
	body, _, _ := PropertySet(2, Prop{ID: 0x40003489, Value: nested, Objects: []uint32{7}}, Content(0, 8))
	data := fsshttpb.ObjectData{Data: &wire.Payload{Data: body}, ObjectReferences: []id{{Value: 7}, {Value: 8}}}
	var trace wire.Trace
	got := readProperties(*data.Data, arrayReferences{&data}, id{Value: 2}, &trace).get(propContent).objects
	WantRules(t, trace.Findings())
	if !slices.Equal(got, []id{{}, {Value: 8}}) {
		t.Errorf("got %v", got)
	}
}

func TestTheTopBitOfAnIDIsItsValueAndAnEmptyArrayHasNoItemID(t *testing.T) {
	data := StoreProperties(Prop{ID: 0x40003489, Value: LE(0, 4)}, Prop{ID: 0x08001c05}, True(0x08001c04), Integer(0x14001dff, 3))
	got := readProperties(wire.Payload{Data: data}, noReferences{}, id{}, nil)
	if got.is(propItalic) || !got.is(propBold) || got.get(propLevel).number != 3 {
		t.Errorf("got %+v", got)
	}
}

func TestWithoutContextsACellOfTheSameSpaceIsAnObjectSpace(t *testing.T) {
	own := cellID{Second: id{Value: 2}}
	r := wire.NewReader(nil, 0, nil, nil)
	references := arrayReferences{&fsshttpb.ObjectData{CellReferences: []cellID{own}}}
	if got := references.resolve(&r, compactIDs{spaces: []uint32{1}}, own.Second); !slices.Equal(got.spaces, []cellID{own}) {
		t.Errorf("got %+v", got)
	}
}

func FuzzProperties(f *testing.F) {
	body, _, _ := PropertySet(2, Wide(0x1c001c22, "text"), Content(0, 8), Spaces(3), True(0x08001cb4),
		FileTime(0x18001c65, 0), Prop{ID: 0x44003489, Value: LE(0, 2)})
	f.Add(body, uint8(1), uint8(1))
	f.Fuzz(func(t *testing.T, body []byte, objects, cells uint8) {
		data := fsshttpb.ObjectData{
			Data:             &wire.Payload{Data: body},
			ObjectReferences: make([]id, objects),
			CellReferences:   make([]cellID, cells),
		}
		var trace wire.Trace
		readProperties(*data.Data, arrayReferences{&data}, id{Value: 2}, &trace)
		describe := func(sink wire.Sink) {
			wire.Describe(sink, func(t *wire.Trace) { readProperties(*data.Data, arrayReferences{&data}, id{}, t) })
		}
		WantCovered(t, describe, trace.Findings(), len(body))
	})
}
