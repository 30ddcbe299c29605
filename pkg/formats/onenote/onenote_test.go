package onenote_test

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/onenote"
	"github.com/specctl/specctl/pkg/formats/onestore"
	"github.com/specctl/specctl/pkg/formats/wire"
)

type objects = []NoteObject

func read(data []byte) *onenote.Section {
	options := onenote.Options{History: true, VersionContent: true}
	if onestore.Matches(data) {
		return open(data).Read(options)
	}
	return onenote.Read(Must(fsshttpb.Decode(data, 0)), options)
}

func open(data []byte) *onenote.File { return &onenote.File{File: Must(onestore.Decode(data, 0))} }

func onePage(parts ...objects) *onenote.Section {
	var n Notebook
	n.Page(2, parts...)
	return read(n.Section(2))
}

func paragraphs(page *onenote.Page) (texts []string) {
	for block := range onenote.Leaves(page.Blocks) {
		if block.Attachment == nil {
			texts = append(texts, block.Text())
		}
	}
	return texts
}

func wholeTexts(former []onenote.FormerText) (texts []string) {
	for _, f := range former {
		if !f.HalfTyped {
			texts = append(texts, f.Text)
		}
	}
	return texts
}

func want[T any](t *testing.T, got, wanted T) {
	t.Helper()
	if !reflect.DeepEqual(got, wanted) {
		t.Errorf("got %+v, want %+v", got, wanted)
	}
}

func TestSubpagesTablesLinksAndNullStyles(t *testing.T) {
	s := read(Plans())
	WantRules(t, slices.Concat(s.Findings, s.HistoryFindings))
	move, packing := s.Pages[0], s.Pages[1]
	want(t, []any{move.Title, move.Level, packing.Title, packing.Level}, []any{"Office move", 1, "Packing", 2})
	want(t, paragraphs(move), []string{"The rent is agreed.", "See the map", "Room", "Desks", "North", "12"})
	want(t, move.Blocks[1].Runs, []onenote.Run{{Text: "See "}, {Text: "the map", Link: "https://files.example/map"}})
	want(t, move.Blocks[1].Depth, 1)
	want(t, move.Edit, onenote.Edit{Modified: Monday.Add(90 * time.Minute), Author: "Editor 2"})
	want(t, move.Earlier.Paragraphs[1], onenote.FormerText{
		Text: "The rent is 900 a month.",
		Edit: onenote.Edit{Modified: Monday.Add(time.Minute), Author: "Editor 1"},
	})
	want(t, wholeTexts(move.Earlier.Paragraphs), []string{"The rent is 900 a month."})
	want(t, []any{len(s.Former), s.Former[0].State, paragraphs(s.Former[0])},
		[]any{1, onenote.Deleted, []string{"Mill Lane asks 750."}})
}

func TestTheTitleOutlineComesBeforeTheCachedAndStandInTitles(t *testing.T) {
	cached := objects{Note(NoteMetadata, 0x20030, Wide(0x1c001cf3, "Cached"))}
	standIn := objects{Note(NotePage, 0x6000b, Wide(0x1c001d3c, "Stand-in"))}
	want(t, onePage(PageObjects("Typed", 1), cached).Pages[0].Title, "Typed")
	want(t, onePage(PageObjects(" ", 1), cached, standIn).Pages[0].Title, "Cached")
	want(t, onePage(PageObjects("", 1), standIn).Pages[0].Title, "Stand-in")
}

func TestEightBitTextAndSurrogatePairs(t *testing.T) {
	s := onePage(PageObjects("", 1, 20, 21), objects{
		Note(20, 0x6000e, Bytes(0x1c003498, []byte("Gr\xfc\xdfe \x80"))),
		Note(21, 0x6000e, Wide(0x1c001c22, "𝑎xb"), Bytes(0x1c001e12, Join(LE(2, 4), LE(3, 4))), Refs(0x24001e13, 0, 22, 0)),
		Note(22, 0x12004d, True(0x08001e16)),
	})
	want(t, paragraphs(s.Pages[0]), []string{"Grüße €", "𝑎b"})
}

func TestANamelessPictureIsAnAttachmentAndAnIconIsNone(t *testing.T) {
	s := onePage(PageObjects("", 1, 20, 22), objects{
		Note(20, 0x60011, Ref(0x20001c3f, 21), Wide(0x1c001c22, "stands for the picture")),
		{ID: 21, Class: 0x80039, Blob: []byte("picture")},
		Note(22, 0x60035, Ref(0x20001c3f, 21), Ref(0x20001d9b, 23), Wide(0x1c001d9c, "../empty")),
		{ID: 23, Class: 0x80036, Blob: []byte{}},
	})
	picture := &onenote.Attachment{Held: true, Size: 7, SHA256: sha256.Sum256([]byte("picture"))}
	want(t, string(s.Content(*picture)), "picture")
	want(t, s.Pages[0].Blocks, []onenote.Block{
		{Attachment: picture, Picture: &onenote.Picture{Text: "stands for the picture"}},
		{Attachment: &onenote.Attachment{Name: "../empty", Held: true, SHA256: sha256.Sum256(nil)}, Icon: picture},
	})
}

func TestVersionsAndConflictPagesAreNotDeletedPages(t *testing.T) {
	var n Notebook
	contexts := func(ids ...uint32) Prop { return Prop{ID: 0x3400347b, Value: LE(uint64(len(ids)), 4), Contexts: ids} }
	first := n.Revise(2, 0, PageObjects("Page", 1, 20), Edited(0, "A"), Paragraph(20, "first"),
		objects{Note(NoteManifest, 0x60037, Content(NotePage), contexts(70), Spaces(3))})
	n.Publish(71, 2, first)
	n.Publish(72, 2, n.Revise(2, first, Edited(5, "B"), Paragraph(20, "off the chain")))
	n.Publish(0, 2, n.Revise(2, first, Edited(9, "A"), Paragraph(20, "last")))
	n.Publish(70, 2, n.Revise(2, 0, objects{
		Note(1, 0x6003c, Elements(20)), Note(20, 0x6003d, contexts(71), FileTime(0x18001d77, 2)),
	}))
	n.Page(3, PageObjects("Page", 1, 20), Edited(7, "C"), Paragraph(20, "the other side"))
	s := read(n.Section(2))
	WantRules(t, slices.Concat(s.Findings, s.HistoryFindings))
	var got []string
	for _, page := range s.Former {
		got = append(got, fmt.Sprint(page.State, paragraphs(page), page.Modified.Sub(Monday), page.Of == s.Pages[0]))
	}
	want(t, got, []string{"version[first] 2m0s true", "version[off the chain] 5m0s true", "conflict[the other side] 7m0s true"})
	want(t, paragraphs(s.Pages[0]), []string{"last"})
	want(t, wholeTexts(s.Pages[0].Earlier.Paragraphs), []string{"first", "off the chain"})
}

func TestAnEncryptedSectionIsNotParsed(t *testing.T) {
	n := Notebook{Encrypted: true}
	n.Page(2, PageObjects("Secret", 1))
	s := read(n.Section(2))
	WantRules(t, s.Findings, "onenote.encrypted")
	want(t, []any{s.Encrypted, len(s.Pages), len(s.Damage())}, []any{true, 0, 0})
}

func TestDamageLosesOnlyItsOwnPart(t *testing.T) {
	var deep, shared objects
	for i := uint32(30); i < 400; i++ {
		deep, shared = append(deep, Note(i, 0x6000d, Elements(i+1))), append(shared, Note(i, 0x6000d, Elements(i+1, i+1)))
	}
	for _, c := range []struct {
		rule string
		bad  objects
	}{
		{"onenote.missing", nil},
		{"onenote.missing", objects{Note(30, 0x60011, Ref(0x20001c3f, 99))}},
		{"onenote.properties", objects{Note(30, 0x6000e, Prop{ID: 0x7c001c22})}},
		{"onenote.properties", objects{Note(30, 0x6000d, Prop{ID: 0x24001c20, Value: LE(1<<30, 4)})}},
		{"onenote.cycle", objects{Note(30, 0x6000d, Elements(NoteOutline))}},
		{"onenote.limit", deep},
	} {
		s := onePage(PageObjects("", 1, 20, 30, 22), Paragraph(20, "before"), c.bad, Paragraph(22, "after"))
		WantRules(t, s.Findings, c.rule)
		want(t, paragraphs(s.Pages[0]), []string{"before", "after"})
	}
	WantRules(t, onePage(PageObjects("", 1, 30), shared[:60], objects{Note(90, 0x6000d)}).Findings, "onenote.limit")

	var n Notebook
	n.Publish(0, 2, n.Revise(2, 1002, PageObjects("Its own base", 1)))
	s := read(n.Section(2, 3))
	WantRules(t, s.Findings, "onenote.cycle", "onenote.missing")
	want(t, s.Pages[0].Title, "Its own base")
}

func TestPagesAreFoundWithoutTheStorageIndex(t *testing.T) {
	data := Plans()
	var index int64
	for e := range Must(fsshttpb.Decode(data, 0)).DataElements() {
		index = e.Offset
	}
	s := read(data[:index])
	WantRules(t, s.Findings, "onenote.no-section")
	want(t, []any{len(s.Pages), s.Pages[0].Title}, []any{3, "Office move"})
}

func TestHalfTypedStatesAreMarkedButAShortParagraphIsKept(t *testing.T) {
	var n Notebook
	revision := n.Revise(2, 0, PageObjects("", 1, 20, 22, 24), Paragraph(20, "Yes"), Paragraph(22, "Yesterday"),
		Paragraph(24, "P"))
	for _, text := range []string{"Pa", "Pat", "Pay", "Pay 10", "Pay 1", "Yest", "Yesterday"} {
		revision = n.Revise(2, revision, Paragraph(24, text))
	}
	n.Publish(0, 2, n.Revise(2, revision, objects{Note(NoteOutline, 0x6000c, Elements(22))}))
	want(t, wholeTexts(read(n.Section(2)).Pages[0].Earlier.Paragraphs), []string{"Pat", "Pay 10", "Yes"})
}

// The model walks the whole page at every revision.
func TestHistoryAgreesWithANaiveModel(t *testing.T) {
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 0))
		var n Notebook
		const elements = 8
		texts, children, last := map[uint32]string{}, map[uint32][]uint32{}, map[string]int{}
		var walk func(uint32, int)
		walk = func(element uint32, minute int) {
			last[texts[element]] = minute
			for _, child := range children[element] {
				walk(child, minute)
			}
		}
		revision := n.Revise(2, 0, PageObjects("", 1))
		isDesktop := seed%2 == 1
		const final = 30
		for minute := range final + 1 {
			changes := Edited(minute, "A")
			for i := uint32(0); i < elements; i++ {
				if minute > 0 && random.IntN(4) > 0 {
					continue
				}
				id := 20 + 2*i
				texts[id], children[id] = fmt.Sprintf("%d.", random.IntN(60)), nil
				for later := i + 1; later < elements; later++ {
					if random.IntN(4) == 0 {
						children[id] = append(children[id], 20+2*later)
					}
				}
				changes = append(changes, Paragraph(id, texts[id], Elements(children[id]...))...)
			}
			if isDesktop && random.IntN(3) == 0 { // it has no base, and declares all again
				revision, changes = 0, append(PageObjects("", 1), Edited(minute, "A")...)
				for id := uint32(20); id < 20+2*elements; id += 2 {
					changes = append(changes, Paragraph(id, texts[id], Elements(children[id]...))...)
				}
			}
			revision = n.Revise(2, revision, changes, objects{Note(NoteOutline, 0x6000c, Elements(20))})
			walk(20, minute)
		}
		n.Publish(0, 2, revision)
		maps.DeleteFunc(last, func(_ string, minute int) bool { return minute == final })
		got := map[string]int{}
		build := n.Section
		if isDesktop {
			build = n.Desktop
		}
		s := read(build(2))
		WantRules(t, slices.Concat(s.Findings, s.HistoryFindings))
		for _, f := range s.Pages[0].Earlier.Paragraphs {
			got[f.Text] = int(f.Modified.Sub(Monday).Minutes())
		}
		want(t, got, last)
	}
}

func BenchmarkHistory(b *testing.B) {
	for _, size := range []uint32{1000, 10000} {
		var n Notebook
		var elements []uint32
		var body objects
		for i := range size {
			elements, body = append(elements, 20+2*i), append(body, Paragraph(20+2*i, fmt.Sprint("was ", i))...)
		}
		revision := n.Revise(2, 0, PageObjects("Long", 1, elements...), body)
		for i := range size {
			revision = n.Revise(2, revision, Edited(int(i), "A"), Paragraph(20+2*i, fmt.Sprint("is ", i)))
		}
		n.Publish(0, 2, revision)
		data := n.Section(2)
		b.Run(fmt.Sprint(size, " revisions and paragraphs"), func(b *testing.B) {
			for b.Loop() {
				read(data)
			}
		})
	}
}

func FuzzSection(f *testing.F) {
	f.Add(Plans())
	f.Fuzz(func(t *testing.T, data []byte) {
		if m, err := fsshttpb.Decode(data, 0); err == nil {
			onenote.Read(m, onenote.Options{History: true, VersionContent: true})
			WantCovered(t, func(sink wire.Sink) { onenote.Describe(m, sink) }, nil, len(data))
		}
	})
}
