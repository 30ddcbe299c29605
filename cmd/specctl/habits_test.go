package main

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/coder/websocket"

	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/nostr"
	"github.com/specctl/specctl/pkg/formats/nostr/nip77"
)

// event returns an event that hashes to its ID. Its author is a number, and its tags are JSON without the outer brackets.
func event(author, at, kind int, tags string) itemset.Event {
	id := sha256.Sum256(fmt.Appendf(nil, `[0,"%064x",%d,%d,[%s],""]`, author, at, kind, tags))
	e, _ := itemset.ParseEvent(fmt.Appendf(nil, `{"id":"%x","pubkey":"%064x","created_at":%d,"kind":%d,"tags":[%s],"content":""}`,
		id, author, at, kind, tags))
	return e
}

func events(n int, nth func(i int) itemset.Event) (all []itemset.Event) {
	for i := range n {
		all = append(all, nth(i))
	}
	return all
}

var directMessages = []int64{4, 1059}

// habits are what real relays do. A number that is zero sets no limit.
type habits struct {
	listsAtMost, refusesAbove, sendsAtMost, tagValues, tagLength int
	hidesMessages, limitsRate                                    bool
	// stalled, if set, is told of every REQ after the first, which gets no answer.
	stalled chan<- struct{}
}

type habitSession struct {
	habits
	events  []itemset.Event // newest first
	send    func(format string, args ...any)
	server  *negentropy.Server
	queries int
}

func (h habits) serve(t *testing.T, events []itemset.Event) string {
	events = slices.SortedFunc(slices.Values(events), func(a, b itemset.Event) int { return cmp.Compare(b.Timestamp, a.Timestamp) })
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		conn, err := websocket.Accept(w, request, nil)
		if err != nil {
			return
		}
		defer func() { _ = conn.CloseNow() }()
		conn.SetReadLimit(1 << 20)
		s := habitSession{habits: h, events: events, send: func(format string, args ...any) {
			_ = conn.Write(t.Context(), websocket.MessageText, fmt.Appendf(nil, format, args...))
		}}
		for {
			_, text, err := conn.Read(t.Context())
			if err != nil {
				return
			}
			f, _ := nostr.ParseFrame(text)
			s.answer(f)
		}
	}))
	t.Cleanup(server.Close)
	return "ws" + strings.TrimPrefix(server.URL, "http")
}

func (s *habitSession) matching(text []byte, most int, hides bool) (found []itemset.Event) {
	filter, _ := nip77.ParseFilter(text)
	most = min(cmp.Or(most, 1<<30), int(*cmp.Or(filter.Limit(), new(uint64(1<<30)))))
	for _, e := range s.events {
		if filter.Matches(&e) && len(found) < most && (!hides || !slices.Contains(directMessages, *e.Kind)) {
			found = append(found, e)
		}
	}
	return found
}

func (s *habitSession) answer(f nostr.Frame) {
	switch f.Label {
	case "REQ":
		s.request(f.ID(), f.Rest[1])
	case nostr.Open:
		var q nip77.Query
		_ = json.Unmarshal(f.Rest[1], &q)
		var items []negentropy.Item
		for _, e := range s.matching(f.Rest[1], s.listsAtMost, s.hidesMessages && string(f.Rest[1]) != "{}") {
			items = append(items, e.Item)
		}
		if s.hidesMessages && len(q.Kinds) == 1 && slices.Contains(directMessages, q.Kinds[0]) {
			s.send(`["NEG-ERR",%q,"auth-required: no"]`, f.ID())
			return
		} else if s.refusesAbove > 0 && len(items) > s.refusesAbove {
			s.send(`["NEG-ERR",%q,"blocked: too many query results"]`, f.ID())
			return
		}
		set, _ := negentropy.NewSet(items)
		s.server, _ = negentropy.NewServer(set, negentropy.Options{})
		fallthrough
	case nostr.Message:
		message, _ := f.Payload()
		answer, _ := s.server.Answer(message)
		s.send(`["NEG-MSG",%q,"%x"]`, f.ID(), answer)
	}
}

func (s *habitSession) request(id string, filter []byte) {
	var q nip77.Query
	_ = json.Unmarshal(filter, &q)
	values := slices.Concat(q.Addresses, q.Names)
	switch s.queries++; {
	case s.stalled != nil && s.queries > 1:
		s.stalled <- struct{}{}
		return
	case s.limitsRate && s.queries == 2:
		s.send(`["CLOSED",%q,"rate-limited: slow down"]`, id)
		return
	case s.tagLength > 0 && slices.ContainsFunc(values, func(v string) bool { return len(v) > s.tagLength }):
		s.send(`["CLOSED",%q,"error: bad req: filter item too large"]`, id)
		return
	case s.tagValues > 0 && len(values)+len(q.Events) > s.tagValues:
		s.send(`["NOTICE","too many tag values"]`)
	default:
		for _, e := range s.matching(filter, s.sendsAtMost, s.hidesMessages) {
			s.send(`["EVENT",%q,%s]`, id, e.Raw)
		}
	}
	s.send(`["EOSE",%q]`, id)
}

func TestTheHabitsOfRealRelays(t *testing.T) {
	type all = []itemset.Event
	const start = 1_790_000_000
	notes := events(230, func(i int) itemset.Event { return event(1, start+i/2, 1, fmt.Sprintf(`["t","%d"]`, i)) })
	crowd := events(120, func(i int) itemset.Event { return event(i, start+50, 7, "") })
	message := event(2, start, 4, "")
	deletions := events(12, func(i int) itemset.Event { return event(1, start+2000, 5, fmt.Sprintf(`["e","%s"]`, notes[2*i].ID)) })
	profiles := events(3, func(i int) itemset.Event { return event(10+i, start, 0, "") })
	versions := append(events(150, func(i int) itemset.Event { return event(10+i%2, start+3000+i, 0, "") }), event(12, start+2000, 0, ""))
	long := fmt.Sprintf(`["d","%0300d"]`, 0)
	wrap := event(7, start, 1059, fmt.Sprintf(`["p","%064x"]`, 8))
	strfryID := sha256.Sum256([]byte(`[0,"ab",1,1,[],"\u007f"]`))
	const withDelete = `{"id":"%x","pubkey":"ab","created_at":1,"kind":1,"tags":[],"content":"\u007f"}`
	strfrys, _ := itemset.ParseEvent(fmt.Appendf(nil, withDelete, strfryID))
	const why = `--why --filter {"until":1790001000}`
	for name, c := range map[string]struct {
		habits
		ours, theirs all
		flags        string
		status       int
		// want is the counts of have and need, any reasons, and the rules.
		want string
	}{
		"a cap":              {habits{listsAtMost: 100}, notes[130:], notes, "", 1, "0 130 likely-capped"},
		"a cap, and no set":  {habits{listsAtMost: 100, sendsAtMost: 100}, nil, notes, "", 1, "0 230 empty-set likely-capped"},
		"a cap, and equal":   {habits{listsAtMost: 100}, notes, notes, "", 0, "0 0 likely-capped"},
		"a limit below it":   {habits{listsAtMost: 100}, notes[180:], notes, `--filter {"limit":50}`, 0, "0 0"},
		"a limit above it":   {habits{listsAtMost: 100}, notes[130:], notes, `--filter {"limit":150}`, 1, "0 50 likely-capped"},
		"a capped second":    {habits{listsAtMost: 100}, nil, append(crowd, notes[0]), "", 2, "0 101 empty-set likely-capped second-not-compared"},
		"a refused second":   {habits{refusesAbove: 100}, notes[:9], slices.Concat(crowd, notes[:10], notes[200:]), "", 2, "0 31 second-not-compared split-query"},
		"hidden kinds":       {habits{hidesMessages: true}, all{notes[0], message}, all{notes[0], message}, why, 1, "1 0 unknown:1 hidden-kinds likely-hidden"},
		"listed kinds":       {habits{hidesMessages: true}, all{notes[0], message}, notes[:1], "--why", 1, "1 0 missing:1"},
		"withheld events":    {habits{hidesMessages: true}, notes[:1], all{notes[0], message}, "--save-need OUT", 2, "0 1 unfetched"},
		"a rate limit":       {habits{limitsRate: true, sendsAtMost: 100}, nil, notes, "--save-need OUT", 1, "0 230 empty-set"},
		"a notice, and EOSE": {habits{tagValues: 10}, notes[:24], deletions, why, 1, "24 0 deleted:12 missing:12"},
		"a short answer":     {habits{sendsAtMost: 100}, profiles, versions, why, 1, "3 0 superseded:3"},
		"strfry's hash":      {habits{}, nil, all{strfrys}, "--save-need OUT", 1, "0 1 empty-set strfry-hash"},
		"a long tag": {habits{tagLength: 255}, all{event(1, start, 30023, long), event(2, start, 30023, long)},
			all{event(1, start+2000, 30023, long)}, why, 1, "2 0 missing:1 superseded:1"},
		"gone": {habits{}, all{wrap, event(5, start, 1, ""), event(6, start, 1, `["-"]`), event(9, start, 1, "")},
			all{
				event(8, start+2000, 5, fmt.Sprintf(`["e","%s"]`, wrap.ID)), event(5, start+2000, 62, `["relay","ALL_RELAYS"]`),
				event(9, start+2000, 62, `["relay","wss://other.example"]`),
			}, why, 1, "4 0 deleted:1 missing:1 protected:1 vanished:1"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var dump []byte
			for _, e := range c.ours {
				dump = append(append(dump, e.Raw...), '\n')
			}
			const summary = `[(.data.have, .data.need | length), (.data.reasons // [] | group_by(.reason)[] | "\(.[0].reason):\(length)"),
				(.findings | map(.rule | ltrimstr("negentropy.")) | unique[])] | join(" ")`
			flags := strings.Fields(strings.Replace(c.flags, "OUT", filepath.Join(t.TempDir(), "out"), 1))
			r := run(dump, append([]string{"negentropy", "reconcile", "-", c.serve(t, c.theirs), "-r", "--jq", summary}, flags...)...)
			if r.status != c.status || r.stdout != c.want+"\n" {
				t.Errorf("got %+v", r)
			}
		})
	}
}

func TestTwoSavesMayNotNameOneFile(t *testing.T) {
	folder := t.TempDir()
	dump := filepath.Join(samples, "dump.jsonl")
	r := run(nil, "negentropy", "reconcile", dump, dump, "--save-have", folder+"/a", "--save-need", folder+"/./a")
	if _, err := os.Stat(folder + "/a"); r.status != 2 || err == nil {
		t.Errorf("got %+v", r)
	}
}
