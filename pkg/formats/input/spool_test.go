package input

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// A counter is an endless stream, in which each byte tells its offset modulo a prime.
type counter struct{ offset int }

const period = 251

var periods = bytes.Repeat(func() (b []byte) {
	for i := range period {
		b = append(b, byte(i))
	}
	return b
}(), 1000)

func (c *counter) Read(p []byte) (int, error) {
	n := copy(p, periods[c.offset%period:])
	c.offset += n
	return n, nil
}

func endless(t *testing.T) *Input {
	in := FromStream("f", &counter{})
	t.Cleanup(in.Close)
	return in
}

// readAt returns the error of a read, and fails the test if that gives other bytes than the counter's.
func readAt(t *testing.T, in *Input, offset int64) error {
	t.Helper()
	got := make([]byte, 1000)
	n, err := in.ReadAt(got, offset)
	if !bytes.HasPrefix(periods[offset%period:], got[:n]) || err == nil && n < len(got) {
		t.Errorf("at %d: got %d bytes, % .8x", offset, n, got)
	}
	return err
}

func TestASpoolsFileStartsAgainAfterARelease(t *testing.T) {
	const released = spoolMemory + spoolMemory/2
	in := endless(t)
	must(0, readAt(t, in, released))
	in.Release(released)
	for _, offset := range []int64{3 * spoolMemory, released, 2 * spoolMemory} {
		if err := readAt(t, in, offset); err != nil {
			t.Errorf("at %d: %v", offset, err)
		}
	}
	if err := readAt(t, in, released-1); !errors.Is(err, ErrReleased) {
		t.Errorf("what is released gives %v", err)
	}
}

func TestAHeldStreamCanBeReadAgain(t *testing.T) {
	in := endless(t)
	in.Hold()
	must(io.CopyN(io.Discard, in.Stream(), spoolMemory+2*largestRead))
	if err := readAt(t, in, 0); err != nil {
		t.Error(err)
	}
}

func TestASpoolHoldsItsLimitAndSomeWorkingRoom(t *testing.T) {
	in := endless(t)
	in.LimitSpool(1000)
	if _, err := in.End(NoLimit); !errors.Is(err, wire.ErrLimit) {
		t.Errorf("the end: got %v", err)
	}
	if err := readAt(t, in, workingRoom); err != nil {
		t.Errorf("within the room: got %v", err)
	}
	if err := readAt(t, in, workingRoom+spoolMemory+5*largestRead); !errors.Is(err, wire.ErrLimit) {
		t.Errorf("past it: got %v", err)
	}
}

func TestTheLimitOfASpoolIsOnWhatItHolds(t *testing.T) {
	for limit, want := range map[int64]error{4: nil, 3: wire.ErrLimit} {
		in := piped("data")
		in.LimitSpool(limit)
		if _, err := in.End(NoLimit); !errors.Is(err, want) {
			t.Errorf("with a limit of %d: got %v", limit, err)
		}
	}
	in := endless(t)
	in.LimitSpool(1000)
	in.Release(workingRoom / 2)
	if err := readAt(t, in, workingRoom); err != nil {
		t.Errorf("after a release: got %v", err)
	}
}

func TestAStreamThatIsLongEnoughIsNotAskedHowItEnds(t *testing.T) {
	in := FromStream("f", failingAfter("data", errDisk))
	if _, err := in.EndWithin(5); !errors.Is(err, errDisk) {
		t.Errorf("got %v", err)
	}
	if end, err := in.EndWithin(4); end != 4 || err != nil {
		t.Errorf("got %d, %v", end, err)
	}
}

func TestShelvingMovesOnlyALargeStreamToItsFile(t *testing.T) {
	for read, want := range map[int64]bool{0: false, 300_000: true} {
		in := endless(t)
		must(0, errors.Join(readAt(t, in, read), in.Shelve()))
		if isShelved := in.source.(*spool).memory == nil; isShelved != want || readAt(t, in, 0) != nil {
			t.Errorf("after %d bytes, shelved: %v", read, isShelved)
		}
	}
}

func TestAFaultOfTheTemporaryFileIsAnError(t *testing.T) {
	in := endless(t)
	must(0, errors.Join(readAt(t, in, 300_000), in.Shelve()))
	in.Close()
	read, written := readAt(t, in, 0), readAt(t, in, 2*spoolMemory)
	if !errors.Is(read, os.ErrClosed) || !errors.Is(written, os.ErrClosed) {
		t.Errorf("a closed file gives %v and %v", read, written)
	}
	absent := filepath.Join(t.TempDir(), "absent")
	t.Setenv("TMPDIR", absent)
	t.Setenv("TMP", absent)
	in = endless(t)
	if err := readAt(t, in, 2*spoolMemory); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("an absent folder gives %v", err)
	}
	if err := in.Shelve(); !errors.Is(err, fs.ErrNotExist) || readAt(t, in, 0) != nil {
		t.Errorf("shelving gives %v, or loses the bytes", err)
	}
}
