package churn_test

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"testing"
	"time"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/hrl/churn"
	"github.com/specctl/specctl/pkg/formats/ntfsmap"
	"github.com/specctl/specctl/pkg/formats/wire"
)

func volume(files ...NTFSFile) []byte {
	return append(NTFS(clusters, records, files...), make([]byte, clusters*4096)...)[:clusters*4096]
}

func rowsOf(raw []byte, options churn.Options, writes ...Write) []*churn.FileRow {
	return Must(churn.Count(chainOf(writes), ntfsmap.Disk{Bytes: bytes.NewReader(raw), Size: int64(len(raw))}, options))
}

func wantLines(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func textOf[T ~string](text *T) T { return *cmp.Or(text, new(T("-"))) }

func TestBytesWithNoFileSayWhy(t *testing.T) {
	table := MBR(1, 1, 2, 1, 3, 1, 4, 8*clusters)
	table[446+2*16+4] = 0x42 // the third partition is on a dynamic disk
	sectorOf := func(start string) []byte { return Join([]byte(start), make([]byte, 512-len(start))) }
	for first, reason := range map[string]string{"": "not NTFS: no known file system", "...-FVE-FS-": "not NTFS: BitLocker"} {
		raw := Join(table, sectorOf(first), sectorOf("...NTFS    "), sectorOf(""), volume())
		var trace wire.Trace
		var got []string
		writes := []Write{WriteAt(0, 0, Fill(1, 5*512)), WriteAt(uint64(len(raw)), 0, []byte{1})}
		for _, row := range rowsOf(raw, churn.Options{Trace: &trace}, writes...) {
			got = append(got, fmt.Sprint(row.BytesWritten, " ", textOf(row.Volume), ": ", textOf(row.Reason)))
		}
		WantRules(t, trace.Findings(), "disk.dynamic", "disk.too-small", "ntfs.volume")
		wantLines(t, got, "512 -: outside the partitions", "512 partition 1: "+reason, "512 partition 2: the NTFS volume is damaged",
			"512 partition 3: on a Windows dynamic disk", "512 partition 4: no file owns these bytes", "1 -: past the end of the disk")
	}
}

func TestTheDiskAfterTheLogsIsTakenAsItIsAndTellsOfNoChange(t *testing.T) {
	now := NTFSFile{Record: 16, Folder: 5, Name: "now", Cluster: 20, Count: 1}
	var trace wire.Trace
	var got []string
	for _, row := range rowsOf(volume(now), churn.Options{Trace: &trace}, data(20), erase(16), data(clusters-1)) {
		got = append(got, fmt.Sprint(textOf(row.Path), " ", textOf(row.Change), " on ", textOf(row.Volume)))
	}
	WantRules(t, trace.Findings())
	wantLines(t, got, "- - on whole disk", "now - on whole disk", "$MFT - on whole disk")
}

func TestSinceAndUntilIncludeTheirOwnTimes(t *testing.T) {
	var writes []Write
	for _, second := range []time.Duration{0, 2, 1, 3} {
		writes = append(writes, WriteAt(20*4096, second*time.Second, Fill(1, 512)))
	}
	since, until := Monday.Add(time.Second), Monday.Add(2*time.Second)
	row := rowsOf(volume(), churn.Options{Since: since, Until: until}, writes...)[0]
	if row.Writes != 2 || row.BytesWritten != 1024 || row.DistinctBytes != 512 ||
		!row.FirstWrite.Equal(since) || !row.LastWrite.Equal(until) {
		t.Errorf("got %+v", row)
	}
	if rows := rowsOf(volume(), churn.Options{IsBase: true, Since: Monday.Add(time.Hour)}, writes...); rows != nil {
		t.Errorf("got %+v", rows)
	}
}

func TestWritesToTheTableSayWhoseRecordsTheyTouch(t *testing.T) {
	base := volume(NTFSFile{Record: 16, Folder: 5, Name: "gone"}, NTFSFile{Record: 17, Folder: 5, Name: "before"})
	renamed := record(NTFSFile{Record: 17, Folder: 5, Name: "after"})
	table := WriteAt(4096, 0, base[4096:][:512])
	row := rowsOf(base, churn.Options{IsBase: true}, erase(18), erase(16), renamed, renamed, table)[0]
	var got []string
	for _, r := range row.Records {
		got = append(got, fmt.Sprintf("%d %d %s %s %s", r.Number, r.BytesWritten, textOf(r.Path), textOf(r.Change), textOf(r.FormerPath)))
	}
	wantLines(t, got, "17 2048 after renamed before", "16 1024 gone deleted -", "18 1024 - - -", "0 512 $MFT - -")
}

func TestFoldersTotalTheFilesBelowThem(t *testing.T) {
	file := func(path, volume string, written int64) *churn.FileRow {
		return &churn.FileRow{Path: &path, Volume: &volume, BytesWritten: written}
	}
	var got []string
	files := []*churn.FileRow{file("a/b/f", "C", 1), {BytesWritten: 99}, file("a/g", "C", 2), file("a/g", "D", 4)}
	for _, folder := range churn.Folders(files) {
		got = append(got, fmt.Sprint(folder))
	}
	wantLines(t, got, "{. D 4 1}", "{a D 4 1}", "{. C 3 2}", "{a C 3 2}", "{a/b C 1 1}")
}

func TestRowsOfOneSizeAreInTheOrderOfTheirPaths(t *testing.T) {
	raw := volume(NTFSFile{Record: 16, Folder: 5, Name: "b", Cluster: 20, Count: 1},
		NTFSFile{Record: 17, Folder: 5, Name: "a", Cluster: 21, Count: 1})
	rows := rowsOf(raw, churn.Options{}, data(20), data(21))
	wantLines(t, []string{*rows[0].Path, *rows[1].Path}, "a", "b")
}

func TestFilesAreNamedAsTheyWereAfterTheLastLogThatCounts(t *testing.T) {
	var logs [][]Write
	for i, name := range []string{"first", "second", "third"} {
		writes := []Write{data(20), record(NTFSFile{Record: 16, Folder: 5, Name: name, Cluster: 20, Count: 1})}
		writes[0].After, writes[1].After = time.Duration(i)*time.Hour, time.Duration(i)*time.Hour
		logs = append(logs, writes)
	}
	disk, second := ntfsmap.Disk{Bytes: bytes.NewReader(volume()), Size: clusters * 4096}, Monday.Add(time.Hour)
	row := Must(churn.Count(chainOf(logs...), disk, churn.Options{IsBase: true, Since: second, Until: second}))[0]
	wantLines(t, []string{textOf(row.Path), textOf(row.FormerPath)}, "second", "first")
}
