package onenote_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/uuid"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/onenote"
	"github.com/specctl/specctl/pkg/formats/onestore"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// replaced returns data with its last copy of some bytes replaced.
func replaced(data, old, with []byte) []byte {
	at := bytes.LastIndex(data, old)
	return Join(data[:at], with, data[at+len(old):])
}

// objectData returns the data of a partition that has no references, as a package has it.
func objectData(body []byte) []byte { return Single(0x16, IDs(), Compact(0), Binary(body)) }

func notebook(parts ...objects) *Notebook {
	var n Notebook
	n.Page(2, parts...)
	return &n
}

func TestWhatAPageHasLostIsNamed(t *testing.T) {
	twoParagraphs := func(props ...Prop) *Notebook {
		return notebook(PageObjects("", 1, 20, 22), Paragraph(20, "kept"), objects{Note(22, 0x6000e, props...)})
	}
	lastText := Wide(0x1c001c22, "last")
	overALostBase := func() *Notebook {
		var n Notebook
		n.Publish(0, 2, n.Revise(2, 999, PageObjects("", 1, 20), Paragraph(20, "kept")))
		return &n
	}
	packaged, body := twoParagraphs(lastText).Section(2), StoreProperties(lastText)
	withoutSecond := notebook(PageObjects("", 1, 20, 22), Paragraph(20, "kept")).Section(2)
	extraReference := Single(0x16, IDs(7), Compact(0), Binary(body))
	for name, c := range map[string]struct {
		data                []byte
		rule, why, readable string
	}{
		"an object":            {withoutSecond, "missing", "all that it held", "kept"},
		"its properties":       {replaced(packaged, objectData(body), nil), "missing", "rich_text " + Base + ":22 has lost", "kept"},
		"its class":            {replaced(packaged, objectData(LE(0x6000e, 4)), objectData(nil)), "missing", "lost its class", "kept"},
		"a base, in a package": {overALostBase().Section(2), "missing", ":999 is missing", "kept"},
		"a base, on a desktop": {overALostBase().Desktop(2), "missing", ":231 is missing", "kept"},
		"a reference's ID":     {replaced(packaged, objectData(body), extraReference), "properties", "0 object IDs, but 1", "kept last"},
		"an entry of a table": {
			replaced(twoParagraphs(lastText, Ref(0x20001d79, 0x701)).Desktop(2), TableEntry(7), TableEntry(8)),
			"properties", "lacks entry 7", "kept last",
		},
	} {
		s := read(c.data)
		WantRules(t, s.Findings, "onenote."+c.rule)
		if got := strings.Join(paragraphs(s.Pages[0]), " "); got != c.readable || !strings.Contains(fmt.Sprint(s.Findings), c.why) {
			t.Errorf("%s: got %q and %+v", name, got, s.Findings)
		}
	}
}

func TestALostCellManifestCostsTheSectionOnlyIfItsPageIsListed(t *testing.T) {
	for _, isListed := range []bool{false, true} {
		n := notebook(PageObjects("Kept", 1))
		revision := n.Revise(3, 0, PageObjects("Lost", 1))
		n.Publish(0, 3, revision)
		listed := []uint32{2}
		if isListed {
			listed = append(listed, 3)
		}
		s := read(replaced(n.Section(listed...), Element(revision+1, 3, Single(0x0b, ID(revision))), nil))
		WantRules(t, slices.Concat(s.Findings, s.HistoryFindings), "onenote.missing")
		want(t, []any{len(s.Pages), len(s.Findings) > 0, len(s.HistoryFindings) > 0}, []any{1, isListed, !isListed})
	}
}

func TestAPageIsNotCalledDeletedByAListThatMayBeStale(t *testing.T) {
	n := notebook(PageObjects("Listed", 1))
	n.Page(3, PageObjects("Not listed", 1))
	file := open(n.Desktop(2))
	s := file.Read(onenote.Options{History: true})
	want(t, []int{len(s.Pages), len(s.Former)}, []int{1, 1})

	root := slices.IndexFunc(file.Spaces, func(s *onestore.Space) bool { return s.ID == file.Root })
	file.Spaces[root].Damaged = true
	s = file.Read(onenote.Options{History: true})
	WantRules(t, s.Findings, "onenote.no-section", "onenote.stale")
	want(t, []int{len(s.Pages), len(s.Former)}, []int{2, 0})
}

func TestAFileThatWasNeverStoredIsNotMissing(t *testing.T) {
	wide := func(text string) []byte { return String(text)[1:] }
	data := notebook(PageObjects("", 1, 20), objects{
		Note(20, 0x60035, Ref(0x20001d9b, 21), Wide(0x1c001d9c, "beside.pdf")), {ID: 21, Class: 0x80036, Blob: []byte("x")},
	}).Desktop(2)
	s := read(replaced(data, wide("<ifndf>"), wide("<file>a")))
	WantRules(t, s.Findings)
	want(t, *s.Pages[0].Blocks[0].Attachment, onenote.Attachment{Name: "beside.pdf"})

	WantRules(t, read(replaced(data, wide("<ifndf>{0"), wide("<ifndf>{f"))).Findings, "onenote.missing")
}

func TestATitleOfEndlessOutlinesIsCutOff(t *testing.T) {
	for outlines, rules := range map[int][]string{1000: nil, 1001: {"onenote.limit"}} {
		title := Note(7, 0x6002c, Elements(slices.Repeat([]uint32{20}, outlines)...))
		s := read(notebook(PageObjects("", 1), objects{title, Note(20, 0x6000c)}).Desktop(2))
		WantRules(t, s.Findings, rules...)
	}
	title := Note(7, 0x6002c, Elements(append(slices.Repeat([]uint32{20}, 1001), 99)...))
	s := read(notebook(PageObjects("", 1), objects{title, Note(20, 0x6000c)}).Desktop(2))
	WantRules(t, s.Findings, "onenote.limit") // object 99 is missing, but is not reached
}

func TestARevisionWhoseIDIsWipedCostsOnlyItself(t *testing.T) {
	var n Notebook
	old := n.Revise(2, 0, PageObjects("Old", 1))
	n.Page(2, PageObjects("New", 1))
	start := func(id uint32) []byte { return FileNode(0x01e, StoreID(id), StoreID(0), LE(4, 4), LE(0, 2)) }
	s := read(replaced(n.Desktop(2), start(old), start(0)))
	WantRules(t, s.Findings)
	WantRules(t, s.HistoryFindings, "onenote.missing")
	want(t, s.Pages[0].Title, "New")
}

// sectionRoot is how the storage manifest of a built section names the section's cell.
func sectionRoot() []byte { return Single(0x07, ExGUID(FileRoot, 2), ExGUID(FileRoot, 1), ID(1)) }

func TestWhatTheIndexNamesComesBeforeWhatIsStoredLast(t *testing.T) {
	var n Notebook
	revision := n.Revise(2, 0, PageObjects("Named", 1))
	n.Publish(0, 2, revision)
	data := n.Section(2)
	end := Join(Package()[3:], Compound(0x7a, nil)[4:])
	for name, stale := range map[string][]byte{
		"index":    Element(9000, 1),
		"manifest": Element(9000, 2, Single(0x0c, GUID(Base))),
		"revision": Element(9000, 4, Single(0x1a, ID(revision), ID(0))),
	} {
		if s := read(replaced(data, end, Join(stale, end))); len(s.Findings) > 0 || s.Pages[0].Title != "Named" {
			t.Errorf("with a stale %s: got %+v", name, s)
		}
	}
}

func TestAPackageHasItsIdentityInItsHeaderCell(t *testing.T) {
	identity := func(guid string) objects { return objects{Note(1, 0x20001, Bytes(0x1c001d94, GUID(guid)))} }
	n := notebook(PageObjects("", 1))
	n.Page(8, identity(Base))
	n.Page(9, identity(FileRoot))
	data := n.Section(2)
	want(t, read(data).Identity, uuid.Nil)
	header := Single(0x07, ID(1), ExGUID(FileRoot, 1), ID(8))
	want(t, read(replaced(data, sectionRoot(), Join(header, sectionRoot()))).Identity, uuid.MustParse(Base))
}

func TestADamagedGroupGivesOnlyDataOfTheDeclaredSize(t *testing.T) {
	text := Wide(0x1c001c22, "last")
	data := notebook(PageObjects("", 1, 20, 22), Paragraph(20, "kept"), objects{Note(22, 0x6000e, text)}).Section(2)
	longer := objectData(StoreProperties(Wide(0x1c001c22, "of another object")))
	s := read(replaced(data, objectData(StoreProperties(text)), Join(longer, make([]byte, 2))))
	WantRules(t, s.Findings, "onenote.missing")
	want(t, paragraphs(s.Pages[0]), []string{"kept"})
}

func TestALostPageIsNamedByItsPlace(t *testing.T) {
	s := read(notebook(PageObjects("", 1)).Section(2, 3))
	if len(s.Damage()) != 1 || !strings.HasPrefix(s.Damage()[0].Message, "page 2 of") {
		t.Errorf("got %+v", s.Damage())
	}
}

func TestALostListIsDamageOnlyIfThereArePages(t *testing.T) {
	for pages, n := range []*Notebook{{}, notebook(PageObjects("", 1))} {
		s := read(replaced(n.Section(), sectionRoot(), nil))
		WantRules(t, s.Findings, "onenote.no-section")
		want(t, len(s.Damage()), pages)
	}
}

func TestAPageNestsAsDeepAsTheLimit(t *testing.T) {
	for depth, rules := range map[uint32][]string{wire.MaxDepth: nil, wire.MaxDepth + 1: {"onenote.limit"}} {
		nested := objects{Note(20+depth-2, 0x6000d)} // the outline is the first level
		for i := range depth - 2 {
			nested = append(nested, Note(20+i, 0x6000d, Elements(21+i)))
		}
		WantRules(t, onePage(PageObjects("", 1, 20), nested).Findings, rules...)
	}
}

func TestFileDataNeedsNoProperties(t *testing.T) {
	n := notebook(PageObjects("", 1, 20), objects{{ID: 20, Class: 0x80036, Blob: []byte("x")}})
	s := read(n.Desktop(2))
	WantRules(t, s.Findings)
	want(t, s.Pages[0].NotShown, map[string]int{"unknown object": 1})
}

func TestATableOfContentsThatHasLostItsListSaysSo(t *testing.T) {
	const sectionSchema, contentsSchema = "1f937cb4-b26f-445f-b9f8-17e20160e461", "e4dbfd38-e5c7-408b-a8a1-0e7b421e1f5f"
	packaged := bytes.ReplaceAll(new(Notebook).Section(), GUID(sectionSchema), GUID(contentsSchema))
	desktop := Contents("a.one")
	rootObject := func(role uint64) []byte { return FileNode(0x059, LE(0x101, 4), LE(role, 4)) }
	for name, data := range map[string][]byte{
		"the root of a package": replaced(packaged, sectionRoot(), nil),
		"the root object space": replaced(desktop, FileNode(0x004, StoreID(1)), FileNode(0x004, StoreID(9))),
		"the root object":       replaced(desktop, rootObject(1), rootObject(2)),
	} {
		t.Run(name, func(t *testing.T) { WantRules(t, read(data).Damage(), "onenote.missing") })
	}

	const transactionsAt, expectedLengthAt = 96, 196
	blank := Contents()
	clear(blank[transactionsAt:][:4])
	clear(blank[expectedLengthAt:][:8])
	for _, healthy := range [][]byte{packaged, desktop, Contents(), blank} {
		s := read(healthy)
		WantRules(t, s.Findings)
		want(t, s.IsTableOfContents, true)
	}
}
