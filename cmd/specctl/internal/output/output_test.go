//go:build unix

package output

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	. "github.com/specctl/specctl/internal/fixture"
)

func TestAFailedOrInterruptedWriteLeavesNothing(t *testing.T) {
	for want, fail := range map[error]func() error{
		syscall.ENOSPC: func() error { return syscall.ENOSPC },
		ErrInterrupted: func() error {
			_ = syscall.Kill(os.Getpid(), syscall.SIGTERM)
			<-t.Context().Done()
			return nil
		},
	} {
		folder := t.TempDir()
		err := Writer{}.Write(filepath.Join(folder, "image"), func(f *os.File) error {
			_, _ = f.WriteString("half")
			return fail()
		})
		if left, _ := os.ReadDir(folder); !errors.Is(err, want) || len(left) > 0 {
			t.Errorf("got %v, and %v is left", err, left)
		}
	}
}

func TestAFileThatAppearsMeanwhileIsKept(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	err := Writer{}.Write(path, func(*os.File) error { return os.WriteFile(path, []byte("theirs"), 0o644) })
	if got, _ := os.ReadFile(path); err == nil || string(got) != "theirs" {
		t.Fatalf("got %v and %q", err, got)
	}
}

func TestHowAWriteThatKeepsPartialFilesEnds(t *testing.T) {
	for name, c := range map[string]struct {
		fill  func(*os.File) error
		want  error
		files int
	}{
		"whole":                  {func(*os.File) error { return nil }, nil, 1},
		"failed":                 {func(*os.File) error { return syscall.ENOSPC }, syscall.ENOSPC, 0},
		"interrupted and failed": {func(*os.File) error { interrupt(); return syscall.ENOSPC }, ErrInterrupted, 0},
		"interrupted and lost":   {func(f *os.File) error { interrupt(); return os.Remove(f.Name()) }, syscall.ENOENT, 0},
	} {
		folder := t.TempDir()
		err := Writer{KeepsPartial: true, Unsynced: true}.Write(filepath.Join(folder, "saved"), c.fill)
		if left, _ := os.ReadDir(folder); !errors.Is(err, c.want) || len(left) != c.files {
			t.Errorf("%s: got %v, and %v is left", name, err, left)
		}
	}
}

func TestAFileSystemWithoutLinksGetsARename(t *testing.T) {
	for linkErr, want := range map[error]bool{nil: false, syscall.EEXIST: false, syscall.EPERM: true} {
		isRenamed := false
		link := func(_, _ string) error { return linkErr }
		rename := func(_, _ string) error {
			isRenamed = true
			return nil
		}
		err := Writer{}.publish(link, rename, "a", "b")
		if isRenamed != want || (err != nil) != errors.Is(linkErr, syscall.EEXIST) {
			t.Errorf("%v: got %v and %v", linkErr, isRenamed, err)
		}
	}
}

func TestWhichPathsNameOneFile(t *testing.T) {
	t.Chdir(t.TempDir())
	Must(0, errors.Join(os.Mkdir("d", 0o777), os.WriteFile("a", nil, 0o666), os.WriteFile("b", nil, 0o666), os.Link("a", "alias")))
	for paths, want := range map[[2]string]bool{
		{"a", "alias"}: true, {"new", "d/../new"}: true, {"missing/new", "missing/new"}: true,
		{"a", "b"}: false, {"a", "new"}: false, {"new", "d/new"}: false, {"new", "other"}: false,
	} {
		if got := IsSameFile(paths[0], paths[1]); got != want {
			t.Errorf("%q: got %v", paths, got)
		}
	}
}

func TestALockHoldsTheFolderOfTheFileItself(t *testing.T) {
	t.Chdir(t.TempDir())
	Must(0, errors.Join(os.Mkdir("d", 0o777), os.WriteFile("d/state", nil, 0o666), os.Symlink("d/state", "link")))
	isLocked := func() bool {
		folder := Must(os.Open("d"))
		defer folder.Close()
		return unix.Flock(int(folder.Fd()), unix.LOCK_EX|unix.LOCK_NB) != nil
	}
	unlock := Lock("link")
	during := isLocked()
	unlock()
	if !during || isLocked() {
		t.Errorf("got %v during the lock, and %v after it", during, isLocked())
	}
	Lock("missing/state")() // it goes ahead without one
}

func TestAFolderTellsOfEachFileAndGivesItItsTime(t *testing.T) {
	t.Chdir(t.TempDir())
	var wrote string
	folder := Must(Writer{Force: true, Wrote: func(path string) { wrote = path }}.OpenFolder("out"))
	Must(0, folder.Write("a/page", nil, Monday))
	if got := Must(os.Stat("out/a/page")).ModTime(); wrote != "out/a/page" || !got.Equal(Monday) {
		t.Errorf("got %q and %v", wrote, got)
	}
	folder.Close()
	if folder.Write("late", nil, Monday) == nil || wrote != "out/a/page" {
		t.Error("a closed folder has taken a file")
	}
	(*Folder)(nil).Close()
}
