package negentropycmd

import (
	"strings"

	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/wire"
)

var (
	ruleNothingCompared = wire.NewRule("negentropy.nothing-compared", wire.Warning, "NIP-01",
		"The filter leaves both sides empty, so they are equal without anything having been compared.")
	ruleMilliseconds = wire.NewRule("negentropy.milliseconds", wire.Warning, "NIP-01",
		"A filter's time is thousands of years away in seconds, so it is probably in milliseconds.")
	ruleLongTag = wire.NewRule("negentropy.long-tag", wire.Warning, "NIP-01",
		"A filter asks about a tag whose name is not one letter, which relays need not index.")
	ruleHiddenKinds = wire.NewRule("negentropy.likely-hidden", wire.Note, "NIP-42",
		"A relay seems to lack direct messages, and is known to hide their kinds. Their reason is `unknown`.")
	ruleLimitCut = wire.NewRule("negentropy.likely-limit", wire.Note, "NIP-01",
		"A filter's `limit` cuts inside one second, where relays differ on which events to keep.")
)

// warnAboutFilter says where the filter has probably not compared what its user meant.
func (r *reconciling) warnAboutFilter() {
	latest, until := r.query.Period()
	if hasUntil := until < negentropy.Infinity-1; hasUntil {
		latest = max(latest, until)
	}
	c := r.client.items
	isSetInMilliseconds := c != nil && c.Set.Len() > 0 && c.Set.At(c.Set.Len()-1).Timestamp > year5138
	if latest > year5138 && !isSetInMilliseconds {
		r.tell("--filter", ruleMilliseconds, "the time %d looks like milliseconds, and Nostr counts seconds; try %d", latest, latest/1000)
	}
	if tags := r.query.LongTags(); tags != nil {
		r.tell("--filter", ruleLongTag, "relays index only tags of one letter, so they may ignore or reject %s", strings.Join(tags, ", "))
	}
	if r.data.Count+r.data.ServerCount == 0 && !r.query.IsEmpty() {
		r.tell("--filter", ruleNothingCompared, "the filter leaves both sides empty, so nothing was compared")
	}
}

// noteLimitCut explains a difference that comes from strfry not keeping the lowest IDs of the second in which a limit cuts.
func (r *reconciling) noteLimitCut() {
	limit := r.query.Limit()
	if limit == nil || uint64(max(r.data.Count, r.data.ServerCount)) != *limit {
		return
	}
	// The second in which the limit cuts is the oldest, and both sides have events of their own in it.
	oldest := map[string]uint64{}
	for _, row := range r.data.Reasons {
		if first, seen := oldest[row.Side]; row.CreatedAt != nil && (!seen || *row.CreatedAt < first) {
			oldest[row.Side] = *row.CreatedAt
		}
	}
	isOldest := r.client.selected == nil || r.client.selected.Len() > 0 && r.client.selected.At(0).Timestamp == oldest["have"]
	if len(oldest) == 2 && oldest["have"] == oldest["need"] && isOldest {
		r.tell("--filter", ruleLimitCut, "the limit cuts inside the second %d, and the two sides likely keep different "+
			"events of it; use since instead", oldest["have"])
	}
}
