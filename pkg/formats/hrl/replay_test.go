package hrl_test

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/wire"
)

func named(logs ...[]byte) (opened []*hrl.Log) {
	for i, data := range logs {
		opened = append(opened, Must(hrl.Open(bytes.NewReader(data), int64(len(data)), hrl.Options{Name: strconv.Itoa(i)})))
	}
	return opened
}

func randomWrites(random *rand.Rand, n int) (writes []Write) {
	for i := range n {
		writes = append(writes, WriteAt(random.Uint64N(3000), time.Duration(i/2)*time.Second, Fill(byte(1+random.IntN(255)), random.IntN(400))))
	}
	return writes
}

func TestCreateThenApplyGivesTheNewImage(t *testing.T) {
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 0))
		before := Fill(7, random.IntN(700_000))
		after := bytes.Clone(before)
		for range min(random.IntN(30), len(after)) {
			copy(after[random.IntN(len(after)):], Fill(byte(random.IntN(3)), random.IntN(1<<random.IntN(19))+1))
		}
		var file Disk
		w := Must(hrl.NewWriter(&file, Header(1, 64+random.Uint32N(300))))
		Must(0, errors.Join(w.WriteDifference(bytes.NewReader(before), bytes.NewReader(after), int64(len(after)), Monday), w.Close()))
		image := Disk(before)
		replay := Must(hrl.PlanReplay(named(file), hrl.ReplayOptions{DiskSize: int64(len(image)), Strict: true}))
		if err := replay.Apply(&image); err != nil || !bytes.Equal(image, after) {
			t.Fatalf("seed %d: %v, %+v", seed, err, replay.Findings)
		}
	}
}

func TestUntilEqualsANaiveReplayWhateverTheOrderOfTheLogs(t *testing.T) {
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 0))
		writes, until := randomWrites(random, 30), time.Duration(random.IntN(16))*time.Second
		logs := [][]byte{Log(Header(1, 128), writes[:10]...), Log(Header(2, 64), writes[10:20]...), Log(Header(3, 0), writes[20:]...)}
		random.Shuffle(3, func(i, j int) { logs[i], logs[j] = logs[j], logs[i] })
		got, want := make(Disk, 4000), make([]byte, 4000)
		for _, w := range writes {
			if w.After <= until {
				copy(want[w.Offset:], w.Data)
			}
		}
		if Must(0, Must(hrl.PlanReplay(named(logs...), hrl.ReplayOptions{DiskSize: 4000, Until: Monday.Add(until)})).Apply(&got)); !bytes.Equal(got, want) {
			t.Fatalf("seed %d: the images differ", seed)
		}
	}
}

func TestStatsEqualANaiveCount(t *testing.T) {
	for seed := range uint64(100) {
		writes := randomWrites(rand.New(rand.NewPCG(seed, 0)), int(seed%25))
		counts := make([]int64, 4000)
		for _, w := range writes {
			for i := range w.Data {
				counts[int(w.Offset)+i]++
			}
		}
		var want []hrl.Extent
		var total int64
		for i, n := range counts {
			if n > 0 && (i == 0 || counts[i-1] == 0) {
				want = append(want, hrl.Extent{ByteOffset: uint64(i)})
			}
			if total += n; n > 0 {
				e := &want[len(want)-1]
				e.Length, e.BytesWritten, e.MostWrites = e.Length+1, e.BytesWritten+n, max(e.MostWrites, n)
			}
		}
		s := Must(open(Log(Header(1, 0), writes...)).Stats())
		var overDisk, overTime int64
		for _, b := range slices.Backward(s.OverDisk) {
			var fromHere int64
			for _, n := range counts[b.ByteOffset:] {
				fromHere += n
			}
			if overDisk += b.BytesWritten; overDisk != fromHere {
				t.Fatalf("seed %d: %d bytes were written from %+v on", seed, fromHere, b)
			}
		}
		for _, b := range s.OverTime {
			overTime += b.BytesWritten
		}
		if !slices.Equal(s.Extents, want) || s.BytesWritten != total || overDisk != total || overTime != total {
			t.Fatalf("seed %d: got %+v, want %+v", seed, s, want)
		}
	}
}

func TestChainsAndWhereAReplayStops(t *testing.T) {
	nth := func(n byte, change ...func(*hrl.Header)) []byte {
		header := Header(n, blockSize)
		for _, c := range change {
			c(&header)
		}
		return Log(header, numbered(8)...)
	}
	follows := func(n byte) func(*hrl.Header) { return func(h *hrl.Header) { h.PreviousUniqueID = LogID(n) } }
	flip := func(data []byte, at int) []byte { data[at] ^= 1; return data }
	for name, c := range map[string]struct {
		logs    [][]byte
		order   string
		rule    string
		applied int64
	}{
		"clocks against IDs": {[][]byte{nth(2, func(h *hrl.Header) { h.Timestamp = Monday.AddDate(-1, 0, 0) }), nth(1)}, "1 first, 0 follows", "", 16},
		"gap":                {[][]byte{nth(3), nth(1)}, "1 first, 0 gap", "hrl.chain-gap", 8},
		"fork":               {[][]byte{nth(1), nth(2), nth(3, follows(1))}, "0 first, 1 follows, 2 fork", "hrl.chain-fork", 8},
		"fork at the start":  {[][]byte{nth(2), nth(3, follows(1))}, "0 first, 1 fork", "hrl.chain-fork", 0},
		"duplicate":          {[][]byte{nth(1), nth(2), nth(2)}, "0 first, 1 follows, 2 duplicate", "hrl.chain-duplicate", 8},
		"cycle":              {[][]byte{nth(1, follows(2)), nth(2)}, "0 cycle, 1 follows", "hrl.chain-cycle", 0},
		"other disk":         {[][]byte{nth(1), nth(2, func(h *hrl.Header) { h.DataWriteGUID = new(LogID(9)) })}, "0 first, 1 follows", "hrl.data-write-guid", 16},
		"damaged data":       {[][]byte{flip(nth(1), blockAt(2)-1), nth(2)}, "0 first, 1 follows", "hrl.data-checksum", 3},
		"damaged entry":      {[][]byte{nth(1), flip(nth(2), entryAt(5))}, "0 first, 1 follows", "hrl.entry-checksum", 13},
		"unclosed":           {[][]byte{Unclose(nth(1)), nth(2)}, "0 first, 1 follows", "hrl.unclosed", 8},
	} {
		links, _ := hrl.Chain(named(c.logs...))
		var order []string
		for _, link := range links {
			order = append(order, link.Log.Name()+" "+string(link.Relation))
		}
		careful := Must(hrl.PlanReplay(named(c.logs...), hrl.ReplayOptions{DiskSize: hrl.AnySize}))
		bold := Must(hrl.PlanReplay(named(c.logs...), hrl.ReplayOptions{DiskSize: hrl.AnySize, AllowDamaged: true}))
		if whole := c.applied == 16; strings.Join(order, ", ") != c.order || careful.Refused == whole || (bold.Stopped == nil) != whole ||
			bold.Entries != c.applied || c.rule != "" && !slices.Contains(Rules(careful.Findings), c.rule) {
			t.Errorf("%s: got %q, refused %t, %d applied, %v", name, order, careful.Refused, bold.Entries, Rules(careful.Findings))
		}
	}
}

func TestWritesPastTheDiskOrTheLimitAreRefused(t *testing.T) {
	replay := Must(hrl.PlanReplay(named(eight()), hrl.ReplayOptions{DiskSize: 106, AllowDamaged: true}))
	if WantRules(t, replay.Findings, "hrl.past-disk-end"); replay.Apply(new(Disk)) == nil {
		t.Error("a refused replay was applied")
	}
	if _, err := hrl.PlanReplay(named(Log(Header(1, 0), WriteAt(64<<40, 0, []byte{1}))), hrl.ReplayOptions{DiskSize: hrl.AnySize}); !errors.Is(err, wire.ErrLimit) {
		t.Errorf("got %v, want the limit", err)
	}
}

func TestUntilGivesAStateThatTheDiskReallyHad(t *testing.T) {
	a, b, c := WriteAt(0, 0, []byte("A")), WriteAt(1, time.Hour, []byte("B")), WriteAt(2, time.Minute, []byte("C"))
	late := Unclose(Log(Header(2, 0), WriteAt(3, 2*time.Hour, []byte("D"))))
	for name, c := range map[string]struct {
		logs       [][]byte
		disk, want string
		rules      []string
	}{
		"clock put back":    {[][]byte{Log(Header(1, 0), a, b, c)}, "....", "A...", []string{"hrl.time-order", "hrl.until-clock"}},
		"unclosed and late": {[][]byte{Log(Header(1, 0), a), late}, "....", "A...", nil},
		"the latest disk":   {[][]byte{Log(Header(1, 0), a, b)}, ".B..", "AB..", []string{"hrl.base-is-later"}},
	} {
		disk := Disk(c.disk)
		options := hrl.ReplayOptions{DiskSize: 4, Until: Monday.Add(30 * time.Minute), Disk: bytes.NewReader(disk)}
		replay := Must(hrl.PlanReplay(named(c.logs...), options))
		WantRules(t, replay.Findings, c.rules...)
		if err := replay.Apply(&disk); err != nil || string(disk) != c.want {
			t.Errorf("%s: got %q, %v", name, disk, err)
		}
	}
}

func TestUnknownKindsAndOtherDisksAreRefused(t *testing.T) {
	undo := Log(Header(1, 0))
	undo[104] = 1
	Reseal(undo[:4096], 40)
	replay := Must(hrl.PlanReplay(named(undo), hrl.ReplayOptions{AllowDamaged: true}))
	WantRules(t, replay.Findings, "hrl.reserved", "hrl.unknown-kind")
	other := Header(5, 0)
	other.DataWriteGUID = new(LogID(9))
	mixed := Must(hrl.PlanReplay(named(Log(Header(1, 0)), Log(other)), hrl.ReplayOptions{}))
	WantRules(t, mixed.Findings, "hrl.other-chain")
	if !replay.Refused || !mixed.Refused {
		t.Error("a replay was not refused")
	}
}

func TestATailOfZerosIsSaidToBeOne(t *testing.T) {
	for fill, want := range map[byte]bool{0: true, 1: false} {
		findings := named(Join(Unclose(Log(Header(1, 0))), make([]byte, 999), []byte{fill}))[0].Findings()
		if strings.Contains(findings[len(findings)-1].Message, "all zeros") != want {
			t.Errorf("got %+v", findings)
		}
	}
}

func TestALogIsPassedOverOnlyIfItSurelyStartsAfterUntil(t *testing.T) {
	writes := numbered(8)
	for i := range writes {
		writes[i].After += time.Minute
	}
	late := func() []byte { return Log(Header(1, blockSize), writes...) }
	for name, c := range map[string]struct {
		data      []byte
		isRefused bool
	}{
		"sound":                            {late(), false},
		"unclosed":                         {Unclose(late()), false},
		"a later entry is damaged":         {flipped(late(), entryAt(1)), false},
		"its first entry is damaged":       {flipped(late(), entryAt(0)), true},
		"its first writes are lost":        {wiped(late(), 1), true},
		"unclosed, and first writes lost":  {wiped(Unclose(late()), 1), true},
		"its empty first block is damaged": {flipped(late(), blockAt(0)+20), false},
	} {
		replay := Must(hrl.PlanReplay(named(c.data), hrl.ReplayOptions{DiskSize: hrl.AnySize, Until: Monday.Add(time.Second)}))
		if replay.Refused != c.isRefused || replay.Entries != 0 {
			t.Errorf("%s: got %+v", name, replay)
		}
	}
}

func TestOnlyAGapBeforeUntilIsReported(t *testing.T) {
	at := func(n byte, after time.Duration) []byte { return Log(Header(n, 0), WriteAt(0, after, []byte{n})) }
	reopened := Header(5, 0)
	reopened.DataWriteGUID = new(LogID(9))
	for name, c := range map[string]struct {
		logs  [][]byte
		rules []string
	}{
		"before": {[][]byte{at(1, 0), at(3, 0), at(4, time.Hour), at(5, time.Hour)}, []string{"hrl.chain-gap"}},
		"after":  {[][]byte{at(1, 0), at(2, time.Hour), at(4, time.Hour), Log(reopened)}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			options := hrl.ReplayOptions{DiskSize: hrl.AnySize, Until: Monday}
			WantRules(t, Must(hrl.PlanReplay(named(c.logs...), options)).Findings, c.rules...)
		})
	}
}

func TestChartsHaveAboutSixteenRowsOfARoundSize(t *testing.T) {
	const day = 24 * time.Hour
	for span, step := range map[time.Duration]time.Duration{
		15 * time.Second: time.Second, 16 * time.Second: 5 * time.Second, 15 * time.Hour: time.Hour, 15 * day: day, 16 * day: 2 * day,
	} {
		log := Log(Header(1, 0), WriteAt(0, 0, Fill(1, 1)), WriteAt(0, span/2, Fill(1, 2)), WriteAt(0, span, Fill(1, 4)))
		rows := Must(open(log).Stats()).OverTime
		middle := Monday.Add(span/2).Sub(rows[0].Start) / step
		if rows[1].Start.Sub(rows[0].Start) != step || rows[middle].BytesWritten != 2 || rows[len(rows)-1].BytesWritten != 4 {
			t.Errorf("over %s: got %v", span, rows)
		}
	}
	rows := Must(open(Log(Header(1, 0), WriteAt(4096, 0, Fill(1, 16*64)))).Stats()).OverDisk
	if len(rows) != 16 || rows[15] != (hrl.DiskBucket{ByteOffset: 4096 + 15*64, BytesWritten: 64}) {
		t.Errorf("got %v", rows)
	}
}

func TestRegionsAreRankedByTheBytesThatTheirRewritesCost(t *testing.T) {
	// The rewrites cost 50, 40, 30 and 28 bytes.
	want := []hrl.Region{
		{ByteOffset: 300, Length: 10, Writes: 6}, {ByteOffset: 0, Length: 40, Writes: 2},
		{ByteOffset: 200, Length: 5, Writes: 7}, {ByteOffset: 100, Length: 28, Writes: 2},
	}
	var writes []Write
	for _, r := range want {
		writes = append(writes, slices.Repeat([]Write{WriteAt(r.ByteOffset, 0, Fill(1, int(r.Length)))}, int(r.Writes))...)
	}
	if s := Must(open(Log(Header(1, 0), writes...)).Stats()); !slices.Equal(s.MostRewritten, want) || s.RewriteRatio != 231.0/83 {
		t.Errorf("got %v and the ratio %f", s.MostRewritten, s.RewriteRatio)
	}
}

func TestALongWriteThatIsLeftOutIsOnTheDiskOnlyIfAllOfItIs(t *testing.T) {
	data := Join(Fill(1, 100_000), Fill(2, 100_000))
	log := Log(Header(1, 0), WriteAt(0, time.Hour, data))
	for last, rules := range map[byte][]string{2: {"hrl.base-is-later"}, 3: nil} {
		disk := bytes.NewReader(Join(data[:len(data)-1], []byte{last}))
		replay := Must(hrl.PlanReplay(named(log), hrl.ReplayOptions{DiskSize: disk.Size(), Until: Monday, Disk: disk}))
		if WantRules(t, replay.Findings, rules...); replay.SkippedEntries != 1 {
			t.Errorf("got %+v", replay)
		}
	}
}
