package negentropycmd

import (
	"cmp"
	"fmt"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/nostr/nip77"
	"github.com/specctl/specctl/pkg/formats/wire"
)

var (
	ruleSplit = wire.NewRule("negentropy.split-query", wire.Note, "NIP-77",
		"A relay refused a query as too large, so it was asked period by period.")
	ruleCapped = wire.NewRule("negentropy.likely-capped", wire.Note, "NIP-11",
		"A relay lists only its newest events in an exchange, so it was asked page by page.")
	ruleSecond = wire.NewRule("negentropy.second-not-compared", wire.Error, "NIP-77",
		"One second has more events than a relay will list, so it was not compared, or only in part.")
	ruleUnproven = wire.NewRule("negentropy.cap-unknown", wire.Warning, "NIP-77",
		"A relay could not be asked again below the oldest time that it showed, so it may have more.")
	ruleHides = wire.NewRule("negentropy.hidden-kinds", wire.Warning, "NIP-42",
		"A relay lists some of the filter's kinds only to a client that has authenticated, so they were not compared.")
)

// withRelay reconciles a set with all that a relay has.
func (r *reconciling) withRelay(set *negentropy.Set, other *side) (negentropy.Result, error) {
	options := r.options
	if !r.given("frame-limit") {
		options.FrameLimit = other.relay.FrameLimit()
	}
	survey := nip77.Survey{
		Fetcher: r.fetcher(*other),
		Run: func(set *negentropy.Set, exchange *nip77.Exchange) (negentropy.Result, error) {
			r.progressed()
			return r.exchange(set, exchange, options)
		},
	}
	outcome, err := survey.Reconcile(set, r.query)
	if err == nil {
		other.hidden = outcome.Hidden
		r.tellOutcome(other.name, outcome)
	}
	return outcome.Result, command.About(other.name, err)
}

func (r *reconciling) tellOutcome(relay string, o nip77.Outcome) {
	if o.Periods > 1 {
		r.tell(relay, ruleSplit, "the relay refused the query as too large, so it was asked in %d periods", o.Periods)
	}
	if o.Cap > 0 {
		r.tell(relay, ruleCapped, "it caps its answers at %d events, so it was asked page by page", o.Cap)
	}
	for _, second := range o.Refused {
		r.tell(relay, ruleSecond, "the second %d was not compared: the relay refuses even that as too large", second)
	}
	for _, second := range o.Capped {
		r.tell(relay, ruleSecond, "the second %d fills a whole answer of the relay, which may have more in it", second)
	}
	if o.Hidden != nil {
		r.tell(relay, ruleHides, "it hides kinds %v from a client that has not authenticated (NIP-42), so they were not compared", o.Hidden)
	}
	if o.Unproven != nil {
		r.tell(relay, ruleUnproven, "it could not be asked whether it has more than it listed: %v", o.Unproven)
		r.unproven = fmt.Errorf("%s: it may have more than it listed: %w", relay, o.Unproven)
	}
	if n := len(o.Refused) + len(o.Capped); n > 0 {
		r.failure = cmp.Or(r.failure, fmt.Errorf("%s: %s could not be compared", relay, wire.Count(n, "second")))
	}
	r.data.Partial = r.data.Partial || r.failure != nil || o.Hidden != nil || o.Unproven != nil
}

// compareRelays lists the IDs of each relay, since a relay can only ever be the server of an exchange.
func (r *reconciling) compareRelays() (negentropy.Result, error) {
	empty, _ := negentropy.NewSet(nil) // only an item can be refused
	first, err := r.withRelay(empty, &r.client)
	if err != nil {
		return negentropy.Result{}, err
	}
	second, err := r.withRelay(empty, &r.server)
	ours, theirs := sortIDs(first.Need), sortIDs(second.Need)
	r.data.Count = len(ours)
	return negentropy.Result{Have: without(ours, theirs), Need: without(theirs, ours)}, err
}
