package fsvca

import (
	"encoding/binary"
	"math"

	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// The signatures of MS-FSVCA 2.3 to 2.11.
const (
	keyMapSignature      = 5
	sectionSignature     = 24
	vectorTableSignature = 21
	vectorSignature      = 1
	rangeTableSignature  = 23
	rangeSetSignature    = 22
	trailerSignature     = 25
)

// Knowledge is a SYNC_KNOWLEDGE (MS-FSVCA 2.3).
type Knowledge struct {
	Offset       int64                 `json:"offset"`
	Formats      knowledge.Formats     `json:"id_formats"`
	Replicas     []knowledge.Replica   `json:"replicas"`
	ClockVectors [][]knowledge.Element `json:"clock_vectors"`
	Ranges       []Range               `json:"ranges"`
}

// A Range gives a clock vector to the items from its lower bound up to the next range's (MS-FSVCA 2.13).
type Range struct {
	LowerBound knowledge.ID `json:"lower_bound"`
	// Item is the lower bound taken apart, if it is a SYNC_GID other than the lowest.
	Item             *SyncGID            `json:"item,omitzero"`
	ClockVectorIndex uint32              `json:"clock_vector_index"`
	ClockVector      []knowledge.Element `json:"clock_vector"`
}

func readKnowledge(r *wire.Reader) *Knowledge {
	k := &Knowledge{Offset: r.Offset()}
	if got := r.Uint32("version"); got == 3 || got == 4 {
		depart(r, "the knowledge has version %d", got)
	} else {
		r.Expect(uint64(got), version, ruleSignature)
	}
	r.Constant("reserved1", 4, 0, ruleReserved)
	r.Constant("reserved2", 4, 1, ruleReserved)
	r.Constant("reserved3", 4, 0, ruleReserved)
	ids := k.readKeyMap(r)

	r.Constant("section_signature", 4, sectionSignature, ruleSignature)
	start := r.Offset()
	if again := readIDFormat(r, "replica", k.Formats.Replica); again != k.Formats.Replica && !r.Failed() {
		r.Report(ruleIDFormat, start, 3, "replica IDs are %s here, but %s in the key map", again, k.Formats.Replica)
	}
	k.Formats.Item = readIDFormat(r, "item", Formats().Item)
	// The specification calls these Reserved4 and Reserved5; real blobs show what they are.
	k.Formats.ChangeUnit = readIDFormat(r, "change_unit", Formats().ChangeUnit)
	for key, id := range ids {
		k.Replicas = append(k.Replicas, knowledge.NewReplica(uint32(key), id, k.Formats.Item))
	}

	k.readClockVectors(r)
	k.readRangeSets(r)
	r.Constant("reserved6", 4, 0, ruleReserved)
	r.Constant("reserved7", 4, trailerSignature, ruleReserved)
	r.Constant("reserved8", 1, 1, ruleReserved)
	r.Constant("reserved9", 4, 0, ruleReserved)
	return k
}

// readKeyMap reads a REPLICA_KEY_MAP (2.4, 2.5).
func (k *Knowledge) readKeyMap(r *wire.Reader) (ids []knowledge.ID) {
	defer r.Enter("replica_key_map").Leave()
	if got := r.Uint32("signature"); got == sectionSignature {
		depart(r, "the replica key map is left out")
	} else {
		r.Expect(uint64(got), keyMapSignature, ruleSignature)
	}
	k.Formats.Replica = readIDFormat(r, "replica", Formats().Replica)
	keys := map[knowledge.ID]int{}
	for key := range r.Items(uint64(r.Uint32("num_entries"))) {
		id := readID(r, r.Indexed("replica", key), k.Formats.Replica)
		if first, twice := keys[id]; twice {
			r.Flag(ruleReplicaTwice, "replica %s has the keys %d and %d", id, first, key)
		} else {
			keys[id] = key
		}
		if !r.Failed() {
			ids = append(ids, id)
		}
	}
	return ids
}

// readClockVectors reads a VECTOR_CLOCK_VECTOR (2.6 to 2.8).
func (k *Knowledge) readClockVectors(r *wire.Reader) {
	r.Constant("clock_vector_table_signature", 4, vectorTableSignature, ruleSignature)
	count := r.Uint32("num_clock_vectors")
	if count == 0 {
		r.Flag(ruleFirstVector, "there are no clock vectors, expected at least an empty one")
	}
	listedIn := make([]int, len(k.Replicas)) // for each key, the last vector that listed it, counting from 1
	for i := range r.Items(uint64(count)) {
		r.EnterItem("clock_vector", i)
		if r.Constant("signature", 4, vectorSignature, ruleSignature) != vectorSignature {
			r.Stop() // the number of vectors, or of the last one's elements, is wrong
		}
		elements := r.Uint32("num_entries")
		if i == 0 && elements != 0 {
			r.Flag(ruleFirstVector, "the first clock vector has %d elements, expected none", elements)
		}
		var vector []knowledge.Element
		for j := range r.Items(uint64(elements)) {
			start := r.Offset()
			e := k.readElement(r, "element", j)
			if r.Failed() {
				break
			}
			vector = append(vector, e)
			if e.Replica != "" {
				if listedIn[e.Key] == i+1 {
					r.Report(ruleReplicaTwice, start, 4, "clock vector %d lists replica key %d twice", i, e.Key)
				}
				listedIn[e.Key] = i + 1
			}
		}
		if len(vector) > 0 || !r.Failed() {
			k.ClockVectors = append(k.ClockVectors, vector)
		}
		r.Leave()
	}
}

// readElement reads a CLOCK_VECTOR_ELEMENT (2.9), and looks up its key in k's map unless k is nil.
func (k *Knowledge) readElement(r *wire.Reader, name string, index int) (e knowledge.Element) {
	defer r.EnterItem(name, index).Leave()
	e.Key = r.Uint32("replica_key")
	if k != nil && int64(e.Key) >= int64(len(k.Replicas)) {
		r.Flag(ruleReplicaKey, "the replica key is %d, but the key map has %s", e.Key, wire.Count(len(k.Replicas), "entry"))
	} else if k != nil && !r.Failed() {
		e.Replica = k.Replicas[e.Key].ID
		if r.Listening() {
			r.Means(e.Replica.String())
		}
	}
	e.Tick = r.Uint64("tick_count")
	return e
}

// readRangeSets reads a VECTOR_RANGE_SET (2.10 to 2.13).
func (k *Knowledge) readRangeSets(r *wire.Reader) {
	r.Constant("range_set_table_signature", 4, rangeTableSignature, ruleSignature)
	if got := r.Uint32("num_range_sets"); got == math.MaxUint32 {
		depart(r, "the number of range sets is %#x", got)
	} else {
		r.Expect(uint64(got), 1, ruleRangeSets)
	}
	r.Constant("range_set_signature", 4, rangeSetSignature, ruleSignature)
	count := r.Uint32("num_ranges")
	if count == 0 {
		r.Flag(ruleNoRanges, "there are no ranges, expected at least one")
	}
	for i := range r.Items(uint64(count)) {
		r.EnterItem("range", i)
		next := Range{LowerBound: readID(r, "lower_bound", k.Formats.Item)}
		if i > 0 && next.LowerBound <= k.Ranges[i-1].LowerBound {
			r.Flag(ruleRangeOrder, "the lower bound %s is not above the one before, %s", next.LowerBound, k.Ranges[i-1].LowerBound)
		}
		if !wire.IsZero([]byte(next.LowerBound)) {
			next.Item = ParseSyncGID(next.LowerBound, k.Formats.Item)
		}
		next.ClockVectorIndex = r.Uint32("clock_vector_index")
		if int64(next.ClockVectorIndex) < int64(len(k.ClockVectors)) {
			next.ClockVector = k.ClockVectors[next.ClockVectorIndex]
		} else {
			r.Flag(ruleVectorIndex, "the clock vector index is %d, but the table has %d", next.ClockVectorIndex, len(k.ClockVectors))
		}
		if !r.Failed() {
			k.Ranges = append(k.Ranges, next)
		}
		r.Leave()
	}
}

// Encode serializes k (MS-FSVCA 3.1.4.1).
func (k *Knowledge) Encode() []byte {
	b := appendIDFormats([]byte(knowledgeMagic), k.Formats.Replica)
	b = appendWords(b, len(k.Replicas))
	for _, replica := range k.Replicas {
		b = append(b, k.Formats.Replica.Serialize(replica.ID)...)
	}
	b = appendWords(b, sectionSignature)
	b = appendIDFormats(b, k.Formats.Replica, k.Formats.Item, k.Formats.ChangeUnit)
	b = appendWords(b, vectorTableSignature, len(k.ClockVectors))
	for _, vector := range k.ClockVectors {
		b = appendWords(b, vectorSignature, len(vector))
		b = appendElements(b, vector...)
	}
	b = appendWords(b, rangeTableSignature, 1, rangeSetSignature, len(k.Ranges))
	for _, r := range k.Ranges {
		b = appendWords(append(b, k.Formats.Item.Serialize(r.LowerBound)...), int(r.ClockVectorIndex))
	}
	b = appendWords(b, 0, trailerSignature) // Reserved6 and 7
	return append(b, 1, 0, 0, 0, 0)         // Reserved8 and 9
}

func appendElements(b []byte, elements ...knowledge.Element) []byte {
	for _, e := range elements {
		b = binary.BigEndian.AppendUint32(b, e.Key)
		b = binary.BigEndian.AppendUint64(b, e.Tick)
	}
	return b
}

func appendWords(b []byte, words ...int) []byte {
	for _, word := range words {
		b = binary.BigEndian.AppendUint32(b, uint32(word))
	}
	return b
}
