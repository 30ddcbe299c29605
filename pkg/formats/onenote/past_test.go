package onenote_test

import (
	"crypto/sha256"
	"slices"
	"testing"
	"time"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/onenote"
)

func outline(elements ...uint32) objects {
	return objects{Note(NoteOutline, 0x6000c, Elements(elements...))}
}

// attached returns a file with its name as its content, which is object id+1.
func attached(id uint32, name string) objects {
	return objects{Note(id, 0x60035, Wide(0x1c001d9c, name), Ref(0x20001d9b, id+1)), {ID: id + 1, Class: 0x80036, Blob: []byte(name)}}
}

func TestAnAttachmentThatHasMovedOnItsPageIsNotAFormerOne(t *testing.T) {
	var n Notebook
	first := n.Revise(2, 0, PageObjects("", 1, 20, 22), Edited(1, "A"), attached(20, "moved"), attached(22, "deleted"))
	table := objects{Note(30, 0x60022, Elements(31)), Note(31, 0x60023, Elements(32)), Note(32, 0x60024, Elements(40))}
	n.Publish(0, 2, n.Revise(2, first, Edited(2, "B"), outline(30), table, attached(40, "moved")))
	want(t, read(n.Section(2)).Pages[0].Earlier.Attachments, []onenote.FormerAttachment{{
		Attachment: onenote.Attachment{Name: "deleted", Held: true, Size: 7, SHA256: sha256.Sum256([]byte("deleted"))},
		Edit:       onenote.Edit{Modified: Monday.Add(time.Minute), Author: "A"},
	}})
}

func TestAPictureThatNeverHadBytesLeavesNoTrace(t *testing.T) {
	var n Notebook
	first := n.Revise(2, 0, PageObjects("", 1, 20), objects{Note(20, 0x60011)})
	n.Publish(0, 2, n.Revise(2, first, outline()))
	want(t, read(n.Section(2)).Pages[0].Earlier, onenote.Earlier{})
}

func TestTextIsHalfTypedIfAnotherParagraphCarriesItOn(t *testing.T) {
	var n Notebook
	first := n.Revise(2, 0, PageObjects("", 1, 20, 22), Paragraph(20, "Yes"), Paragraph(22, "No"))
	n.Publish(0, 2, n.Revise(2, first, outline(24), Paragraph(24, "Yesterday")))
	want(t, read(n.Section(2)).Pages[0].Earlier.Paragraphs, []onenote.FormerText{{Text: "Yes", HalfTyped: true}, {Text: "No"}})
}

func TestEachPageComesOnceAndOnlyAnEmptyOneIsRestored(t *testing.T) {
	s := read(Plans())
	want(t, []any{len(s.Pages), s.Former[0].Emptied == nil}, []any{2, true})
}

func TestALaterLabelOfAnotherRoleLeavesTheCurrentRevision(t *testing.T) {
	n := notebook(PageObjects("Current", 1))
	pending := n.Revise(2, 0, PageObjects("Pending", 1))
	n.Publish(0, 2, pending)
	label := func(role uint64) []byte { return FileNode(0x05d, StoreID(pending), LE(role, 4), StoreID(0)) }
	want(t, read(replaced(n.Desktop(2), label(1), label(4))).Pages[0].Title, "Current")
}

func TestTextIsRecoveredOnlyFromFreeSpace(t *testing.T) {
	lookalike := Join(make([]byte, 4), StoreProperties(Wide(0x1c001c22, "inside an attachment"))) // at a multiple of 8
	data := notebook(PageObjects("", 1, 20), attached(20, "x"), objects{{ID: 21, Class: 0x80036, Blob: lookalike}}).Desktop(2)
	for zeros := range 9 {
		want(t, read(slices.Clip(Join(data, make([]byte, zeros)))).Recovered, nil)
	}
}

func TestTextThatThePendingRevisionHasTwiceKeepsItsFirstPlace(t *testing.T) {
	n := notebook(PageObjects("", 1))
	n.Revise(2, 0, PageObjects("", 1, 20, 22, 24), Paragraph(20, "twice"), Paragraph(22, "once"), Paragraph(24, "twice"))
	data := n.Desktop(2)
	for range 30 { // the order must not be that of a map
		want(t, wholeTexts(read(data).Pages[0].Earlier.Paragraphs), []string{"twice", "once"})
	}
}

func TestEarlierTitlesAndAttachmentsComeOldestFirst(t *testing.T) {
	var n Notebook
	revision := n.Revise(2, 0, PageObjects("Old", 1, 20, 22), attached(20, "b"), attached(22, "a"))
	revision = n.Revise(2, revision, PageObjects("Newer", 1, 22))
	n.Publish(0, 2, n.Revise(2, revision, PageObjects("Current", 1)))
	earlier := read(n.Section(2)).Pages[0].Earlier
	want(t, wholeTexts(earlier.Titles), []string{"Old", "Newer"})
	want(t, []string{earlier.Attachments[0].Name, earlier.Attachments[1].Name}, []string{"b", "a"})
}

func TestAFileWhoseBytesAreReplacedIsAFormerAttachment(t *testing.T) {
	var n Notebook
	revision := n.Revise(2, 0, PageObjects("", 1, 20), Edited(1, "A"), attached(20, "a"))
	revision = n.Revise(2, revision, Edited(2, "B"), attached(20, "a"))
	n.Publish(0, 2, n.Revise(2, revision, Edited(3, "C"), objects{{ID: 21, Class: 0x80036, Blob: []byte("longer")}}))
	former := read(n.Section(2)).Pages[0].Earlier.Attachments
	want(t, []any{len(former), former[0].Size, former[0].Author}, []any{1, int64(1), "B"})
}

func TestAPageThatIsNoLongerOneKeepsItsPast(t *testing.T) {
	for name, content := range map[string]objects{
		"titles":      PageObjects("First", 1),
		"paragraphs":  append(PageObjects("", 1, 20), Paragraph(20, "words")...),
		"attachments": append(PageObjects("", 1, 20), attached(20, "a")...),
	} {
		n := notebook(PageObjects("", 1))
		n.Publish(0, 3, n.Revise(3, n.Revise(3, 0, content), objects{Note(NoteManifest, 0x60099)}))
		if former := read(n.Section(2)).Former; len(former) != 1 || former[0].State != onenote.Deleted {
			t.Errorf("with only %s: got %+v", name, former)
		}
	}
}

func TestADeletedPageWithoutATitleTakesItsLast(t *testing.T) {
	n := notebook(PageObjects("", 1))
	var revision uint32
	for _, title := range []string{"First", "Last", ""} {
		revision = n.Revise(3, revision, PageObjects(title, 1))
	}
	n.Publish(0, 3, revision)
	want(t, read(n.Section(2)).Former[0].Title, "Last")
}

func TestTextIsHalfTypedIfItIsWhatIsLeftOfAnother(t *testing.T) {
	var n Notebook
	revision := n.Revise(2, 0, PageObjects("", 1, 20), Paragraph(20, "Yesterday"))
	revision = n.Revise(2, revision, outline(22), Paragraph(22, "Yes"))
	n.Publish(0, 2, n.Revise(2, revision, outline()))
	want(t, wholeTexts(read(n.Section(2)).Pages[0].Earlier.Paragraphs), []string{"Yesterday"})
}

func TestWhatThePendingRevisionHasComesAfterWhatItRemoved(t *testing.T) {
	n := notebook(PageObjects("", 1))
	first := n.Revise(2, 0, PageObjects("", 1, 20, 22), Paragraph(20, "stays"), Paragraph(22, "goes"))
	n.Revise(2, first, outline(20))
	want(t, wholeTexts(read(n.Desktop(2)).Pages[0].Earlier.Paragraphs), []string{"goes", "stays"})
}
