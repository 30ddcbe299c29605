// Package status says who is behind whom among the stores of Sync Framework scopes. [Group] sorts stores into
// scopes, [Compare] judges those of one scope, and [Live] picks the live one of a store's copies.
package status

import (
	"fmt"
	"slices"

	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
)

var (
	ruleRestored = wire.NewRule("knowledge.restored", wire.Warning, "specctl",
		"A store lacks ticks of its own replica that another has seen. It was restored or rolled back, and will use them again.")
	ruleOldCopy = wire.NewRule("knowledge.old-copy", wire.Note, "specctl",
		"A store is an earlier copy of another that was given.")
	ruleNull = wire.NewRule("knowledge.null", wire.Warning, "specctl",
		"A row has NULL for its knowledge, so its store knows nothing.")
	ruleOneStore = wire.NewRule("knowledge.one-store", wire.Warning, "specctl",
		"There is only one store, or only one of a scope, so nothing is compared with it.")
)

// A Store is what one replica knows.
type Store struct {
	// Knowledge is nil for a NULL.
	*knowledge.Knowledge
	// Source says where it lies, and Input in which file. Name is that of its scope, if its row gives one.
	Source, Input, Name string
	Forgotten           *knowledge.Knowledge
}

// own returns the store's own replica, which has key 0, or "" if it lists none.
func (s Store) own() knowledge.ID {
	if s.Knowledge == nil || len(s.Replicas) == 0 {
		return ""
	}
	return s.Replicas[0]
}

func (s Store) highest(replica knowledge.ID) uint64 {
	if s.Knowledge == nil {
		return 0
	}
	_, tick := s.Ticks(replica, s.Everything(), "")
	return tick
}

// State is how a store stands in its scope.
type State string

// The states.
const (
	Current State = "current"
	Behind  State = "behind"
	// Restored lacks ticks of its own replica, and OldCopy does so beside a store of that replica that has them.
	Restored State = "restored"
	OldCopy  State = "old_copy"
	Empty    State = "empty"
)

// A Standing is a store, and how it stands. Its Knowledge is not nil, unless no store of its scope has any.
type Standing struct {
	Store
	State State
	// MissedDeletions are the sources of the stores that have forgotten deletions which this one has not seen.
	// It needs a recovery sync with those.
	MissedDeletions []string
}

// A Scope is the stores that belong together.
type Scope struct {
	// Name is empty unless they all have the same.
	Name   string
	Stores []Standing
	// All is what any of them knows, or nil if none knows anything.
	All      *knowledge.Knowledge
	Findings []wire.Finding
}

// IsEqual reports whether every store knows all that any does.
func (s Scope) IsEqual() bool {
	return !slices.ContainsFunc(s.Stores, func(each Standing) bool { return each.State != Current || each.MissedDeletions != nil })
}

// Compare compares one or more stores as those of one scope. It fails if their IDs have different formats.
func Compare(stores []Store) (scope Scope, err error) {
	scope.Name = stores[0].Name
	var known []*knowledge.Knowledge
	for _, store := range stores {
		if store.Name != scope.Name {
			scope.Name = ""
		}
		if store.Knowledge != nil {
			known = append(known, store.Knowledge)
		}
	}
	if len(known) > 0 {
		if scope.All, err = knowledge.Merge(known[0], known[1:]...); err != nil {
			return scope, err
		}
	}
	for _, store := range stores {
		standing, err := scope.judge(store, stores)
		if err != nil {
			return scope, fmt.Errorf("%s: %w", store.Source, err)
		}
		scope.Stores = append(scope.Stores, standing)
	}
	if len(stores) == 1 {
		scope.report(ruleOneStore, stores[0], "this is the only store of its scope, so nothing is compared with it")
	}
	return scope, nil
}

func (s *Scope) report(rule *wire.Rule, about Store, format string, args ...any) {
	finding := rule.At(0, 0, format, args...)
	finding.Source = about.Source
	s.Findings = append(s.Findings, finding)
}

func (s *Scope) judge(store Store, all []Store) (Standing, error) {
	standing := Standing{Store: store, State: Current}
	if store.Knowledge == nil {
		s.report(ruleNull, store, "its knowledge is NULL: it has never been synchronized, or has been provisioned again")
		standing.State = Empty
		if s.All != nil {
			standing.Knowledge = knowledge.Uniform(s.All.Formats, nil, nil)
		}
		return standing, nil
	}
	relation, _, err := knowledge.Differences(store.Knowledge, s.All)
	if err != nil {
		return standing, err
	}
	if !relation.Contains() {
		standing.State = s.whyBehind(store, all)
	}
	for _, other := range all {
		if other.Forgotten != nil && other.Source != store.Source && !contains(store.Knowledge, other.Forgotten) {
			standing.MissedDeletions = append(standing.MissedDeletions, other.Source)
		}
	}
	return standing, nil
}

// whyBehind tells a store that lacks only the ticks of others from one that lacks some of its own.
func (s *Scope) whyBehind(store Store, all []Store) State {
	own := store.own()
	has, seen := store.highest(own), Store{Knowledge: s.All}.highest(own)
	if has >= seen {
		return Behind
	}
	var witness Store
	for _, other := range all {
		if other.highest(own) < seen {
			continue
		}
		if other.own() == own {
			s.report(ruleOldCopy, store, "this is an old copy of %s, which does no harm as long as it is not synchronized", other.Source)
			return OldCopy
		}
		witness = other
	}
	s.report(ruleRestored, store, "its own tick is %d, but %s has seen its tick %d: unless this is an old copy, it has been "+
		"restored or rolled back, and will give those ticks to other changes, which its peers will skip", has, witness.Source, seen)
	return Restored
}

func contains(a, b *knowledge.Knowledge) bool {
	relation, _, err := knowledge.Differences(a, b)
	return err == nil && relation.Contains()
}

// Live returns the index of the copy that contains all the others, and whether there is one. A store keeps stale
// copies, and nothing else tells the live one.
func Live(copies []*knowledge.Knowledge) (best int, found bool) {
	for i, k := range copies {
		if !contains(copies[best], k) {
			best = i
		}
	}
	return best, !slices.ContainsFunc(copies, func(k *knowledge.Knowledge) bool { return !contains(copies[best], k) })
}

// Replicas returns the replicas that any of the stores lists, sorted by ID.
func Replicas(stores []Store) (all []knowledge.ID) {
	for _, store := range stores {
		if store.Knowledge != nil {
			all = append(all, store.Replicas...)
		}
	}
	slices.Sort(all)
	return slices.Compact(all)
}
