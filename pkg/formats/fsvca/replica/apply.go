package replica

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
)

var (
	ruleOtherDestination = wire.NewRule("fsvca.other-destination", wire.Warning, "MS-FSVCA 3.1.4.5",
		"A batch leaves out changes that this replica lacks, so it teaches only about its own items.")
	ruleOwnFuture = wire.NewRule("fsvca.own-future", wire.Warning, "MS-FSVCA 3.1.4.5",
		"A batch knows later ticks of this replica than its state does: the state is an old copy, or its ID is in use twice.")
)

// An Outcome says what applying a batch did.
type Outcome struct {
	// Applied counts the changes taken, and Known those that the replica had seen before.
	Applied   int            `json:"applied"`
	Known     int            `json:"already_known"`
	Conflicts []Conflict     `json:"conflicts"`
	Complete  bool           `json:"is_last_change_batch"`
	Findings  []wire.Finding `json:"-"`
}

// A Conflict is a pair of versions of one item, neither made with knowledge of the other.
type Conflict struct {
	SyncGID knowledge.ID      `json:"sync_gid"`
	Local   knowledge.Version `json:"local_version"`
	Remote  knowledge.Version `json:"remote_version"`
	// Winner is "local" or "remote".
	Winner string `json:"winner"`
}

// Apply takes a batch that was decoded without errors (MS-FSVCA 3.1.4.5). If it fails, nothing has changed.
func (r *Replica) Apply(batch *fsvca.ChangeInformation) (Outcome, error) {
	source := batch.MadeWith.Model()
	if err := checkBatch(batch, source); err != nil {
		return Outcome{}, err
	}
	outcome := Outcome{Complete: batch.IsLastBatch}
	marked, err := r.trustedSpans(batch, &outcome)
	if err != nil {
		return Outcome{}, err
	}
	var changed []knowledge.Span
	for _, e := range batch.Changes {
		r.take(e, source, &outcome)
		changed = append(changed, knowledge.Span{Lower: e.SyncGID, Upper: fsvca.Formats().Item.Next(e.SyncGID)})
	}
	slices.SortFunc(changed, func(a, b knowledge.Span) int { return cmp.Compare(a.Lower, b.Lower) })
	r.learn(source.Project(marked))
	r.learn(source.Project(changed))
	before := r.tick // a state that was restored from a copy must not use its later ticks again
	for _, span := range source.Ranges {
		tick, _ := span.Clock.Tick(r.id)
		r.tick = max(r.tick, tick)
	}
	if r.tick > before {
		outcome.Findings = append(outcome.Findings,
			ruleOwnFuture.At(0, 0, "the batch knows tick %d of this replica, whose state ends at %d", r.tick, before))
	}
	return outcome, nil
}

func checkBatch(batch *fsvca.ChangeInformation, source *knowledge.Knowledge) error {
	if err := checkFormats("the batch", source.Formats); err != nil {
		return err
	}
	if batch.IsFiltered {
		return errors.New("the batch is filtered, so it does not hold all that its knowledge would teach")
	}
	if findings := batch.Contradictions(); len(findings) > 0 {
		return fmt.Errorf("at offset %d: %s", findings[0].Offset, findings[0].Message)
	}
	for _, e := range batch.Changes {
		if err := checkItem(e.SyncGID, true, e.Winner); err != nil {
			return err
		}
		if e.ChangeVersion.Tick == 0 {
			return fmt.Errorf("at offset %d: the change has tick 0, and ticks start at 1", e.Offset)
		}
	}
	return nil
}

// trustedSpans returns the items for which the source's knowledge may be learned, besides those that the batch changes.
// The source has left out what it took the destination to know, so its marked ranges count only if this replica does know that.
func (r *Replica) trustedSpans(batch *fsvca.ChangeInformation, outcome *Outcome) ([]knowledge.Span, error) {
	spans := markedSpans(batch)
	for _, assumed := range []*fsvca.Knowledge{batch.Destination, batch.Forgotten} {
		if assumed == nil {
			continue
		}
		relation, _, err := knowledge.Differences(r.known, assumed.Model().Project(spans))
		if err != nil {
			return nil, err
		}
		if !relation.Contains() {
			spans = nil
			cause := "was made for a replica that knows more than this one; ask again with this replica's knowledge"
			if assumed == batch.Forgotten {
				cause = "comes from a source that has forgotten deletions which this replica has not seen, " +
					"and recovery is not supported"
			}
			outcome.Findings = append(outcome.Findings,
				ruleOtherDestination.At(0, 0, "only the batch's own items were learned, because it %s", cause))
		}
	}
	return spans, nil
}

// markedSpans returns the items between each pair of range markers.
func markedSpans(batch *fsvca.ChangeInformation) (spans []knowledge.Span) {
	for pair := range slices.Chunk(batch.Markers, 2) {
		first, last := pair[0].SyncGID, pair[len(pair)-1].SyncGID
		switch {
		case last >= endOfItems && batch.IsLastBatch:
			return append(spans, knowledge.Span{Lower: first})
		case last >= endOfItems:
			// 3.1.4.2 ends every batch at the highest ID, but one that is not the last is complete only up to its last change.
			last = ""
			for _, e := range batch.Changes {
				last = max(last, e.SyncGID)
			}
		}
		if first <= last {
			spans = append(spans, knowledge.Span{Lower: first, Upper: fsvca.Formats().Item.Next(last)})
		}
	}
	return spans
}

// take applies one change, unless it is known already or loses a conflict.
func (r *Replica) take(e fsvca.Entry, source *knowledge.Knowledge, outcome *Outcome) {
	remote := e.ChangeVersion.Version
	if r.known.Covers(e.SyncGID, "", remote).Covered {
		outcome.Known++
		return
	}
	if item, exists := r.items[e.SyncGID]; exists && !source.Covers(e.SyncGID, "", item.ChangeVersion).Covered {
		local := item.ChangeVersion
		if cmp.Or(cmp.Compare(local.Tick, remote.Tick), cmp.Compare(local.Replica, remote.Replica)) > 0 {
			outcome.Conflicts = append(outcome.Conflicts, Conflict{e.SyncGID, local, remote, "local"})
			return
		}
		outcome.Conflicts = append(outcome.Conflicts, Conflict{e.SyncGID, local, remote, "remote"})
	}
	outcome.Applied++
	r.items[e.SyncGID] = Item{e.SyncGID, e.CreateVersion.Version, remote, e.Deleted, e.Winner}
}
