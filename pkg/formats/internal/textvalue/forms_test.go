package textvalue_test

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"html"
	"io"
	"net/url"
	"slices"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/internal/textvalue"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/formats/xssk"
)

// A toy is a magic, its own length in two bytes, and filler. In base64 it opens with "AAAA+/+/".
const (
	toyMagic        = "\x00\x00\x00\xfb\xff\xbfTOYFMT"
	unmeasuredMagic = "\x01\x02\x03UNMEASURED"
)

func toy(size int) []byte {
	b := binary.BigEndian.AppendUint16([]byte(toyMagic), uint16(size))
	for len(b) < size {
		b = append(b, byte(0x80+7*len(b)))
	}
	return b
}

func measureToy(data []byte) (length, needed int64) {
	if len(data) < len(toyMagic)+2 {
		return 0, 0
	}
	size := int64(binary.BigEndian.Uint16(data[len(toyMagic):]))
	if size > int64(len(data)) {
		return 0, size
	}
	return size, 0
}

var toyFinder = textvalue.NewFinder([]wire.Format{xssk.Format(), {
	Signatures: []wire.Signature{{Magic: toyMagic, Measure: wire.MeasureGrowing(measureToy)}},
	Variants:   []wire.Signature{{Magic: unmeasuredMagic}},
}})

const element = `<syncKnowledge a="1"><replicaKeyMap><replicaKeyMapEntry replicaId="AQ==" replicaKey="0"/></replicaKeyMap></syncKnowledge>`

func asHex(data []byte) string { return fmt.Sprintf("%X", data) }

func asNumbers[T any](data []T, comma string) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprintf("%d", any(data)), "[]"), " ", comma)
}

// A wanted is a value that must be found between the marks « and » of a text.
type wanted struct {
	form  textvalue.Form
	data  []byte
	whole bool
}

func whole(form textvalue.Form, data []byte) []wanted { return []wanted{{form, data, true}} }
func cut(form textvalue.Form, data []byte) []wanted   { return []wanted{{form, data, false}} }

type findCase struct {
	name, text string
	want       []wanted
}

var withoutMarks = strings.NewReplacer("«", "", "»", "").Replace

func checkFinds(t *testing.T, cases []findCase) {
	t.Helper()
	for _, c := range cases {
		var got, want []string
		for _, v := range toyFinder.Find([]byte(withoutMarks(c.text))) {
			got = append(got, fmt.Sprintf("%d-%d %s %t %x", v.Start, v.End, v.Form, v.Whole, v.Data))
		}
		text := c.text
		for _, w := range c.want {
			before, rest, _ := strings.Cut(text, "«")
			inside, after, _ := strings.Cut(rest, "»")
			text = before + inside + after
			want = append(want, fmt.Sprintf("%d-%d %s %t %x", len(before), len(before+inside), w.form, w.whole, w.data))
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s:\ngot  %.150q\nwant %.150q", c.name, got, want)
		}
	}
}

func encodedCases() []findCase {
	const inHex, inBase64, array, nested = textvalue.Hex, textvalue.Base64, textvalue.Array, textvalue.Nested
	v, prefixed := toy(61), Join(LE(61, 4), toy(61))
	damaged := func(data []byte) []byte { return Join(data[:7], []byte{0}, data[8:]) }
	unmeasured := Join([]byte(unmeasuredMagic), Fill(0x80, 50))
	escaped := func(plus, slash string) string { return strings.NewReplacer("+", plus, "/", slash).Replace(in64(v)) }
	var signed []int8
	for _, b := range v {
		signed = append(signed, int8(b))
	}
	once := func(text string) string { return in64([]byte("k: " + text)) }
	return []findCase{
		{"hex", "k «" + strings.ToLower(asHex(v)) + "» z", whole(inHex, v)},
		{"0X", "k «0X" + asHex(v) + "»=", whole(inHex, v)},
		{"PostgreSQL", `k «\x` + asHex(v) + "»", whole(inHex, v)},
		{"PostgreSQL in JSON", `"\\«x` + asHex(v) + `»"`, whole(inHex, v)},
		{"a hyphen after the last byte", "«" + asHex(v) + "»-zz", whole(inHex, v)},
		{"a hyphen and half a byte", "«" + asHex(v) + "»-0", whole(inHex, v)},
		{"hex has no escapes", "«" + asHex(v) + "»%2B00", whole(inHex, v)},
		{"padding", "k «" + in64(v) + "»,", whole(inBase64, v)},
		{"URL alphabet", "k «" + base64.RawURLEncoding.EncodeToString(v) + "»", whole(inBase64, v)},
		{"JSON escapes", "k «" + escaped(`\u002b`, `\/`) + "»", whole(inBase64, v)},
		{"URL escapes", "k=«" + escaped("%2b", "%2F") + "»&z", whole(inBase64, v)},
		{"XML escapes", "<k>«" + escaped("&#43;", "/") + "»</k>", whole(inBase64, v)},
		{"after an escaped tab", `k\t«` + asHex(v) + "»", whole(inHex, v)},
		{"the eighth part of a path", "a/b-c_d+e/f/g/«" + asHex(v) + "»", whole(inHex, v)},
		{"the ninth part of a path", "a/b-c_d+e/f/g/h/" + asHex(v), nil},

		{"an array", "k «[" + asNumbers(v, ",") + "]»,", whole(array, v)},
		{"C#", "k «{\r\n " + asNumbers(v, " ,\n ") + " }»;", whole(array, v)},
		{"Java", "«[" + asNumbers(signed, ", ") + "]»", whole(array, v)},
		{"an array that is cut", "«[" + asNumbers(v[:30], ",") + "»", cut(array, v[:30])},
		{"an array that is cut at a comma", "«[" + asNumbers(v[:30], ",") + ",»", cut(array, v[:30])},
		{"a number above a byte", "«[" + asNumbers(v[:30], ",") + ",2»56,1]", cut(array, v[:30])},
		{"a number below a byte", "«[" + asNumbers(v[:30], ",") + ",-128,-»129,1]", cut(array, Join(v[:30], []byte{0x80}))},
		{"a bracket at the end", "[ ", nil},
		{"other numbers", "[" + asNumbers(v[1:], ",") + "]", nil},

		{"a size prefix", "«" + asHex(prefixed) + "»", whole(inHex, prefixed)},
		{"a size prefix and a cut", "«" + asHex(prefixed[:64]) + "»", cut(inHex, prefixed[:64])},
		{"a size of 0", asHex(Join(LE(0, 4), v)), nil},
		{"the least of a magic", "«" + asHex(v[:wire.MinMagic]) + "»", cut(inHex, v[:wire.MinMagic])},
		{"too little of a magic", asHex(v[:wire.MinMagic-1]), nil},
		{"too little after a size", asHex(prefixed[:4+wire.MinMagic-1]), nil},
		{"a damaged magic", "«" + asHex(damaged(toy(48))) + "»", whole(inHex, damaged(toy(48)))},
		{"a damaged magic with little after it", asHex(damaged(toy(47))), nil},
		{"a form that cannot be measured", "«" + asHex(unmeasured) + "»", cut(inHex, unmeasured)},
		{"that form, damaged", asHex(damaged(unmeasured)), nil},

		{"encoded text", "«" + once(in64(v)) + "»", whole(nested, v)},
		{"text encoded twice", "«" + once(once(in64(v))) + "»", whole(nested, v)},
		{"text encoded three times", once(once(once(in64(v)))), nil},
		{"48 bytes of text", "«" + once(asHex(toy(22))+" ") + "»", whole(nested, toy(22))},
		{"47 bytes of text", once(asHex(toy(22))), nil},
		{"encoded text in short lines", "«" + string(wrap(once(in64(v)), 20, "\n")) + "»", whole(nested, v)},
		{"encoded text with no value", once(strings.Repeat("words ", 20)), nil},
		{"binary data around a value", in64(Join(Fill(1, 100), []byte(" "+in64(v)))), nil},
		{"encoded XML", "«" + in64([]byte(element)) + "»", whole(inBase64, []byte(element))},
	}
}

func TestEachEncodingIsFoundAtItsPlace(t *testing.T) { checkFinds(t, encodedCases()) }

func rowCases() []findCase {
	const inHex = textvalue.Hex
	short, long := toy(40), toy(200)
	lines := func(data []byte, width int, end string) string { return string(wrap(asHex(data), width, end)) }
	cutThenWhole := func(n int) []wanted { return append(cut(inHex, long[:n]), whole(inHex, long)...) }
	holder := Join(toy(120)[:40], toy(80))
	with0x := in64(toy(60))[:40] + "0x" + in64(toy(60))[42:]
	of0x := Must(base64.StdEncoding.DecodeString(with0x))
	return []findCase{
		{"a whole value ends before a line of digits", "«" + asHex(short) + "»\nCAFE\n", whole(inHex, short)},
		{"so does one that is wrapped", "«" + lines(long, 60, "\r\n") + "»\r\nCAFE", whole(inHex, long)},
		{"lines that are indented", "«" + lines(long, 60, " \n\t") + "»", whole(inHex, long)},
		{"lines that end with a backslash", "«" + lines(long, 60, "\\\n") + "»", whole(inHex, long)},
		{"a space is no line break", "«" + asHex(long[:50]) + "» " + asHex(long[50:]), cut(inHex, long[:50])},
		{"a cut value with a line that opens with 0", "«" + asHex(long[:50]) + "\n0102»\n", cut(inHex, Join(long[:50], []byte{1, 2}))},
		{"a wrapped value that is cut", "«" + lines(long[:100], 60, "\n") + "»\n", cut(inHex, long[:100])},
		{"a cut before a row that opens with digits", "«" + asHex(short[:30]) + "»\n12,Shop", cut(inHex, short[:30])},
		{"a long line that is cut, before a number", "«" + asHex(long[:100]) + "»\n12\n", cut(inHex, long[:100])},
		{"a cut before 0x", "«0x" + asHex(long[:30]) + "»\n«0x" + asHex(long) + "»", cutThenWhole(30)},
		{"a cut before a value", "«" + asHex(long[:100]) + "»\n«" + asHex(long) + "»", cutThenWhole(100)},
		{"a line that opens a value inside another", "«" + lines(holder, 80, "\n") + "»", whole(inHex, holder)},
		{"a line of base64 may open with 0x", "«" + with0x[:40] + "\n" + with0x[40:] + "»", whole(textvalue.Base64, of0x)},
		{"a break in a number", "«[0,0,0,2\n51," + asNumbers(short[4:], ",") + "]»", whole(textvalue.Array, short)},
		{"a break in a number of Java", "«[0,0,0,-\n5," + asNumbers(short[4:], ",") + "]»", whole(textvalue.Array, short)},
		{"a break in the magic", "k «" + asHex(long[:3]) + "\n" + asHex(long[3:]) + "» z", whole(inHex, long)},
		{"a break in the magic, and another row", "«" + lines(short, 10, "\n") + "»\n12,Shop", whole(inHex, short)},
		{
			"a sound value before a broken one", "«" + asHex(short) + "»,\n«" + lines(short, 10, "\n") + "»",
			append(whole(inHex, short), whole(inHex, short)...),
		},
		{
			"a break in the magic of a cut value, before another",
			"«" + asHex(long[:3]) + "\n" + asHex(long[3:80]) + "\n»«" + asHex(short) + "»",
			append(cut(inHex, Join(long[:80], short)), whole(inHex, short)...),
		},
	}
}

func TestAValueNeitherStopsShortNorRunsIntoTheNextRow(t *testing.T) { checkFinds(t, rowCases()) }

func xmlCases() []findCase {
	const literal, escaped = textvalue.Literal, textvalue.Escaped
	plain := []byte(element)
	replace := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(element) }
	prefixed, single, empty := replace("<s", "<p:s", "</s", "</p:s"), replace(`"`, "'"), replace(`a="1"`, `a=""`)
	forgotten, indented := replace("syncK", "forgottenK"), replace("><", ">\n  <")
	withValue := replace(`"1"`, `"`+asHex(toy(40))+`"`)
	start := element[:40]
	return []findCase{
		{"plain", "log «" + element + "» z", whole(literal, plain)},
		{"a prefix", "«" + prefixed + "»", whole(literal, []byte(prefixed))},
		{"indented", "«" + indented + "»\n", whole(literal, []byte(indented))},
		{"in XML", "<a>«" + html.EscapeString(element) + "»</a>", whole(escaped, plain)},
		{"in XML twice", "«" + html.EscapeString(html.EscapeString(element)) + "»", whole(escaped, plain)},
		{"in an attribute", `a="«` + replace(`"`, "&quot;") + `»"`, whole(escaped, plain)},
		{"in JSON", `"«` + replace(`"`, `\"`, "<", `\u003c`, "/", `\/`) + `»"`, whole(escaped, plain)},
		{"in a string of Python", `'«` + replace(`"`, `\'`) + `»'`, whole(escaped, []byte(single))},
		{"in a URL", "k=«" + url.QueryEscape(element) + "»&z", whole(escaped, plain)},
		{"in a URL, cut inside an escape", "«%3CsyncKnowledge+a%3D%2»", cut(literal, []byte("%3CsyncKnowledge+a%3D%2"))},
		{"in CSV", `"«` + replace(`"`, `""`) + `»"`, whole(escaped, plain)},
		{"in SQL", `N'«` + replace(`"`, `''`) + `»'`, whole(escaped, []byte(single))},
		{"an empty attribute is not CSV", "«" + empty + "»", whole(literal, []byte(empty))},
		{"nor is one before another", `«<syncKnowledge a="" b="1"»`, cut(literal, []byte(`<syncKnowledge a="" b="1"`))},
		{"nor is one at a cut", `«<syncKnowledge a=""»`, cut(literal, []byte(`<syncKnowledge a=""`))},
		{"only mentioned", "could not read <syncKnowledge> today </syncKnowledge>", nil},
		{"a second end tag", "«" + element + "» </syncKnowledge>", whole(literal, plain)},
		{"cut", "«" + start + "»\n  z", cut(literal, []byte(start))},
		{"cut by another", "«" + start + "»«" + forgotten + "»",
			[]wanted{{literal, plain[:40], false}, {literal, []byte(forgotten), true}}},
		{"its own attributes are no values", "«" + withValue + "»", whole(literal, []byte(withValue))},
		{"a break in a name", "«" + replace("<replicaKeyMap>", "<replica\nKeyMap>") + "»", whole(escaped, plain)},
		{"a break in a value", "«" + replace("AQ", "A\nQ") + "»", whole(escaped, plain)},
		{"a break in the root's name", "«<sync\r\n" + element[5:] + "»", whole(escaped, plain)},
	}
}

func TestXMLIsFoundHoweverItIsQuoted(t *testing.T) { checkFinds(t, xmlCases()) }

func TestThereIsNoFinderOfFormatsWithoutSignatures(t *testing.T) {
	if textvalue.NewFinder([]wire.Format{{Signatures: []wire.Signature{{Magic: "POST /", IsText: true}}}}) != nil {
		t.Error("got a finder")
	}
}

func TestARowGivesItsValuesItsName(t *testing.T) {
	for text, want := range map[string]string{
		"1,Shop,NULL,{11111111-1111},42,@":                   "Shop",
		"Shop | @ | @\n@":                                    "Shop Shop ",
		"INSERT t VALUES (1, N'O''Neil', @)":                 "O'Neil",
		`{"id":"A"},{"k":"@","scope_name":"B"},{"name":"C"}`: "B",
		`{"name":"A"},{"k":"@"},{"name":"C"}`:                "",
		`"name":"A" Shop,@`:                                  "",
		"Shop,a=b,@":                                         "Shop",
		"Shop," + strings.Repeat("z ", 49) + "zz,@":          strings.Repeat("z ", 49) + "zz",
		"Shop," + strings.Repeat("z ", 50) + "z,@":           "Shop",
	} {
		var labels []string
		for _, v := range toyFinder.Find([]byte(strings.ReplaceAll(text, "@", asHex(toy(40))))) {
			labels = append(labels, v.Label)
		}
		if got := strings.Join(labels, " "); got != want {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}

func TestAValueThatAToolHasCutNamesTheLimit(t *testing.T) {
	inHex := "0x" + asHex(toy(40000))
	for _, limit := range []int{256, 8000, 8192, 32767, 43679, 65535} {
		for over, want := range map[int]int{-2: 0, -1: limit, 2: limit, 3: 0} {
			if got := toyFinder.Find([]byte(inHex[:limit+over]))[0].CutAt(); got != want {
				t.Errorf("%d characters: got %d, want %d", limit+over, got, want)
			}
		}
	}
}

func TestALengthCountsCharactersButNotLineBreaks(t *testing.T) {
	for _, value := range []string{"0x" + asHex(toy(90)), string(wrap(in64(toy(90)), 40, "\n")), "[" + asNumbers(toy(20), ",") + "]"} {
		if got, want := toyFinder.Find([]byte("key: " + value))[0].Length, len(value)-strings.Count(value, "\n"); got != want {
			t.Errorf("%.20s: got %d, want %d", value, got, want)
		}
	}
}

func TestAMagicAfterAPrefixNeedsThatPrefix(t *testing.T) {
	finder := textvalue.NewFinder([]wire.Format{{Signatures: []wire.Signature{{Prefix: "AB", Magic: toyMagic, MagicOffset: 2}}}})
	for prefix, want := range map[string]int{"AB": 1, "XY": 0} {
		if got := finder.Find([]byte(asHex(Join([]byte(prefix), toy(20))))); len(got) != want {
			t.Errorf("%s: got %+v", prefix, got)
		}
	}
}

// The seeds are every form of value, and tables and markup around values.
func FuzzValuesRowsAndGaps(f *testing.F) {
	for _, c := range slices.Concat(encodedCases(), rowCases(), xmlCases()) {
		f.Add([]byte(withoutMarks(c.text)))
	}
	for _, c := range tableCases {
		for _, value := range []string{"0x" + asHex(toy(20)), string(wrap(in64(toy(60)), 20, "\n")), element} {
			f.Add([]byte(strings.ReplaceAll(c.text, "@", value)))
		}
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		original := bytes.Clone(text)
		values, table := toyFinder.Find(text), textvalue.ReadTable(text)
		table.Describe(text, values)
		last := 0
		for _, v := range values {
			if v.Start < last || v.End <= v.Start || v.End > len(text) || len(v.Data) == 0 {
				t.Fatalf("a value is empty, out of order or outside the text: %+v", v)
			}
			last = v.Start
		}
		last = 0
		for _, gap := range table.Gaps(text, values) {
			if gap.Start < last || gap.Start >= len(text) {
				t.Fatalf("a gap is out of order or outside the text: %+v", gap)
			}
			last = gap.Start
		}
		if !bytes.Equal(text, original) {
			t.Fatal("the text has been changed")
		}
	})
}

func TestAMatchThatItsFormatDisownsIsNotWhole(t *testing.T) {
	disown := func(io.ReaderAt, int64, int64) (int64, error) { return -1, nil }
	finder := textvalue.NewFinder([]wire.Format{{Signatures: []wire.Signature{{Magic: toyMagic, Measure: disown}}}})
	for _, data := range [][]byte{toy(40), Join(LE(40, 4), toy(40))} {
		if got := finder.Find([]byte(asHex(data))); len(got) != 1 || got[0].Whole {
			t.Errorf("%.8x: got %+v", data, got)
		}
	}
}
