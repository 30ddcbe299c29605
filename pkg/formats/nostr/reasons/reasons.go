// Package reasons says why only one side of a reconciliation has an event.
package reasons

import (
	"bytes"
	"fmt"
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
	Expired    Reason = "expired"
	Ephemeral  Reason = "ephemeral"
	Missing    Reason = "missing"
)

// KindDeletion is the kind of a request to delete other events (NIP-09).
const KindDeletion = 5

// Evidence is what is known of the events on either side.
type Evidence struct {
	newest map[string]negentropy.Item // by address
	// deletedIDs and deletedUpTo hold only what an author may delete: their own.
	deletedIDs  map[authored]bool
	deletedUpTo map[string]uint64 // by address
}

type authored struct{ author, id string }

// NewEvidence returns evidence of nothing.
func NewEvidence() *Evidence {
	return &Evidence{newest: map[string]negentropy.Item{}, deletedIDs: map[authored]bool{}, deletedUpTo: map[string]uint64{}}
}

// IsAddressable reports whether events of a kind replace those with the same d tag (NIP-01).
func IsAddressable(kind int64) bool { return kind >= 30000 && kind < 40000 }

// Address returns what the versions of a replaceable or addressable event share, or "" for another.
func Address(e *itemset.Event) string {
	if e.Kind == nil || e.Author == "" {
		return ""
	}
	switch kind := *e.Kind; {
	case kind == 0, kind == 3, kind >= 10000 && kind < 20000:
		return fmt.Sprintf("%d:%s:", kind, e.Author)
	case IsAddressable(kind) && e.Tags != nil:
		name, _ := e.Tag("d")
		return fmt.Sprintf("%d:%s:%s", kind, e.Author, name)
	default:
		return ""
	}
}

// replaces applies NIP-01: the later wins, and within one second the lower ID.
func replaces(a, b negentropy.Item) bool {
	return a.Timestamp > b.Timestamp || a.Timestamp == b.Timestamp && bytes.Compare(a.ID[:], b.ID[:]) < 0
}

// Add takes in an event that either side has.
func (v *Evidence) Add(e *itemset.Event) {
	if address := Address(e); address != "" {
		if known, found := v.newest[address]; !found || replaces(e.Item, known) {
			v.newest[address] = e.Item
		}
	}
	if e.Kind == nil || *e.Kind != KindDeletion || e.Author == "" {
		return
	}
	for _, tag := range e.Tags {
		if len(tag) < 2 {
			continue
		}
		if parts := strings.SplitN(tag[1], ":", 3); tag[0] == "a" && len(parts) == 3 && parts[1] == e.Author {
			v.deletedUpTo[tag[1]] = max(v.deletedUpTo[tag[1]], e.Timestamp)
		} else if tag[0] == "e" {
			v.deletedIDs[authored{author: e.Author, id: strings.ToLower(tag[1])}] = true
		}
	}
}

// Of returns the reason for an event at a time.
func (v *Evidence) Of(e *itemset.Event, now time.Time) Reason {
	address := Address(e)
	newest, isReplaceable := v.newest[address]
	upTo, isAddressed := v.deletedUpTo[address]
	expiration, _ := e.Tag("expiration")
	expiry, err := strconv.ParseInt(expiration, 10, 64)
	switch {
	case e.Kind == nil:
		return Missing
	case isReplaceable && replaces(newest, e.Item):
		return Superseded
	case isAddressed && e.Timestamp <= upTo,
		*e.Kind != KindDeletion && v.deletedIDs[authored{author: e.Author, id: e.ID.String()}]:
		return Deleted
	case err == nil && expiry <= now.Unix():
		return Expired
	case *e.Kind >= 20000 && *e.Kind < 30000:
		return Ephemeral
	default:
		return Missing
	}
}
