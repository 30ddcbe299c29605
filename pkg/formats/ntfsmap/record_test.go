package ntfsmap_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/ntfsmap"
	"github.com/specctl/specctl/pkg/formats/wire"
)

const (
	cluster  = 4096
	firstUse = 1 << 48 // in a reference to a file
	root     = 5 | firstUse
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

func recordAt(number int) int { return cluster + 1024*number }

func utf16(ascii string) (data []byte) {
	for _, letter := range []byte(ascii) {
		data = append(data, letter, 0)
	}
	return data
}

func resident(kind, instance uint64, value []byte) []byte {
	length := uint64(len(value))
	return Join(LE(kind, 4), LE(24+length, 4), LE(0, 6), LE(instance, 2), LE(length, 4), LE(24, 4), value)
}

// nonResident returns the part of an attribute that starts at a cluster of its content.
func nonResident(kind uint64, name string, first, size uint64, runs ...byte) []byte {
	runsAt := uint64(64 + 2*len(name))
	return Join(LE(kind, 4), LE(runsAt+uint64(len(runs)), 4), []byte{1, byte(len(name))}, LE(64, 6), LE(first, 8), LE(0, 8),
		LE(runsAt, 8), LE(size, 8), LE(size, 8), LE(size, 8), utf16(name), runs)
}

func data(runs ...byte) []byte { return nonResident(0x80, "", 0, 0, runs...) }

// fileName returns a name in a namespace: 1 is that of Windows, and 2 that of DOS.
func fileName(folder uint64, name string, namespace byte, instance uint64) []byte {
	return resident(0x30, instance, Join(LE(folder, 8), make([]byte, 56), []byte{byte(len(name)), namespace}, utf16(name)))
}

func named(name string) []byte { return fileName(root, name, 1, 0) }

// listOf returns the value of an attribute list.
func listOf(records ...uint64) (list []byte) {
	for _, number := range records {
		list = Join(list, LE(0x80, 4), LE(32, 2), make([]byte, 10), LE(number|firstUse, 8), make([]byte, 8))
	}
	return list
}

// record returns a record of short attributes. An extension has the reference of its base.
func record(base uint64, attributes ...[]byte) []byte {
	all := Join(Join(attributes...), LE(0xffffffff, 4))
	return patches{32: LE(base, 8), 56: all}.on(NTFSRecord(NTFSFile{}))
}

// emptyVolume has 16 clusters, with a table of 12 records in clusters 1 to 3.
func emptyVolume() []byte { return Join(NTFS(16, 12), make([]byte, 12*cluster)) }

func diskOf(raw []byte) ntfsmap.Disk {
	return ntfsmap.Disk{Bytes: bytes.NewReader(raw), Size: int64(len(raw))}
}

// owners lists the clusters that files have, from the fifth on, as "first-last path".
func owners(h *ntfsmap.History, state int) string {
	var all []string
	for place := range h.Places(state, extent.Extent{Start: 4 * cluster, End: 16 * cluster}) {
		if place.Owned {
			paths := strings.Join(Must(place.Volume.Paths(place.File)), ",")
			all = append(all, fmt.Sprintf("%d-%d %s%s", place.Start/cluster, (place.End-1)/cluster, paths, place.Stream))
		}
	}
	return strings.Join(slices.Compact(all), "; ")
}

func mapped(raw []byte) (string, []wire.Finding) {
	var trace wire.Trace
	h := ntfsmap.NewHistory(nil, &trace)
	Must(0, h.Add(diskOf(raw), nil))
	return owners(h, 0), trace.Findings()
}

// withExtensions has a table, and a file, whose records have extensions.
func withExtensions() []byte {
	return patches{
		recordAt(0): record(0, named("$MFT"), resident(0x20, 0, listOf(0, 6)), nonResident(0x80, "", 0, 4*cluster, 0x11, 3, 1),
			nonResident(0x80, "side", 0, 0), nonResident(0xb0, "", 0, 0)),
		recordAt(6):  record(firstUse, nonResident(0x80, "", 3, 0, 0x11, 1, 15)),
		recordAt(7):  record(0, named("dir")),
		recordAt(8):  record(0, nonResident(0x20, "", 0, 96, 0x11, 1, 9)),
		9 * cluster:  listOf(12, 12, 7),
		15 * cluster: record(8|firstUse, fileName(7|firstUse, "far", 1, 0), data(0x11, 1, 5)),
	}.on(emptyVolume())
}

func TestRunsStreamsAndNamesAreRead(t *testing.T) {
	in := func(folder uint64) []byte { return record(0, fileName(folder, "f", 1, 0), data(0x11, 1, 5)) }
	for want, file := range map[string][]byte{
		"5-5 f; 9-10 f":             record(0, named("f"), data(0x11, 2, 9, 0x01, 100, 0x11, 1, 0xfc)), // a hole, and a step back
		"15-15 f":                   record(0, named("f"), data(0x88, 1, 0, 0, 0, 0, 0, 0, 0, 15, 0, 0, 0, 0, 0, 0, 0)),
		"5-5 g":                     record(0, resident(0x40, 0, nil), named("g"), nonResident(0x80, "side", 0, 0), data(0x11, 0, 0, 0x11, 1, 5)), // empty parts
		"5-5 f:side":                record(0, named("f"), nonResident(0x80, "side", 0, 0, 0x11, 1, 5)),
		"5-5 f::$BITMAP":            record(0, named("f"), nonResident(0xb0, "", 0, 0, 0x11, 1, 5)),
		"5-5 f::0x1000":             record(0, named("f"), nonResident(0x1000, "", 0, 0, 0x11, 1, 5)),
		"5-5 old,new":               record(0, fileName(root, "new", 1, 3), fileName(root, "NEW~1", 2, 1), named("old"), data(0x11, 1, 5)),
		"5-5 $Orphans/record-8":     record(0, data(0x11, 1, 5)),
		"5-5 dir/f":                 in(7 | firstUse),
		"5-5 $Orphans/f":            in(7 | 2*firstUse), // the folder's record has been used again
		"5-5 $Orphans/f,$Orphans/g": record(0, fileName(9, "f", 1, 0), fileName(1<<48-1, "g", 1, 0), data(0x11, 1, 5)),
		"":                          patches{22: {0}}.on(in(root)), // deleted
	} {
		got, findings := mapped(patches{recordAt(7): record(0, named("dir")), recordAt(8): file}.on(emptyVolume()))
		if got != want || len(findings) > 0 {
			t.Errorf("got %q and %v, want %q", got, findings, want)
		}
	}
	if got, findings := mapped(withExtensions()); got != "5-5 dir/far; 9-9 dir/far::$ATTRIBUTE_LIST; 15-15 $MFT" || len(findings) > 0 {
		t.Errorf("with extensions: got %q and %v", got, findings)
	}
}

func TestEachFaultOfARecordIsNamed(t *testing.T) {
	const lengthAt = 56 + 4
	sound := record(0, data(0x11, 1, 5))
	for name, c := range map[string]struct {
		record []byte
		words  string
	}{
		"marked bad":                {patches{0: []byte("BAAD")}.on(sound), `starts with "BAAD"`},
		"a torn write":              {patches{1022: {0}}.on(sound), "only partly written"},
		"a short sequence":          {patches{6: {2}}.on(sound), "update sequence"},
		"a sequence on its own end": {patches{4: LE(505, 2)}.on(sound), "update sequence"},
		"attributes past the end":   {patches{20: LE(1020, 2)}.on(sound), "attribute at byte 1020"},
		"an empty attribute":        {patches{lengthAt: {0}}.on(sound), "attribute at byte 56"},
		"half a header":             {patches{lengthAt: {63}, 56 + 32: {63}}.on(sound), "attribute at byte 56"},
		"too long an attribute":     {patches{lengthAt: LE(1024-56+1, 4)}.on(sound), "attribute at byte 56"},
		"runs outside it":           {patches{56 + 32: {68}}.on(sound), "attribute at byte 56"},
		"a value outside it":        {patches{56 + 20: {25}}.on(record(0, named("f"))), "attribute at byte 56"},
		"a run with no count":       {record(0, data(0x10, 5)), "a run list does not fit"},
		"a cut run":                 {record(0, data(0x21, 1, 5)), "a run list does not fit"},
		"a step of nine bytes":      {record(0, data(Join([]byte{0x91, 1, 5}, make([]byte, 8))...)), "a run list does not fit"},
		"a run before the volume":   {record(0, data(0x11, 1, 0xff)), "outside the volume"},
		"a run past the volume":     {record(0, data(0x11, 2, 15)), "outside the volume"},
	} {
		got, findings := mapped(patches{recordAt(8): c.record}.on(emptyVolume()))
		if got != "" || len(findings) != 1 || findings[0].Rule != "ntfs.record" || !strings.Contains(findings[0].Message, c.words) {
			t.Errorf("%s: got %q and %v", name, got, findings)
		}
	}
}

func TestEachFaultOfAVolumeIsNamed(t *testing.T) {
	table := func(size uint64, runs ...byte) patches {
		return patches{recordAt(0): record(0, nonResident(0x80, "", 0, size, runs...))}
	}
	for words, faults := range map[string][]patches{
		"impossible sizes":              {{11: LE(32, 2)}, {13: {0xf3}}, {64: {0xf8}}, {64: {0xef}}},
		"table lies outside it":         {{48: {16}}, {48: LE(1<<63, 8)}},
		"a run lies outside the volume": {table(3*cluster, 0x11, 16, 1)},
		"the record of its master file": {
			table(5*1024, 0x11, 3, 1), table(3*cluster+1024, 0x11, 3, 1), table(3*cluster, 0x01, 1, 0x11, 3, 1),
		},
	} {
		for i, p := range faults {
			if _, findings := mapped(p.on(emptyVolume())); len(findings) != 1 || findings[0].Rule != "ntfs.volume" ||
				!strings.Contains(findings[0].Message, words) {
				t.Errorf("%s, %d: got %v", words, i, findings)
			}
		}
	}
}

func TestAVolumeWithoutItsSignatureHasNoFiles(t *testing.T) {
	v := Must(ntfsmap.Volumes(diskOf(patches{3: []byte("Other")}.on(emptyVolume())), nil))[0]
	if paths, err := v.Paths(0); v.HasFiles() || v.Content != "" || paths != nil || err != nil {
		t.Errorf("got %+v, %q and %v", v, paths, err)
	}
}

func TestARecordThatIsDamagedOrPastTheTableDescribesNoFile(t *testing.T) {
	raw := patches{
		recordAt(0):  record(0, nonResident(0x80, "", 0, 11*1024, 0x11, 3, 1)),
		recordAt(3):  record(0, resident(0x60, 0, utf16("Data"))),
		recordAt(9):  record(0, named("broken"), LE(1, 8)),
		recordAt(10): record(0, named("last")),
		recordAt(11): record(0, named("stale")),
	}.on(emptyVolume())
	v := Must(ntfsmap.Volumes(diskOf(raw), nil))[0]
	for number, want := range map[int64]ntfsmap.File{8: 0, 9: 0, 10: 10 | firstUse, 11: 0} {
		if file, inUse, err := v.FileAt(number); file != want || inUse != (want != 0) || err != nil || v.Label != "Data" {
			t.Errorf("record %d of %q: got %#x, %t and %v", number, v.Label, file, inUse, err)
		}
	}
}

func TestRecordsAreFoundInEachRunOfTheTable(t *testing.T) {
	disk := diskOf(withExtensions())
	wanted := extent.Extent{Start: 4*cluster - 1025, End: 15*cluster + 1025}
	var numbers []int64
	for place := range Must(ntfsmap.New(disk, nil, nil)).Index().Places(wanted) {
		if place.Record >= 0 {
			numbers = append(numbers, place.Record)
		}
		if place.Record == 12 {
			break
		}
	}
	var starts []int64
	for start := range Must(ntfsmap.Volumes(disk, nil))[0].RecordStarts(wanted) {
		if starts = append(starts, start); len(starts) == 2 {
			break
		}
	}
	if !slices.Equal(numbers, []int64{10, 11, 12}) || !slices.Equal(starts, []int64{4*cluster - 1024, 15 * cluster}) {
		t.Errorf("got the records %v, which start at %v", numbers, starts)
	}
}

func TestTheNewerCopyOfARecordIsKnownByItsCounters(t *testing.T) {
	age := func(data []byte) ntfsmap.Age { a, _ := ntfsmap.ReadAge(data); return a }
	for name, c := range map[string]struct{ newer, older NTFSFile }{
		"the log sequence number": {NTFSFile{LSN: 2}, NTFSFile{LSN: 1, Reuses: 1}},
		"one that is not set":     {NTFSFile{Rewrites: 1}, NTFSFile{LSN: 1}},
		"uses before writes":      {NTFSFile{LSN: 1, Reuses: 1}, NTFSFile{LSN: 1, Rewrites: 9}},
		"a counter that wraps":    {NTFSFile{}, NTFSFile{Rewrites: 65500}},
	} {
		if newer, older := age(NTFSRecord(c.newer)), age(NTFSRecord(c.older)); newer.Compare(older) != 1 || older.Compare(newer) != -1 {
			t.Errorf("%s: got %d and %d", name, newer.Compare(older), older.Compare(newer))
		}
	}
	created := func(at uint64) []byte { return record(0, resident(0x10, 0, Join(LE(at, 8), make([]byte, 24)))) }
	for want, other := range map[[2]bool][]byte{
		{true, true}: created(1), {false, true}: created(2), {false, false}: created(0), {true, false}: patches{16: {2}}.on(created(1)),
	} {
		if same, isKnown := age(created(1)).SameFile(age(other)); [2]bool{same, isKnown} != want {
			t.Errorf("got %t and %t, want %v", same, isKnown, want)
		}
	}
	for i, head := range [][]byte{created(1)[:511], make([]byte, 512), created(1)[:512]} {
		if _, isRecord := ntfsmap.ReadAge(head); isRecord != (i == 2) {
			t.Errorf("head %d: got %t", i, isRecord)
		}
	}
}

func TestAFailedReadIsReturnedAndIsNoDamage(t *testing.T) {
	whole := Join(patches{56: {10}, 10 * cluster: withExtensions()[cluster:][:cluster]}.on(withExtensions()), make([]byte, 512))
	copy(whole[16*cluster:], whole[:512])
	for name, raw := range map[string][]byte{
		"an MBR":         Join(MBR(1, 129), whole),
		"a GPT":          gpt(512, whole),
		"no boot sector": patches{0: make([]byte, 512)}.on(whole),
	} {
		for n := 0; ; n++ {
			r, trace := Flaky{ReaderAt: bytes.NewReader(raw), Left: new(n)}, &wire.Trace{}
			m, err := ntfsmap.New(ntfsmap.Disk{Bytes: r, Size: int64(len(raw))}, nil, trace)
			if err == nil {
				for place := range m.Index().Places(extent.Extent{End: int64(len(raw))}) {
					if place.Owned && err == nil {
						_, err = place.Volume.Paths(place.File)
					}
				}
			}
			if *r.Left >= 0 {
				break
			}
			if !errors.Is(err, ErrDisk) || !wire.Sound(trace.Findings(), false) {
				t.Errorf("%s, read %d: got %v and %v", name, n, err, trace.Findings())
			}
		}
	}
}

func TestTheEndOfEachSectorOfARecordIsRestored(t *testing.T) {
	// The name lies astride the end of the first sector, whose last two bytes are kept in the update sequence.
	const padding = 510 - 56 - 24 - (24 + 66) - 2
	stored := record(0, resident(0x40, 0, make([]byte, padding)), named("abc"), data(0x11, 1, 5))
	copy(stored[50:], stored[510:512])
	copy(stored[510:], stored[48:50])
	if got, findings := mapped(patches{recordAt(8): stored}.on(emptyVolume())); got != "5-5 abc" || len(findings) > 0 {
		t.Errorf("got %q and %v", got, findings)
	}
}

func TestTheSmallestAndLargestClustersAreRead(t *testing.T) {
	for _, c := range []struct {
		perCluster  byte
		clusterSize int
	}{{1, 512}, {0x80, 64 << 10}, {0xf4, 2 << 20}} {
		tableClusters := max(8*1024/c.clusterSize, 1)
		table := record(0, nonResident(0x80, "", 0, 8*1024, 0x11, byte(tableClusters), 1))
		size := (1 + tableClusters) * c.clusterSize
		raw := patches{0: emptyVolume()[:512], c.clusterSize: table}.on(make([]byte, size))
		raw = patches{13: {c.perCluster}, 40: LE(uint64(size/512), 8)}.on(raw)
		if v := Must(ntfsmap.Volumes(diskOf(raw), nil))[0]; !v.HasFiles() || v.ClusterSize() != int64(c.clusterSize) {
			t.Errorf("clusters of %d bytes: got %+v", c.clusterSize, v)
		}
	}
}

func TestAVolumeEndsWithItsBootSectorsCountOrItsPartitionWhicheverIsFirst(t *testing.T) {
	raw := patches{recordAt(8): record(0, named("f"), data(0x11, 1, 15))}.on(emptyVolume())
	for _, shorter := range [][]byte{patches{40: LE(15*8, 8), 15 * cluster: raw[:512]}.on(raw), raw[:15*cluster]} {
		_, findings := mapped(shorter)
		WantRules(t, findings, "ntfs.record")
	}
}

func TestATableIsScannedAcrossBatchesOfRecords(t *testing.T) {
	raw := Join(NTFS(80, 260, NTFSFile{Record: 255, Folder: 5, Name: "a", Cluster: 70, Count: 1},
		NTFSFile{Record: 259, Folder: 5, Name: "b", Cluster: 71, Count: 1}),
		NTFSRecord(NTFSFile{Folder: 5, Name: "past the table", Cluster: 72, Count: 1}), make([]byte, 14*cluster-1024))
	if got, findings := places(t, raw, int64(len(raw))); strings.Join(got, " ") != "0NTFS $MFT 0NTFS a b 0NTFS" || len(findings) > 0 {
		t.Errorf("got %q and %v", got, findings)
	}
}

func TestOnlyTheDamagedRecordIsTakenFromTheMirror(t *testing.T) {
	raw := patches{56: {9}, recordAt(3): record(0, resident(0x60, 0, utf16("Data")))}.on(emptyVolume())
	copy(raw[9*cluster:], raw[cluster:][:cluster])
	raw[recordAt(3)] = 'B'
	var trace wire.Trace
	v := Must(ntfsmap.Volumes(diskOf(raw), &trace))[0]
	if findings := trace.Findings(); v.Label != "Data" || len(findings) != 1 || !strings.Contains(findings[0].Message, "record 3 ") {
		t.Errorf("got %q and %v", v.Label, findings)
	}
}

func TestARecordMayLieAstrideTwoRunsOfTheTable(t *testing.T) {
	// Clusters have 512 bytes. The table has those from 8 to 24 and from 40 to 46, so record 8 is split.
	file := record(0, named("split"))
	raw := patches{
		13: {1}, 48: {8}, recordAt(0): record(0, nonResident(0x80, "", 0, 12*1024, 0x11, 17, 8, 0x11, 7, 32)),
		recordAt(8): file[:512], 40 * 512: file[512:], 41 * 512: record(0, named("next")),
	}.on(emptyVolume())
	v := Must(ntfsmap.Volumes(diskOf(raw), nil))[0]
	if got := slices.Concat(Must(v.Paths(8|firstUse)), Must(v.Paths(9|firstUse))); !slices.Equal(got, []string{"split", "next"}) {
		t.Errorf("got %q", got)
	}
}
