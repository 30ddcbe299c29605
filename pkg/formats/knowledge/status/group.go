package status

import (
	"slices"

	"github.com/specctl/specctl/pkg/formats/knowledge"
)

// Group returns the indexes of the stores of each scope, in order. Stores belong together if they share a replica, or
// have the same name in different inputs. A NULL that has no such namesake joins the other rows of its input, if those
// are several stores of one scope.
func Group(stores []Store) (groups [][]int) {
	sets := make(sets, len(stores))
	byReplica, byName := map[knowledge.ID]int{}, map[string][]int{}
	for i, store := range stores {
		sets[i] = i
		if store.Name != "" {
			byName[store.Name] = append(byName[store.Name], i)
		}
		if store.Knowledge == nil {
			continue
		}
		for _, replica := range store.Replicas {
			if first, found := byReplica[replica]; found {
				sets.join(first, i)
			} else {
				byReplica[replica] = i
			}
		}
	}
	isNamesake := map[int]bool{}
	for _, named := range byName {
		if slices.ContainsFunc(named, func(i int) bool { return stores[i].Input != stores[named[0]].Input }) {
			for _, i := range named {
				sets.join(named[0], i)
				isNamesake[i] = true
			}
		}
	}
	for i, store := range stores {
		if store.Knowledge == nil && !isNamesake[i] {
			joinNeighbours(sets, stores, i)
		}
	}
	places := map[int]int{}
	for i := range stores {
		root := sets.root(i)
		if _, found := places[root]; !found {
			places[root] = len(groups)
			groups = append(groups, nil)
		}
		groups[places[root]] = append(groups[places[root]], i)
	}
	return groups
}

// joinNeighbours adds a NULL to the other rows of its input, if they are several stores of one scope.
func joinNeighbours(sets sets, stores []Store, null int) {
	var neighbours []int
	for i, store := range stores {
		if store.Input == stores[null].Input && store.Knowledge != nil {
			if len(neighbours) > 0 && sets.root(i) != sets.root(neighbours[0]) {
				return
			}
			neighbours = append(neighbours, i)
		}
	}
	if len(neighbours) > 1 {
		sets.join(neighbours[0], null)
	}
}

// sets is a disjoint-set forest: the parent of each member.
type sets []int

func (s sets) root(i int) int {
	for s[i] != i {
		s[i] = s[s[i]]
		i = s[i]
	}
	return i
}

func (s sets) join(a, b int) { s[s.root(b)] = s.root(a) }
