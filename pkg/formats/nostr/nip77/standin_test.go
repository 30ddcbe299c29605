package nip77

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/nostr"
)

// newEvent returns an event that hashes to its ID. Its content is the number n.
func newEvent(n int, at uint64, kind int64) itemset.Event {
	id := sha256.Sum256(fmt.Appendf(nil, `[0,"ab",%d,%d,[],"%d"]`, at, kind, n))
	raw := fmt.Appendf(nil, `{"id":"%x","pubkey":"ab","created_at":%d,"kind":%d,"tags":[],"content":"%d"}`, id, at, kind, n)
	return itemset.Event{Item: negentropy.Item{Timestamp: at, ID: id}, Kind: &kind, Raw: raw}
}

// notes returns n events of kind 1, the first at the time start and each step seconds after the last.
func notes(n int, start, step uint64) (all []itemset.Event) {
	for i := range n {
		all = append(all, newEvent(i, start+uint64(i)*step, 1))
	}
	return all
}

func idsOf(events []itemset.Event) (ids []negentropy.ID) {
	for _, e := range events {
		ids = append(ids, e.ID)
	}
	return ids
}

func setOfEvents(events []itemset.Event) *negentropy.Set {
	var items []negentropy.Item
	for _, e := range events {
		items = append(items, e.Item)
	}
	return fixture.Must(negentropy.NewSet(items))
}

// A model is a naive reading of a filter (NIP-01), which shares no code with Filter.
type model struct {
	IDs          []string
	Kinds        []int64
	Since        uint64
	Until, Limit *uint64
}

func modelOf(filter []byte) (m model) {
	_ = json.Unmarshal(filter, &m)
	return m
}

// matching returns the newest events first, and within one second the lowest IDs.
func (m model) matching(events []itemset.Event) []itemset.Event {
	found := slices.DeleteFunc(slices.Clone(events), func(e itemset.Event) bool {
		return e.Timestamp < m.Since || m.Until != nil && e.Timestamp > *m.Until ||
			m.Kinds != nil && !slices.Contains(m.Kinds, *e.Kind) || m.IDs != nil && !slices.Contains(m.IDs, e.ID.String())
	})
	slices.SortFunc(found, func(a, b itemset.Event) int { return cmp.Or(cmp.Compare(b.Timestamp, a.Timestamp), a.ID.Compare(b.ID)) })
	if m.Limit != nil {
		found = found[:min(len(found), int(*m.Limit))]
	}
	return found
}

// A standIn is a relay on loopback. A number that is zero sets no limit.
type standIn struct {
	events                                 []itemset.Event
	listsAtMost, sendsAtMost, refusesAbove int
	info                                   string
	// script may answer the n-th NEG-OPEN or REQ, from 1, in the relay's place. SUB stands for the subscription's ID.
	script func(n int, label string, m model) []string
}

// These stand in a script for what is no frame.
const (
	drop    = "drop"
	silence = "silence"
)

// first answers the first requests as given, where nil leaves one to the relay.
func first(answers ...[]string) func(int, string, model) []string {
	return func(n int, _ string, _ model) []string {
		if n > len(answers) {
			return nil
		}
		return answers[n-1]
	}
}

func always(frames ...string) func(int, string, model) []string {
	return func(int, string, model) []string { return frames }
}

func refusal(reason string) []string { return []string{fmt.Sprintf(`["CLOSED",SUB,%q]`, reason)} }

func (r standIn) fetcher(t *testing.T) *Fetcher {
	var requests atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if request.Header.Get("Upgrade") == "" {
			fmt.Fprint(w, r.info)
		} else if conn, err := websocket.Accept(w, request, nil); err == nil {
			r.converse(t.Context(), conn, &requests)
			_ = conn.CloseNow()
		}
	}))
	t.Cleanup(server.Close)
	relay := fixture.Must(Dial(t.Context(), "ws"+strings.TrimPrefix(server.URL, "http"), time.Minute))
	t.Cleanup(relay.Close)
	return &Fetcher{Relay: relay, Patience: patienceOf(t, time.Minute)}
}

func patienceOf(t *testing.T, d time.Duration) func() (context.Context, context.CancelFunc) {
	return func() (context.Context, context.CancelFunc) { return context.WithTimeout(t.Context(), d) }
}

func (r standIn) converse(ctx context.Context, conn *websocket.Conn, requests *atomic.Int64) {
	var server *negentropy.Server
	for {
		_, text, err := conn.Read(ctx)
		if err != nil {
			return
		}
		f := fixture.Must(nostr.ParseFrame(text))
		var frames []string
		if f.Label == nostr.Open || f.Label == "REQ" {
			frames, server = r.open(int(requests.Add(1)), f.Label, modelOf(f.Rest[1]))
		}
		if frames == nil && (f.Label == nostr.Open || f.Label == nostr.Message) {
			frames = []string{drop}
			if server != nil {
				frames[0] = fmt.Sprintf(`["NEG-MSG",SUB,"%x"]`, fixture.Must(server.Answer(fixture.Must(f.Payload()))))
			}
		}
		for _, frame := range frames {
			var status websocket.StatusCode
			if _, err := fmt.Sscanf(frame, "close %d", &status); err == nil {
				_ = conn.Close(status, "bye")
			} else if frame == drop {
				return
			} else if frame != silence {
				_ = conn.Write(ctx, websocket.MessageText, []byte(strings.ReplaceAll(frame, "SUB", string(f.Rest[0]))))
			}
		}
	}
}

// open returns the frames that answer a request, or else the server of an exchange.
func (r standIn) open(n int, label string, m model) (frames []string, server *negentropy.Server) {
	if r.script != nil {
		frames = r.script(n, label, m)
	}
	found := m.matching(r.events)
	switch {
	case frames != nil:
		return frames, nil
	case label == "REQ":
		return append(eventFrames(found[:min(len(found), cmp.Or(r.sendsAtMost, len(found)))]...), endOfEvents), nil
	case r.refusesAbove > 0 && len(found) > r.refusesAbove:
		return []string{`["NEG-ERR",SUB,"blocked: too many query results"]`}, nil
	default:
		listed := setOfEvents(found[:min(len(found), cmp.Or(r.listsAtMost, len(found)))])
		return nil, fixture.Must(negentropy.NewServer(listed, negentropy.Options{}))
	}
}

const endOfEvents = `["EOSE",SUB]`

func eventFrames(events ...itemset.Event) (frames []string) {
	for _, e := range events {
		frames = append(frames, fmt.Sprintf(`["EVENT",SUB,%s]`, e.Raw))
	}
	return frames
}

// says reports whether an error has some words in it, or is nil if they are "".
func says(err error, words string) bool {
	return (err == nil) == (words == "") && strings.Contains(fmt.Sprint(err), words)
}
