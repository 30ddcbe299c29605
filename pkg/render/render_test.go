package render_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

type pet struct {
	Name string `json:"name"`
	Age  uint64 `json:"age"`
}

func Example() {
	pets := slices.Values([]pet{{"=cat", 3}, {"dog", 1 << 60}})
	for _, output := range []render.Output{render.JSONL, render.CSV} {
		r, _ := render.New(os.Stdout, os.Stderr, render.Options{Output: output})
		_ = r.Render(render.Document{Rows: render.RowsOf(pets)})
	}
	// Output:
	// {"name":"=cat","age":3}
	// {"name":"dog","age":"1152921504606846976"}
	// name,age
	// '=cat,3
	// dog,1152921504606846976
}

func printed(t *testing.T, options render.Options, document render.Document) string {
	t.Helper()
	var out bytes.Buffer
	r, err := render.New(&out, &out, options)
	if err == nil {
		err = r.Render(document)
	}
	if err != nil {
		t.Fatal(err)
	}
	return out.String()
}

type tree struct {
	*pet
	Text     string    `json:"text"`
	When     time.Time `json:"when"`
	Ratio    float64   `json:"ratio"`
	Signed   int32     `json:"signed"`
	Optional *bool     `json:"optional,omitzero"`
	Hidden   int       `json:"-"`
	Any      any       `json:"any"`
	Next     *tree     `json:"next"`
	List     []pet     `json:"list"`
}

func TestJSONIsWhatEncodingJSONWrites(t *testing.T) {
	data := tree{
		pet: &pet{"[{", 7}, Text: "\"\\\n\x00é\xff<", When: time.Unix(1, 5).UTC(), Ratio: 1.25, Signed: -4, Hidden: 1,
		Any: wire.Hex{1, 0xff}, Next: &tree{Optional: new(false), List: []pet{}}, List: []pet{{}, {"b", 2}},
	}
	envelope := struct {
		Format   string `json:"format"`
		Source   string `json:"source"`
		Data     tree   `json:"data"`
		Findings []int  `json:"findings"`
		OK       bool   `json:"ok"`
	}{"f", "s", data, []int{}, true}
	compact, compactErr := json.Marshal(envelope)
	indented, indentedErr := json.MarshalIndent(envelope, "", "  ")
	if compactErr != nil || indentedErr != nil {
		t.Fatal(compactErr, indentedErr)
	}
	for indent, want := range map[bool][]byte{false: compact, true: indented} {
		got := printed(t, render.Options{Output: render.JSON, Indent: indent}, render.Document{Format: "f", Source: "s", Data: data})
		if got != string(want)+"\n" {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestEachASCIICharacterAloneSurvivesJSONAndCannotActOnATerminal(t *testing.T) {
	for c := range rune(0x80) {
		var back pet
		got := printed(t, render.Options{Output: render.JSONL}, render.Document{Rows: render.Row(pet{Name: string(c)})})
		err := json.Unmarshal([]byte(got), &back)
		if err != nil || back.Name != string(c) || strings.ContainsFunc(strings.TrimSuffix(got, "\n"), unicode.IsControl) {
			t.Errorf("%q: got %q, %v", c, got, err)
		}
	}
}

func TestJSONConventions(t *testing.T) {
	numbers := func(yield func(uint64) bool) {
		for i := range uint64(20_000) {
			yield(i)
		}
	}
	data := struct {
		Edge, Past  uint64
		None        []int
		Short, Long wire.Payload
		Streamed    render.List[uint64]
	}{
		1<<53 - 1, 1 << 53, nil,
		wire.Payload{Offset: 4, Data: []byte{0xab}}, wire.Payload{Offset: 5, Data: make([]byte, 40)}, render.Ahead(numbers),
	}
	options := render.Options{Output: render.JSON, JQ: ".data | .Streamed |= add | .Past |= tonumber + 1"}
	want := `{"Edge":9007199254740991,"Long":{"length":40,"offset":5},"None":[],"Past":9007199254740993,` +
		`"Short":{"hex":"ab","length":1,"offset":4},"Streamed":199990000}` + "\n"
	if got := printed(t, options, render.Document{Data: data}); got != want {
		t.Errorf("got %s", got)
	}
	got := printed(t, render.Options{Output: render.JSON, Full: true}, render.Document{Data: data})
	if !json.Valid([]byte(got)) || !strings.Contains(got, `"hex":"`+strings.Repeat("00", 40)) {
		t.Errorf("with Full, got %.300s", got)
	}
}

func TestTextStaysTextInEveryOutput(t *testing.T) {
	const hostile = "\x1b[2J\u009b\u202e\x7f\n\"];x[\\"
	document := render.Document{
		Source: hostile, Findings: []wire.Finding{{Message: hostile}}, Data: hostile,
		Rows: render.Row(pet{Name: hostile}), Bytes: strings.NewReader(hostile),
		Graph: func(g *render.Graph) { g.Node(hostile, "", hostile) },
		Fields: func(s wire.Sink) {
			s.Field(wire.Field{Name: "f", Length: 9, Value: wire.Value{Kind: wire.KindText, Text: hostile}, Meaning: hostile})
		},
		Table: func(p *render.Page) {
			p.Title("%s", hostile)
			p.Fact(hostile, "%s", hostile)
			p.Node(0, 0, hostile, []string{hostile})
			p.Table(hostile, []render.Column{render.Left("A")}, slices.Values([][]string{{hostile}}))
		},
	}
	for _, options := range []render.Options{
		{Output: render.Table}, {Output: render.JSON}, {Output: render.JSONL}, {Output: render.CSV},
		{Output: render.Hexdump}, {Output: render.Fields}, {Output: render.DOT},
		{Output: render.JSON, JQ: ".data"}, {Output: render.JSON, JQ: ".data", Raw: true},
	} {
		got := printed(t, options, document)
		if strings.ContainsAny(got, "\x1b\u009b\u202e\x7f") || options.Output == render.DOT && !strings.Contains(got, `\"];x[\\" [label=`) {
			t.Errorf("%+v gave %q", options, got)
		}
	}
}

func TestALongListingLooksLikeAShortOneAndCutsNothing(t *testing.T) {
	table := func(rows int) []string {
		return strings.Split(printed(t, render.Options{Output: render.Table}, render.Document{Table: func(p *render.Page) {
			p.Table("", []render.Column{render.Right("sha256Sum"), render.Left("B"), render.Left("C")}, func(yield func([]string) bool) {
				for i := range rows {
					yield([]string{"7", " 漢" + strings.Repeat("x", i/600*30), "end"})
				}
			})
		}}), "\n")
	}
	short, long := table(2), table(700)
	want := []string{"", "sha256Sum  B    C", "        7   漢  end"}
	if !slices.Equal(short[:3], want) || !slices.Equal(long[:3], want) || !strings.Contains(long[701], strings.Repeat("x", 30)) {
		t.Fatalf("got\n%q\n%q", short[:3], long[:3])
	}
}

func TestHexdumpPutsEveryByteInItsTrueColumn(t *testing.T) {
	const base = 1<<32 - 20_003 // the offsets gain a digit on the way
	data := make([]byte, 100_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	document := render.Document{Bytes: render.BytesAt(data, base), Fields: func(s wire.Sink) {
		defer s.Leave()
		s.Enter("group", wire.NoIndex)
		for offset, length := int64(0), int64(1); offset < int64(len(data)); offset, length = offset+length, length*3 {
			length = min(length, int64(len(data))-offset)
			s.Field(wire.Field{Name: "part", Offset: base + offset, Length: length, Value: wire.Value{Kind: wire.KindPayload}})
		}
	}}
	escapes := regexp.MustCompile("\x1b\\[[0-9;]*m")
	for width, perRow := range map[int]int{100: 8, 160: 16} {
		var got []byte
		options := render.Options{Output: render.Hexdump, Full: true, Width: width, Color: width > 100}
		text := escapes.ReplaceAllString(printed(t, options, document), "")
		for line := range strings.Lines(text) {
			offset, err := strconv.ParseInt(strings.TrimSpace(line[:10]), 16, 64)
			for column := 0; err == nil && column < perRow; column++ {
				if b, err := hex.DecodeString(line[10+3*column:][:2]); err == nil {
					if shown := line[11+3*perRow+column]; offset+int64(column) != base+int64(len(got)) || shown != b[0] && shown != '.' {
						t.Fatalf("column %d of %q is not byte %d", column, line, len(got))
					}
					got = append(got, b[0])
				}
			}
		}
		if !bytes.Equal(got, data) {
			t.Errorf("at width %d, read back %d bytes that are not the input", width, len(got))
		}
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, io.ErrShortWrite }

func TestAFailedWriteEndsAnEndlessListing(t *testing.T) {
	endless := func(yield func(pet) bool) {
		for more := true; more; {
			more = yield(pet{})
		}
	}
	for _, output := range []render.Output{render.JSON, render.JSONL, render.CSV} {
		r, _ := render.New(fullDisk{}, io.Discard, render.Options{Output: output})
		err := r.Render(render.Document{Data: render.Ahead(endless), Rows: render.RowsOf(endless)})
		if _, ok := errors.AsType[*render.WriteError](err); !ok {
			t.Errorf("%s: no WriteError", output)
		}
	}
}

func TestAheadOutlivesItsSequence(t *testing.T) {
	ended := false
	for range render.Ahead(func(yield func(int) bool) {
		for more := true; more; {
			more = yield(0)
		}
		ended = true
	}) {
		break
	}
	if !ended {
		t.Error("the sequence is still running")
	}
}

func TestOnlyAFieldsOwnBytesCanFailItsRead(t *testing.T) {
	for length, want := range map[int64]error{3: nil, 4: fixture.ErrDisk} {
		var out strings.Builder
		r, _ := render.New(&out, io.Discard, render.Options{Output: render.Hexdump})
		err := r.Render(render.Document{Bytes: fixture.Failing{Data: []byte("abcdefg"), From: 5}, Fields: func(s wire.Sink) {
			s.Field(wire.Field{Name: "first", Length: 2})
			s.Field(wire.Field{Name: "second", Offset: 2, Length: length})
		}})
		if !errors.Is(err, want) || !strings.Contains(out.String(), "61 62") || strings.Contains(out.String(), "63 64 65") != (want == nil) {
			t.Errorf("a field of %d bytes: got %v and\n%s", length, err, &out)
		}
	}
}

func TestAGraphDashesWhatIsAbsent(t *testing.T) {
	got := printed(t, render.Options{Output: render.DOT}, render.Document{Graph: func(g *render.Graph) {
		g.Node("a", "red", "one", "two")
		g.Node("b", "")
		g.Edge("a", "b", "to")
		g.Edge("b", "a", "")
	}})
	wantInOrder(t, got, `"a" [label="one\ntwo" fillcolor="red"]`, `"b" [label="" style="rounded,dashed"`,
		`"a" -> "b" [label="to"]`, `"b" -> "a"`+"\n}\n")
}
