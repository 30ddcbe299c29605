package nip77

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/negentropy"
)

// A Filter selects events (NIP-01). A nil set is no condition; an empty one matches nothing.
type Filter struct {
	text    json.RawMessage
	ids     map[negentropy.ID]bool
	authors map[string]bool
	kinds   map[int64]bool
	tags    map[string]map[string]bool
	since   uint64
	until   uint64
	limit   *uint64
	// authorKeys are the authors as an [itemset.Entry] has them. The zero key is one, since an event without an author matches.
	authorKeys map[itemset.AuthorKey]bool
	// needEvents names the conditions that a timestamp and an ID cannot answer, and unknown those that NIP-01 lacks.
	needEvents, unknown []string
}

// ParseFilter parses a filter's JSON.
func ParseFilter(text []byte) (*Filter, error) {
	var conditions map[string]json.RawMessage
	if err := json.Unmarshal(text, &conditions); err != nil || conditions == nil {
		return nil, errors.New(`a filter must be a JSON object, such as {"kinds":[1]}`)
	}
	f := &Filter{text: text, until: lastTime, tags: map[string]map[string]bool{}}
	for _, name := range slices.Sorted(maps.Keys(conditions)) {
		if err := f.add(name, conditions[name]); err != nil {
			return nil, fmt.Errorf("the filter's %.40q is not valid: %w", name, err)
		}
	}
	return f, nil
}

func (f *Filter) add(name string, value json.RawMessage) (err error) {
	numbers := map[string]any{"since": &f.since, "until": &f.until, "limit": &f.limit}
	switch {
	case numbers[name] != nil:
		return decode(value, numbers[name], "a whole number of 0 or more")
	case name == "ids":
		return f.addIDs(value)
	case name == "authors":
		f.authors, err = decodeSet[string](bytes.ToLower(value), "a list of strings")
		f.authorKeys = map[itemset.AuthorKey]bool{{}: true}
		for author := range f.authors {
			f.authorKeys[itemset.KeyOf(author)] = true
		}
	case name == "kinds":
		f.kinds, err = decodeSet[int64](value, "a list of whole numbers")
	case strings.HasPrefix(name, "#"):
		f.tags[name[1:]], err = decodeSet[string](value, "a list of strings")
	default:
		f.unknown = append(f.unknown, name)
		return nil
	}
	f.needEvents = append(f.needEvents, name)
	return err
}

func (f *Filter) addIDs(value json.RawMessage) error {
	texts, err := decodeSet[string](value, "a list of strings")
	if texts != nil {
		f.ids = map[negentropy.ID]bool{}
	}
	for text := range texts {
		id, err := itemset.ParseID(text)
		if err != nil {
			return err
		}
		f.ids[id] = true
	}
	return err
}

func decode(value json.RawMessage, into any, expected string) error {
	if json.Unmarshal(value, into) != nil {
		return errors.New("expected " + expected)
	}
	return nil
}

func decodeSet[T comparable](value json.RawMessage, expected string) (map[T]bool, error) {
	var list []T
	if err := decode(value, &list, expected); err != nil || list == nil {
		return nil, err
	}
	return setOf(list), nil
}

const lastTime = negentropy.Infinity - 1

// Period returns the first and the last second that the filter allows.
func (f *Filter) Period() (since, until uint64) { return f.since, f.until }

// Limit returns the filter's limit, or nil.
func (f *Filter) Limit() *uint64 { return f.limit }

// limitOr returns the filter's limit, or most if it has none or a greater one.
func (f *Filter) limitOr(most int) int {
	if f.limit == nil {
		return most
	}
	return int(min(*f.limit, uint64(most)))
}

// IsEmpty reports whether the filter has no condition.
func (f *Filter) IsEmpty() bool {
	return f.since == 0 && f.until == lastTime && f.limit == nil && f.isByTimeOnly() && f.unknown == nil
}

func (f *Filter) isByTimeOnly() bool { return f.ids == nil && f.needEvents == nil }

// LongTags returns the filter's tags whose names are not one letter. Relays need not index those (NIP-01).
func (f *Filter) LongTags() (names []string) {
	for name := range f.tags {
		if len(name) != 1 {
			names = append(names, "#"+name)
		}
	}
	slices.Sort(names)
	return names
}

// with returns a copy of the filter that has another since, until or limit.
func (f *Filter) with(name string, value uint64) *Filter {
	var conditions map[string]json.RawMessage
	_ = json.Unmarshal(f.text, &conditions) // it has been parsed before
	conditions[name] = encodeJSON(value)
	changed, _ := ParseFilter(encodeJSON(conditions))
	return changed
}

// within returns the items of a set that lie in the filter's period.
func (f *Filter) within(set *negentropy.Set) *negentropy.Set {
	return set.Between(negentropy.Item{Timestamp: f.since}, negentropy.Item{Timestamp: min(f.until, lastTime) + 1})
}

// A Selector applies a filter to one dump while it is read. An event that lacks a field counts as a match.
type Selector struct {
	filter  *Filter
	lacking map[string]bool
}

// Selector returns one for [itemset.Options].
func (f *Filter) Selector() *Selector { return &Selector{filter: f, lacking: map[string]bool{}} }

// NeedsTags implements [itemset.Selector].
func (s *Selector) NeedsTags() bool { return len(s.filter.tags) > 0 }

// Finish applies the rest of the filter to the collection that was read. It returns the items that match, and the
// conditions that some item cannot answer.
func (s *Selector) Finish(c *itemset.Collection) (set *negentropy.Set, unanswered []string) {
	within := s.filter.within(c.Set)
	if c.OfEvents || s.filter.isByTimeOnly() {
		return s.limit(within)
	}
	return s.limit(within.Where(func(i int) bool { return s.Selects(&itemset.Event{Item: within.At(i)}) }))
}

func (s *Selector) limit(set *negentropy.Set) (_ *negentropy.Set, unanswered []string) {
	if n := s.filter.limitOr(set.Len()); n < set.Len() {
		set = newest(set, n)
	}
	return set, append(slices.Sorted(maps.Keys(s.lacking)), s.filter.unknown...)
}

// Select is [Selector.Finish] for a collection that was read whole, with its index if it is of events.
func (f *Filter) Select(c *itemset.Collection) (set *negentropy.Set, unanswered []string, err error) {
	s := f.Selector()
	if !c.OfEvents || f.isByTimeOnly() {
		set, unanswered = s.Finish(c)
		return set, unanswered, nil
	}
	if len(c.Entries) != c.Set.Len() {
		return nil, nil, errors.New("the events were read without an index, so they cannot be filtered")
	}
	skipped := countBefore(c.Set, f.since)
	set = f.within(c.Set).Where(func(i int) bool {
		isSelected, loadErr := s.selectsEntry(c, c.Entries[skipped+i])
		err = cmp.Or(err, loadErr)
		return isSelected
	})
	set, unanswered = s.limit(set)
	return set, unanswered, err
}

// selectsEntry reads an event again only if its entry cannot decide.
func (s *Selector) selectsEntry(c *itemset.Collection, entry itemset.Entry) (bool, error) {
	f, event := s.filter, itemset.Event{Item: entry.Item}
	if kind, hasKind := entry.Kind(); hasKind {
		event.Kind = &kind
	}
	switch {
	case f.authors == nil && len(f.tags) == 0:
		return s.Selects(&event), nil
	case f.authors != nil && !f.authorKeys[entry.Author()], !f.Matches(&event):
		return false, nil
	}
	event, err := c.Load(entry)
	return err == nil && s.Selects(&event), err
}

func countBefore(set *negentropy.Set, second uint64) int {
	return set.Between(negentropy.Item{}, negentropy.Item{Timestamp: second}).Len()
}

// newest returns the latest n items. Where that cuts inside one second, it takes the lowest IDs (NIP-01).
func newest(set *negentropy.Set, n int) *negentropy.Set {
	if n == 0 {
		return set.Between(negentropy.Item{}, negentropy.Item{})
	}
	cutSecond := set.At(set.Len() - n).Timestamp
	start, end := countBefore(set, cutSecond), countBefore(set, cutSecond+1)
	room := n - (set.Len() - end)
	return set.Where(func(i int) bool { return i >= end || i >= start && i < start+room })
}

// Matches reports whether an event is one that the filter asks for, whatever its limit. A field that it lacks matches.
func (f *Filter) Matches(e *itemset.Event) bool {
	switch {
	case e.Timestamp < f.since || e.Timestamp > f.until,
		f.ids != nil && !f.ids[e.ID],
		f.authors != nil && e.Author != "" && !f.authors[e.Author],
		f.kinds != nil && e.Kind != nil && !f.kinds[*e.Kind]:
		return false
	}
	for name, values := range f.tags {
		isWanted := func(tag []string) bool { return len(tag) > 1 && tag[0] == name && values[tag[1]] }
		if values != nil && e.Tags != nil && !slices.ContainsFunc(e.Tags, isWanted) {
			return false
		}
	}
	return true
}

// Selects implements [itemset.Selector]. It notes the conditions that would decide, but for which the event has no field.
func (s *Selector) Selects(e *itemset.Event) bool {
	if !s.filter.Matches(e) {
		return false
	}
	for _, name := range s.filter.needEvents {
		if name == "authors" && e.Author == "" || name == "kinds" && e.Kind == nil || name[0] == '#' && e.Tags == nil {
			s.lacking[name] = true
		}
	}
	return true
}
