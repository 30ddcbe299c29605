package vdisk_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/vdisk"
	"github.com/specctl/specctl/pkg/formats/wire"
)

func open(data []byte, options vdisk.Options) (*vdisk.Disk, error) {
	return vdisk.Open(bytes.NewReader(data), int64(len(data)), options)
}

func content(t *testing.T, data []byte, options vdisk.Options) []byte {
	t.Helper()
	d, err := open(data, options)
	if err != nil {
		t.Fatal(err)
	}
	defer d.Close()
	// Pieces of an odd size start and end inside sectors.
	var all bytes.Buffer
	Must(io.CopyBuffer(struct{ io.Writer }{&all}, io.NewSectionReader(d, 0, d.Size()), make([]byte, 70001)))
	for offset := int64(0); offset < d.Size(); offset += 1 << 19 {
		if !wire.IsZero(all.Bytes()[offset:d.NextData(offset)]) {
			t.Fatalf("the hole at %d has data", offset)
		}
	}
	return all.Bytes()
}

const vhdBlock = 2 << 20

// chain writes three generations of a disk into a folder, and returns the path of the last and its content.
func chain(t *testing.T, extension string, sectorSize, together int) (path string, want []byte) {
	random, folder := rand.New(rand.NewPCG(1, uint64(sectorSize))), t.TempDir()
	want = make([]byte, 5<<20+4096)
	for generation := range byte(3) {
		d := VirtualDisk{Size: len(want), SectorSize: sectorSize, Sectors: map[int][]byte{}, ID: generation + 1, ParentID: generation}
		if generation > 0 {
			d.ParentPath = `.\` + filepath.Base(path)
		}
		for range 40 {
			first := random.IntN(3<<20/sectorSize) / together * together
			for sector := range together * (1 + random.IntN(20)) {
				d.Sectors[first+sector] = Fill(byte(random.IntN(9)), sectorSize)
				copy(want[(first+sector)*sectorSize:], d.Sectors[first+sector])
			}
		}
		data := d.VHDX()
		if extension == ".vhd" {
			data = d.VHD(vhdBlock)
		}
		path = filepath.Join(folder, fmt.Sprint("disk", generation, extension))
		Must(0, os.WriteFile(path, data, 0o600))
	}
	return path, want
}

const libvhdi = `
import pyvhdi, sys
disks = [pyvhdi.open(path) for path in sys.argv[1:]]
for parent, child in zip(disks, disks[1:]):
    child.set_parent(parent)
for offset in range(0, disks[-1].media_size, disks[-1].bytes_per_sector):
    sys.stdout.buffer.write(disks[-1].read_buffer_at_offset(disks[-1].bytes_per_sector, offset))
`

func TestChainsEqualANaiveModelAndLibvhdi(t *testing.T) {
	for _, c := range []struct {
		extension        string
		sector, together int
	}{{".vhdx", 512, 1}, {".vhdx", 4096, 1}, {".vhd", 512, 1}, {".vhd", 512, 8}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			path, want := chain(t, c.extension, c.sector, c.together)
			if !bytes.Equal(content(t, Must(os.ReadFile(path)), vdisk.Options{Path: path}), want) {
				t.Fatal("the disk differs from the model")
			}
			if c.extension == ".vhd" && c.together == 1 {
				return // after a set bit of a VHD's bitmap, libvhdi takes the rest of that byte as set
			}
			const python = "/usr/bin/python3" // the one that Debian's modules are for
			if exec.Command(python, "-c", "import pyvhdi").Run() != nil {
				t.Skip("libvhdi is not installed")
			}
			paths := Must(filepath.Glob(filepath.Join(filepath.Dir(path), "*")))
			got, err := exec.Command(python, append([]string{"-c", libvhdi}, paths...)...).Output()
			if err != nil || !bytes.Equal(got, want) {
				t.Errorf("libvhdi reads another disk (%v)", err)
			}
		})
	}
}

func TestDisksThatQemuWritesAreRead(t *testing.T) {
	if _, err := exec.LookPath("qemu-img"); err != nil {
		t.Skip("qemu-img is not installed")
	}
	t.Chdir(t.TempDir())
	want := make([]byte, 9<<20)
	Must(rand.NewChaCha8([32]byte{}).Read(want[3<<20-700 : 4<<20+300]))
	want[len(want)-1] = 1
	Must(0, os.WriteFile("raw", want, 0o600))
	for _, options := range []string{
		"vhdx -o subformat=dynamic,block_size=1M", "vhdx -o subformat=fixed",
		"vpc -o subformat=dynamic,force_size", "vpc -o subformat=fixed,force_size",
	} {
		Must(exec.Command("qemu-img", strings.Fields("convert -f raw -O "+options+" raw disk")...).Output())
		if !bytes.Equal(content(t, Must(os.ReadFile("disk")), vdisk.Options{}), want) {
			t.Errorf("%s: the disk differs", options)
		}
	}
}

func TestAParentIsFoundByNameOrGivenAndMustHaveTheLinkage(t *testing.T) {
	t.Chdir(t.TempDir())
	parent := VirtualDisk{Size: 1 << 20, SectorSize: 512, ID: 1, Sectors: map[int][]byte{0: Fill('p', 512)}}
	child := VirtualDisk{Size: 1 << 20, SectorSize: 512, ID: 2, ParentID: 1, ParentPath: `D:\Disks\Parent.vhdx`}.VHDX()
	refused := func(words string) {
		if _, err := open(child, vdisk.Options{}); !errors.Is(err, vdisk.ErrParent) || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
	refused("is missing")
	Must(0, os.WriteFile("other", parent.VHDX(), 0o600))
	parent.ID = 9
	Must(0, os.WriteFile("parent.VHDX", parent.VHDX(), 0o600))
	refused("linkage")
	given := content(t, child, vdisk.Options{Parents: []string{"other"}})
	Must(0, os.Rename("other", "parent.VHDX"))
	if given[0] != 'p' || content(t, child, vdisk.Options{})[0] != 'p' {
		t.Error("the parent's bytes are missing")
	}
}

func small() []byte {
	// The second block lies past the first chunk of 4 GiB, and so after the entry of a bitmap.
	return VirtualDisk{Size: 5 << 30, SectorSize: 512, ID: 1, Sectors: map[int][]byte{0: {'a'}, 1 << 23: {'b'}}}.VHDX()
}

func TestThePendingLogIsReplayedFromItsTail(t *testing.T) {
	const log, block = 1 << 20, 4 << 20
	data := small()
	copy(data[64<<10:], VHDXHeader(3, 1, 5))
	wrapped := VHDXLogEntry(5, 8, log-4096, block, Fill('x', 4096))
	copy(data[2*log-4096:], wrapped[:4096])
	copy(data[log:], Join(wrapped[4096:], VHDXLogEntry(5, 9, log-4096, block+4096, Fill('y', 4096)),
		VHDXLogEntry(5, 3, 3*4096, block, Fill('o', 4096)), VHDXLogEntry(6, 20, 5*4096, block, Fill('o', 4096))))
	before := bytes.Clone(data)
	d, got := Must(open(data, vdisk.Options{})), make([]byte, 8192)
	Must(d.ReadAt(got, 0))
	if !bytes.Equal(got, Join(Fill('x', 4096), Fill('y', 4096))) || !bytes.Equal(data, before) || d.NextData(1<<20) != 4<<30 {
		t.Errorf("got %.4q and %.4q, or the file has changed", got, got[4096:])
	}
}

func TestDamageIsAnErrorUnlessThereIsACopy(t *testing.T) {
	for name, c := range map[string]struct {
		flips []int
		cut   int
		sound bool
	}{
		"one header":         {flips: []int{128<<10 + 99}, sound: true},
		"both headers":       {flips: []int{64<<10 + 99, 128<<10 + 99}},
		"one region table":   {flips: []int{192<<10 + 99}, sound: true},
		"both region tables": {flips: []int{192<<10 + 99, 256<<10 + 99}},
		"the metadata":       {flips: []int{2 << 20}},
		"blocks overlap":     {flips: []int{3<<20 + 2}},
		"cut":                {cut: 1 << 20},
	} {
		data := small()
		for _, at := range c.flips {
			data[at] ^= 0x10
		}
		d, err := open(data[:len(data)-c.cut], vdisk.Options{})
		got := []byte{0}
		if err == nil {
			_, err = d.ReadAt(got, 4<<30)
		}
		if c.sound && (got[0] != 'b' || len(d.Remarks) != 1) || !c.sound && !errors.Is(err, vdisk.ErrDamaged) {
			t.Errorf("%s: got %q and %v", name, got, err)
		}
	}
}

// FuzzDisk patches the few places of a file that hold structures, and makes their checksums right again.
func FuzzDisk(f *testing.F) {
	vhdx := VirtualDisk{Size: 2 << 20, SectorSize: 512, ID: 1, Sectors: map[int][]byte{0: {1}}}.VHDX()
	copy(vhdx[128<<10:], VHDXHeader(2, 1, 5))
	copy(vhdx[1<<20:], VHDXLogEntry(5, 1, 0, 4<<20, Fill(1, 4096)))
	places := []struct{ at, sealed int }{
		{128 << 10, 4096}, {192 << 10, 64 << 10}, {1 << 20, 8192}, {2 << 20, 0}, {2<<20 + 64<<10, 0}, {3 << 20, 0},
	}
	for i, place := range places {
		f.Add(uint8(i), vhdx[place.at:][:200])
	}
	f.Add(uint8(len(places)), VirtualDisk{Size: 8192, ID: 1, Sectors: map[int][]byte{1: {1}}}.VHD(4096))
	f.Fuzz(func(t *testing.T, which uint8, patch []byte) {
		data := patch
		if int(which) < len(places) {
			place := places[which]
			data = vhdx
			defer copy(vhdx[place.at:], bytes.Clone(vhdx[place.at:][:4096]))
			copy(data[place.at:][:4096], patch)
			if place.sealed > 0 {
				WithCRC(data[place.at:][:place.sealed])
			}
		}
		d, err := open(data, vdisk.Options{Path: filepath.Join(t.Name(), "absent")})
		if err != nil {
			return
		}
		defer d.Close()
		wanted := min(d.Size(), 4096)
		for _, offset := range []int64{0, min(d.NextData(0), d.Size()-wanted), d.Size() - wanted} {
			if n, err := d.ReadAt(make([]byte, wanted), offset); int64(n) < wanted && !errors.Is(err, vdisk.ErrDamaged) {
				t.Fatalf("got %d bytes at %d, and %v", n, offset, err)
			}
		}
	})
}

func TestAReadThatStartsInsideABlockGoesOnInTheNext(t *testing.T) {
	// Of four blocks of two sectors, the first is absent and the others are full.
	disk, want := VirtualDisk{Size: 4096, Sectors: map[int][]byte{}}, make([]byte, 1024)
	for sector := 2; sector < 8; sector++ {
		disk.Sectors[sector] = Fill(byte(sector), 512)
		want = append(want, disk.Sectors[sector]...)
	}
	data := disk.VHD(1024)
	data[vhdTableAt+512] = 0xff // bits past the end of the block mean nothing
	d := Must(open(data, vdisk.Options{}))
	for from := 0; from < len(want); from += 256 {
		got := make([]byte, len(want)-from)
		if Must(d.ReadAt(got, int64(from))); !bytes.Equal(got, want[from:]) {
			t.Errorf("from %d: the disk differs", from)
		}
	}
}
