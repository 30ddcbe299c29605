package nip77

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/negentropy"
)

func (r standIn) survey(t *testing.T, ours []itemset.Event, filter string) (Outcome, error) {
	s := Survey{Fetcher: r.fetcher(t), Run: func(set *negentropy.Set, exchange *Exchange) (negentropy.Result, error) {
		client := fixture.Must(negentropy.NewClient(set, negentropy.Options{}))
		for message := client.Start(); message != nil; {
			answer, err := exchange.Ask(t.Context(), message)
			if err != nil {
				return negentropy.Result{}, err
			}
			message = fixture.Must(client.Next(answer))
		}
		return client.Result(), nil
	}}
	return s.Reconcile(setOfEvents(modelOf([]byte(filter)).matching(ours)), fixture.Must(ParseFilter([]byte(filter))))
}

// randomCase returns two sides that share some events, in seconds that may be crowded, and a filter.
func randomCase(random *rand.Rand) (ours []itemset.Event, relay standIn, filter string) {
	start, spread := []uint64{0, 1_700_000_000}[random.IntN(2)], []uint64{3, 12, 1000}[random.IntN(3)]
	rate := []int{2, 3, 30}[random.IntN(3)]
	for i := range random.IntN(45) {
		e, lacking := newEvent(i, start+random.Uint64N(spread), 1), random.IntN(rate)
		if lacking != 0 {
			ours = append(ours, e)
		}
		if lacking != 1 {
			relay.events = append(relay.events, e)
		}
	}
	relay.listsAtMost, relay.sendsAtMost = random.IntN(3)*(2+random.IntN(5)), random.IntN(2)*3
	switch random.IntN(4) {
	case 0:
		return ours, relay, fmt.Sprintf(`{"kinds":[1],"limit":%d}`, random.IntN(40))
	case 1:
		filter = fmt.Sprintf(`{"kinds":[1],"since":%d,"until":%d}`, start+1, start+max(spread-2, 3))
	default:
		filter = `{"kinds":[1]}`
	}
	relay.refusesAbove = random.IntN(2) * (6 + random.IntN(8))
	return ours, relay, filter
}

func TestASurveyIsExactInEverySecondThatItDoesNotName(t *testing.T) {
	t.Parallel()
	var splits, caps, refused, capped int
	for seed := range uint64(70) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			ours, relay, filter := randomCase(rand.New(rand.NewPCG(seed, 77)))
			// A cap that is neither usual nor declared cannot be told from a relay that has just one second.
			relay.info = fmt.Sprintf(`{"limitation":{"max_limit":%d}}`, relay.listsAtMost)
			m := modelOf([]byte(filter))
			if all := m.matching(relay.events); relay.refusesAbove == 0 && m.Limit == nil && len(all) > 0 &&
				all[0].Timestamp != all[len(all)-1].Timestamp {
				relay.info = ""
			}
			o, err := relay.survey(t, ours, filter)
			if err != nil || o.Unproven != nil {
				t.Fatal(err, o.Unproven)
			}
			wantExact(t, o, m, ours, relay)
			splits, caps = splits+min(o.Periods-1, 1), caps+min(o.Cap, 1)
			refused, capped = refused+len(o.Refused), capped+len(o.Capped)
		})
	}
	if min(splits, caps, refused, capped) < 3 {
		t.Errorf("too little was tried: %d splits, %d caps, %d refused and %d capped seconds", splits, caps, refused, capped)
	}
}

func wantExact(t *testing.T, o Outcome, m model, ours []itemset.Event, relay standIn) {
	inSecond := func(at uint64) int { return len(model{Since: at, Until: &at}.matching(relay.events)) }
	if slices.ContainsFunc(o.Refused, func(at uint64) bool { return inSecond(at) <= relay.refusesAbove }) ||
		slices.ContainsFunc(o.Capped, func(at uint64) bool { return relay.listsAtMost == 0 || inSecond(at) < relay.listsAtMost }) ||
		o.Cap != 0 && o.Cap != relay.listsAtMost {
		t.Errorf("a cap of %d is blamed wrongly: cap %d, refused %v, capped %v", relay.listsAtMost, o.Cap, o.Refused, o.Capped)
	}
	if m.Limit != nil && o.Capped != nil { // what a crowded second has kept back shifts where the limit cuts
		return
	}
	own, theirs := idsOf(m.matching(ours)), idsOf(m.matching(relay.events))
	times := func(ids []negentropy.ID, id negentropy.ID) int {
		return len(slices.DeleteFunc(slices.Clone(ids), func(other negentropy.ID) bool { return other != id }))
	}
	for _, e := range slices.Concat(ours, relay.events) {
		want := times(own, e.ID) - times(theirs, e.ID)
		isNamed := slices.Contains(o.Refused, e.Timestamp) || slices.Contains(o.Capped, e.Timestamp)
		if have, need := times(o.Have, e.ID), times(o.Need, e.ID); !isNamed && (have != max(want, 0) || need != max(-want, 0)) {
			t.Fatalf("an event at %d is %d times in have and %d in need, want a difference of %d", e.Timestamp, have, need, want)
		}
	}
}

func summary(o Outcome) string {
	text := fmt.Sprintf("have %d, need %d", len(o.Have), len(o.Need))
	for _, part := range []struct {
		name  string
		value any
	}{{"moved", len(o.Moved)}, {"cap", o.Cap}, {"refused", o.Refused}, {"capped", o.Capped}, {"hidden", o.Hidden}} {
		if value := fmt.Sprint(part.value); value != "0" && value != "[]" {
			text += ", " + part.name + " " + value
		}
	}
	return text
}

// toMessages answers an exchange over one kind of direct message.
func toMessages(frames ...string) func(int, string, model) []string {
	return func(_ int, _ string, m model) []string {
		if len(m.Kinds) == 1 && m.Kinds[0] != 1 {
			return frames
		}
		return nil
	}
}

func TestAnOutcomeSaysWhatWasNotCompared(t *testing.T) {
	t.Parallel()
	ten, hides := notes(10, 100, 1), toMessages(refusal("auth-required: who are you")...)
	no, late := refusal("error: no"), ten[0]
	late.Timestamp = 200
	listsAll := []string{fmt.Sprintf(`["NEG-MSG",SUB,"6100000202%s%s"]`, ten[0].ID, ten[9].ID)}
	misdated := func(events []itemset.Event, i int) []itemset.Event {
		events = slices.Clone(events)
		events[i].Timestamp = 1
		return events
	}
	hundreds, declared := notes(230, 1000, 1), `{"limitation":{"max_limit":4}}`
	crowdFirst := slices.Concat(notes(5, 50, 0), notes(6, 100, 1))
	for name, c := range map[string]struct {
		relay                  standIn
		ours                   []itemset.Event
		filter, want, unproven string
	}{
		"a usual cap":          {standIn{events: notes(101, 7, 0), listsAtMost: 100}, nil, `{}`, "have 0, need 100, capped [7]", ""},
		"one second below it":  {standIn{events: notes(99, 7, 0), listsAtMost: 100}, nil, `{}`, "have 0, need 99", ""},
		"a limit at the cap":   {standIn{events: ten, listsAtMost: 4}, nil, `{"limit":4}`, "have 0, need 4", ""},
		"a limit past the cap": {standIn{events: ten, listsAtMost: 4}, nil, `{"limit":5}`, "have 0, need 5, cap 4", ""},
		"hidden kinds":         {standIn{script: hides}, nil, `{"since":1}`, "have 0, need 0, hidden [4 1059]", ""},
		"one hidden kind":      {standIn{script: hides}, nil, `{"kinds":[1,1059]}`, "have 0, need 0, hidden [1059]", ""},
		"nothing hidden":       {standIn{script: hides}, nil, `{}`, "have 0, need 0", ""},
		"hidden from pages": {standIn{events: ten, listsAtMost: 6, script: hides}, ten, `{}`,
			"have 0, need 0, cap 6, hidden [4 1059]", ""},
		"hidden from periods":      {standIn{events: ten, refusesAbove: 6, script: hides}, ten, `{}`, "have 0, need 0, hidden [4 1059]", ""},
		"many messages":            {standIn{script: toMessages(refusal("blocked: too many")...)}, nil, `{"since":1}`, "have 0, need 0", ""},
		"a failed look for hiding": {standIn{script: toMessages(drop)}, nil, `{"since":1}`, "have 0, need 0", "dropped"},
		"a wrong time of ours": {standIn{events: hundreds, listsAtMost: 100}, misdated(hundreds[130:], 90), `{}`,
			"have 0, need 130, moved 1, cap 100", ""},
		"one that no exchange shows": {standIn{events: ten, listsAtMost: 4, info: declared}, misdated(ten[6:], 2), `{}`,
			"have 0, need 0", "other times"},
		"one on a later page": {standIn{events: ten, listsAtMost: 4}, append(ten[6:], late), `{}`, "have 0, need 5, moved 1, cap 4", ""},
		"a cap that a later period shows": {standIn{events: crowdFirst, listsAtMost: 4, refusesAbove: 6}, crowdFirst[:5], `{}`,
			"have 1, need 6, cap 4, capped [50]", ""},
		"a short period after a cap": {standIn{events: ten[:7], listsAtMost: 4, refusesAbove: 6}, ten[4:6], `{}`, "have 0, need 5, cap 4", ""},
		"a refused page":             {standIn{events: ten, script: first(nil, no)}, ten, `{}`, "have 0, need 0", "error: no"},
		"withheld events": {standIn{events: ten, script: first(nil, []string{endOfEvents})}, nil, `{}`,
			"have 0, need 10", "sends none"},
		"refused events":     {standIn{events: ten, script: first(nil, no)}, nil, `{}`, "have 0, need 10", "error: no"},
		"ours give the time": {standIn{events: ten, script: first(nil, nil, no)}, ten[5:], `{}`, "have 0, need 5", ""},
		"until is ignored":   {standIn{events: ten, script: first(listsAll, listsAll)}, ten, `{}`, "have 8, need 0", ""},
		"since is ignored": {standIn{events: ten, script: first(listsAll, nil, no)}, nil, `{"since":105,"kinds":[1]}`,
			"have 0, need 2", ""},
		"a limit that is reached": {standIn{events: ten, script: first(nil, no)}, nil, `{"limit":4,"kinds":[1]}`, "have 0, need 4", ""},
		"only the first second": {standIn{events: ten[:1], script: first(nil, nil, no)}, ten[:1], `{"since":100,"kinds":[1]}`,
			"have 0, need 0", ""},
		"a refused last page": {standIn{events: ten, listsAtMost: 4, script: first(nil, nil, no)}, ten[6:], `{"limit":5}`,
			"have 0, need 0", "error: no"},
	} {
		if o, err := c.relay.survey(t, c.ours, c.filter); err != nil || summary(o) != c.want || !says(o.Unproven, c.unproven) {
			t.Errorf("%s: got %q, unproven: %v, error: %v", name, summary(o), o.Unproven, err)
		}
	}
}

func TestASurveyEndsWhereSplittingCannotHelp(t *testing.T) {
	t.Parallel()
	tooMany := standIn{script: always(refusal("blocked: too many query results")...)}
	crowded := func(seconds int) (relay standIn) {
		for i := range 2 * seconds {
			relay.events = append(relay.events, newEvent(i, uint64(1+i/2), 1))
		}
		relay.refusesAbove = 1
		return relay
	}
	for _, c := range []struct {
		relay        standIn
		filter, want string
	}{
		{standIn{script: first(refusal("error: no"))}, `{}`, "error: no"},
		{standIn{script: first(refusal("blocked: too many subscriptions"))}, `{}`, "too many subscriptions"},
		{tooMany, `{"limit":5}`, "cannot be split"},
		{tooMany, `{"since":9,"until":9}`, "one second 9"},
		{tooMany, `{"since":10}`, "one second 13"},
		{crowded(3), `{"since":1,"until":4}`, ""},
		{crowded(100), `{"until":200}`, ""},
		{crowded(101), `{"until":200}`, "one second 101"},
	} {
		if _, err := c.relay.survey(t, nil, c.filter); !says(err, c.want) {
			t.Errorf("%s: got %v, want %q", c.filter, err, c.want)
		}
	}
}

func TestASplitFollowsOurOwnEventsAndLosesNoSecond(t *testing.T) {
	events := notes(9, 100, 1)
	o, err := standIn{events: events, refusesAbove: 5}.survey(t, events[2:7], `{}`)
	if err != nil || o.Periods != 2 || summary(o) != "have 0, need 4" {
		t.Errorf("got %s in %d periods, and %v", summary(o), o.Periods, err)
	}
}

func TestAPeriodIsSplitNearItsEvents(t *testing.T) {
	const future = 1 << 40
	for _, c := range []struct {
		ours   []itemset.Event
		filter string
		want   uint64
	}{
		{notes(3, 10, 1), `{"until":100}`, 11},
		{notes(1, 10, 1), `{"until":100}`, 50},
		{notes(3, 100, 0), `{"until":100}`, 50}, // a split at the last second would gain nothing
		{nil, `{"since":8,"until":9}`, 8},
		{nil, fmt.Sprintf(`{"since":%d}`, uint64(future)), future + future/2},
	} {
		if got := middleOf(fixture.Must(ParseFilter([]byte(c.filter))), setOfEvents(c.ours)); got != c.want {
			t.Errorf("%s: got %d, want %d", c.filter, got, c.want)
		}
	}
}
