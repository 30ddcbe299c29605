package nip77

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/negentropy"
)

// A Survey reconciles a set with all that a relay has, though the relay may refuse large queries, cap its answers
// without saying so, or hide some kinds.
type Survey struct {
	*Fetcher
	// Run runs one exchange to its end.
	Run func(*negentropy.Set, *Exchange) (negentropy.Result, error)
}

// An Outcome is the difference that a survey has found, and what it took or left.
type Outcome struct {
	negentropy.Result
	// Periods counts the parts that the query was split into, since the relay refused the whole.
	Periods int
	// Cap is the most that the relay lists at once, if it has more.
	Cap int
	// Refused are seconds that were not compared at all, and Capped those that may have more than was listed.
	Refused, Capped []uint64
	// Unproven says why it could not be checked for a cap.
	Unproven error
	// Hidden are the kinds that the filter covers and the relay does not list.
	Hidden []int64
}

// Reconcile compares the items of a set that a filter has selected.
func (s *Survey) Reconcile(set *negentropy.Set, filter *Filter) (o Outcome, err error) {
	const mostRefusedAtFirst, mostRefused = 3, 100
	for pending := []*Filter{filter}; len(pending) > 0; {
		period := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		first, err := s.ask(set, period)
		refusal, isRefusal := errors.AsType[*Refusal](err)
		switch {
		case err == nil:
			o.Periods++
			s.page(set, period, first, &o)
		case !isRefusal || !refusal.IsTooLarge():
			return o, err
		case period.limit != nil:
			return o, fmt.Errorf("%w; a filter with a limit cannot be split by time", err)
		case period.since < period.until:
			pending = append(pending, halves(period, set)...)
		case len(pending)+o.Periods == 0, o.Periods == 0 && len(o.Refused) == mostRefusedAtFirst, len(o.Refused) == mostRefused:
			return o, fmt.Errorf("%w; it does so even for the one second %d", err, period.since)
		default:
			o.Refused = append(o.Refused, period.since)
		}
	}
	// strfry lists everything for the empty filter, and only for that.
	if !filter.IsEmpty() || o.Periods > 1 || o.Cap > 0 {
		o.Hidden = s.hiddenKinds(filter)
	}
	return o, nil
}

// halves splits a period: at the middle one of our own items if there are some, since the relay's probably lie alike.
func halves(filter *Filter, set *negentropy.Set) []*Filter {
	since, until := filter.Period()
	// An open end is far past any event, and halving that would take long to come near them.
	end := min(until, max(2*min(since, 1<<62), uint64(time.Now().Unix()), since+1))
	middle := since + (end-since)/2
	if own := filter.Within(set); own.Len() > 1 && own.At(own.Len()/2).Timestamp < until {
		middle = own.At(own.Len() / 2).Timestamp
	}
	return []*Filter{filter.During(middle+1, until), filter.During(since, middle)}
}

// A listing is what one exchange has shown.
type listing struct {
	negentropy.Result
	// common counts our items that the relay has too, and oldest and newest are their times.
	common         int
	oldest, newest uint64
	own            *negentropy.Set
	lacked         map[negentropy.ID]bool
}

func (l listing) count() int { return l.common + len(l.Need) }

func (s *Survey) ask(set *negentropy.Set, filter *Filter) (l listing, err error) {
	l.own = filter.Within(set)
	err = s.patiently(func() (err error) {
		exchange := s.Exchange(filter)
		defer exchange.Close()
		l.Result, err = s.Run(l.own, exchange)
		return err
	})
	l.lacked = setOf(l.Have)
	for item := range l.own.All() {
		if !l.lacked[item.ID] {
			if l.common++; l.common == 1 {
				l.oldest = item.Timestamp
			}
			l.newest = item.Timestamp
		}
	}
	return l, err
}

func setOf(ids []negentropy.ID) map[negentropy.ID]bool {
	set := make(map[negentropy.ID]bool, len(ids))
	for _, id := range ids {
		set[id] = true
	}
	return set
}

// A tally is the difference over the pages of one period.
type tally struct {
	set        *negentropy.Set
	have, need map[negentropy.ID]bool
	listed     int
}

// news returns the IDs that a listing shows for the first time: of ours, and of those that we lack.
func (t *tally) news(l listing) (ours, theirs []negentropy.ID) {
	for item := range l.own.All() {
		if t.have[item.ID] && !l.lacked[item.ID] {
			ours = append(ours, item.ID)
		}
	}
	unseen := setOf(slices.DeleteFunc(slices.Clone(l.Need), func(id negentropy.ID) bool { return t.need[id] }))
	if len(unseen) > 0 {
		for item := range t.set.All() { // a relay may list more than the period that it was asked for
			delete(unseen, item.ID)
		}
	}
	return ours, slices.Collect(maps.Keys(unseen))
}

// page asks again from the oldest time that the relay has shown, for as long as that shows more. A relay that caps its
// answers lists only the newest events, as khatru does with its SQL stores.
func (s *Survey) page(set *negentropy.Set, filter *Filter, first listing, o *Outcome) {
	t := tally{set: set, have: maps.Clone(first.lacked), need: setOf(first.Need), listed: first.count()}
	o.Moved = append(o.Moved, first.Moved...)
	for last, isDone := first, false; !isDone && last.count() > 0 && t.room(filter) > 0; {
		var err error
		if last, isDone, err = s.nextPage(&t, filter, last, first.count(), o); err != nil {
			o.Unproven, isDone = cmp.Or(o.Unproven, err), true
		}
	}
	o.Have, o.Need = slices.AppendSeq(o.Have, maps.Keys(t.have)), slices.AppendSeq(o.Need, maps.Keys(t.need))
}

// room returns how many more events the user's limit allows.
func (t *tally) room(filter *Filter) int {
	return int(min(*cmp.Or(filter.limit, new(uint64(1<<30))), 1<<30)) - t.listed
}

func (s *Survey) nextPage(t *tally, filter *Filter, last listing, full int, o *Outcome) (next listing, isDone bool, err error) {
	oldest, err := s.oldestOf(last)
	if err != nil || oldest < filter.since {
		return next, true, err
	}
	next, added, err := s.addPage(t, filter.During(filter.since, min(oldest, filter.until)), filter)
	isStuck := err == nil && added == 0 && next.count() >= full // one second fills a whole answer, or is all that there is
	if isStuck && oldest > filter.since {
		next, added, err = s.addPage(t, filter.During(filter.since, oldest-1), filter)
	}
	if added > 0 {
		o.Cap = full
	}
	if isStuck && (o.Cap > 0 || s.isUsualCap(full)) {
		o.Capped = append(o.Capped, oldest)
	}
	return next, added == 0, err
}

func (s *Survey) addPage(t *tally, page, whole *Filter) (l listing, added int, err error) {
	if l, err = s.ask(t.set, page); err != nil {
		return l, 0, err
	}
	ours, theirs := t.news(l)
	if excess := len(ours) + len(theirs) - t.room(whole); excess > 0 {
		if l, err = s.ask(t.set, page.withLimit(uint64(l.count()-excess))); err != nil {
			return l, 0, err
		}
		ours, theirs = t.news(l)
	}
	for _, id := range ours {
		delete(t.have, id)
	}
	maps.Copy(t.need, setOf(theirs))
	t.listed += len(ours) + len(theirs)
	return l, len(ours) + len(theirs), nil
}

func (s *Survey) isUsualCap(n int) bool {
	limits := s.Info.Limitation
	return slices.Contains([]int{100, 250, 500, 1000, 2000, 5000, 10000, limits.MaxLimit, limits.DefaultLimit}, n)
}

// oldestOf returns the oldest time that is known among the events of a listing. An exchange gives only the IDs of those
// that we lack, so some of them are fetched unless ours will do.
func (s *Survey) oldestOf(l listing) (oldest uint64, err error) {
	const mostFetched = 100
	if l.common > 0 && (l.oldest < l.newest || len(l.Need) == 0) {
		return l.oldest, nil
	}
	oldest = lastTime
	if l.common > 0 {
		oldest = l.oldest
	}
	err = s.Fetch(l.Need[:min(len(l.Need), mostFetched)], func(e itemset.Event) error {
		oldest = min(oldest, e.Timestamp)
		return nil
	})
	if oldest != lastTime {
		return oldest, nil
	}
	return 0, cmp.Or(err, errors.New("it sends none of the events that it lists, so their times are not known"))
}

// PrivateKinds are those of direct messages, which a relay may keep from a client that has not authenticated (NIP-42).
var PrivateKinds = []int64{4, 1059}

// hiddenKinds asks for each private kind alone, which a relay that hides it refuses.
func (s *Survey) hiddenKinds(filter *Filter) (hidden []int64) {
	const longestWait = 3 * time.Second
	nothing, _ := negentropy.NewSet(nil)
	for _, kind := range PrivateKinds {
		if filter.kinds != nil && !filter.kinds[kind] {
			continue
		}
		probe, _ := ParseFilter(encodeJSON(Query{Kinds: []int64{kind}, Limit: 1}))
		client, _ := negentropy.NewClient(nothing, negentropy.Options{})
		opening := client.Start()
		err := s.patiently(func() error {
			patient, cancel := s.Patience()
			defer cancel()
			ctx, cancel := context.WithTimeout(patient, longestWait)
			defer cancel()
			exchange := s.Exchange(probe)
			defer exchange.Close()
			_, err := exchange.Ask(ctx, opening)
			return err
		})
		if refusal, isRefusal := errors.AsType[*Refusal](err); isRefusal && refusal.NeedsAuthentication() {
			hidden = append(hidden, kind)
		} else if err != nil && !isRefusal {
			break
		}
	}
	return hidden
}
