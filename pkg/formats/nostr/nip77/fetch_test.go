package nip77

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/negentropy"
)

func forged(e itemset.Event) itemset.Event {
	e.Raw = bytes.Replace(e.Raw, []byte(`"content":"`), []byte(`"content":"x`), 1)
	return e
}

func TestAFetchGivesEachSoundEventOnceOrSaysWhyNot(t *testing.T) {
	t.Parallel()
	three, other := notes(3, 1, 1), newEvent(9, 9, 1)
	oneAtATime := `{"limitation":{"max_message_length":300}}`
	mislabelled := fmt.Sprintf(`["OK",SUB,%s]`, three[0].Raw)
	ends := func(frames ...string) []string { return append(frames, endOfEvents) }
	for name, c := range map[string]struct {
		standIn
		want string // the times of the events, as they come
		err  string
	}{
		"a cap":              {standIn{sendsAtMost: 1}, "321", ""},
		"a rate limit":       {standIn{script: first(refusal("rate-limited: wait"))}, "321", ""},
		"a drop":             {standIn{script: first(append(eventFrames(three[0]), drop))}, "132", ""},
		"two drops":          {standIn{script: always(drop)}, "", "dropped the connection"},
		"a refusal":          {standIn{info: oneAtATime, script: first(refusal("error: no"))}, "", "error: no"},
		"a withheld batch":   {standIn{info: oneAtATime, script: first(refusal("restricted: no"))}, "23", "restricted: no"},
		"a notice, and EOSE": {standIn{info: oneAtATime, script: first(ends(`["NOTICE","too long"]`))}, "23", "too long"},
		"a greeting":         {standIn{script: first(ends(`["NOTICE","Welcome"]`))}, "", ""},
		"a notice, and more": {standIn{script: first(ends(`["NOTICE","busy"]`, eventFrames(three[0])[0]))}, "132", ""},
		"another's end":      {standIn{script: first(ends(`["EOSE","other"]`, eventFrames(three[0])[0]))}, "132", ""},
		"all, and no end":    {standIn{script: first(append(eventFrames(three...), refusal("error: no")...))}, "123", ""},
		"no events":          {standIn{script: first(ends(`["EVENT",SUB]`, `["EVENT",SUB,7]`, mislabelled))}, "", ""},
		"unasked or twice":   {standIn{script: first(ends(eventFrames(other, three[0], three[0])...))}, "132", ""},
		"forged":             {standIn{script: always(ends(eventFrames(forged(three[0]), three[1])...)...)}, "2", ""},
	} {
		c.events = three
		fetcher, got := c.fetcher(t), ""
		err := fetcher.Fetch(idsOf(three), func(e itemset.Event) error {
			got += fmt.Sprint(e.Timestamp)
			return nil
		})
		if got != c.want || !says(err, c.err) || fetcher.Forged[three[0].ID] != (name == "forged") {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestAFetchEndsWithItsPatienceOrItsCaller(t *testing.T) {
	t.Parallel()
	events, full := notes(1, 1, 1), errors.New("the disk is full")
	for want, script := range map[string]func(int, string, model) []string{
		"timed out": always(silence), "rate-limited": always(refusal("rate-limited: wait")...), full.Error(): nil,
	} {
		fetcher := standIn{events: events, script: script}.fetcher(t)
		switch want {
		case "timed out":
			fetcher.Patience = patienceOf(t, time.Millisecond)
		case "rate-limited": // the first wait is for the answer, and the second for the limit to pass
			waits := []time.Duration{time.Minute, 0}
			fetcher.Patience = func() (ctx context.Context, cancel context.CancelFunc) {
				ctx, cancel = patienceOf(t, waits[0])()
				waits = waits[1:]
				return ctx, cancel
			}
		}
		if err := fetcher.Fetch(idsOf(events), func(itemset.Event) error { return full }); !says(err, want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAQueryGetsEveryPageOrIsRefused(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		standIn
		want int
		err  string
	}{
		"nothing":              {standIn{}, 0, ""},
		"pages":                {standIn{events: notes(10, 5, 1), sendsAtMost: 4}, 10, ""},
		"pages down to time 0": {standIn{events: notes(9, 0, 1), sendsAtMost: 3}, 9, ""},
		"only time 0":          {standIn{events: notes(2, 0, 0), script: first(nil, nil, refusal("error: no"))}, 2, ""},
		"a busy second":        {standIn{events: notes(49, 5, 0)}, 49, ""},
		"a crowded second":     {standIn{events: notes(51, 5, 0), sendsAtMost: 50}, 50, "only 50 events of the second 5"},
		"a low cap":            {standIn{events: append(notes(5, 9, 0), newEvent(0, 3, 1)), sendsAtMost: 4}, 5, "second 9"},
		"a forged event":       {standIn{events: append(notes(9, 1, 2), forged(newEvent(0, 10, 1))), sendsAtMost: 4}, 9, ""},
		"a refused page":       {standIn{events: notes(10, 5, 1), sendsAtMost: 4, script: first(nil, refusal("error: no"))}, 4, "error: no"},
		"no end": {standIn{script: func(n int, _ string, _ model) []string {
			return append(eventFrames(newEvent(n, 5, 1)), endOfEvents)
		}}, 1000, "no end"},
	} {
		var ids []negentropy.ID
		err := c.fetcher(t).QueryAll(Query{Kinds: []int64{1}, Limit: 500}, func(e itemset.Event) error {
			ids = append(ids, e.ID)
			return nil
		})
		if got := len(setOf(ids)); got != c.want || !says(err, c.err) {
			t.Errorf("%s: got %d events and %v", name, got, err)
		}
	}
}

func TestMessagesFitTheRelaysLimit(t *testing.T) {
	if got := new(Relay).FrameLimit(); got != FrameLimit {
		t.Errorf("a relay that declares no limit gets frames of %d bytes", got)
	}
	for _, limit := range []int64{300, 1000, 16384, 131072} {
		var r Relay
		r.Info.Limitation.MessageLength = limit
		request := encodeFrame("REQ", "specctl-100000", Query{IDs: slices.Repeat([]negentropy.ID{{}}, r.Batch()), Limit: r.Batch()})
		message := encodeFrame("NEG-MSG", "specctl-100000", fmt.Sprintf("%x", make([]byte, r.FrameLimit())))
		if len(request) > int(limit) || len(message) > max(int(limit), 2*negentropy.MinFrameLimit+64) || r.FrameLimit() > FrameLimit {
			t.Errorf("%d: got a request of %d bytes and a message of %d", limit, len(request), len(message))
		}
	}
}

func TestAQueryWithoutALimitGetsEveryEvent(t *testing.T) {
	var ids []negentropy.ID
	err := standIn{events: notes(3, 1, 1)}.fetcher(t).QueryAll(Query{}, func(e itemset.Event) error {
		ids = append(ids, e.ID)
		return nil
	})
	if got := len(setOf(ids)); got != 3 || err != nil {
		t.Errorf("got %d events and %v", got, err)
	}
}
