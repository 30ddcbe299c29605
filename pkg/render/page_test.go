package render_test

import (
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
	const long = "a|1|one two three four five six seven eight"
	for _, c := range []struct {
		width int
		rows  []string
		want  string
	}{
		{0, []string{long, "bcdef|22|"}, "NAME    N  NOTE\na       1  one two three four five six seven eight\nbcdef  22"},
		{32, []string{long}, "NAME  N  NOTE\na     1  one two three four five\n           six seven eight"},
		{26, []string{"abcdefghijklmnop|123456789|x", "b||y", "||z"}, "name: abcdefghijklmnop\n    n: 123456789  note: x\nname: b  note: y\n    z"},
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
	})
	if got := printed(t, render.Options{Output: render.Table}, doc); got != "ab   fits\nabcd\n     below\n" {
		t.Errorf("got\n%s", got)
	}
}

func TestALongWordIsBrokenOnlyOnATerminalAndBestAfterASlash(t *testing.T) {
	const path = "abcdefghijkl/mnopqrstuvwxyz"
	if got := render.Wrap(path, 20, 0); !slices.Equal(got, []string{"abcdefghijkl/", "mnopqrstuvwxyz"}) {
		t.Errorf("got %q", got)
	}
	if got := render.Wrap("\x1b[31m"+strings.Repeat("a", 17), 16, 0); !slices.Equal(got, []string{"\x1b[31m" + strings.Repeat("a", 16), "a"}) {
		t.Errorf("a colour takes room: %q", got)
	}
	detail := strings.Repeat("word ", 30) + "end"
	doc := table(func(p *render.Page) { p.Node(0, 0, "name", []string{detail}) })
	if got := printed(t, render.Options{Output: render.Table}, doc); !strings.Contains(got, detail) {
		t.Errorf("got %s", got)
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
	doc := render.Document{Source: "a", Verdict: true, Findings: []wire.Finding{{Severity: wire.Error, Rule: "r", Message: "m", Allowed: true}}}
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
