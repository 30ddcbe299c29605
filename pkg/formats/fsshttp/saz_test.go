package fsshttp_test

import (
	"fmt"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats"
)

func sessionWith(namesAndContents ...string) string {
	return string(ZIP(append([]string{"raw/1_c.txt", question, "raw/1_s.txt", answer}, namesAndContents...)...))
}

// withLastSealed flags the last member as encrypted, in its header and in the directory (APPNOTE 4.3.7, 4.3.12).
func withLastSealed(zip string) string {
	return flipped(flipped(zip, strings.LastIndex(zip, "PK\x03\x04")+6), strings.LastIndex(zip, "PK\x01\x02")+8)
}

func TestEachMemberOfAFiddlerArchiveIsAccountedFor(t *testing.T) {
	const both = "request, response"
	wantAccounts(t, 1<<20, []row{
		{"sessions far inside", string(ZIP("notes", strings.Repeat("a", 70_000), "raw/1_c.txt", question, "raw/1_s.txt", answer)),
			both, ""},
		{"a name like a session's", sessionWith("other/1_c.txt", "junk"), both, ""},
		{"a folder like the sessions'", sessionWith("raw2/1_c.txt", question), both + ", request", ""},
		{"a name without a number", sessionWith("raw/x_c.txt", question), both + ", request", ""},
		{"notes on a tunnel", sessionWith("raw/2_c.txt", "CONNECT h:443 HTTP/1.1\r\n\r\n", "raw/2_s.txt", OK+"\r\n\r\nnotes"), both, ""},
		{"notes on a 304", sessionWith("raw/2_c.txt", getCall, "raw/2_s.txt", "HTTP/1.1 304 No\r\nContent-Length: 99\r\n\r\n"), both, ""},
		{"damaged times", strings.Replace(sessionWith("raw/1_m.xml", "<a/>"), "<a/>", "<b/>", 1), "archive, " + both, "f!raw/1_m.xml"},
		{"a password", withLastSealed(sessionWith()), "request, archive, unanswered", "this is a member of"},
	})
}

func TestASessionTellsItsTimeAndItsClient(t *testing.T) {
	for began, want := range map[string]string{
		"2024-01-15T10:00:00.5+01:00": "2024-01-15 09:00:00.5 +0000 UTC",
		"0001-01-01T00:00:00Z":        "<nil>",
		"9999-12-31T00:00:00Z":        "9999-12-31 00:00:00 +0000 UTC",
		"9999-12-31T23:00:00-02:00":   "<nil>",
		"2024-01-15T10:00:00":         "<nil>",
	} {
		metadata := `<Session><SessionTimers ClientBeginRequest="` + began + `"/><SessionFlags>` +
			`<SessionFlag N="x-clientip" V="::ffff:192.0.2.1"/><SessionFlag N="x-hostip" V="192.0.2.2"/></SessionFlags></Session>`
		call := accountOf(formats.Walker{}, inputOf(sessionWith("raw/1_m.xml", metadata))).calls[1]
		if fmt.Sprint(call.Time) != want || call.Caller.Address != "192.0.2.1" {
			t.Errorf("%s: got %v from %q", began, call.Time, call.Caller.Address)
		}
	}
}
