package fsvca_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync/atomic"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/decoder"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// store returns a SQL Server Compact 4.0 file with a blob every 1,024 bytes from offset 512.
func store(size int, blobs ...[]byte) []byte {
	data := Fill(0xee, size)
	copy(data[16:], LE(0x003d0900, 4))
	for i, blob := range blobs {
		copy(data[512+1024*i:], blob)
	}
	return data
}

type noProgress struct{}

func (noProgress) Start(string, int64) {}
func (noProgress) Add(int64)           {}
func (noProgress) Reach(int64)         {}

// readParts returns the source and the rules of each part, but of no more than most.
func readParts(r io.ReaderAt, size int, validate bool, most int) (string, error) {
	var parts []string
	read := fsvca.Decoder().NewReader(decoder.Options{MaxSize: 1 << 20, Validate: validate, Progress: noProgress{}})
	err := read(input.New("f", r, int64(size)), func(part container.Part) bool {
		words := append([]string{part.Source}, Rules(part.Findings)...)
		if part.Fate == container.Lost {
			words[0] = "lost"
		}
		parts = append(parts, strings.ReplaceAll(strings.Join(words, " "), "fsvca.", ""))
		return len(parts) < most
	})
	return strings.Join(parts, "; "), err
}

func TestWhatIsLeftOutOfAFileIsSaid(t *testing.T) {
	k, batch := Sample("server.fsvca"), Sample("changes.fsvca")
	contradicting := Must(fsvca.Decode(batch, 0)).Changes
	contradicting.Changes[0].ChangeVersion.Tick = 99
	manyReplicas := Join(k[:23], unhex("00000100"))
	for i := range 100 {
		manyReplicas = Join(manyReplicas, Fill(byte(i), 16))
	}
	for name, c := range map[string]struct {
		data     []byte
		validate bool
		want     string
		err      error
	}{
		"a blob":                    {k, true, "f", nil},
		"a blob of another version": {patched(k, 3, "04"), false, "", wire.ErrFormat},
		"cut at 1,024 bytes":        {manyReplicas[:1024], false, "f cut-at-limit truncated", nil},
		"cut at 1,023 bytes":        {manyReplicas[:1023], false, "f truncated", nil},
		"whole within 1,024 bytes":  {Join(k, make([]byte, 1024-len(k))), false, "f trailing-bytes", nil},
		"a contradiction":           {contradicting.Encode(), false, "f", nil},
		"validating that":           {contradicting.Encode(), true, "f uncovered-version", nil},
		"a store":                   {store(4096, k, batch), true, "f@512; f@1536", nil},
		"a remnant":                 {store(4096, k[:100], k), false, "f@1536; lost store-remnant", nil},
		"a damaged copy":            {store(4096, patched(k, 99, "02"), k), false, "f@1536; lost store-remnant", nil},
		"version 4":                 {store(4096, patched(k, 3, "04"), k), false, "f@1536; lost not-read", nil},
		"no key map":                {store(4096, Join(k[:16], k[59:]), k), false, "f@1536; lost not-read", nil},
		"a cut store":               {store(4096+512, k), false, "f@512; lost store-cut", nil},
		"validating a cut store":    {store(4095, k, k), true, "f@512 store-cut; f@1536 store-cut", nil},
		"whole sectors":             {store(1024, k), false, "f@512", nil},
		"an empty store":            {store(4096), false, "", wire.ErrFormat},
		"an empty store, cut":       {store(1023), true, "lost store-cut", wire.ErrFormat},
		"a blob that is too large":  {Join(k, make([]byte, 1<<20)), false, "", wire.ErrLimit},
	} {
		if got, err := readParts(bytes.NewReader(c.data), len(c.data), c.validate, 9); got != c.want || !errors.Is(err, c.err) {
			t.Errorf("%s: got %q, %v; want %q, %v", name, got, err, c.want, c.err)
		}
	}
	if got, err := readParts(bytes.NewReader(store(4096, k, k)), 4096, false, 1); got != "f@512" || err != nil {
		t.Errorf("asked for one part: got %q, %v", got, err)
	}
}

// A failingReader fails once it has been read so many times.
type failingReader struct {
	data  []byte
	calls atomic.Int64
	after int64
}

func (r *failingReader) ReadAt(p []byte, offset int64) (int, error) {
	if r.calls.Add(1) > r.after {
		return 0, ErrDisk
	}
	return bytes.NewReader(r.data).ReadAt(p, offset)
}

func TestAFailedReadIsNeitherDamageNorAnEnd(t *testing.T) {
	k := Sample("server.fsvca")
	for _, data := range [][]byte{Join(k, make([]byte, input.HeadSize)), store(2*input.HeadSize, k)} {
		for after := int64(0); ; after++ {
			r := &failingReader{data: data, after: after}
			got, err := readParts(r, len(data), false, 9)
			if r.calls.Load() <= after {
				break
			}
			if !errors.Is(err, ErrDisk) || got != "" && got != "f@512" {
				t.Errorf("after %d reads: got %q, %v", after, got, err)
			}
		}
	}
}

func TestAFailedReadOfTheHeadIsAnError(t *testing.T) {
	data := store(4096, Sample("server.fsvca"))
	if got, err := readParts(Flaky{ReaderAt: bytes.NewReader(data), Left: new(0)}, len(data), false, 9); !errors.Is(err, ErrDisk) {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestTheProbeIsSureOnlyOfEnoughBytes(t *testing.T) {
	k := Sample("server.fsvca")
	for _, c := range []struct {
		head []byte
		want decoder.Answer
	}{
		{k[:20], decoder.Answer{Rank: decoder.Sure, What: "binary sync knowledge"}},
		{Sample("changes.fsvca"), decoder.Answer{Rank: decoder.Sure, What: "a sync change batch"}},
		{store(20), decoder.Answer{Rank: decoder.Sure, What: "a SQL Server Compact store"}},
		{k[:19], decoder.Answer{Rank: decoder.Sure}},
		{k[:12], decoder.Answer{Rank: decoder.Sure}},
		{patched(k, 3, "03")[:12], decoder.Answer{Rank: decoder.Sure}},
		{k[:11], decoder.Answer{Rank: decoder.Faint}},
		{Fill(0xee, 99), decoder.Answer{}},
	} {
		if got := fsvca.Decoder().Probe(input.Classify(c.head, true)); fmt.Sprint(got) != fmt.Sprint(c.want) {
			t.Errorf("%.20x: got %+v, want %+v", c.head, got, c.want)
		}
	}
	if fsvca.IsStore(store(20)[:19:19]) {
		t.Error("19 bytes are a store")
	}
}

func TestABlobLongerThanOneReadIsMeasuredWhole(t *testing.T) {
	batch := Must(fsvca.Decode(Sample("changes.fsvca"), 0)).Changes
	for range 5 {
		batch.Changes = append(batch.Changes, batch.Changes...)
	}
	data, measure := batch.Encode(), fsvca.Format().Signatures[1].Measure
	for size, want := range map[int]int{len(data) + 9: len(data), len(data) - 1: 0} {
		if got := Must(measure(bytes.NewReader(Join(data, Fill(1, 9))[:size]), 0, 1<<20)); got != int64(want) {
			t.Errorf("in %d bytes: got %d, want %d", size, got, want)
		}
	}
}
