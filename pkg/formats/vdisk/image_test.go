package vdisk_test

import (
	"bytes"
	"errors"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/vdisk"
)

func openImage(data []byte) (*vdisk.Image, error) {
	return vdisk.OpenImage(bytes.NewReader(data), int64(len(data)), vdisk.Options{})
}

func TestAnImageReadsAsItsGuestSeesIt(t *testing.T) {
	for name, c := range map[string]struct {
		data        []byte
		size        int64
		isFlat      bool
		disregarded vdisk.Format
	}{
		"raw":            {Fill('a', 1024), 1024, true, ""},
		"a fixed VHD":    {Join(Fill('a', 1024), VHDFooter(1024, 2, 1)), 1024, true, ""},
		"a stale footer": {Join(Fill('a', 1024), VHDFooter(4096, 2, 1)), 1536, true, vdisk.VHD},
		"a dynamic VHD":  {oneSector(8192).VHD(4096), 8192, false, ""},
	} {
		img, got := Must(openImage(c.data)), []byte{0}
		Must(img.ReadAt(got, 0))
		if got[0] != 'a' || img.Size != c.size || img.IsFlat() != c.isFlat || img.Disregarded != c.disregarded {
			t.Errorf("%s: got %q and %+v", name, got, img)
		}
		img.Close()
	}
}

func TestOnlyADamagedVHDMayStillBeFlat(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, c := range map[string]struct {
		data []byte
		want bool
	}{
		"a damaged footer": {Join(Fill('a', 1024), patches{100: {1}}.on(VHDFooter(1024, 2, 1))), true},
		"a missing parent": {childOf(1, "gone", 8192).VHD(4096), false},
		"a cut VHDX":       {[]byte("vhdxfile"), false},
	} {
		if _, err := openImage(c.data); err == nil || vdisk.MayBeFlat(err) != c.want {
			t.Errorf("%s: got %v", name, err)
		}
	}
	child := childOf(1, "gone", 8192).VHD(4096)
	for n := range 12 {
		r := Flaky{ReaderAt: bytes.NewReader(child), Left: new(n)}
		if _, err := vdisk.OpenImage(r, int64(len(child)), vdisk.Options{}); vdisk.MayBeFlat(err) {
			t.Errorf("read %d: got %v", n, err)
		}
	}
	if _, err := vdisk.OpenImage(Failing{Data: Fill('a', 1024)}, 1024, vdisk.Options{}); !errors.Is(err, ErrDisk) || vdisk.MayBeFlat(err) {
		t.Errorf("got %v", err)
	}
}
