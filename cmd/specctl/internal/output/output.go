// Package output writes files safely: under a temporary name, renamed when whole, and never over
// an input. An interrupt or a failed write leaves nothing behind.
package output

import (
	"bufio"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"unicode"
	"unicode/utf8"

	"golang.org/x/term"

	"github.com/specctl/specctl/internal/tempfile"
)

// Stdout is the path that stands for standard output.
const Stdout = "-"

// ErrInterrupted is the error of a write that a signal ended.
var ErrInterrupted = errors.New("interrupted; nothing was written")

// A Writer writes files for one command.
type Writer struct {
	// Force allows replacing a file that exists.
	Force bool
	// Unsynced skips fsync, as cp does.
	Unsynced bool
	// KeepsPartial makes an interrupt wait for the writing to end. The file is then kept, with ".partial" after its name.
	KeepsPartial bool
	// Inputs are files, and folders of files, that must not be replaced, even with Force.
	Inputs []fs.FileInfo
	Stdout io.Writer
	// StdoutIsTerminal makes it an error to write binary data to Stdout.
	StdoutIsTerminal bool
	// Wrote, if set, is told of each file that has been written.
	Wrote func(path string)
}

// IsInput reports whether info is one of the inputs, under any name.
func (w Writer) IsInput(info fs.FileInfo) bool {
	return slices.ContainsFunc(w.Inputs, func(input fs.FileInfo) bool { return os.SameFile(info, input) })
}

// isInInput reports whether a file lies under a folder that is an input. It climbs by "..", since the absolute name
// of the working folder is the shell's, which may lead through a link and so have other parents.
func (w Writer) isInInput(path string) bool {
	var below fs.FileInfo
	for path = realPath(path); path != filepath.Join(path, ".."); {
		path = filepath.Join(path, "..")
		folder, err := os.Stat(path)
		if err != nil || os.SameFile(folder, below) { // the root is its own parent
			return false
		}
		if w.IsInput(folder) {
			return true
		}
		below = folder
	}
	return false
}

// Check reports whether path may be written, so that a command can refuse before long work.
func (w Writer) Check(path string) error {
	info, err := os.Stat(path)
	switch {
	case path == Stdout || err != nil || isStream(info):
		return nil
	case w.IsInput(info), w.isInInput(path):
		return fmt.Errorf("%s is an input, and inputs are never overwritten", path)
	case !info.Mode().IsRegular():
		return fmt.Errorf("%s is not a regular file", path)
	case !w.Force:
		return fmt.Errorf("%s exists; --force replaces it", path)
	default:
		return nil
	}
}

func isStream(info fs.FileInfo) bool { return info.Mode()&(fs.ModeCharDevice|fs.ModeNamedPipe) != 0 }

// WriteBytes writes a file that holds data.
func (w Writer) WriteBytes(path string, data []byte) error {
	return w.Write(path, func(f *os.File) error {
		_, err := f.Write(data)
		return err
	})
}

// Write makes the file at path with fill. Standard output, a pipe or a terminal gets a copy of the whole file.
func (w Writer) Write(path string, fill func(*os.File) error) error {
	if err := w.Check(path); err != nil {
		return err
	}
	if err := w.write(path, fill); err != nil {
		// The name of the temporary file would mean nothing to the user.
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok && pathErr.Path != path {
			err = pathErr.Err
		}
		if path == Stdout {
			path = "to standard output"
		}
		return fmt.Errorf("writing %s: %w", path, err)
	}
	if w.Wrote != nil {
		w.Wrote(path)
	}
	return nil
}

// temporaryName returns a new name for a hidden file.
func temporaryName() string { return "." + rand.Text()[:12] + ".specctl-part" }

func (w Writer) write(path string, fill func(*os.File) error) error {
	existing, _ := os.Stat(path) // nil if there is none
	signals, stop := Interrupts()
	defer stop()
	if path == Stdout || existing != nil && isStream(existing) {
		return w.stream(path, fill, signals)
	}
	path = realPath(path)
	file, err := createBeside(path, existing)
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	defer file.Close()

	work := func() error { return w.fillAndClose(file, fill) }
	if w.KeepsPartial {
		err = work()
	} else {
		err = untilInterrupted(signals, work)
	}
	switch {
	case w.KeepsPartial && len(signals) > 0 && err != nil:
		return ErrInterrupted
	case w.KeepsPartial && len(signals) > 0:
		return w.publishPartial(file.Name(), path)
	case err != nil:
		return err
	default:
		return w.publish(os.Link, os.Rename, file.Name(), path)
	}
}

// untilInterrupted does not wait for work after a signal, since that may be blocked in a read.
func untilInterrupted(signals <-chan os.Signal, work func() error) error {
	done := make(chan error, 1)
	go func() { done <- work() }()
	select {
	case <-signals:
		return ErrInterrupted
	case err := <-done:
		return err
	}
}

// createBeside makes a hidden file in the folder of path, with the mode and owner of any file that it will replace.
func createBeside(path string, existing fs.FileInfo) (*os.File, error) {
	mode := fs.FileMode(0o666)
	if existing != nil {
		mode = existing.Mode().Perm()
	}
	name := filepath.Join(filepath.Dir(path), temporaryName())
	file, err := os.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL, mode)
	if err == nil && existing != nil {
		keepOwner(file, existing)
	}
	return file, err
}

func (w Writer) fillAndClose(file *os.File, fill func(*os.File) error) error {
	if err := fill(file); err != nil {
		return err
	}
	if w.Unsynced {
		return file.Close()
	}
	return cmp.Or(file.Sync(), file.Close())
}

// stream fills a temporary file first, so that a failure leaves no half of it in a pipe.
func (w Writer) stream(path string, fill func(*os.File) error, signals <-chan os.Signal) error {
	file, err := tempfile.New()
	if err != nil {
		return err
	}
	defer file.Discard()
	return untilInterrupted(signals, func() error {
		if err := fill(file.File); err != nil {
			return err
		}
		return w.copyOut(path, file.File)
	})
}

func (w Writer) copyOut(path string, file *os.File) error {
	out, isTerminal := w.Stdout, w.StdoutIsTerminal
	if path != Stdout {
		stream, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		defer stream.Close()
		out, isTerminal = stream, term.IsTerminal(int(stream.Fd()))
	}
	if isTerminal && !isText(io.NewSectionReader(file, 0, math.MaxInt64)) {
		return errors.New("binary data would garble the terminal; name a file with --out, or redirect the output")
	}
	_, err := io.Copy(out, io.NewSectionReader(file, 0, math.MaxInt64))
	return err
}

func isText(r io.Reader) bool {
	for text := bufio.NewReader(r); ; {
		c, size, err := text.ReadRune()
		if err != nil {
			return true
		}
		isInvalid := c == utf8.RuneError && size == 1
		if isInvalid || unicode.IsControl(c) && !strings.ContainsRune("\t\r\n", c) {
			return false
		}
	}
}

// publish gives the whole file its name. A link fails if the name has been taken meanwhile, where
// a rename would replace it; not every file system has links.
func (w Writer) publish(link, rename func(from, to string) error, temporary, path string) error {
	if !w.Force {
		if err := link(temporary, path); err == nil {
			return nil
		} else if errors.Is(err, fs.ErrExist) {
			return errors.New("the file exists; --force replaces it")
		}
	}
	return rename(temporary, path)
}

// publishPartial keeps an interrupted file under the first free name, and returns the error that says which.
func (w Writer) publishPartial(temporary, path string) error {
	partial := path + ".partial"
	for n := 2; w.Check(partial) != nil && n < 1000; n++ {
		partial = fmt.Sprintf("%s.%d.partial", path, n)
	}
	if err := w.publish(os.Link, os.Rename, temporary, partial); err != nil {
		return err
	}
	return fmt.Errorf("interrupted; what had come is kept in %s", partial)
}

// IsSameFile reports whether two paths name one file, which need not exist yet.
func IsSameFile(a, b string) bool {
	same := func(a, b string) bool {
		infoA, errA := os.Stat(a)
		infoB, errB := os.Stat(b)
		return errA == nil && errB == nil && os.SameFile(infoA, infoB)
	}
	return a == b || same(a, b) || filepath.Base(a) == filepath.Base(b) && same(filepath.Dir(a), filepath.Dir(b))
}

// Interrupts delivers the signals that would end the program, until stop is called.
func Interrupts() (signals <-chan os.Signal, stop func()) {
	caught := make(chan os.Signal, 1)
	signal.Notify(caught, os.Interrupt, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // as under nohup
		signal.Notify(caught, syscall.SIGHUP)
	}
	return caught, func() { signal.Stop(caught) }
}

// realPath follows links, so that the file itself is locked and replaced.
func realPath(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}
