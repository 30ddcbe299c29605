// Package reasons says why only one side of a reconciliation has an event. Gather [Evidence] with [Evidence.Add],
// [Evidence.AddFrom] or [Evidence.LookUp], and then ask [Evidence.Of].
package reasons

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/negentropy"
)

// A Reason is why an event need not be on both sides, or else [Missing].
type Reason string

// The reasons, in the order in which they are tried.
const (
	Superseded Reason = "superseded"
	Deleted    Reason = "deleted"
	Vanished   Reason = "vanished"
	Expired    Reason = "expired"
	Ephemeral  Reason = "ephemeral"
	Protected  Reason = "protected"
	Missing    Reason = "missing"
	// Unknown stands for Missing where the event, or what may have replaced or deleted it, could not be looked up.
	Unknown Reason = "unknown"
)

const (
	kindDeletion = 5    // NIP-09
	kindVanish   = 62   // NIP-62
	kindGiftWrap = 1059 // NIP-59
)

// Evidence is what is known of the events on either side.
type Evidence struct {
	newest map[string]negentropy.Item // by address
	// removedUpTo holds the time of the latest event that each request covers.
	removedUpTo map[removal]uint64
	// Relays, if set, are the addresses of the relays that are compared. A request to vanish must then cover one of them.
	Relays []string
}

// A removal is what a request asks for: the event with an ID (tag "e"), those at an address ("a"), or all ("relay").
// It holds only for events that its author owns.
type removal struct{ author, tag, value string }

// NewEvidence returns evidence of nothing.
func NewEvidence() *Evidence {
	return &Evidence{newest: map[string]negentropy.Item{}, removedUpTo: map[removal]uint64{}}
}

func hasKind(e *itemset.Event, kind int64) bool { return e.Kind != nil && *e.Kind == kind }

// isAddressable reports whether events of a kind replace those with the same d tag (NIP-01).
func isAddressable(kind int64) bool { return kind >= 30000 && kind < 40000 }

// addressOf returns the kind:author:d that all versions of a replaceable or addressable event share, or "" for another.
func addressOf(e *itemset.Event) string {
	switch {
	case e.Kind == nil || e.Author == "":
		return ""
	case *e.Kind == 0, *e.Kind == 3, *e.Kind >= 10000 && *e.Kind < 20000:
		return fmt.Sprintf("%d:%s:", *e.Kind, e.Author)
	case isAddressable(*e.Kind) && e.Tags != nil:
		return fmt.Sprintf("%d:%s:%s", *e.Kind, e.Author, nameOf(e))
	default:
		return ""
	}
}

func nameOf(e *itemset.Event) string {
	name, _ := e.Tag("d")
	return name
}

// replaces applies NIP-01: the later wins, and within one second the lower ID.
func replaces(a, b negentropy.Item) bool {
	return a.Timestamp > b.Timestamp || a.Timestamp == b.Timestamp && a.ID.Compare(b.ID) < 0
}

// Add takes in an event that either side has.
func (v *Evidence) Add(e *itemset.Event) {
	if e.Author == "" {
		return
	}
	if address := addressOf(e); address != "" {
		if known, found := v.newest[address]; !found || replaces(e.Item, known) {
			v.newest[address] = e.Item
		}
	}
	remove := func(tag, value string, upTo uint64) {
		key := removal{e.Author, tag, value}
		v.removedUpTo[key] = max(v.removedUpTo[key], upTo)
	}
	for _, tag := range e.Tags {
		switch {
		case len(tag) < 2:
		case hasKind(e, kindDeletion) && tag[0] == "e":
			remove("e", strings.ToLower(tag[1]), negentropy.Infinity)
		case hasKind(e, kindDeletion) && tag[0] == "a" && tag[1] != "": // "" stands for an event that has no address
			remove("a", tag[1], e.Timestamp)
		case hasKind(e, kindVanish) && tag[0] == "relay" && v.isOurRelay(tag[1]):
			remove("relay", "", e.Timestamp)
		}
	}
}

func (v *Evidence) isOurRelay(name string) bool {
	isNamed := func(relay string) bool {
		return strings.EqualFold(strings.TrimRight(relay, "/"), strings.TrimRight(name, "/"))
	}
	return name == "ALL_RELAYS" || len(v.Relays) == 0 || slices.ContainsFunc(v.Relays, isNamed)
}

// owners returns who may delete an event: its author, and the recipients of a gift wrap, whose author is a key that was
// thrown away (NIP-59).
func owners(e *itemset.Event) []string {
	all := []string{e.Author}
	for _, tag := range e.Tags {
		if hasKind(e, kindGiftWrap) && len(tag) > 1 && tag[0] == "p" {
			all = append(all, strings.ToLower(tag[1]))
		}
	}
	return all
}

// Trim returns an event with only what its reason depends on.
func Trim(e itemset.Event) *itemset.Event {
	needed := []string{"d", "expiration", "-"}
	if hasKind(&e, kindGiftWrap) {
		needed = append(needed, "p")
	}
	tags := slices.DeleteFunc(slices.Clone(e.Tags), func(tag []string) bool { return len(tag) == 0 || !slices.Contains(needed, tag[0]) })
	e.Raw, e.Tags = nil, slices.Clone(tags) // the copy frees the room of those that were dropped
	return &e
}

// Of returns the reason for an event at a time.
func (v *Evidence) Of(e *itemset.Event, now time.Time) Reason {
	if e.Kind == nil {
		return Unknown
	}
	address := addressOf(e)
	newest, isReplaceable := v.newest[address]
	expiration, _ := e.Tag("expiration")
	expiry, err := strconv.ParseInt(expiration, 10, 64)
	isRemoved := func(tag, value string) bool {
		return slices.ContainsFunc(owners(e), func(owner string) bool {
			upTo, found := v.removedUpTo[removal{owner, tag, value}]
			return found && e.Timestamp <= upTo
		})
	}
	isRequest := *e.Kind == kindDeletion || *e.Kind == kindVanish // these cannot be deleted
	switch {
	case isReplaceable && replaces(newest, e.Item):
		return Superseded
	case isRemoved("a", address), !isRequest && isRemoved("e", e.ID.String()):
		return Deleted
	case *e.Kind != kindVanish && isRemoved("relay", ""):
		return Vanished
	case err == nil && expiry <= now.Unix():
		return Expired
	case *e.Kind >= 20000 && *e.Kind < 30000:
		return Ephemeral
	case slices.ContainsFunc(e.Tags, func(tag []string) bool { return len(tag) > 0 && tag[0] == "-" }): // NIP-70
		return Protected
	case e.Author == "", isAddressable(*e.Kind) && address == "": // a dump has left out its author or its tags
		return Unknown
	default:
		return Missing
	}
}
