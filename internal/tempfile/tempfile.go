// Package tempfile makes temporary files that leave nothing behind, even if the program is killed.
package tempfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
)

// A File has no name while it is open, except on Windows.
type File struct{ *os.File }

// New returns an empty file in the temporary folder.
func New() (*File, error) {
	file, err := os.CreateTemp("", "specctl-")
	if err != nil {
		return nil, FolderError(err)
	}
	_ = os.Remove(file.Name()) // Windows refuses while it is open, so Discard tries again
	return &File{file}, nil
}

// Discard closes and removes the file, which may be nil.
func (f *File) Discard() {
	if f != nil {
		f.Close()
		_ = os.Remove(f.Name())
	}
}

// FolderError says that err, met on a temporary file, is the fault of its folder.
func FolderError(err error) error {
	variable := "TMPDIR"
	if runtime.GOOS == "windows" {
		variable = "TMP"
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok { // the file's random name would only puzzle
		err = pathErr.Err
	}
	return fmt.Errorf("the temporary folder %s cannot be used (%w); set %s to another", os.TempDir(), err, variable)
}
