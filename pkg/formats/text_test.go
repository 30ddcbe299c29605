package formats_test

import (
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"html"
	"slices"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// values describes what a walk finds in text.
func values(text string) (found []string) {
	for part := range formats.WalkReaderAt("t", strings.NewReader(text), int64(len(text))) {
		line := part.Source + " " + part.Kind
		if part.Input != nil && part.Input.Label != "" {
			line += " " + part.Input.Label
		}
		if part.Fate != container.Decoded {
			line = part.Source + " undecoded"
		} else if !wire.Sound(part.Findings, true) {
			line += fmt.Sprint(" ", Rules(withoutNotes(part.Findings)))
		}
		found = append(found, line)
	}
	return found
}

func withoutNotes(findings []wire.Finding) []wire.Finding {
	return slices.DeleteFunc(findings, func(f wire.Finding) bool { return f.Severity == wire.Note })
}

func wrapped(text string, width int) string {
	var lines []string
	for line := range slices.Chunk([]byte(text), width) {
		lines = append(lines, string(line))
	}
	return strings.Join(lines, "\r\n")
}

func TestValuesInsideText(t *testing.T) {
	blob, document := Sample("server.fsvca"), string(Sample("overrides.xml"))
	inHex, in64 := fmt.Sprintf("%X", blob), base64.StdEncoding.EncodeToString(blob)
	numbers := strings.ReplaceAll(fmt.Sprintf("%d", blob), " ", ",")
	for text, want := range map[string]string{
		"name  knowledge\n----  ----\nShop  0x" + inHex + "\n\n(1 rows affected)\n": "t!line3 knowledge Shop",
		"0x" + inHex + "\n\n(1 rows affected)\n":                                    "t!line1 knowledge",
		inHex + "\r" + inHex:                                                        "t!line1 knowledge; t!line2 knowledge",
		in64 + "\n" + in64:                                                          "t!line1 knowledge; t!line2 knowledge",
		wrapped(inHex, 60) + "\n" + wrapped(inHex, 60):                              "t!line1 knowledge; t!line9 knowledge",
		wrapped(fmt.Sprintf("%x", Sample("changes.fsvca")), 32):                     "t change_information",
		"INSERT t VALUES (N'O''s', 0x" + inHex + ", 0x" + inHex + ")":               "t!line1 knowledge O's; t!line1.2 knowledge O's",
		`{"k":"` + in64 + `","scopeName":"Shop"}`:                                   "t!line1 knowledge Shop",
		"the log says\nvalue=\n" + wrapped(in64, 76) + "\nand goes on":              "t!line3 knowledge",
		base64.StdEncoding.EncodeToString([]byte(`{"k":` + numbers + "}")):          "t!line1 knowledge",
		"<a>" + html.EscapeString(document) + "</a>":                                "t!line1 knowledge",
		`{"k":` + string(Must(json.Marshal(document))) + "}":                        "t!line1 knowledge",
		`1,Shop,"` + strings.ReplaceAll(document, `"`, `""`) + `"`:                  "t!line1 knowledge Shop",
		"a message: " + base64.StdEncoding.EncodeToString(Sample("query.bin")):      "t!line1 request a message",
		"Shop,0x" + inHex[:254] + "\nDepot,0x" + inHex:                              "t!line1 knowledge Shop [container.cut-value fsvca.truncated]; t!line2 knowledge Depot",
		"Shop,0x" + inHex[:7] + "7" + inHex[8:]:                                     "t!line1 knowledge Shop [fsvca.signature]",
		"the text: " + document[:900]:                                               "t!line1 knowledge the text [xssk.xml-syntax]",
		inHex[:100] + "g" + inHex[101:]:                                             "t undecoded",
		"could not parse <syncKnowledge> today":                                     "t undecoded",
		strings.Repeat("other words\n", 350_000) + "Shop,0x" + inHex:                "t!line350001 knowledge Shop",
	} {
		got := strings.Join(values(text), "; ")
		if got != want {
			t.Errorf("%.60q: got %q, want %q", text, got, want)
		}
	}
}

func FuzzValuesInsideText(f *testing.F) {
	f.Add(string(Sample("scopes.csv")))
	f.Add("x=" + base64.StdEncoding.EncodeToString([]byte("k: "+strings.ReplaceAll(fmt.Sprintf("%d", Sample("laptop.fsvca")), " ", ","))))
	f.Add("<a>" + html.EscapeString(string(Sample("overrides.xml"))[:400]) + `\u003c/syncKnowledge\u003e`)
	f.Fuzz(func(t *testing.T, text string) {
		if len(values(text)) == 0 {
			t.Error("the text has no fate")
		}
	})
}

func TestValuesAreFoundInTextThatIsNotCleanUTF8(t *testing.T) {
	value := hex.EncodeToString(Sample("server.fsvca"))
	for _, name := range []string{"B\xfcro", "\x1b[32mShop\x1b[0m", "Sh\x00op"} {
		if got := values(name + ",0x" + value + "\r\nOther,0x" + value + "\r\n"); len(got) != 2 || got[1] != "t!line2 knowledge Other" {
			t.Errorf("after %q: got %q", name, got)
		}
	}
}
