package vdisk_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/uuid"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/vdisk"
)

func save(name string, data []byte) { Must(0, os.WriteFile(name, data, 0o600)) }

// childOf describes a differencing disk that has only its second sector.
func childOf(id byte, path string, size int) VirtualDisk {
	return VirtualDisk{Size: size, SectorSize: 512, ID: id + 1, ParentID: id, ParentPath: path, Sectors: map[int][]byte{1: {'c'}}}
}

func TestAFileThatCannotBeTheParentIsRefusedWithTheReason(t *testing.T) {
	t.Chdir(t.TempDir())
	child := childOf(1, "parent", mib).VHDX()
	save("4k", VirtualDisk{Size: mib, SectorSize: 4096, ID: 1}.VHDX())
	save("vhd", oneSector(mib).VHD(4096))
	save("raw", make([]byte, 512))
	save("child", patches{headerAt + 32: Fill(1, 16)}.onVHDX(childOf(7, "gone", mib).VHDX()))
	for given, words := range map[string]string{
		"4k":    "its sectors have 4096 bytes",
		"vhd":   "vhd cannot be its parent: its linkage",
		"raw":   "neither a VHDX nor a VHD",
		"child": "its parent child: this is a differencing disk, and its parent gone is missing",
	} {
		if _, err := open(child, vdisk.Options{Parents: []string{given}}); !errors.Is(err, vdisk.ErrParent) ||
			!strings.Contains(err.Error(), words) {
			t.Errorf("%s: got %v", given, err)
		}
	}
	if _, err := open(child, vdisk.Options{Parents: []string{"absent"}}); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}

func TestEachFaultOfADifferencingVHDXIsNamed(t *testing.T) {
	const bitmapEntryAt, linkageAt = tableAt + 8*4096, locatorAt + 44
	t.Chdir(t.TempDir())
	save("parent", oneSector(mib).VHDX())
	child := childOf(1, "parent", mib).VHDX()
	wantError(t, "another locator", patches{locatorAt: {0}}.on(child), true, "no locator")
	wantError(t, "more entries than fit", patches{metadataAt + 6*32 + 20: LE(20+11, 4)}.on(child), true, "no parent_linkage")
	wantError(t, "no linkage", patches{linkageAt: {'P'}}.on(child), true, "no parent_linkage")
	wantError(t, "no bitmap", patches{bitmapEntryAt: {0}}.on(child), true, "no sector bitmap")
	wantError(t, "a bitmap on the table", patches{bitmapEntryAt: LE(tableAt|6, 8)}.on(child), true, "overlap")
	save("parent", patches{tableAt: {5}}.on(oneSector(mib).VHDX()))
	wantError(t, "a damaged parent", child, true, "its parent parent: the virtual disk is damaged")
}

func TestOnlyAnAbsentBlockShowsTheParent(t *testing.T) {
	t.Chdir(t.TempDir())
	save("parent", oneSector(mib).VHDX())
	child := childOf(1, "parent", mib).VHDX()
	for state, want := range map[byte]byte{0: 'a', 1: 0, 2: 0, 3: 0, 6: 0, 7: 'a'} {
		data := patches{tableAt: {state}}.on(child)
		if _, got, err := firstByte(bytes.NewReader(data), len(data)); got != want || err != nil {
			t.Errorf("state %d: got %q and %v", state, got, err)
		}
	}
}

func TestAChildHasZerosPastTheEndOfItsParentAndTellsOfItsFaults(t *testing.T) {
	t.Chdir(t.TempDir())
	save("parent", Join(Fill('p', 4096), VHDFooter(1024, 2, 1)))
	want := Join(Fill('p', 512), []byte{'c'}, make([]byte, 8192-513))
	if got := content(t, childOf(1, "parent", 8192).VHD(4096), vdisk.Options{}); !bytes.Equal(got, want) {
		t.Errorf("got %q", got)
	}
	save("parent", oneSector(8192).VHD(4096)[:4096])
	d := Must(open(childOf(1, "parent", 8192).VHD(4096), vdisk.Options{}))
	defer d.Close()
	if all := strings.Join(slices.Concat(d.Remarks, d.Warnings), "\n"); strings.Count(all, "in its parent parent, ") != 2 {
		t.Errorf("got %q", all)
	}
}

func TestAVHDsLocatorsAreFollowedButNotOntoTheNetwork(t *testing.T) {
	const locatorsAt, textAt = vhdHeaderAt + 576, vhdTableAt + 8
	t.Chdir(t.TempDir())
	Must(0, os.Mkdir("UNC", 0o700))
	for _, path := range []string{"UNC/parent", "beside"} {
		save(path, oneSector(8192).VHD(4096))
	}
	for _, c := range []struct {
		platform, path string
		isFound        bool
	}{
		{"W2ru", `.\UNC\parent`, true},
		{"W2ku", Must(filepath.Abs("UNC/parent")), true},
		{"W2ku", `\\?\UNC\parent`, false},
		{"W2ku", `\\?\UNC\BESIDE`, true},
		{"W2ru", `.\UNC`, false},
		{"MacX", "beside", false},
	} {
		var text []byte
		for _, letter := range c.path {
			text = append(text, LE(uint64(letter), 2)...)
		}
		locator := Join([]byte(c.platform), BE(0, 4), BE(len(text), 4), BE(0, 4), BE(textAt, 8))
		data := patches{locatorsAt: locator, textAt: text}.onVHD(childOf(1, "", 8192).VHD(4096))
		_, got, err := firstByte(bytes.NewReader(data), len(data))
		if c.isFound != (got == 'a') || !c.isFound && !strings.Contains(fmt.Sprint(err), "is missing") {
			t.Errorf("%+v: got %q and %v", c, got, err)
		}
	}
}

func TestALocatorThatCannotBeReadIsNoMissingParent(t *testing.T) {
	const locatorsAt, textAt = vhdHeaderAt + 576, vhdTableAt + 8
	t.Chdir(t.TempDir())
	save("p", oneSector(8192).VHD(4096))
	child := func(name string, at int) []byte {
		locator := Join([]byte("W2ru"), BE(0, 4), BE(2, 4), BE(0, 4), BE(at, 8))
		return patches{locatorsAt: locator, textAt: LE('p', 2)}.onVHD(childOf(1, name, 8192).VHD(4096))
	}
	data := child("", textAt)
	for n := 0; ; n++ {
		r := Flaky{ReaderAt: bytes.NewReader(data), Left: new(n)}
		_, _, err := firstByte(r, len(data))
		if *r.Left >= 0 {
			break
		}
		if !errors.Is(err, ErrDisk) || errors.Is(err, vdisk.ErrParent) {
			t.Errorf("read %d: got %v", n, err)
		}
	}
	if got := content(t, child("p", mib), vdisk.Options{}); got[0] != 'a' {
		t.Errorf("a locator past the end of the file: got %q", got[0])
	}
}

func TestAChainOfParentsEnds(t *testing.T) {
	t.Chdir(t.TempDir())
	save("1", oneSector(4096).VHD(4096))
	for id := byte(1); id <= 100; id++ {
		save(fmt.Sprint(id+1), childOf(id, fmt.Sprint(id), 4096).VHD(4096))
	}
	if got := content(t, Must(os.ReadFile("101")), vdisk.Options{}); got[0] != 'a' {
		t.Errorf("under 100 parents: got %q", got[0])
	}
	wantError(t, "101 parents", childOf(101, "101", 4096).VHD(4096), false, "more than 100")
	circle := VirtualDisk{Size: 4096, ID: 1, ParentID: 1, ParentPath: "self"}.VHD(4096)
	save("self", circle)
	wantError(t, "its own parent", circle, false, "its parent self is missing")
}

func TestChildrenAreTheCheckpointsThatNameTheDisk(t *testing.T) {
	t.Chdir(t.TempDir())
	parent := oneSector(4096).VHD(4096)
	save("disk.vhd", parent)
	save("child.AVHD", childOf(1, "disk.vhd", 4096).VHD(4096))
	save("child.bak", childOf(1, "disk.vhd", 4096).VHD(4096))
	save("other.avhd", childOf(2, "disk.vhd", 4096).VHD(4096))
	save("empty.vhd", nil)
	Must(0, os.Mkdir("folder.vhd", 0o700))
	if got := Must(open(parent, vdisk.Options{Path: "disk.vhd"})).Children(); !slices.Equal(got, []string{"child.AVHD"}) {
		t.Errorf("got %q", got)
	}
}

func TestEachChunkOfADifferencingVHDXHasItsOwnBitmap(t *testing.T) {
	const size, far = 9 << 30, 8<<30/512 + 1 // a chunk is 4 GiB
	t.Chdir(t.TempDir())
	save("parent", VirtualDisk{Size: size, SectorSize: 512, ID: 1, Sectors: map[int][]byte{far: {'p'}, far + 1: {'p'}}}.VHDX())
	child := childOf(1, "parent", size)
	child.Sectors[far+1] = []byte{'c'}
	d, got := Must(open(child.VHDX(), vdisk.Options{})), make([]byte, 513)
	defer d.Close()
	if Must(d.ReadAt(got, 512*far)); got[0] != 'p' || got[512] != 'c' {
		t.Errorf("got %q and %q", got[0], got[512])
	}
	const thirdBitmapAt = tableAt + 8*(3*4097-1)
	data := child.VHDX()
	data = patches{thirdBitmapAt: data[tableAt+8*4096:][:8]}.on(data)
	wantError(t, "two chunks with one bitmap", data, true, "a sector bitmap and a sector bitmap")
}

func TestAParentMayHaveTheSecondLinkageUnlessThatIsZero(t *testing.T) {
	t.Chdir(t.TempDir())
	for id, isFound := range map[byte]bool{9: true, 0: false} {
		save("parent", VirtualDisk{Size: mib, SectorSize: 512, ID: id}.VHDX())
		// The locator's second entry is pointed at a key and a value that were stored as the path.
		linkage := uuid.UUID(Fill(id, 16)).String()
		child := childOf(1, "parent_linkage2"+linkage, mib).VHDX()
		second := child[locatorAt+20+12:]
		pathAt := uint64(binary.LittleEndian.Uint32(second[4:]))
		copy(second, Join(LE(pathAt, 4), LE(pathAt+30, 4), LE(30, 2), LE(72, 2)))
		d, err := open(child, vdisk.Options{Parents: []string{"parent"}})
		if err == nil {
			d.Close()
		}
		if isFound != (err == nil) {
			t.Errorf("%s: got %v", linkage, err)
		}
	}
}
