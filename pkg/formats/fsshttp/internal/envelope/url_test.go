package envelope

import (
	"strings"
	"testing"
)

func TestAURLLosesWhateverMayBeSecret(t *testing.T) {
	longest := "/a?id=" + strings.Repeat("7", 64)
	for url, want := range map[string]string{
		"https://SECRET@h/a#SECRET":       "https://h/a",
		"https://@h/a":                    "https://h/a",
		"https://u:SE/CRET@h/a":           "https://h/a",
		"https://h:8443/a;s=SECRET/b@c":   "https://h:8443/a/b@c",
		"https://[::1]/b@c":               "https://[::1]/b@c",
		"/a?to=https://SECRET":            "/a",
		"https://h/(S(SECRET))/(1)":       "https://h/(1)",
		"/a?code=SECRET&ID=%7B7%7D&cid=8": "/a?ID=%7B7%7D&cid=8",
		"/a?id=x%3DSECRET":                "/a",
		"/a?id=%SECRET":                   "/a",
		longest:                           longest,
		longest + "7":                     "/a",
		"/r/x%3Ft=SECRET":                 "/r/x",
		"/r/x%23t%3DSECRET":               "/r/x",
		"/r/x%3bt%3dSECRET":               "/r/x",
		"/r/x%253Ft%253DSECRET":           "/r/x",
		"/r/x&t=SECRET":                   "/r/x",
		"/a=b/Q%231%20R&D.docx":           "/a=b/Q%231%20R&D.docx",
	} {
		if got := SafeURL(url); got != want {
			t.Errorf("%s: got %s, want %s", url, got, want)
		}
	}
}

func TestURLsAreComparedWithoutCaseOrEscapes(t *testing.T) {
	for _, c := range []struct {
		a, b              string
		sameURL, sameName bool
	}{
		{"http://h/A%20b", "http://H/a b", true, true},
		{"http://h/a", "http://alias/A", false, true},
		{"http://h/100%", "http://h/200%", false, false},
	} {
		if SameURL(c.a, c.b) != c.sameURL || SameName(c.a, c.b) != c.sameName {
			t.Errorf("%s and %s: got %v and %v", c.a, c.b, SameURL(c.a, c.b), SameName(c.a, c.b))
		}
	}
}
