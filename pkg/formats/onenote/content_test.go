package onenote_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/onenote"
)

// The styles that styledPage declares.
const (
	plain  = 0
	hidden = 30 + iota
	link
	boldLink
	struck
	mathematical
)

type run struct {
	style uint32
	text  string
	data  []Prop
}

func styledPage(runs ...run) *onenote.Page {
	var text string
	var ends []byte
	var styles []uint32
	var data [][]Prop
	for _, r := range runs {
		text += r.text
		ends = Join(ends, LE(uint64(len(utf16.Encode([]rune(text)))), 4))
		styles, data = append(styles, r.style), append(data, r.data)
	}
	return onePage(PageObjects("", 1, 20), objects{
		Note(20, 0x6000e, Wide(0x1c001c22, text), Bytes(0x1c001e12, ends), Refs(0x24001e13, styles...), Sets(0x40003499, data...)),
		Note(hidden, 0x12004d, True(0x08001e16), True(0x08001e14)),
		Note(link, 0x12004d, True(0x08001e14)),
		Note(boldLink, 0x12004d, True(0x08001e14), True(0x08001c04)),
		Note(struck, 0x12004d, True(0x08001c07), True(0x08001c08)),
		Note(mathematical, 0x12004d, True(0x08003401), True(0x08001c05)),
	}).Pages[0]
}

func TestLinks(t *testing.T) {
	const field = "\ufddfHYPERLINK \"https://a.example/合同\""
	type runs = []onenote.Run
	for split := range field {
		page := styledPage(run{style: hidden, text: field[:split]}, run{style: hidden, text: field[split:]},
			run{style: link, text: "the "}, run{style: boldLink, text: "deal"}, run{style: plain, text: "."})
		want(t, page.Blocks[0].Runs, runs{{Text: "the deal", Link: "https://a.example/合同"}, {Text: "."}})
		want(t, page.Blocks[0].Spans[1], onenote.Span{Run: onenote.Run{Text: "deal", Link: "https://a.example/合同"}, Style: onenote.Bold})
	}
	want(t, styledPage(run{style: link, text: "www.a"}, run{style: boldLink, text: ".example"}).Blocks[0].Runs,
		runs{{Text: "www.a.example", Link: "www.a.example"}})
	want(t, styledPage(run{style: link, text: "Price list."}).Blocks[0].Runs, runs{{Text: "Price list."}})
	want(t, styledPage(run{style: plain, text: "a"}, run{style: hidden, text: "b"}).NotShown, map[string]int{"hidden text": 1})
}

func TestStylesSplitSpansAndNotRuns(t *testing.T) {
	block := styledPage(run{style: plain, text: "1"}, run{style: plain, text: "0"}, run{style: struck, text: "6"}).Blocks[0]
	want(t, block.Runs, []onenote.Run{{Text: "106"}})
	want(t, block.Spans, []onenote.Span{
		{Run: onenote.Run{Text: "10"}}, {Run: onenote.Run{Text: "6"}, Style: onenote.Strike | onenote.Superscript},
	})
}

func TestEquations(t *testing.T) {
	for _, c := range []struct {
		// In stored, each < opens a structure with the next of the operators.
		stored        string
		operators     []uint64
		linear, latex string
	}{
		{"𝑟=<1|2>", []uint64{16}, "r=1/2", `r=\frac{1}{2}`},
		{"2<1|3>", []uint64{16}, "2 1/3", `2\frac{1}{3}`},
		{"<𝑎+𝑏|2𝑐>", []uint64{26}, "(a+b)/(2c)", "{a+b}/{2c}"},
		{"<𝑎|2>𝑏", []uint64{31}, "a^2 b", "{a}^{2}b"},
		{"<<𝑎|𝑏>|2>", []uint64{31, 16}, "(a/b)^2", `{\frac{a}{b}}^{2}`},
		{"<𝑥|𝑖𝑗>", []uint64{29}, "x_(ij)", "{x}_{ij}"},
		{"<𝑥|1|2>", []uint64{30}, "x_1^2", "{x}_{1}^{2}"},
		{"<sin|<𝑥>>", []uint64{17, 13}, "sin(x)", `\operatorname{sin}{\left(x\right)}`},
		{"<0||𝑥>", []uint64{21}, "∫_0 x", `\int_{0}{x}`},
		{"<lim|𝑛>", []uint64{19}, "lim_n", `\operatorname{lim}_{n}`},
		{"<|2>", []uint64{25}, "√(2)", `\sqrt{2}`},
		{"<𝑎|𝑏|𝑐|𝑑>", []uint64{20}, "[a, b; c, d]", `\begin{matrix}a & b \\ c & d\end{matrix}`},
		{"<𝑎|𝑏>", []uint64{99}, "(a, b)", "(a, b)"},
		{"<1|2|3", []uint64{16}, "(1, 2, 3)", "(1, 2, 3)"},
		{"𝑎=𝑏", nil, "𝑎=𝑏", "a=b"},
		{"𝐴𝑧𝛢𝜛ℎⅅⅉ𝑨>", nil, "AzΑπhDj𝑨", "AzΑπhDj𝑨"},
		{"𝑎\u2061\u2063𝑏|𝑐", nil, "abc", "abc"},
		{"<12|3.5>", []uint64{16}, "12/3.5", `\frac{12}{3.5}`},
		{"5%>", nil, "5%", `5\%`},
	} {
		var runs []run
		for i, text := range strings.Split(strings.NewReplacer("|", "\ufdee", ">", "\ufdef").Replace(c.stored), "<") {
			r := run{style: mathematical, text: text}
			if i > 0 {
				r.text, r.data = "\ufdd0"+text, []Prop{Integer(0x1400344f, c.operators[i-1]), Integer(0x0c003451, 2)}
			}
			runs = append(runs, r)
		}
		want(t, styledPage(runs...).Blocks[0].Spans, []onenote.Span{{Run: onenote.Run{Text: c.linear}, LaTeX: c.latex}})
	}
}

func TestListsCountByFormatAndDepth(t *testing.T) {
	const arabic, letter, roman, bullet, restart = 90, 91, 92, 93, 94
	in := func(list uint32) Prop { return Refs(0x24001c26, list) }
	format := func(pattern string) Prop { // it has no NUL at its end
		return Bytes(0x1c001c1a, slices.Clone(Wide(0, "\x03"+pattern).Value[4:4+2+2*len([]rune(pattern))]))
	}
	s := onePage(PageObjects("", 1, 20, 22, 24, 26, 28, 30),
		Paragraph(20, "x", in(arabic), Elements(40, 42)), Paragraph(22, "between"), Paragraph(24, "x", in(arabic), Elements(44, 80)),
		Paragraph(26, "x", in(restart)), Paragraph(28, "x", in(arabic)), Paragraph(30, "x", in(bullet)),
		Paragraph(40, "x", in(letter)), Paragraph(42, "x", in(letter)), Paragraph(44, "x", in(letter)), Paragraph(46, "x", in(roman)),
		objects{
			Note(80, 0x60019, Integer(0x0c001c03, 2), Elements(46)),
			Note(arabic, 0x60012, format("\ufffd\x00.")), Note(letter, 0x60012, format("(\ufffd\x04)")),
			Note(roman, 0x60012, format("\ufffd\x01"), Integer(0x14001cb7, 1949)), Note(bullet, 0x60012, format("§")),
			Note(restart, 0x60012, format("\ufffd\x00."), Integer(0x14001cb7, 7)),
		})
	var got []string
	for _, block := range s.Pages[0].Blocks {
		got = append(got, fmt.Sprint(block.Depth, block.Marker, " ", block.Label))
	}
	want(t, got, []string{"0 2 1.", "1 2 (a)", "1 2 (b)", "0 0 ", "0 2 2.", "1 2 (a)", "3 2 MCMXLIX", "0 2 7.", "0 2 8.", "0 1 "})
}

func TestOnlyACheckBoxCanBeDone(t *testing.T) {
	tag := func(definition uint32, status uint64) []Prop {
		return []Prop{Ref(0x20003488, definition), Integer(0x10003470, status), Integer(0x1400346f, 60)}
	}
	s := onePage(PageObjects("", 1, 20), objects{
		Note(20, 0x6000e, Wide(0x1c001c22, "x"), Sets(0x40003489, tag(30, 1), tag(30, 0), tag(31, 1), tag(0, 4))),
		Note(30, 0x120043, Wide(0x1c003468, "To Do"), Integer(0x10003464, 3)),
		Note(31, 0x120043, Wide(0x1c003468, "Important"), Integer(0x10003464, 13)),
	})
	want(t, s.Pages[0].Blocks[0].Tags, []onenote.Tag{
		{Label: "To Do", IsTask: true, Done: true, Completed: time.Date(1980, 1, 1, 0, 1, 0, 0, time.UTC)},
		{Label: "To Do", IsTask: true}, {Label: "Important"}, {IsTask: true},
	})
}

func TestInkPlacesAndWhatIsNotShown(t *testing.T) {
	at := func(y float32) Prop { return Integer(0x14001c15, uint64(math.Float32bits(y))) }
	below := func(ids ...uint32) Prop { return Refs(0x240035d9, ids...) }
	s := onePage(PageObjects("", 1), Paragraph(22, "low"), objects{
		Note(NotePage, 0x6000b, Elements(20, 21, 30, 39), Ref(0x200035d7, 50)),
		Note(20, 0x6000c, at(9), Elements(22)), Note(21, 0x6000c, at(2), Elements(24)),
		Note(24, 0x6000e, Wide(0x1c001c22, "high\ufffc\ufffc"), Refs(0x24003458, 0, 31)),
		Note(30, 0x60014, Ref(0x20003415, 31)), Note(31, 0x2003b, Refs(0x24003416, 32, 33)), Note(39, 0x60099),
		Note(50, 0x20054, below(51, 52, 59)), Note(51, 0x20056, below(53, 54)), Note(52, 0x20056, below(54)),
		Note(53, 0x20057, Wide(0x1c0035da, "Hello\x00Hallo")), Note(54, 0x20057, Wide(0x1c0035da, "you")),
	})
	page := s.Pages[0]
	WantRules(t, s.Findings)
	want(t, page.Ink, onenote.Ink{Strokes: 4, Handwriting: []string{"Hello you", "you"}})
	want(t, page.NotShown, map[string]int{"unknown object": 1, "missing handwriting part": 1})
	want(t, []string{page.Blocks[0].Text(), onenote.TopToBottom(page.Blocks)[1].Text()}, []string{"low", "low"})
}

func TestAnEmptiedPageIsGivenAsItLastStood(t *testing.T) {
	var n Notebook
	n.Page(2, PageObjects("Live", 1, 20), Paragraph(20, "same words"))
	first := n.Revise(3, 0, PageObjects("Bids", 1, 20), Edited(1, "A"), Paragraph(20, "same words"))
	second := n.Revise(3, first, Edited(2, "B"), Paragraph(20, "last words"))
	n.Publish(0, 3, n.Revise(3, second, PageObjects("", 1), Edited(3, "C")))
	page := read(n.Section(2)).Former[0]
	want(t, []any{page.Title, page.Author, page.Emptied.Author, paragraphs(page), wholeTexts(page.Earlier.Paragraphs)},
		[]any{"Bids", "B", "C", []string{"last words"}, []string{"same words"}})
}
