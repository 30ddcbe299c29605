package hrlcmd

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/specctl/specctl/cmd/specctl/internal/disk"
	"github.com/specctl/specctl/cmd/specctl/internal/output"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/vdisk"
)

func (r *applyRun) applyInPlace(logs []*hrl.Log) error {
	if err := r.checkWritable(); err != nil {
		return err
	}
	f, err := disk.OpenForWriting(r.inPlace)
	if err != nil {
		return input.Cause(err)
	}
	defer f.Close()
	target, err := r.openTarget(f)
	if err != nil {
		return err
	}
	defer target.Close()
	replay, err := r.plan(logs, target, r.inPlace)
	if err == nil && !replay.Refused {
		r.Progress.Start("applying", replay.BytesWritten)
		err = applyInterruptibly(replay, f)
	}
	if err != nil {
		return err
	}
	return r.report(logs, replay, r.inPlace)
}

// checkWritable looks at the file without write access, so that evidence is never even opened for writing.
func (r *applyRun) checkWritable() error {
	info, err := os.Stat(r.inPlace)
	switch {
	case err != nil:
		return input.Cause(err)
	case r.Files().IsInput(info):
		return errors.New("it is one of the logs, and inputs are never overwritten")
	case !info.Mode().IsRegular() && info.Mode()&fs.ModeDevice == 0:
		return errors.New("it is neither a file nor a device")
	}
	f, err := os.Open(r.inPlace)
	if err != nil {
		return input.Cause(err)
	}
	defer f.Close()
	target, err := r.openTarget(f)
	if err == nil {
		target.Close()
	}
	return err
}

// openTarget opens a disk whose offsets are those of its file, and refuses any other.
func (r *applyRun) openTarget(f *os.File) (*vdisk.Image, error) {
	size, err := f.Seek(0, io.SeekEnd)
	if err != nil {
		return nil, input.Cause(err)
	}
	target, err := openDisk(r.Env, f, size, r.inPlace)
	switch {
	case err == nil && target.Disregarded != "" && r.Flags.From != "" && !r.Flags.Force && isContainer(f, size):
		return nil, fmt.Errorf("it is a %s, which raw writes would destroy; --force makes them all the same", target.Disregarded)
	case err == nil && target.IsFlat():
		return target, nil
	case err == nil:
		target.Close()
	case !errors.Is(err, vdisk.ErrParent):
		return nil, err
	}
	return nil, errors.New(container.Advise("--in-place writes only raw images and fixed VHDs, and this is another "+
		"kind of virtual disk; leave it as it is with: --base FILE --out new.img", r.inPlace))
}

// isContainer reports whether a file opens as a virtual disk whose bytes do not lie as the guest sees them.
func isContainer(f *os.File, size int64) bool {
	img, err := vdisk.OpenImage(f, size, vdisk.Options{Path: f.Name()})
	if err != nil {
		return !vdisk.MayBeFlat(err)
	}
	defer img.Close()
	return !img.IsFlat()
}

// applyInterruptibly turns a signal into an error, so that the user learns what state the disk is in.
func applyInterruptibly(replay *hrl.Replay, f *os.File) error {
	signals, stop := output.Interrupts()
	defer stop()
	w := &interruptible{file: f, signals: signals}
	switch err := cmp.Or(replay.Apply(w), f.Sync()); {
	case err == nil:
		return nil
	case w.hasWritten:
		return fmt.Errorf("%w; the disk is partly written, so do not use it until the same command, run again, "+
			"has completed it", input.Cause(err))
	default:
		return fmt.Errorf("%w; nothing was written", input.Cause(err))
	}
}

// An interruptible fails its next write once a signal has come.
type interruptible struct {
	file       *os.File
	signals    <-chan os.Signal
	hasWritten bool
}

func (w *interruptible) WriteAt(p []byte, offset int64) (int, error) {
	if len(w.signals) > 0 {
		return 0, errors.New("interrupted")
	}
	n, err := w.file.WriteAt(p, offset)
	w.hasWritten = w.hasWritten || n > 0
	return n, err
}
