package vdisk_test

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/vdisk"
)

// Where the parts of a built VHDX lie.
const (
	mib        = 1 << 20
	headerAt   = 128 << 10 // the newer one
	regionsAt  = 192 << 10
	logAt      = 1 * mib
	metadataAt = 2 * mib
	itemsAt    = metadataAt + 64<<10
	locatorAt  = itemsAt + 40
	tableAt    = 3 * mib
	blockAt    = 4 * mib
)

// Where the parts of a built dynamic VHD lie.
const (
	vhdHeaderAt = 512
	vhdTableAt  = 1536
)

// patches are bytes to put at offsets.
type patches map[int][]byte

func (p patches) on(data []byte) []byte {
	data = bytes.Clone(data)
	for at, value := range p {
		copy(data[at:], value)
	}
	return data
}

// onVHDX patches a file, and makes the checksums of the newer header and the first region table right again.
func (p patches) onVHDX(data []byte) []byte {
	data = p.on(data)
	WithCRC(data[headerAt:][:4096])
	WithCRC(data[regionsAt:][:64<<10])
	return data
}

// onVHD patches a dynamic disk. The footer is patched at its copy, and both it and the header get right checksums.
func (p patches) onVHD(data []byte) []byte {
	data = p.on(data)
	Reseal(data[:512], 64)
	slices.Reverse(data[64:68])
	Reseal(data[vhdHeaderAt:][:1024], 36)
	slices.Reverse(data[vhdHeaderAt+36:][:4])
	copy(data[len(data)-512:], data[:512])
	return data
}

// oneSector describes a disk whose first sector is all 'a'.
func oneSector(size int) VirtualDisk {
	return VirtualDisk{Size: size, SectorSize: 512, ID: 1, Sectors: map[int][]byte{0: Fill('a', 512)}}
}

// firstByte opens a disk and reads from it.
func firstByte(r io.ReaderAt, size int) (*vdisk.Disk, byte, error) {
	d, err := vdisk.Open(r, int64(size), vdisk.Options{})
	if err != nil {
		return nil, 0, err
	}
	defer d.Close()
	got := []byte{0xff}
	_, err = d.ReadAt(got, 0)
	return d, got[0], err
}

func wantError(t *testing.T, name string, data []byte, isDamage bool, words string) {
	t.Helper()
	_, _, err := firstByte(bytes.NewReader(data), len(data))
	if err == nil || errors.Is(err, vdisk.ErrDamaged) != isDamage || !strings.Contains(err.Error(), words) {
		t.Errorf("%s: got %v, want %q", name, err, words)
	}
}

func TestEachFaultOfAVHDXIsNamed(t *testing.T) {
	const item = 32 // the length of an entry of the metadata table, and of the table's own header
	sound := oneSector(2 * mib).VHDX()
	for name, c := range map[string]struct {
		patches
		words string
	}{
		"too many regions":           {patches{regionsAt + 8: LE(2048, 4)}, "claims 2048 entries, but has room for 2047"},
		"no metadata region":         {patches{regionsAt + 8: LE(1, 4)}, "lacks the block table or the metadata"},
		"an empty table region":      {patches{regionsAt + 40: LE(0, 4)}, "lacks the block table or the metadata"},
		"a table one byte short":     {patches{regionsAt + 40: LE(15, 4)}, "too few"},
		"a table past the end":       {patches{regionsAt + 32: LE(5*mib-15, 8)}, "end of the block table"},
		"a table before the start":   {patches{regionsAt + 32: LE(1<<63, 8)}, "end of the block table"},
		"metadata past the end":      {patches{regionsAt + 64: LE(9*mib, 8)}, "end of the metadata table"},
		"no metadata signature":      {patches{metadataAt: {'M'}}, "no metadata table"},
		"too many items":             {patches{metadataAt + 10: LE(2048, 2)}, "no metadata table"},
		"an item inside the table":   {patches{metadataAt + item + 16: LE(64<<10-1, 4)}, "outside its region"},
		"an item past the region":    {patches{metadataAt + item + 16: LE(mib-7, 4)}, "outside its region"},
		"an item past the file":      {patches{regionsAt + 72: LE(9*mib, 4), metadataAt + item + 16: LE(8*mib, 4)}, "a metadata item"},
		"an item twice":              {patches{metadataAt + 3*item: sound[metadataAt+item:][:16]}, "listed twice"},
		"short parameters":           {patches{metadataAt + item + 20: LE(7, 4)}, "the metadata lacks"},
		"no size":                    {patches{metadataAt + 2*item + 20: LE(0, 4)}, "the metadata lacks"},
		"a user's item for the size": {patches{metadataAt + 2*item + 24: LE(1, 4)}, "the metadata lacks"},
		"small blocks":               {patches{itemsAt: LE(mib/2, 4)}, "block size"},
		"large blocks":               {patches{itemsAt: LE(512*mib, 4)}, "block size"},
		"odd blocks":                 {patches{itemsAt: LE(3*mib, 4)}, "block size"},
		"odd sectors":                {patches{itemsAt + 32: LE(1024, 4)}, "sector size is 1024"},
		"half a sector":              {patches{itemsAt + 8: LE(256, 8)}, "whole sectors"},
		"a negative size":            {patches{itemsAt + 8: LE(1<<63, 8)}, "whole sectors"},
		"over 64 TiB":                {patches{itemsAt + 8: LE(64<<40+512, 8)}, "up to 64 TiB"},
		"64 TiB in a small table":    {patches{itemsAt + 8: LE(64<<40, 8)}, "too few"},
		"a parent but no locator":    {patches{itemsAt + 4: LE(2, 4)}, "no locator"},
		"a reserved state":           {patches{tableAt: {4}}, "state 4"},
		"partial with no parent":     {patches{tableAt: {7}}, "state 7"},
		"a block in the headers":     {patches{tableAt: LE(6, 8)}, "overlap at file offset 0"},
		"a block in the log":         {patches{tableAt: LE(logAt|6, 8)}, "overlap at file offset 1048576"},
		"a block used twice":         {patches{tableAt + 8: LE(blockAt|6, 8)}, "overlap at file offset 4194304"},
		"a block far past the end":   {patches{tableAt: LE(1<<63|6, 8)}, "end of a block of data"},
	} {
		wantError(t, name, c.onVHDX(sound), true, c.words)
	}
	wantError(t, "both region tables", patches{regionsAt + 99: {1}, regionsAt + 64<<10 + 99: {1}}.on(sound), true, "fail their checksums")
	wantError(t, "cut in the region tables", sound[:regionsAt+128<<10-1], true, "end of the region tables")
}

func TestWhatAVHDXRequiresAndIsNotKnownIsNoDamage(t *testing.T) {
	sound := oneSector(mib).VHDX()
	region := func(flags uint64) patches {
		return patches{regionsAt + 8: LE(3, 4), regionsAt + 80: Join(Fill(9, 16), LE(5*mib, 8), LE(0, 4), LE(flags, 4))}
	}
	item := func(flags uint64) patches {
		return patches{metadataAt + 3*32: Join(Fill(9, 16), LE(0, 4), LE(16, 4), LE(flags, 4))}
	}
	wantError(t, "version", patches{headerAt + 66: {2}}.onVHDX(sound), false, "version 2")
	wantError(t, "log version", patches{headerAt + 48: {5}, headerAt + 64: {1}}.onVHDX(sound), false, "log version 1")
	wantError(t, "region", region(1).onVHDX(sound), false, "requires region 09090909")
	wantError(t, "item", item(4).onVHDX(sound), false, "requires metadata item 09090909")
	wantError(t, "raw", make([]byte, 1024), false, "neither")
	for name, p := range map[string]patches{
		"an optional region":            region(0),
		"an optional item":              item(0),
		"an empty item":                 {metadataAt + 3*32 + 16: LE(0, 8)},
		"an item that ends its region":  {metadataAt + 3*32 + 16: LE(mib-16, 4)},
		"the version of an unused log":  {headerAt + 64: {1}},
		"a table that is just as large": {regionsAt + 40: LE(8, 4)},
		"no log":                        {headerAt + 68: make([]byte, 12)},
		"the largest blocks":            {itemsAt: LE(256*mib, 4)},
	} {
		data := p.onVHDX(sound)
		if d, got, err := firstByte(bytes.NewReader(data), len(data)); got != 'a' || d.Warnings != nil {
			t.Errorf("%s: got %q and %v", name, got, err)
		}
	}
}

func TestEachFaultOfAVHDIsNamed(t *testing.T) {
	sound := oneSector(8192).VHD(4096)
	for name, c := range map[string]struct {
		data  []byte
		words string
	}{
		"a negative size":         {patches{48: BE(-512, 8)}.onVHD(sound), "the footer gives"},
		"over 64 TiB":             {patches{48: BE(64<<40+1, 8)}.onVHD(sound), "the footer gives"},
		"64 TiB in a small table": {patches{48: BE(64<<40, 8)}.onVHD(sound), "too few"},
		"an unknown type":         {patches{60: BE(5, 4)}.onVHD(sound), "disk type 5"},
		"a header past the end":   {patches{16: BE(len(sound)-1023, 8)}.onVHD(sound), "end of the dynamic disk header"},
		"no header cookie":        {patches{vhdHeaderAt: {'C'}}.onVHD(sound), "fails its checksum"},
		"a changed header":        {patches{vhdHeaderAt + 900: {1}}.on(sound), "fails its checksum"},
		"small blocks":            {patches{vhdHeaderAt + 32: BE(256, 4)}.onVHD(sound), "block size is 256"},
		"odd blocks":              {patches{vhdHeaderAt + 32: BE(4608, 4)}.onVHD(sound), "block size is 4608"},
		"one entry too few":       {patches{48: BE(8192+512, 8)}.onVHD(sound), "too few"},
		"a table past the end":    {patches{vhdHeaderAt + 16: BE(len(sound)-7, 8)}.onVHD(sound), "end of the block table"},
		"a block on the header":   {patches{vhdTableAt: BE(2, 4)}.on(sound), "overlap at file offset 1024"},
		"a bitmap past the end":   {patches{vhdTableAt: BE(99, 4)}.on(sound), "end of a sector bitmap"},
		"both footers":            {patches{100: {1}, len(sound) - 1: {1}}.on(sound), "no VHD footer"},
		"a guest's fixed footer":  {Join(VHDFooter(512, 2, 1), make([]byte, 1024)), "no VHD footer"},
	} {
		wantError(t, name, c.data, true, c.words)
	}
}

func TestAFixedVHDMustHoldAllThatItsFooterGives(t *testing.T) {
	d := Must(open(Join(Fill('a', 1024), VHDFooter(1024, 2, 1)), vdisk.Options{}))
	got := make([]byte, 2000)
	if n, err := d.ReadAt(got, 1); !d.IsFlat || !bytes.Equal(got[:n], Fill('a', 1023)) || !errors.Is(err, io.EOF) {
		t.Errorf("got %d bytes and %v", n, err)
	}
	if _, err := d.ReadAt(got, -1); err == nil || !strings.Contains(err.Error(), "the offset is negative") {
		t.Errorf("got %v", err)
	}
	if _, err := open(Join(Fill('a', 1023), VHDFooter(1024, 2, 1)), vdisk.Options{}); !errors.Is(err, vdisk.ErrStaleFooter) {
		t.Errorf("got %v", err)
	}
}

func TestADiskThatOpensSaysWhatWasWrong(t *testing.T) {
	vhdx, vhd := oneSector(mib).VHDX(), oneSector(8192).VHD(4096)
	for name, c := range map[string]struct {
		data            []byte
		remark, warning string
	}{
		"a sound VHDX":     {data: vhdx},
		"a sound VHD":      {data: vhd},
		"no signature":     {data: patches{0: make([]byte, 512)}.on(vhdx), remark: "signature"},
		"one byte missing": {data: vhdx[:len(vhdx)-1], warning: "cut short"},
		"no footer":        {data: vhd[:len(vhd)-512], remark: "its copy at the start"},
		"a cut VHD":        {data: vhd[:len(vhd)-513], remark: "its copy at the start", warning: "cut short"},
	} {
		says := func(texts []string, words string) bool {
			return len(texts) == min(len(words), 1) && strings.Contains(strings.Join(texts, ""), words)
		}
		d, got, err := firstByte(bytes.NewReader(c.data), len(c.data))
		if got != 'a' || !says(d.Remarks, c.remark) || !says(d.Warnings, c.warning) {
			t.Errorf("%s: got %q, %+v and %v", name, got, d, err)
		}
	}
}

func TestADiskIsKnownByAnyOfItsStructures(t *testing.T) {
	empty := make([]byte, 320<<10)
	for name, c := range map[string]struct {
		patches
		want vdisk.Format
	}{
		"nothing":                  {nil, ""},
		"the signature":            {patches{0: []byte("vhdxfile")}, vdisk.VHDX},
		"a likeness of it":         {patches{0: []byte("vhdxfi..")}, ""},
		"a likeness and a header":  {patches{0: []byte("vhdxfi.."), 64 << 10: []byte("head")}, vdisk.VHDX},
		"one word by chance":       {patches{headerAt: []byte("head")}, ""},
		"two words":                {patches{regionsAt: []byte("regi"), 256 << 10: []byte("regi")}, vdisk.VHDX},
		"a sound header":           {patches{headerAt: VHDXHeader(1, 1, 0)}, vdisk.VHDX},
		"a copy of the footer":     {patches{0: []byte("conectix")}, vdisk.VHD},
		"a footer":                 {patches{len(empty) - 512: []byte("conectix")}, vdisk.VHD},
		"a dynamic disk's header":  {patches{512: []byte("cxsparse")}, vdisk.VHD},
		"a VHDX that holds a VHD":  {patches{headerAt: VHDXHeader(1, 1, 0), len(empty) - 512: []byte("conectix")}, vdisk.VHDX},
		"a footer in other places": {patches{1024: []byte("conectix")}, ""},
	} {
		if got, err := vdisk.Detect(bytes.NewReader(c.on(empty)), int64(len(empty))); got != c.want || err != nil {
			t.Errorf("%s: got %q and %v", name, got, err)
		}
	}
}

func TestAFailedReadIsReturnedAndIsNoDamage(t *testing.T) {
	for name, data := range map[string][]byte{
		"VHDX":      patches{0: {0, 0, 0}}.on(withLog(entry(1, 0, 'x'))),
		"VHD":       oneSector(8192).VHD(4096),
		"fixed VHD": Join(Fill('a', 1024), VHDFooter(1024, 2, 1)),
	} {
		for n := 0; ; n++ {
			r := Flaky{ReaderAt: bytes.NewReader(data), Left: new(n)}
			_, _, err := firstByte(r, len(data))
			if *r.Left >= 0 {
				break
			}
			if !errors.Is(err, ErrDisk) || errors.Is(err, vdisk.ErrDamaged) || strings.Contains(err.Error(), "parent") {
				t.Errorf("%s, read %d: got %v", name, n, err)
			}
		}
	}
}

func TestTheLastBlockNeedsOnlyTheBytesThatTheDiskHas(t *testing.T) {
	// The VHDX has its last block in the second chunk of 4 GiB, after the entry of a sector bitmap.
	vhdx := VirtualDisk{Size: 4<<30 + mib + 1024, SectorSize: 512, Sectors: map[int][]byte{(4<<30 + mib) / 512: {1}}}.VHDX()
	vhd := VirtualDisk{Size: 2*4096 + 1024, Sectors: map[int][]byte{16: {1}}}.VHD(4096)
	for name, data := range map[string][]byte{"VHDX": vhdx[:blockAt+1024], "VHD": vhd[:vhdTableAt+512+512+1024]} {
		whole, cut := Must(open(data, vdisk.Options{})), Must(open(data[:len(data)-1], vdisk.Options{}))
		if whole.Warnings != nil || cut.Warnings == nil {
			t.Errorf("%s: got %q, and %q with a byte less", name, whole.Warnings, cut.Warnings)
		}
	}
}

func TestADiskMayBeEmptyOrHaveBlocksOfOneSector(t *testing.T) {
	for _, data := range [][]byte{VHDFooter(0, 2, 1), VirtualDisk{SectorSize: 512}.VHDX()} {
		if got := content(t, data, vdisk.Options{}); len(got) > 0 {
			t.Errorf("got %q", got)
		}
	}
	if got := content(t, oneSector(1024).VHD(512), vdisk.Options{}); !bytes.Equal(got, Join(Fill('a', 512), make([]byte, 512))) {
		t.Errorf("got %q", got)
	}
}
