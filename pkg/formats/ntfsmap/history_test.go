package ntfsmap_test

import (
	"math/rand/v2"
	"strconv"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/ntfsmap"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// historyOf returns the states of a disk: as it is, and after each set of writes.
func historyOf(raw []byte, trace *wire.Trace, steps ...patches) (*ntfsmap.History, [][]byte) {
	h, states := ntfsmap.NewHistory(nil, trace), [][]byte{raw}
	Must(0, h.Add(diskOf(raw), nil))
	for _, step := range steps {
		var written extent.Set
		for at, value := range step {
			written.Add(extent.Extent{Start: int64(at), End: int64(at + len(value))})
		}
		raw = step.on(raw)
		states = append(states, raw)
		Must(0, h.Add(diskOf(raw), &written))
	}
	return h, states
}

// clusterOwners returns the file that has each cluster in a state.
func clusterOwners(h *ntfsmap.History, state int) (files [16]ntfsmap.File) {
	for place := range h.Places(state, extent.Extent{End: 16 * cluster}) {
		for at := place.Start; at < place.End; at += cluster {
			files[at/cluster] = place.File
		}
	}
	return files
}

func TestEachStateOfAHistoryEqualsAFreshMap(t *testing.T) {
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 0))
		var steps []patches
		for range 8 {
			slot := random.IntN(4)
			file := NTFSFile{Folder: 5, Name: strconv.Itoa(slot), Cluster: 4 + 3*slot, Count: random.IntN(4), Reuses: random.Uint64N(2)}
			table := NTFSFile{Folder: 5, Name: "$MFT", Cluster: 1, Count: 2 + random.IntN(2)}
			steps = append(steps, []patches{
				{recordAt(8 + slot): NTFSRecord(file)}, {recordAt(8 + slot): NTFSRecord(file)}, {recordAt(8 + slot): NTFSRecord(file)},
				{recordAt(8+slot) + 22: {0}},          // deleted
				{recordAt(0): NTFSRecord(table)},      // the table grows or shrinks
				{3: {"NNX"[random.IntN(3)]}, 72: {1}}, // formatted again, or no longer NTFS
			}[random.IntN(6)])
		}
		h, states := historyOf(emptyVolume(), nil, steps...)
		for state, raw := range states {
			fresh, _ := historyOf(raw, nil)
			if got, want := clusterOwners(h, state), clusterOwners(fresh, 0); got != want {
				t.Fatalf("seed %d, state %d: got %x, want %x", seed, state, got, want)
			}
		}
	}
}

func TestSharedClustersAreReportedOnlyInTheFirstAndLastState(t *testing.T) {
	file := func(number int, count, first byte) patches {
		return patches{recordAt(number): record(0, named(strconv.Itoa(number)), data(0x11, count, first))}
	}
	deleted := patches{recordAt(8) + 22: {0}}
	for name, c := range map[string]struct {
		steps  []patches
		shared int
	}{
		"neighbours":  {[]patches{file(9, 1, 7)}, 0},
		"in the last": {[]patches{file(9, 1, 6)}, 1},
		"in between":  {[]patches{file(9, 1, 6), deleted}, 0},
	} {
		var trace wire.Trace
		h, _ := historyOf(file(8, 2, 5).on(emptyVolume()), &trace, c.steps...)
		owners(h, h.Last()) // a second question must not report again
		if got := clusterOwners(h, 0); got[6] != 8|firstUse || len(trace.Findings()) != c.shared {
			t.Errorf("%s: got %x and %v", name, got, trace.Findings())
		}
	}
	got, findings := mapped(file(9, 1, 5).on(file(8, 2, 5).on(emptyVolume())))
	if WantRules(t, findings, "ntfs.shared-clusters"); got != "5-6 8" {
		t.Errorf("got %q", got)
	}
}

func TestTheNextOwnerIsTheFirstToGetTheBytesAfterAState(t *testing.T) {
	file := func(reuses uint64) patches {
		return patches{recordAt(8): NTFSRecord(NTFSFile{Folder: 5, Name: "f", Cluster: 5, Count: 1, Reuses: reuses})}
	}
	h, _ := historyOf(emptyVolume(), nil, nil, file(0), file(0), file(1))
	for state, want := range []int{2, 2, 4, 4, -1} {
		got := -1
		for place := range h.NextPlaces(state, extent.Extent{Start: 5 * cluster, End: 6 * cluster}) {
			if place.Owned {
				got = place.State
			}
		}
		if got != want {
			t.Errorf("after state %d: got state %d, want %d", state, got, want)
		}
	}
}
