package fit_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/google/uuid"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/hrl/fit"
	"github.com/specctl/specctl/pkg/formats/ntfsmap"
)

func compare(logged []Write, onDisk ...Write) fit.Evidence {
	return Must(fit.Compare([]*hrl.Log{open(Header(1, 512), logged...)}, diskAfter(onDisk...)))
}

// createdAt writes a record that opens with the standard information of a file, and so with its time of creation.
func createdAt(time uint64) Write {
	w := record(NTFSFile{})
	copy(w.Data[56:], Join(LE(0x10, 4), LE(56, 4), LE(0, 8), LE(32, 4), LE(24, 4), LE(time, 8), make([]byte, 24), LE(0xffffffff, 4)))
	return w
}

func TestRecordsOfOtherFilesShowAnotherDisk(t *testing.T) {
	other, same := compare([]Write{createdAt(1)}, createdAt(2)), compare([]Write{createdAt(1)}, createdAt(1))
	WantRules(t, other.ForReplay(), "disk.other")
	WantRules(t, other.ForResult(), "disk.other")
	WantRules(t, slices.Concat(same.ForReplay(), same.ForResult()))
	WantRules(t, compare([]Write{createdAt(1), text(20, 1)}, createdAt(2), text(20, 1)).ForReplay())

	logs := []*hrl.Log{open(headerOfDisk(1), createdAt(1)), open(headerOfDisk(2), createdAt(2)), open(headerOfDisk(3))}
	if own, _, _, err := fit.Choose(logs, diskAfter(createdAt(2)), uuid.Nil); !slices.Equal(own, logs[1:2]) {
		t.Errorf("got %d logs and %v", len(own), err)
	}
}

func TestASingleChainIsKeptWithoutReadingTheDisk(t *testing.T) {
	disk, left := diskAfter(), 0
	disk.Bytes = Flaky{ReaderAt: disk.Bytes, Left: &left}
	logs := []*hrl.Log{open(Header(1, 512), text(90, 1)), open(Header(3, 512))}
	if own, _, findings, err := fit.Choose(logs, disk, uuid.Nil); !slices.Equal(own, logs) || findings != nil || err != nil {
		t.Errorf("got %d logs, %v and %v", len(own), findings, err)
	}
}

func TestOlderRecordsShowAnEarlierDiskEvenIfItHasSomeData(t *testing.T) {
	e := compare([]Write{record(NTFSFile{LSN: 2}), text(20, 1), text(21, 1), text(22, 1)}, record(NTFSFile{LSN: 1}), text(22, 1))
	WantRules(t, e.ForResult(), "disk.earlier")
}

func TestOnlyDistinctiveSectorsThatLieWholeOnTheDiskAreCompared(t *testing.T) {
	const at, end = 20 * 4096, 40 * 4096
	sector := func(values, filled int) []byte {
		return Join(bytes.Repeat([]byte("abcde")[:values], filled)[:filled], make([]byte, 512-filled))
	}
	for name, c := range map[string]struct {
		write Write
		want  int
	}{
		"six values in 64 bytes": {WriteAt(at, 0, sector(5, 64)), 1},
		"five values":            {WriteAt(at, 0, sector(4, 64)), 0},
		"63 bytes":               {WriteAt(at, 0, sector(5, 63)), 0},
		"less than a sector":     {WriteAt(at, 0, sector(5, 64)[:511]), 0},
		"the last sector":        {WriteAt(end-512, 0, sector(5, 64)), 1},
		"astride the end":        {WriteAt(end-511, 0, sector(5, 64)), 0},
	} {
		if e := compare([]Write{c.write}); e.Sectors != c.want {
			t.Errorf("%s: got %+v", name, e)
		}
	}
}

func TestHalfOfTheDataIsNotMostOfIt(t *testing.T) {
	if e := compare([]Write{text(20, 1), text(21, 1)}, text(21, 1)); e.Standing != fit.Earlier {
		t.Errorf("got %s from %s", e.Standing, e)
	}
}

func TestEvidenceSaysWhatWasCompared(t *testing.T) {
	const records, sectors = "3 NTFS file records, 1 newer and 2 older on the disk", "5 sectors, 4 of them already on the disk"
	for want, e := range map[string]fit.Evidence{
		"nothing: the logs hold no NTFS file record of this disk, and no distinctive data": {},
		records:                  {Records: 3, Newer: 1, Older: 2},
		sectors:                  {Sectors: 5, Present: 4},
		records + "; " + sectors: {Records: 3, Newer: 1, Older: 2, Sectors: 5, Present: 4},
	} {
		if e.String() != want {
			t.Errorf("got %q, want %q", e, want)
		}
	}
}

func TestThereIsNothingToChooseFromNoLogs(t *testing.T) {
	if own, others, findings, err := fit.Choose(nil, diskAfter(), uuid.Nil); own != nil || others != nil || findings != nil || err != nil {
		t.Errorf("got %v, %v, %v and %v", own, others, findings, err)
	}
}

func TestALogAfterAGapStaysWithTheChainOfItsDataWriteGUID(t *testing.T) {
	resumed := headerOfDisk(3)
	resumed.DataWriteGUID = headerOfDisk(1).DataWriteGUID
	logs := []*hrl.Log{open(headerOfDisk(1)), open(headerOfDisk(2)), open(resumed)}
	if own, _, _, err := fit.Choose(logs, diskAfter(), uuid.UUID{1}); !slices.Equal(own, []*hrl.Log{logs[0], logs[2]}) {
		t.Errorf("got %d logs and %v", len(own), err)
	}
}

func TestTheSampleHasFourSectorsOfAWriteAndAtMost512Writes(t *testing.T) {
	sector := text(0, 0).Data
	if e := compare([]Write{WriteAt(20*4096, 0, bytes.Repeat(sector, 64))}); e.Sectors != 4 {
		t.Errorf("got %s", e)
	}
	var writes []Write
	for i := range uint64(600) {
		writes = append(writes, WriteAt(512*i, 0, sector))
	}
	disk := ntfsmap.Disk{Bytes: bytes.NewReader(nil), Size: 512 * 600}
	if e := Must(fit.Compare([]*hrl.Log{open(Header(1, 0), writes...)}, disk)); e.Sectors != 300 {
		t.Errorf("got %s", e)
	}
}

func TestAWriteThatEndsInsideASectorIsNoVersionOfIt(t *testing.T) {
	if e := compare([]Write{text(20, 1), WriteAt(20*4096, 0, text(20, 2).Data[:511])}, text(20, 1)); e.Present != 1 {
		t.Errorf("got %s", e)
	}
}
