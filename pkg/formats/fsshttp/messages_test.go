package fsshttp_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/fsshttp"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// An account is what the walk over one input gives.
type account struct {
	// parts has the kind of each payload, "call" for one without, the rule of each finding, and "limit" or "failed".
	parts []string
	// words has a line for each: its source, and its URL or message.
	words string
	calls []fsshttp.Call
}

func (a *account) add(part, source, words string) {
	a.parts = append(a.parts, part)
	a.words += source + " " + words + "\n"
}

func (a *account) addCall(part, source string, call fsshttp.Call) {
	if refusal := call.Refusal(); refusal != "" {
		part += " (" + refusal + ")"
	}
	a.add(part, source, call.URL)
	a.calls = append(a.calls, call)
}

func accountOf(walker formats.Walker, in *input.Input) (a account) {
	walker.Formats = []string{"fsshttpb"}
	for part := range walker.Input(in) {
		switch value := part.Value.(type) {
		case *fsshttp.Payload:
			a.addCall(map[bool]string{true: "damaged "}[value.Damaged]+string(value.Kind), part.Source, value.Call)
			continue
		case *fsshttp.Call:
			a.addCall("call", part.Source, *value)
		}
		for _, f := range part.Findings {
			a.add(strings.TrimPrefix(f.Rule, "fsshttp."), part.Source, f.Message)
		}
		if part.Err != nil && !part.Member {
			a.add(map[bool]string{true: "limit", false: "failed"}[errors.Is(part.Err, wire.ErrLimit)], part.Source, part.Err.Error())
		}
	}
	return a
}

func inputOf(data string) *input.Input {
	return input.New("f", strings.NewReader(data), int64(len(data)))
}

// A row is an input, all the parts of its [account], and some of the words.
type row struct{ name, input, parts, words string }

func wantAccounts(t *testing.T, maxSize int64, rows []row) {
	t.Helper()
	for _, r := range rows {
		got := accountOf(formats.Walker{MaxSize: maxSize}, inputOf(r.input))
		if strings.Join(got.parts, ", ") != r.parts || !strings.Contains(got.words, r.words) {
			t.Errorf("%s: got %q, want %q and %q in\n%.600s", r.name, strings.Join(got.parts, ", "), r.parts, r.words, got.words)
		}
	}
}

const (
	getCall  = "GET /a HTTP/1.1\r\n\r\n"
	zipped   = "Content-Encoding: gzip\r\n"
	someText = "a body that is long enough to tell"
)

var (
	question, answer = Ask(URL, Query()), Reply(URL, Download([]byte("text")))
	answerBody       = bodyOf(answer)
)

func bodyOf(message string) string {
	_, body := split(message)
	return body
}

func flipped(data string, at int) string {
	return data[:at] + string([]byte{data[at] ^ 1}) + data[at+1:]
}

func TestEachMessageIsAccountedFor(t *testing.T) {
	packed := gzipped(answerBody)
	const trailerSize = 8 // the CRC and the size (RFC 1952 2.3)
	twoSubs := HTTP(Post, "", SOAP("Request", URL, Inline("Request", 1, "", Query())+Inline("Request", 2, "", Query())))
	fault := `<s:Envelope><s:Body><s:Fault><faultcode>s:Client</faultcode></s:Fault></s:Body></s:Envelope>`
	cutShort := func(line, fields string) string { return line + "\r\n" + fields + "Content-Length: 9\r\n\r\n" }
	const noted = "other-traffic, no-payload"
	tunnel := "CONNECT h:443 HTTP/1.1\r\n\r\n" + OK + "\r\n\r\n"
	wantAccounts(t, 0, []row{
		{"a failed CRC", question + HTTP(OK, zipped, flipped(packed, len(packed)-trailerSize)), "request, damaged response, http", ""},
		{"a lost CRC", question + strings.TrimSuffix(HTTP(OK, zipped, packed), packed[len(packed)-trailerSize:]),
			"request, response, http", ""},
		{"no body", question + HTTP(OK, "", ""), "request, http", "f!2 the response to a cell storage call has no body"},
		{"no content", question + "HTTP/1.1 204 None\r\n\r\n", "request, http", "has no body"},
		{"another body, cut", question + OK + "\r\nContent-Length: 99\r\n\r\nab", "request, http", "cut short after 2 bytes"},
		{"an unknown coding", question + HTTP(OK, "Content-Encoding: xpress\r\n", "ab"), "request, http", "cannot be decoded"},
		{"a boundary of another type", question + HTTP(OK, "Content-Type: text/plain; boundary=edge\r\n", "ab"),
			"request, http", "neither"},
		{"a trace", HTTP(OK, "", "wiped"+string(Query())), "http, no-payload", "holds part of an envelope"},
		{"a request that is none", HTTP("POST /a HTTP/1.1", "", someText) + answer, "response, http", "f the response is that of"},
		{"a swallowed call", question + answer + getCall + OK + "\r\nContent-Length: 99999\r\n\r\n" + strings.Repeat("a", 9000) + answer,
			"request, response, http", "f!4 the body is damaged"},
		{"another call, cut", question + answer + getCall + OK + "\r\nContent-Length: 99\r\n\r\n" + someText,
			"request, response, other-traffic", "f!4 other traffic has 1 fault"},
		{"an interim answer", question + "HTTP/1.1 102 Wait\r\n\r\n" + answer, "request, response", ""},
		{"status 299", question + HTTP("HTTP/1.1 299 Fine", "", answerBody), "request, response", ""},
		{"status 300", question + HTTP("HTTP/1.1 300 Choose", "", ""), "request, call (HTTP 300 Multiple Choices)", ""},
		{"a proxy's status", question + HTTP("HTTP/1.1 502 Bad", "", ""), "request, call", ""},
		{"a proxy's mark", question + HTTP("HTTP/1.1 500 Fiddler", "", ""), "request, call", ""},
		{"a refusal through a proxy", question + HTTP("HTTP/1.1 499 No", "Proxy-Status: a\r\n", ""), "request, call (HTTP 499)", ""},
		{"the server's own 502", question + HTTP("HTTP/1.1 502 Bad", "SPRequestGuid: 1\r\n", ""),
			"request, call (HTTP 502 Bad Gateway)", ""},
		{"a SOAP fault", question + HTTP("HTTP/1.1 502 Bad", "", fault), "request, call (SOAPFault)", ""},
		{"half an answer", twoSubs + HTTP("HTTP/1.1 599 No", "", answerBody),
			"request, request, response (HTTP 599), call (HTTP 599)", "f!2#2"},
		{"a refusal alone", `<ResponseVersion Version="2" ErrorCode="No"/>`, "call (No)", ""},
		{"a skipped call", SOAP("Response", URL, `<SubResponse SubRequestToken="1" ErrorCode="DependentRequestNotExecuted"/>`),
			"call", ""},
		{"a OneNote file", getCall + HTTP(OK, "", string(OneNote())), "onenote", "f!2 /a\n"},
		{"bare payloads", HTTP("POST /b HTTP/1.1", "", string(Query())) + HTTP("HTTP/1.1 599 No", "", ""),
			"request, call (HTTP 599)", "f /b\n"},
		{"junk in a tunnel", question + answer + tunnel + "\x01\x02", "request, response", ""},
		{"TLS in a tunnel", tunnel + "\x16\x03\x01\x00\x01x", "encrypted, no-payload", "passed over 1 other HTTP call"},
		{"junk after a call", question + answer + "\x01\x02", "request, response, http", "skipped 2 bytes"},
		{"a cut header of a POST", "POST /a HTTP/1.1\r\nA: b", "http, no-payload", ""},
		{"a cut header of a GET", "GET /a HTTP/1.1\r\nA: b", noted, ""},
		{"an odd header of a POST", "POST /a HTTP/1.1\r\nno field\r\n\r\n", noted, ""},
		{"a lone response, cut", cutShort(OK, ""), "http, no-payload", ""},
		{"a lone response of XML, cut", cutShort(OK, "Content-Type: text/XML\r\n"), "http, no-payload", ""},
		{"a lone picture, cut", cutShort(OK, "Content-Type: image/png\r\n"), noted, ""},
		{"a lone error, cut", cutShort("HTTP/1.1 404 No", ""), noted, ""},
		{"a lone response in an unknown coding", HTTP(OK, "Content-Encoding: xpress\r\n", "ab"), "http, no-payload", ""},
		{"no body for no body", HTTP(Post, "", "") + HTTP(OK, "", ""), "no-payload", ""},
		{"a PUT of ours without a length", "PUT /cellstorage.svc HTTP/1.1\r\n\r\n" + bodyOf(question), "request", ""},
		{"a request that holds a response", question + HTTP(Post, "", answerBody), "request, response", ""},
		{"no payload", HTTP(Post, "", SOAP("Request", URL, Inline("Request", 1, "", nil))), "call, no-payload", "over 1 sub-request without"},
		{"a start in a body", "\x00\x01" + question + answer, "request, response, http", "skipped 2 bytes"},
	})
}

func TestAResponseIsPairedByTokenAndCheckedByURL(t *testing.T) {
	editors := ` PartitionID="` + EditorsPartition + `"`
	ask := func(url string) string {
		return HTTP(Post, "", SOAP("Request", url, Inline("Request", 1, editors, Query())))
	}
	reply := func(url, requestToken string) string {
		return HTTP(OK, "", strings.Replace(SOAP("Response", url, Inline("Response", 1, "", Saved())), `" RequestToken="1"`,
			`" RequestToken="`+requestToken+`"`, 1))
	}
	for name, c := range map[string]struct {
		stream, url string
		isPaired    bool
	}{
		"sure, so the URL is the request's": {ask("h/a") + reply("h/b", "1"), "h/a", true},
		"after junk, another file":          {ask("h/a") + "\x01\x02" + reply("h/b", "1"), "h/b", false},
		"after junk, another server's name": {ask("h/a") + "\x01\x02" + reply("alias/a", "1"), "alias/a", true},
		"pipelined, and one is skipped":     {ask("h/a") + ask("h/b") + reply("h/B", "1"), "h/b", true},
		"WOPI's own token":                  {ask("h/a") + reply("", "0"), "h/a", true},
		"another token and another file":    {ask("h/a") + reply("h/b", "0"), "h/b", false},
	} {
		calls := accountOf(formats.Walker{}, inputOf(c.stream)).calls
		got, asked := calls[len(calls)-1], calls[len(calls)-2]
		if got.URL != c.url || (got.Serial == asked.Serial) != c.isPaired || (got.Partition != nil) != c.isPaired {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}

func TestARequestForTwoPartitionsHasNone(t *testing.T) {
	editors := Operation(0x42, 2, 2, 0, Single(0x83, GUID(EditorsPartition)), Single(0x51, []byte{0}))
	file := Operation(0x42, 1, 2, 0, Single(0x51, []byte{0}))
	for want, payload := range map[string][]byte{EditorsPartition: Request(editors, editors), "<nil>": Request(file, editors)} {
		if got := fmt.Sprint(items([]byte(Ask(URL, payload)), 0)[0].Call.Partition); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestOnlyAHundredLossesOfARuleAreListed(t *testing.T) {
	for count, omitted := range map[int]int64{100: 0, 101: 1, 150: 50} {
		got := items([]byte(SOAP("Request", URL, strings.Repeat(Included("Request", 1), count))), 0)
		if len(got) != min(count, 101) || got[len(got)-1].Damage.Omitted != omitted {
			t.Errorf("%d losses: got %d, the last %+v", count, len(got), got[len(got)-1].Damage)
		}
	}
}

func TestWhatIsHeldInMemoryMayReachTheLimit(t *testing.T) {
	for name, c := range map[string]struct {
		input string
		held  int
	}{
		"a bare body":    {answerBody, len(answerBody)},
		"a bare payload": {string(Query()), len(Query())},
		"a body":         {answer, len(answerBody)},
		"a member":       {string(saz(getCall, answer)), len(answer)},
	} {
		for past, want := range []bool{false, true} {
			got := accountOf(formats.Walker{MaxSize: int64(c.held - past)}, inputOf(c.input))
			if slices.Contains(got.parts, "limit") != want || (len(got.calls) == 0) != want {
				t.Errorf("%s, %d past the limit: got %q", name, past, got.parts)
			}
		}
	}
	pipe := input.FromStream("f", strings.NewReader(strings.Repeat(answer, 200)))
	defer pipe.Close()
	if got := accountOf(formats.Walker{MaxSize: 70_000}, pipe); fmt.Sprint(got.parts) != "[limit]" {
		t.Errorf("a long pipe gave %q", got.parts)
	}
}

func TestAPayloadThatNestsTooDeeplyIsALimit(t *testing.T) {
	var nested []byte
	for range wire.MaxDepth + 1 {
		nested = Compound(0x10, nil, nested)
	}
	wantAccounts(t, 0, []row{{"in a capture", Ask(URL, Request(nested)) + question, "limit, request", "f#1 "}})
}

func TestARequestSaysWhetherAProxySentIt(t *testing.T) {
	for field, want := range map[string]bool{"Via": true, "X-Forwarded-For": true, "Forwarded": true, "Host": false} {
		if got := items([]byte(HTTP(Post, field+": a\r\n", bodyOf(question))), 0)[0].Call.Caller.Proxied; got != want {
			t.Errorf("%s: got %v", field, got)
		}
	}
}

func TestWhatHoldsNoPayloadIsRemarkedOn(t *testing.T) {
	for input, want := range map[string]string{
		SOAP("Request", URL, ""): "this is an FSSHTTP envelope with no FSSHTTPB payload",
		answerBody:               "",
		question + answer:        "",
		question + answer + getCall + HTTP(OK, "", ""): "passed over 1 other HTTP call",
	} {
		if got := extract([]byte(input)).remarks; got != want {
			t.Errorf("%.60q: got %q, want %q", input, got, want)
		}
	}
}

func TestValidationRebuildsTheFilesOfACapture(t *testing.T) {
	walker := formats.Walker{Validate: true}
	var got []string
	for part := range walker.Input(inputOf(question + answer + getCall + HTTP(OK, "", string(Plans())))) {
		if p, isPayload := part.Value.(*fsshttp.Payload); isPayload {
			isSound := wire.Sound(part.Findings, false)
			got = append(got, fmt.Sprintf("%s %v %v", p.Kind, p.Section() != nil, isSound))
			if p.Kind == "response" && (len(p.Files) != 1 || string(p.Files[0].Data) != "text") {
				t.Errorf("got %+v", p.Files)
			}
		}
	}
	if want := []string{"request false true", "response false true", "onenote true true"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestJunkBetweenManyCallsIsCountedPastWhatIsListed(t *testing.T) {
	got := items([]byte(strings.Repeat(question+answer+"\x01\x02", 120)), 0)
	if last := got[len(got)-1].Damage; len(got) != 2*120+101 || last.Omitted == 0 {
		t.Errorf("got %d items, the last %+v", len(got), last)
	}
}

func TestAResponseInsideARequestAnswersNothing(t *testing.T) {
	got := items([]byte(question+HTTP(Post, "", answerBody)), 0)
	if got[0].Call.Serial == got[1].Call.Serial {
		t.Errorf("got %+v", got[1].Call)
	}
}
