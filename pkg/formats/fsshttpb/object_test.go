package fsshttpb_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/uuid"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// rules returns the names of the rules that a message breaks, without their prefix.
func rules(m *fsshttpb.Message) string {
	return strings.ReplaceAll(strings.Join(Rules(m.Validate()), " "), "fsshttpb.", "")
}

func TestAFindingPointsAtItsCause(t *testing.T) {
	const first = 16 // the offset of the first child of a request
	query := func(parts ...[]byte) []byte {
		return Request(Operation(0x42, 1, 2, 0, Single(0x51, []byte{0}), Join(parts...)))
	}
	failure := func(e []byte) []byte { return Join(Response()[:12], Compound(0x62, []byte{1}, e)) }
	zeroGUID := Compound(0x01, Join(ExGUID(uuid.Nil.String(), 1), Serial(1), Compact(1)))
	excluded := Element(1, 5, Compound(0x1d, nil, Single(0x18, ID(9), Compact(1), Compact(3), Compact(0), Compact(0))),
		Compound(0x1e, nil, Single(0x03, IDs(), Compact(0), Compact(4))))
	for name, c := range map[string]struct {
		data   []byte
		rule   string
		offset int64
	}{
		"a zero GUID":               {Request(Package(zeroGUID)), "unusual-form", 21},
		"a cache's type":            {changed(Cache(), 5, 0), "signature", 0},
		"a package's format":        {changed(OneNote(Element(5, 1)), 50, 0), "signature", 48},
		"an end for a start":        {Join(Request()[:12], Request()[first:]), "signature", 12},
		"a compound that is single": {Request(Single(0x5d)), "header", first},
		"a missing end":             {Request(Compound(0x5d, nil)[:4]), "object-end", first + 4},
		"an unknown type of error":  {failure(Compound(0x4d, GUID(Base))), "unknown-value", 21},
		"an unknown cell error":     {failure(Error(CellError, 0x66, 999)), "unknown-value", 41},
		"flags before any filter":   {query(Single(0x68, []byte{1})), "misplaced-object", 28},
		"a filter's operation":      {query(Compound(0x47, []byte{1, 2})), "value-range", 33},
		"the size of excluded data": {Request(Package(excluded)), "declared-size", 66},
		"an end after bare objects": {Join(Compound(0x10, nil), []byte{0x55}), "trailing-bytes", 3},
		"a remnant in a cache":      {Cache(Element(1, 1)[:30]), "cache-remnant", 256 + 5},
		"a cut in a long length":    {Request(Single(0x99, make([]byte, 40_000)))[:first+6], "truncated", first},
	} {
		m := decode(c.data)
		if f := m.Validate(); len(f) != 1 || rules(m) != c.rule || f[0].Offset != c.offset {
			t.Errorf("%s: got %+v", name, f)
		}
	}
}

func TestABareObjectHasTheValueOfItsType(t *testing.T) {
	for want, object := range map[string][]byte{
		`"version":7`:                     Compound(0x5d, nil, Single(0x4f, LE(7, 4))),
		`"version":8`:                     Single(0x4f, LE(8, 4)),
		`"value":true`:                    Single(0x68, []byte{1}),
		`"data_element_type":"blob"`:      Single(0x57, Compact(10)),
		`"maximum_data_elements":9`:       Single(0x59, Compact(9)),
		`"lock_id":"` + Base:              Single(0x85, GUID(Base)),
		`"name":"coherency_failure"`:      Single(0x66, LE(12, 4)),
		`"integer_range_max":5`:           Single(0x81, GUID(Base), Compact(1), Compact(5)),
		`"data_elements_added":["` + Base: Single(0x87, ID(1), IDs(2)),
		`"current_revision":null`:         Single(0x0b, ID(0)),
		`"cell_entries":["` + Base + `:`:  Single(0x17, Serial(1)),
	} {
		m := decode(Join(Compound(0x10, nil), object))
		if got := Must(json.Marshal(m.Objects[1])); !bytes.Contains(got, []byte(want)) {
			t.Errorf("want %s in %s", want, got)
		}
	}
}

func TestNullIDsAndTheFilesOwnPartitionHaveNames(t *testing.T) {
	id := fsshttpb.ExtendedGUID{GUID: uuid.MustParse(Base), Value: 7}
	got := fmt.Sprint(fsshttpb.ExtendedGUID{}, id, " ", fsshttpb.PartitionName(uuid.Nil), " ",
		fsshttpb.PartitionName(uuid.MustParse(EditorsPartition)))
	if want := "null " + Base + ":7 file editors_table"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestOnlyAWholeNodeIsOne(t *testing.T) {
	leaf := Node(1, 5, 2).Data
	if node, ok := fsshttpb.DecodeNode(wire.Payload{Data: leaf}); !ok || !node.Leaf || node.DataSize != 5 {
		t.Errorf("got %+v, %t", node, ok)
	}
	for name, data := range map[string][]byte{
		"nothing": nil, "cut": leaf[:len(leaf)-1], "no size": Compound(0x1f, nil),
		"another type": Compound(0x10, nil, Single(0x22, LE(5, 8))),
	} {
		if _, ok := fsshttpb.DecodeNode(wire.Payload{Data: data}); ok {
			t.Errorf("%s is taken for a node", name)
		}
	}
}

func TestElementsAreCountedIfTheirTypeWasRead(t *testing.T) {
	data := Response(Package(Element(1, 1), Element(2, 11), Element(3, 10, Single(0x02, Binary(nil))), Compound(0x01, ID(4))))
	m := decode(data)
	got := []int{m.ElementCount(), m.ElementCountOf(fsshttpb.StorageIndex), m.ElementCountOf(fsshttpb.Blob), m.ElementCountOf(11)}
	if !slices.Equal(got, []int{3, 1, 1, 0}) {
		t.Errorf("got %v", got)
	}
	for first := range m.DataElements() {
		if again := fsshttpb.DecodeElement(data[first.Offset:][:first.Length], first.Offset); again.ID != first.ID || first.ID.Value != 1 {
			t.Errorf("got %+v, and again %+v", first, again)
		}
		break
	}
}

func TestTheItemsOfAnArrayHaveNamesOfTheirOwn(t *testing.T) {
	var names []string
	for o := range decode(Join(Compound(0x10, nil), Single(0x54, IDs(1, 2)))).StreamObjects() {
		for _, f := range o.Fields {
			names = append(names, f.Name)
		}
	}
	if want := []string{"data_element_ids.count", "data_element_ids[0]", "data_element_ids[1]"}; !slices.Equal(names, want) {
		t.Errorf("got %v", names)
	}
}

func TestOffsetsAreThoseOfTheInput(t *testing.T) {
	const offset = 1000
	element := Element(1, 1)
	data := Response(Package(element))
	m := Must(fsshttpb.Decode(Join(data, []byte{1}), offset))
	e := slices.Collect(m.DataElements())[0]
	if m.Length != int64(len(data)) || e.ID.Value != 1 || e.Damaged || e.Offset != int64(offset+bytes.Index(data, element)) {
		t.Errorf("got a length of %d, and %+v", m.Length, e)
	}
}

func TestAnElementWithDamagedHeadersIsMarked(t *testing.T) {
	whole := Element(1, 3, Single(0x0b, ID(2)))
	for name, element := range map[string][]byte{
		"cut":          whole[:len(whole)-1],
		"lacks a part": Element(1, 3),
	} {
		if e := fsshttpb.DecodeElement(element, 0); !e.Damaged {
			t.Errorf("%s: got %+v", name, e)
		}
	}
}

// A pathSink notes each object that is entered, with its index.
type pathSink []string

func (s *pathSink) Enter(name string, index int) {
	if index != wire.NoIndex {
		name = fmt.Sprintf("%s[%d]", name, index)
	}
	*s = append(*s, name)
}
func (*pathSink) Leave()           {}
func (*pathSink) Field(wire.Field) {}

func TestObjectsHaveADepthAndThoseThatRepeatAnIndex(t *testing.T) {
	options := Single(0x8d, []byte{0})
	m := decode(Request(options, options, Package(Element(1, 1), Element(2, 1))))
	var names pathSink
	m.Describe(&names)
	want := "request cell_roundtrip_options cell_roundtrip_options[1] data_element_package data_element[0] data_element[1]"
	if got := strings.Join(names, " "); got != want {
		t.Errorf("got %s", got)
	}
	var depths []int
	for o := range m.StreamObjects() {
		depths = append(depths, o.Depth)
	}
	if !slices.Equal(depths, []int{0, 1, 1, 1, 2, 2}) {
		t.Errorf("got the depths %v", depths)
	}
}

func TestOnlyHRESULTZeroIsSuccess(t *testing.T) {
	for e, want := range map[fsshttpb.Error]bool{{Type: "hresult"}: true, {Type: "hresult", Code: 1}: false, {Type: "cell"}: false} {
		if e.IsSuccess() != want {
			t.Errorf("%+v: want %t", e, want)
		}
	}
}

func TestDecodingResumesAtTheNextWholeElement(t *testing.T) {
	shortest := Compound(0x01, Join(ID(2), []byte{0}, Compact(1))) // its serial number is null
	for name, next := range map[string][]byte{"usual": Element(2, 1), "shortest": shortest} {
		data := Response(Package(Element(1, 1)[:30], next))
		m := decode(data)
		why := fmt.Sprint("element is at offset ", bytes.LastIndex(data, next))
		if m.ElementCountOf(fsshttpb.StorageIndex) != 1 || !strings.Contains(fmt.Sprint(m.Findings()), why) {
			t.Errorf("%s: got %+v", name, m.Findings())
		}
	}
}

func TestAnUnknownObjectMayEndWithTheInput(t *testing.T) {
	longHeader := func(length []byte) []byte { return Join(LE(2|0x99<<3|32767<<17, 4), length) }
	for _, last := range [][]byte{Single(0x99, []byte{1}), longHeader(Compact(0))} {
		if m := decode(Join(Compound(0x10, nil), last)); rules(m) != "unknown-object" {
			t.Errorf("%x: got %+v", last, m.Validate())
		}
	}
	// A length of two bytes, of which only the first is there.
	if m := decode(Join(Compound(0x10, nil), longHeader(Compact(200)[:1]))); rules(m) != "truncated" {
		t.Errorf("got %+v", m.Validate())
	}
}

func TestAnElementWithAnUnknownHeaderStillGivesItsChildren(t *testing.T) {
	const unknownType, cellManifest, currentRevision = 0x3fff, 3, 0x0b
	data := Compound(unknownType, Join(ID(1), Serial(1), Compact(cellManifest)), Single(currentRevision, ID(2)))
	if e := fsshttpb.DecodeElement(data, 0); e.ID.Value != 1 || e.Cell == nil {
		t.Errorf("got %+v", e)
	}
}
