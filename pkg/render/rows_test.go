package render_test

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

type (
	appended  struct{}
	marshaled struct{}
)

func (appended) AppendJSON(b []byte) []byte    { return append(b, "1"...) }
func (marshaled) MarshalJSON() ([]byte, error) { return []byte("2"), nil }

func TestValuesInJSONAndCSV(t *testing.T) {
	type row struct {
		A appended
		M marshaled
		N int64
		P *int
		T string
		L render.List[int]
	}
	doc := render.Document{Rows: render.Row(row{N: 1 << 53, T: `a"b`})}
	for output, want := range map[render.Output]string{
		render.JSONL: `{"A":1,"M":2,"N":"9007199254740992","P":null,"T":"a\"b","L":[]}` + "\n",
		render.CSV:   "A,M,N,P,T,L\n" + `1,2,9007199254740992,,"a""b",[]` + "\n",
	} {
		if got, _, err := whole(render.Options{Output: output}, render.Document{}, doc); got != want || err != nil {
			t.Errorf("%s: got %s, %v", output, got, err)
		}
	}
	_, _, err := whole(render.Options{Output: render.CSV}, doc, render.Document{Rows: render.Row(pet{})})
	if !errors.Is(err, render.ErrOtherColumns) {
		t.Errorf("got %v", err)
	}
}

func TestWhatAFilterGives(t *testing.T) {
	doc := render.Document{Source: "a\tb", Data: []pet{{"cat", 3}}}
	for _, c := range []struct{ filter, want, failure string }{
		{".source", "a\tb\n", ""},
		{`"\t\u001b\n\n\r"`, "\t\\x1b\n\n\\x0d\n", ""},
		{"1, halt, 2", "1\n", ""},
		{`[], (.source as $s | {$s}), {"\(.source)": .data[0].age}`, "[]\n" + `{"s":"a\tb"}` + "\n" + `{"a\tb":3}` + "\n", ""},
		{`{(.data[0].name): .data[0].age}`, `{"cat":3}` + "\n", ""},
		{`[.data[0].name, .data[].age], .data[.data[0].age - 3].name, .data[0:1][0].age, ."source"`, `["cat",3]` + "\ncat\n3\na\tb\n", ""},
		{`.data[0] | [.[], .name]`, `[3,"cat","cat"]` + "\n", ""}, // gojq sorts the keys
		{`1, error("stop"), 2`, "1\n", "stop"},
		{"][", "", "unexpected"},
		{"nothing", "", "not defined"},
	} {
		got, _, err := whole(render.Options{Output: render.JSON, JQ: c.filter, Raw: true}, doc)
		if got != c.want || (err != nil) != (c.failure != "") || err != nil && !strings.Contains(err.Error(), c.failure) {
			t.Errorf("%s: got %q, %v", c.filter, got, err)
		}
	}
}

func TestAFilterOfFieldsTakesLongLinesUpToItsLimit(t *testing.T) {
	doc := payloadOf(10_000, bytes.NewReader(make([]byte, 10_000)))
	options := render.Options{Output: render.Fields, Full: true, JQ: ".value.hex | length", MaxSize: 21_000}
	if got := printed(t, options, doc); got != "20000\n" {
		t.Errorf("got %s", got)
	}
	options.MaxSize = 19_999
	if _, _, err := whole(options, doc); !errors.Is(err, wire.ErrLimit) {
		t.Errorf("got %v", err)
	}
	options = render.Options{Output: render.Fields, JQ: "error"}
	if _, _, err := whole(options, doc); err == nil {
		t.Error("the filter's error is lost")
	}
}

func TestAFailedWriteEndsEveryListing(t *testing.T) {
	count := 0
	endless := func(yield func(int) bool) {
		for count = 0; count < 1e6 && yield(count); {
			count++
		}
	}
	rows := render.Document{Rows: render.RowsOf(render.Map(endless, func(int) pet { return pet{} }))}
	cells := table(func(p *render.Page) {
		p.Table("", []render.Column{render.Left("A")}, render.Cells(endless, func(int) []string { return []string{"a"} }))
	})
	verdict := render.Document{Verdict: true, Findings: make([]wire.Finding, 5000)}
	for _, c := range []struct {
		render.Options
		render.Document
	}{
		{render.Options{Output: render.CSV}, rows}, {render.Options{Output: render.JSONL, JQ: "."}, rows},
		{render.Options{Output: render.Table}, cells}, {render.Options{Output: render.JSONL}, verdict},
	} {
		count = 0
		r, _ := render.New(fullDisk{}, io.Discard, c.Options)
		if err := r.Render(c.Document); !errors.Is(err, io.ErrShortWrite) || count == 1e6 {
			t.Errorf("%s: got %v after %d rows", c.Output, err, count)
		}
	}
	r, _ := render.New(fullDisk{}, io.Discard, render.Options{Output: render.HTML})
	if _, is := errors.AsType[*render.WriteError](r.Close(render.Record{IsReport: true})); !is {
		t.Error("a page that cannot be written gives no error")
	}
}

func TestMarkdownLeavesOutWhatIsEmptyOrRepeated(t *testing.T) {
	doc := render.Document{Prose: func(p *render.Prose) {
		p.Table([][][]render.Span{{}})
		p.Paragraph([]render.Span{{Text: " a"}, {Text: " ", Style: render.LaTeX}, {Text: "file:b", Link: "file:b"}})
	}}
	if got := printed(t, render.Options{Output: render.Markdown}, doc); got != "afile:b\n" {
		t.Errorf("got %q", got)
	}
}

func TestKeysTextAndLiteralsEachHaveTheirColour(t *testing.T) {
	const value = `{"a":["b\\","c\"",{"d":12},"e"],"f":null,"g":"h"}`
	got := printed(t, render.Options{Output: render.JSON, Color: true, ColorJSON: true, JQ: value}, render.Document{})
	got = strings.NewReplacer("\x1b[94m", "key(", "\x1b[32m", "text(", "\x1b[36m", "literal(", "\x1b[0m", ")").Replace(got)
	want := `{key("a"):[text("b\\"),text("c\""),{key("d"):literal(12)},text("e")],key("f"):literal(null),key("g"):text("h")}`
	if got != want+"\n" {
		t.Errorf("got %s", got)
	}
}

func TestOnlyWhatCouldBeAFormulaIsDefused(t *testing.T) {
	for want, name := range map[string]string{"-": "-", "'-1": "-1", "' @a": " @a", "a=b": "a=b"} {
		got := printed(t, render.Options{Output: render.CSV}, render.Document{Rows: render.Row(pet{Name: name})})
		if got != "name,age\n"+want+",0\n" {
			t.Errorf("%q: got %q", name, got)
		}
	}
}

func TestAFilterIndentsDocumentsButNotRows(t *testing.T) {
	for output, want := range map[render.Output]string{render.JSON: "[\n  1\n]\n", render.JSONL: "[1]\n"} {
		if got := printed(t, render.Options{Output: output, Indent: true, JQ: "[1]"}, render.Document{Rows: render.Row(pet{})}); got != want {
			t.Errorf("%s: got %q", output, got)
		}
	}
}

func TestAFilterHoldsOnlyWhatItNeedsUpToItsLimit(t *testing.T) {
	doc := render.Document{Data: struct{ Few, Many []int }{[]int{1}, make([]int, 1000)}} // about 2,000 bytes of JSON
	for _, c := range []struct {
		filter  string
		maxSize int64
		want    error
	}{
		{".", 10_000, nil}, {".", 7000, render.ErrFilterLimit}, {".", 1, render.ErrFilterLimit},
		{".data.Few[0]", 1000, nil}, {`.data."Few"[:1]`, 1000, nil},
	} {
		if _, _, err := whole(render.Options{Output: render.JSON, JQ: c.filter, MaxSize: c.maxSize}, doc); !errors.Is(err, c.want) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func TestAListThatAFilterIgnoresStillDecidesTheVerdict(t *testing.T) {
	var late []wire.Finding
	list := render.List[int](func(yield func(int) bool) {
		if yield(1) {
			late = []wire.Finding{{Severity: wire.Error}}
		}
	})
	type holder struct{ List render.List[int] }
	doc := render.Document{Data: holder{list}, Outcome: func() ([]wire.Finding, error) { return late, nil }}
	for _, filter := range []string{".ok", ".data.absent // .ok"} {
		late = nil
		if got := printed(t, render.Options{Output: render.JSON, JQ: filter}, doc); got != "false\n" {
			t.Errorf("%s: got %s", filter, got)
		}
	}
}

func TestAFilterCannotHideAFindingThatFails(t *testing.T) {
	for _, c := range []struct {
		filter   string
		severity wire.Severity
		isAside  bool
	}{{".source", wire.Error, true}, {".source", wire.Note, false}, {"", wire.Error, false}} {
		doc := render.Document{Findings: []wire.Finding{{Severity: c.severity}}}
		if _, aside, err := whole(render.Options{Output: render.JSON, JQ: c.filter}, doc); (aside != "") != c.isAside || err != nil {
			t.Errorf("%+v: got %q, %v", c, aside, err)
		}
	}
}

func TestAValueThatCannotBeWrittenEndsItsOwnDocumentOnly(t *testing.T) {
	type row struct{ When time.Time }
	late, sound := row{time.Date(10_000, 1, 1, 0, 0, 0, 0, time.UTC)}, row{time.Unix(0, 0).UTC()}
	for output, want := range map[render.Output]string{
		render.CSV: "When\n1970-01-01T00:00:00Z\n", render.JSONL: `{"When":"1970-01-01T00:00:00Z"}` + "\n",
	} {
		var out strings.Builder
		r, _ := render.New(&out, io.Discard, render.Options{Output: output})
		first, second := r.Render(render.Document{Rows: render.Row(late)}), r.Render(render.Document{Rows: render.Row(sound)})
		if first == nil || second != nil || out.String() != want {
			t.Errorf("%s: got %v, %v and %q", output, first, second, &out)
		}
	}
}
