package onenotecmd

import (
	"strings"
	"testing"
)

func TestASourceIsSplitIntoItsGroups(t *testing.T) {
	for source, want := range map[string]string{
		"./notes/Work/a.one":       "notes|Work|a.one",
		`notes\Work\a.one`:         "notes|Work|a.one",
		"notes/Do it!.one":         "notes|Do it!.one",
		"notes.ZIP!Work/a!b.one":   "notes.ZIP|Work|a!b.one",
		"notes.tar.zst!Work/a.one": "notes.tar.zst|Work|a.one",
		"all.tgz!notes.zip!a.one":  "all.tgz|notes.zip|a.one",
		"-!Work/a.one":             "-|Work|a.one",
		".":                        ".",
	} {
		if got := strings.Join(pathOf(source), "|"); got != want {
			t.Errorf("%s: got %s, want %s", source, got, want)
		}
	}
}
