//go:build linux || darwin

package disk

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// nextData returns the first offset from offset on that is not known to be in a hole.
func nextData(file *os.File, offset, size int64) int64 {
	if file == nil {
		return offset
	}
	next, err := file.Seek(offset, unix.SEEK_DATA)
	if errors.Is(err, unix.ENXIO) {
		return size
	} else if err != nil {
		return offset
	}
	return next
}

// MarkSparse does nothing here: every file can have holes.
func MarkSparse(*os.File) {}
