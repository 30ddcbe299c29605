package formats_test

import (
	"fmt"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// probed lists the formats of what a walk decodes, and the fates of the rest.
func probed(w formats.Walker, text string, member bool) string {
	in := input.New("f", strings.NewReader(text), int64(len(text)))
	in.Member = member
	var all []string
	for part := range w.Input(in) {
		switch {
		case part.Reason == container.ReasonRemark || part.Reason == container.ReasonNoPayload:
		case part.Reason == container.ReasonBlank:
			all = append(all, "blank")
		case part.Fate != container.Decoded:
			all = append(all, fateNames[part.Fate])
		case wire.Sound(part.Findings, false):
			all = append(all, part.Format)
		default:
			all = append(all, "damaged "+part.Format)
		}
	}
	return strings.Join(all, ", ")
}

func TestAFileIsWhatDecodesInIt(t *testing.T) {
	blob := Sample("server.fsvca")
	value, long := fmt.Sprintf("0x%x", blob), strings.Repeat("other words\n", 9000)
	item := func(n int, between string) string { return fmt.Sprintf("170000000%d%s%064x\n", n, between, n) }
	for text, want := range map[string]string{
		"":                              "blank",
		string(make([]byte, 100_000)):   "blank",
		string(make([]byte, 1e5)) + "x": "passed",

		`{"name":"x","keywords":["log"]}`:                 "passed",
		`{"log": {"level": "info"}}`:                      "passed",
		`{"log": {"version": "1.2", "cre`:                 "lost",
		"---\ntitle: A Content-Security-Policy\n---\n":    "passed",
		"TODO * call back\n":                              "passed",
		"server 64.0.2.1 iburst\nserver 6379\n":           "passed",
		"send(`[\"NEG-MSG\",\"${id}\",\"${message}\"]`)":  "passed",
		`<doc><member name="T:RequestCollection"></doc>`:  "passed",
		`<p>A syncKnowledge is XML.<br></p>`:              "passed",
		"2024-01-15 ab cd\n":                              "passed",
		"Shopping\nmilk, eggs\n":                          "passed",
		"server,6," + value + "\nlaptop,5," + value:       "fsvca, fsvca",
		`{"log":"known: ` + value + `"}`:                  "fsvca",
		value + "\r\n\r\n(обработано строк: 1)\r\n":       "fsvca",
		value + "\n\n(1 行)\n":                             "fsvca",
		"int a[] = {0x01};\n// " + value:                  "fsvca",
		"\xed\x00\x00\x00\x00\x00\x00\x00" + string(blob): "fsvca",

		"INFO wss://relay connected\n" + frame:    "negentropy",
		"\x1b[32mdebug\x1b[0m " + frame:           "negentropy",
		strings.Replace(frame, `00"]`, `ff"]`, 1): "damaged negentropy",
		long + frame:                                          "negentropy",
		frame + "known: " + value:                             "fsvca, negentropy",
		item(1, ",") + item(2, ","):                           "itemset",
		item(1, " ") + item(2, " "):                           "itemset",
		item(1, ",") + "1,ab\n" + item(2, ","):                "damaged itemset",
		"<a>" + long + string(Sample("invalid.xml")):          "damaged xssk",
		"1024 " + strings.Repeat("ab", 32) + "\n1024 total\n": "passed",
		"GET /a HTTP/1.1\n\n###\n\nGET /b HTTP/1.1\n\n":       "",
		HTTP(OK, "", "known: "+value):                         "fsvca",
		`{"created_at":5,"id":"` + strings.Repeat("ab", 32) + `","k":"` + value + `"}`: "fsvca, itemset",
		"<a>" + long + "</a>": "passed",
		`{"tags":[["t","log"]],"created_at":5,"id":"` + strings.Repeat("ab", 32) + `"}`: "itemset",
	} {
		for _, member := range []bool{true, false} {
			if got := probed(formats.Walker{}, text, member); got != want {
				t.Errorf("%.70q, as a member %v: got %q, want %q", text, member, got, want)
			}
		}
	}
}

func TestOnlyWhoNamesFileAndFormatIsToldWhyAMaybeFails(t *testing.T) {
	w := formats.Walker{Formats: []string{"negentropy"}}
	for text, want := range map[string]string{"\x61\x00\x00\x07": "damaged negentropy", "server 64.0.2.1\n": "failed"} {
		if named, walked := probed(w, text, false), probed(w, text, true); named != want || walked != "passed" {
			t.Errorf("%q: got %q when named, and %q when walked", text, named, walked)
		}
	}
}

func TestAMisspeltFormatIsAnError(t *testing.T) {
	w := formats.Walker{Formats: []string{"hlr"}}
	if got := probed(w, "words", false) + " " + fates(w.Path(t.TempDir())); strings.Count(got, "failed") != 2 {
		t.Errorf("got %q", got)
	}
	file := container.Of(input.New("f", strings.NewReader("words"), 5), container.Decoded)
	file.Format = "hlr"
	if got := fates(new(formats.Walker).Decode(file)); got != "f failed" {
		t.Errorf("got %q", got)
	}
}
