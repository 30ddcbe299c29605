package onestore_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/onestore"
	"github.com/specctl/specctl/pkg/formats/wire"
)

func decode(data []byte) *onestore.File { return Must(onestore.Decode(data, 0)) }

func region(data []byte, name string, index int) onestore.Region {
	return slices.DeleteFunc(decode(data).Regions(), func(r onestore.Region) bool { return r.Name != name })[index]
}

func changed(data []byte, offset int64, with ...byte) []byte {
	data = bytes.Clone(data)
	copy(data[offset:], with)
	return data
}

// extended returns a file with more bytes in its body.
func extended(data, more []byte) []byte {
	return changed(Join(data, more), 196, LE(uint64(len(data)+len(more)), 8)...)
}

func reference(offset, length int) []byte { return Join(LE(uint64(offset), 8), LE(uint64(length), 4)) }

var nilReference = reference(-1, 0)

// fragment returns one of a list (MS-ONESTORE 2.4.1), with no room after its nodes.
func fragment(list []byte, sequence uint64, next []byte, nodes ...[]byte) []byte {
	return Join(LE(0xa4567ab1f5f7f4c4, 8), list, LE(sequence, 4), Join(nodes...), next, LE(0x8bc215c38233ba4b, 8))
}

// wantOffsetsFromTheInput fails unless a file that lies further on in its input has all its offsets moved by as much.
func wantOffsetsFromTheInput(t *testing.T, data []byte) {
	t.Helper()
	places := func(start int64) (all []any) {
		f := Must(onestore.Decode(data, start))
		for _, finding := range f.Findings() {
			all = append(all, finding.Offset-start, finding.Length, finding.Message)
		}
		for _, r := range f.Regions() {
			all = append(all, r.Offset-start, f.Data(r))
		}
		for o := range f.Objects() {
			all = append(all, o.Data.Offset-start)
		}
		return all
	}
	if !reflect.DeepEqual(places(0), places(1<<40)) {
		t.Error("some offset does not count from the start of the input")
	}
}

// withRevision returns a file of one object space, whose revision list has the nodes that build returns.
func withRevision(build func(*Store) [][]byte) []byte {
	var s Store
	space := s.List(ReferringNode(0x010, Chunk{}), ReferringNode(0x010, s.List(build(&s)...)))
	return s.File(FileNode(0x004, StoreID(1)), ReferringNode(0x008, space, StoreID(1)))
}

var (
	start = FileNode(0x01e, StoreID(7), StoreID(0), LE(1, 4), LE(0, 2))
	end   = FileNode(0x01c)
)

func TestSoundFilesAreCoveredAndMeasured(t *testing.T) {
	blank := changed(changed(Join(Contents()[:160], LE(1024, 8), LE(1024, 4), make([]byte, 2048-172)), 96, 0), 64, 0)
	for name, data := range map[string][]byte{"section": DesktopPlans(), "contents": Contents("a.one"), "blank": blank} {
		f := decode(data)
		WantRules(t, f.Findings())
		WantCovered(t, f.Describe, nil, len(data))
		image := bytes.NewReader(Join(make([]byte, 5), data, []byte("more")))
		if length, err := onestore.Format().Signatures[0].Measure(image, 5, 1<<20); length != int64(len(data)) || err != nil {
			t.Errorf("%s: measured %d of %d: %v", name, length, len(data), err)
		}
	}
}

func TestDamageIsFound(t *testing.T) {
	plans, contents := DesktopPlans(), Contents("a.one")
	log, group, stored := region(plans, "transaction_log", 0), region(plans, "object_group", 0), region(plans, "stored_file", 0)
	for name, c := range map[string]struct {
		data  []byte
		rules []string
	}{
		"zeros after it":      {Join(plans, make([]byte, 9)), nil},
		"bytes after it":      {Join(plans, []byte("x")), []string{"onenote.trailing-bytes"}},
		"cut in the header":   {plans[:500], []string{"onenote.truncated"}},
		"cut in the log":      {plans[:log.Offset+20], []string{"onenote.truncated"}},
		"file type":           {changed(plans, 3, 0), []string{"onenote.header"}},
		"one version":         {changed(plans, 68, 0), []string{"onenote.version"}},
		"a total":             {changed(plans, log.Offset+4, 1), []string{"onenote.transaction-log"}},
		"a total of contents": {changed(contents, region(contents, "transaction_log", 0).Offset+4, 1), []string{"onenote.transaction-log"}},
		"more transactions":   {changed(plans, 97, 1), []string{"onenote.transaction-log"}},
		"a root outside":      {changed(plans, 177, 1), []string{"onenote.reference"}},
		"a fragment's magic":  {changed(plans, group.Offset, 0), []string{"onenote.list"}},
		"a fragment's footer": {changed(plans, group.Offset+group.Length-1, 0), []string{"onenote.list"}},
		"a node's size":       {changed(plans, group.Offset+17, 0, 0), []string{"onenote.list"}},
		"a file's footer":     {changed(plans, stored.Offset+stored.Length-1, 0), []string{"onenote.stored-file"}},
		"a file's length":     {changed(plans, stored.Offset+20, 1), []string{"onenote.stored-file"}},
		"the free list":       {changed(plans, 184, Join(LE(1<<30, 8), LE(16, 4))...), []string{"onenote.housekeeping"}},
		"no end":              {withRevision(func(*Store) [][]byte { return [][]byte{start} }), []string{"onenote.node"}},
		"a stray node":        {withRevision(func(*Store) [][]byte { return [][]byte{start, end, end} }), []string{"onenote.node"}},
		"a short node": {withRevision(func(*Store) [][]byte { return [][]byte{start, FileNode(0x05a), end} }),
			[]string{"onenote.node"}},
		"an unknown node": {withRevision(func(*Store) [][]byte { return [][]byte{start, FileNode(0x123), end} }),
			[]string{"onenote.unknown-node"}},
		"no table entry": {withRevision(func(*Store) [][]byte { return [][]byte{start, FileNode(0x059, LE(5, 8)), end} }),
			[]string{"onenote.node"}},
		"a group with no end": {withRevision(func(s *Store) [][]byte {
			return [][]byte{start, ReferringNode(0x0b0, s.List(FileNode(0x022)), StoreID(2)), end}
		}), []string{"onenote.list"}},
		"the same bytes over and over": {withRevision(func(s *Store) [][]byte {
			object := ReferringNode(0x0a4, s.Add(make([]byte, 1<<18)), make([]byte, 10))
			return slices.Concat([][]byte{start}, slices.Repeat([][]byte{object}, 300), [][]byte{end})
		}), []string{"onenote.overlap"}},
	} {
		t.Run(name, func(t *testing.T) {
			f := decode(c.data)
			WantRules(t, f.Findings(), c.rules...)
			WantCovered(t, f.Describe, f.Findings(), len(c.data))
			wantOffsetsFromTheInput(t, c.data)
		})
	}
}

func TestAListThatLeadsBackToItselfEnds(t *testing.T) {
	plans := DesktopPlans()
	first := region(plans, "object_group", 1) // fragments are stored last first
	f := decode(changed(plans, first.Offset+first.Length-20, Join(LE(uint64(first.Offset), 8), LE(uint64(first.Length), 4))...))
	WantRules(t, f.Findings(), "onenote.reference")
}

func TestUncommittedNodesAreNotRead(t *testing.T) {
	data := withRevision(func(*Store) [][]byte { return [][]byte{start, end} })
	list := region(data, "revision_list", 0)
	f := decode(changed(data, list.Offset+16+int64(len(start)+len(end)), end...))
	WantRules(t, f.Findings())
}

func TestShortReferencesCountInEights(t *testing.T) {
	const atLastOffset = 0xffff * 8
	data := withRevision(func(s *Store) [][]byte {
		s.Add(make([]byte, atLastOffset-1024))
		s.Add([]byte("16 bytes of data"))
		return [][]byte{start, FileNode(0x0a4|2<<23|2<<25|1<<27, LE(0xffff, 2), LE(2, 1), make([]byte, 10)), end}
	})
	objects := slices.Collect(decode(data).Objects())
	if len(objects) != 1 || string(objects[0].Data.Data) != "16 bytes of data" {
		t.Errorf("got %+v", objects)
	}
}

func TestAnotherVersionIsNoDamage(t *testing.T) {
	data := DesktopPlans()
	for at := 64; at < 80; at += 4 {
		binary.LittleEndian.PutUint32(data[at:], 0x14)
	}
	if _, err := onestore.Decode(data, 0); !errors.Is(err, wire.ErrFormat) {
		t.Errorf("got %v", err)
	}
}

func TestEveryCutIsFoundAndCovered(t *testing.T) {
	data := DesktopPlans()
	for size := 64; size < len(data); size += 7 {
		f := decode(data[:size])
		WantRules(t, f.Findings(), "onenote.truncated")
		WantCovered(t, f.Describe, f.Findings(), size)
	}
}

func TestAFindingGivesTheSizeOfTheDamage(t *testing.T) {
	data := withRevision(func(*Store) [][]byte { return [][]byte{start, end} }) // three lists, and a transaction for each
	for want, data := range map[string][]byte{
		"goes on for 3 bytes":                     Join(data, []byte("abc")),
		"gives 5 transactions, but the log has 3": changed(data, 96, 5),
	} {
		if findings := decode(data).Findings(); len(findings) != 1 || !strings.Contains(findings[0].Message, want) {
			t.Errorf("want %q, got %+v", want, findings)
		}
	}
}

func TestATableOfContentsWithNoLengthIsBlankOnlyIfNothingIsCommitted(t *testing.T) {
	noLength := changed(Contents("a.one"), 196, LE(0, 8)...)
	for spaces, data := range [][]byte{changed(noLength, 96, 0), noLength} {
		f := decode(data)
		if WantRules(t, f.Findings()); len(f.Spaces) != spaces {
			t.Errorf("got %d object spaces, want %d", len(f.Spaces), spaces)
		}
	}
}

func TestEveryFormOfReferenceCanBeNil(t *testing.T) {
	for form, size := range []int{8, 4, 2, 4} {
		counts := FileNode(0x084|uint64(form)<<23|1<<27, LE(1<<64-1, size), LE(0, 4))
		WantRules(t, decode(withRevision(func(*Store) [][]byte { return [][]byte{start, counts, end} })).Findings())
	}
}

// paths is a sink that keeps the offset of each field by its path.
type paths struct {
	open    []string
	offsets map[string]int64
}

func (p *paths) Enter(name string, index int) {
	if index != wire.NoIndex {
		name = fmt.Sprintf("%s[%d]", name, index)
	}
	p.open = append(p.open, name)
}
func (p *paths) Leave()             { p.open = p.open[:len(p.open)-1] }
func (p *paths) Field(f wire.Field) { p.offsets[strings.Join(append(p.open, f.Name), "/")] = f.Offset }

func TestTheListsThatNoPageNeedsAreDescribed(t *testing.T) {
	var s Store
	chunk := s.Add([]byte("hashed"))
	hashed := s.List(ReferringNode(0x0c2, Chunk{}, make([]byte, 16)), ReferringNode(0x0c2, chunk, make([]byte, 16)))
	free := s.Add(Join(LE(0, 4), nilReference, make([]byte, 2*16)))
	data := changed(s.File(FileNode(0x004, StoreID(1))), 148, reference(int(hashed.Offset), int(hashed.Length))...)
	f := decode(changed(data, 184, reference(int(free.Offset), int(free.Length))...))
	WantRules(t, f.Findings())
	got := paths{offsets: map[string]int64{}}
	f.Describe(&got)
	for path, want := range map[string]uint64{
		"header/expected_length":                  196,
		"object_data[0]":                          chunk.Offset,
		"hashed_chunk_list[0]/node[1]/md5":        hashed.Offset + 16 + 32 + 16,
		"free_chunk_list[0]/free_chunk[1]/length": free.Offset + 16 + 16 + 8,
		"free_chunk_list[0]/free_chunk[2]/offset": 0,
	} {
		if got.offsets[path] != int64(want) {
			t.Errorf("%s is at %d, want %d", path, got.offsets[path], want)
		}
	}
}

func TestAnObjectHasItsOffsetInTheInput(t *testing.T) {
	const start = 1000
	data := DesktopPlans()
	for object := range Must(onestore.Decode(data, start)).Objects() {
		if object.File == nil && !bytes.HasPrefix(data[object.Data.Offset-start:], object.Data.Data) {
			t.Fatalf("object %s does not lie at %d", object.ID, object.Data.Offset)
		}
	}
}
