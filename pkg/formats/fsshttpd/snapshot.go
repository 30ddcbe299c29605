package fsshttpd

import (
	"slices"

	"github.com/specctl/specctl/pkg/formats/fsshttpb"
)

// An object is the n-th of a group.
type object struct {
	group *held
	n     int
}

// A snapshot is the state that a revision and its bases give. A store keeps its last, so that a chain
// of saves does not gather every base again for each.
type snapshot struct {
	revision *fsshttpb.DataElement
	objects  map[id]object
	roots    map[id]id
	// absent names some of the groups and revisions that could not be found.
	absent []string
}

func newSnapshot() *snapshot { return &snapshot{objects: map[id]object{}, roots: map[id]id{}} }

func (s *snapshot) lacks(what string) {
	const mostNamed = 20
	if len(s.absent) < mostNamed {
		s.absent = append(s.absent, what)
	}
}

// apply lays a revision over the state. If one of its groups is missing, the older objects are dropped,
// since it may have replaced them. choice is as for [Rebuilder.attempt].
func (s *snapshot) apply(from *store, e *fsshttpb.DataElement, choice int) {
	var groups []*held
	for _, groupID := range e.Revision.ObjectGroups {
		switch group := from.held(groupID, fsshttpb.ObjectGroup); {
		case group == nil:
			s.lacks("object group " + groupID.String())
		case choice > 0 && len(group.rivals) > 0:
			groups = append(groups, group.rivals[min(choice, len(group.rivals))-1])
		default:
			groups = append(groups, group)
		}
	}
	if len(groups) < len(e.Revision.ObjectGroups) {
		s.objects = map[id]object{}
	}
	// Within one revision the first declaration wins.
	for _, group := range slices.Backward(groups) {
		for n, objectID := range slices.Backward(group.objects) {
			s.objects[objectID] = object{group: group, n: n}
		}
	}
	for _, root := range slices.Backward(e.Revision.Roots) {
		s.roots[root.RootID] = root.ObjectID
	}
	s.revision = e
}

// basesOf returns the state that the bases of a revision give. If they form a cycle it returns nil, and the
// revision that is met twice.
func basesOf(from *store, top *fsshttpb.DataElement, choice int) (state *snapshot, cycle id) {
	state = newSnapshot()
	var chain []*fsshttpb.DataElement
	seen := map[*fsshttpb.DataElement]bool{top: true}
	for baseID := top.Revision.BaseRevisionID; !baseID.IsNull(); {
		e, missing := from.revision(baseID)
		if e == nil {
			state.lacks(missing)
			break
		}
		if seen[e] {
			return nil, e.Revision.RevisionID
		}
		if last := from.base; choice == 0 && last != nil && last.revision == e {
			state = last
			break
		}
		seen[e] = true
		chain = append(chain, e)
		baseID = e.Revision.BaseRevisionID
	}
	for _, e := range slices.Backward(chain) {
		state.apply(from, e, choice)
	}
	if choice == 0 && state.revision != nil {
		from.base = state
	}
	return state, id{}
}
