package nip77

import (
	"context"
	"errors"
	"slices"

	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/nostr"
)

// A Query is a filter for a REQ.
type Query struct {
	IDs       []negentropy.ID `json:"ids,omitempty"`
	Kinds     []int64         `json:"kinds,omitempty"`
	Authors   []string        `json:"authors,omitempty"`
	Events    []negentropy.ID `json:"#e,omitempty"`
	Addresses []string        `json:"#a,omitempty"`
	Names     []string        `json:"#d,omitempty"`
	Limit     int             `json:"limit,omitempty"`
}

// A Fetcher asks a relay for events.
type Fetcher struct {
	*Relay
	// Patience returns the context for one wait. It is asked again after each event that was wanted.
	Patience func() (context.Context, context.CancelFunc)
	// Forged holds the IDs of events that came with a content that does not hash to them.
	Forged map[negentropy.ID]bool
}

// Batch returns how many keys of 64 digits fit into one request.
func (r *Relay) Batch() int {
	const most, envelope, perKey = 250, 200, 67
	if limit := r.Info.Limitation.MessageLength; limit > 0 {
		return int(max(min((limit-envelope)/perKey, most), 1))
	}
	return most
}

// Fetch gives found each of the events that comes. A relay may cap its answer, so it is asked for the rest
// for as long as it gives more.
func (f *Fetcher) Fetch(ids []negentropy.ID, found func(itemset.Event) error) error {
	for batch := range slices.Chunk(ids, f.Batch()) {
		for asked := 0; len(batch) > 0 && len(batch) != asked; {
			asked = len(batch)
			came := map[negentropy.ID]bool{}
			err := f.Query(Query{IDs: batch, Limit: len(batch)}, func(e itemset.Event) error {
				came[e.ID] = true
				return found(e)
			})
			if err != nil {
				return err
			}
			batch = slices.DeleteFunc(slices.Clone(batch), func(id negentropy.ID) bool { return came[id] })
		}
	}
	return nil
}

// Query gives found the events that match and whose hashes hold, each once and at most the query's limit.
func (f *Fetcher) Query(query Query, found func(itemset.Event) error) error {
	came := map[negentropy.ID]bool{}
	err := f.request(query, came, found)
	if errors.Is(err, errDropped) {
		ctx, cancel := f.Patience()
		defer cancel()
		if err := f.reconnect(ctx); err != nil {
			return err
		}
		err = f.request(query, came, found)
	}
	if errors.Is(err, errDropped) || errors.Is(err, errSilent) {
		return f.explain(err, "timed out waiting for the relay's events")
	}
	return err
}

func (f *Fetcher) request(query Query, came map[negentropy.ID]bool, found func(itemset.Event) error) error {
	filter, err := ParseFilter(encodeJSON(query))
	if err != nil {
		return err
	}
	ctx, cancel := f.Patience()
	defer func() { cancel() }()
	id := f.newSubscription()
	f.send(ctx, "REQ", id, query)
	defer f.leave("CLOSE", id)
	for len(came) < query.Limit {
		frame, err := f.next(ctx)
		switch {
		case err != nil:
			return err
		case frame.ID() != id:
			continue
		case frame.Label == "EOSE":
			return nil
		case frame.Label == nostr.Closed:
			return &Refusal{Reason: frame.Reason()}
		case frame.Label != "EVENT" || len(frame.Rest) < 2:
			continue
		}
		event, err := itemset.ParseEvent(frame.Rest[1])
		if err != nil || came[event.ID] || !filter.Matches(&event) {
			continue
		} else if !event.HashHolds() {
			f.Forged[event.ID] = true
			continue
		}
		came[event.ID] = true
		if err := found(event); err != nil {
			return err
		}
		cancel()
		ctx, cancel = f.Patience()
	}
	return nil
}
