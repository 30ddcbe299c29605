package fsshttpb_test

import (
	"bytes"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
)

func TestRulesOnThePartsOfAnOperation(t *testing.T) {
	unmapped := Element(5, 1, Single(0x0e, Cell(), ID(6), Serial(1)))
	oneMetadata := Compound(0x79, nil, Single(0x78, Compact(2)))
	twoObjects := GroupBody(Object{ID: 8}, Object{ID: 9})
	dataAt := bytes.Index(twoObjects, Compound(0x1e, nil)[:2])
	for rule, inputs := range map[string][][]byte{
		"missing-part": {
			Request(Compound(0x5d, nil, Single(0x55, GUID(Base)))),
			Response(Operation(0x41, 1, 1, 0)),
			Response(Operation(0x41, 1, 2, 0, Single(0x5f, ID(0), []byte{0}))),
		},
		"order": {Request(Operation(0x42, 1, 2, 0, Compound(0x10, nil), Single(0x51, []byte{0})))},
		"partial-index": {
			Request(Operation(0x42, 1, 5, 0, Single(0x5a, ID(5), ID(0), []byte{2})), Package(Element(5, 1))),
			Request(Operation(0x42, 1, 5, 0, Single(0x5a, ID(0), ID(0), []byte{4}))),
		},
		"duplicate-object-id": {Response(Package(Group(1, Object{ID: 9}, Object{ID: 9})))},
		"metadata-count":      {Response(Package(Element(1, 5, twoObjects[:dataAt], oneMetadata, twoObjects[dataAt:])))},
		"unmapped-revision":   {OneNote(unmapped, Element(6, 3, Single(0x0b, ID(11))), Revision(10, 0, 0))},
	} {
		for _, data := range inputs {
			WantRules(t, decode(data).Validate(), "fsshttpb."+rule)
		}
	}
}

func TestAVersionTokenIsABinaryItem(t *testing.T) {
	token := Compound(0x44, GUID("bf12e2c1-e64f-4959-8282-73b9a24a7c44"), Single(0x8c, Binary([]byte{0xaa, 0xbb, 0xcc})))
	m := decode(Request(Operation(0x42, 1, 2, 0, Single(0x51, []byte{0}), Compound(0x10, nil, token))))
	if got := m.SubRequests[0].Knowledge[0].VersionToken.Data; string(got) != "\xaa\xbb\xcc" {
		t.Fatalf("got %x", got)
	}
}
