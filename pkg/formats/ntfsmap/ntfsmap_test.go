package ntfsmap_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/ntfsmap"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// places describes a whole disk, and fails unless the places cover it.
func places(t testing.TB, raw []byte, size int64) (all []string, findings []wire.Finding) {
	var trace wire.Trace
	m, err := ntfsmap.New(ntfsmap.Disk{Bytes: bytes.NewReader(raw), Size: size}, nil, &trace)
	if err != nil {
		return nil, nil
	}
	next := int64(0)
	for place := range m.Index().Places(extent.Extent{End: size}) {
		if place.Start != next || place.Length() <= 0 {
			t.Fatalf("%+v does not start at %d", place, next)
		}
		next = place.End
		name := "outside"
		if place.Owned {
			paths, _ := place.Volume.Paths(place.File)
			name = strings.Join(paths, ",")
		} else if place.Volume != nil {
			name = fmt.Sprint(place.Volume.Number, place.Volume.Content)
		}
		all = append(all, name)
	}
	return slices.Compact(all), trace.Findings()
}

func volume() []byte {
	return Join(NTFS(16, 12, NTFSFile{Record: 8, Folder: 5, Name: "Ü"}, NTFSFile{Record: 9, Folder: 8, Name: "a", Cluster: 5, Count: 2},
		NTFSFile{Record: 10, Folder: 10, Name: "b", Cluster: 7, Count: 1}), make([]byte, 12*4096))
}

func TestPartitionsAndVolumesAreNamed(t *testing.T) {
	files := "$MFT %[1]dNTFS Ü/a $Orphans/b/b %[1]dNTFS"
	extended := MBR(1, 1, 2, 200)
	extended[446+16+4] = 0x0f
	bitLocker := Join([]byte("...-FVE-FS-"), make([]byte, 501))
	for want, raw := range map[string][]byte{
		"0NTFS " + fmt.Sprintf(files, 0):                            volume(),
		"outside 1NTFS " + fmt.Sprintf(files, 1):                    Join(MBR(1, 16), make([]byte, 4096-512), volume()),
		"outside 1BitLocker outside 5NTFS " + fmt.Sprintf(files, 5): Join(extended, bitLocker, MBR(1, 128), volume()),
	} {
		got, findings := places(t, raw, int64(len(raw)))
		WantRules(t, findings)
		if strings.Join(got, " ") != want {
			t.Errorf("got %v, want %s", got, want)
		}
	}
}

func TestDamageIsReported(t *testing.T) {
	for at, rule := range map[int]string{4096 + 9*1024 + 510: "ntfs.record", 4096: "ntfs.volume", 12: "ntfs.volume"} {
		raw := volume()
		raw[at] ^= 2
		_, findings := places(t, raw, int64(len(raw)))
		WantRules(t, findings, rule)
	}
}

func TestCopiesAndExtendedTables(t *testing.T) {
	// A volume with $MFTMirr in cluster 9, and the spare boot sector after its last.
	whole := volume()
	whole[56] = 9
	copy(whole[9*4096:], whole[4096:][:4096])
	whole = Join(whole, whole[:512])
	without := func(raw []byte, at, length int) []byte { return Join(raw[:at], make([]byte, length), raw[at+length:]) }
	typed := func(table []byte, types ...byte) []byte {
		for i, kind := range types {
			table[446+16*i+4] = kind
		}
		return table
	}
	extended := func(table []byte) []byte { return Join(typed(MBR(1, 131), 5), table, make([]byte, 512), whole) }
	withRecord3 := patches{4096 + 3*1024: record(0), 9*4096 + 3*1024: record(0)}.on(whole)
	spanned := Join(whole[:40], LE(1000, 8), whole[48:])
	for name, c := range map[string]struct {
		raw      []byte
		hasFiles bool
		rules    []string
	}{
		"sound":                 {whole, true, nil},
		"no boot sector":        {without(whole, 0, 512), true, []string{"ntfs.copy"}},
		"no sector size":        {without(whole, 11, 2), true, []string{"ntfs.copy"}},
		"no record 0":           {without(whole, 4096, 1024), true, []string{"ntfs.copy"}},
		"no record 3":           {without(withRecord3, 4096+3*1024, 1024), true, []string{"ntfs.copy"}},
		"a mirror past the end": {patches{56: {16}}.on(whole), true, nil},
		"no spare":              {without(whole, 16*4096, 512), true, []string{"ntfs.spare"}},
		"no mirror":             {without(whole, 9*4096, 1024), true, []string{"ntfs.spare"}},
		"neither record 0":      {without(without(whole, 4096, 1024), 9*4096, 1024), false, []string{"ntfs.volume"}},
		"cut in the table":      {whole[:4096+10*1024], true, []string{"ntfs.spare", "ntfs.volume"}},
		"the third slot":        {extended(typed(MBR(1, 1, 0, 0, 2, 129), 7, 0)), true, nil},
		"a broken table":        {extended(MBR(2, 129)[:510:510]), false, []string{"disk.partitions"}},
		"no table":              {extended(make([]byte, 512)), false, []string{"disk.empty-extended"}},
		"a circle":              {extended(typed(MBR(2, 129, 0, 9), 7, 5)), true, []string{"disk.partitions"}},
		"a simple volume":       {Join(typed(MBR(1, 129), 0x42), whole), true, nil},
		"one with no spare":     {Join(typed(MBR(1, 128), 0x42), volume()), true, nil},
		"a spanned volume":      {Join(typed(MBR(1, 129), 0x42), spanned), false, []string{"disk.dynamic"}},
	} {
		t.Run(name, func(t *testing.T) {
			got, findings := places(t, c.raw, max(int64(len(c.raw)), 16*4096))
			WantRules(t, findings, c.rules...)
			if slices.Contains(got, "Ü/a") != c.hasFiles {
				t.Errorf("got %v", got)
			}
		})
	}
}

func BenchmarkMap(b *testing.B) {
	const count = 200_000
	var files []NTFSFile
	for i := range count {
		files = append(files, NTFSFile{Record: 16 + i, Folder: 5, Name: fmt.Sprint(i), Cluster: count + i, Count: 1})
	}
	disk := ntfsmap.Disk{Bytes: bytes.NewReader(NTFS(2*count, count+16, files...)), Size: 2 * count * 4096}
	for b.Loop() {
		Must(ntfsmap.New(disk, &extent.Set{}, nil))
	}
}

func FuzzMap(f *testing.F) {
	f.Add(volume()[:4*4096])
	f.Add(Join(MBR(1, 128), volume()[:4*4096]))
	f.Fuzz(func(t *testing.T, raw []byte) { places(t, raw, 1<<20) })
}
