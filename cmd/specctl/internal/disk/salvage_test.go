package disk_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"testing"

	"github.com/specctl/specctl/cmd/specctl/internal/disk"
	"github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/vdisk"
)

const sector = 512

// A torn disk is full of ones, but has lost one sector. As a virtual disk does with a block, it refuses all of a read
// that touches the sector.
type torn struct{ sectors, lost int64 }

func (d torn) ReadAt(p []byte, offset int64) (int, error) {
	if offset < (d.lost+1)*sector && offset+int64(len(p)) > d.lost*sector {
		return 0, fmt.Errorf("%w at %d", vdisk.ErrDamaged, offset)
	}
	n, err := bytes.NewReader(fixture.Fill(1, int(d.sectors*sector))).ReadAt(p, offset)
	if offset+int64(n) == d.sectors*sector {
		err = io.EOF // a ReaderAt may say so together with the last byte
	}
	return n, err
}

func TestOnlyTheLostSectorIsZero(t *testing.T) {
	want := fixture.Join(fixture.Fill(1, 2*sector), make([]byte, sector), fixture.Fill(1, sector))
	for _, span := range [][2]int{{0, 4 * sector}, {100, 3*sector + 100}, {2*sector + 1, 3*sector + 1}, {2*sector - 1, 2*sector + 1}} {
		salvaged := disk.Salvaged{ReaderAt: torn{sectors: 4, lost: 2}}
		got := fixture.Fill(9, span[1]-span[0])
		if n, _ := salvaged.ReadAt(got, int64(span[0])); n != len(got) || !bytes.Equal(got, want[span[0]:span[1]]) {
			t.Errorf("%v: read %d bytes, with %d zeros", span, n, bytes.Count(got, []byte{0}))
		}
		if first := fmt.Sprintf("%v at %d", vdisk.ErrDamaged, span[0]); fmt.Sprint(salvaged.Damage) != first {
			t.Errorf("%v: the damage is %v, want %s", span, salvaged.Damage, first)
		}
	}
}

func TestAFailedReadIsNeverZeros(t *testing.T) {
	for reads := range 4 {
		salvaged := disk.Salvaged{ReaderAt: fixture.Flaky{ReaderAt: torn{sectors: 4, lost: 2}, Left: new(reads)}}
		if _, err := salvaged.ReadAt(make([]byte, 3*sector), 0); !errors.Is(err, fixture.ErrDisk) {
			t.Errorf("after %d reads: %v", reads, err)
		}
	}
}
