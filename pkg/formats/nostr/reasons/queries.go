package reasons

import (
	"maps"
	"slices"

	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/nostr/nip77"
)

// mostPerQuery is far above what a batch can need, and bounds what a relay can make us hold.
const mostPerQuery = 500

// Queries returns what to ask a relay for the events that may replace or delete the given ones.
func Queries(events []*itemset.Event, batch int) (queries []nip77.Query) {
	// A relay may cap its answer at 100, and a name may be longer than a key.
	batch = max(min(batch/3, 50), 1)
	byKind := map[int64][]*itemset.Event{}
	var ids []negentropy.ID
	for _, e := range events {
		ids = append(ids, e.ID)
		if Address(e) != "" {
			byKind[*e.Kind] = append(byKind[*e.Kind], e)
		}
	}
	for some := range slices.Chunk(ids, batch) {
		queries = append(queries, nip77.Query{Kinds: []int64{KindDeletion}, Events: some, Limit: mostPerQuery})
	}
	for _, kind := range slices.Sorted(maps.Keys(byKind)) {
		for some := range slices.Chunk(byKind[kind], batch) {
			queries = append(queries, addressQueries(kind, some)...)
		}
	}
	return queries
}

func addressQueries(kind int64, events []*itemset.Event) []nip77.Query {
	versions := nip77.Query{Kinds: []int64{kind}, Limit: mostPerQuery}
	deletions := nip77.Query{Kinds: []int64{KindDeletion}, Limit: mostPerQuery}
	for _, e := range events {
		name, _ := e.Tag("d")
		versions.Authors, versions.Names = append(versions.Authors, e.Author), append(versions.Names, name)
		deletions.Addresses = append(deletions.Addresses, Address(e))
	}
	if !IsAddressable(kind) || slices.Contains(versions.Names, "") { // an event with no d tag is not indexed by it
		versions.Names = nil
	}
	slices.Sort(versions.Authors)
	versions.Authors = slices.Compact(versions.Authors)
	return []nip77.Query{versions, deletions}
}
