package negentropycmd

import (
	"errors"
	"fmt"
	"time"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/nostr/nip77"
	"github.com/specctl/specctl/pkg/formats/wire"
)

var ruleSplit = wire.NewRule("negentropy.split-query", wire.Note, "NIP-77",
	"A relay refused a query as too large, so it was asked period by period.")

// withRelay reconciles a set with a relay, period by period if it refuses the whole as too large.
func (r *reconciling) withRelay(set *negentropy.Set, other side, log logger) (result negentropy.Result, err error) {
	options := r.options
	if !r.given("frame-limit") {
		options.FrameLimit = other.relay.FrameLimit()
	}
	pending, answered := []*nip77.Filter{r.query}, 0
	for len(pending) > 0 {
		filter := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		exchange := other.relay.Exchange(filter)
		part, err := r.exchange(filter.Within(set), exchange, options, log)
		exchange.Close()
		if refusal, isRefusal := errors.AsType[*nip77.Refusal](err); isRefusal && refusal.IsTooLarge() {
			var halves []*nip77.Filter
			if halves, err = split(filter, set, refusal); err == nil {
				pending = append(pending, halves...)
				r.progressed()
				continue
			}
		}
		if err != nil {
			return result, command.About(other.name, err)
		}
		answered++
		result.Have, result.Need = append(result.Have, part.Have...), append(result.Need, part.Need...)
		result.Moved = append(result.Moved, part.Moved...)
	}
	if answered > 1 {
		note := ruleSplit.At(0, 0, "the relay refused the query as too large, so it was asked in %d periods", answered)
		r.findings = append(r.findings, wire.From(other.name, []wire.Finding{note})...)
	}
	return result, nil
}

// split halves a filter's period: at the middle one of our own items if there are some, since the relay's
// probably lie alike.
func split(filter *nip77.Filter, set *negentropy.Set, refusal error) ([]*nip77.Filter, error) {
	since, until := filter.Period()
	switch {
	case filter.Limit() != nil:
		return nil, fmt.Errorf("%w; a filter with a limit cannot be split by time", refusal)
	case since >= until:
		return nil, fmt.Errorf("%w; it does so even for the one second %d", refusal, since)
	}
	// An open end is far past any event, and halving that would take long to come near them.
	const farFuture = 1 << 62
	middle := since + (min(until, max(2*min(since, farFuture), uint64(time.Now().Unix())))-since)/2
	if since >= farFuture {
		return nil, refusal
	}
	if own := filter.Within(set); own.Len() > 1 && own.At(own.Len()/2).Timestamp < until {
		middle = own.At(own.Len() / 2).Timestamp
	}
	return []*nip77.Filter{filter.During(middle+1, until), filter.During(since, middle)}, nil
}

// compareRelays lists the IDs of each relay, since a relay can only ever be the server of an exchange.
func (r *reconciling) compareRelays(log logger) (result negentropy.Result, err error) {
	empty, err := negentropy.NewSet(nil)
	if err != nil {
		return result, err
	}
	first, err := r.withRelay(empty, r.client, log)
	if err != nil {
		return result, err
	}
	second, err := r.withRelay(empty, r.server, log)
	ours, theirs := sortIDs(first.Need), sortIDs(second.Need)
	r.data.Count = len(ours)
	return negentropy.Result{Have: without(ours, theirs), Need: without(theirs, ours)}, err
}
