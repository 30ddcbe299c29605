//go:build unix

package output

import (
	"errors"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// Lock waits until no other process is updating the file at path, and returns what ends the lock.
// It is the folder that is locked, because an update replaces the file. Where locks are not to be
// had, the update goes ahead without one.
func Lock(path string) (unlock func()) {
	folder, err := os.Open(filepath.Dir(path))
	if err != nil {
		return func() {}
	}
	for err = unix.EINTR; errors.Is(err, unix.EINTR); {
		err = unix.Flock(int(folder.Fd()), unix.LOCK_EX)
	}
	return func() { folder.Close() }
}
