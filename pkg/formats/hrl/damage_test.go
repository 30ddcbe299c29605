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

const mebibyte = 1 << 20

func entriesOf(data []byte) []hrl.Entry { return slices.Collect(open(data).Entries()) }

func flipped(data []byte, at int) []byte {
	data = bytes.Clone(data)
	data[at] ^= 1
	return data
}

// resealed changes a field of the structure at an offset, and makes its checksum right again.
func resealed(data []byte, structure, size, checksumAt, field int, value []byte) []byte {
	data = bytes.Clone(data)
	copy(data[structure+field:], value)
	Reseal(data[structure:][:size], checksumAt)
	return data
}

func withHeaderField(data []byte, at int, value []byte) []byte {
	return resealed(data, 0, 4096, 40, at, value)
}

func withDistance(data []byte, block int, distance uint64) []byte {
	return resealed(data, blockAt(block), 32, 12, 0, LE(distance, 8))
}

func wiped(data []byte, block int) []byte {
	data = bytes.Clone(data)
	clear(data[blockAt(block):][:blockSize])
	return data
}

// withoutEmptyBlock returns the writes of eight in a log whose first block has entries.
func withoutEmptyBlock() []byte {
	data := withDistance(eight(), 1, 0)
	data = Join(data[:4096], data[4096+blockSize:])
	size := LE(uint64(len(data)), 8)
	return withHeaderField(withHeaderField(data, 32, size), 44, size)
}

func messages(findings []wire.Finding) (all string) {
	for _, f := range findings {
		all += f.Message + "\n"
	}
	return all
}

func TestEachEntryHasTheStateThatItsDamageLeaves(t *testing.T) {
	for name, c := range map[string]struct {
		data []byte
		// states has the first letter of each entry's.
		states, words string
	}{
		"an entry":                      {flipped(eight(), entryAt(2)), "ssdsssss", "checksum of entry 2"},
		"a length":                      {flipped(eight(), entryAt(2)+12), "ssdsssss", "checksum of entry 2"},
		"a block's header":              {flipped(eight(), blockAt(2)+20), "ssrrssss", "block checksum"},
		"unclosed":                      {Unclose(eight()), "rrrrrrrr", "8 entries by walking forward: 0 to 7"},
		"after a lost block":            {afterALostBlock(Fill('b', 100)), "uuuu", "entries 0 to 3 follow a lost block"},
		"a first block's link":          {withDistance(eight(), 0, 96), "ssssssss", "expected 0: no block was found before"},
		"a later block's link":          {withDistance(eight(), 2, 95), "ssssssss", "the distance back is 95, expected 296"},
		"a false length":                {resealed(eight(), entryAt(3), 32, 8, 12, LE(99, 4)), "ssuussss", "add up to 199 bytes, but 200"},
		"no size and no block":          {withHeaderField(eight(), 56, LE(63, 4))[:4096], "", "expected 64 to 16777216; trying 4096"},
		"too large a size":              {withHeaderField(eight(), 56, LE(16*mebibyte+1, 4)), "ssssssss", "blocks are 96 bytes long"},
		"one entry too many":            {resealed(eight(), blockAt(2), 32, 12, 8, LE(3, 4)), "ssrrssss", "claims 3 entries, but has room for 2"},
		"a wiped block":                 {wiped(eight(), 2), "rrssss", "2 entries by walking forward: 0 to 1"},
		"a wiped block, unclosed":       {wiped(Unclose(eight()), 2), "rruuuu", "entries 2 to 5 follow a lost block"},
		"two wiped blocks":              {wiped(wiped(eight(), 1), 3), "uuss", "entries 0 to 1 follow a lost block"},
		"two headers, unclosed":         {flipped(flipped(Unclose(eight()), blockAt(2)), blockAt(3)), "rrrrrrrr", "0 to 7"},
		"a false link, unclosed":        {withDistance(Unclose(eight()), 2, 95), "rrrrrrrr", "the distance back is 95"},
		"two entries, unclosed":         {flipped(flipped(Unclose(eight()), entryAt(2)), entryAt(3)), "rrddrrrr", "checksum of entry 3"},
		"a false last link, and a tail": {append(withDistance(Unclose(eight()), 4, 95), 1), "rrrrrrrr", "the distance back is 95"},
		"an entry of the only block":    {append(flipped(Unclose(withoutEmptyBlock())[:4096+200+blockSize], 4096+200+32), 1), "dr", "checksum of entry 0"},
		"half of the last block":        {flipped(flipped(eight(), blockAt(4)), entryAt(6)), "rrrrrr", "no block ends there"},
		"bytes after the end":           {append(eight(), 1, 2), "ssssssss", "goes on for 2 bytes"},
		"no size, no empty block":       {withHeaderField(withoutEmptyBlock(), 56, LE(0, 4)), "ssssssss", "blocks are 96 bytes long"},
	} {
		var states string
		for _, e := range entriesOf(c.data) {
			states += string(e.State[0])
		}
		if said := messages(open(c.data).Findings()); states != c.states || !strings.Contains(said, c.words) {
			t.Errorf("%s: got %q and %s", name, states, said)
		}
		count := func(letter string) int64 { return int64(strings.Count(c.states, letter)) }
		if s := open(c.data).Summary; s.DamagedEntries != count("d") || s.RecoveredEntries != count("r")+count("u") {
			t.Errorf("%s: got %+v", name, s)
		}
	}
}

func TestAClosedLogMayHaveNoBlock(t *testing.T) {
	data := withHeaderField(withHeaderField(Log(Header(1, 0))[:4096], 32, LE(4096, 8)), 44, LE(4096, 8))
	WantRules(t, verified(data))
	WantRules(t, verified(withHeaderField(data, 96, LE(1, 8))), "hrl.end-of-log", "hrl.entry-total")
}

func TestASoundHeaderIsBelievedAboutTheSizeOfABlock(t *testing.T) {
	if rules := Rules(verified(withHeaderField(eight(), 56, LE(128, 4)))); slices.Contains(rules, "hrl.metadata-size") || rules == nil {
		t.Errorf("got %v", rules)
	}
}

func TestACutHeaderHasNoTimesPastItsEnd(t *testing.T) {
	if h := open(eight()[:95]).Header; !h.Timestamp.Equal(Monday) || !h.LastModifiedTimestamp.IsZero() {
		t.Errorf("got %+v", h)
	}
}

func TestADamagedEntryCountsForNothing(t *testing.T) {
	l := open(flipped(eight(), entryAt(2)+19)) // its time is half a year off
	WantRules(t, l.Findings(), "hrl.entry-checksum")
	s, stats := l.Summary, Must(l.Stats())
	if s.BytesWritten != 700 || !s.LastWrite.Equal(Monday.Add(7*time.Second)) || stats.Writes != 7 || stats.BytesWritten != 700 {
		t.Errorf("got %+v and %+v", s, stats)
	}
}

func TestOnlyWhatWasWrittenTwiceIsRanked(t *testing.T) {
	stats := Must(open(Log(Header(1, 0), WriteAt(0, 0, Fill(1, 512)), WriteAt(500, 0, Fill(1, 513)))).Stats())
	sizes := []hrl.SizeClass{{UpTo: 512, Writes: 1, BytesWritten: 512}, {UpTo: 1024, Writes: 1, BytesWritten: 513}}
	if !slices.Equal(stats.MostRewritten, []hrl.Region{{ByteOffset: 500, Length: 12, Writes: 2}}) ||
		!slices.Equal(stats.WriteSizes, sizes) {
		t.Errorf("got %+v", stats)
	}
}

func TestBadDataIsReportedOnceAndInOrderHoweverManyEntriesThereAre(t *testing.T) {
	data := Log(Header(1, 0), slices.Repeat(numbered(1), 10_000)...)
	entries := entriesOf(data)
	var want, got []int64
	for _, i := range []int{0, 1023, 1024, 9999} {
		data[entries[i].DataOffset+99]++
		want = append(want, entries[i].DataOffset)
	}
	l := open(data)
	Must(0, l.Verify())
	Must(0, l.Verify())
	for _, f := range l.Findings() {
		got = append(got, f.Offset)
	}
	if WantRules(t, l.Findings(), "hrl.data-checksum"); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAReplayThatAllowsDamageStopsBeforeIt(t *testing.T) {
	other := Header(5, blockSize)
	other.DataWriteGUID = new(LogID(9))
	old := Header(1, blockSize)
	old.LogFormatVersion = 0x10000 // which has no data-write GUID to tell the disk by
	unrelated, twin := Header(5, blockSize), Header(3, blockSize)
	unrelated.PreviousUniqueID, twin.PreviousUniqueID = LogID(0), LogID(1)
	for name, c := range map[string]struct {
		logs          [][]byte
		entries       int64
		reason, words string
	}{
		"a damaged block":       {[][]byte{flipped(eight(), blockAt(2)+20)}, 2, "its block is damaged", ""},
		"damaged data twice":    {[][]byte{flipped(flipped(eight(), blockAt(1)-200), blockAt(2)-1)}, 0, "its data is damaged", ""},
		"a cut block":           {[][]byte{eight()[:entryAt(3)+31]}, 3, "its block is incomplete", ""},
		"a false total":         {[][]byte{withHeaderField(eight(), 96, LE(9, 8))}, 8, "the rest of the log is missing", ""},
		"another disk's log":    {[][]byte{eight(), Log(other, numbered(1)...)}, 8, "it starts another chain", ""},
		"a new chain":           {[][]byte{eight(), Log(unrelated, numbered(1)...)}, 8, "a log before this one is missing", "follows no log"},
		"a gap after version 1": {[][]byte{Log(old, numbered(8)...), Log(other)}, 8, "a log before this one is missing", "which is missing"},
		"two first logs":        {[][]byte{Log(Header(2, 0), numbered(1)...), Log(twin)}, 0, "another log claims", "and so does 0"},
	} {
		replay := Must(hrl.PlanReplay(named(c.logs...), hrl.ReplayOptions{DiskSize: hrl.AnySize, AllowDamaged: true}))
		var listed int64
		for range replay.Writes() {
			listed++
		}
		if said := messages(replay.Findings); replay.Entries != c.entries || listed != c.entries ||
			!strings.Contains(said, "the replay stopped") || !strings.HasPrefix(replay.Stopped.Reason, c.reason) ||
			!strings.Contains(said, c.words) {
			t.Errorf("%s: got %d entries, %d listed, and %s", name, replay.Entries, listed, said)
		}
	}
}

func TestAWriteMayEndWithTheDisk(t *testing.T) {
	for _, size := range []int64{107, 64 << 40} {
		log := Log(Header(1, 0), WriteAt(uint64(size-1), 0, []byte{1}))
		if replay := Must(hrl.PlanReplay(named(log), hrl.ReplayOptions{DiskSize: size})); replay.Refused || replay.DiskEnd != size {
			t.Errorf("got %+v", replay)
		}
	}
}

func TestListingsCanBeLeftEarly(t *testing.T) {
	l := open(eight())
	for b := range l.Blocks() {
		if b.Offset != 4096 {
			t.Errorf("got %+v", b)
		}
		break
	}
	for _, e := range Must(hrl.PlanReplay([]*hrl.Log{l}, hrl.ReplayOptions{DiskSize: hrl.AnySize})).Writes() {
		if e.Index != 0 {
			t.Errorf("got %+v", e)
		}
		break
	}
}

func TestTheBlocksOfAGuestsLogDoNotResumeALostWalk(t *testing.T) {
	guest := Log(Header(9, blockSize), slices.Repeat([]Write{WriteAt(900, 0, Fill('z', 64))}, 6)...)
	for name, data := range map[string][]byte{"whole": guest, "with no header": guest[4096:]} {
		if got := usable(t, afterALostBlock(Join(data, []byte{1}))); !slices.Equal(got, []uint64{2, 3, 4, 5}) {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestALostBlockSizeIsSoughtAmongAThousandHeaders(t *testing.T) {
	header := eight()[4096:][:32]
	for name, c := range map[string]struct {
		data    []byte
		isFound bool
	}{
		"998 in the data":        {bytes.Repeat(header, 998), true},
		"999 in the data":        {bytes.Repeat(header, 999), false},
		"999 with bad checksums": {bytes.Repeat(flipped(header, 0), 999), true},
	} {
		data := withHeaderField(Log(Header(1, blockSize), WriteAt(0, 0, c.data)), 56, LE(0, 4))
		if said := messages(open(data).Findings()); strings.Contains(said, "blocks are 96 bytes long") != c.isFound {
			t.Errorf("%s: got %s", name, said)
		}
	}
}

func TestTheDataOfEntriesOnBothSidesOfAnEmptyDamagedOneIsFound(t *testing.T) {
	writes := numbered(3)
	writes[1].Data = nil
	for _, kept := range [][]Write{writes[:2], writes[1:]} {
		data := Log(Header(1, blockSize), kept...)
		empty := slices.IndexFunc(kept, func(w Write) bool { return w.Data == nil })
		if got := usable(t, flipped(data, len(data)-blockSize+32+32*empty+12)); len(got) != 1 {
			t.Errorf("entry %d is damaged: got %v", empty, got)
		}
	}
}

func TestABlockIsFoundAstrideTwoReadsOfTheSearch(t *testing.T) {
	const firstRead = 16 << 10
	for length := firstRead - blockSize - 33; length <= firstRead-blockSize+1; length++ {
		data := Unclose(Log(Header(1, blockSize), WriteAt(0, 0, Fill(1, length))))
		if got := usable(t, append(data, 1)); len(got) != 1 {
			t.Errorf("after %d bytes: got %v", length, got)
		}
	}
}

func TestBlocksAfterALostOneAreAnotherLogsIfTheyAreADayOlder(t *testing.T) {
	for back, want := range map[time.Duration]int{24 * time.Hour: 4, 24*time.Hour + time.Second: 2} {
		writes := numbered(6)
		writes[1].After, writes[4].After = 0, -back
		if got := usable(t, wiped(Unclose(Log(Header(1, blockSize), writes...)), 2)); len(got) != want {
			t.Errorf("%s older: got %v", back, got)
		}
	}
}

func TestSixteenDamagedHeadersInARowAreBridged(t *testing.T) {
	for damaged, want := range map[int]hrl.State{16: hrl.Recovered, 17: hrl.Uncertain} {
		data := Unclose(Log(Header(1, blockSize), numbered(2*damaged+2)...))
		for i := range damaged {
			data[blockAt(1+i)] ^= 1
		}
		if entries := entriesOf(data); entries[len(entries)-1].State != want {
			t.Errorf("%d headers: got %+v", damaged, entries[len(entries)-1])
		}
	}
}

func TestABlockThatOverlapsOneInTheChainIsGuestData(t *testing.T) {
	// The log's only block follows 64 bytes of data, which look like the start of an empty first block.
	fake := eight()[blockAt(0):][:64]
	data := Log(Header(1, blockSize), WriteAt(0, 0, fake))
	data = Join(data[:4096], data[4096+blockSize:])
	data = withHeaderField(data, 44, LE(uint64(len(data)), 8))
	data = flipped(data, 4096+64+32) // so that the entry does not lead to the start
	if blocks := slices.Collect(open(data).Blocks()); len(blocks) != 1 || blocks[0].Offset != 4096+64 {
		t.Errorf("got %+v", blocks)
	}
}
