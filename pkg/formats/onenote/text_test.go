package onenote_test

import (
	"fmt"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/onenote"
)

func TestATypedAddressIsItsOwnTarget(t *testing.T) {
	for text, isAddress := range map[string]bool{
		"file:///a b": true, `C:\a b`: true, `\\host\share`: true, "onenote:#a b": true, "a@b": true,
		"Note:": false, "a.b c": false,
	} {
		if got := styledPage(run{style: link, text: text}).Blocks[0].Runs[0].Link; (got == text) != isAddress {
			t.Errorf("%s leads to %q", text, got)
		}
	}
}

func TestABlankParagraphIsNoBlock(t *testing.T) {
	want(t, styledPage(run{style: plain, text: " \t"}).Blocks, nil)
}

func TestHeadingsHaveSixLevels(t *testing.T) {
	for style, level := range map[string]int{"h0": 0, "h1": 1, "h6": 6, "h7": 0, "h10": 0, "p": 0} {
		s := onePage(PageObjects("", 1, 20), objects{
			Note(20, 0x6000e, Wide(0x1c001c22, "x"), Ref(0x2000342c, 21)), Note(21, 0x12004d, Wide(0x1c00345a, style)),
		})
		want(t, s.Pages[0].Blocks[0].Heading, level)
	}
}

func TestTheDateIsNoPartOfTheTitle(t *testing.T) {
	page := onePage(PageObjects("Title", 1), Paragraph(22, "Monday"),
		objects{Note(7, 0x6002c, Elements(8, 20)), Note(20, 0x6000c, True(0x08001cb5), Elements(22))}).Pages[0]
	want(t, []string{page.Title, page.Date}, []string{"Title", "Monday"})
}

func TestNumeralsFollowTheirStyle(t *testing.T) {
	for _, c := range []struct {
		style, number uint64
		want          string
	}{
		{1, 3999, "MMMCMXCIX"}, {1, 4000, "4000"}, {1, 0, "0"}, {2, 14, "xiv"}, {3, 26, "Z"}, {3, 27, "AA"}, {4, 1, "a"}, {60, 5, "5"},
	} {
		format := Bytes(0x1c001c1a, Join(LE(2, 2), LE(0xfffd, 2), LE(c.style, 2)))
		s := onePage(PageObjects("", 1, 20), Paragraph(20, "x", Refs(0x24001c26, 30)),
			objects{Note(30, 0x60012, format, Integer(0x14001cb7, c.number))})
		want(t, s.Pages[0].Blocks[0].Label, c.want)
	}
}

func TestStructuresOfAnEquationWithPartsLeftOut(t *testing.T) {
	operator := func(n uint64) Prop { return Integer(0x1400344f, n) }
	for _, c := range []struct {
		arguments     string
		data          []Prop
		linear, latex string
	}{
		{"x", []Prop{operator(13), Integer(0x10003453, '{'), Integer(0x10003454, 0)}, "{x", `\left\lbrace x\right.`},
		{"x", []Prop{operator(99)}, "x", "x"},
		{"sin\ufdee2", []Prop{operator(31)}, "sin^2", "{sin}^{2}"},
	} {
		got := styledPage(run{style: mathematical, text: "\ufdd0" + c.arguments + "\ufdef", data: c.data}).Blocks[0].Spans
		want(t, got, []onenote.Span{{Run: onenote.Run{Text: c.linear}, LaTeX: c.latex}})
	}
}

func TestLeavesCanBeLeftAnywhere(t *testing.T) {
	blocks := read(Plans()).Pages[0].Blocks // two paragraphs, a table of four and a file
	for stop := 1; stop <= 7; stop++ {
		var seen []string
		for block := range onenote.Leaves(blocks) {
			if seen = append(seen, block.Text()); len(seen) == stop {
				break
			}
		}
		want(t, fmt.Sprint(seen), fmt.Sprint([]string{"The rent is agreed.", "See the map", "Room", "Desks", "North", "12", ""}[:stop]))
	}
}

func TestARunDoesNotEndInsideACharacter(t *testing.T) {
	for _, character := range []string{"\U00010000", "\U0010fc00"} { // the first high surrogate, and the last
		s := onePage(PageObjects("", 1, 20), objects{
			Note(20, 0x6000e, Wide(0x1c001c22, character+"x"), Bytes(0x1c001e12, LE(1, 4)), Refs(0x24001e13, 0, 21)),
			Note(21, 0x12004d, True(0x08001e16)),
		})
		want(t, paragraphs(s.Pages[0]), []string{character})
	}
}

func TestAnEmptyRunSplitsNothing(t *testing.T) {
	page := styledPage(run{style: plain, text: "a"}, run{style: hidden}, run{style: plain, text: "b"})
	want(t, []any{page.Blocks[0].Runs, len(page.NotShown)}, []any{[]onenote.Run{{Text: "ab"}}, 0})
}

func TestHiddenTextIsCountedUnlessItIsTheTargetOfWords(t *testing.T) {
	field, words := run{style: hidden, text: "\ufddfHYPERLINK \"a:b\""}, run{style: link, text: "words"}
	for count, page := range []*onenote.Page{
		styledPage(field, words),
		styledPage(words, field),
		styledPage(run{style: hidden, text: "secret"}, words, field),
	} {
		want(t, page.NotShown["hidden text"], count)
	}
}

func TestAListFormatMayBeCutShort(t *testing.T) {
	for label, format := range map[string][]byte{"": nil, "1": Join(LE(1, 2), LE(0xfffd, 2), []byte{1})} {
		s := onePage(PageObjects("", 1, 20), Paragraph(20, "x", Refs(0x24001c26, 30)), objects{Note(30, 0x60012, Bytes(0x1c001c1a, format))})
		want(t, s.Pages[0].Blocks[0].Label, label)
	}
}

// The shapes are those of MS-ONE 2.3.86.
func TestWhichShapesAreCheckBoxes(t *testing.T) {
	for shape, isTask := range map[uint64]bool{0: false, 1: true, 12: true, 13: false, 28: true, 88: false, 89: true, 99: true, 100: false} {
		s := onePage(PageObjects("", 1, 20), objects{
			Note(20, 0x6000e, Wide(0x1c001c22, "x"), Sets(0x40003489, []Prop{Ref(0x20003488, 30)})),
			Note(30, 0x120043, Integer(0x10003464, shape)),
		})
		want(t, s.Pages[0].Blocks[0].Tags, []onenote.Tag{{IsTask: isTask}})
	}
}

func TestTheCellsOfATableAreReadOnce(t *testing.T) {
	s := onePage(PageObjects("", 1, 20), Paragraph(30, "cell"),
		objects{Note(20, 0x60022, Elements(21)), Note(21, 0x60023, Elements(22)), Note(22, 0x60024, Elements(30))})
	want(t, []any{paragraphs(s.Pages[0]), len(s.Pages[0].NotShown)}, []any{[]string{"cell"}, 0})
}

func TestATimePastTheYear9999IsAbsent(t *testing.T) {
	const year10000 = 2650467744000000000 // as a FILETIME
	for ticks, year := range map[uint64]int{year10000 - 1: 9999, year10000: 1} {
		s := onePage(PageObjects("", 1), objects{Note(NoteMetadata, 0x20030, Integer(0x18001c65, ticks))})
		want(t, s.Pages[0].Created.Year(), year)
	}
}

func TestTextMayEndInHalfACharacter(t *testing.T) {
	s := onePage(PageObjects("", 1, 20), objects{Note(20, 0x6000e, Bytes(0x1c001c22, Join(LE('a', 2), LE(0xd800, 2), LE(0, 2))))})
	want(t, paragraphs(s.Pages[0]), []string{"a\ufffd"})
}
