package textvalue_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/internal/textvalue"
)

// Each @ is a value. The result has a name and a column for each, and then a name and a cell for each gap.
var tableCases = []struct{ text, want string }{
	{"scope_sync_knowledge,owner,sync_scope_name\n@,dbo,\"A, B\"\nNULL,dbo,C\n", "A, B/scope_sync_knowledge C="},
	{"#TYPE x\n\"name\";\"knowledge\"\r\n\"A\";\"System.Byte[]\"\r\n\"B\";\"\"\r\n", "A=System.Byte[] B="},
	{"scope_name k_knowledge k_cleanup_knowledge\n--- --- ---\nA @ @\nB NULL @\n\n(2 rows affected)",
		"A/k_knowledge A/k_cleanup_knowledge B/k_cleanup_knowledge B="},
	{"A @\nB NULL\n(2 rows affected)\n", "/ B="},
	{"A,NULL\n", "A="},
	{`[{"knowledge": "@", "ScopeName": "A"}, {"knowledge": null, "ScopeName": "B"}]`, "A/knowledge B="},
	{`<r><scope_name>A&amp;</scope_name></r><r><scope_name>B</scope_name><knowledge>@</knowledge></r>`, "B/knowledge A&="},
	{`<row k="@" name="A"/>`, "A/k"},
	{"Some knowledge, and more\n1,NULL,3", ""},
	{"scope_name\tknowledge\nA\t0x\nB\tnull\nC\tlost\n\t\n", "A= B= C=lost"},
	{"\ufeffname,knowledge\n\"A \"\"B\"\"\",@\n", `A "B"/knowledge`},
	{"name,knowledge\nA,@\nname,knowledge\n----,---------\nB,@,more\n", "A/knowledge /"},
	{"id|SCOPE_KNOWLEDGE\nA|@\nB|NULL\n", "/SCOPE_KNOWLEDGE B="},
	{"name  k_knowledge\nHead Office  @\nOld Shop  NULL\nC  0x12\nD  System.Byte[]\n2 rows\n",
		"Head Office/k_knowledge Old Shop= C=0x12 D=System.Byte[]"},
	{"name,forgotten_knowledge\nA,NULL\n", ""},
	{"\n\n\n\nname,knowledge\nA,@\n", "A/knowledge"},
	{"\n\n\n\n\nname,knowledge\nA,@\n", "/"},
	{"1+1,knowledge\nA,@\n", "/"},
	{"scope_name,knowledge\nA,@\n\"scope_name\"\": \"\"B\",NULL\n", `A/knowledge scope_name": "B=`},
	{"1,A,@,x\n2,B,NULL,x\n3,C,,x\n4,D,other,NULL\n", "/ B="},
	{"A,NULL\nB,1\nC,2\nD,3\n", ""},
	{`[{"scope_name": "A", "tombstone_knowledge": "@"}, {"scope_name": "B", "knowledge": "0x@"}]`,
		"A/tombstone_knowledge B/knowledge A="},
	{`[{"knowledge": null, "scope_name": "A"}, {"knowledge": "@", "scope_name": "B"}, {"knowledge": "@"}]`,
		"B/knowledge /knowledge A="},
	{`<r k="@"/><r SCOPE_NAME='A' knowledge='@'/><r SCOPE_NAME='B'/>`, "/k A/knowledge B="},
	{`{"scope_name": "A", "k": 1}`, ""},
	{"scope_name,owner_name,knowledge\nA,dbo,@\nB,dbo,NULL", "A/knowledge B="},
	{"knowledge,name\nNULL,A\n@,B", "B/knowledge A="},
	{"name,knowledge\nA,@", "A/knowledge"},
	{"s.scope_name,name,knowledge\nA,B,@", "A/knowledge"},
	{"A,NULL\n\n(1 row affected)\n", "A="},
}

func TestRowsAndColumns(t *testing.T) {
	for _, c := range tableCases {
		text, want := c.text, c.want
		var values []textvalue.Value
		for i, r := range text {
			if r == '@' {
				values = append(values, textvalue.Value{Start: i, End: i + 1})
			}
		}
		table := textvalue.ReadTable([]byte(text))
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

func TestTheLastLineOfAWrappedValueIsNoRow(t *testing.T) {
	text := Join([]byte("knowledge,name\n"), wrap(asHex(toy(60)), 80, "\n"), []byte(",A\nNULL,B\n"))
	table, values := textvalue.ReadTable(text), toyFinder.Find(text)
	table.Describe(text, values)
	if gaps := table.Gaps(text, values); len(gaps) != 1 || gaps[0].Label != "B" || values[0].Label != "A" {
		t.Errorf("got %+v", gaps)
	}
}

// Every text that a walk meets goes through these, and most hold no knowledge.
func TestOrdinaryTextIsNotTakenApart(t *testing.T) {
	rows := []byte(strings.Repeat("a,b,c,d,e,f,g,h\n", 200))
	markup := []byte(strings.Repeat(`{"scope_name": "A", "knowledge": 1}`, 200))
	encoded := wrap(in64([]byte(strings.Repeat("words ", 2000))), 76, "\n")
	for name, c := range map[string]struct {
		work func()
		most float64
	}{
		"a heading":    {func() { textvalue.ReadTable(rows) }, 5},
		"gaps":         {func() { textvalue.Table{}.Gaps(rows, []textvalue.Value{{End: 1}}) }, 5},
		"markup":       {func() { textvalue.Table{}.Describe(markup, nil) }, 5},
		"encoded text": {func() { toyFinder.Find(encoded) }, 20 * float64(bytes.Count(encoded, []byte("\n")))},
	} {
		if got := testing.AllocsPerRun(1, c.work); got > c.most {
			t.Errorf("%s: got %v allocations, want at most %v", name, got, c.most)
		}
	}
}

func TestATableHasAHeadingOnlyIfItNamesKnowledge(t *testing.T) {
	for text, want := range map[string]bool{"name,knowledge\n": true, "name,age\n": false} {
		if got := textvalue.ReadTable([]byte(text)).HasHeading(); got != want {
			t.Errorf("%q: got %t", text, got)
		}
	}
}
