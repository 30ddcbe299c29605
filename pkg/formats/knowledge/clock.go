package knowledge

import (
	"cmp"
	"encoding/binary"
	"iter"
	"slices"
)

// A Version is a tick of one replica.
type Version struct {
	Replica ID     `json:"replica"`
	Tick    uint64 `json:"tick_count"`
}

// An Element is a version as it is serialized: with the replica's key. Replica is empty if the key is in no map.
type Element struct {
	Key uint32 `json:"replica_key"`
	Version
}

// A Clock is a clock vector: the highest tick seen from each replica, sorted by replica. Clocks
// are shared between ranges, and so are never changed.
type Clock []Version

// ClockOf returns the clock of serialized elements.
func ClockOf(elements []Element) Clock {
	clock := make(Clock, len(elements))
	for i, e := range elements {
		clock[i] = e.Version
	}
	slices.SortFunc(clock, func(a, b Version) int { return cmp.Compare(a.Replica, b.Replica) })
	return clock
}

// Elements returns the clock as it is serialized, sorted by the keys that the map gives.
func (c Clock) Elements(keys map[ID]uint32) []Element {
	elements := make([]Element, len(c))
	for i, v := range c {
		elements[i] = Element{keys[v.Replica], v}
	}
	slices.SortFunc(elements, func(a, b Element) int { return cmp.Compare(a.Key, b.Key) })
	return elements
}

// Tick returns the highest tick seen from a replica, and whether the clock lists that replica.
func (c Clock) Tick(replica ID) (uint64, bool) {
	i, found := slices.BinarySearchFunc(c, replica, func(v Version, id ID) int { return cmp.Compare(v.Replica, id) })
	if !found {
		return 0, false
	}
	return c[i].Tick, true
}

// Key returns a string that is equal for equal clocks, to find them in a map.
func (c Clock) Key() string {
	var b []byte
	for _, v := range c {
		b = binary.AppendUvarint(b, uint64(len(v.Replica)))
		b = append(b, v.Replica...)
		b = binary.AppendUvarint(b, v.Tick)
	}
	return string(b)
}

type tickPair struct {
	replica ID
	a, b    uint64 // 0 where a clock does not list the replica
}

// pairs lists the replicas of either clock in order, with the ticks of both.
func pairs(a, b Clock) iter.Seq[tickPair] {
	return func(yield func(tickPair) bool) {
		for len(a) > 0 || len(b) > 0 {
			inA := len(b) == 0 || len(a) > 0 && a[0].Replica <= b[0].Replica
			inB := len(a) == 0 || len(b) > 0 && b[0].Replica <= a[0].Replica
			var p tickPair
			if inA {
				p.replica, p.a = a[0].Replica, a[0].Tick
				a = a[1:]
			}
			if inB {
				p.replica, p.b = b[0].Replica, b[0].Tick
				b = b[1:]
			}
			if !yield(p) {
				return
			}
		}
	}
}

func union(a, b Clock) Clock {
	if len(b) == 0 || slices.Equal(a, b) {
		return a
	}
	both := make(Clock, 0, max(len(a), len(b)))
	for p := range pairs(a, b) {
		both = append(both, Version{p.replica, max(p.a, p.b)})
	}
	return both
}

// A ClockID identifies a clock by its address, so comparing two is quick however many replicas they list.
type ClockID struct {
	first  *Version
	length int
}

// ID returns the identity of c. Equal clocks that are stored apart have different ones.
func (c Clock) ID() ClockID {
	if len(c) == 0 {
		return ClockID{}
	}
	return ClockID{first: &c[0], length: len(c)}
}

func equalClocks(a, b Clock) bool { return a.ID() == b.ID() || slices.Equal(a, b) }
