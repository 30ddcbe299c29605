package output

import (
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"time"
)

// A Folder takes files whose names came from an input. Nothing that it writes lies outside it, whatever links it holds.
type Folder struct {
	writer Writer
	root   *os.Root
}

// OpenFolder makes a folder if need be, and opens it. The caller closes it.
func (w Writer) OpenFolder(name string) (*Folder, error) {
	if err := os.MkdirAll(name, 0o777); err != nil {
		return nil, err
	}
	root, err := os.OpenRoot(name)
	if err != nil {
		return nil, err
	}
	return &Folder{writer: w, root: root}, nil
}

// Close releases the folder. It does nothing to a nil Folder.
func (f *Folder) Close() {
	if f != nil {
		f.root.Close()
	}
}

func (f *Folder) pathOf(name string) string {
	return filepath.Join(f.root.Name(), filepath.FromSlash(name))
}

// Check is [Writer.Check] for a path with slashes inside the folder.
func (f *Folder) Check(name string) error { return f.writer.Check(f.pathOf(name)) }

// Write writes a file and the folders that lead to it. A time that is not zero becomes the file's.
// An interrupt waits for the file to be whole, and is then the error.
func (f *Folder) Write(name string, data []byte, modified time.Time) error {
	if err := f.Check(name); err != nil {
		return err
	}
	signals, stop := Interrupts()
	err := f.write(name, data, modified)
	stop() // from here on a signal ends the program, so none is missed
	if err == nil && len(signals) > 0 {
		err = errors.New("interrupted; the files before this one are whole")
	}
	if err != nil {
		return fmt.Errorf("writing %s: %w", f.pathOf(name), err)
	}
	return nil
}

func (f *Folder) write(name string, data []byte, modified time.Time) error {
	if err := f.root.MkdirAll(path.Dir(name), 0o777); err != nil {
		return err
	}
	temporary := path.Join(path.Dir(name), temporaryName())
	defer func() { _ = f.root.Remove(temporary) }() // it is gone already after a rename
	if err := f.root.WriteFile(temporary, data, 0o666); err != nil {
		return err
	}
	_ = f.root.Chtimes(temporary, time.Time{}, modified) // the file is of use without its time
	err := f.writer.publish(f.root.Link, f.root.Rename, temporary, name)
	if err == nil && f.writer.Wrote != nil {
		f.writer.Wrote(f.pathOf(name))
	}
	return err
}
