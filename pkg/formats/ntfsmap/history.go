package ntfsmap

import (
	"cmp"
	"math"
	"slices"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A History is the owners of the wanted bytes of a disk, in one state after another. States count from 0.
// Each state after the first reads only the records that were written.
type History struct {
	wanted *extent.Set
	trace  *wire.Trace
	states [][]*Volume
	claims []claim
	// newest holds the index of the last live claim of each record. It is made when a second state needs it.
	newest map[recordKey]int32
	// reach is nil until the first lookup. See [History.index].
	reach []int64
}

type recordKey struct{ volume, record int64 }

// A claim says that a file owns one run of clusters, in the states from born up to, but without, ended.
type claim struct {
	extent.Extent
	// recordKey is that of the record that holds the run list.
	recordKey
	file        File
	stream      string
	born, ended int32
	// older is the index of the record's live claim before this one, or none.
	older int32
}

const (
	none  = -1
	never = math.MaxInt32
)

func (c *claim) isLiveIn(state int) bool { return int(c.born) <= state && state < int(c.ended) }

// NewHistory returns the history of the wanted bytes of a disk, or of all of it for nil. Damage is reported to trace.
func NewHistory(wanted *extent.Set, trace *wire.Trace) *History {
	return &History{wanted: wanted, trace: trace}
}

// Last returns the number of the last state.
func (h *History) Last() int { return len(h.states) - 1 }

// VolumeAt returns the volume that starts at an offset in one state, or nil.
func (h *History) VolumeAt(state int, start int64) *Volume {
	if state < 0 {
		return nil
	} else if i := slices.IndexFunc(h.states[state], func(v *Volume) bool { return v.Start == start }); i >= 0 {
		return h.states[state][i]
	}
	return nil
}

// Add adds the next state, in which only the written bytes differ from the last. The disk must stay readable in that
// state. All states must be added before the first lookup.
func (h *History) Add(disk Disk, written *extent.Set) error {
	volumes, err := Volumes(disk, h.trace)
	if err != nil {
		return err
	}
	var before []*Volume
	if len(h.states) > 0 {
		before = h.states[h.Last()]
	}
	h.states = append(h.states, volumes)
	if h.Last() == 1 {
		h.newest = make(map[recordKey]int32, len(h.claims))
		for i := range h.claims {
			h.link(int32(i))
		}
	}
	for _, earlier := range before { // the files of a volume that is gone, or was formatted again, lose their clusters
		if earlier.HasFiles() && !h.VolumeAt(h.Last(), earlier.Start).continues(earlier) {
			for record := range earlier.records {
				h.replace(recordKey{volume: earlier.Start, record: record}, nil)
			}
		}
	}
	for _, v := range volumes {
		for _, numbers := range v.staleRecords(h.VolumeAt(h.Last()-1, v.Start), written).Extents() {
			h.scan(v, numbers)
		}
		if v.disk.err != nil {
			return v.disk.err
		}
	}
	return nil
}

// link makes a claim the newest of its record.
func (h *History) link(i int32) {
	c := &h.claims[i]
	c.older = none
	if older, found := h.newest[c.recordKey]; found {
		c.older = older
	}
	h.newest[c.recordKey] = i
}

// continues reports whether v is the same volume as earlier, with a master file table that is the same or has grown.
func (v *Volume) continues(earlier *Volume) bool {
	return v != nil && earlier != nil && v.Serial == earlier.Serial && v.geometry == earlier.geometry &&
		v.records >= earlier.records && startsWith(v.table, earlier.table)
}

// startsWith reports whether a table has the runs of an earlier one, the last of which may have grown.
func startsWith(table, earlier []run) bool {
	last := len(earlier) - 1
	return last >= 0 && len(table) > last && slices.Equal(table[:last], earlier[:last]) &&
		table[last].onVolume == earlier[last].onVolume && table[last].count >= earlier[last].count
}

// staleRecords returns the numbers of the records that may differ from those of an earlier state.
func (v *Volume) staleRecords(earlier *Volume, written *extent.Set) *extent.Set {
	stale := &extent.Set{}
	if !v.HasFiles() {
		return stale
	} else if !v.continues(earlier) {
		stale.Add(extent.Extent{End: v.records})
		return stale
	}
	stale.Add(extent.Extent{Start: earlier.records, End: v.records})
	for _, r := range v.table {
		for e := range written.Within(v.onDisk(r)) {
			first, last := v.inTable(r, e.Start)/v.recordSize, v.inTable(r, e.End-1)/v.recordSize
			stale.Add(extent.Extent{Start: first, End: min(last+1, v.records)})
		}
	}
	return stale
}

// scan reads a range of records, and replaces their claims.
func (h *History) scan(v *Volume, numbers extent.Extent) {
	batch := min(numbers.Length(), (256<<10)/v.recordSize)
	buffer := make([]byte, batch*v.recordSize)
	var r record
	var claims []claim
	for first := numbers.Start; first < numbers.End && v.disk.err == nil; first += batch {
		count := min(batch, numbers.End-first)
		v.readRecords(buffer[:count*v.recordSize], first)
		for i := range count {
			key := recordKey{volume: v.Start, record: first + i}
			inUse, err := r.parse(buffer[i*v.recordSize:][:v.recordSize], key.record)
			if claims = claims[:0]; inUse {
				claims, err = h.appendClaims(claims, v, &r, key)
			}
			if err != nil {
				v.report(ruleRecord, "record %d of the master file table is damaged: %v", key.record, err)
			}
			h.replace(key, claims)
		}
	}
}

// appendClaims appends the wanted runs of a record.
func (h *History) appendClaims(claims []claim, v *Volume, r *record, key recordKey) (_ []claim, failure error) {
	var room [16]run
	for _, a := range r.attributes {
		runs, err := a.runs(room[:0], v.clusters)
		failure = cmp.Or(failure, err)
		for _, run := range runs {
			if place := v.onDisk(run); place.Length() > 0 && (h.wanted == nil || h.wanted.Overlaps(place)) {
				claims = append(claims, claim{
					Extent: place, recordKey: key, file: r.file, stream: a.stream(), born: int32(h.Last()), ended: never,
				})
			}
		}
	}
	return claims, failure
}

// replace gives a record new claims. An old claim stays live if a new one contains it, as when a file grows.
func (h *History) replace(key recordKey, claims []claim) {
	if h.newest == nil {
		h.claims = append(h.claims, claims...)
		return
	}
	i, found := h.newest[key]
	delete(h.newest, key)
	var kept extent.Set
	for found && i != none {
		old, older := &h.claims[i], h.claims[i].older
		holdsOld := func(c claim) bool {
			return c.file == old.file && c.stream == old.stream && old.Within(c.Extent) == old.Extent
		}
		if slices.ContainsFunc(claims, holdsOld) {
			kept.Add(old.Extent)
			h.link(i)
		} else {
			old.ended = int32(h.Last())
		}
		i = older
	}
	for _, c := range claims {
		for c.Extent = range kept.Gaps(c.Extent) {
			h.claims = append(h.claims, c)
			h.link(int32(len(h.claims) - 1))
		}
	}
}
