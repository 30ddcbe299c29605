package fsshttpd

import (
	"bytes"
	"slices"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/fsshttpb"
)

type id = fsshttpb.ExtendedGUID

// A store is what has been seen of one partition of one file.
type store struct {
	catalogue *catalogue
	file      *remoteFile
	// partition is nil if the input does not tell.
	partition *uuid.UUID

	elements   map[id]*held
	revisions  map[id]*fsshttpb.DataElement // the newest manifest of each revision
	mapped     map[id]id                    // revision to manifest, as indexes have said
	cells      map[fsshttpb.CellID]id
	manifest   id               // of the storage
	assemblies map[id]*assembly // by the ID of the element that they form
	// base is the state that the last version was built over.
	base *snapshot
	// partial is where a transfer started that no message with a storage index has ended yet.
	partial *place
	// unanswered are the saves of the last request that had any.
	unanswered map[operation]place
}

// mayHoldDocument reports whether the partition is the file's own, or may be.
func (s *store) mayHoldDocument() bool { return s.partition == nil || *s.partition == uuid.Nil }

// A held is a data element that a store holds.
type held struct {
	kind fsshttpb.ElementType
	// element and raw are nil once it is on the shelf.
	element *fsshttpb.DataElement
	raw     []byte
	shelved shelfPlace

	message int  // the number of the message that held it
	damaged bool // its container has failed a check

	// The rest are set for an object group. excludes means that some objects were sent without their data.
	objects  []id
	excludes bool
	// rivals are the earlier groups of its message that have its ID, but other content.
	rivals []*held
	hashOK *bool
}

func hold(e *fsshttpb.DataElement) *held {
	h := &held{kind: e.Type, element: e}
	if g := e.Group; g != nil {
		for _, d := range g.Declarations[:min(len(g.Declarations), len(g.Data))] {
			h.objects = append(h.objects, d.ObjectID)
		}
		h.excludes = slices.ContainsFunc(g.Data, func(d fsshttpb.ObjectData) bool { return d.ExcludedSize != nil })
		if matches, known := g.HashMatches(); known {
			h.hashOK = &matches
		}
	}
	return h
}

// keep stores an element, unless it is a copy of one that was sent with more of its data. It reports
// whether the element contradicts another of the same message.
func (s *store) keep(h *held) (conflicts bool) {
	old := s.elements[h.element.ID]
	if old != nil && h.excludes && !old.excludes {
		return false
	}
	if old != nil && old.message == h.message && old.element.Group != nil && h.element.Group != nil && !old.excludes {
		conflicts = !sameContent(old.element.Group, h.element.Group)
		h.rivals = old.rivals
		if conflicts {
			h.rivals = append(h.rivals, old)
		}
	}
	s.elements[h.element.ID] = h
	return conflicts
}

func sameContent(a, b *fsshttpb.Group) bool {
	sameObject := func(x, y fsshttpb.Declaration) bool { return x.ObjectID == y.ObjectID }
	sameData := func(x, y fsshttpb.ObjectData) bool {
		return slices.Equal(x.ObjectReferences, y.ObjectReferences) &&
			(x.Data == nil || y.Data == nil || bytes.Equal(x.Data.Data, y.Data.Data))
	}
	return slices.EqualFunc(a.Declarations, b.Declarations, sameObject) && slices.EqualFunc(a.Data, b.Data, sameData)
}

// apply merges the mappings of a storage index into the state.
func (s *store) apply(index *fsshttpb.Index) {
	for _, m := range index.ManifestMappings {
		if !m.ElementID.IsNull() {
			s.manifest = m.ElementID
		}
	}
	for _, m := range index.CellMappings {
		s.cells[*m.CellID] = m.ElementID
	}
	for _, m := range index.RevisionMappings {
		s.mapped[*m.RevisionID] = m.ElementID
	}
}
