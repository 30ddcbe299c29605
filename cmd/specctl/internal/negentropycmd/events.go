package negentropycmd

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/output"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/nostr/nip77"
	"github.com/specctl/specctl/pkg/formats/nostr/reasons"
	"github.com/specctl/specctl/pkg/formats/wire"
)

var (
	ruleUnfetched = wire.NewRule("negentropy.unfetched", wire.Error, "NIP-01",
		"A relay listed events that it then did not send, or sent with a content that does not hash to their IDs.")
	ruleStrfryHash = wire.NewRule("negentropy.strfry-hash", wire.Note, "NIP-01",
		"An event hashes to its ID only with the character 0x7f escaped, as strfry does. Other relays may refuse it.")
	ruleNoEvidence = wire.NewRule("negentropy.reason-unknown", wire.Warning, "NIP-01",
		"`--why` lacks the events that it needs, so their reason is `unknown`.")
)

type reasonRow struct {
	Side   string         `json:"side"`
	ID     negentropy.ID  `json:"id"`
	Reason reasons.Reason `json:"reason"`
	// These are null where they are not known.
	Kind      *int64  `json:"kind"`
	Author    *string `json:"pubkey"`
	CreatedAt *uint64 `json:"created_at"`
}

// A difference is the events that only one side has.
type difference struct {
	label          string
	holder, lacker side
	ids            []negentropy.ID
	path           string
	events         map[negentropy.ID]*itemset.Event
	// unanswered are the events whose newer versions and deletions could not be looked up.
	unanswered map[negentropy.ID]bool
}

// handleEvents gets the events of the difference, to save them and to say why they differ.
func (r *reconciling) handleEvents() error {
	differences := []*difference{
		{label: "have", holder: r.client, lacker: r.server, ids: r.data.Have, path: r.saveHave},
		{label: "need", holder: r.server, lacker: r.client, ids: r.data.Need, path: r.saveNeed},
	}
	r.evidence = reasons.NewEvidence()
	for _, s := range []side{r.client, r.server} {
		if s.relay != nil {
			r.evidence.Relays = append(r.evidence.Relays, s.name)
		}
	}
	for _, d := range differences {
		d.events = map[negentropy.ID]*itemset.Event{}
		var err error
		if d.path != "" {
			files := r.Files()
			files.KeepsPartial = d.holder.relay != nil
			err = files.Write(d.path, func(f *os.File) error { return r.save(d, f) })
		} else if r.why {
			err = r.collect(d, func(*itemset.Event) error { return nil })
		}
		if err != nil {
			return err
		}
	}
	if !r.why {
		return nil
	}
	defer r.noteLimitCut()
	return r.giveReasons(differences)
}

func (r *reconciling) save(d *difference, f *os.File) error {
	if r.isInterrupted() { // a survey ends early without an error, and an empty file must not pass for its result
		return output.ErrInterrupted
	}
	out, saved := bufio.NewWriterSize(f, 64<<10), savedFile{Side: d.label, Path: d.path}
	err := r.collect(d, func(e *itemset.Event) error {
		saved.Events++
		out.Write(e.Raw)
		return out.WriteByte('\n')
	})
	r.data.Saved = append(r.data.Saved, saved)
	return cmp.Or(err, out.Flush())
}

// collect gives use each event of a difference that can be had. What a relay keeps back is no error here.
func (r *reconciling) collect(d *difference, use func(*itemset.Event) error) error {
	c := d.holder.items
	if d.holder.relay != nil {
		return r.fetch(d, use)
	} else if c == nil || len(d.ids) == 0 {
		return nil
	}
	differs := func(id negentropy.ID) bool { return contains(d.ids, id) && d.events[id] == nil }
	if !c.OfEvents {
		for item := range d.holder.selected.All() {
			if differs(item.ID) {
				d.events[item.ID] = &itemset.Event{Item: item}
			}
		}
	}
	for _, entry := range c.Entries {
		if !differs(entry.ID) {
			continue
		}
		event, err := c.Load(entry)
		if err != nil {
			return command.About(d.holder.name, err)
		} else if err := use(&event); err != nil {
			return err
		}
		d.events[entry.ID] = r.remember(event)
	}
	return nil
}

// remember returns only what is needed of an event later, to save memory.
func (r *reconciling) remember(e itemset.Event) *itemset.Event {
	if !r.why {
		return &itemset.Event{}
	}
	return reasons.Trim(e)
}

func (r *reconciling) fetcher(s side) *nip77.Fetcher {
	return &nip77.Fetcher{Relay: s.relay, Patience: func() (context.Context, context.CancelFunc) {
		r.progressed()
		return r.wait()
	}}
}

func (r *reconciling) fetch(d *difference, use func(*itemset.Event) error) error {
	fetcher := r.fetcher(d.holder)
	r.Progress.Start("fetching events", -1)
	var useErr error
	var trace wire.Trace
	err := fetcher.Fetch(d.ids, func(e itemset.Event) error {
		r.Progress.Relabel(fmt.Sprintf("%d of %d events", len(d.events)+1, len(d.ids)))
		r.Progress.Add(int64(len(e.Raw)))
		useErr = use(&e)
		if e.CheckHash() == itemset.SoundAsStrfry {
			trace.Report(ruleStrfryHash, 0, 0, "event %s hashes to its ID only as strfry computes it", e.ID)
		}
		d.events[e.ID] = r.remember(e)
		if r.why {
			r.evidence.Add(&e)
		}
		return useErr
	})
	if useErr != nil {
		return useErr
	}
	r.failure = cmp.Or(r.failure, command.About(d.holder.name, r.explain(err)))
	for _, id := range d.ids {
		if d.events[id] != nil {
			continue
		}
		r.data.Unfetched = append(r.data.Unfetched, id)
		if fetcher.Forged[id] {
			trace.Report(ruleUnfetched, 0, 0, "event %s came with a content that does not hash to its ID, and is left out", id)
		} else {
			trace.Report(ruleUnfetched, 0, 0, "event %s never came", id)
		}
	}
	r.findings = append(r.findings, wire.From(d.holder.name, trace.Findings())...)
	if lacking := len(d.ids) - len(d.events); lacking > 0 && d.path != "" {
		cause := "it listed them and then withheld them, as relays do with direct messages unless the client has authenticated (NIP-42)"
		if len(fetcher.Forged) >= lacking {
			cause = "they came with contents that do not hash to their IDs"
		}
		r.failure = cmp.Or(r.failure, fmt.Errorf("%s lacks %s of %s: %s", d.path, wire.Count(lacking, "event"), d.holder.name, cause))
	}
	return nil
}

func (r *reconciling) giveReasons(differences []*difference) error {
	var events []*itemset.Event
	for _, d := range differences {
		events = slices.AppendSeq(events, maps.Values(d.events))
	}
	for _, d := range differences {
		if c := d.holder.items; c != nil {
			if err := r.evidence.AddFrom(c, events); err != nil {
				return command.About(d.holder.name, err)
			}
		}
	}
	for _, d := range differences {
		r.askForEvidence(d)
	}
	r.data.Reasons = []reasonRow{}
	for _, d := range differences {
		r.addReasons(d)
	}
	return nil
}

func (r *reconciling) addReasons(d *difference) {
	now, bare, hidden := time.Now(), 0, 0
	for _, id := range d.ids {
		row := reasonRow{Side: d.label, ID: id, Reason: reasons.Unknown}
		if e := d.events[id]; e != nil {
			row.Reason, row.Kind = r.evidence.Of(e, now), e.Kind
			row.Author, row.CreatedAt = show.NonZero(e.Author), &e.Timestamp
		}
		switch {
		case row.Reason == reasons.Unknown:
			bare++
		case row.Reason != reasons.Missing:
		case slices.Contains(d.lacker.hidden, *row.Kind):
			row.Reason = reasons.Unknown
			hidden++
		case d.unanswered[id]:
			row.Reason = reasons.Unknown
		}
		r.data.Reasons = append(r.data.Reasons, row)
	}
	if bare > 0 {
		r.tell(d.holder.name, ruleNoEvidence, "the kind or author of %s is not known, so no reason can be given", wire.Count(bare, "event"))
	}
	if hidden > 0 {
		r.tell(d.lacker.name, ruleHiddenKinds, "it seems to lack %s, but hides their kinds", wire.Count(hidden, "direct message"))
	}
}

// askForEvidence asks the side that lacks some events for those that may have replaced or deleted them, which may lie
// outside the filter.
func (r *reconciling) askForEvidence(d *difference) {
	// With no filter, all that the relay has is either ours too or has been fetched.
	isAllKnown := r.query.IsEmpty() && r.client.items != nil && r.client.items.OfEvents && r.data.Unfetched == nil && !r.data.Partial
	if d.lacker.relay == nil || isAllKnown {
		return
	}
	var open []*itemset.Event
	for _, id := range d.ids {
		if e := d.events[id]; e != nil && r.evidence.Of(e, time.Now()) == reasons.Missing {
			open = append(open, e)
		}
	}
	const mostInQuery, keysInAddress = 50, 3
	unanswered, err := r.evidence.LookUp(r.fetcher(d.lacker), open, min(d.lacker.relay.Batch()/keysInAddress, mostInQuery))
	if err != nil {
		r.tell(d.lacker.name, ruleNoEvidence, "newer versions and deletions of %s could not be looked up: %v",
			wire.Count(len(unanswered), "event"), r.explain(err))
	}
	d.unanswered = unanswered
}

func (r *reconciling) tell(source string, rule *wire.Rule, format string, args ...any) {
	finding := rule.At(0, 0, format, args...)
	finding.Source = source
	r.findings = append(r.findings, finding)
}
