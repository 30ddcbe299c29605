package nip77

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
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

// An Outcome is the difference that a survey has found, in no order, and what could not be compared.
type Outcome struct {
	negentropy.Result
	// Periods counts the parts that the query was split into, since the relay refused the whole.
	Periods int
	// Cap is the most that the relay lists at once, if it has more.
	Cap int
	// Refused are seconds that were not compared at all, and Capped those that may have more than was listed.
	Refused, Capped []uint64
	// Unproven says why the relay could not be checked for a cap, or for hidden kinds.
	Unproven error
	// Hidden are the kinds that the filter covers and the relay does not list.
	Hidden []int64
}

// Reconcile compares a set, which must hold only what the filter selects, with the relay's events.
func (s *Survey) Reconcile(set *negentropy.Set, filter *Filter) (o Outcome, err error) {
	fullSeconds := map[uint64]int{}
	for pending := []*Filter{filter}; len(pending) > 0; {
		period := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		first, err := s.list(set, period)
		refusal, isRefusal := errors.AsType[*Refusal](err)
		switch {
		case err == nil:
			o.Periods++
			p := pager{Survey: s, outcome: &o, set: period.within(set), period: period, fullSeconds: fullSeconds}
			p.run(first)
		case !isRefusal || !refusal.isTooLarge():
			return o, err
		case period.limit != nil:
			return o, fmt.Errorf("%w; a filter with a limit cannot be split by time", err)
		case period.since < period.until:
			middle := middleOf(period, set)
			pending = append(pending, period.with("since", middle+1), period.with("until", middle))
		case o.refusesAll(len(pending)):
			return o, fmt.Errorf("%w; it does so even for the one second %d", err, period.since)
		default:
			o.Refused = append(o.Refused, period.since)
		}
	}
	for _, second := range slices.Sorted(maps.Keys(fullSeconds)) { // only now, since a later period may have shown the cap
		if s.mayBeCap(fullSeconds[second], o.Cap) {
			o.Capped = append(o.Capped, second)
		}
	}
	// strfry hides direct messages under every filter but the empty one. Periods and pages have a since or an until.
	if !filter.IsEmpty() || o.Periods > 1 || o.Cap > 0 {
		o.Hidden, err = s.hiddenKinds(filter)
		o.Unproven = cmp.Or(o.Unproven, err)
	}
	return o, nil
}

// refusesAll reports whether a relay that has just refused a single second seems to refuse whatever it is asked.
func (o *Outcome) refusesAll(periodsLeft int) bool {
	const mostBeforeAnyAnswer, mostInAll = 3, 100
	return len(o.Refused) == mostInAll || o.Periods == 0 && (periodsLeft == 0 || len(o.Refused) == mostBeforeAnyAnswer)
}

// middleOf returns the last second of a period's first half. The relay's events probably lie as our own do.
func middleOf(period *Filter, set *negentropy.Set) uint64 {
	since, until := period.Period()
	if own := period.within(set); own.Len() > 1 && own.At(own.Len()/2).Timestamp < until {
		return own.At(own.Len() / 2).Timestamp
	}
	// An open end lies far past any event. Halve the time up to now instead, or double a start that is in the future.
	end := until
	if since < until/2 {
		end = min(until, max(2*since, uint64(time.Now().Unix())))
	}
	return since + (end-since)/2
}

// A listing is what one exchange has shown.
type listing struct {
	negentropy.Result
	// shared are our items that the relay has listed too, with the same timestamp.
	shared *negentropy.Set
}

// count returns how many events the relay has listed.
func (l listing) count() int { return l.shared.Len() + len(l.Need) + len(l.Moved) }

func (s *Survey) list(set *negentropy.Set, filter *Filter) (l listing, err error) {
	own := filter.within(set)
	err = s.withBackoff(func() (err error) {
		exchange := s.newExchange(filter)
		defer exchange.Close()
		l.Result, err = s.Run(own, exchange)
		return err
	})
	if err != nil {
		return l, err
	}
	unshared := setOf(slices.Concat(l.Have, l.Moved))
	l.shared = own.Where(func(i int) bool { return !unshared[own.At(i).ID] })
	return l, nil
}

func setOf[T comparable](members []T) map[T]bool {
	set := make(map[T]bool, len(members))
	for _, member := range members {
		set[member] = true
	}
	return set
}

// A pager gathers the difference in one period. A relay that caps its answers lists only the newest events, as khatru
// does with its SQL stores, so it is asked again from the oldest time that it has shown, for as long as that shows more.
type pager struct {
	*Survey
	outcome    *Outcome
	set        *negentropy.Set
	period     *Filter
	have, need map[negentropy.ID]bool
	// pageSize is the size of the first listing, and room how many more events the filter's limit allows.
	pageSize, room int
	// fullSeconds holds the size of each page that one second has filled. Either the relay has cut it, or it has no more.
	fullSeconds map[uint64]int
}

// run pages on from the first listing, and adds the difference to the outcome.
func (p *pager) run(page listing) {
	o := p.outcome
	o.Moved = append(o.Moved, page.Moved...)
	p.have, p.need = setOf(page.Have), setOf(page.Need)
	p.pageSize = page.count()
	p.room = p.period.limitOr(math.MaxInt) - p.pageSize
	var err error
	for added := p.pageSize; added > 0 && p.room > 0; {
		page, added, err = p.after(page)
	}
	o.Unproven = cmp.Or(o.Unproven, err)
	for id := range p.have {
		if p.need[id] {
			o.Moved = append(o.Moved, id)
			delete(p.have, id)
			delete(p.need, id)
		}
	}
	o.Have = slices.AppendSeq(o.Have, maps.Keys(p.have))
	o.Need = slices.AppendSeq(o.Need, maps.Keys(p.need))
}

// after returns the page that follows another, and how many events it has added.
func (p *pager) after(last listing) (page listing, added int, err error) {
	oldest, err := p.oldestOf(last)
	if err != nil || oldest < p.period.since {
		return page, 0, err
	}
	page, added, err = p.addPage(oldest)
	// A page repeats the oldest event of the last. If it does not, our timestamp for that event is wrong and others were missed.
	if err == nil && added == page.count() && p.mayBeCap(p.pageSize, p.outcome.Cap) {
		p.outcome.Unproven = errors.New("it has some of our events under other times, so its pages cannot be joined")
	}
	if err == nil && added == 0 && page.count() >= p.pageSize {
		p.fullSeconds[oldest] = p.pageSize
		if oldest > p.period.since {
			page, added, err = p.addPage(oldest - 1)
		}
	}
	if added > 0 {
		p.outcome.Cap = p.pageSize
	}
	return page, added, err
}

// addPage lists the events up to a time, and takes in those that are new.
func (p *pager) addPage(until uint64) (page listing, added int, err error) {
	filter := p.period.with("until", min(until, p.period.until))
	if page, err = p.list(p.set, filter); err != nil {
		return page, 0, err
	}
	ours, theirs := p.newIn(page)
	if excess := len(ours) + len(theirs) - p.room; excess > 0 { // let the relay choose which events the limit cuts off
		if page, err = p.list(p.set, filter.with("limit", uint64(page.count()-excess))); err != nil {
			return page, 0, err
		}
		ours, theirs = p.newIn(page)
	}
	for _, id := range ours {
		delete(p.have, id)
	}
	maps.Copy(p.need, theirs)
	added = len(ours) + len(theirs)
	p.room -= added
	return page, added, nil
}

// newIn returns the IDs that a page lists for the first time: those that we have, and those that we lack.
func (p *pager) newIn(page listing) (ours []negentropy.ID, theirs map[negentropy.ID]bool) {
	for item := range page.shared.All() {
		if p.have[item.ID] {
			ours = append(ours, item.ID)
		}
	}
	theirs = setOf(slices.Concat(page.Need, page.Moved))
	maps.DeleteFunc(theirs, func(id negentropy.ID, _ bool) bool { return p.need[id] })
	if len(theirs) > 0 {
		for item := range p.set.All() { // we may have an event under another time, outside the page
			if !p.have[item.ID] {
				delete(theirs, item.ID)
			}
		}
	}
	return ours, theirs
}

// mayBeCap reports whether the size of a listing is a usual cap, one that the relay declares, or the one that it has shown.
func (s *Survey) mayBeCap(size, shown int) bool {
	limits := s.Info.Limitation
	usual := []int{100, 250, 500, 1000, 2000, 5000, 10000, limits.MaxLimit, limits.DefaultLimit}
	return shown > 0 && size >= shown || slices.Contains(usual, size)
}

// oldestOf returns the oldest time that is known among the events of a listing. An exchange gives only the IDs of those
// that we lack, so some of them are fetched, unless the shared events span several seconds and so let paging advance.
func (s *Survey) oldestOf(l listing) (uint64, error) {
	const mostFetched = 100
	oldest := uint64(lastTime)
	if n := l.shared.Len(); n > 0 {
		if oldest = l.shared.At(0).Timestamp; oldest < l.shared.At(n-1).Timestamp {
			return oldest, nil
		}
	}
	undated := slices.Concat(l.Need, l.Moved)
	err := s.Fetch(undated[:min(len(undated), mostFetched)], func(e itemset.Event) error {
		oldest = min(oldest, e.Timestamp)
		return nil
	})
	if oldest == lastTime {
		return 0, cmp.Or(err, errors.New("it sends none of the events that it lists, so their times are not known"))
	}
	return oldest, nil
}

// hiddenKinds asks for each kind of direct message alone. A relay that keeps it from a client that has not
// authenticated (NIP-42) refuses that.
func (s *Survey) hiddenKinds(filter *Filter) (hidden []int64, err error) {
	const kindMessage, kindGiftWrap = 4, 1059
	emptySet := []byte{negentropy.Version, 0, 0, byte(negentropy.ModeIDList), 0}
	for _, kind := range []int64{kindMessage, kindGiftWrap} {
		if filter.kinds != nil && !filter.kinds[kind] {
			continue
		}
		err := s.withBackoff(func() error {
			ctx, cancel := s.Patience()
			defer cancel()
			exchange := s.newExchange(Query{Kinds: []int64{kind}, Limit: 1}.filter())
			defer exchange.Close()
			_, err := exchange.Ask(ctx, emptySet)
			return err
		})
		if refusal, isRefusal := errors.AsType[*Refusal](err); isRefusal && refusal.needsAuthentication() {
			hidden = append(hidden, kind)
		} else if err != nil && (!isRefusal || refusal.isRateLimit()) {
			return hidden, fmt.Errorf("asking for kind %d: %w", kind, err)
		}
	}
	return hidden, nil
}
