package nip77

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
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
	filter, _ := ParseFilter(encodeJSON(q)) // only a negative limit fails, and with that no event is read to be matched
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
	var ctx context.Context // limits all the waits together, from the first refusal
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

// Fetch calls found with each of the events that the relay sends. A relay may cap its answer, so it is asked for the
// rest for as long as it gives more. If it withholds one batch, the others are still fetched, and that refusal is returned.
func (f *Fetcher) Fetch(ids []negentropy.ID, found func(itemset.Event) error) (withheld error) {
	for batch := range slices.Chunk(ids, f.Batch()) {
		for len(batch) > 0 {
			came, err := f.query(Query{IDs: batch, Limit: len(batch)}, found)
			if refusal, isRefusal := errors.AsType[*Refusal](err); isRefusal && (refusal.needsAuthentication() || refusal.isNotice) {
				withheld = cmp.Or(withheld, err)
			} else if err != nil {
				return err
			}
			if len(came) == 0 {
				break
			}
			batch = slices.DeleteFunc(slices.Clone(batch), func(id negentropy.ID) bool { return came[id] })
		}
	}
	return withheld
}

// QueryAll calls found with all the events that match, page by page from the newest. The query's limit is the size of a
// page, 500 if it has none. An event may come twice.
//
// Each page starts at the oldest second of the one before, so the rest of a second that fills a page is out of reach.
// That is a refusal if the relay seems to cap its answers. Otherwise the second simply has no more.
func (f *Fetcher) QueryAll(query Query, found func(itemset.Event) error) error {
	const mostPages, smallestUsualCap, usualPageSize = 1000, 50, 500
	query.Limit = cmp.Or(query.Limit, usualPageSize)
	seen, largestPage := map[negentropy.ID]bool{}, 0
	var isCapped bool
	var crowded error // set once one second has filled a page
	for range mostPages {
		before, oldest := len(seen), uint64(lastTime)
		page, err := f.query(query, func(e itemset.Event) error {
			oldest = min(oldest, e.Timestamp)
			return found(e)
		})
		maps.Copy(seen, page)
		hasNew := len(seen) > before
		isCapped = isCapped || hasNew && before > 0 || len(page) >= smallestUsualCap
		isFullSecond := !hasNew && len(page) > 0 && len(page) >= largestPage
		if isFullSecond {
			crowded = &Refusal{Reason: fmt.Sprintf("it sends only %d events of the second %d", len(page), oldest)}
		}
		switch {
		case err != nil:
			return err
		case isCapped && crowded != nil:
			return crowded
		case isFullSecond && oldest > 0: // older events would prove a cap
			oldest--
		case !hasNew:
			return nil
		}
		query.Until = &oldest
		largestPage = max(largestPage, len(page))
	}
	return &Refusal{Reason: "its answers have no end"}
}

// query calls found with the events that match and hash to their IDs, each once and at most the query's limit, and
// returns their IDs. It dials again if the connection drops, but only once.
func (f *Fetcher) query(query Query, found func(itemset.Event) error) (map[negentropy.ID]bool, error) {
	came := map[negentropy.ID]bool{}
	request := func() error { return f.request(query, came, found) }
	err := f.withBackoff(request)
	if errors.Is(err, errDropped) {
		ctx, cancel := f.Patience()
		defer cancel()
		if err = f.connect(ctx); err == nil {
			err = f.withBackoff(request)
		}
	}
	if errors.Is(err, errDropped) || errors.Is(err, errSilent) {
		err = f.explain(err, "timed out waiting for the relay's events")
	}
	return came, err
}

// request sends one REQ and reads its answer. It skips the events in came, and adds the others to it.
func (f *Fetcher) request(query Query, came map[negentropy.ID]bool, found func(itemset.Event) error) error {
	filter := query.filter()
	ctx, cancel := f.Patience()
	defer func() { cancel() }()
	id := f.newSubscription()
	f.send(ctx, "REQ", id, query)
	defer f.unsubscribe("CLOSE", id)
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
