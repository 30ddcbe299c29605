// Package replica runs the algorithms of MS-FSVCA section 3: it keeps one replica's metadata,
// records local changes, and makes and applies change batches. It moves metadata, not files.
//
// [New] or [Unmarshal] gives a [Replica], and [Replica.Record] notes its changes. To sync, pass one
// replica's [Replica.Knowledge] to the other's [Replica.Changes], and the batch to [Replica.Apply].
//
// Of two concurrent versions of an item, the one with the higher tick wins, and at equal ticks the
// one from the higher replica ID. For that rule to give every replica the same result in any order
// of syncs, a version must outrank the one that it replaces. So a local change takes the next tick
// after both the replica's own and the item's, where 3.1.4.4 only adds one to the former.
package replica

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/knowledge"
)

// endOfItems is the ID of the marker that ends a complete batch (MS-FSVCA 3.1.4.2).
var endOfItems = knowledge.ID(strings.Repeat("\xff", 23) + "\xfe")

// An Item is the metadata of one file or directory (MS-FSVCA 3.1.1.2).
type Item struct {
	SyncGID       knowledge.ID      `json:"sync_gid"`
	CreateVersion knowledge.Version `json:"create_version"`
	ChangeVersion knowledge.Version `json:"change_version"`
	Deleted       bool              `json:"deleted"`
	// Winner is the item that a deleted one was merged into.
	Winner *knowledge.ID `json:"winner_sync_gid"`
}

// A Replica is the metadata of one participant (MS-FSVCA 3.1.1.7).
type Replica struct {
	id    knowledge.ID
	tick  uint64
	known *knowledge.Knowledge // its first replica is this one
	items map[knowledge.ID]Item
}

// New returns a replica with no items.
func New(id knowledge.ID) (*Replica, error) {
	if !fsvca.Formats().Replica.Holds(id) {
		return nil, fmt.Errorf("a replica ID has 16 bytes, not %d", len(id))
	}
	known := knowledge.Uniform(fsvca.Formats(), []knowledge.ID{id}, nil)
	return &Replica{id: id, known: known, items: map[knowledge.ID]Item{}}, nil
}

// ID returns the replica's ID.
func (r *Replica) ID() knowledge.ID { return r.id }

// Tick returns the tick of the newest local change.
func (r *Replica) Tick() uint64 { return r.tick }

// Knowledge returns what the replica knows (MS-FSVCA 3.1.4.1). The caller must not change it.
func (r *Replica) Knowledge() *knowledge.Knowledge { return r.known }

// Items returns the items, deleted ones too, in the order of their IDs.
func (r *Replica) Items() []Item {
	return slices.SortedFunc(maps.Values(r.items), func(a, b Item) int { return cmp.Compare(a.SyncGID, b.SyncGID) })
}

// An Edit is a local change: an item is made, changed or deleted.
type Edit struct {
	SyncGID knowledge.ID
	Delete  bool
	Winner  *knowledge.ID // only for a deletion
}

// Record notes local changes (MS-FSVCA 3.1.4.4), all or none, and returns their items.
// Changing a deleted item brings it back.
func (r *Replica) Record(edits ...Edit) ([]Item, error) {
	if len(edits) == 0 {
		return nil, nil
	}
	var recorded []Item
	tick := r.tick
	pending := map[knowledge.ID]Item{}
	for _, edit := range edits {
		if err := checkItem(edit.SyncGID, edit.Delete, edit.Winner); err != nil {
			return nil, err
		}
		item, exists := pending[edit.SyncGID]
		if !exists {
			item, exists = r.items[edit.SyncGID]
		}
		tick = max(tick, item.ChangeVersion.Tick) // the new version must outrank the one that it replaces
		if tick == math.MaxUint64 {
			return nil, errors.New("the replica has run out of ticks")
		}
		tick++
		version := knowledge.Version{Replica: r.id, Tick: tick}
		if !exists {
			item.CreateVersion = version
		}
		item = Item{edit.SyncGID, item.CreateVersion, version, edit.Delete, edit.Winner}
		pending[edit.SyncGID] = item
		recorded = append(recorded, item)
	}
	r.tick = tick
	r.learn(knowledge.Uniform(fsvca.Formats(), nil, knowledge.Clock{{Replica: r.id, Tick: tick}}))
	maps.Copy(r.items, pending)
	return recorded, nil
}

// learn adds knowledge that has the replica's ID formats, so the merge cannot fail.
func (r *Replica) learn(more *knowledge.Knowledge) { r.known, _ = knowledge.Merge(r.known, more) }

func checkItem(id knowledge.ID, deleted bool, winner *knowledge.ID) error {
	switch format := fsvca.Formats().Item; {
	case !format.Holds(id) || winner != nil && !format.Holds(*winner):
		return fmt.Errorf("item %s: an item ID has 24 bytes", id)
	case id >= endOfItems:
		return fmt.Errorf("item %s: this ID is kept for the end marker of a batch", id)
	case winner != nil && !deleted:
		return fmt.Errorf("item %s: only a deleted item has a winner", id)
	case winner != nil && *winner == id:
		return fmt.Errorf("item %s: an item cannot be its own winner", id)
	default:
		return nil
	}
}

func checkFormats(whose string, f knowledge.Formats) error {
	if want := fsvca.Formats(); f.Replica != want.Replica || f.Item != want.Item {
		return fmt.Errorf("incompatible ID formats: in %s, replica IDs are %s and item IDs %s; "+
			"a replica has 16 and 24 bytes", whose, f.Replica, f.Item)
	}
	return nil
}
