package timeline_test

import (
	"cmp"
	"fmt"
	"strings"
	"testing"
	"time"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/fsshttp"
	"github.com/specctl/specctl/pkg/formats/fsshttp/timeline"
	"github.com/specctl/specctl/pkg/formats/fsshttpd"
)

func textOf(text *string) string { return *cmp.Or(text, new("-")) }

func TestACallGoesToTheUserOfItsSurestClue(t *testing.T) {
	// A call is "USER connection address clientID"; one without a user asks for something else. 0 is unknown.
	for calls, want := range map[string]string{
		"A 1 x 0, - 1 x 0, - 2 x 0, - 3 y 0":          "A A A -",
		"- 1 x 0, A 2 x 0":                            "A A",
		"A 1 x 0, B 2 x 0, - 1 x 0, - 2 x 0, - 3 x 0": "A B A B ?",
		"A 1 x 0, B 1 x 0, C 2 x 0, - 2 x 0":          "A B C ?",
		"A 1 x 0, a 2 x 0, - 3 x 0":                   "A A A",
		"A 0 x i, B 0 x j, - 0 x j, - 0 x 0":          "A B B -",
		"A 1 x i, B 1 x j, - 1 x i":                   "A B A",
		"A 0 x i, B 0 x i, - 0 x i":                   "A B ?",
	} {
		var b timeline.Builder
		for i, text := range strings.Split(calls, ", ") {
			call := fsshttp.Call{Serial: i + 1, Type: "WhoAmI", Caller: fsshttp.Caller{Exchange: i + 1}}
			var user string
			Must(fmt.Sscan(text, &user, &call.Caller.Connection, &call.Caller.Address, &call.ClientID))
			call.Caller.Capture, call.ClientID = min(call.Caller.Connection, 1), strings.Trim(call.ClientID, "0")
			b.AddCall("f", call, nil)
			call.IsResponse, call.User.Login = true, strings.Trim(user, "-")
			b.AddCall("f", call, nil)
		}
		events, findings := b.Events()
		var got []string
		for _, e := range events {
			if e.PossibleUsers != nil {
				e.User = new("?")
			}
			got = append(got, textOf(e.User))
		}
		if strings.Join(got, " ") != want || (len(findings) > 0) != strings.Contains(want, "?") {
			t.Errorf("%s: got %v and %v", calls, got, findings)
		}
	}
}

func TestOutcomesAndMessages(t *testing.T) {
	lock := HTTP(Post, "", SOAP("Request", URL, `<SubRequest Type="ExclusiveLock" SubRequestToken="1"/>`))
	rename := HTTP(Post, "", SOAP("Request", URL, `<SubRequest Type="FileOperation" SubRequestToken="1">`+
		`<SubRequestData FileOperation="Rename" NewFileName="b.txt"/></SubRequest>`))
	says := func(attributes string) string {
		return HTTP(OK, "", SOAP("Response", URL, `<SubResponse SubRequestToken="1" `+attributes+`/>`))
	}
	for stream, want := range map[string]string{
		lock:                                 "exclusive_lock: no response: -",
		rename + says(`ErrorCode="Success"`): "file_operation:rename: ok: new name: b.txt",
		Ask(URL, Query()) + Reply(URL, Download([]byte("text"))):              "download: ok: -",
		Ask(URL, Query()) + HTTP("HTTP/1.1 403 No", "", ""):                   "download: refused: HTTP 403 Forbidden: -",
		lock + says(`ErrorCode="FileAlreadyLockedOnServer" ErrorMessage="b"`): "exclusive_lock: refused: FileAlreadyLockedOnServer: b",
		lock + says(`ErrorCode="DependentRequestNotExecuted"`):                "exclusive_lock: skipped: DependentRequestNotExecuted: -",
		lock + HTTP("HTTP/1.1 503 Busy", "", ""):                              "exclusive_lock: refused: HTTP 503 Service Unavailable: -",
		lock + HTTP("HTTP/1.1 502 Bad", "SPRequestGuid: 1\r\n", ""):           "exclusive_lock: refused: HTTP 502 Bad Gateway: -",
		lock + HTTP("HTTP/1.1 504 Late", "", "<html/>"):                       "exclusive_lock: no response: a proxy answered HTTP 504 Gateway Timeout: -",
		lock + HTTP("HTTP/1.1 503 No", "Server: squid\r\n", ""):               "exclusive_lock: no response: a proxy answered HTTP 503 Service Unavailable: -",
	} {
		var b timeline.Builder
		for part := range formats.WalkReaderAt("f", strings.NewReader(stream), int64(len(stream))) {
			switch value := part.Value.(type) {
			case *fsshttp.Call:
				b.AddCall(part.Source, *value, nil)
			case *fsshttp.Payload:
				b.AddCall(part.Source, value.Call, value.Message)
			}
		}
		events, _ := b.Events()
		if got := events[0].Operation + ": " + events[0].Outcome + ": " + textOf(events[0].Message); got != want || len(events) != 1 {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestACachesVersionsGoByTheTimeThatTheyState(t *testing.T) {
	var b timeline.Builder
	for _, hour := range []byte{3, 1, 0, 2} {
		f := fsshttpd.File{Kind: fsshttpd.Document, Data: make([]byte, hour), SHA256: [32]byte{hour}, CRCsOK: new(hour != 2)}
		if hour > 0 {
			f.Properties = &fsshttpd.Properties{Modified: new(Monday.Add(time.Duration(hour) * time.Hour))}
		}
		b.AddFile(f)
	}
	events, _ := b.Events()
	late, findings := timeline.Within(events, func(at time.Time) bool { return at.After(Monday.Add(time.Hour)) })
	got := ""
	for _, e := range events {
		got += fmt.Sprint(*e.Size, map[bool]string{true: "!"}[e.Damaged])
	}
	if got != "12!03" || len(late) != 2 || len(findings) != 1 {
		t.Errorf("got %s, %d in the period, and %v", got, len(late), findings)
	}
}
