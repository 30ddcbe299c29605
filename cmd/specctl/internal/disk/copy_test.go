package disk_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/specctl/specctl/cmd/specctl/internal/disk"
	"github.com/specctl/specctl/internal/fixture"
)

const page = 4096

// fileOf returns an open file that holds data.
func fileOf(t *testing.T, data []byte) *os.File {
	t.Helper()
	f := fixture.Must(os.Create(filepath.Join(t.TempDir(), "out.img")))
	t.Cleanup(func() { f.Close() })
	fixture.Must(f.Write(data))
	return f
}

func TestACopyWritesThePagesThatAreNotZero(t *testing.T) {
	const size = 500*page + 100
	image, want := make([]byte, size), fixture.Fill(0xee, size) // what stays 0xee was not written
	for _, at := range []int{0, 2*page - 1, 3 * page, 128*page - 1, 128 * page, 400*page + 7, size - 1} {
		image[at] = 1
		start := at - at%page
		copy(want[start:min(start+page, size)], image[start:])
	}
	out := fileOf(t, fixture.Fill(0xee, size))
	var reached int64
	err := disk.CopySparse(out, bytes.NewReader(image), size, func(done int64) { reached = done })
	if err != nil || reached != size || !bytes.Equal(fixture.Must(os.ReadFile(out.Name())), want) {
		t.Errorf("the copy differs; it reached %d with %v", reached, err)
	}
}

func TestACopyReportsEitherSideFailing(t *testing.T) {
	for _, size := range []int64{page, 2000 * page} {
		image := fixture.Fill(1, int(size))
		out := fileOf(t, nil)
		if err := disk.CopySparse(out, fixture.Failing{Data: image, From: size / 2}, size, func(int64) {}); !errors.Is(err, fixture.ErrDisk) {
			t.Errorf("reading %d bytes: %v", size, err)
		}
		out.Close()
		if err := disk.CopySparse(out, bytes.NewReader(image), size, func(int64) {}); !errors.Is(err, os.ErrClosed) {
			t.Errorf("writing %d bytes: %v", size, err)
		}
	}
}
