package fsvca

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// ChangeInformation is a SYNC_CHANGE_INFORMATION: a batch of changes (MS-FSVCA 2.14).
type ChangeInformation struct {
	Destination *Knowledge `json:"destination_knowledge"`
	Forgotten   *Knowledge `json:"forgotten_knowledge"`
	MadeWith    *Knowledge `json:"made_with_knowledge"`
	// Changes are the entries other than range markers. The keys in their versions are MadeWith's.
	Changes []Entry `json:"changes"`
	// Markers are the entries that begin and end ranges, in turn.
	Markers            []Entry       `json:"range_markers"`
	LowerRecoveryBound *knowledge.ID `json:"lower_recovery_bound"`
	IsLastBatch        bool          `json:"is_last_change_batch"`
	IsRecovery         bool          `json:"is_recovery_synchronization"`
	IsFiltered         bool          `json:"is_filtered"`
}

// trailerSize is that of the fields after the recovery section.
const trailerSize = 4 + 4 + 3

func readChangeInformation(r *wire.Reader) *ChangeInformation {
	c := &ChangeInformation{}
	r.Constant("version", 8, version, ruleSignature)
	r.Constant("reserved1", 4, 0, ruleReserved)
	c.Destination = readEmbedded(r, "destination_knowledge", false)
	c.Forgotten = readEmbedded(r, "forgotten_knowledge", true)
	r.Constant("reserved2", 4, 0, ruleReserved)
	if got := r.Uint32("reserved3"); got == 0 {
		depart(r, "reserved3 is 0")
	} else {
		r.Expect(uint64(got), 1, ruleReserved)
	}
	c.MadeWith = readEmbedded(r, "made_with_knowledge", false)
	c.readEntries(r)

	// The specification says that the length is 16, but it is that of a whole item ID.
	if length := r.Uint32("recovery_section_length"); length > 0 {
		c.LowerRecoveryBound = new(knowledge.ID(r.Bytes("lower_recovery_bound", uint64(length))))
	}
	r.Constant("work_estimate_for_sync_session", 4, 0, ruleReserved)
	r.Constant("work_estimate_for_change_batch", 4, 0, ruleReserved)
	c.IsLastBatch = readFlag(r, "is_last_change_batch")
	c.IsRecovery = readFlag(r, "is_recovery_synchronization")
	if c.IsRecovery != (c.LowerRecoveryBound != nil) {
		r.Flag(ruleRecovery, "the recovery flag is %t, but the presence of a recovery bound is %t", c.IsRecovery, !c.IsRecovery)
	}
	c.IsFiltered = r.Constant("is_filtered", 1, 0, ruleReserved) != 0
	return c
}

// Contradictions checks the entries of a batch that was decoded without errors against one another
// and against its knowledge. The format has no checksum, so this is all that finds a damaged tick.
func (c *ChangeInformation) Contradictions() []wire.Finding {
	var trace wire.Trace
	source, seen := c.MadeWith.Model(), map[knowledge.ID]bool{}
	for _, e := range c.Changes {
		if seen[e.SyncGID] {
			trace.Report(ruleItemTwice, e.Offset, 4, "this is the second entry for item %s", e.SyncGID)
		}
		seen[e.SyncGID] = true
		for _, v := range []knowledge.Element{e.ChangeVersion, e.CreateVersion} {
			if v.Tick > 0 && !source.Covers(e.SyncGID, "", v.Version).Covered {
				trace.Report(ruleUncovered, e.Offset, 4,
					"the entry has tick %d of replica %s, which the batch's own knowledge does not cover", v.Tick, v.Replica)
				break
			}
		}
	}
	return trace.Findings()
}

func readFlag(r *wire.Reader, name string) bool {
	flag := r.Uint8(name)
	if flag > 1 {
		r.Flag(ruleReserved, "%s is %d, expected 0 or 1", name, flag)
	}
	return flag != 0
}

// readEmbedded reads a size and a knowledge of that size.
func readEmbedded(r *wire.Reader, name string, optional bool) *Knowledge {
	size := r.Uint32(name + "_size")
	if r.Failed() || size == 0 && optional {
		return nil
	}
	r.Enter(name)
	body := r.Child(name, uint64(size), ruleSize)
	k := readKnowledge(&body)
	finishSized(&body, name)
	r.Leave()
	if departure(r.Trace) != nil {
		r.Stop()
	}
	return k
}

// finishSized reports any bytes that a structure has left of its recorded size.
func finishSized(body *wire.Reader, name string) {
	if n := len(body.Rest("surplus").Data); n > 0 {
		body.Flag(ruleSize, "the %s ends %s before its recorded size", name, wire.Count(n, "byte"))
	}
}

// readEntries reads a VECTOR_CHANGE_SET_ENTRY (2.15). Writers differ on whether the count includes
// the markers, so the entries themselves say where the list ends.
func (c *ChangeInformation) readEntries(r *wire.Reader) {
	countAt := r.Offset()
	count := int64(r.Uint32("num_entries"))
	read := 0
	for ; !r.Failed() && (startsEntry(r.Peek()) || int64(read) < count && !isEnding(r.Peek())); read++ {
		e, whole := readEntry(r, read, c.MadeWith)
		switch {
		case e.departed:
			r.Stop()
		case !whole:
		case e.Type.isMarker():
			c.addMarker(r, e)
		default:
			c.Changes = append(c.Changes, e)
		}
	}
	switch {
	case r.Failed():
		return
	case count == int64(read):
	case count == int64(read-len(c.Markers)):
		r.Report(ruleUncountedMarks, countAt, 4, "the count of %d leaves out %s", count, wire.Count(len(c.Markers), "range marker"))
	default:
		r.Report(ruleEntryCount, countAt, 4, "the count is %d, but the batch holds %s", count, wire.Count(read, "entry"))
	}
	if n := len(c.Markers); n%2 == 1 {
		r.Report(ruleMarkers, c.Markers[n-1].Offset, 4, "a range begins here and has no end marker")
	}
}

func (c *ChangeInformation) addMarker(r *wire.Reader, e Entry) {
	n := len(c.Markers)
	if expected := []ChangeType{BeginRange, EndRange}[n%2]; e.Type != expected {
		r.Report(ruleMarkers, e.Offset, 4, "found %s, expected %s", e.Type, expected)
	} else if n > 0 {
		// A range includes both its ends, so it may end where it begins, but the next may not begin there.
		if last := c.Markers[n-1].SyncGID; e.SyncGID < last || e.Type == BeginRange && e.SyncGID == last {
			r.Report(ruleMarkers, e.Offset, 4, "the marker at %s does not come after the one at %s", e.SyncGID, last)
		}
	}
	c.Markers = append(c.Markers, e)
}

func startsEntry(b []byte) bool {
	return len(b) >= 12 && binary.BigEndian.Uint32(b) >= minEntrySize &&
		binary.BigEndian.Uint64(b[4:]) == changeDataFormat
}

// isEnding reports whether b is exactly a recovery section and the fields after it.
func isEnding(b []byte) bool {
	return len(b) >= 4 && int64(binary.BigEndian.Uint32(b)) == int64(len(b)-4-trailerSize)
}

// Encode serializes c (MS-FSVCA 3.1.4.2), with its changes after the first marker. The count includes the markers.
func (c *ChangeInformation) Encode() []byte {
	embed := func(b []byte, k *Knowledge) []byte {
		if k == nil {
			return appendWords(b, 0)
		}
		encoded := k.Encode()
		return append(appendWords(b, len(encoded)), encoded...)
	}
	b := embed([]byte(changesMagic), c.Destination)
	b = embed(b, c.Forgotten)
	b = appendWords(b, 0, 1) // Reserved2 and 3
	b = embed(b, c.MadeWith)
	b = appendWords(b, len(c.Changes)+len(c.Markers))
	first := min(len(c.Markers), 1)
	for _, e := range slices.Concat(c.Markers[:first], c.Changes, c.Markers[first:]) {
		b = e.appendTo(b, c.MadeWith.Formats)
	}
	bound := *cmp.Or(c.LowerRecoveryBound, new(knowledge.ID))
	b = append(appendWords(b, len(bound)), bound...)
	return append(appendWords(b, 0, 0), asByte(c.IsLastBatch), asByte(c.IsRecovery), asByte(c.IsFiltered))
}
