package render_test

import (
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

func table(write func(*render.Page)) render.Document {
	return render.Document{Source: "t", Table: write}
}

func rowsOf(rows ...string) func(func([]string) bool) {
	return render.Cells(slices.Values(rows), func(row string) []string { return strings.Split(row, "|") })
}

func TestRowsFitTheTerminal(t *testing.T) {
	columns := []render.Column{render.Left("NAME"), render.Right("N"), render.Left("NOTE")}
	const six, eight = "one two three four five six", "one two three four five six seven eight"
	const long = "a|1|" + eight
	word, gap := strings.Repeat("x", 20), func(n int) string { return strings.Repeat(" ", n) }
	for _, c := range []struct {
		width int
		rows  []string
		want  string
	}{
		{0, []string{long, "bcdef|22|"}, "NAME    N  NOTE\na       1  one two three four five six seven eight\nbcdef  22"},
		{32, []string{long}, "NAME  N  NOTE\na     1  one two three four five\n           six seven eight"},
		{26, []string{"abcdefghijklmnop|123456789|x", "b||y", "||z"},
			"name: abcdefghijklmnop\n    n: 123456789  note: x\nname: b  note: y\n    z"},
		// A column wraps only in 20 columns or more, and only if its words fit.
		{29, []string{long}, "NAME  N  NOTE\na     1  one two three four\n           five six seven\n           eight"},
		{28, []string{long}, "name: a  n: 1\n    note: one two three four\n      five six seven eight"},
		{29, []string{"a|1|" + word + " y"}, "NAME  N  NOTE\na     1  " + word + "\n           y"},
		{29, []string{"a|1|" + word + "x y"}, "name: a  n: 1\n    note:\n      " + word + "x y"},
		// It is the widest that wraps, wherever it stands.
		{66, []string{six + "|1|" + eight}, "NAME" + gap(25) + "N  NOTE\n" + six + "  1  " + six + " seven\n" + gap(34) + "eight"},
		{66, []string{eight + "|1|" + six}, "NAME" + gap(32) + "N  NOTE\n" + six + " seven   1  " + six + "\n  eight"},
		// Of two that are as wide, it is the first.
		{55, []string{six + "|1|" + six}, "NAME" + gap(21) + "N  NOTE\none two three four five  1  " + six + "\n  six"},
		// A record fills each line to the edge.
		{29, []string{"abcdefghijklmnop|12|123456789012"}, "name: abcdefghijklmnop  n: 12\n    note: 123456789012"},
		{28, []string{"abcdefghijklmnop|12|123456789012"}, "name: abcdefghijklmnop\n    n: 12\n    note: 123456789012"},
	} {
		doc := table(func(p *render.Page) { p.Table("", columns, rowsOf(c.rows...)) })
		if got := printed(t, render.Options{Output: render.Table, Width: c.width}, doc); got != "\n"+c.want+"\n" {
			t.Errorf("%d: got\n%s", c.width, got)
		}
	}
}

func TestAStreamedCellThatIsTooWidePushesTheLastDown(t *testing.T) {
	doc := table(func(p *render.Page) {
		p.Stream([]render.Column{render.Left("")}, []int{3}, "ab", "fits")
		p.Stream([]render.Column{render.Left("")}, []int{3}, "abcd", "below")
		p.Stream([]render.Column{render.Left("")}, []int{3}, strings.Repeat("x", 23), "")
		p.Stream([]render.Column{render.Left("")}, []int{3}, "a", "one two three four")
		if p.Failed() {
			t.Error("a sound output has failed")
		}
	})
	const want = "ab   fits\nabcd\n     below\nxxxxxxxxxxxxxxxxxxxxxx\n  x\na    one two three\n     four\n"
	if got := printed(t, render.Options{Output: render.Table, Width: 22}, doc); got != want {
		t.Errorf("got\n%s", got)
	}
}

func TestALongWordIsBrokenOnlyOnATerminalAndBestAfterASlash(t *testing.T) {
	const path = "abcdefghijkl/mnopqrstuvwxyz"
	if got := render.Wrap(path, 20, 0); !slices.Equal(got, []string{"abcdefghijkl/", "mnopqrstuvwxyz"}) {
		t.Errorf("got %q", got)
	}
	red := "\x1b[31m" + strings.Repeat("a", 16)
	if got := render.Wrap(red+"a", 16, 0); !slices.Equal(got, []string{red, "a"}) {
		t.Errorf("a colour takes room: %q", got)
	}
	detail := strings.Repeat("word ", 30) + "end"
	doc := table(func(p *render.Page) { p.Node(0, 0, "name", []string{detail}) })
	if got := printed(t, render.Options{Output: render.Table}, doc); !strings.Contains(got, detail) {
		t.Errorf("got %s", got)
	}
}

func TestWhereALineBreaks(t *testing.T) {
	for text, want := range map[string]string{
		"1234567 12345678 c":   "1234567 12345678|  c",
		"1234567 123456789":    "1234567|  123456789",
		"aa  bb 123456789012":  "aa  bb|  123456789012",
		"1234567890123456   b": "1234567890123456|  b",
		"1234567/9012345678":   "1234567/90123456|  78", // a slash in the first half would waste the line
	} {
		if got := strings.Join(render.Wrap(text, 16, 2), "|"); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestTheDetailsOfANodeWrapAsWholeItems(t *testing.T) {
	const first, next = "       7  │ │ name  ", "\n          │ │     "
	x := func(n int) string { return strings.Repeat("x", n) }
	for want, details := range map[string][]string{
		x(9) + "  " + x(9):                 {x(9), x(9)},
		x(9) + next + x(10) + "  " + x(10): {x(9), x(10), x(10)},
		x(9) + next + x(10) + next + x(11): {x(9), x(10), x(11)},
		x(12) + next + "  " + x(10):        {x(12) + " " + x(10)},
	} {
		doc := table(func(p *render.Page) { p.Node(7, 2, "name", details) })
		if got := printed(t, render.Options{Output: render.Table, Width: 40}, doc); got != first+want+"\n" {
			t.Errorf("got\n%s", got)
		}
	}
}

func TestFactsAlignAndTextKeepsHalfTheLine(t *testing.T) {
	doc := table(func(p *render.Page) {
		p.Fact("a", "one two three four five")
		p.Fact("long", "x")
		p.Text(strings.Repeat(" ", 20) + "deep")
	})
	want := "  a     one two three four\n          five\n  long  x\n" + strings.Repeat(" ", 15) + "deep\n"
	if got := printed(t, render.Options{Output: render.Table, Width: 30}, doc); got != want {
		t.Errorf("got\n%s", got)
	}
}

func TestTheDepthOfATree(t *testing.T) {
	for _, c := range []struct {
		render.Options
		isSmall, isWhole bool
		want             int
	}{
		{render.Options{Output: render.Table}, false, false, 0},
		{render.Options{Output: render.Table}, true, true, 0},
		{render.Options{Output: render.Table, Full: true}, false, true, 0},
		{render.Options{Output: render.Table, Full: true, Depth: 2}, true, false, 2},
		{render.Options{Output: render.HTML, Depth: 2}, true, false, 0}, // a page has a tree of its own
	} {
		doc, got := message(), -1
		doc.Table = func(p *render.Page) { got = p.TreeDepth(c.isSmall) }
		if printed(t, c.Options, doc); c.isWhole != (got > 1000) || !c.isWhole && got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}

func TestAVerdictCountsItsFindingsAndHeedsItsJudge(t *testing.T) {
	doc := render.Document{Source: "a", Verdict: true}
	doc.Findings = []wire.Finding{{Severity: wire.Error, Rule: "r", Message: "m", Allowed: true}}
	doc.Judge = func([]wire.Finding, error) bool { return false }
	if got := printed(t, render.Options{Output: render.Table}, doc); got != "a:0: error: m [r] (allowed)\na: failed, 1 error\n" {
		t.Errorf("got %s", got)
	}
}

func TestATableNamesTenFilesThatItLeavesOut(t *testing.T) {
	doc := table(func(p *render.Page) { p.Title("equal") })
	doc.LeftOut = slices.Repeat([]render.LeftOut{{Source: "f", What: "text"}}, 12)
	want := "equal; 12 files left out\n\nLeft out\n" + strings.Repeat("  f: text\n", 10) + "  and 2 more\n"
	if got := printed(t, render.Options{Output: render.Table}, doc); got != want {
		t.Errorf("got %s", got)
	}
}

func TestSizesAndBars(t *testing.T) {
	got := []string{render.Size(1023), render.Size(1024), render.Bar(-1, 1, 8), render.Bar(1, 1000, 2), render.Bar(3, 4, 2)}
	if want := []string{"1023 bytes", "1024 bytes (1 KiB)", "", "▏", "█▌"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestWrappingEndsHoweverLittleRoomThereIs(t *testing.T) {
	word := strings.Repeat("x", 40)
	var aside strings.Builder
	r, _ := render.New(io.Discard, &aside, render.Options{AsideWidth: 1})
	r.Mention("a", []wire.Finding{{Message: word}})
	for name, got := range map[string]string{
		"a terminal of one column":    aside.String(),
		"an indent wider than a line": strings.Join(render.Wrap(word, 16, 20), ""),
		"an escape that is no colour": strings.Join(render.Wrap("\x1b"+word, 16, 0), ""),
	} {
		if strings.Count(got, "x") != len(word) {
			t.Errorf("%s: got %q", name, got)
		}
	}
}
