package render

import (
	"cmp"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/itchyny/gojq"
)

// The model is the same expression behind one that needs everything.
func TestLeavingOutWhatJQDoesNotNeedChangesNoResult(t *testing.T) {
	type entry struct {
		N    int      `json:"n"`
		Tags []string `json:"tags"`
	}
	doc := Document{Source: "s", Data: struct {
		Key     string      `json:"key"`
		Summary entry       `json:"summary"`
		Entries List[entry] `json:"entries"`
	}{"summary", entry{N: 2}, List[entry](slices.Values([]entry{{1, []string{"a"}}, {2, []string{"b", "c"}}}))}}
	run := func(expression string) string {
		var out strings.Builder
		r, err := New(&out, io.Discard, Options{Output: JSON, JQ: expression})
		if err = cmp.Or(err, r.Render(doc)); err != nil {
			t.Fatal(expression, err)
		}
		return out.String()
	}
	for _, expression := range []string{
		".data.summary.n", ".data.entries | length", "[.data.entries[].n], .source", ".data | keys", ".data[.data.key]",
		".data.entries[] | select(.n > 1) | .tags[-1]", ".data.entries[1:] | map(.tags) | .[0] | length", "{source, n: .data.summary}",
		`"\(.data.key) \(.ok)"`, ".data | (.summary.n, .summary.tags, .[]?)", "[.data.entries[] | .n, .tags] | length",
		".data as $d | $d.key, .source", ".data.summary.n += 1 | .data.key", ".data.entries | map(.n) | add", `.["data"]."key"[1:3]`,
		".data | def length: .key; length", "[.data.entries[] | select(.tags | length > 1)] | length", ".data.absent // .source",
		".data.entries[.data.summary.n - 1].n", `.data."\(.data.key)".n`,
	} {
		if got, want := run(expression), run("tojson | fromjson | "+expression); got != want {
			t.Errorf("%s: got %s, want %s", expression, got, want)
		}
	}
	query, _ := gojq.Parse(".data.summary.n")
	if needOf(query, everything).member("data").member("entries") != nil {
		t.Error("the entries are held for a question about the summary")
	}
}
