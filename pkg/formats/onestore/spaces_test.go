package onestore_test

import (
	"bytes"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/google/uuid"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/onestore"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// rules returns the names of the rules that a file breaks, without their prefix.
func rules(f *onestore.File) string {
	return strings.ReplaceAll(strings.Join(Rules(f.Findings()), " "), "onenote.", "")
}

func storeID(compact uint32) onestore.ID {
	return onestore.ID{GUID: wire.WindowsGUID(StoreID(compact)), Value: compact & 0xff}
}

func object(compact uint64, data Chunk) []byte {
	return ReferringNode(0x0a4, data, LE(compact, 4), LE(0x6000e, 4), []byte{0, 1})
}

func group(s *Store, objects ...[]byte) []byte {
	nodes := slices.Concat([][]byte{FileNode(0x022), TableEntry(1)}, objects, [][]byte{FileNode(0x0b8)})
	return ReferringNode(0x0b0, s.List(nodes...), StoreID(2))
}

func revision(id, base uint32) []byte {
	return FileNode(0x01e, StoreID(id), StoreID(base), LE(1, 4), LE(0, 2))
}

func TestAnObjectIsNamedByTheTableOfItsRevision(t *testing.T) {
	table := FileNode(0x021, LE(0, 1))
	copyOf := func(from, count, to uint64) []byte { return FileNode(0x026, LE(from, 4), LE(count, 4), LE(to, 4)) }
	for name, c := range map[string]struct {
		nodes [][]byte // after a base with entries 1 and 2, and before object 0x205
		want  uint32
		rules string
	}{
		"the base's table":           {nil, 0x205, ""},
		"one entry copied":           {[][]byte{table, FileNode(0x025, LE(1, 4), LE(2, 4))}, 0x105, ""},
		"a range copied":             {[][]byte{table, copyOf(1, 2, 1)}, 0x205, ""},
		"a range that ends too soon": {[][]byte{table, copyOf(1, 1, 1)}, 0, "node"},
		"a range past the base's":    {[][]byte{table, copyOf(2, 2, 1)}, 0, "node"},
		"an entry before any table":  {[][]byte{FileNode(0x024, LE(2, 4), GUID(Base))}, 0x205, "node"},
	} {
		f := decode(withRevision(func(s *Store) [][]byte {
			return slices.Concat([][]byte{start, table, TableEntry(1), TableEntry(2), end, revision(8, 7)}, c.nodes,
				[][]byte{object(0x205, s.Add([]byte("data"))), end})
		}))
		var got, want []onestore.ID
		for o := range f.Objects() {
			got = append(got, o.ID)
		}
		if c.want != 0 {
			want = append(want, storeID(c.want))
		}
		if !slices.Equal(got, want) || rules(f) != c.rules {
			t.Errorf("%s: got %v and %+v", name, got, f.Findings())
		}
	}
}

func TestARevisedEntryKeepsItsClass(t *testing.T) {
	revisions := decode(Contents()).Spaces[0].Revisions
	revised := revisions[1].Groups[0].Objects[0]
	if revised.ID != storeID(0x101) || revised.Class != 0x20001 || revisions[1].Base != storeID(2) ||
		!slices.Equal(revisions[0].Roots, []onestore.Root{{Object: revised.ID, Role: 1}}) {
		t.Errorf("got %+v in %+v over %+v", revised, revisions[1], revisions[0])
	}
}

func TestRevisionsMayShareAGroupButNotWithoutEnd(t *testing.T) {
	const objects = 1000
	for uses, want := range map[int]string{2: "", 400: "overlap"} {
		f := decode(withRevision(func(s *Store) [][]byte {
			shared := group(s, slices.Repeat([][]byte{object(0x101, s.Add([]byte("data")))}, objects)...)
			return slices.Repeat([][]byte{start, shared, end}, uses)
		}))
		last := f.Spaces[0].Revisions[len(f.Spaces[0].Revisions)-1]
		if isRead := len(last.Groups[1].Objects) == objects; rules(f) != want || isRead != (want == "") {
			t.Errorf("%d uses: got %d objects and %+v", uses, len(last.Groups[1].Objects), f.Findings())
		}
	}
}

func TestBytesThatAreUsedTooOftenAreWithheld(t *testing.T) {
	objects := slices.Collect(decode(withRevision(func(s *Store) [][]byte {
		return [][]byte{start, group(s, slices.Repeat([][]byte{object(0x101, s.Add(make([]byte, 1<<18)))}, 300)...), end}
	})).Objects())
	if objects[0].Data.Data == nil || objects[len(objects)-1].Data.Data != nil {
		t.Errorf("the first has %d bytes, and the last %d", len(objects[0].Data.Data), len(objects[len(objects)-1].Data.Data))
	}
}

func TestACutObjectHasNoDataAndMarksTheRevisionsOverIt(t *testing.T) {
	const at, text = 4096, "the last bytes"
	data := withRevision(func(s *Store) [][]byte {
		cut := group(s, object(0x101, Chunk{Offset: at, Length: uint64(len(text))}))
		return [][]byte{start, end, revision(8, 7), cut, end, revision(9, 8), end, revision(10, 7), end, revision(11, 0), cut, end}
	})
	data = extended(data, Join(make([]byte, at-len(data)), []byte(text)))
	for size, want := range map[int]string{
		len(data):     `"the last bytes" [false false false false false] `,
		len(data) - 1: `"" [false true true false true] truncated`,
	} {
		f := decode(data[:size])
		var cut []bool
		for _, r := range f.Spaces[0].Revisions {
			cut = append(cut, r.Cut)
		}
		for first := range f.Objects() {
			if got := fmt.Sprintf("%q %v %s", first.Data.Data, cut, rules(f)); got != want {
				t.Errorf("got %s, want %s", got, want)
			}
			break
		}
	}
}

func TestOfRegionsThatOverlapTheFirstKeepsTheBytes(t *testing.T) {
	f := decode(withRevision(func(s *Store) [][]byte {
		at := s.Add(make([]byte, 40)).Offset
		objects := [][]byte{
			object(0x101, Chunk{Offset: at, Length: 16}), object(0x102, Chunk{Offset: at, Length: 40}),
			object(0x103, Chunk{Offset: at + 8, Length: 16}),
		}
		return [][]byte{start, group(s, objects...), end}
	}))
	var got []string
	for _, r := range f.Regions()[:4] {
		got = append(got, fmt.Sprint(r.Name, " ", r.Offset, "+", r.Length))
	}
	if want := []string{"header 0+1024", "object_data 1024+16", "overlapped 1040+8", "free_space 1048+16"}; !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestOnlyAStoredTargetNamesAFile(t *testing.T) {
	for target, want := range map[string]uuid.UUID{
		"<ifndf>{" + Base + "}":     uuid.MustParse(Base),
		"<ifndf>{damaged}":          uuid.Max,
		"<file>" + Base + ".onebin": uuid.Nil,
		"<invfdo>":                  uuid.Nil,
	} {
		text := Join(LE(uint64(len(target)), 4), String(target)[1:])
		objects := slices.Collect(decode(withRevision(func(s *Store) [][]byte {
			return [][]byte{start, group(s, FileNode(0x073, LE(0x101, 4), LE(0x80036, 4), LE(1, 4), text, LE(0, 4))), end}
		})).Objects())
		if len(objects) != 1 || objects[0].File.Stored != want {
			t.Errorf("%s: got %+v", target, objects)
		}
	}
}

func TestStoredFilesAreMarkedIfTheirFrameIsDamaged(t *testing.T) {
	frame := Join(GUID("bde316e7-2665-4511-a4c4-8d4d0b7a9eac"), LE(3, 8), make([]byte, 12), []byte("abc\x00"),
		GUID("71fba722-0f79-4a0b-bb13-899256426b24"))
	here := Chunk{Offset: 1024, Length: uint64(len(frame))}
	file := func(data []byte, damaged bool) onestore.StoredFile {
		return onestore.StoredFile{ID: uuid.MustParse(Base), Payload: wire.Payload{Offset: 1024 + 36, Data: data}, Damaged: damaged}
	}
	type files = []onestore.StoredFile
	abc := []byte("abc")
	for name, c := range map[string]struct {
		frame   []byte
		entries []Chunk
		want    files
		rules   string
	}{
		"a freed entry":    {frame, []Chunk{{}, here}, files{file(abc, false)}, ""},
		"listed twice":     {frame, []Chunk{here, here}, files{file(abc, false), file(abc, false)}, ""},
		"outside the file": {frame, []Chunk{{Offset: 1 << 30, Length: 64}}, nil, "reference"},
		"its header":       {changed(frame, 0, 0), []Chunk{here}, files{file(abc, true)}, "stored-file"},
		"its footer":       {changed(frame, 55, 0), []Chunk{here}, files{file(abc, true)}, "stored-file"},
		"too long":         {changed(frame, 17, 1), []Chunk{here}, files{file(bytes.Clone(frame[36:]), true)}, "stored-file"},
	} {
		var s Store
		s.Add(c.frame)
		var nodes [][]byte
		for _, entry := range c.entries {
			nodes = append(nodes, ReferringNode(0x094, entry, GUID(Base)))
		}
		if f := decode(s.File(ReferringNode(0x090, s.List(nodes...)))); !reflect.DeepEqual(f.Stored, c.want) || rules(f) != c.rules {
			t.Errorf("%s: got %+v and %+v", name, f.Stored, f.Findings())
		}
	}
}

func TestACopyFromTheBaseTableIsBoundedAndNamesWhatItLacks(t *testing.T) {
	const entries = 1000
	table := FileNode(0x021, LE(0, 1))
	base := [][]byte{start, table}
	for i := range uint32(entries) {
		base = append(base, TableEntry(i))
	}
	for want, c := range map[string]struct{ from, copies int }{"entry 1000 is copied": {3, 1}, "over and over": {0, 200}} {
		copies := slices.Repeat([][]byte{FileNode(0x026, LE(uint64(c.from), 4), LE(entries, 4), LE(0, 4))}, c.copies)
		findings := decode(withRevision(func(*Store) [][]byte {
			return slices.Concat(base, [][]byte{end, revision(8, 7), table}, copies, [][]byte{end})
		})).Findings()
		if len(findings) != 1 || !strings.Contains(findings[0].Message, want) {
			t.Errorf("want %q, got %+v", want, findings)
		}
	}
}

func TestAnEmptyObjectMayLieAtAnotherChunkOrAtTheEnd(t *testing.T) {
	const size = 4096
	data := withRevision(func(s *Store) [][]byte {
		later := group(s) // the first chunk of the file
		return [][]byte{start, group(s, object(0x101, Chunk{Offset: 1024}), object(0x102, Chunk{Offset: size})), later, end}
	})
	WantRules(t, decode(extended(data, make([]byte, size-len(data)))).Findings())
}

func TestARevisionIsEncryptedByItsFlagOrByAKey(t *testing.T) {
	flagged := FileNode(0x01e, StoreID(8), StoreID(0), LE(1, 4), LE(2, 2))
	var got []bool
	for _, r := range decode(withRevision(func(s *Store) [][]byte {
		return [][]byte{start, end, flagged, end, revision(9, 0), ReferringNode(0x07c, s.Add([]byte("key"))), end}
	})).Spaces[0].Revisions {
		got = append(got, r.Encrypted)
	}
	if !slices.Equal(got, []bool{false, true, true}) {
		t.Errorf("got %v", got)
	}
}
