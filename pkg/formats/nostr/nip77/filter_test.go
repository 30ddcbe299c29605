package nip77

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/negentropy"
)

func collect(text []byte, options itemset.Options) *itemset.Collection {
	options.Source = bytes.NewReader(text)
	return fixture.Must(itemset.Read(bytes.NewReader(text), text, options))
}

func dumpOf(events []itemset.Event) (text []byte) {
	for _, e := range events {
		text = append(append(text, e.Raw...), '\n')
	}
	return text
}

func rowsOf(events []itemset.Event) (text []byte) {
	for _, e := range events {
		text = fmt.Appendf(text, "%d,%s\n", e.Timestamp, e.ID)
	}
	return text
}

// replies returns all that a server sends in answer to a frame, if its client leaves after the given number.
func replies(c *itemset.Collection, frame string, patience int) (frames []string) {
	server := &Server{Items: c, Limits: Limits{Exchanges: 2}, Log: func(string, ...any) {}}
	s := session{Server: server, open: map[string]*negentropy.Server{}}
	s.send = func(frame []byte) bool {
		frames = append(frames, string(frame))
		return len(frames) < patience
	}
	if last := s.reply([]byte(frame)); last != nil {
		frames = append(frames, string(last))
	}
	return frames
}

func TestEveryWayToFilterAgreesWithANaiveModel(t *testing.T) {
	var all []itemset.Event
	for i := range 12 {
		all = append(all, newEvent(i, uint64(i/3), int64(i%2)))
	}
	indexed, rows := collect(dumpOf(all), itemset.Options{Index: true}), collect(rowsOf(all), itemset.Options{})
	ids := fmt.Sprintf(`"ids":["%s","%s","%s","%064x"]`, all[1].ID, all[4].ID, all[9].ID, 0)
	conditions := []string{`"since":0`, `"since":1`, `"until":2`, `"since":2,"until":2`, `"kinds":[1],"since":1`, ids, `"ids":[]`}
	for _, condition := range conditions {
		for limit := range len(all) + 2 {
			text := fmt.Appendf(nil, `{%s,"limit":%d}`, condition, limit)
			filter, want := fixture.Must(ParseFilter(text)), modelOf(text).matching(all)
			selected, _, _ := filter.Select(indexed)
			selector := filter.Selector()
			whileRead, _ := selector.Finish(collect(dumpOf(all), itemset.Options{Selector: selector}))
			sets := []*negentropy.Set{selected, whileRead}
			if ofRows, unanswered, _ := filter.Select(rows); unanswered == nil {
				sets = append(sets, ofRows)
			} else if filter.kinds == nil || !slices.Equal(unanswered, []string{"kinds"}) {
				t.Errorf("%s: rows cannot answer %v", text, unanswered)
			}
			if slices.ContainsFunc(sets, func(s *negentropy.Set) bool { return s.Fingerprint() != setOfEvents(want).Fingerprint() }) {
				t.Errorf("%s: a set is wrong", text)
			}
			got := strings.Join(replies(indexed, fmt.Sprintf(`["REQ","r",%s,%[1]s]`, text), 99), "")
			if got != strings.ReplaceAll(strings.Join(eventFrames(want...), "")+endOfEvents, "SUB", `"r"`) {
				t.Errorf("%s: a REQ got %s", text, got)
			}
		}
	}
}

func TestAnEventIsReadAgainOnlyIfItsEntryCannotDecide(t *testing.T) {
	text := dumpOf(notes(2, 1, 1))
	changed := collect(text, itemset.Options{Index: true})
	clear(text)
	for filter, isRead := range map[string]bool{
		`{"kinds":[1]}`: false, `{"authors":["cd"]}`: false, `{"kinds":[2],"#t":["x"]}`: false,
		`{"authors":["AB"]}`: true, `{"#t":["x"]}`: true,
	} {
		if _, _, err := fixture.Must(ParseFilter([]byte(filter))).Select(changed); errors.Is(err, itemset.ErrChanged) != isRead {
			t.Errorf("%s: got %v", filter, err)
		}
	}
	unindexed := collect(dumpOf(notes(2, 1, 1)), itemset.Options{})
	if _, _, err := (Query{Kinds: []int64{1}}).filter().Select(unindexed); !says(err, "without an index") {
		t.Errorf("got %v", err)
	}
}

func TestATagMatchesByItsFirstValue(t *testing.T) {
	filter := fixture.Must(ParseFilter([]byte(`{"#t":["x"]}`)))
	for tags, want := range map[string]bool{
		`[]`: false, `[["t"]]`: false, `[["t","y","x"]]`: false, `[["T","x"]]`: false, `[[],["t","x"]]`: true,
	} {
		text := fmt.Appendf(nil, `{"id":"%064x","created_at":1,"tags":%s}`, 1, tags)
		selector := filter.Selector()
		set, unanswered := selector.Finish(collect(text, itemset.Options{Selector: selector}))
		if (set.Len() == 1) != want || unanswered != nil {
			t.Errorf("%s: got %d items, and %v unanswered", tags, set.Len(), unanswered)
		}
	}
	if (Query{Kinds: []int64{1}}).filter().Selector().NeedsTags() {
		t.Error("a filter without tags has them parsed")
	}
}

func TestLongTagsAreThoseOfOtherThanOneLetter(t *testing.T) {
	filter := fixture.Must(ParseFilter([]byte(`{"#t":[],"#title":[],"#":[]}`)))
	if got := filter.LongTags(); !slices.Equal(got, []string{"#", "#title"}) {
		t.Errorf("got %v", got)
	}
}

func TestARequestReadsNoEventPastItsLimit(t *testing.T) {
	events := notes(3, 1, 1)
	text := dumpOf(events)
	c := collect(text, itemset.Options{Index: true})
	clear(text[:len(events[0].Raw)]) // the oldest can no longer be read
	if got := replies(c, `["REQ","r",{"authors":["ab"],"limit":2}]`, 99); len(got) != 3 {
		t.Errorf("got %s, want two events and their end", got)
	}
}

func TestTheServerRefusesWhatItCannotAnswer(t *testing.T) {
	two, text := notes(2, 1, 1), dumpOf(notes(2, 1, 1))
	sound, changed := collect(dumpOf(two), itemset.Options{Index: true}), collect(text, itemset.Options{Index: true})
	clear(text)
	longest := strings.Repeat("x", 64)
	for _, c := range []struct {
		items       *itemset.Collection
		frame, want string
	}{
		{sound, `["REQ","r"]`, `["CLOSED","r","invalid:`},
		{sound, `["REQ","r",{},{},{}]`, `["CLOSED","r","invalid:`},
		{sound, `["REQ","r",7]`, `["CLOSED","r","invalid:`},
		{sound, `["REQ","r",{}]`, `["EVENT","r",`}, // and no more, since the client leaves
		{collect(rowsOf(two), itemset.Options{}), `["REQ","r",{}]`, `["CLOSED","r","unsupported:`},
		{collect(nil, itemset.Options{}), `["REQ","r",{}]`, `["EOSE","r"]`},
		{changed, `["REQ","r",{}]`, `["CLOSED","r","error:`},
		{changed, `["REQ","r",{"#t":["x"]}]`, `["CLOSED","r","error:`},
		{changed, `["NEG-OPEN","a",{"#t":["x"]},"61"]`, `["NEG-ERR","a","error:`},
		{sound, `["REQ","` + longest + `",{}]`, `["EVENT"`},
		{sound, `["REQ","x` + longest + `",{}]`, `["CLOSED","x` + longest + `","invalid:`},
		{sound, `["REQ",7,{}]`, `["NOTICE","invalid:`},
		{sound, `["EVENT",{}]`, `["NOTICE","invalid:`},
		{sound, `["COUNT","a"]`, `["NOTICE","unsupported:`},
		{sound, `["NEG-OPEN",7,{},"61"]`, `["NOTICE","invalid:`},
		{sound, `["NEG-OPEN","",{},"61"]`, `["NEG-ERR","","invalid:`},
		{sound, `["NEG-OPEN","` + longest + `",{},"61"]`, `["NEG-MSG"`},
		{sound, `["NEG-OPEN","x` + longest + `",{},"61"]`, `["NEG-ERR"`},
		{sound, `["NEG-OPEN","a",{},"6z"]`, `["NEG-ERR","a","invalid: the message is not hex`},
		{sound, `["NEG-CLOSE","a"]`, ``},
	} {
		got := replies(c.items, c.frame, 1)
		if len(got) != min(len(c.want), 1) || !strings.HasPrefix(strings.Join(got, ""), c.want) {
			t.Errorf("%s: got %s, want %s", c.frame, got, c.want)
		}
	}
}

func TestATypedFilterIsRefusedWithItsFaultOrSentAsTyped(t *testing.T) {
	key := strings.Repeat("ab", 32)
	for text, want := range map[string]string{
		`{ "#p": ["` + key + `"], "#t": ["short"], "kinds": [65535] }`: "",
		`null`: "JSON object", `{"kinds":[65536]}`: "0 to 65535", `{"#e":"x"}`: "list of strings",
		`{"#p":["` + key + `0"]}`:     "neither",
		`{"#p":["` + key[1:] + `g"]}`: "neither", `{"#p":["npub1b"]}`: "checksum",
		`{"#t":[1]}`: "list of strings",
	} {
		filter, err := CheckFilter([]byte(text))
		if !says(err, want) || err == nil && !bytes.Equal(filter.text, []byte(text)) {
			t.Errorf("%s: got %+v, %v", text, filter, err)
		}
	}
}

func TestTheServerDescribesItselfAndKeepsOtherSitesOut(t *testing.T) {
	s := start(t, Limits{Connections: 4, Exchanges: 2, Message: 1000, Idle: time.Minute})
	relay := fixture.Must(Dial(t.Context(), s.url, time.Minute))
	defer relay.Close()
	if limits := relay.Info.Limitation; limits.MessageLength != 1000 || limits.Subscriptions != 2 || !slices.Contains(relay.Info.NIPs, 77) {
		t.Errorf("got %+v", relay.Info)
	}
	options := &websocket.DialOptions{HTTPHeader: http.Header{"Origin": {"https://other.example"}}}
	_, response, err := websocket.Dial(t.Context(), s.url, options) //nolint:bodyclose // Dial closes it
	if err == nil || response.StatusCode != http.StatusForbidden {
		t.Errorf("another site got %v", err)
	}
}

func TestAListenerThatFailsEndsTheServer(t *testing.T) {
	listener := fixture.Must(new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0"))
	listener.Close()
	if err := new(Server).Serve(t.Context(), listener); !errors.Is(err, net.ErrClosed) {
		t.Errorf("got %v", err)
	}
}
