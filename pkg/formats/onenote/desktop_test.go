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
)

func TestBothContainersGiveTheSamePages(t *testing.T) {
	packaged, desktop := read(Plans()), read(DesktopPlans())
	WantRules(t, open(DesktopPlans()).Validate())
	want(t, desktop.Pages, packaged.Pages)
	want(t, desktop.Former, packaged.Former)
	want(t, desktop.Recovered, []onenote.RecoveredText{{Text: "Ask for the first month free.", Offset: 1024}})
}

func TestHistoryIsTheListAndTheLabelSaysWhatIsCurrent(t *testing.T) {
	var n Notebook
	n.Revise(2, 0, PageObjects("", 1, 20, 22), Edited(1, "A"), Paragraph(20, "kept"), Paragraph(22, "vanishes"))
	current := n.Revise(2, 0, PageObjects("", 1, 20), Edited(2, "B"), Paragraph(20, "kept"))
	n.Revise(2, current, Edited(3, "C"), Paragraph(20, "pending"))
	n.Publish(0, 2, current)
	s := read(n.Desktop(2))
	WantRules(t, slices.Concat(s.Findings, s.HistoryFindings))
	want(t, paragraphs(s.Pages[0]), []string{"kept"})
	want(t, wholeTexts(s.Pages[0].Earlier.Paragraphs), []string{"vanishes", "pending"})
}

func TestAnObjectThatAnOldRevisionLacksIsFound(t *testing.T) {
	var n Notebook
	n.Revise(2, 0, PageObjects("", 1, 20), Paragraph(20, "first"))
	n.Revise(2, 0, PageObjects("", 1, 20))
	n.Page(2, PageObjects("", 1))
	s := read(n.Desktop(2))
	WantRules(t, s.Findings)
	WantRules(t, s.HistoryFindings, "onenote.missing")
}

func TestRecoveredTextIsInNoRevision(t *testing.T) {
	n := Notebook{Freed: []string{"on the page", "on the", "gone \ufddfHYPERLINK \"https://a.example\"here", "on the", " "}}
	n.Page(2, PageObjects("", 1, 20), Paragraph(20, "on the page"))
	var got []string
	for _, r := range read(n.Desktop(2)).Recovered {
		got = append(got, fmt.Sprint(r.Text, " ", r.HalfTyped))
	}
	want(t, got, []string{"on the true", "gone <https://a.example> here false"})
}

func TestADamagedFileGivesTheTextThatNoPageReaches(t *testing.T) {
	var n Notebook
	n.Page(2, PageObjects("", 1, 20), Paragraph(20, "reached"), Paragraph(22, "cut off"))
	data := n.Desktop(2)
	want(t, len(read(data).Recovered), 0)
	recovered := read(data[:len(data)-1]).Recovered
	want(t, []any{len(recovered), recovered[0].Text}, []any{1, "cut off"})
}

func TestARevisionThatACutHasReachedGivesWayToTheLastWholeOne(t *testing.T) {
	var n Notebook
	n.Page(2, PageObjects("", 1, 20), Paragraph(20, "old"))
	n.Page(2, PageObjects("", 1, 20), Paragraph(20, "new"))
	data := n.Desktop(2)
	// The newer text moves to the end of the file, and the file is cut there.
	object := StoreProperties(Wide(0x1c001c22, "new"))
	data = bytes.Replace(data, Join(LE(uint64(bytes.Index(data, object)), 8), LE(uint64(len(object)), 4)),
		Join(LE(uint64(len(data)), 8), LE(uint64(len(object)), 4)), 1)
	copy(data[196:], LE(uint64(len(data)+len(object)), 8))
	want(t, paragraphs(read(Join(data, object)).Pages[0]), []string{"new"})
	want(t, paragraphs(read(data).Pages[0]), []string{"old"})
	WantRules(t, open(data).Validate(), "onenote.missing", "onenote.stale", "onenote.truncated")
}

func TestAnEncryptedDesktopSectionIsNamedAndNotDamaged(t *testing.T) {
	n := Notebook{Encrypted: true, Freed: []string{"text"}}
	n.Page(2, PageObjects("Secret", 1))
	data := n.Desktop(2)
	WantRules(t, read(data).Findings, "onenote.encrypted")
	WantRules(t, open(data).Validate(), "onenote.unchecked")
}

func TestANotebookComesInTheOrderOfItsContents(t *testing.T) {
	member := func(path string, s *onenote.Section) onenote.Member {
		return onenote.NewMember(strings.Split(path, "/"), s)
	}
	live := uuid.UUID{1}
	members := []onenote.Member{
		member("n/A.one", read(Plans())),
		member("n/G/X.one", &onenote.Section{Identity: live}),
		member("n/G/Y.one", read(Plans())),
		member("n/G/c.onetoc2", &onenote.Section{IsTableOfContents: true, Entries: []onenote.Entry{
			{Name: "X.one", Identity: uuid.UUID{2}}, {Name: "Y.one"}, {Name: "X.one", Identity: live},
		}}),
		member("n/OneNote_RecycleBin/Old.one", read(Plans())),
		member("n/Unlisted.one", read(Plans())),
		member("n/Z.one", read(Plans())),
		member("n/c.onetoc2", read(Contents("z.one", "OneNote_RecycleBin", "Gone.one", "G", "A.one"))),
	}
	want(t, onenote.Order(members), []int{7, 6, 3, 2, 1, 0, 5, 4})
	want(t, []any{members[0].Name(), members[0].Pages[0].State, members[4].Pages[0].State},
		[]any{"A", onenote.Current, onenote.Recycled})
}

func FuzzDesktop(f *testing.F) {
	f.Add(DesktopPlans())
	f.Add(Contents("a.one", "b"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if stored, err := onestore.Decode(data, 0); err == nil {
			file := &onenote.File{File: stored}
			file.Read(onenote.Options{History: true, VersionContent: true})
			WantCovered(t, file.Describe, stored.Findings(), len(data))
		}
	})
}

func TestTheCurrentPagesAreReadOnceAndWithoutHistory(t *testing.T) {
	file := open(DesktopPlans())
	s := file.Section()
	want(t, []any{len(s.Pages), len(s.Former), s.Pages[0].Earlier, file.Section() == s}, []any{2, 0, onenote.Earlier{}, true})
}

func TestRecoveredTextHasItsOffsetInTheInput(t *testing.T) {
	const start, header = 1003, 1024
	n := Notebook{Freed: []string{"zz", "z", "zzz"}}
	n.Page(2, PageObjects("", 1))
	file := onenote.File{File: Must(onestore.Decode(n.Desktop(2), start))}
	size := int64(len(StoreProperties(Wide(0x1c001c22, "z")))) // padding makes the first two the same size
	want(t, file.Read(onenote.Options{History: true}).Recovered, []onenote.RecoveredText{
		{Text: "zz", Offset: start + header, HalfTyped: true},
		{Text: "z", Offset: start + header + size, HalfTyped: true},
		{Text: "zzz", Offset: start + header + 2*size},
	})
}

func TestASearchOfFreeSpaceThatIsGivenUpSaysSo(t *testing.T) {
	// Each of these looks like the start of an object whose IDs run on to the end of the free space.
	falseStart := Join(LE(1<<30, 4), LE(1<<24-1, 4))
	for length, isGivenUp := range map[int]bool{40: false, 4000: true} {
		filler := strings.Repeat("x", length)
		n := Notebook{Freed: []string{"before", filler, "after"}}
		n.Page(2, PageObjects("", 1))
		object := StoreProperties(Wide(0x1c001c22, filler))
		s := read(replaced(n.Desktop(2), object, bytes.Repeat(falseStart, len(object)/len(falseStart))))
		WantRules(t, s.Findings)
		if isGivenUp {
			WantRules(t, s.HistoryFindings, "onenote.limit")
			want(t, len(s.Recovered), 1)
		} else {
			WantRules(t, s.HistoryFindings)
			want(t, len(s.Recovered), 2)
		}
	}
}
