package negentropy

import (
	"bytes"
	"encoding/hex"
	"math"
)

// Infinity is the timestamp of the bound past all items. No item may have it.
const Infinity = math.MaxUint64

// An ID identifies an item.
type ID [32]byte

// String returns the ID in lower-case hexadecimal.
func (id ID) String() string { return hex.EncodeToString(id[:]) }

// MarshalText implements [encoding.TextMarshaler].
func (id ID) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, id[:]), nil }

// Compare orders IDs by their bytes, as [slices.SortFunc] needs.
func (id ID) Compare(other ID) int { return bytes.Compare(id[:], other[:]) }

// A Fingerprint is the digest of the IDs in a range.
type Fingerprint [16]byte

// String returns the fingerprint in lower-case hexadecimal.
func (f Fingerprint) String() string { return hex.EncodeToString(f[:]) }

// MarshalText implements [encoding.TextMarshaler].
func (f Fingerprint) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, f[:]), nil }

// An Item is a member of a set. Items sort by timestamp, then by ID.
type Item struct {
	Timestamp uint64
	ID        ID
}

func (item *Item) before(other *Item) bool {
	if item.Timestamp != other.Timestamp {
		return item.Timestamp < other.Timestamp
	}
	return string(item.ID[:]) < string(other.ID[:])
}

// A Bound lies just below an item. Only the first PrefixLength bytes of the ID are sent; the rest are zero.
type Bound struct {
	Item
	PrefixLength int
}

var infiniteBound = Bound{Item: Item{Timestamp: Infinity}}

// between returns the shortest bound that separates two neighbouring items.
func between(before, after *Item) Bound {
	b := Bound{Item: Item{Timestamp: after.Timestamp}}
	if before.Timestamp == after.Timestamp {
		for before.ID[b.PrefixLength] == after.ID[b.PrefixLength] {
			b.PrefixLength++
		}
		b.PrefixLength++
		copy(b.ID[:], after.ID[:b.PrefixLength])
	}
	return b
}

// prefix returns a copy, so that printing it does not move every bound to the heap.
func (b Bound) prefix() []byte { return bytes.Clone(b.ID[:b.PrefixLength]) }
