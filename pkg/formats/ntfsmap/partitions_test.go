package ntfsmap_test

import (
	"fmt"
	"hash/crc32"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/ntfsmap"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// gpt returns a disk with reserved space in sector 3, an unused entry, and content from sector 4 on (UEFI 5.3).
func gpt(sector int, content []byte) []byte {
	padded := func(size int, parts ...[]byte) []byte { return patches{0: Join(parts...)}.on(make([]byte, size)) }
	entry := func(kind string, first, last int) []byte {
		return padded(128, GUID(kind), Fill(1, 16), LE(uint64(first), 8), LE(uint64(last), 8))
	}
	end := 4 + len(content)/sector
	table := Join(entry("e3c9e316-0b5c-4db8-817d-f92df00215ae", 3, 3), make([]byte, 128),
		entry("ebd0a0a2-b9e5-4433-87c0-68b6b72699c7", 4, end-1))
	header := func(tableAt int) []byte {
		h := Join([]byte("EFI PART"), LE(0x10000, 4), LE(92, 4), make([]byte, 56), LE(uint64(tableAt), 8), LE(3, 4), LE(128, 4),
			LE(uint64(crc32.ChecksumIEEE(table)), 4))
		copy(h[16:], LE(uint64(crc32.ChecksumIEEE(h)), 4))
		return padded(sector, h)
	}
	protective := patches{446 + 4: {0xee}}.on(MBR(1, uint64(end+1)))
	return Join(padded(sector, protective), header(2), padded(2*sector, table), content, padded(sector, table), header(end))
}

func TestPartitionTables(t *testing.T) {
	const small, large = "1 at 1536: Microsoft reserved space; 3 at 2048: NTFS", "1 at 12288: Microsoft reserved space; 3 at 16384: NTFS"
	ntfs, zeros := emptyVolume(), make([]byte, 8192)
	sound := gpt(512, ntfs)
	inLargeSectors := Join(MBR(1, 16), zeros[:4096-512], ntfs)
	extended, linked := patches{446 + 4: {5}}.on(MBR(1, 8)), patches{446 + 16 + 4: {5}}.on(MBR(1, 1, 2, 2))
	for name, c := range map[string]struct {
		raw         []byte
		sector      int64
		want, rules string
	}{
		"a GPT":                      {raw: sound, want: small},
		"a GPT of large sectors":     {raw: gpt(4096, ntfs), want: large},
		"no protective MBR":          {raw: patches{0: zeros[:512]}.on(sound), want: small},
		"a damaged header":           {raw: patches{512 + 40: {1}}.on(sound), want: small, rules: "disk.backup-table"},
		"too long a header":          {raw: patches{512 + 12: LE(513, 4)}.on(sound), want: small, rules: "disk.backup-table"},
		"a damaged entry":            {raw: patches{2*4096 + 32: {2}}.on(gpt(4096, ntfs)), want: large, rules: "disk.backup-table"},
		"neither GPT":                {raw: patches{512: {0}, len(sound) - 512: {0}}.on(sound), rules: "disk.partitions"},
		"sectors that are guessed":   {raw: inLargeSectors, want: "1 at 4096: NTFS"},
		"sectors that are known":     {raw: inLargeSectors, sector: 512, want: "1 at 512: "},
		"large sectors, cut short":   {raw: patches{4096 + 11: LE(4096, 2), 4096 + 13: {1}}.on(inLargeSectors)[:8*4096], want: "1 at 4096: NTFS"},
		"large sectors that overrun": {raw: inLargeSectors[:8*4096], want: "1 at 512: "},
		"a full table":               {raw: Join(MBR(1, 1, 2, 1, 3, 1, 4, 1), zeros), want: "1 at 512: ; 2 at 1024: ; 3 at 1536: ; 4 at 2048: "},
		"an empty table":             {raw: Join(MBR(), zeros), want: "0 at 0: "},
		"a chain of logical ones":    {raw: Join(extended, linked, zeros[:512], MBR(1, 1), zeros), want: "5 at 1024: ; 6 at 2048: "},
		"rubbish in the last slots":  {raw: Join(extended, MBR(1, 1, 2, 99, 200, 1, 300, 0), zeros), want: "5 at 1024: ; 6 at 1536: "},
		"neighbours out of order":    {raw: Join(MBR(3, 1, 1, 2), zeros), want: "2 at 512: ; 1 at 1536: "},
		"an overlap":                 {raw: Join(MBR(1, 2, 2, 2), zeros), want: "1 at 512: ", rules: "disk.partitions"},
		"no size":                    {raw: Join(MBR(1, 0), zeros), rules: "disk.partitions"},
		"an active partition":        {raw: Join(patches{446: {0x80}}.on(MBR(1, 2)), zeros), want: "1 at 512: "},
		"code in place of a table":   {raw: Join(patches{446: {0x81}}.on(MBR(1, 2)), zeros), want: "0 at 0: "},
		"no signature":               {raw: Join(MBR(1, 2)[:511], zeros), want: "0 at 0: "},
		"a boot sector's end":        {raw: patches{446: MBR(1, 2)[446:]}.on(ntfs), want: "0 at 0: NTFS"},
		"NTFS that was encrypted":    {raw: Join(patches{3: []byte("-FVE-FS-")}.on(ntfs), ntfs[:512]), want: "0 at 0: BitLocker"},
	} {
		var trace wire.Trace
		var got []string
		disk := diskOf(c.raw)
		disk.SectorSize = c.sector
		for _, v := range Must(ntfsmap.Volumes(disk, &trace)) {
			got = append(got, fmt.Sprintf("%d at %d: %s", v.Number, v.Start, v.Content))
		}
		if rules := strings.Join(Rules(trace.Findings()), " "); strings.Join(got, "; ") != c.want || rules != c.rules {
			t.Errorf("%s: got %q and %q", name, got, rules)
		}
	}
}
