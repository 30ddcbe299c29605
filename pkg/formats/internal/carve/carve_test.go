package carve

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// Each toy is a magic number and then its length, which is 0 if it is not whole and -1 if the match is false.
const box, bag, old, late, toySize = "a solid box", "a clear bag", "an old form", "a late mark", wire.MinMagic + 4

var errDisk = errors.New("the disk has failed")

func toy(magic string, length int32) string {
	return string(binary.LittleEndian.AppendUint32([]byte(magic), uint32(length)))
}

func measureToy(r io.ReaderAt, start, _ int64) (int64, error) {
	var length [4]byte
	err := wire.ReadFullAt(r, length[:], start+wire.MinMagic)
	return int64(int32(binary.LittleEndian.Uint32(length[:]))), err
}

var toys = wire.Format{
	Name: "toy",
	Signatures: []wire.Signature{
		{Kind: "box", Magic: box, Measure: measureToy},
		{Kind: "bag", Magic: bag, Measure: measureToy, Transparent: true},
		{Kind: "late", Prefix: "go", Magic: late, MagicOffset: toySize, Measure: measureToy},
	},
	Variants: []wire.Signature{
		{Kind: "old", Magic: old, Explain: func(_ io.ReaderAt, start int64) *wire.Finding { return &wire.Finding{Offset: start} }},
		{Kind: "mute", Magic: "no such one", Explain: func(io.ReaderAt, int64) *wire.Finding { return nil }},
	},
}

// carved lists the hits, what is rejected, and any error.
func carved(c Carver, r io.ReaderAt, start int64) string {
	var all []string
	c.Rejected = func(h Hit) { all = append(all, fmt.Sprint("no ", h.Kind, "@", h.Offset)) }
	if c.Formats == nil {
		c.Formats = []wire.Format{toys}
	}
	for h, err := range c.Hits(r, start) {
		if err != nil {
			all = append(all, fmt.Sprint("failed: ", errors.Is(err, errDisk)))
		} else {
			all = append(all, fmt.Sprint(h.Kind, "@", h.Offset, "+", h.Length))
		}
	}
	return strings.Join(all, ", ")
}

func TestWhatIsListedOfEachSignature(t *testing.T) {
	for data, want := range map[string]string{
		"":                                       "",
		toy(box, 15) + toy(box, 15):              "box@0+15, box@15+15",
		toy(box, 30) + toy(box, 15):              "box@0+30",
		toy(box, 29) + toy(box, 15):              "box@0+29, box@15+15",
		toy(bag, 30) + toy(box, 15):              "bag@0+30, box@15+15",
		toy(box, 15) + toy(box, 0):               "box@0+15, no box@15",
		toy(box, 16) + toy(box, 0):               "box@0+16",
		toy(box, -1) + toy("a solid boy", 15):    "",
		old + "no such one":                      "no old@0",
		toy("go         ", 26) + late:            "late@0+26",
		toy("no         ", 26) + late:            "",
		"go" + late:                              "",
		toy(box, 15) + toy(bag, 15) + box + "  ": "box@0+15, bag@15+15, failed: false",
	} {
		if got := carved(Carver{}, strings.NewReader(data), 0); got != want {
			t.Errorf("%q: got %q, want %q", data, got, want)
		}
	}
	var unread []int64
	c := Carver{Unread: func(f wire.Finding) { unread = append(unread, f.Offset) }}
	if got := carved(c, strings.NewReader(old+old+old), 1); got != "" || !slices.Equal(unread, []int64{11, 22}) {
		t.Errorf("got %q, and unread forms at %v", got, unread)
	}
}

func TestAStructureIsFoundOnceAtEveryAlignment(t *testing.T) {
	noise := make([]byte, chunkSize+300)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	for _, filler := range [][]byte{noise, make([]byte, len(noise))} {
		for at := chunkSize - 80; at < chunkSize+80; at++ {
			data := bytes.Clone(filler)
			copy(data[at:], toy("go         ", 26)+late)
			var passed []int64
			got := carved(Carver{Passed: func(offset int64) { passed = append(passed, offset) }}, bytes.NewReader(data), 0)
			if got != fmt.Sprint("late@", at, "+26") || !slices.Equal(passed, []int64{chunkSize, int64(len(data))}) {
				t.Fatalf("at %d: got %q, and passed %v", at, got, passed)
			}
		}
	}
}

// A readerFunc is a reader with no holes.
type readerFunc func(p []byte, offset int64) (int, error)

func (f readerFunc) ReadAt(p []byte, offset int64) (int, error) { return f(p, offset) }

func failingAfter(data string) readerFunc {
	return func(p []byte, offset int64) (int, error) {
		if n, err := strings.NewReader(data).ReadAt(p, offset); err != nil {
			return n, errDisk
		}
		return len(p), nil
	}
}

func TestAFailedReadEndsTheHitsWithItsError(t *testing.T) {
	for _, data := range []string{toy(box, 15), toy(box, 15) + box, toy(box, 15) + strings.Repeat(" ", 2*chunkSize)} {
		if got := carved(Carver{}, failingAfter(data), 0); got != "box@0+15, failed: true" {
			t.Errorf("after %d bytes: got %q", len(data), got)
		}
	}
}

func TestCarvingEndsWhenItsCallerHasHadEnough(t *testing.T) {
	hits, two := 0, strings.NewReader(toy(box, 15)+toy(box, 15))
	Carver{Formats: []wire.Format{toys}}.Hits(two, 0)(func(Hit, error) bool { hits++; return false })
	if hits != 1 {
		t.Errorf("got %d hits", hits)
	}
}

// afterHole is a hole of 1 TiB, and then data.
type afterHole struct {
	data  string
	reads atomic.Int64
}

const hole = 1 << 40

func (h *afterHole) NextData(offset int64) int64 { return max(offset, hole) }

func (h *afterHole) ReadAt(p []byte, offset int64) (int, error) {
	if h.reads.Add(1) > 100 {
		return 0, errDisk
	}
	zeros := int(min(max(hole-offset, 0), int64(len(p))))
	clear(p[:zeros])
	n, err := strings.NewReader(h.data).ReadAt(p[zeros:], max(offset-hole, 0))
	return zeros + n, err
}

func TestAHoleIsSkippedButForTheZerosThatAStructureOpensWith(t *testing.T) {
	format := wire.Format{Signatures: []wire.Signature{{Kind: "box", Magic: "\x00\x00" + box[2:], Measure: measureToy}}}
	got := carved(Carver{Formats: []wire.Format{format}}, &afterHole{data: toy(box, 15)[2:]}, 0)
	if got != fmt.Sprint("box@", hole-2, "+15") {
		t.Errorf("got %q", got)
	}
}

func TestAfterAGibibyteOfFalseSignaturesOnlySmallStructuresAreMeasured(t *testing.T) {
	const farAway = 1 << 40
	data, buffer := toy(bag, 1<<10)+toy(bag, 1)+toy(bag, 1)+toy(box, 15), make([]byte, 1<<20)
	r := readerFunc(func(p []byte, offset int64) (int, error) {
		if offset == farAway {
			return len(p), nil
		}
		return strings.NewReader(data).ReadAt(p, offset)
	})
	// A bag reads as many MiB as it says, and is then not whole.
	greedy := wire.Signature{Kind: "bag", Magic: bag, Measure: func(r io.ReaderAt, start, limit int64) (int64, error) {
		mebibytes, err := measureToy(r, start, limit)
		for ; mebibytes > 0 && err == nil; mebibytes-- {
			_, err = r.ReadAt(buffer, farAway)
		}
		return 0, err
	}}
	var unread []string
	c := Carver{Formats: []wire.Format{{Signatures: []wire.Signature{greedy, toys.Signatures[0]}}}}
	c.Unread = func(f wire.Finding) { unread = append(unread, fmt.Sprint(f.Rule, "@", f.Offset)) }
	if got := carved(c, r, 0); got != "no bag@0, no bag@15, box@45+15" || !slices.Equal(unread, []string{"carve.not-measured@30"}) {
		t.Errorf("got %q, and unread %q", got, unread)
	}
}

func TestOnlyTheStructureAtAnOffsetIsMeasured(t *testing.T) {
	for data, want := range map[string]int64{" " + toy(box, 15): 15, "  " + toy(box, 15): 0, " " + toy(box, -1): 0, " " + old: 0} {
		if got, err := Measure(toys, strings.NewReader(data), 1, 99); got != want || err != nil {
			t.Errorf("%q: got %d, %v", data, got, err)
		}
	}
	if _, err := Measure(toys, failingAfter("a"), 0, 99); !errors.Is(err, errDisk) {
		t.Errorf("a failed read: got %v", err)
	}
	if _, err := Measure(toys, strings.NewReader(box), 0, 99); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("a failed measure: got %v", err)
	}
}

func TestAWorkerReadsNoFurtherThanTheEnd(t *testing.T) {
	offsets, results := make(chan int64, 2), make(chan siftedChunk, 2)
	offsets <- 0
	offsets <- chunkSize
	close(offsets)
	if newSieve(nil).work(strings.NewReader("short"), offsets, results); len(results) != 1 {
		t.Errorf("got %d chunks", len(results))
	}
}

func TestAFailedReadWhileExplainingIsAnError(t *testing.T) {
	explain := func(r io.ReaderAt, start int64) *wire.Finding {
		_, _ = r.ReadAt(make([]byte, 1), start)
		return nil
	}
	r := readerFunc(func(p []byte, offset int64) (int, error) {
		if len(p) == 1 {
			return 0, errDisk
		}
		return strings.NewReader(toy(old, 0)).ReadAt(p, offset)
	})
	for _, s := range []wire.Signature{{Magic: old, Explain: explain}, {Magic: old, Explain: explain, Measure: measureToy}} {
		if got := carved(Carver{Formats: []wire.Format{{Signatures: []wire.Signature{s}}}}, r, 0); got != "failed: true" {
			t.Errorf("got %q", got)
		}
	}
}
