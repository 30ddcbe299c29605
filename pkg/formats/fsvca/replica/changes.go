package replica

import (
	"fmt"

	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/knowledge"
)

// Limits bound the size of a batch. Zero is no limit.
type Limits struct {
	Changes int
	Bytes   int64
}

// Changes returns the batch of what destination lacks (MS-FSVCA 3.1.4.3, 3.1.4.2), lowest item first.
// A batch that the limits cut short ends its range at its last item; once that is applied, the
// destination's new knowledge gives the next.
func (r *Replica) Changes(destination *knowledge.Knowledge, limits Limits) (*fsvca.ChangeInformation, error) {
	if err := checkFormats("the destination's knowledge", destination.Formats); err != nil {
		return nil, err
	}
	formats := fsvca.Formats()
	nobody := formats.Replica.Lowest()
	batch := &fsvca.ChangeInformation{IsLastBatch: true, Markers: []fsvca.Entry{
		{Type: fsvca.BeginRange, Sender: nobody, SyncGID: formats.Item.Lowest()},
		{Type: fsvca.EndRange, Sender: nobody, SyncGID: endOfItems},
	}}
	var err error
	if batch.Destination, err = fsvca.NewKnowledge(destination); err != nil {
		return nil, err
	}
	batch.MadeWith, _ = fsvca.NewKnowledge(r.known) // a replica knows nothing that the binary form cannot hold
	exceeds := func(size int64) bool { return limits.Bytes > 0 && size > limits.Bytes }
	size, keys := int64(len(batch.Encode())), r.known.Keys()
	for _, item := range r.Items() {
		if destination.Covers(item.SyncGID, "", item.ChangeVersion).Covered {
			continue
		}
		entry := r.entry(item, keys)
		size += int64(entry.Size(formats))
		if n := len(batch.Changes); n > 0 && (n == limits.Changes || exceeds(size)) {
			batch.IsLastBatch = false
			batch.Markers[1].SyncGID = batch.Changes[n-1].SyncGID
			return batch, nil
		}
		if exceeds(size) { // not even the first change fits
			break
		}
		batch.Changes = append(batch.Changes, entry)
	}
	if exceeds(size) {
		return nil, fmt.Errorf("the smallest useful batch takes %d bytes, and the limit is %d", size, limits.Bytes)
	}
	return batch, nil
}

func (r *Replica) entry(item Item, keys map[knowledge.ID]uint32) fsvca.Entry {
	e := fsvca.Entry{
		SyncGID: item.SyncGID, Item: fsvca.ParseSyncGID(item.SyncGID, fsvca.Formats().Item), Sender: r.id,
		ChangeVersion: knowledge.Element{Key: keys[item.ChangeVersion.Replica], Version: item.ChangeVersion},
		CreateVersion: knowledge.Element{Key: keys[item.CreateVersion.Replica], Version: item.CreateVersion},
		Deleted:       item.Deleted, Winner: item.Winner, WorkEstimate: 1,
	}
	if item.Deleted {
		e.Type = fsvca.Delete
	}
	return e
}
