package ntfsmap

import (
	"cmp"
	"iter"
	"slices"
	"sort"

	"github.com/specctl/specctl/pkg/formats/extent"
)

// index sorts the claims, which may overlap, and makes an interval tree of them: the middle one of each range is the root
// of that range, and its reach is the furthest end in the range.
func (h *History) index() {
	if h.reach != nil {
		return
	}
	h.newest = nil
	slices.SortFunc(h.claims, func(a, b claim) int {
		return cmp.Or(cmp.Compare(a.Start, b.Start), cmp.Compare(a.record, b.record))
	})
	h.reach = make([]int64, len(h.claims))
	h.fillReach(0, len(h.claims))
	// In the states between, sharing is usual: Windows may write a new owner's record before it frees the old one's.
	h.reportShared(0)
	if h.Last() > 0 {
		h.reportShared(h.Last())
	}
}

func (h *History) fillReach(from, to int) int64 {
	if from == to {
		return 0
	}
	middle := (from + to) / 2
	h.reach[middle] = max(h.claims[middle].End, h.fillReach(from, middle), h.fillReach(middle+1, to))
	return h.reach[middle]
}

func (h *History) reportShared(state int) {
	var furthest *claim
	for i := range h.claims {
		c := &h.claims[i]
		if !c.isLiveIn(state) {
			continue
		} else if furthest != nil && c.Start < furthest.End {
			h.trace.Report(ruleShared, c.Start, 0, "records %d and %d of the master file table claim the same clusters",
				furthest.record, c.record)
		}
		if furthest == nil || c.End > furthest.End {
			furthest = c
		}
	}
}

// eachAt visits, in order, the claims of a range that have the byte at an offset in any state.
func (h *History) eachAt(offset int64, from, to int, visit func(*claim)) {
	middle := (from + to) / 2
	if from == to || h.reach[middle] <= offset {
		return
	}
	h.eachAt(offset, from, middle, visit)
	if c := &h.claims[middle]; c.Start <= offset {
		if offset < c.End {
			visit(c)
		}
		h.eachAt(offset, middle+1, to, visit)
	}
}

// Places lists what the bytes of an extent belong to in one state, in order and with none left out.
func (h *History) Places(state int, e extent.Extent) iter.Seq[Place] {
	return h.places(state, e, func(c, best *claim) bool { return c.isLiveIn(state) && (best == nil || c.born > best.born) })
}

// NextPlaces is Places for the first file that gets each byte after a state. [Place.State] says when.
func (h *History) NextPlaces(state int, e extent.Extent) iter.Seq[Place] {
	return h.places(state, e, func(c, best *claim) bool { return int(c.born) > state && (best == nil || c.born < best.born) })
}

func (h *History) places(state int, e extent.Extent, isBetter func(c, best *claim) bool) iter.Seq[Place] {
	h.index()
	return func(yield func(Place) bool) {
		for rest := e; rest.Length() > 0; {
			place := h.firstPlace(state, rest, isBetter)
			if !yield(place) {
				return
			}
			rest.Start = place.End
		}
	}
}

// firstPlace returns the place that e starts with. Of the claims to its first byte, isBetter chooses one.
func (h *History) firstPlace(state int, e extent.Extent, isBetter func(c, best *claim) bool) Place {
	place := Place{Extent: e, Record: -1, State: state}
	if next := sort.Search(len(h.claims), func(i int) bool { return h.claims[i].Start > e.Start }); next < len(h.claims) {
		place.End = min(place.End, h.claims[next].Start)
	}
	var best *claim
	h.eachAt(e.Start, 0, len(h.claims), func(c *claim) {
		if isBetter(c, best) {
			best = c
		}
	})
	if best == nil {
		narrowToVolume(&place, h.states[state])
		return place
	}
	place.State = max(state, int(best.born))
	place.Volume = h.VolumeAt(place.State, best.volume)
	place.End = min(place.End, best.End)
	place.Owned, place.File, place.Stream = true, best.file, best.stream
	if best.file.Record() == recordTable && best.stream == "" {
		place.Volume.narrowToRecord(&place)
	}
	return place
}

func narrowToVolume(place *Place, volumes []*Volume) {
	i := slices.IndexFunc(volumes, func(v *Volume) bool { return v.End > place.Start })
	switch {
	case i < 0:
	case volumes[i].Start > place.Start:
		place.End = min(place.End, volumes[i].Start)
	default:
		place.Volume, place.End = volumes[i], min(place.End, volumes[i].End)
	}
}

func (v *Volume) narrowToRecord(place *Place) {
	for _, r := range v.table {
		if onDisk := v.onDisk(r); onDisk.Start <= place.Start && place.Start < onDisk.End {
			offset := v.inTable(r, place.Start)
			place.Record = offset / v.recordSize
			place.End = min(place.End, place.Start+v.recordSize-offset%v.recordSize)
			return
		}
	}
}
