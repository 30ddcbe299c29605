package render_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

func TestRepeatedFindingsAreCounted(t *testing.T) {
	often, once := wire.NewRule("often", wire.Warning, "", ""), wire.NewRule("once", wire.Error, "", "")
	doc := render.Document{Source: "a", Table: func(*render.Page) {}}
	for offset := range int64(10) {
		doc.Findings = append(doc.Findings, often.At(offset, 1, "odd"))
	}
	doc.Findings[9].Omitted = 5
	doc.Findings = append(doc.Findings, once.At(20, 1, "broken"))
	want := `
a:0: warning: odd [often]
a:1: warning: odd [often]
a:2: warning: odd [often]
a:3: warning: 11 more of this rule, from here on; --full lists them [often]
a:20: error: broken [once]
`
	if got := printed(t, render.Options{Output: render.Table, FullFlag: "--full"}, doc); got != want {
		t.Errorf("got %s", got)
	}
}

func TestALateWideRowOfALongTableStillFits(t *testing.T) {
	const rows, width = 600, 40
	doc := render.Document{Table: func(p *render.Page) {
		p.Table("", []render.Column{render.Right("N"), render.Left("WORD")}, func(yield func([]string) bool) {
			for i := range rows {
				if !yield([]string{fmt.Sprint(i), "x" + strings.Repeat("x", i/550*90)}) {
					return
				}
			}
		})
	}}
	got := printed(t, render.Options{Output: render.Table, Width: width}, doc)
	for line := range strings.SplitSeq(got, "\n") {
		if len(line) > width {
			t.Fatalf("%q is too wide", line)
		}
	}
	if n := strings.Count(got, "x"); n != rows+50*90 || strings.Count(got, "word:") != 50 {
		t.Errorf("%d characters are left, or the wide rows are not records", n)
	}
}

func TestAPageLeavesOutOnlyPayloadsPastItsLimit(t *testing.T) {
	const size = 9 << 20
	doc := render.Document{Bytes: render.BytesAt(make([]byte, size), 0), Fields: func(s wire.Sink) {
		s.Field(wire.Field{Name: "</script>", Length: size, Value: wire.Value{Kind: wire.KindPayload}})
	}}
	short := printed(t, render.Options{Output: render.HTML}, doc)
	whole := printed(t, render.Options{Output: render.HTML, Full: true}, doc)
	if len(short) > 64<<10 || len(whole) < size*4/3 || strings.Count(short, "</script>") != 1 {
		t.Errorf("the pages have %d and %d bytes", len(short), len(whole))
	}
}

func TestAFindingInTextHasItsLineAndColumn(t *testing.T) {
	for want, f := range map[string]wire.Finding{
		"a:7": {Offset: 7, Column: 3}, "a:2": {Offset: 7, Line: 2}, "b:2:3": {Source: "b", Offset: 7, Line: 2, Column: 3},
	} {
		var out strings.Builder
		f.Severity, f.Message, f.Rule = wire.Note, "m", "r"
		render.PrintFindings(&out, "a", []wire.Finding{f})
		if out.String() != want+": note: m [r]\n" {
			t.Errorf("got %s, want %s", &out, want)
		}
	}
}

func TestAFindingBesideTheOutputWrapsOnlyOnATerminal(t *testing.T) {
	doc := render.Document{Source: "a", Findings: []wire.Finding{{Severity: wire.Note, Message: "one two three", Rule: "r"}}}
	for width, want := range map[int]string{0: "a:0: note: one two three [r]\n", 20: "a:0: note: one two\n  three [r]\n"} {
		if _, got, _ := whole(render.Options{Output: render.JSONL, AsideWidth: width}, doc); got != want {
			t.Errorf("%d: got %q", width, got)
		}
	}
}
