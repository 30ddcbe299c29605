package textvalue_test

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"html"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/internal/textvalue"
)

var finder = textvalue.NewFinder(formats.All())

func in64(data []byte) string { return base64.StdEncoding.EncodeToString(data) }

// spellings are the ways in which a JSON member may hold a binary value.
var spellings = map[string]func([]byte) string{
	"hex":     func(b []byte) string { return fmt.Sprintf(`"0x%X"`, b) },
	"hyphens": func(b []byte) string { return `"` + strings.ReplaceAll(fmt.Sprintf("% X", b), " ", "-") + `"` },
	"base64": func(b []byte) string {
		return `"` + strings.NewReplacer("/", `\/`, "+", `\u002B`).Replace(in64(b)) + `"`
	},
	"in a URL":     func(b []byte) string { return `"` + url.QueryEscape(in64(b)) + `"` },
	"numbers":      func(b []byte) string { return strings.ReplaceAll(fmt.Sprintf("%d", b), " ", ",") },
	"encoded text": func(b []byte) string { return `"` + in64([]byte(`{"k":"`+in64(b)+`"}`)) + `"` },
}

func wrap(text string, width int, lineEnd string) []byte {
	return bytes.Join(slices.Collect(slices.Chunk([]byte(text), width)), []byte(lineEnd))
}

func TestAValueIsFoundWhereverTheTextIsWrapped(t *testing.T) {
	random := rand.New(rand.NewPCG(22, 1))
	document := bytes.ReplaceAll(bytes.TrimSpace(Sample("released/knowledge-bare-ids.xml")), []byte("\n"), nil)
	document = bytes.ReplaceAll(document, []byte("  "), nil)
	check := func(name string, value []byte, spell func([]byte) string) {
		row := `{"name":"Shop","k":` + spell(value) + "},"
		text := "[" + row + row + "]"
		verify := func(how string, wrapped []byte) {
			found := finder.Find(wrapped)
			isWrong := func(v textvalue.Value) bool {
				return !v.Whole || !bytes.Equal(withoutSpace(v), withoutSpace(textvalue.Value{Data: value, Form: v.Form}))
			}
			if len(found) != 2 || slices.ContainsFunc(found, isWrong) {
				t.Fatalf("%s, %s: got %d values", name, how, len(found))
			}
		}
		for at := 1; at <= len(row); at += 1 + at/400*random.IntN(9) {
			verify(fmt.Sprint("broken at ", at), []byte(text[:at]+"\r\n"+text[at:]))
		}
		for range 12 {
			width := 8 + random.IntN(300)
			verify(fmt.Sprint("wrapped at ", width), wrap(text, width, []string{"\n", "\r\n", "\r"}[random.IntN(3)]))
		}
	}
	for name, spell := range spellings {
		for _, sample := range []string{"server.fsvca", "changes.fsvca", "query.bin"} {
			check(sample+" as "+name, Sample(sample), spell)
		}
	}
	for _, lineEnd := range []string{"\\\n", "=\r\n", "+\n ", "\n> ", `\n`, "&#xD;\n"} {
		for _, value := range []string{fmt.Sprintf("0x%X", Sample("server.fsvca")), in64(Sample("server.fsvca"))} {
			for width := 8; width < 80; width++ {
				found := finder.Find(wrap("VALUES (7, '"+value+"')", width, lineEnd))
				if len(found) != 1 || !bytes.Equal(found[0].Data, Sample("server.fsvca")) {
					t.Fatalf("%.4s wrapped at %d by %q: got %d values", value, width, lineEnd, len(found))
				}
			}
		}
	}
	check("XML in JSON", document, func(b []byte) string { return string(Must(json.Marshal(string(b)))) })
	check("XML in XML", document, func(b []byte) string { return html.EscapeString(string(b)) })
	check("plain XML", document, func(b []byte) string { return string(b) })
}

// withoutSpace returns a value's bytes, but for the line ends that XML may keep between its words.
func withoutSpace(v textvalue.Value) []byte {
	if v.Form != textvalue.Literal && v.Form != textvalue.Escaped {
		return v.Data
	}
	return bytes.Join(bytes.Fields(v.Data), nil)
}

func TestValuesAndTheirLabels(t *testing.T) {
	blob := Sample("server.fsvca")
	inHex := fmt.Sprintf("%X", blob)
	for text, want := range map[string]string{
		"server,6,0x" + inHex:                                    "server 237",
		"Shop\t" + in64(blob) + "\nDepot\t" + in64(blob):         "Shop 237; Depot 237",
		"{\"na\nme\":\"Sh\nop\",\"k\":\n\"" + inHex + "\"}":      "Shop 237",
		"key: " + inHex[:6] + "\n     " + inHex[6:]:              "key 237",
		"Shop," + inHex[:len(inHex)-6] + "\n" + inHex:            "Shop 234 cut;  237",
		"Shop," + inHex[:6] + "\n" + inHex[6:100] + ",\nx,y":     "Shop 50 cut",
		"func aVeryLongIdentifier\n\tanotherLongIdentifier\n[1]": "",
	} {
		var got []string
		for _, v := range finder.Find([]byte(text)) {
			got = append(got, fmt.Sprint(v.Label, " ", len(v.Data), map[bool]string{false: " cut"}[v.Whole]))
		}
		if strings.Join(got, "; ") != want {
			t.Errorf("%.50q: got %q, want %q", text, got, want)
		}
	}
}

// A tool's limit may or may not count the 0x, and an odd one loses half a byte.
func TestACutAtAQueryToolsLimitIsKnown(t *testing.T) {
	for length, want := range map[int]int{254: 0, 255: 256, 256: 256, 258: 256, 259: 0, 65535: 65535} {
		if got := (textvalue.Value{Length: length}).CutAt(); got != want {
			t.Errorf("%d characters: got %d", length, got)
		}
	}
	if got := (textvalue.Value{Length: 256, Whole: true}).CutAt(); got != 0 {
		t.Errorf("a whole value: got %d", got)
	}
}
