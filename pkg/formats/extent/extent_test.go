package extent_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/specctl/specctl/pkg/formats/extent"
)

// runs returns the runs of a bitmap's bytes within bounds that have the given value.
func runs(bitmap []bool, bounds extent.Extent, value bool) (all []extent.Extent) {
	for at := bounds.Start; at < bounds.End; at++ {
		switch n := len(all); {
		case bitmap[at] != value:
		case n > 0 && all[n-1].End == at:
			all[n-1].End++
		default:
			all = append(all, extent.Extent{Start: at, End: at + 1})
		}
	}
	return all
}

func TestASetAgreesWithABitmap(t *testing.T) {
	const size = 200
	random := rand.New(rand.NewPCG(1, 0))
	pick := func(longest int64) extent.Extent { // some are empty, and some end before they start
		start := 1 + random.Int64N(size-longest-1)
		return extent.Extent{Start: start, End: start + random.Int64N(longest+2) - 1}
	}
	for range 500 {
		var set extent.Set
		bitmap, length := make([]bool, size), int64(0)
		for range random.IntN(50) {
			e := pick(6)
			set.Add(e)
			for at := e.Start; at < e.End; at++ {
				if !bitmap[at] {
					length++
				}
				bitmap[at] = true
			}
		}
		if want := runs(bitmap, extent.Extent{End: size}, true); !slices.Equal(set.Extents(), want) || set.Length() != length {
			t.Fatalf("got %v of %d bytes, want %v", set.Extents(), set.Length(), want)
		}
		for range 20 {
			bounds := pick(30)
			within, gaps := slices.Collect(set.Within(bounds)), slices.Collect(set.Gaps(bounds))
			if !slices.Equal(within, runs(bitmap, bounds, true)) || !slices.Equal(gaps, runs(bitmap, bounds, false)) {
				t.Fatalf("%v in %v: got %v, and the gaps %v", set.Extents(), bounds, within, gaps)
			}
			if set.Overlaps(bounds) != (within != nil) {
				t.Fatalf("%v overlaps %v: got %v", set.Extents(), bounds, set.Overlaps(bounds))
			}
			for first := range set.Gaps(bounds) {
				if first != gaps[0] {
					t.Fatalf("the first gap is %v, want %v", first, gaps[0])
				}
				break
			}
		}
	}
}

func TestTheSameBytesAgainTakeNoMoreMemory(t *testing.T) {
	var set extent.Set
	for range 10_000 {
		set.Add(extent.Extent{End: 512})
	}
	if held := cap(set.Extents()); held > 100 {
		t.Errorf("there is room for %d extents", held)
	}
}
