package show_test

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/onenote"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

func pages(titles ...string) (all []*onenote.Page) {
	for _, title := range titles {
		all = append(all, &onenote.Page{Title: title})
	}
	return all
}

func TestWords(t *testing.T) {
	monday := fixture.Monday.In(time.FixedZone("", -10*60*60)) // where it is still Sunday
	damage := []wire.Finding{{}}
	for _, c := range [][2]string{
		{show.Number(-1), "-1"},
		{show.Number(uint64(math.MaxUint64)), "18446744073709551615"},
		{show.Time(time.Time{}), "-"},
		{show.Time(monday), "2024-01-15T09:00:00Z"},
		{show.Period(monday, monday.Add(time.Second)), "2024-01-15 09:00"},
		{show.Period(monday, monday.Add(2*time.Hour)), "2024-01-15 09:00 to 11:00"},
		{show.Period(monday, monday.Add(15*time.Hour)), "2024-01-15 09:00 to 2024-01-16 00:00"},
		{show.OrNone(show.NonZero(0), show.Number), "-"},
		{show.OrNone(show.NonZero(7), show.Number), "7"},
		{show.YesNo(true) + show.YesNo(false), "yesno"},
		{show.Text(nil) + show.Text(new("a")), "a"},
		{show.Words("old_copy"), "old copy"},
		{show.Few([]string{"a", "b"}, 2, ", "), "a, b"},
		{show.Few([]string{"a", "b", "c"}, 2, " "), "a b and 1 more"},
		{show.SectionSummary(&onenote.Section{IsTableOfContents: true}), "table of contents"},
		{show.SectionSummary(&onenote.Section{Encrypted: true}), "section, encrypted"},
		{show.SectionSummary(&onenote.Section{}), "section with 0 pages"},
		{show.SectionSummary(&onenote.Section{Findings: damage}), "section in which no page can be read"},
		{show.SectionSummary(&onenote.Section{Findings: damage, Pages: pages(" ")}), "section, damaged, with 1 readable page: (untitled)"},
		{show.SectionSummary(&onenote.Section{Pages: pages("a\nb", "c"+onenote.ObjectMark)}), "section with 2 pages: a b, c"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

// drawn returns the words of a table, with one space between them.
func drawn(t *testing.T, full bool, table func(*render.Page)) string {
	t.Helper()
	var out strings.Builder
	r := fixture.Must(render.New(&out, &out, render.Options{Output: render.Table, Full: full}))
	if err := r.Render(render.Document{Table: table}); err != nil {
		t.Fatal(err)
	}
	r.Flush()
	return strings.Join(strings.Fields(out.String()), " ")
}

func TestATableSaysWhatItLeavesOut(t *testing.T) {
	top := func(most int) func(*render.Page) {
		return func(p *render.Page) {
			show.TopRows(p, "", []render.Column{render.Left("N")}, []string{"a", "b", "c"}, most, strings.Fields)
		}
	}
	section := func(s *onenote.Section) func(*render.Page) { return func(p *render.Page) { show.SectionFacts(p, s) } }
	long := &onenote.Section{Pages: pages(strings.Fields(strings.Repeat("x ", 32))...)}
	const hint = " text 'specctl onenote pages' shows it"
	for _, c := range []struct {
		full  bool
		table func(*render.Page)
		end   string
	}{
		{false, top(1), "N a --full shows 2 more rows"},
		{false, top(3), "N a b c"},
		{true, top(1), "N a b c"},
		{false, section(long), "page 30 x and 2 more" + hint},
		{true, section(long), "page 32 x" + hint},
		{false, section(&onenote.Section{IsTableOfContents: true, Entries: []onenote.Entry{{Name: "a.one"}}}), "contents entry 1 a.one"},
		{false, func(p *render.Page) { show.Fact(p, "a", "1"); show.Fact(p, "b", ""); show.Fact(p, "c", show.None) }, "a 1"},
	} {
		if got := drawn(t, c.full, c.table); !strings.HasSuffix(got, c.end) {
			t.Errorf("got %q, want it to end with %q", got, c.end)
		}
	}
}
