package nip77

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/nostr"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// mostEvents is the most that one filter of a REQ is answered with, unless it lists their IDs.
const mostEvents = 5000

// request answers a REQ (NIP-01) with stored events. The set never changes, so no later ones come.
func (s *session) request(id string, filters []json.RawMessage, send func([]byte) bool) []byte {
	refuse := func(format string, args ...any) []byte {
		reason := fmt.Sprintf(format, args...)
		s.Log("%s: refused %q: %s", s.peer, id, reason)
		return encodeFrame(nostr.Closed, id, reason)
	}
	if len(filters) == 0 || len(filters) > s.Limits.Exchanges {
		return refuse("invalid: a REQ has from 1 to %d filters", s.Limits.Exchanges)
	}
	var events []*itemset.Event
	for _, text := range filters {
		filter, err := ParseFilter(text)
		switch {
		case err != nil:
			return refuse("invalid: %v", err)
		case filter.ids == nil && filter.authors == nil && len(filter.tags) == 0, filter.unknown != nil:
			return refuse("unsupported: this server answers a REQ only by ids, authors or tags")
		case !s.Items.OfEvents && s.Items.Set.Len() > 0:
			return refuse("unsupported: this server has only timestamps and IDs, and no events")
		}
		events = append(events, filter.events(s.Items)...)
	}
	sent := map[*itemset.Event]bool{}
	for _, event := range events {
		if !sent[event] && event.Raw != nil &&
			!send(slices.Concat([]byte(`["EVENT",`), encodeJSON(id), []byte(","), event.Raw, []byte("]"))) {
			return nil
		}
		sent[event] = true
	}
	s.Log("%s: sent %s for %q", s.peer, wire.Count(len(sent), "event"), id)
	return encodeFrame("EOSE", id)
}

// events returns those that match, newest first.
func (f *Filter) events(c *itemset.Collection) (events []*itemset.Event) {
	for id := range f.ids {
		if event := c.Event(id); event != nil && f.Matches(event) {
			events = append(events, event)
		}
	}
	for i := len(c.Events) - 1; f.ids == nil && i >= 0 && len(events) < mostEvents; i-- {
		if f.Matches(&c.Events[i]) {
			events = append(events, &c.Events[i])
		}
	}
	slices.SortFunc(events, func(a, b *itemset.Event) int {
		return cmp.Or(cmp.Compare(b.Timestamp, a.Timestamp), bytes.Compare(a.ID[:], b.ID[:]))
	})
	if f.limit != nil {
		return events[:min(uint64(len(events)), *f.limit)]
	}
	return events
}
