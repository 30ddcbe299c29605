package nip77

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/nostr"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// mostEvents is the most that one filter of a REQ is answered with, unless it lists their IDs.
const mostEvents = 5000

// request answers a REQ (NIP-01) with stored events. The set never changes, so no later ones come.
func (s *session) request(id string, filters []json.RawMessage) []byte {
	refuse := func(format string, args ...any) []byte {
		reason := fmt.Sprintf(format, args...)
		s.Log("%s: refused %q: %s", s.peer, id, reason)
		return encodeFrame(nostr.Closed, id, reason)
	}
	if len(filters) == 0 || len(filters) > s.Limits.Exchanges {
		return refuse("invalid: a REQ has from 1 to %d filters", s.Limits.Exchanges)
	}
	var entries []itemset.Entry
	for _, text := range filters {
		filter, err := ParseFilter(text)
		switch {
		case err != nil:
			return refuse("invalid: %v", err)
		case filter.unknown != nil:
			return refuse("unsupported: this server cannot filter by %.200s", strings.Join(filter.unknown, ", "))
		case !s.Items.OfEvents && s.Items.Set.Len() > 0:
			return refuse("unsupported: this server has only timestamps and IDs, and no events")
		}
		matching, err := filter.entries(s.Items)
		if err != nil {
			return refuse("error: %v", err)
		}
		entries = append(entries, matching...)
	}
	sent := map[negentropy.ID]bool{}
	for _, entry := range entries {
		if sent[entry.ID] {
			continue
		}
		sent[entry.ID] = true
		if event, err := s.Items.Load(entry); err != nil {
			return refuse("error: %v", err)
		} else if !s.send(slices.Concat([]byte(`["EVENT",`), encodeJSON(id), []byte(","), event.Raw, []byte("]"))) {
			return nil
		}
	}
	s.Log("%s: sent %s for %q", s.peer, wire.Count(len(sent), "event"), id)
	return encodeFrame("EOSE", id)
}

// entries returns the entries of the events that match: newest first, and within one second by their IDs.
func (f *Filter) entries(c *itemset.Collection) (matching []itemset.Entry, err error) {
	limit := f.limitOr(max(mostEvents, len(f.ids)))
	candidates := c.Entries
	if f.ids != nil {
		candidates = nil
		for id := range f.ids {
			if entry, found := c.Find(id); found {
				candidates = append(candidates, entry)
			}
		}
		slices.SortFunc(candidates, func(a, b itemset.Entry) int { return cmp.Compare(a.Timestamp, b.Timestamp) })
	}
	selector := f.Selector()
	for _, entry := range slices.Backward(candidates) {
		// The second in which the limit cuts is taken whole, since its lowest IDs come last here.
		if n := len(matching); entry.Timestamp < f.since || n > 0 && n >= limit && entry.Timestamp < matching[n-1].Timestamp {
			break
		}
		if isSelected, err := selector.selectsEntry(c, entry); err != nil {
			return nil, err
		} else if isSelected {
			matching = append(matching, entry)
		}
	}
	slices.SortFunc(matching, func(a, b itemset.Entry) int {
		return cmp.Or(cmp.Compare(b.Timestamp, a.Timestamp), a.ID.Compare(b.ID))
	})
	return matching[:min(len(matching), limit)], nil
}

// refuseEvent answers an EVENT, whose sender waits for an OK either way (NIP-01).
func refuseEvent(f nostr.Frame) []byte {
	var event struct {
		ID string `json:"id"`
	}
	if len(f.Rest) == 0 || json.Unmarshal(f.Rest[0], &event) != nil || event.ID == "" {
		return encodeFrame(nostr.Notice, "invalid: the second element of EVENT must be an event")
	}
	return encodeFrame("OK", event.ID, false, "blocked: this server takes no events")
}
