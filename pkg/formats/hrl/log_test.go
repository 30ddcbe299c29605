package hrl_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/wire"
)

func open(data []byte) *hrl.Log {
	return Must(hrl.Open(bytes.NewReader(data), int64(len(data)), hrl.Options{}))
}

func verified(data []byte) []wire.Finding {
	l := open(data)
	Must(0, l.Verify())
	return l.Findings()
}

// numbered returns n writes of 100 bytes, whose disk offsets count from 0.
func numbered(n int) (writes []Write) {
	for i := range n {
		writes = append(writes, WriteAt(uint64(i), time.Duration(i)*time.Second, Fill(byte('a'+i), 100)))
	}
	return writes
}

// The log of numbered(8) has an empty block and then four of two entries, each 96 bytes long.
const blockSize = 96

func eight() []byte     { return Log(Header(1, blockSize), numbered(8)...) }
func blockAt(n int) int { return 4096 + n*(200+blockSize) }
func entryAt(n int) int { return blockAt(1+n/2) + 32 + n%2*32 }

// usable returns the disk offsets of the entries that are not damaged, having checked where their data is.
func usable(t *testing.T, data []byte) (offsets []uint64) {
	t.Helper()
	l := open(data)
	WantCovered(t, l.Describe, l.Findings(), len(data))
	for e := range l.Entries() {
		if e.State != hrl.Damaged && e.DataOffset != hrl.NoData {
			if offsets = append(offsets, e.ByteOffset); e.DataLength == 100 && data[e.DataOffset+99] != byte('a'+e.ByteOffset) {
				t.Fatalf("the data of %+v is misplaced", e)
			}
		}
	}
	return offsets
}

func TestAFlippedBitInAnyChecksummedByteIsFoundAndCostsAtMostOneEntry(t *testing.T) {
	sound := eight()
	WantRules(t, verified(sound))
	for i := range sound {
		if i >= 4096+32 && i < 4096+blockSize || i > 200 && i < 4090 && i%97 != 0 {
			continue // unused slots have no checksum, and the reserved bytes are all alike
		}
		for _, closed := range []bool{true, false} {
			data := bytes.Clone(sound)
			if !closed {
				data = Unclose(data)
			}
			data[i] ^= 1 << (i % 8)
			rules := strings.Join(Rules(verified(data)), " ")
			if !strings.Contains(rules, "checksum") {
				t.Fatalf("closed %t, byte %d: found only %q", closed, i, rules)
			}
			if inData := strings.Contains(rules, "data-checksum"); !inData && len(usable(t, data)) < 7 {
				t.Fatalf("closed %t, byte %d: only %v are left (%s)", closed, i, usable(t, data), rules)
			}
		}
	}
}

func TestALogCutAnywhereKeepsItsWholeEntries(t *testing.T) {
	sound := eight()
	for n := 1; n < len(sound); n++ {
		var want []uint64
		for i := 0; i < 8 && entryAt(i)+32 <= n; i++ {
			want = append(want, uint64(i))
		}
		if got := usable(t, sound[:n]); !slices.Equal(got, want) || !slices.Contains(Rules(open(sound[:n]).Findings()), "hrl.truncated") {
			t.Fatalf("cut at %d: got %v, want %v; %+v", n, got, want, open(sound[:n]).Findings())
		}
	}
}

func TestRecovery(t *testing.T) {
	all, withoutSecondBlock := []uint64{0, 1, 2, 3, 4, 5, 6, 7}, []uint64{0, 1, 4, 5, 6, 7}
	set := func(at int, value []byte, structure, size, checksumAt int) func([]byte) []byte {
		return func(b []byte) []byte {
			copy(b[at:], value)
			Reseal(b[structure:structure+size], checksumAt)
			return b
		}
	}
	inHeader := func(at int, value []byte) func([]byte) []byte { return set(at, value, 0, 4096, 40) }
	wipe := func(b []byte) []byte { return wiped(b, 2) }
	for name, c := range map[string]struct {
		damage func([]byte) []byte
		usable []uint64
		rules  string
	}{
		"unclosed":              {Unclose, all, "recovered unclosed"},
		"unclosed with a tail":  {func(b []byte) []byte { return append(Unclose(b), Fill(1, 50)...) }, all, "recovered unclosed unowned-bytes"},
		"longer than its end":   {func(b []byte) []byte { return append(b, 1) }, all, "trailing-bytes"},
		"wiped block":           {wipe, withoutSecondBlock, "block-checksum entry-total recovered unowned-bytes"},
		"wiped block, unclosed": {func(b []byte) []byte { return wipe(Unclose(b)) }, withoutSecondBlock, "block-checksum recovered unclosed unlinked unowned-bytes"},
		"distance of zero":      {set(blockAt(3), LE(0, 8), blockAt(3), 32, 12), all, "block-chain"},
		"distance past start":   {set(blockAt(3), LE(1<<63, 8), blockAt(3), 32, 12), all, "block-chain"},
		"distance skips one":    {set(blockAt(3), LE(592, 8), blockAt(3), 32, 12), all, "block-chain"},
		"false count":           {set(blockAt(3)+8, LE(1<<31, 4), blockAt(3), 32, 12), all, "block-count"},
		"false length":          {set(entryAt(3)+12, LE(1<<31, 4), entryAt(3), 32, 8), []uint64{0, 1, 2, 4, 5, 6, 7}, "data-length unowned-bytes"},
		"not a write":           {set(entryAt(3)+20, []byte{2}, entryAt(3), 32, 8), []uint64{0, 1, 2, 4, 5, 6, 7}, "operation"},
		"offset overflows":      {set(entryAt(3), LE(1<<64-1, 8), entryAt(3), 32, 8), []uint64{0, 1, 2, 4, 5, 6, 7}, "disk-offset"},
		"clock goes back":       {set(entryAt(3)+16, LE(1, 4), entryAt(3), 32, 8), all, "time-order"},
		"stale slot":            {func(b []byte) []byte { b[4096+40] = 1; return b }, all, "unused-slot"},
		"false end":             {inHeader(44, LE(4500, 8)), all, "end-of-log recovered"},
		"false total":           {inHeader(96, LE(9, 8)), all, "entry-total"},
		"false size":            {inHeader(32, LE(9, 8)), all, "current-size"},
		"no metadata size":      {inHeader(56, LE(0, 4)), all, "metadata-size"},
		"flags":                 {inHeader(108, LE(1, 2)), all, "reserved"},
		"error code":            {inHeader(52, LE(0x80070070, 4)), all, "error-code"},
		"NUL in the cookie":     {inHeader(7, []byte{0}), all, ""},
		"wiped header":          {func(b []byte) []byte { clear(b[:4096]); return b }, all, "cookie header-checksum metadata-size recovered unclosed version"},
	} {
		t.Run(name, func(t *testing.T) {
			data := c.damage(eight())
			rules := strings.ReplaceAll(strings.Join(Rules(open(data).Findings()), " "), "hrl.", "")
			if got := usable(t, data); !slices.Equal(got, c.usable) || rules != c.rules {
				t.Fatalf("got %v and %q", got, rules)
			}
		})
	}
}

func TestALogInsideGuestDataDoesNotFoolRecovery(t *testing.T) {
	var inner []Write
	for i := range 6 {
		inner = append(inner, WriteAt(900+uint64(i), 0, Fill('z', 64)))
	}
	guest := Log(Header(9, blockSize), inner...)
	for name, data := range map[string][][]byte{
		"whole":                      {guest, {1}},
		"linking to the outer block": {guest[4096+blockSize:], {1}},
		"astride an outer block":     {{1}, guest[:4500], guest[4500:], {1}},
		"without its start":          {guest[4300:], {1}},
	} {
		writes, want := numbered(2), []uint64{0, 1}
		for _, piece := range data {
			writes, want = append(writes, WriteAt(uint64(len(writes)), time.Minute, piece)), append(want, uint64(len(writes)))
		}
		outer := Unclose(Log(Header(1, blockSize), writes...))
		if got := usable(t, outer); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
		// The crash may also come before the block that describes the guest's data.
		if got := usable(t, outer[:len(outer)-blockSize]); !strings.HasPrefix(name, "link") && !strings.HasPrefix(name, "without") && !slices.Equal(got, want[:len(want)-2]) {
			t.Errorf("%s, in the tail: got %v", name, got)
		}
	}
}

func TestAWipedBlockDoesNotLeadIntoTheLogInItsData(t *testing.T) {
	guest := Log(Header(9, blockSize), WriteAt(900, 0, Fill('z', 64)))
	writes := append(numbered(2), WriteAt(2, time.Minute, []byte{1}), WriteAt(3, time.Minute, guest), WriteAt(4, time.Minute, []byte{1}))
	outer := Log(Header(1, blockSize), writes...)
	clear(outer[len(outer)-2*blockSize-1:][:blockSize])
	for _, data := range [][]byte{outer, Unclose(outer)} {
		if got := usable(t, data); !slices.Equal(got, []uint64{0, 1, 4}) {
			t.Errorf("got %v", got)
		}
	}
}

func TestAnUnclosedLogInAnImageEndsBeforeItsDamagedNeighbour(t *testing.T) {
	first := Unclose(eight())
	for _, neighbour := range [][]byte{flipped(eight(), blockAt(1)+20), wiped(eight(), 1), wiped(Unclose(eight()), 1)} {
		image := Join(first, make([]byte, 5000), neighbour)
		if got := Must(hrl.Format().Signatures[0].Measure(bytes.NewReader(image), 0, 1<<20)); got != int64(len(first)) {
			t.Errorf("got %d, want %d", got, len(first))
		}
		image = Join([]byte{0}, image)
		if l := Must(hrl.Open(bytes.NewReader(image), int64(len(image)), hrl.Options{Start: 1})); l.Summary.Entries != 8 {
			t.Errorf("got %+v", l.Summary)
		}
	}
}

func TestVersionOneAndUnrecordedChecksums(t *testing.T) {
	header := Header(1, 1000) // a size that is no multiple of an entry's
	header.LogFormatVersion = 0x10000
	data := Log(header, numbered(1)...)
	entry := data[len(data)-1000+32:][:32]
	clear(entry[21:25])
	Reseal(entry, 8)
	if WantRules(t, verified(data), "hrl.data-unchecked"); open(data).Header.DataWriteGUID != nil || open(data).Summary.UncheckedBytes != 100 {
		t.Fatalf("got %+v", open(data))
	}
}

func FuzzOpen(f *testing.F) {
	Seed(f, "tuesday.hrl", "crashed.hrl")
	f.Add(eight())
	f.Fuzz(func(t *testing.T, data []byte) {
		l, err := hrl.Open(bytes.NewReader(data), int64(len(data)), hrl.Options{})
		if err != nil {
			return
		}
		Must(0, l.Verify())
		WantCovered(t, l.Describe, l.Findings(), len(data))
		if s := Must(l.Stats()); s.DistinctBytes > s.BytesWritten {
			t.Fatalf("%+v", s)
		}
		if replay, err := hrl.PlanReplay([]*hrl.Log{l}, hrl.ReplayOptions{DiskSize: 1 << 16, AllowDamaged: true}); err == nil && !replay.Refused {
			Must(0, replay.Apply(new(Disk)))
		}
	})
}
