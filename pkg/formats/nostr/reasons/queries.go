package reasons

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/nostr/nip77"
)

// AddFrom takes in those events of a dump that may replace or delete the given ones, and reads no others.
func (v *Evidence) AddFrom(c *itemset.Collection, events []*itemset.Event) error {
	type sought struct {
		author itemset.AuthorKey
		kind   int64
	}
	isSought := map[sought]bool{}
	for _, e := range events {
		for _, owner := range owners(e) {
			isSought[sought{itemset.KeyOf(owner), kindDeletion}] = true
			isSought[sought{itemset.KeyOf(owner), kindVanish}] = true
		}
		if addressOf(e) != "" {
			isSought[sought{itemset.KeyOf(e.Author), *e.Kind}] = true
		}
	}
	for _, entries := range [][]itemset.Entry{c.Entries, c.Aside} {
		for _, entry := range entries {
			if kind, _ := entry.Kind(); entry.IsAltered || !isSought[sought{entry.Author(), kind}] {
				continue
			}
			event, err := c.Load(entry)
			if err != nil {
				return err
			}
			v.Add(&event)
		}
	}
	return nil
}

// A Relay answers a query with all that matches, as [nip77.Fetcher] does.
type Relay interface {
	QueryAll(nip77.Query, func(itemset.Event) error) error
}

// A question makes the query for one sort of evidence about some events.
type question func([]*itemset.Event) nip77.Query

// A lookUp is the state of one call to [Evidence.LookUp].
type lookUp struct {
	*Evidence
	relay Relay
	// size is the most events that one query is about.
	size       int
	unanswered map[negentropy.ID]bool
	failure    error
	// refusals counts the refusals in a row. After too many, or after any other failure, the relay is not asked again.
	refusals int
}

// LookUp asks a relay for the events that may replace or delete the given ones. One query covers at most size of them.
// It returns the IDs of those that it could not look up, and the first cause.
func (v *Evidence) LookUp(relay Relay, events []*itemset.Event, size int) (unanswered map[negentropy.ID]bool, cause error) {
	l := &lookUp{Evidence: v, relay: relay, size: max(size, 1), unanswered: map[negentropy.ID]bool{}}
	byKind := map[int64][]*itemset.Event{}
	for _, e := range events {
		if addressOf(e) != "" {
			byKind[*e.Kind] = append(byKind[*e.Kind], e)
		}
	}
	l.ask(events, deletionsByID, byOwners(kindDeletion))
	l.ask(events, byOwners(kindVanish), nil)
	for _, kind := range slices.Sorted(maps.Keys(byKind)) {
		l.ask(byKind[kind], versions, byOwners(kind))
		l.ask(byKind[kind], deletionsByAddress, byOwners(kindDeletion))
	}
	return l.unanswered, l.failure
}

// ask asks the exact question, about half as many events whenever it is refused. For a single event it falls back on
// the broad one, which has no tags: strfry refuses a whole filter for one long tag value.
func (l *lookUp) ask(events []*itemset.Event, exact, broad question) {
	for size := l.size; len(events) > 0; {
		some := events[:min(size, len(events))]
		err := l.query(exact(some))
		_, isRefusal := errors.AsType[*nip77.Refusal](err)
		if isRefusal && len(some) > 1 {
			size = len(some) / 2
			continue
		} else if isRefusal && broad != nil {
			err = l.query(broad(some))
			size = l.size // the fault lay with this event, not with the size
		}
		if err != nil {
			l.failure = cmp.Or(l.failure, err)
			for _, e := range some {
				l.unanswered[e.ID] = true
			}
		}
		events = events[len(some):]
	}
}

func (l *lookUp) query(q nip77.Query) error {
	const mostInPage, mostRefusals = 500, 20
	if l.refusals >= mostRefusals {
		return errors.New("the relay refuses every query")
	}
	q.Limit = mostInPage
	err := l.relay.QueryAll(q, func(e itemset.Event) error {
		l.Add(&e)
		return nil
	})
	switch _, isRefusal := errors.AsType[*nip77.Refusal](err); {
	case err == nil:
		l.refusals = 0
	case isRefusal:
		l.refusals++
	default:
		l.refusals = mostRefusals
	}
	return err
}

func deletionsByID(events []*itemset.Event) nip77.Query {
	return nip77.Query{Kinds: []int64{kindDeletion}, Events: each(events, func(e *itemset.Event) negentropy.ID { return e.ID })}
}

func deletionsByAddress(events []*itemset.Event) nip77.Query {
	return nip77.Query{Kinds: []int64{kindDeletion}, Addresses: each(events, addressOf)}
}

func each[T any](events []*itemset.Event, value func(*itemset.Event) T) (values []T) {
	for _, e := range events {
		values = append(values, value(e))
	}
	return values
}

func byOwners(kind int64) question {
	return func(events []*itemset.Event) nip77.Query {
		authors := slices.Concat(each(events, owners)...)
		slices.Sort(authors)
		return nip77.Query{Kinds: []int64{kind}, Authors: slices.Compact(authors)}
	}
}

// versions asks for the other versions of events that are all of one kind.
func versions(events []*itemset.Event) nip77.Query {
	kind := *events[0].Kind
	q := byOwners(kind)(events)
	// An event with no d tag is not indexed by it.
	if names := each(events, nameOf); isAddressable(kind) && !slices.Contains(names, "") {
		q.Names = names
	}
	return q
}
