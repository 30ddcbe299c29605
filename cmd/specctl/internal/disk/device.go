package disk

import (
	"errors"
	"io/fs"
	"os"
	"runtime"
	"syscall"
)

// OpenForWriting opens an image or a device. Linux refuses a device that is mounted, or has a partition that is, only
// to a program that asks for it exclusively. macOS and Windows refuse the writes by themselves.
func OpenForWriting(path string) (*os.File, error) {
	flags := os.O_RDWR
	if info, err := os.Stat(path); err == nil && info.Mode()&fs.ModeDevice != 0 && runtime.GOOS == "linux" {
		flags |= os.O_EXCL
	}
	f, err := os.OpenFile(path, flags, 0)
	if errors.Is(err, syscall.EBUSY) {
		return nil, errors.New("the device is mounted or otherwise in use; nothing was written")
	}
	return f, err
}
