package itemset

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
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

// ParseEvent parses one event, and keeps a copy of its JSON.
func ParseEvent(raw []byte) (Event, error) {
	var parsed struct {
		ID        *string        `json:"id"`
		CreatedAt jsontext.Value `json:"created_at"`
		Author    string         `json:"pubkey"`
		Kind      *int64         `json:"kind"`
		Tags      [][]string     `json:"tags"`
	}
	if err := json.Unmarshal(raw, &parsed, jsontext.AllowInvalidUTF8(true)); err != nil {
		return Event{}, err
	} else if parsed.ID == nil || parsed.CreatedAt == nil {
		return Event{}, errors.New("the event lacks its id or its created_at")
	}
	item, err := ParseItem(string(parsed.CreatedAt), *parsed.ID)
	text := jsontext.Value(bytes.Clone(raw))
	if bytes.ContainsAny(text, "\r\n") {
		err = cmp.Or(err, text.Compact())
	}
	return Event{Item: item, Author: strings.ToLower(parsed.Author), Kind: parsed.Kind, Tags: parsed.Tags, Raw: text}, err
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

// A HashState says whether an event's ID is the hash of its JSON (NIP-01). It says nothing of the signature.
type HashState int

// The states.
const (
	Altered HashState = iota
	Sound
	// SoundAsStrfry holds only if the character 0x7f is escaped, as strfry does against NIP-01.
	SoundAsStrfry
	// Incomplete lacks a field that the hash covers.
	Incomplete
)

// HashHolds reports whether the event's ID is the hash of its JSON.
func (e *Event) HashHolds() bool {
	state := e.CheckHash()
	return state == Sound || state == SoundAsStrfry
}

// CheckHash compares the event's ID with the hash of its Raw, which must be set.
func (e *Event) CheckHash() HashState {
	var rest struct {
		Content *string `json:"content"`
	}
	if json.Unmarshal(e.Raw, &rest, jsontext.AllowInvalidUTF8(true)) != nil {
		return Altered
	} else if rest.Content == nil || e.Kind == nil || e.Author == "" || e.Tags == nil {
		return Incomplete
	}
	// NIP-01 leaves the rarer control characters bare, and JavaScript's clients escape them.
	isControl := func(c byte) bool { return c < ' ' }
	switch e.ID {
	case e.hash(*rest.Content, isControl), e.hash(*rest.Content, func(byte) bool { return false }):
		return Sound
	case e.hash(*rest.Content, func(c byte) bool { return isControl(c) || c == 0x7f }):
		return SoundAsStrfry
	default:
		return Altered
	}
}

func (e *Event) hash(content string, isEscaped func(byte) bool) negentropy.ID {
	b := appendString([]byte("[0,"), e.Author, isEscaped)
	b = fmt.Appendf(b, ",%d,%d,[", e.Timestamp, *e.Kind)
	for _, tag := range e.Tags {
		b = append(b, '[')
		for _, value := range tag {
			b = append(appendString(b, value, isEscaped), ',')
		}
		b = append(bytes.TrimSuffix(b, []byte(",")), "],"...)
	}
	b = append(bytes.TrimSuffix(b, []byte(",")), "],"...)
	return sha256.Sum256(append(appendString(b, content, isEscaped), ']'))
}

func appendString(b []byte, text string, isEscaped func(byte) bool) []byte {
	b = append(b, '"')
	for _, c := range []byte(text) {
		switch i := strings.IndexByte("\"\\\n\r\t\b\f", c); {
		case i >= 0:
			b = append(b, '\\', `"\nrtbf`[i])
		case isEscaped(c):
			b = fmt.Appendf(b, `\u%04x`, c)
		default:
			b = append(b, c)
		}
	}
	return append(b, '"')
}
