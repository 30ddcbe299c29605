package disk_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/specctl/specctl/cmd/specctl/internal/disk"
	"github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/vdisk"
)

func TestOpenRefusesWhatIsNoDisk(t *testing.T) {
	const mebibyte = 1 << 20
	log := fixture.Sample("monday.hrl")
	padded := func(data []byte, size int) []byte { return fixture.Join(data, make([]byte, size-len(data))) }
	vhdx := fixture.VirtualDisk{Size: mebibyte, SectorSize: sector, ID: 1}.VHDX()
	for _, c := range []struct {
		name    string
		data    []byte
		refusal string
	}{
		{"zeros", make([]byte, 4096), ""},
		{"a VHDX", vhdx, ""},
		{"a VHD of a disk that opens with a log", fixture.Join(padded(log, mebibyte), fixture.VHDFooter(mebibyte, 2, 1)), ""},
		{"a disk that opens with a log", padded(log, mebibyte), ""},
		{"a small disk that opens with a log", padded(log, mebibyte/2), ""},
		{"a disk that opens with the header of a log", padded(log[:4096], mebibyte), ""},
		{"a log", log, "a Hyper-V Replica log"},
		{"an unclosed log", padded(fixture.Unclose(log), mebibyte), "a Hyper-V Replica log"},
		{"a log whose blocks are wiped", padded(log[:4096], mebibyte/2), "a Hyper-V Replica log"},
		{"a qcow2 image", padded([]byte("QFI\xfb\x00\x00\x00\x03"), 4096), "qemu-img convert"},
		{"a VHDX without headers", padded(vhdx[:8], len(vhdx)), "qemu-img convert -f vhdx -O raw a.bin disk.raw"},
	} {
		_, err := disk.Open(bytes.NewReader(c.data), int64(len(c.data)), vdisk.Options{Path: "a.bin"})
		if (err == nil) != (c.refusal == "") || !strings.Contains(fmt.Sprint(err), c.refusal) {
			t.Errorf("%s: %v, want %q", c.name, err, c.refusal)
		}
	}
}

func TestOpenReportsEveryFailedRead(t *testing.T) {
	log := fixture.Sample("monday.hrl")
	for reads := 0; ; reads++ {
		left := reads
		_, err := disk.Open(fixture.Flaky{ReaderAt: bytes.NewReader(log), Left: &left}, int64(len(log)), vdisk.Options{})
		if left >= 0 {
			return
		} else if !errors.Is(err, fixture.ErrDisk) {
			t.Errorf("after %d reads: %v", reads, err)
		}
	}
}

func TestARawImageNeedsAnHonestName(t *testing.T) {
	for name, advice := range map[string]string{
		"a.img": "", "a": "", "a.vhdx.raw": "",
		"a.VHD":  "write --out a.img, and then: qemu-img convert -f raw -O vpc a.img a.VHD",
		"a.E01":  "write --out a.img",
		"a.b.gz": "write --out a.b.img",
	} {
		if err := disk.CheckRawName(name); (err == nil) != (advice == "") || !strings.HasSuffix(fmt.Sprint(err), advice) {
			t.Errorf("%s: %v, want %q", name, err, advice)
		}
	}
}

func TestOpenForWritingMakesNoFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "disk.img")
	if _, err := disk.OpenForWriting(path); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("a missing image: %v", err)
	}
	if err := os.WriteFile(path, []byte("abc"), 0o600); err != nil {
		t.Fatal(err)
	}
	f := fixture.Must(disk.OpenForWriting(path))
	defer f.Close()
	if _, err := f.WriteAt([]byte("B"), 1); err != nil || string(fixture.Must(os.ReadFile(path))) != "aBc" {
		t.Errorf("writing in place: %v", err)
	}
}
