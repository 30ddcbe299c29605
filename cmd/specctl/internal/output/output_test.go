//go:build unix

package output

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"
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
