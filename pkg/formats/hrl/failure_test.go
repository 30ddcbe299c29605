package hrl_test

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/hrl"
)

var errDevice = errors.New("the device failed")

// A fuse makes one read or write fail, after a number of them.
type fuse struct{ left atomic.Int64 }

func (f *fuse) hasBlown() bool { return f.left.Load() < 0 }

// A fusedFile is a file in memory behind a fuse.
type fusedFile struct {
	*fuse
	data Disk
}

func (f *fusedFile) ReadAt(p []byte, offset int64) (int, error) {
	if f.left.Add(-1) == -1 {
		return 0, errDevice
	}
	return bytes.NewReader(f.data).ReadAt(p, offset)
}

func (f *fusedFile) WriteAt(p []byte, offset int64) (int, error) {
	if f.left.Add(-1) == -1 {
		return 0, errDevice
	}
	return f.data.WriteAt(p, offset)
}

// wantEachFailure fails each read or write of some steps in turn. The step that meets the failure must return it.
func wantEachFailure(t *testing.T, name string, stepsOn func(*fuse) []func() error) {
	t.Helper()
	for n := int64(0); ; n++ {
		f := &fuse{}
		f.left.Store(n)
		for i, step := range stepsOn(f) {
			if err := step(); f.hasBlown() != errors.Is(err, errDevice) {
				t.Errorf("%s, call %d, step %d: got %v", name, n, i, err)
			}
			if f.hasBlown() {
				break
			}
		}
		if !f.hasBlown() {
			return
		}
	}
}

// afterALostBlock returns an unclosed log whose second write is the given data, in a block that is wiped.
func afterALostBlock(guest []byte) []byte {
	writes := numbered(6)
	writes[1].Data = guest
	data := Unclose(Log(Header(1, blockSize), writes...))
	clear(data[blockAt(1)-100+len(guest):][:blockSize])
	return data
}

func TestAFailedReadOrWriteIsReturnedByTheCallThatMetIt(t *testing.T) {
	for name, data := range map[string][]byte{
		"sound":              eight(),
		"unclosed":           append(Unclose(eight()), 0),
		"a wiped header":     Join(make([]byte, 4096), eight()[4096:]),
		"after a lost block": afterALostBlock(Join(Log(Header(9, blockSize)), []byte{1})),
	} {
		for _, until := range []time.Time{{}, Monday.Add(3 * time.Second), Monday.Add(-time.Second)} {
			wantEachFailure(t, name, func(f *fuse) []func() error {
				var l *hrl.Log
				var replay *hrl.Replay
				disk := &fusedFile{fuse: f}
				options := hrl.ReplayOptions{DiskSize: hrl.AnySize, Disk: disk, Until: until, AllowDamaged: true}
				return []func() error{
					func() (err error) {
						l, err = hrl.Open(&fusedFile{f, data}, int64(len(data)), hrl.Options{})
						return err
					},
					func() (err error) { _, err = l.Stats(); return err },
					func() (err error) { replay, err = hrl.PlanReplay([]*hrl.Log{l}, options); return err },
					func() error { return replay.Apply(disk) },
				}
			})
		}
		wantEachFailure(t, "measuring "+name, func(f *fuse) []func() error {
			return []func() error{func() error { _, err := measure(&fusedFile{f, data}, 0); return err }}
		})
	}
}

func TestAReplayWritesNothingAfterALogThatFails(t *testing.T) {
	first, second := Log(Header(1, 0), WriteAt(0, 0, []byte("A"))), Log(Header(2, 0), WriteAt(1, 0, []byte("B")))
	f := &fuse{}
	f.left.Store(1000)
	logs := append(named(second), Must(hrl.Open(&fusedFile{f, first}, int64(len(first)), hrl.Options{})))
	replay := Must(hrl.PlanReplay(logs, hrl.ReplayOptions{DiskSize: hrl.AnySize}))
	f.left.Store(0)
	var disk Disk
	if err := replay.Apply(&disk); !errors.Is(err, errDevice) || len(disk) > 0 {
		t.Errorf("got %q and %v", disk, err)
	}
}

func TestBytesThatWereNotReadAreNeitherJudgedNorWritten(t *testing.T) {
	data := Log(Header(1, 0), WriteAt(0, 0, []byte("AB")))
	for n := range int64(9) {
		f := &fuse{}
		f.left.Store(1000)
		checked := Must(hrl.Open(&fusedFile{f, data}, int64(len(data)), hrl.Options{}))
		applied := Must(hrl.Open(&fusedFile{f, data}, int64(len(data)), hrl.Options{}))
		replay := Must(hrl.PlanReplay([]*hrl.Log{applied}, hrl.ReplayOptions{DiskSize: hrl.AnySize}))
		f.left.Store(n)
		if err := checked.Verify(); len(checked.Findings()) > 0 {
			t.Errorf("read %d: got %v and %v", n, err, checked.Findings())
		}
		f.left.Store(n)
		var disk Disk
		if err := replay.Apply(&disk); len(disk) > 0 && string(disk) != "AB" {
			t.Errorf("read %d: got %v, and wrote %q", n, err, disk)
		}
	}
}

func TestALogThatChangesAfterItWasVerifiedIsNotApplied(t *testing.T) {
	data := eight()
	replay := Must(hrl.PlanReplay(named(data), hrl.ReplayOptions{DiskSize: hrl.AnySize}))
	data[entryAt(0)] ^= 1
	var disk Disk
	if err := replay.Apply(&disk); err == nil || !strings.Contains(err.Error(), "changed") || len(disk) > 0 {
		t.Errorf("got %q and %v", disk, err)
	}
}

func TestAWriterReturnsEachFailure(t *testing.T) {
	const size = 600 << 10 // more than the writer buffers
	for _, metadataSize := range []uint32{64, size} {
		wantEachFailure(t, "writing", func(f *fuse) []func() error {
			var w *hrl.Writer
			before, after := &fusedFile{f, make([]byte, size)}, &fusedFile{f, Fill(1, size)}
			return []func() error{
				func() (err error) { w, err = hrl.NewWriter(&fusedFile{fuse: f}, Header(1, metadataSize)); return err },
				func() error { return w.WriteDifference(before, after, size, Monday) },
				func() error { return w.Close() },
			}
		})
	}
}

func TestAWriterRefusesWhatALogCannotHold(t *testing.T) {
	for size, fits := range map[uint32]bool{63: false, 64: true, 16<<20 + 1: false} {
		if _, err := hrl.NewWriter(new(Disk), Header(1, size)); (err == nil) != fits {
			t.Errorf("blocks of %d bytes: got %v", size, err)
		}
	}
	first := time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)
	for seconds, fits := range map[time.Duration]bool{-1: false, 0: true, 1<<32 - 1: true, 1 << 32: false} {
		at := first.Add(seconds * time.Second)
		_, headerErr := hrl.NewWriter(new(Disk), hrl.Header{Timestamp: at})
		writeErr := Must(hrl.NewWriter(new(Disk), Header(1, 0))).Write(0, at, nil)
		if (headerErr == nil) != fits || (writeErr == nil) != fits {
			t.Errorf("%s: got %v and %v", at, headerErr, writeErr)
		}
	}
	short := bytes.NewReader(make([]byte, 511))
	w := Must(hrl.NewWriter(new(Disk), Header(1, 0)))
	if err := w.WriteDifference(short, short, 512, Monday); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("a short image: got %v", err)
	}
}

func TestADifferenceIsLoggedInWholeSectors(t *testing.T) {
	before, after := make([]byte, 3*4096), make([]byte, 3*4096)
	after[4096+512] = 1
	for sectorSize, want := range map[int64][2]uint64{0: {4608, 5120}, 4096: {4096, 8192}} {
		var file Disk
		w := Must(hrl.NewWriter(&file, Header(1, 0)))
		w.SectorSize = sectorSize
		Must(0, errors.Join(w.WriteDifference(bytes.NewReader(before), bytes.NewReader(after), 3*4096, Monday), w.Close()))
		if got := entriesOf(file); len(got) != 1 || [2]uint64{got[0].ByteOffset, got[0].End()} != want {
			t.Errorf("sectors of %d: got %+v", sectorSize, got)
		}
	}
}

// A sparseImage has nothing but zeros before an offset.
type sparseImage struct {
	*bytes.Reader
	dataAt int64
}

func (s sparseImage) NextData(offset int64) int64 { return max(offset, s.dataAt) }

func TestADifferenceAfterAHoleStartsWithItsSector(t *testing.T) {
	before, after := make([]byte, 2048), make([]byte, 2048)
	after[1030] = 1
	var file Disk
	w := Must(hrl.NewWriter(&file, Header(1, 0)))
	Must(0, w.WriteDifference(sparseImage{bytes.NewReader(before), 2048}, sparseImage{bytes.NewReader(after), 1030}, 2048, Monday))
	Must(0, w.Close())
	if got := entriesOf(file); len(got) != 1 || got[0].ByteOffset != 1024 || got[0].DataLength != 512 {
		t.Errorf("got %+v", got)
	}
}

func TestALogThatFailsListsNothingMoreAndFailsAPlanEvenAfterAGap(t *testing.T) {
	f, late := &fuse{}, Log(Header(3, 0), numbered(1)...)
	f.left.Store(1000)
	l := Must(hrl.Open(&fusedFile{f, late}, int64(len(late)), hrl.Options{}))
	f.left.Store(1)
	if blocks := slices.Collect(l.Blocks()); len(blocks) != 1 || !errors.Is(l.Err(), errDevice) {
		t.Errorf("got %v and %v", blocks, l.Err())
	}
	if _, err := hrl.PlanReplay(append(named(eight()), l), hrl.ReplayOptions{DiskSize: hrl.AnySize}); !errors.Is(err, errDevice) {
		t.Errorf("got %v", err)
	}
}
