package nip77

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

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
	Until     *uint64         `json:"until,omitempty"`
	Limit     int             `json:"limit,omitempty"`
}

func (q Query) filter() *Filter {
	filter, _ := ParseFilter(encodeJSON(q)) // its types allow nothing invalid but a negative limit, which asks for nothing
	return filter
}

// A Fetcher asks a relay for events.
type Fetcher struct {
	*Relay
	// Patience returns the context that limits one wait. It is called anew after each event that was wanted.
	Patience func() (context.Context, context.CancelFunc)
	// Forged gathers the IDs of events that came with a content that does not hash to them.
	Forged map[negentropy.ID]bool
}

// withBackoff asks again, after ever longer waits, for as long as the relay answers "rate-limited:".
func (f *Fetcher) withBackoff(ask func() error) error {
	const firstWait, longestWait = 500 * time.Millisecond, 8 * time.Second
	var ctx context.Context
	for wait := firstWait; ; wait = min(2*wait, longestWait) {
		err := ask()
		if refusal, isRefusal := errors.AsType[*Refusal](err); !isRefusal || !refusal.isRateLimit() {
			return err
		} else if ctx == nil {
			var cancel context.CancelFunc
			ctx, cancel = f.Patience()
			defer cancel()
		}
		select {
		case <-ctx.Done():
			return err
		case <-time.After(wait):
		}
	}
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
func (f *Fetcher) Fetch(ids []negentropy.ID, found func(itemset.Event) error) (withheld error) {
	for batch := range slices.Chunk(ids, f.Batch()) {
		for asked := 0; len(batch) > 0 && len(batch) != asked; {
			asked = len(batch)
			came := map[negentropy.ID]bool{}
			err := f.query(Query{IDs: batch, Limit: len(batch)}, func(e itemset.Event) error {
				came[e.ID] = true
				return found(e)
			})
			if refusal, isRefusal := errors.AsType[*Refusal](err); isRefusal && (refusal.needsAuthentication() || refusal.isNotice) {
				withheld = cmp.Or(withheld, err)
			} else if err != nil {
				return err
			}
			batch = slices.DeleteFunc(slices.Clone(batch), func(id negentropy.ID) bool { return came[id] })
		}
	}
	return withheld
}

// QueryAll gives found all the events that match, page by page from the newest. The query's limit is the size of a
// page, 500 if it has none. An event may come twice.
func (f *Fetcher) QueryAll(query Query, found func(itemset.Event) error) error {
	const mostPages, smallestUsualCap, usualPageSize = 1000, 50, 500
	query.Limit = cmp.Or(query.Limit, usualPageSize)
	seen, pageSize := map[negentropy.ID]bool{}, 0
	var isCapped bool
	var crowded error // set once a whole page has been of one second, which may then have more
	for range mostPages {
		before, count, oldest := len(seen), 0, uint64(lastTime)
		err := f.query(query, func(e itemset.Event) error {
			seen[e.ID] = true
			count, oldest = count+1, min(oldest, e.Timestamp)
			return found(e)
		})
		isNew := len(seen) > before
		isCapped = isCapped || isNew && before > 0 || count >= smallestUsualCap
		isFullSecond := !isNew && count > 0 && count >= pageSize
		if isFullSecond {
			crowded = &Refusal{Reason: fmt.Sprintf("it sends only %d events of the second %d", count, oldest)}
		}
		switch {
		case err != nil:
			return err
		case isCapped && crowded != nil:
			return crowded
		case isFullSecond && oldest > 0:
			oldest--
		case !isNew:
			return nil
		}
		query.Until, pageSize = &oldest, max(pageSize, count)
	}
	return &Refusal{Reason: "its answers have no end"}
}

// query gives found the events that match and whose hashes hold, each once and at most the query's limit.
func (f *Fetcher) query(query Query, found func(itemset.Event) error) error {
	came := map[negentropy.ID]bool{}
	request := func() error { return f.request(query, came, found) }
	err := f.withBackoff(request)
	if errors.Is(err, errDropped) {
		ctx, cancel := f.Patience()
		defer cancel()
		if err := f.reconnect(ctx); err != nil {
			return err
		}
		err = f.withBackoff(request)
	}
	if errors.Is(err, errDropped) || errors.Is(err, errSilent) {
		return f.explain(err, "timed out waiting for the relay's events")
	}
	return err
}

func (f *Fetcher) request(query Query, came map[negentropy.ID]bool, found func(itemset.Event) error) error {
	filter := query.filter()
	ctx, cancel := f.Patience()
	defer func() { cancel() }()
	id := f.newSubscription()
	f.send(ctx, "REQ", id, query)
	defer f.leave("CLOSE", id)
	notice := ""
	for len(came) < query.Limit {
		frame, err := f.next(ctx)
		switch {
		case err != nil:
			return err
		case frame.Label == nostr.Notice && !greeting().MatchString(frame.ID()):
			notice = frame.ID()
			continue
		case frame.ID() != id:
			continue
		case frame.Label == "EOSE" && notice != "" && len(came) == 0: // khatru's way to refuse
			return &Refusal{Reason: notice, isNotice: true}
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
			if f.Forged == nil {
				f.Forged = map[negentropy.ID]bool{}
			}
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
