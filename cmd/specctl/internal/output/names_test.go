package output

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestNamesAreSafeAndDistinct(t *testing.T) {
	var names Names
	for _, c := range [][2]string{
		{"Plan.md", "Plan.md"}, {"PLAN.MD", "PLAN (2).MD"}, {"plan (2).md", "plan (2) (2).md"}, {"plan.md", "plan (3).md"},
		{"é.md", "é.md"}, {"e\u0301.md", "e\u0301 (2).md"},
		{"../../up.md", "_.._.._up.md"}, {"..", "_"}, {"", "_ (2)"}, {".git", "_.git"}, {`C:\a|b?.md`, "C__a_b_.md"},
		{"nul.tar.gz", "_nul.tar.gz"}, {"COM¹", "_COM¹"}, {"Con .md", "_Con.md"}, {"console.md", "console.md"},
		{"lpt1.txt", "_lpt1.txt"}, {"log1.txt", "log1.txt"},
		{"a.fifteen_letters", "a.fifteen_letters"}, {"a.fifteen_letters", "a (2).fifteen_letters"},
		{"a.sixteen__letters", "a.sixteen__letters"}, {"a.sixteen__letters", "a.sixteen__letters (2)"},
		{"end. ", "end"}, {"a\nb\x00.md", "a_b_.md"}, {"x\u202egpj.exe", "xgpj.exe"},
		{strings.Repeat("中", 200) + ".md", strings.Repeat("中", 33) + ".md"},
	} {
		if got := names.Claim("d", c[0]); got != "d/"+c[1] {
			t.Errorf("%q: got %q, want %q", c[0], got, c[1])
		}
	}
	if a, b, c := names.Shared(".", "G"), names.Shared(".", "g"), names.Shared(".", "G"); a != "G" || b != "g (2)" || c != a {
		t.Errorf("got %q, %q, %q", a, b, c)
	}
}

func TestAFolderKeepsWhatItHoldsAndStaysInside(t *testing.T) {
	inside, outside := t.TempDir(), t.TempDir()
	write := func(force bool, name, text string) error {
		folder, err := Writer{Force: force}.OpenFolder(inside)
		if err != nil {
			t.Fatal(err)
		}
		defer folder.Close()
		return folder.Write(name, []byte(text), time.Time{})
	}
	if write(false, "a/b", "1") != nil || write(false, "a/b", "2") == nil || write(true, "a/b", "3") != nil {
		t.Error("only --force replaces a file")
	}
	if text, _ := os.ReadFile(filepath.Join(inside, "a", "b")); string(text) != "3" {
		t.Errorf("got %q", text)
	}
	_ = os.Symlink(outside, filepath.Join(inside, "link")) // Windows may refuse, and wine only claims to make it
	if _, err := os.Lstat(filepath.Join(inside, "link")); err == nil && write(true, "link/b", "4") == nil {
		t.Error("it wrote through a link that leads outside")
	}
}
