package itemset

import (
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"slices"

	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// An Entry is where an event lies in its dump, and just enough of it to tell whether it is worth reading again.
type Entry struct {
	negentropy.Item
	offset, kind int64
	length, crc  uint32
	author       AuthorKey
	// IsAltered is set if the event does not hash to its ID.
	IsAltered bool
}

const noKind = math.MinInt64

// Kind returns the event's kind, and whether it has one.
func (e Entry) Kind() (int64, bool) { return e.kind, e.kind != noKind }

// An AuthorKey is the first characters of an author's key, which few authors share. It is zero if there is no author.
type AuthorKey [authorKeySize]byte

const authorKeySize = 7

// KeyOf returns the [AuthorKey] of an author.
func KeyOf(author string) (key AuthorKey) {
	copy(key[:], author)
	for i, c := range key {
		if c >= 'A' && c <= 'Z' {
			key[i] += 'a' - 'A'
		}
	}
	return key
}

// Author returns the key of the event's author.
func (e Entry) Author() AuthorKey { return e.author }

// ErrChanged is wrapped by the error for an event that is no longer where it was read.
var ErrChanged = errors.New("the file has changed since it was read")

// Load reads an event again, with its JSON. It may be called concurrently.
func (c *Collection) Load(entry Entry) (Event, error) {
	raw := make([]byte, entry.length)
	if _, err := wire.ReadAt(c.source, raw, entry.offset); err != nil {
		return Event{}, err
	} else if crc32.ChecksumIEEE(raw) != entry.crc {
		return Event{}, fmt.Errorf("%w: event %s is no longer at offset %d", ErrChanged, entry.ID, entry.offset)
	}
	return ParseEvent(raw)
}

// Close releases the dump, after which no event can be loaded.
func (c *Collection) Close() {
	if c.release != nil {
		c.release()
	}
}

// alignEntries leaves one entry for each item of the set, in the same order. Of two copies it keeps the first.
func (c *Collection) alignEntries() {
	slices.SortFunc(c.Entries, func(a, b Entry) int {
		if a.Timestamp != b.Timestamp {
			return cmp.Compare(a.Timestamp, b.Timestamp)
		}
		return cmp.Or(a.ID.Compare(b.ID), cmp.Compare(a.offset, b.offset))
	})
	c.Entries = slices.CompactFunc(c.Entries, func(a, b Entry) bool { return a.Item == b.Item })
}

// Find returns the entry of an ID, and whether there is one. It may be called concurrently.
func (c *Collection) Find(id negentropy.ID) (Entry, bool) {
	c.entriesOnce.Do(func() {
		c.entriesByID = make([]int32, len(c.Entries))
		for i := range c.entriesByID {
			c.entriesByID[i] = int32(i)
		}
		slices.SortFunc(c.entriesByID, func(a, b int32) int { return c.Entries[a].ID.Compare(c.Entries[b].ID) })
	})
	i, found := slices.BinarySearchFunc(c.entriesByID, id, func(i int32, id negentropy.ID) int { return c.Entries[i].ID.Compare(id) })
	if !found {
		return Entry{}, false
	}
	return c.Entries[c.entriesByID[i]], true
}

// dropAlteredCopies takes out the entries of altered events that have the ID of a sound one, and their items if those
// have another time.
func (c *Collection) dropAlteredCopies(items []negentropy.Item) []negentropy.Item {
	altered := map[negentropy.ID]bool{}
	for _, e := range c.Entries {
		if e.IsAltered {
			altered[e.ID] = true
		}
	}
	sound := map[negentropy.ID]uint64{}
	for _, e := range c.Entries {
		if !e.IsAltered && altered[e.ID] {
			sound[e.ID] = e.Timestamp
		}
	}
	if len(sound) == 0 {
		return items
	}
	isMisdated := func(item negentropy.Item) bool {
		at, found := sound[item.ID]
		return found && at != item.Timestamp
	}
	c.Entries = slices.DeleteFunc(c.Entries, func(e Entry) bool {
		_, hasSoundCopy := sound[e.ID]
		return e.IsAltered && hasSoundCopy || isMisdated(e.Item)
	})
	return slices.DeleteFunc(items, isMisdated)
}
