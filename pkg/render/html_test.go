package render_test

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

func named(source string, doc render.Document) render.Document {
	doc.Source = source
	return doc
}

// pageOf returns a page without its style and its script.
func pageOf(t *testing.T, record render.Record, add func(*render.Renderer) error) string {
	t.Helper()
	var out bytes.Buffer
	r, _ := render.New(&out, io.Discard, render.Options{Output: render.HTML})
	if err := cmp.Or(add(r), r.Close(record)); err != nil {
		t.Fatal(err)
	}
	_, page, _ := strings.Cut(out.String(), "</style>")
	page, _, _ = strings.Cut(page, "<script>")
	return page
}

func each(docs ...render.Document) func(*render.Renderer) error {
	return func(r *render.Renderer) (err error) {
		for _, doc := range docs {
			err = cmp.Or(err, r.Render(doc))
		}
		return err
	}
}

func wantInOrder(t *testing.T, page string, pieces ...string) {
	t.Helper()
	for _, piece := range pieces {
		_, rest, found := strings.Cut(page, piece)
		if !found {
			t.Fatalf("%s is not in what is left:\n%.2000s", piece, page)
		}
		page = rest
	}
}

func TestWhereAPageOpens(t *testing.T) {
	one, two := []render.Entry{{Source: "a b"}}, []render.Entry{{Source: "a b"}, {Source: "c"}}
	answer := named("a b", table(func(p *render.Page) { p.Title("yes") }))
	for _, c := range []struct {
		render.Record
		docs []render.Document
		want string
	}{
		{render.Record{Entries: one}, []render.Document{named("a b#1", message())}, "#doc=a+b%231"},
		{render.Record{Entries: one}, []render.Document{answer}, "#file=a+b"},
		{render.Record{Entries: one}, []render.Document{named("a b#1", message()), named("a b#2", message())}, ""},
		{render.Record{Entries: two}, []render.Document{named("a b", message())}, ""},
		{render.Record{Entries: one, IsReport: true}, []render.Document{named("a b", message())}, ""},
	} {
		wantInOrder(t, pageOf(t, c.Record, each(c.docs...)), `data-start="`+c.want+`"`)
	}
	if out, _, _ := whole(render.Options{Output: render.HTML}); out != "" {
		t.Errorf("a run that has read nothing has a page: %.100s", out)
	}
}

func TestAReportHasItsInventoryThenItsFindingsThenItsFiles(t *testing.T) {
	note := wire.Finding{Severity: wire.Note, Rule: "n", Message: "odd", Allowed: true}
	fault := wire.Finding{Severity: wire.Error, Message: "broken", Offset: 16, Source: "z!b#1"}
	doc, answer := named("z!b#1", message()), named("z!b", table(func(p *render.Page) { p.Title("the answer") }))
	doc.Findings, answer.Findings = []wire.Finding{fault}, []wire.Finding{fault, {Severity: wire.Error, Message: "partial"}}
	record := render.Record{
		Inputs: []render.Origin{{Name: "z", Size: 9, SHA256: []byte{0xab}}},
		Entries: []render.Entry{
			{Source: "a", Size: -1, State: "unreadable", Findings: []wire.Finding{note}},
			{Source: "z!b", File: "z", Size: 5, SHA256: "cd", State: "damaged", Findings: []wire.Finding{fault}},
		},
	}
	page := pageOf(t, record, func(r *render.Renderer) error { return errors.Join(r.Include(answer), r.Include(doc), r.Include(doc)) })
	wantInOrder(t, page, `data-key="z!b#1"`, `data-key="z!b#1 (2)"`,
		"<td>unreadable<td><td>a<", "<td>9<td>z<td>holds 1 row", "<td>ab", `<td>5<td><a href="#file=z%21b">`,
		"<small>1 error, 1 note</small>", `href="#doc=z%21b%231&amp;at=0x10&amp;length=1"`, "broken", "odd", "n (allowed)",
		`<article data-file="z!b">`, "5 bytes, SHA-256 <code>cd<", "broken", "the answer", "partial",
		`class="document folded"`, "Fields and bytes of z!b#1")
	if n := strings.Count(page, "broken"); n != 3 || strings.Contains(page, "remarks") || strings.Contains(page, "<!doctype") {
		t.Errorf("the fault stands %d times, and not once each for the page, its file and its document:\n%s", n, page)
	}
	if strings.Contains(page, "Fields and bytes of z!b<") {
		t.Error("an answer is offered as fields")
	}
}

func TestATableOnAPageHasTheCellsOfTheTerminalAsText(t *testing.T) {
	doc := table(func(p *render.Page) {
		p.Title("<title>")
		p.Fact("a", "<b>")
		p.Table("Heading", []render.Column{render.Left("S").Flagging("bad"), render.Right("N"), render.Left("T")},
			rowsOf("bad|1|"+strings.Repeat("x", 25), "ok|2|<i>", "ok|3|"+strings.Repeat("x", 24)))
		p.Line("<p>")
		p.Stream([]render.Column{render.Left("")}, []int{2}, "a", "b")
	})
	want := `<h3>&lt;title&gt;</h3>
<dl><dt>a<dd>&lt;b&gt;</dl>
<h4>Heading</h4>
<div class="wide"><table><thead><tr><th>S<th class="number">N<th>T<tbody>
<tr><td class="mismatch">bad<td class="number">1<td class="long">xxxxxxxxxxxxxxxxxxxxxxxxx
<tr><td>ok<td class="number">2<td>&lt;i&gt;
<tr><td>ok<td class="number">3<td>xxxxxxxxxxxxxxxxxxxxxxxx
</table></div>
<p>&lt;p&gt;</p>
<p>a   b</p>
</div>`
	wantInOrder(t, pageOf(t, render.Record{Entries: []render.Entry{{Source: "e"}}}, each(doc)), want, "<footer>\n<p><b>e</b></p>")
}

func TestAPageSaysWhatItHasNoRoomFor(t *testing.T) {
	long := table(func(p *render.Page) {
		p.Table("", []render.Column{render.Left("")}, rowsOf(slices.Repeat([]string{"cell"}, 201)...))
		if !p.Failed() {
			t.Error("a listing is not told that the page is full")
		}
	})
	if page := pageOf(t, render.Record{}, func(r *render.Renderer) error { return r.Include(long) }); strings.Count(page, "<td>cell") != 200 {
		t.Errorf("got %s", page)
	}

	large, damaged := message(), named("damaged", message())
	large.Table = func(p *render.Page) { p.Title("%s", strings.Repeat("x", 2<<20)) }
	damaged.Findings = slices.Repeat([]wire.Finding{{Severity: wire.Error}}, 2001)
	for i := range damaged.Findings {
		damaged.Findings[i].Offset = int64(i)
	}
	sound := named("sound", message())
	sound.Findings = []wire.Finding{{Severity: wire.Note}}
	page := pageOf(t, render.Record{}, each(large, sound, damaged))
	wantInOrder(t, page, `data-key="damaged"`, "no room for 1 document", "And 1 error, 1 note.")

	const sixteenth = (500_000 - 10) / 16 // of what the ten fields of a message leave
	many := render.Document{Fields: func(sink wire.Sink) {
		for range sixteenth + 3 {
			sink.Field(wire.Field{})
		}
	}}
	page = pageOf(t, render.Record{}, func(r *render.Renderer) error { return errors.Join(r.Include(message()), r.Include(many)) })
	wantInOrder(t, page, "The last 3 fields are left out")
	out, _, _ := whole(render.Options{Output: render.HTML, Full: true}, large, named("sound", message()))
	wantInOrder(t, out, `data-key="sound"`, "No document, payload or field is left out")
}

func TestAFindingLinksToTheNearestPlaceThatThePageHas(t *testing.T) {
	doc := named("a#1", message())
	doc.Findings = []wire.Finding{{Offset: 16, Length: 2}, {Line: 3}, {Source: "b", Offset: 1}}
	page := pageOf(t, render.Record{Entries: []render.Entry{{Source: "a"}, {Source: "b"}}}, each(doc))
	const toBytes = `href="#doc=a%231&amp;at=0x10&amp;length=2">`
	wantInOrder(t, page, toBytes+"a#1, 0x10<", `href="#file=a">a#1, line 3<`, `<span class="place">b, 0x1<`,
		`<article data-file="a">`, toBytes+"a#1, 0x10<", `<span class="place">a#1, line 3<`,
		"Fields and bytes", toBytes+"0x10<", `<span class="place">line 3<`)
	if strings.Contains(page, "No findings") {
		t.Errorf("got %s", page)
	}
}

func TestAPageOfOneFileNamesItInTheTitleAndTheFooter(t *testing.T) {
	record := render.Record{
		Inputs:  []render.Origin{{Name: "empty", SHA256: []byte{0xab}}},
		Entries: []render.Entry{{Source: "m", Size: 26, SHA256: "cd"}},
	}
	wantInOrder(t, pageOf(t, record, each(message())), "<title>m - ", "<td>26<td>", "<td>0<td>empty<", "No findings.",
		"<footer>", "<b>m</b>, 26 bytes, SHA-256 <code>cd<", "<b>empty</b>, 0 bytes, SHA-256 <code>ab<")
	record.Title = "given"
	wantInOrder(t, pageOf(t, record, each(message())), "<title>given - ")
}

func TestAPageOpensWith500RowsAndTenDocumentsOfAFile(t *testing.T) {
	var record render.Record
	for i := range 501 {
		record.Entries = append(record.Entries, render.Entry{Source: fmt.Sprint(i), State: "ok"})
	}
	page := pageOf(t, record, each(slices.Repeat([]render.Document{named("0", message())}, 11)...))
	for class, want := range map[string]int{`<tr class="ok"`: 500, `"ok later"`: 1, `"document"`: 10, `"document folded"`: 1} {
		if got := strings.Count(page, class); got != want {
			t.Errorf("%s: got %d", class, got)
		}
	}
}

func TestAFullPageHasWholeAnswersButShortSummaries(t *testing.T) {
	write := func(p *render.Page) { p.Title("full: %v", p.Full()) }
	doc := message()
	doc.Table = write
	out, _, _ := whole(render.Options{Output: render.HTML, Full: true}, table(write), doc)
	wantInOrder(t, out, "full: true", "full: false")
}

func TestAPageHasEachFieldAtItsDepthWithItsBytes(t *testing.T) {
	page := pageOf(t, render.Record{Entries: []render.Entry{{Source: "m"}}}, each(message()))
	wantInOrder(t, page, `[0,"mark","0",0,1,"TQ=="]`, `[0,"body"]`, `[1,"item[1]"]`, `[2,"id","13",13,1,"QQ=="]`,
		`[1,"data (a pair)"]`, `[2,"y","24",24,1,"eQ=="]`, `[0,"mark","25",25,1,"TQ=="]`)
	if strings.Contains(page, "are left out") || strings.Count(page, "No findings") != 2 { // for the page and the document
		t.Errorf("got %s", page)
	}
}
