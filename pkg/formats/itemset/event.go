package itemset

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/specctl/specctl/pkg/formats/negentropy"
)

// An Event is a Nostr event (NIP-01). A dump may lack its Author, Kind or Tags, which are then zero.
type Event struct {
	negentropy.Item
	Author string
	Kind   *int64
	Tags   [][]string
	// Raw is its JSON as it came, on one line, if that was asked for.
	Raw []byte
}

type eventJSON struct {
	ID        *string        `json:"id"`
	CreatedAt jsontext.Value `json:"created_at"`
	Author    string         `json:"pubkey"`
	Kind      *int64         `json:"kind"`
	Tags      [][]string     `json:"tags"`
}

func (e eventJSON) event() (Event, error) {
	if e.ID == nil || e.CreatedAt == nil {
		return Event{}, errors.New("the event lacks its id or its created_at")
	}
	item, err := ParseItem(string(e.CreatedAt), *e.ID)
	return Event{Item: item, Author: strings.ToLower(e.Author), Kind: e.Kind, Tags: e.Tags}, err
}

// ParseEvent parses one event, and keeps a copy of its JSON.
func ParseEvent(raw []byte) (Event, error) {
	var parsed eventJSON
	if err := json.Unmarshal(raw, &parsed, jsontext.AllowInvalidUTF8(true)); err != nil {
		return Event{}, err
	}
	event, err := parsed.event()
	text := jsontext.Value(bytes.Clone(raw))
	if bytes.ContainsAny(text, "\r\n") {
		err = cmp.Or(err, text.Compact())
	}
	event.Raw = text
	return event, err
}

// Tag returns the value of the first tag of a name.
func (e *Event) Tag(name string) (string, bool) {
	for _, tag := range e.Tags {
		if len(tag) > 1 && tag[0] == name {
			return tag[1], true
		}
	}
	return "", false
}

// HashHolds reports whether the event's ID is the hash of its JSON (NIP-01). It says nothing of the signature.
func (e *Event) HashHolds() bool {
	var rest struct {
		Content *string `json:"content"`
	}
	if json.Unmarshal(e.Raw, &rest, jsontext.AllowInvalidUTF8(true)) != nil || rest.Content == nil || e.Kind == nil {
		return false
	}
	// NIP-01 leaves the rarer control characters bare, and JavaScript's clients escape them.
	for _, escapesControls := range []bool{true, false} {
		b := appendString([]byte("[0,"), e.Author, escapesControls)
		b = fmt.Appendf(b, ",%d,%d,[", e.Timestamp, *e.Kind)
		for _, tag := range e.Tags {
			b = append(b, '[')
			for _, value := range tag {
				b = append(appendString(b, value, escapesControls), ',')
			}
			b = append(bytes.TrimSuffix(b, []byte(",")), "],"...)
		}
		b = append(bytes.TrimSuffix(b, []byte(",")), "],"...)
		if sha256.Sum256(append(appendString(b, *rest.Content, escapesControls), ']')) == e.ID {
			return true
		}
	}
	return false
}

func appendString(b []byte, text string, escapesControls bool) []byte {
	b = append(b, '"')
	for _, c := range []byte(text) {
		switch i := strings.IndexByte("\"\\\n\r\t\b\f", c); {
		case i >= 0:
			b = append(b, '\\', `"\nrtbf`[i])
		case c < ' ' && escapesControls:
			b = fmt.Appendf(b, `\u%04x`, c)
		default:
			b = append(b, c)
		}
	}
	return append(b, '"')
}

// alignEvents leaves one event for each item of the set, in the same order.
func (c *Collection) alignEvents() {
	slices.SortStableFunc(c.Events, func(a, b Event) int {
		return cmp.Or(cmp.Compare(a.Timestamp, b.Timestamp), bytes.Compare(a.ID[:], b.ID[:]))
	})
	c.Events = slices.CompactFunc(c.Events, func(a, b Event) bool { return a.Item == b.Item })
}

// Event returns the event with an ID, or nil. It may be called concurrently.
func (c *Collection) Event(id negentropy.ID) *Event {
	c.indexOnce.Do(func() {
		for i := range c.Events {
			c.byID = append(c.byID, &c.Events[i])
		}
		slices.SortStableFunc(c.byID, func(a, b *Event) int { return bytes.Compare(a.ID[:], b.ID[:]) })
	})
	byID := func(e *Event, id negentropy.ID) int { return bytes.Compare(e.ID[:], id[:]) }
	i, found := slices.BinarySearchFunc(c.byID, id, byID)
	if !found {
		return nil
	}
	return c.byID[i]
}
