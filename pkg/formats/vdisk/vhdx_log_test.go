package vdisk_test

import (
	"bytes"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/vdisk"
)

const (
	logID        = 5
	entrySize    = 8192
	descriptorAt = 64
	dataSectorAt = 4096
)

// entry fills a page of 4 KiB on the disk with a letter: the first with 'x', the second with 'y', the third with 'z'.
func entry(sequence, tail uint64, letter byte) []byte {
	return VHDXLogEntry(logID, sequence, tail, blockAt+4096*uint64(letter-'x'), Fill(letter, 4096))
}

var awaitingLog = patches{headerAt: VHDXHeader(2, 1, logID), blockAt: Fill('a', 3*4096)}.on(oneSector(2 * mib).VHDX())

// withLog returns a disk whose first three pages are all 'a' until its log is replayed.
func withLog(entries ...[]byte) []byte { return patches{logAt: Join(entries...)}.on(awaitingLog) }

func changed(logEntry []byte, p patches) []byte { return WithCRC(p.on(logEntry)) }

func TestOnlyTheNewestWholeSequenceIsReplayed(t *testing.T) {
	zeros := changed(entry(2, 0, 'x'), patches{descriptorAt: Join([]byte("zero...."), LE(8192, 8))})
	// This entry has 127 descriptors, of which only 126 fit in its first sector. All but the last zero no bytes.
	noZeros := Join([]byte("zero...."), LE(0, 8), LE(0, 8), LE(1, 8))
	long := changed(Join(entry(1, 0, 'y')[:descriptorAt], bytes.Repeat(noZeros, 126), entry(1, 0, 'y')[descriptorAt:][:32],
		make([]byte, 4096-32), entry(1, 0, 'y')[dataSectorAt:]), patches{8: LE(3*4096, 4), 24: LE(127, 4)})
	for name, c := range map[string]struct {
		entries [][]byte
		want    string
	}{
		"three in a row":       {[][]byte{entry(1, 0, 'x'), entry(2, 0, 'y'), entry(3, 0, 'z')}, "xyz"},
		"a tail that moved on": {[][]byte{entry(1, 0, 'x'), entry(2, 0, 'y'), entry(3, entrySize, 'z')}, "ayz"},
		"a gap in the numbers": {[][]byte{entry(1, 0, 'x'), entry(3, 0, 'y'), entry(4, 0, 'z')}, "xaa"},
		"a number twice":       {[][]byte{entry(1, 0, 'x'), entry(1, 0, 'y'), entry(2, 0, 'z')}, "xaa"},
		"a lost entry":         {[][]byte{entry(1, 0, 'x'), make([]byte, entrySize), entry(3, 0, 'z')}, "xaa"},
		"a torn head":          {[][]byte{entry(1, 0, 'x'), patches{5000: {0}}.on(entry(2, 0, 'y'))}, "xaa"},
		"an older sequence":    {[][]byte{entry(1<<32, 0, 'x'), entry(7, entrySize, 'y')}, "xaa"},
		"many descriptors":     {[][]byte{long}, "aya"},
		"no data sector":       {[][]byte{entry(1, 0, 'z'), changed(zeros[:4096], patches{8: LE(4096, 4)})}, "\x00\x00z"},
		"zeros over an update": {[][]byte{entry(1, 0, 'x'), zeros}, "\x00\x00a"},
	} {
		var want []byte
		for _, letter := range []byte(c.want) {
			want = append(want, Fill(letter, 4096)...)
		}
		d, got := Must(open(withLog(c.entries...), vdisk.Options{})), make([]byte, len(want)-1)
		Must(d.ReadAt(got, 1))
		if !bytes.Equal(got, want[1:]) || len(d.Remarks) != 1 {
			t.Errorf("%s: got %q and %q", name, []byte{got[0], got[4096], got[8192]}, d.Remarks)
		}
	}
}

func TestALogWhoseOnlyEntryIsUnsoundIsDamage(t *testing.T) {
	for name, p := range map[string]patches{
		"no length":                {8: LE(0, 4)},
		"part of a sector":         {8: LE(entrySize-1, 4)},
		"longer than the log":      {8: LE(2*mib+4096, 4)},
		"a tail that is no entry":  {12: LE(4096, 4)},
		"too many descriptors":     {24: LE(255, 4)},
		"an unknown descriptor":    {descriptorAt: []byte("what")},
		"a negative offset":        {descriptorAt + 16: LE(1<<63, 8)},
		"a negative length":        {descriptorAt: Join([]byte("zero...."), LE(1<<63, 8))},
		"an older descriptor":      {descriptorAt + 24: LE(6, 8)},
		"no data signature":        {dataSectorAt: []byte("what")},
		"older data, by its start": {dataSectorAt + 4: LE(1, 4)},
		"older data, by its end":   {entrySize - 4: LE(6, 4)},
		"too few sectors":          {24: LE(2, 4), descriptorAt + 32: entry(7, 0, 'y')[descriptorAt:][:32]},
	} {
		wantError(t, name, withLog(changed(entry(7, 0, 'x'), p)), true, "no whole sequence")
	}
}

func TestALogMustFitItsFile(t *testing.T) {
	const lengthAt, offsetAt, flushedSizeAt = headerAt + 68, headerAt + 72, 48
	sound := withLog(entry(1, 0, 'x'))
	flushed := func(size uint64) []byte {
		return withLog(changed(entry(1, 0, 'x'), patches{flushedSizeAt: LE(size, 8)}))
	}
	wantError(t, "part of a sector", patches{lengthAt: LE(mib-1, 4)}.onVHDX(sound), true, "whole sectors")
	wantError(t, "too long", patches{lengthAt: LE(256*mib+4096, 4)}.onVHDX(sound), true, "up to 256 MiB")
	wantError(t, "past the end", patches{offsetAt: LE(4*mib+1, 8)}.onVHDX(sound), true, "end of the log")
	wantError(t, "a file that has shrunk", flushed(5*mib+1), true, "its log says that it had 5242881")
	wantError(t, "a block past the end", patches{tableAt: LE(5*mib|6, 8)}.on(flushed(5*mib)), true, "end of a block of data")
}

func TestALogCanAddABlockPastTheEndOfTheFile(t *testing.T) {
	const lastFileOffsetAt = 56
	table := patches{0: LE(5*mib|6, 8)}.on(make([]byte, 4096))
	grow := changed(VHDXLogEntry(logID, 1, 0, tableAt, table), patches{lastFileOffsetAt: LE(6*mib, 8)})
	d, got := Must(open(withLog(grow), vdisk.Options{})), Fill(1, mib)
	if Must(d.ReadAt(got, 0)); !bytes.Equal(got, make([]byte, mib)) || d.Warnings != nil {
		t.Errorf("got %.4q and %q", got, d.Warnings)
	}
}

func TestALogWithNoEntryOfItsOwnIsAWarning(t *testing.T) {
	data := withLog(VHDXLogEntry(logID+1, 1, 0, blockAt, Fill('x', 4096)))
	d, got, err := firstByte(bytes.NewReader(data), len(data))
	if got != 'a' || !strings.Contains(strings.Join(d.Warnings, ""), "the log has no entry") {
		t.Errorf("got %q, %+v and %v", got, d, err)
	}
}
