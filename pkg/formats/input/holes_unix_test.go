//go:build linux || darwin

package input

import (
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"
)

func TestTheHolesThatTheSystemKnowsAreSkipped(t *testing.T) {
	const dataAt, size = 4 << 20, 8 << 20
	file := must(os.Create(filepath.Join(t.TempDir(), "sparse")))
	defer file.Close()
	must(0, file.Truncate(size))
	must(file.WriteAt([]byte("data"), dataAt))
	first, _ := file.Seek(0, unix.SEEK_DATA)
	if _, err := file.Seek(size-1, unix.SEEK_DATA); first == 0 || err == nil {
		t.Skip("the file system has no holes")
	}
	for offset, want := range map[int64]int64{0: first, size - 1: size} {
		if got := nextData(file, offset, size); got != want {
			t.Errorf("from %d: got %d, want %d", offset, got, want)
		}
	}
}
