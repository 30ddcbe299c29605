package reasons

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/nostr/nip77"
)

type events = []*itemset.Event

var now = time.Unix(1000, 0)

// event returns an event that hashes to its ID. Its tags are JSON without the outer brackets.
func event(author string, at, kind int, tags string) *itemset.Event {
	id := sha256.Sum256(fmt.Appendf(nil, `[0,%q,%d,%d,[%s],""]`, author, at, kind, tags))
	raw := fmt.Appendf(nil, `{"id":"%x","pubkey":%q,"created_at":%d,"kind":%d,"tags":[%s],"content":""}`, id, author, at, kind, tags)
	return new(fixture.Must(itemset.ParseEvent(raw)))
}

func deletion(author string, of *itemset.Event) *itemset.Event {
	return event(author, 900, 5, fmt.Sprintf(`["e"],["e","%s"]`, of.ID))
}

type story struct {
	name    string
	subject *itemset.Event
	other   *itemset.Event
	want    Reason
}

func stories() []story {
	const everywhere = `["relay"],["relay","ALL_RELAYS"]`
	note, article, wrap := event("a", 50, 1, `[]`), event("a", 50, 30000, `["d","x:y"]`), event("once", 50, 1059, `["p"],["p","B"]`)
	lower, higher := event("a", 50, 0, `["t","1"]`), event("a", 50, 0, `["t","2"]`)
	if lower.ID.String() > higher.ID.String() {
		lower, higher = higher, lower
	}
	request, vanish, mention := deletion("a", note), event("a", 50, 62, everywhere), event("a", 50, 1, `["p","b"]`)
	all := []story{
		{"the lower ID wins a tie", higher, lower, Superseded},
		{"the higher ID loses it", lower, higher, Missing},
		{"an older version", lower, event("a", 49, 0, ""), Missing},
		{"another author's version", lower, event("b", 51, 0, ""), Missing},
		{"the same name", article, event("a", 51, 30000, `["d","x:y"]`), Superseded},
		{"another name", article, event("a", 51, 30000, `["d","x"]`), Missing},
		{"no name is the empty one", event("a", 50, 30000, `["d",""]`), event("a", 51, 30000, ""), Superseded},
		{"a replaceable event's name", event("a", 50, 3, `["d","x"]`), event("a", 51, 3, ""), Superseded},
		{"its author's deletion", note, request, Deleted},
		{"another's deletion", note, deletion("b", note), Missing},
		{"a reply", note, event("a", 60, 1, fmt.Sprintf(`["e","%s"]`, note.ID)), Missing},
		{"a deletion of a deletion", request, deletion("a", request), Missing},
		{"a deletion of a request to vanish", vanish, deletion("a", vanish), Missing},
		{"a deletion in the same second", article, event("a", 50, 5, `["a","30000:a:x:y"]`), Deleted},
		{"a deletion a second earlier", article, event("a", 49, 5, `["a","30000:a:x:y"]`), Missing},
		{"another's deletion by address", article, event("b", 60, 5, `["a","30000:a:x:y"]`), Missing},
		{"a deletion of a profile", lower, event("a", 60, 5, `["a","0:a:"]`), Deleted},
		{"a gift wrap's recipient", wrap, deletion("b", wrap), Deleted},
		{"a note's recipient", mention, deletion("b", mention), Missing},
		{"vanished in the same second", note, vanish, Vanished},
		{"vanished a second earlier", note, event("a", 49, 62, everywhere), Missing},
		{"a vanished recipient", wrap, event("b", 60, 62, everywhere), Vanished},
		{"the request to vanish itself", vanish, vanish, Missing},
		{"vanished from this relay", note, event("a", 60, 62, `["relay","WSS://here.example/"]`), Vanished},
		{"vanished from another", note, event("a", 60, 62, `["relay","wss://there.example"],["r","wss://here.example"]`), Missing},
		{"expiring now", event("a", 50, 1, `["expiration","1000"]`), note, Expired},
		{"expiring in a second", event("a", 50, 1, `["expiration","1001"]`), note, Missing},
		{"no time to expire", event("a", 50, 1, `["expiration","soon"]`), note, Missing},
		{"protected", event("a", 50, 1, `["-"]`), note, Protected},
		{"no author", event("", 50, 0, ""), event("", 51, 0, ""), Unknown},
		{"no author to vanish", event("", 50, 1, ""), event("", 60, 62, everywhere), Unknown},
		{"no tags to name it", &itemset.Event{Author: "a", Kind: article.Kind}, article, Unknown},
		{"no kind", &itemset.Event{Author: "a"}, note, Unknown},
	}
	for want, kinds := range map[Reason][]int{ // NIP-01
		Superseded: {0, 3, 10000, 19999, 30000, 39999}, Ephemeral: {20000, 29999}, Missing: {1, 2, 4, 9999, 40000},
	} {
		for _, kind := range kinds {
			all = append(all, story{fmt.Sprint("kind ", kind), event("a", 50, kind, ""), event("a", 51, kind, ""), want})
		}
	}
	return all
}

// A relay answers from its events, unless refuses gives an error.
type relay struct {
	events  events
	refuses func(nip77.Query) error
	queries int
}

func (r *relay) QueryAll(q nip77.Query, found func(itemset.Event) error) error {
	r.queries++
	if r.refuses != nil && r.refuses(q) != nil {
		return r.refuses(q)
	}
	var ids []string
	for _, id := range q.Events {
		ids = append(ids, id.String())
	}
	for _, e := range r.events {
		has := func(name string, values []string) bool {
			isWanted := func(tag []string) bool { return len(tag) > 1 && tag[0] == name && slices.Contains(values, tag[1]) }
			return values == nil || slices.ContainsFunc(e.Tags, isWanted)
		}
		if slices.Contains(q.Kinds, *e.Kind) && (q.Authors == nil || slices.Contains(q.Authors, e.Author)) &&
			has("e", ids) && has("a", q.Addresses) && has("d", q.Names) && q.Limit > 0 {
			_ = found(*e)
		}
	}
	return nil
}

var errRefused = &nip77.Refusal{Reason: "blocked: no"}

// takesTags refuses a query with more tag values than it is given.
func takesTags(most int) func(nip77.Query) error {
	return func(q nip77.Query) error {
		if len(q.Events)+len(q.Addresses)+len(q.Names) > most {
			return errRefused
		}
		return nil
	}
}

// nothing leaves every event aside.
type nothing struct{}

func (nothing) NeedsTags() bool             { return false }
func (nothing) Selects(*itemset.Event) bool { return false }

func dump(text []byte, selector itemset.Selector) *itemset.Collection {
	options := itemset.Options{Index: true, Check: true, Source: bytes.NewReader(text), Selector: selector}
	return fixture.Must(itemset.Read(bytes.NewReader(text), text, options))
}

func TestAReasonIsTheSameFromEverySourceOfEvidence(t *testing.T) {
	lookUp := func(refuses func(nip77.Query) error) func(*Evidence, story) error {
		return func(v *Evidence, s story) error {
			_, err := v.LookUp(&relay{events: events{s.other}, refuses: refuses}, events{s.subject}, 0)
			return err
		}
	}
	for source, gather := range map[string]func(*Evidence, story) error{
		"the event":            func(v *Evidence, s story) error { v.Add(s.other); return nil },
		"a dump":               func(v *Evidence, s story) error { return v.AddFrom(dump(s.other.Raw, nil), events{s.subject}) },
		"outside the filter":   func(v *Evidence, s story) error { return v.AddFrom(dump(s.other.Raw, nothing{}), events{s.subject}) },
		"a relay":              lookUp(nil),
		"a relay without tags": lookUp(takesTags(0)),
	} {
		for _, s := range stories() {
			v := NewEvidence()
			v.Relays = []string{"wss://here.example"}
			s.subject = Trim(*s.subject)
			err := gather(v, s)
			v.Add(s.subject)
			if got := v.Of(s.subject, now); got != s.want || err != nil || s.subject.Raw != nil {
				t.Errorf("%s, from %s: got %s and %v, want %s", s.name, source, got, err, s.want)
			}
		}
	}
}

func TestTheLatestRequestCountsInAnyOrder(t *testing.T) {
	subject := event("a", 50, 0, "")
	for want, request := range map[Reason]func(at int) *itemset.Event{
		Deleted:  func(at int) *itemset.Event { return event("a", at, 5, `["a","0:a:"]`) },
		Vanished: func(at int) *itemset.Event { return event("a", at, 62, `["relay","wss://any.example"]`) },
	} {
		v := NewEvidence()
		v.Add(request(60))
		v.Add(request(40))
		if got := v.Of(subject, now); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestADumpGivesOnlySoundEvidenceAndIsReadOnlyWhereNeeded(t *testing.T) {
	note, v := event("a", 50, 1, ""), NewEvidence()
	altered := strings.Replace(string(deletion("a", note).Raw), `"content":""`, `"content":"x"`, 1)
	if err := v.AddFrom(dump([]byte(altered), nil), events{note}); err != nil || v.Of(note, now) != Missing {
		t.Errorf("an altered deletion gave %s and %v", v.Of(note, now), err)
	}
	for author, want := range map[string]error{"a": itemset.ErrChanged, "b": nil} {
		text := deletion(author, note).Raw
		changed := dump(text, nil)
		clear(text)
		if err := v.AddFrom(changed, events{note}); !errors.Is(err, want) {
			t.Errorf("%s: got %v", author, err)
		}
	}
}

func TestALookUpAnswersForEveryEventOrNamesIt(t *testing.T) {
	var notes, deletions events
	for i := range 100 {
		notes = append(notes, event(fmt.Sprint(i), 50, 1, ""))
		deletions = append(deletions, deletion(fmt.Sprint(i), notes[i]))
	}
	gone := errors.New("the relay has gone")
	aboutSeven := func(q nip77.Query) error {
		if slices.Contains(q.Events, notes[7].ID) || slices.Contains(q.Authors, "7") {
			return errRefused
		}
		return nil
	}
	for name, c := range map[string]struct {
		refuses                 func(nip77.Query) error
		unanswered, mostQueries int
		cause                   error
	}{
		"no refusal":     {nil, 0, 4, nil},
		"ten tag values": {takesTags(10), 0, 25, nil},
		"one tag value":  {takesTags(1), 0, 110, nil},
		"one event":      {aboutSeven, 1, 130, errRefused},
		"everything":     {func(nip77.Query) error { return errRefused }, 100, 20, errRefused},
		"a failure":      {func(nip77.Query) error { return gone }, 100, 1, gone},
	} {
		v, r := NewEvidence(), &relay{events: deletions, refuses: c.refuses}
		unanswered, cause := v.LookUp(r, notes, 50)
		isLost := func(e *itemset.Event) bool { return unanswered[e.ID] == (v.Of(e, now) == Deleted) }
		if len(unanswered) != c.unanswered || !errors.Is(cause, c.cause) || r.queries > c.mostQueries || slices.ContainsFunc(notes, isLost) {
			t.Errorf("%s: got %d unanswered after %d queries, and %v", name, len(unanswered), r.queries, cause)
		}
	}
}

func TestAnEmptyTagIsNoReason(t *testing.T) {
	if got := NewEvidence().Of(event("a", 50, 1, `[]`), now); got != Missing {
		t.Errorf("got %s", got)
	}
}
