//go:build unix

package output

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/unix"
)

// Lock waits until no other process is updating the file at path, and returns what ends the lock.
// It is the folder that is locked, because an update replaces the file. On a file system without
// locks, the update goes ahead without one.
func Lock(path string) (unlock func()) {
	folder, err := os.Open(filepath.Dir(realPath(path)))
	if err != nil {
		return func() {}
	}
	for err = unix.EINTR; errors.Is(err, unix.EINTR); {
		err = unix.Flock(int(folder.Fd()), unix.LOCK_EX)
	}
	return func() { folder.Close() }
}

// keepOwner gives a new file the owner and the mode of the one that it replaces, as far as we may.
func keepOwner(file *os.File, replaced fs.FileInfo) {
	if stat, ok := replaced.Sys().(*syscall.Stat_t); ok && file.Chown(int(stat.Uid), int(stat.Gid)) != nil {
		_ = file.Chown(-1, int(stat.Gid)) // only root can give a file away
	}
	_ = file.Chmod(replaced.Mode().Perm()) // whatever the umask; some file systems have no modes
}
