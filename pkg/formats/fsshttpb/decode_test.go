package fsshttpb_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/wire"
)

func decode(data []byte) *fsshttpb.Message { return Must(fsshttpb.Decode(data, 0)) }

func ExampleDecode() {
	data, _ := os.ReadFile("../../../testdata/query.bin") // MS-FSSHTTPB 4.1
	m, err := fsshttpb.Decode(data, 0)
	if err != nil {
		panic(err)
	}
	s := m.SubRequests[0]
	fmt.Println(m.Kind, m.UserAgent.GUID, s.Type, *s.QueryChanges.MaximumDataElements)
	// Output: request e731b87e-dd45-44aa-ab80-0c75fbd1530e query_changes 3670016
}

// specifiedTypes are those in the tables of MS-FSSHTTPB 2.2.1.5.1 and 2.2.1.5.2.
var specifiedTypes = []uint16{
	0x01, 0x02, 0x03, 0x04, 0x05, 0x06, 0x07, 0x0a, 0x0b, 0x0c, 0x0d, 0x0e, 0x0f, 0x10, 0x11, 0x14, 0x15, 0x16, 0x17, 0x18, 0x19, 0x1a, 0x1c, 0x1d,
	0x1e, 0x29, 0x2d, 0x2e, 0x30, 0x40, 0x41, 0x42, 0x43, 0x44, 0x46, 0x47, 0x49, 0x4b, 0x4d, 0x4e, 0x4f, 0x50, 0x51, 0x52, 0x54, 0x55, 0x57, 0x59,
	0x5a, 0x5b, 0x5c, 0x5d, 0x5f, 0x60, 0x62, 0x66, 0x68, 0x6a, 0x6b, 0x6c, 0x78, 0x79, 0x80, 0x81, 0x83, 0x85, 0x86, 0x87, 0x88, 0x89, 0x8a, 0x8b,
	0x8c, 0x8d, 0x8e,
}

func TestEverySpecifiedTypeIsDecodedInItsPlaceAndBare(t *testing.T) {
	inPlace, bare := map[uint16]bool{}, map[uint16]bool{}
	decodedWhole := func(o fsshttpb.StreamObject) bool {
		return !strings.HasPrefix(o.Name, "unknown") && !slices.ContainsFunc(o.Fields, func(f wire.Field) bool { return f.Name == "surplus" && o.Type != 0x87 })
	}
	for _, data := range [][]byte{EveryRequest(), EveryResponse()} {
		m := decode(data)
		if WantCovered(t, m.Describe, m.Findings(), len(data)); !wire.Sound(m.Validate(), true) || len(m.OtherObjects) > 0 {
			t.Fatalf("got %+v", m.Validate())
		}
		for o := range m.StreamObjects() {
			inPlace[o.Type] = decodedWhole(o)
			// An empty knowledge after it makes even the shortest object detectable.
			for alone := range decode(Join(Compound(0x10, nil), data[o.Offset:])).StreamObjects() {
				bare[o.Type] = bare[o.Type] || alone.Offset == 3 && decodedWhole(alone) && len(alone.Fields) == len(o.Fields)
			}
		}
	}
	for _, kind := range specifiedTypes {
		if !inPlace[kind] || !bare[kind] {
			t.Errorf("type %#x: decoded in its place %t, bare %t", kind, inPlace[kind], bare[kind])
		}
	}
}

func TestDecodedValuesAreThoseThatWereBuilt(t *testing.T) {
	request, response := decode(EveryRequest()), decode(EveryResponse())
	query, put := request.SubRequests[1].QueryChanges, request.SubRequests[3].PutChanges
	k, f := request.SubRequests[1].Knowledge, query.Filters
	elements := slices.Collect(request.DataElements())
	group, failure := elements[5].Group, response.SubResponses[3].Error
	for want, got := range map[string][]any{
		"msword win 262219716 true false":        {request.UserAgent.Client, request.UserAgent.Platform, request.UserAgent.Version, request.HashingOptions.Hashes, request.HashingOptions.HashesInsteadOfData},
		"true true false true":                   {query.AllowFragments, query.ReturnFileHash, query.CheckForFileExists, query.UserContentEquivalentVersionOK},
		"4 2 token":                              {*query.Versioning.Major, *query.Versioning.Minor, string(request.SubRequests[2].QueryChanges.Versioning.Token.Data)},
		"7 true blob custom @:33 @:2":            {len(f), *f[0].FailIfUnsupported, *f[1].ElementType, string(f[4].SchemaData.Data), f[5].ElementIDs[1], f[6].RootKeys[1]},
		"1125899906842624 @:1152921504606846976": {k[0].CellRanges[0].To, k[0].CellEntries[0]},
		"@:40 73503 @:2000 {100 200} @:1048576 v7": {
			k[1].Waterlines[0].CellStorage, k[1].Waterlines[0].Waterline, k[2].Fragments[0].ElementID, k[2].Fragments[0].Chunk, k[3].ContentTags[0].BlobID, string(k[4].VersionToken.Data),
		},
		"true false true true [editor-1] true": {put.ImplyNullExpected, put.MultiRequestPutHint, put.ReturnCompleteKnowledge, put.LastWriterWins, put.AuthorLogins, put.AdditionalFlags.RequireStorageMappingsRooted},
		"@:22 77 9 attachment part":            {group.Data[0].BlobID, *group.Data[1].ExcludedSize, group.Metadata[1].ChangeFrequency, string(elements[6].Blob.Data), string(elements[7].Fragment.Data.Data)},
		"S_OK ERROR_SHARING_VIOLATION 1001":    {response.SubResponses[0].QueryAccess.Read.Name, response.SubResponses[0].QueryAccess.Write.Name, response.SubResponses[4].AllocateRange.Max},
		"coherency_failure stale copy stream_object_invalid ERROR_ACCESS_DENIED cell error 130": {
			failure.Name, failure.SupplementalInfo, failure.Chained.Name, failure.Chained.Chained.Name, failure.Chained.Chained.Chained,
		},
	} {
		if text := strings.ReplaceAll(strings.TrimSpace(fmt.Sprintln(got...)), Base, "@"); text != want {
			t.Errorf("got %q, want %q", text, want)
		}
	}
}

func TestCompactIntegersOfEveryWidth(t *testing.T) {
	for bits := range 64 {
		for _, n := range []uint64{1<<bits - 1, 1 << bits} {
			m := decode(Request(Operation(0x42, 1, 11, 0, Single(0x80, Compact(n), []byte{0}))))
			if WantRules(t, m.Findings()); m.SubRequests[0].AllocateRange.RequestIDCount != n {
				t.Fatalf("%d was read as %+v", n, m.SubRequests[0].AllocateRange)
			}
		}
	}
}

func TestAMessageCutAnywhereIsDecodedUpToTheCut(t *testing.T) {
	for _, whole := range [][]byte{EveryRequest(), EveryResponse(), bytes.TrimRight(Sample("section.one"), "\x00"), Sample("cache.fsd"), Chunked(Fill(1, 300))} {
		objects := 0
		for n := 1; n < len(whole); n++ {
			m, err := fsshttpb.Decode(whole[:n], 0)
			if err != nil {
				t.Fatalf("%.4x cut at %d: %v", whole, n, err)
			}
			if WantCovered(t, m.Describe, m.Findings(), n); !slices.Contains(Rules(m.Findings()), "fsshttpb.truncated") || m.StreamObjectCount < objects {
				t.Fatalf("%.4x cut at %d: %d objects, %+v", whole, n, m.StreamObjectCount, m.Findings())
			}
			objects = m.StreamObjectCount
		}
	}
}

func TestDamageInOneElementCostsNoOther(t *testing.T) {
	first, victim, last := Manifest(ChunkedSchema), Chunked(Fill(1, 20)), Revision(10, 0, 100, 20)
	for i := range 8 * len(victim) {
		damaged := bytes.Clone(victim)
		damaged[i/8] ^= 1 << (i % 8)
		data := Answer(5, first, damaged, last)
		m := decode(data)
		WantCovered(t, m.Describe, m.Validate(), len(data))
		if m.ElementCountOf(fsshttpb.StorageManifest) < 1 || m.ElementCountOf(fsshttpb.RevisionManifest) < 1 || len(m.SubResponses) != 1 {
			t.Fatalf("bit %d of byte %d: %+v", i%8, i/8, m.Findings())
		}
	}
}

func TestRules(t *testing.T) {
	inPackage := func(elements ...[]byte) []byte { return Response(Package(elements...)) }
	declare := func(size, references uint64) []byte {
		return Compound(0x1d, nil, Single(0x18, ID(9), Compact(1), Compact(size), Compact(references), Compact(0)))
	}
	holds := Compound(0x1e, nil, Single(0x16, IDs(), Compact(0), Binary([]byte("abc"))))
	long := Fill(3, 150_000)
	for rule, inputs := range map[string][][]byte{
		"": {
			Request(), inPackage(Element(1, 5, ContentHash(long), GroupBody(Object{ID: 9, Data: long[:7]}, Object{ID: 8, Data: long[7:]}))),
			Response(Operation(0x41, 1, 5, 0, Compound(0x10, nil))), inPackage(Compound(0x01, Join(ID(1), []byte{0, 3}), Single(0x11, []byte{0, 0})), Element(2, 2, Single(0x0c, make([]byte, 16)))),
			changed(Request(), 0, 14),
			Request(Operation(0x42, 1<<32-2, 1, 0)),
			Response(Operation(0x41, 1, 11, 0, Single(0x81, GUID(Base), Compact(5), Compact(5)))),
			Response(Operation(0x41, 1, 5, 0, Single(0x87))),
			Response(Operation(0x41, 1, 5, 0, Single(0x87, ID(1)))),
			Request(Operation(0x42, 1, 2, 0, Single(0x51, []byte{0}), Compound(0x47, []byte{7, 0}, Single(0x60, []byte{0}, Binary(nil))))),
			inPackage(Revision(10, 0, 0), Revision(12, 11, 0)),
			inPackage(Element(1, 6, Single(0x6a, ID(2), Compact(2), Compact(0), Compact(2), []byte("ab")))),
			inPackage(Element(1, 6, Single(0x6a, ID(2), Compact(5), Compact(3), Compact(2), Binary([]byte("ab"))))),
			inPackage(Element(1, 6, Single(0x6a, ID(2), Compact(5), Compact(3), Compact(2), Binary([]byte("a"))))), // bare, by its length
			inPackage(Element(1, 6, Single(0x6a, ID(2), Compact(5), Compact(0), Compact(0), Binary(nil)))),
			inPackage(Element(1, 10, Single(0x02, Binary(nil)))),
			Request(Join(LE(2|4|0x15<<3|1<<17, 4), []byte{0, 0x55})), // a 32-bit header where 16 would do
		},
		"version":        {changed(Request(), 0, 11), changed(Request(), 0, 15)},
		"signature":      {slices.Replace(Request(), 9, 10, 0)},
		"trailing-bytes": {append(Request(), 1), append(OneNote(Element(5, 1)), 1)},
		"short-object":   {Request(Compound(0x42, Compact(1))), Request(Operation(0x42, 1, 2, 0, Single(0x51, []byte{0}), Compound(0x47, []byte{6, 0}, Single(0x54, Compact(1<<60)))))},
		"header":         {Request(make([]byte, 9))},
		"object-end":     {Request(Join(Compound(0x5d, nil)[:4], Compound(0x42, nil)[4:]))},
		"encoding":       {inPackage(Element(1, 3, Single(0x0b, []byte{1})))},
		"unusual-form": {
			Request(Compound(0x42, []byte{0x06, 0, 3, 0})),
			Request(Compound(0x42, Join(LE(127<<2|2, 2), []byte{3, 0}))),
			Request(Compound(0x42, Join(LE((1<<14-1)<<3|4, 3), []byte{3, 0}))),
		},
		"unknown-object": {Request(Compound(0x99, []byte{1}, Single(0x8d, []byte{0}))), Request(Single(0xa5))},
		"misplaced-object": {Request(Single(0x0b, ID(1))), Request(Single(0x8d, []byte{0}), Single(0x8d, []byte{1})),
			Request(Operation(0x42, 1, 1, 0, Single(0x5a, ID(0), ID(0), []byte{0}))), Response(Operation(0x41, 1, 5, 0, Error(CellError, 0x66, 12)))},
		"missing-object": {inPackage(Element(1, 3)), Response(Operation(0x41, 1, 1, 1)), Request(Operation(0x42, 1, 5, 0)), Response(Operation(0x41, 1, 2, 0)),
			Request(Operation(0x42, 1, 2, 0, Single(0x51, []byte{0}), Compound(0x47, []byte{4, 1})))},
		"surplus-bytes":        {Request(Single(0x8d, []byte{0, 7}))},
		"bare-blob":            {inPackage(Element(1, 10, Single(0x02, []byte("bare"))))},
		"reserved":             {Request(Single(0x8d, []byte{0x80}))},
		"unknown-value":        {Request(Operation(0x42, 1, 7, 0)), inPackage(Element(1, 99))},
		"value-range":          {Request(Operation(0x42, 1<<32-1, 1, 0)), Response(Operation(0x41, 1, 11, 0, Single(0x81, GUID(Base), Compact(5), Compact(3))))},
		"cache-remnant":        {Cache(Element(1, 1)[:30])},
		"declaration-mismatch": {inPackage(Element(1, 5, declare(3, 1), holds)), inPackage(Element(1, 5, declare(3, 0), Compound(0x1e, nil)))},
		"declared-size":        {inPackage(Element(1, 5, declare(4, 0), holds))},
		"duplicate-element-id": {inPackage(Element(1, 1), Element(1, 1))},
		"duplicate-request-id": {Request(Operation(0x42, 1, 1, 0), Operation(0x42, 1, 1, 0))},
		"outside-reference":    {inPackage(Revision(10, 0, 0, 20))},
		"dangling-reference":   {OneNote(Element(5, 1), Revision(10, 0, 0, 20))},
		"reference-type":       {inPackage(Revision(10, 0, 0, 20), Element(20, 1))},
		"revision-cycle":       {inPackage(Revision(10, 13, 0), Revision(12, 11, 0))},
		"fragment-range":       {inPackage(Element(1, 6, Single(0x6a, ID(2), Compact(5), Compact(4), Compact(2), []byte("ab"))))},
		"hash-mismatch":        {inPackage(Element(1, 5, ContentHash([]byte("abd")), declare(3, 0), holds)), inPackage(Element(1, 5, ContentHash([]byte("ab")), declare(3, 0), holds))},
		"hash-unchecked":       {inPackage(Element(1, 5, ContentHash([]byte("abc")), declare(3, 0), Compound(0x1e, nil, Single(0x03, IDs(), Compact(0), Compact(3)))))},
	} {
		for i, data := range inputs {
			m := decode(data)
			WantCovered(t, m.Describe, m.Validate(), len(data))
			if got := strings.ReplaceAll(strings.Join(Rules(m.Validate()), " "), "fsshttpb.", ""); got != rule {
				t.Errorf("%s, input %d: got %+v", rule, i, m.Validate())
			}
		}
	}
}

func TestDesktopOneNoteFiles(t *testing.T) {
	header := Join(make([]byte, 48), GUID("109add3f-911b-49f5-a5d0-1791edc8aed8"), make([]byte, 96), LE(180, 8), LE(20, 4), make([]byte, 28))
	if _, err := fsshttpb.Decode(Join(header, make([]byte, 500)), 0); !errors.Is(err, wire.ErrFormat) || !strings.Contains(err.Error(), "desktop OneNote") {
		t.Errorf("got %v", err)
	}
	if m := decode(Join(header, Sample("section.one"))); m.ElementCount() != 6 || len(m.Validate()) > 0 {
		t.Errorf("a packaging after the transaction log gave %+v", m)
	}
}

func TestNestingIsLimited(t *testing.T) {
	for depth, limited := range map[int]bool{255: false, 256: true} {
		var nested []byte
		for range depth {
			nested = Compound(0x99, nil, nested)
		}
		if _, err := fsshttpb.Decode(Request(nested), 0); errors.Is(err, wire.ErrLimit) != limited {
			t.Errorf("%d objects inside a request: %v", depth, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	Seed(f, "query.bin", "every-request.bin", "every-response.bin", "section.one", "cache.fsd")
	f.Add(Node(1, 5, 2).Data)
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := fsshttpb.Decode(data, 0)
		if err != nil {
			return
		}
		WantCovered(t, m.Describe, m.Validate(), len(data))
		Must(json.Marshal([]any{m, slices.Collect(m.DataElements()), m.Graph()}))
		if n := len(slices.Collect(m.StreamObjects())); n != m.StreamObjectCount {
			t.Fatalf("listed %d objects of %d", n, m.StreamObjectCount)
		}
	})
}
