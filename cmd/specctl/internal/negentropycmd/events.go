package negentropycmd

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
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
	ruleNoEvidence = wire.NewRule("negentropy.reason-unknown", wire.Warning, "NIP-01",
		"`--why` lacks the events that it needs, so some that are called missing may have another reason.")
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
	label  string
	holder side
	ids    []negentropy.ID
	path   string
	events map[negentropy.ID]*itemset.Event
}

// handleEvents gets the events of the difference, to save them and to say why they differ.
func (r *reconciling) handleEvents() error {
	differences := []*difference{
		{label: "have", holder: r.client, ids: r.data.Have, path: r.saveHave},
		{label: "need", holder: r.server, ids: r.data.Need, path: r.saveNeed},
	}
	for _, d := range differences {
		d.events = map[negentropy.ID]*itemset.Event{}
		var err error
		if d.path != "" {
			err = r.Files().Write(d.path, func(f *os.File) error { return r.save(d, f) })
		} else if r.why {
			err = r.collect(d, func(*itemset.Event) error { return nil })
		}
		if err != nil {
			return err
		}
	}
	if r.why {
		r.giveReasons(differences)
		r.noteLikelyCauses()
	}
	return nil
}

func (r *reconciling) save(d *difference, f *os.File) error {
	out, saved := bufio.NewWriterSize(f, 64<<10), savedFile{Side: d.label, Path: d.path}
	err := r.collect(d, func(e *itemset.Event) error {
		saved.Events++
		out.Write(e.Raw)
		return out.WriteByte('\n')
	})
	r.data.Saved = append(r.data.Saved, saved)
	return cmp.Or(err, out.Flush())
}

// collect gives use each event of a difference that can be had. Only an error of use is returned.
func (r *reconciling) collect(d *difference, use func(*itemset.Event) error) error {
	if d.holder.relay != nil {
		return r.fetch(d, use)
	} else if d.holder.items == nil {
		return nil
	}
	for item := range d.holder.selected.All() {
		if _, differs := slices.BinarySearchFunc(d.ids, item.ID, compareIDs); !differs || d.events[item.ID] != nil {
			continue
		}
		d.events[item.ID] = cmp.Or(d.holder.items.Event(item.ID), &itemset.Event{Item: item})
		if err := use(d.events[item.ID]); err != nil {
			return err
		}
	}
	return nil
}

func (r *reconciling) fetcher(s side) *nip77.Fetcher {
	return &nip77.Fetcher{Relay: s.relay, Forged: map[negentropy.ID]bool{}, Patience: func() (context.Context, context.CancelFunc) {
		r.progressed()
		return r.wait()
	}}
}

func (r *reconciling) fetch(d *difference, use func(*itemset.Event) error) error {
	fetcher := r.fetcher(d.holder)
	r.Progress.Start("fetching events", -1)
	var useErr error
	err := fetcher.Fetch(d.ids, func(e itemset.Event) error {
		r.Progress.Relabel(fmt.Sprintf("%d of %d events", len(d.events)+1, len(d.ids)))
		r.Progress.Add(int64(len(e.Raw)))
		useErr = use(&e)
		e.Raw, d.events[e.ID] = nil, &e
		return useErr
	})
	if useErr != nil {
		return useErr
	}
	r.failure = cmp.Or(r.failure, command.About(d.holder.name, r.explain(err)))
	var trace wire.Trace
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
	return nil
}

func (r *reconciling) giveReasons(differences []*difference) {
	evidence, now := reasons.NewEvidence(), time.Now()
	for _, d := range differences {
		for _, e := range d.events {
			evidence.Add(e)
		}
		if d.holder.items != nil {
			for i := range d.holder.items.Events {
				evidence.Add(&d.holder.items.Events[i])
			}
		}
	}
	for i, d := range differences {
		r.askForEvidence(differences[1-i].holder, d, evidence)
	}
	r.data.Reasons = []reasonRow{}
	for _, d := range differences {
		unknown := 0
		for _, id := range d.ids {
			row := reasonRow{Side: d.label, ID: id, Reason: reasons.Missing}
			if e := d.events[id]; e != nil {
				row.Reason, row.Kind = evidence.Of(e, now), e.Kind
				row.Author, row.CreatedAt = show.NonZero(e.Author), &e.Timestamp
			}
			if row.Kind == nil || row.Author == nil {
				unknown++
			}
			r.data.Reasons = append(r.data.Reasons, row)
		}
		if unknown > 0 {
			r.tell(d.holder.name, ruleNoEvidence, "the kind or author of %s is not known, so they can only be called missing",
				wire.Count(unknown, "event"))
		}
	}
}

// askForEvidence asks the side that lacks some events for those that may have replaced or deleted them.
// They may lie outside the filter.
func (r *reconciling) askForEvidence(lacking side, d *difference, evidence *reasons.Evidence) {
	var open []*itemset.Event
	for _, id := range d.ids {
		if e := d.events[id]; e != nil && e.Kind != nil && evidence.Of(e, time.Now()) == reasons.Missing {
			open = append(open, e)
		}
	}
	// With no filter, all that the relay has is either ours too or has been fetched.
	isAllKnown := r.query.IsEmpty() && r.client.items != nil && r.client.items.OfEvents
	if lacking.relay == nil || isAllKnown || r.failure != nil {
		return
	}
	fetcher := r.fetcher(lacking)
	for _, query := range reasons.Queries(open, lacking.relay.Batch()) {
		err := fetcher.Query(query, func(e itemset.Event) error {
			evidence.Add(&e)
			return nil
		})
		if err != nil {
			r.tell(lacking.name, ruleNoEvidence, "newer versions and deletions could not be looked up: %v", r.explain(err))
			return
		}
	}
}

func (r *reconciling) tell(source string, rule *wire.Rule, format string, args ...any) {
	finding := rule.At(0, 0, format, args...)
	finding.Source = source
	r.findings = append(r.findings, finding)
}
