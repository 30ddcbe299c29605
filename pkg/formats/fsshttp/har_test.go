package fsshttp_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"testing"
	"unicode/utf16"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/fsshttp"
	"github.com/specctl/specctl/pkg/formats/textenc"
)

func asText(body string) string { return `"text":` + string(Must(json.Marshal(body))) }

func harOf(entries ...string) string {
	return `{"log":{"version":"1.2","creator":{},"entries":[` + strings.Join(entries, ",") + `]}}`
}

var harRequest = `"request":{"url":"/cellstorage.svc","postData":{` + inBase64(bodyOf(question)) + `}}`

func harCall(status int, content string) string {
	return fmt.Sprintf(`{%s,"response":{"status":%d,"content":{%s}}}`, harRequest, status, content)
}

func harRows() []row {
	call := harCall(200, inBase64(answerBody))
	whole := harOf(call)
	open := strings.TrimSuffix(whole, "]}}")
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(whole)) {
		wide = append(wide, LE(uint64(unit), 2)...)
	}
	answered := func(content string) string { return harOf(harCall(200, content)) }
	const both, brokenJSON = "request, response", "the JSON is damaged"
	return []row{
		{"UTF-16", string(wide), both, "f!entries[0].response#1"},
		{"a byte-order mark", "\ufeff" + whole, both, ""},
		{"members after the entries", open + `],"a":[1]},"b":{}} `, both, ""},
		{"a long run of blanks", open + strings.Repeat(" ", 70_000) + "," + call + "]}}", both + ", " + both, ""},
		{"more entries", open + `],"entries":[]}}`, both + ", archive", brokenJSON},
		{"another log", open + `]},"log":{}}`, both + ", archive", brokenJSON},
		{"another file", whole + "{}", both + ", archive", brokenJSON},
		{"damage after the entries", open + `],"a":?}}`, both + ", archive", brokenJSON},
		{"no end of the entries", open, both + ", archive", brokenJSON},
		{"no end of the file", open + "]}", both + ", archive", brokenJSON},
		{"damage before the entries", strings.Replace(whole, `"creator":{}`, `"creator":{?}`, 1), "archive, no-payload", brokenJSON},
		{"no entries", `{"log":{"version":"1.2","creator":{}}}`, "archive, no-payload", brokenJSON},
		{"entries that are no list", `{"log":{"version":"1.2","entries":{}}}`, "archive, no-payload", brokenJSON},
		{"a wrong type", harOf(`{"startedDateTime":1,`+call[1:], call),
			"archive, " + both + ", " + both, "startedDateTime has the wrong type"},
		{"status 403", harOf(harCall(403, "")), "request, call (HTTP 403 Forbidden)", ""},
		{"status 300", harOf(harCall(300, asText("<html/>"))), "request, call (HTTP 300 Multiple Choices)", ""},
		{"status 299", harOf(harCall(299, "")), "request, archive", "left out the body"},
		{"a challenge", harOf(`{"request":{"url":"/cellstorage.svc"},"response":{"status":401}}`, call), both, ""},
		{"a redirect", harOf(`{"request":{"url":"/cellstorage.svc"},"response":{"status":300}}`, call), both, "entries[1].request"},
		{"MTOM left out", harOf(`{"response":{"status":200,"content":{"mimeType":"multipart/related; type=application/xop+xml"}}}`),
			"archive, no-payload", "left out the body"},
		{"never answered", harOf(harCall(0, `"text":""`)), "request, unanswered", ""},
		{"answered without a status", harOf(harCall(0, inBase64(answerBody))), both, ""},
		{"no response", harOf("{" + harRequest + "}"), "request, archive", "has no response"},
		{"another call without one", harOf(`{"request":{"method":"GET","url":"/a"}}`, call), both, ""},
		{"no request", harOf(`{"startedDateTime":"x","response":{"content":{` + inBase64(answerBody) + `}}}`),
			"response, archive", "no request"},
		{"a payload as text", answered(asText(string(Saved()))), "request, mangled-part", ""},
		{"a signature in other text", answered(asText("\u4e00\u00cf)\u00f39")), "request, mangled-part", ""},
		{"no base64", answered(`"encoding":"base64","text":"????"`), "request, archive", "base64 is damaged"},
		{"cut base64", answered(strings.TrimRight(inBase64(answerBody+" "), `="`) + `?"`),
			"request, archive, response", "base64 is damaged"},
	}
}

func TestEachEntryOfAHARFileIsAccountedFor(t *testing.T) { wantAccounts(t, 0, harRows()) }

func TestAStringEndsAtItsFirstQuoteThatIsNotEscaped(t *testing.T) {
	// A string of 16 KiB is read from its place, and the file is read 64 KiB at a time.
	for _, length := range []int{0, 16<<10 - 3, 16<<10 - 2, 64<<10 - 2, 64<<10 - 1, 64 << 10} {
		for _, end := range []string{`\\`, `\"`, `\\\\`, `\\\"`, `\"\\`} {
			body := `"comment":"` + strings.Repeat("a", length) + end + `",` + inBase64(bodyOf(Reply(URL, Download(Fill('b', 20_000)))))
			if got := accountOf(formats.Walker{}, inputOf(harOf(harCall(200, body)))); fmt.Sprint(got.parts) != "[request response]" {
				t.Errorf("%d bytes and %s: got %q", length, end, got.parts)
			}
		}
	}
}

func TestTheEscapesOfABodyAreUndone(t *testing.T) {
	start := Saved()[:12]
	opening := strings.TrimSuffix(withSurrogates(string(start)), `"`) + strings.Repeat("a", 16<<10)
	for escaped, want := range map[string]string{
		`\"\\\/\b\f\n\r\t`:   "\"\\/\b\f\n\r\t",
		`\n0041\\`:           "\n0041\\",
		`\u00e9\ud83d\ude00`: "\u00e9\U0001f600",
		`\udc80\udcff`:       "\x80\xff",
		`\udc7f\udd00`:       "\ufffd\ufffd",
		`b\x`:                "b, damaged",
		`b\u00`:              "b, damaged",
	} {
		got := items([]byte(harOf(harCall(200, opening+escaped+`"`))), 0)[1:]
		text := string(bytes.TrimLeft(bytes.TrimPrefix(got[len(got)-1].Payload, start), "a"))
		if got[0].Damage != nil {
			text += ", damaged"
		}
		if text != want {
			t.Errorf("%s: got %q, want %q", escaped, text, want)
		}
	}
}

func TestABodyCannotPassForThePlaceOfAnother(t *testing.T) {
	content := asText(SOAP("Response", URL, Inline("Response", 1, "", Saved())))
	first := harCall(200, content)
	text := strings.Trim(strings.TrimPrefix(content, `"text":`), `"`)
	forged := fmt.Sprintf(`"text":"\u0000place %d %d"`, strings.Index(harOf(first), text), len(text))
	wantAccounts(t, 0, []row{{"a forged place", harOf(first, harCall(200, forged)), "request, response, request, http", "neither"}})
}

func FuzzHAR(f *testing.F) {
	Seed(f, "capture.har")
	f.Add(har(withSurrogates, question, answer))
	for _, r := range harRows() {
		f.Add([]byte(r.input))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var r fsshttp.Reader
		isSound := true
		for item := range r.Items(fsshttp.HAR, io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))) {
			isSound = isSound && item.Payload != nil
		}
		// Long strings are checked only where they are used.
		if text := textenc.Decode(data); isSound && len(text) < 16<<10 && !json.Valid(text) &&
			!bytes.Contains(text, []byte(`\u0000place `)) {
			t.Fatal("text that is no JSON is taken as sound")
		}
	})
}

func TestABodySavedAsWindows1252GetsItsBytesBack(t *testing.T) {
	// Windows and browsers read 0x9d, which the code page leaves out, as U+009D. It is in every response's signature.
	const signature, asCharacters = "\x0c\x00\x0b\x00\x9d\xcf\x29\xf3\x39\x94\x06\x9b", "\x0c\x00\x0b\x00\u009d\u00cf)\u00f39\u201d\x06\u203a"
	for text, want := range map[string]string{asCharacters + "\u20ac\u00ff": signature + "\x80\xff", asCharacters + "\ufffd": ""} {
		got := items([]byte(harOf(harCall(200, asText(text)))), 0)[1]
		if string(got.Payload) != want || (got.Damage != nil) != (want == "") {
			t.Errorf("%q: got %+v", text, got)
		}
	}
}

func TestTheLimitIsForEachEntryAndNotTheFile(t *testing.T) {
	call := harCall(200, inBase64(answerBody))
	wantAccounts(t, int64(len(call)+10), []row{{"two entries", harOf(call, call), "request, response, request, response", ""}})
}
