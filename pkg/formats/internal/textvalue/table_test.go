package textvalue

import (
	"fmt"
	"strings"
	"testing"
)

func TestRowsAndColumns(t *testing.T) {
	// Each @ is a value. The result has a name and a column for each, and then a name and a cell for each gap.
	for text, want := range map[string]string{
		"scope_sync_knowledge,owner,sync_scope_name\n@,dbo,\"A, B\"\nNULL,dbo,C\n":                        "A, B/scope_sync_knowledge C=",
		"#TYPE x\n\"name\";\"knowledge\"\r\n\"A\";\"System.Byte[]\"\r\n\"B\";\"\"\r\n":                    "A=System.Byte[] B=",
		"scope_name k_knowledge k_cleanup_knowledge\n--- --- ---\nA @ @\nB NULL @\n\n(2 rows affected)":   "A/k_knowledge A/k_cleanup_knowledge B/k_cleanup_knowledge B=",
		"A @\nB NULL\n(2 rows affected)\n":                                                                "/ B=",
		"A,NULL\n":                                                                                        "A=",
		`[{"knowledge": "@", "ScopeName": "A"}, {"knowledge": null, "ScopeName": "B"}]`:                   "A/knowledge B=",
		`<r><scope_name>A&amp;</scope_name></r><r><scope_name>B</scope_name><knowledge>@</knowledge></r>`: "B/knowledge A&=",
		`<row k="@" name="A"/>`:                                                                           "A/k",
		"Some knowledge, and more\n1,NULL,3":                                                              "",
	} {
		var values []Value
		for i, c := range text {
			if c == '@' {
				values = append(values, Value{Start: i, End: i + 1})
			}
		}
		table := ReadTable([]byte(text))
		table.Describe([]byte(text), values)
		var got []string
		for _, v := range values {
			got = append(got, v.Label+"/"+v.Column)
		}
		for _, gap := range table.Gaps([]byte(text), values) {
			got = append(got, fmt.Sprint(gap.Label, "=", gap.Cell))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}
