package onenote

import (
	"encoding/binary"

	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// packaged is the container of a file from OneDrive or SharePoint: data elements by their IDs (MS-ONESTORE 2.7).
type packaged struct {
	facts    fileFacts
	elements map[id]*fsshttpb.DataElement
	// groups and revisions are in stored order.
	groups, revisions []*fsshttpb.DataElement
	byRevision        map[id]*fsshttpb.DataElement
	index, manifest   *fsshttpb.DataElement

	parts map[id][]*part // by group, once it is needed
	blobs map[id]*content
}

func newPackaged(m *fsshttpb.Message) *packaged {
	s := &packaged{
		facts:      fileFacts{offset: m.Offset, isTableOfContents: m.Packaging.SchemaName == "onenote_table_of_contents"},
		elements:   map[id]*fsshttpb.DataElement{},
		byRevision: map[id]*fsshttpb.DataElement{},
		parts:      map[id][]*part{},
		blobs:      map[id]*content{},
	}
	for e := range m.DataElements() {
		s.add(&e)
	}
	// What the packaging and its index name takes the place of the last of each kind that add has met.
	if named := s.elements[m.Packaging.StorageIndex]; named != nil && named.Index != nil {
		s.index = named
	}
	if s.index == nil {
		return s
	}
	for _, mapping := range s.index.Index.RevisionMappings {
		if e := s.elements[mapping.ElementID]; e != nil && e.Revision != nil {
			s.byRevision[*mapping.RevisionID] = e
		}
	}
	for _, mapping := range s.index.Index.ManifestMappings {
		if e := s.elements[mapping.ElementID]; e != nil && e.Manifest != nil {
			s.manifest = e
		}
	}
	return s
}

func (s *packaged) add(e *fsshttpb.DataElement) {
	s.elements[e.ID] = e
	switch {
	case e.Index != nil:
		s.index = e
	case e.Manifest != nil:
		s.manifest = e
	case e.Group != nil:
		s.groups = append(s.groups, e)
	case e.Blob != nil && !e.Damaged:
		s.blobs[e.ID] = &content{data: e.Blob.Data}
	case e.Revision != nil:
		s.revisions = append(s.revisions, e)
		s.byRevision[e.Revision.RevisionID] = e
		for _, root := range e.Revision.Roots {
			s.facts.encrypted = s.facts.encrypted || root.RootID.Value == rootKey
		}
	}
}

// about finds the file's identity in its header cell, the one that is not the section's (MS-ONESTORE 2.7.2).
func (s *packaged) about() fileFacts {
	s.facts.cells, s.facts.lost = s.cells()
	s.facts.root = s.namedCell(isSectionRoot)
	header := s.namedCell(func(root id) bool { return !isSectionRoot(root) })
	for _, c := range s.facts.cells {
		if r := s.revision(id{}, c.revision); c.id == header && header != (cellID{}) && r != nil {
			for _, p := range s.declarations(r, new(report)) {
				if p.key.partition == partProperties && p.hasBytes() {
					p.parse(header.Second)
					s.facts.identity = wire.WindowsGUID(p.properties.get(propFileIdentity).bytes)
				}
			}
		}
	}
	return s.facts
}

func isSectionRoot(root id) bool {
	return root.Value == 2 && fsshttpb.GUIDName(root.GUID) == "file_root"
}

// namedCell returns a cell that the storage manifest names (MS-ONESTORE 2.7.1), or zero.
func (s *packaged) namedCell(isWanted func(root id) bool) cellID {
	if s.manifest != nil {
		for _, root := range s.manifest.Manifest.Roots {
			if isWanted(root.RootID) {
				return root.CellID
			}
		}
	}
	return cellID{}
}

func (s *packaged) cells() (cells []cell, lost []cellID) {
	if s.index == nil {
		return s.guessCells(), nil
	}
	for _, mapping := range s.index.Index.CellMappings {
		e := s.elements[mapping.ElementID]
		switch {
		case mapping.ElementID.IsNull(): // how a cell is taken away
		case e == nil || e.Cell == nil:
			lost = append(lost, *mapping.CellID)
		case !e.Cell.CurrentRevision.IsNull():
			cells = append(cells, cell{id: *mapping.CellID, revision: e.Cell.CurrentRevision, offset: e.Offset})
		}
	}
	return cells, lost
}

// guessCells stands in for a lost index. A revision that is no other's base is taken as the current one of a cell.
func (s *packaged) guessCells() (cells []cell) {
	isBase := map[id]bool{}
	for _, e := range s.revisions {
		isBase[e.Revision.BaseRevisionID] = true
	}
	for _, e := range s.revisions {
		if revision := e.Revision.RevisionID; !isBase[revision] {
			cells = append(cells, cell{id: cellID{Second: revision}, revision: revision, offset: e.Offset})
		}
	}
	return cells
}

func (s *packaged) revision(space, wanted id) *revision {
	e := s.byRevision[wanted]
	if e == nil {
		return nil
	}
	r := &revision{id: wanted, base: e.Revision.BaseRevisionID, space: space, offset: e.Offset}
	for _, root := range e.Revision.Roots {
		r.roots.set(root.RootID.Value, root.ObjectID)
	}
	return r
}

// history is nil: a package keeps only the revisions that its cells are built on.
func (*packaged) history(id) []*revision { return nil }

func (s *packaged) declarations(r *revision, report *report) (parts []*part) {
	for _, groupID := range s.byRevision[r.id].Revision.ObjectGroups {
		if group := s.elements[groupID]; group != nil && group.Group != nil {
			parts = append(parts, s.partsOf(group)...)
		} else {
			report.once(ruleMissing, groupID, r.offset,
				"object group %s is missing, so what it changed is lost, or is shown as it was before", groupID)
		}
	}
	return parts
}

// partsOf pairs the declarations of a group with its data, by position (MS-FSSHTTPB 2.2.1.12.6).
func (s *packaged) partsOf(group *fsshttpb.DataElement) []*part {
	if parts, done := s.parts[group.ID]; done {
		return parts
	}
	g := group.Group
	parts := make([]*part, len(g.Declarations))
	for i, declared := range g.Declarations {
		p := &part{key: partKey{object: declared.ObjectID, partition: declared.PartitionID}, offset: group.Offset}
		parts[i] = p
		if i >= len(g.Data) {
			continue
		}
		data := &g.Data[i]
		// In a damaged group, data may have slipped against the declarations. It is used only if its size agrees.
		switch {
		case declared.BlobID != nil && data.BlobID != nil:
			p.file = s.blobs[*data.BlobID]
		case data.Data == nil || declared.DataSize == nil:
		case !group.Damaged || *declared.DataSize == uint64(len(data.Data.Data)):
			p.data, p.offset, p.references = data.Data.Data, data.Data.Offset, arrayReferences{data}
		}
		if p.key.partition == partClass && len(p.data) == 4 {
			p.class = class(binary.LittleEndian.Uint32(p.data))
		}
	}
	s.parts[group.ID] = parts
	return parts
}

// arrayReferences are the two arrays beside an object's data, which its compact IDs stand for by position.
type arrayReferences struct{ *fsshttpb.ObjectData }

func (a arrayReferences) resolve(r *wire.Reader, ids compactIDs, space id) (s streams) {
	s.objects = pair(r, "object", ids.objects, a.ObjectReferences)
	// One array serves both streams of cells: those of the object's own space are contexts.
	var ofSpaces, ofContexts []cellID
	for _, cell := range a.CellReferences {
		if len(ids.spaces) == 0 || len(ids.contexts) > 0 && cell.Second == space {
			ofContexts = append(ofContexts, cell)
		} else {
			ofSpaces = append(ofSpaces, cell)
		}
	}
	s.spaces = pair(r, "object space", ids.spaces, ofSpaces)
	s.contexts = pair(r, "context", ids.contexts, ofContexts)
	return s
}

// pair gives each compact ID its reference. They go by position, and a null ID has none (MS-ONESTORE 2.7.8).
func pair[T any](r *wire.Reader, noun string, compactIDs []uint32, references []T) []T {
	if len(compactIDs) == len(references) {
		return references
	}
	paired := make([]T, len(compactIDs))
	needed := 0
	for i, compact := range compactIDs {
		if compact == 0 {
			continue
		}
		if needed < len(references) {
			paired[i] = references[needed]
		}
		needed++
	}
	if needed != len(references) {
		r.Flag(ruleProperties, "the object has %s, but %s", wire.Count(needed, noun+" ID"),
			wire.Count(len(references), "reference"))
	}
	return paired
}
