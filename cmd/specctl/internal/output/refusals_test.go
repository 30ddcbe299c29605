//go:build unix

package output

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	. "github.com/specctl/specctl/internal/fixture"
)

func TestWhatMayBeWritten(t *testing.T) {
	t.Chdir(t.TempDir())
	Must(0, errors.Join(os.MkdirAll("case/inner", 0o777), os.WriteFile("case/inner/old", nil, 0o666), os.WriteFile("input", nil, 0o666),
		os.WriteFile("other", nil, 0o666), os.Link("input", "alias"), os.Mkdir("folder", 0o777)))
	inputs := []fs.FileInfo{Must(os.Stat("input")), Must(os.Stat("case"))}
	for _, c := range []struct {
		path    string
		force   bool
		refusal string
	}{
		{"alias", true, "is an input"}, {"case/inner/old", true, "is an input"}, {"folder", true, "not a regular file"},
		{"other", false, "other exists"}, {"missing/new", false, "writing missing/new: no such file"},
		{"other", true, ""}, {"case/inner/new", false, ""}, {os.DevNull, false, ""},
	} {
		err := Writer{Inputs: inputs, Force: c.force}.WriteBytes(c.path, []byte("new"))
		data, _ := os.ReadFile(c.path)
		isWritten := string(data) == "new" || c.path == os.DevNull
		if isWritten != (c.refusal == "") || (err == nil) != isWritten || err != nil && !strings.Contains(err.Error(), c.refusal) {
			t.Errorf("%+v: got %v and %q", c, err, data)
		}
	}
}

func TestStandardOutputGetsAllOrNothing(t *testing.T) {
	for _, c := range []struct {
		data       string
		isTerminal bool
		failure    error
		want       string
	}{
		{"\x00\xff", false, nil, "\x00\xff"}, {"é\ttext\r\n", true, nil, "é\ttext\r\n"},
		{"a\ufffdb", true, nil, "a\ufffdb"},
		{"\x1b[2J", true, nil, ""}, {"\xff", true, nil, ""}, {"half", false, syscall.EIO, ""},
	} {
		var out bytes.Buffer
		err := Writer{Stdout: &out, StdoutIsTerminal: c.isTerminal}.Write(Stdout, func(f *os.File) error {
			Must(f.WriteString(c.data))
			return c.failure
		})
		if out.String() != c.want || (err == nil) != (c.want != "") {
			t.Errorf("%+v: got %q, %v", c, &out, err)
		}
	}
	t.Setenv("TMPDIR", "/nowhere/at/all")
	if err := (Writer{}).WriteBytes(Stdout, nil); err == nil || !strings.Contains(err.Error(), "set TMPDIR") ||
		!strings.HasPrefix(err.Error(), "writing to standard output: ") {
		t.Errorf("got %v", err)
	}
}

func TestALinkIsFollowedAndTheModeKept(t *testing.T) {
	t.Chdir(t.TempDir())
	Must(0, errors.Join(os.WriteFile("file", nil, 0o600), os.Chmod("file", 0o662), os.Symlink("file", "link")))
	Must(0, Writer{Force: true}.WriteBytes("link", []byte("new")))
	if info := Must(os.Stat("file")); info.Size() != 3 || info.Mode().Perm() != 0o662 {
		t.Errorf("got %d bytes with the mode %v", info.Size(), info.Mode())
	}
}

func TestAFolderKeepsItsFilesInside(t *testing.T) {
	t.Chdir(t.TempDir())
	folder := Must(Writer{}.OpenFolder("out"))
	defer folder.Close()
	Must(0, errors.Join(os.Symlink("..", "out/up"), os.Symlink("nowhere", "out/dead"), folder.Write("a/page", []byte("first"), time.Time{})))
	for name, want := range map[string]string{
		"a/page": "a/page exists", "up/escaped": "escapes", "a/page/under": "mkdirat a/page", "dead": "file exists",
	} {
		if err := folder.Write(name, nil, time.Time{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	if left := Must(os.ReadDir("out/a")); len(left) != 1 || string(Must(os.ReadFile("out/a/page"))) != "first" {
		t.Errorf("got %v", left)
	}
	if _, err := (Writer{}).OpenFolder("out/a/page/under"); !errors.Is(err, syscall.ENOTDIR) || !strings.HasPrefix(err.Error(), "mkdir") {
		t.Errorf("got %v", err)
	}
}

func TestAnInterruptKeepsAPartialFileBesideAnyEarlierOne(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, want := range []string{"saved.partial", "saved.2.partial", "saved.3.partial"} {
		err := Writer{KeepsPartial: true}.Write("saved", func(f *os.File) error {
			Must(f.WriteString(want))
			interrupt()
			return nil
		})
		if data, _ := os.ReadFile(want); err == nil || !strings.Contains(err.Error(), want) || string(data) != want {
			t.Errorf("got %v and %q", err, data)
		}
	}
}

func TestAPipeThatCannotBeOpenedIsNoSuccess(t *testing.T) {
	if err := (Writer{}).copyOut(t.TempDir(), nil); !errors.Is(err, syscall.EISDIR) {
		t.Errorf("got %v", err)
	}
}

func TestAnInputFolderIsKnownFromAWorkingFolderThatALinkLeadsTo(t *testing.T) {
	t.Chdir(t.TempDir())
	Must(0, errors.Join(os.MkdirAll("case/inner", 0o777), os.WriteFile("case/inner/old", nil, 0o666), os.Symlink("case/inner", "link")))
	writer := Writer{Force: true, Inputs: []fs.FileInfo{Must(os.Stat("case"))}}
	t.Chdir(Must(filepath.Abs("link"))) // which sets PWD, as a shell does
	if err := writer.Check("old"); err == nil || !strings.Contains(err.Error(), "is an input") {
		t.Errorf("got %v", err)
	}
}

// interrupt sends the process a signal, and returns once every listener has it.
func interrupt() {
	signals, stop := Interrupts()
	defer stop() // it waits for the signal to be handed to all
	Must(0, syscall.Kill(os.Getpid(), syscall.SIGTERM))
	<-signals
}

func TestAFolderHeedsAnInterruptThatComesAsAFileGetsItsName(t *testing.T) {
	t.Chdir(t.TempDir())
	folder := Must(Writer{Wrote: func(string) { interrupt() }}.OpenFolder("out"))
	defer folder.Close()
	if err := folder.Write("page", nil, time.Time{}); err == nil || !strings.Contains(err.Error(), "interrupted") {
		t.Errorf("got %v", err)
	}
}
