package onenote

import (
	"slices"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/onestore"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// desktop is the container of a file that OneNote keeps on a disk: a revision store.
type desktop struct {
	file      *onestore.File
	revisions map[revisionKey]*onestore.Revision
	spaces    map[id]*onestore.Space
	stored    map[uuid.UUID]*content
	// If the file is damaged, parts gathers all that are declared, to tell afterwards which of them no page has reached.
	isDamaged bool
	parts     []*part
}

type revisionKey struct{ space, revision id }

func newDesktop(f *onestore.File) *desktop {
	d := &desktop{
		file:      f,
		revisions: map[revisionKey]*onestore.Revision{},
		spaces:    map[id]*onestore.Space{},
		stored:    map[uuid.UUID]*content{},
	}
	for _, space := range f.Spaces {
		d.spaces[space.ID] = space
		for _, r := range space.Revisions {
			d.revisions[revisionKey{space.ID, r.ID}] = r
		}
	}
	for _, file := range f.Stored {
		if !file.Damaged {
			d.stored[file.ID] = &content{data: file.Data}
		}
	}
	return d
}

func (d *desktop) about() fileFacts {
	facts := fileFacts{offset: d.file.Offset, isTableOfContents: d.file.Kind == onestore.TableOfContents, identity: d.file.ID}
	facts.isBlank = facts.isTableOfContents && d.file.ExpectedLength == 0 && len(d.revisions) == 0
	for _, r := range d.revisions {
		facts.encrypted = facts.encrypted || r.Encrypted
	}
	facts.root = cellID{Second: d.file.Root}
	for _, space := range d.file.Spaces {
		facts.cells = append(facts.cells, d.cellsOf(space)...)
	}
	return facts
}

// cellsOf gives each context the revision that was last labelled current. That need not be the last in the list. If
// the file is cut inside it, the last whole one is used.
func (d *desktop) cellsOf(space *onestore.Space) (cells []cell) {
	isCut := func(revision id) bool {
		r := d.revisions[revisionKey{space.ID, revision}]
		return r != nil && r.Cut
	}
	places := map[id]int{}
	for _, label := range space.Labels {
		if label.Role != onestore.RoleCurrent {
			continue
		}
		c := cell{
			id:       cellID{First: label.Context, Second: space.ID},
			revision: label.Revision,
			offset:   label.Offset,
			isStale:  space.Damaged,
		}
		switch place, isKnown := places[label.Context]; {
		case !isKnown:
			places[label.Context] = len(cells)
			cells = append(cells, c)
		case isCut(c.revision) && !isCut(cells[place].revision):
			cells[place].isStale = true
		default:
			cells[place] = c
		}
	}
	return cells
}

func (d *desktop) revision(space, wanted id) *revision {
	stored := d.revisions[revisionKey{space, wanted}]
	if stored == nil {
		return nil
	}
	r := &revision{id: wanted, base: stored.Base, space: space, offset: stored.Offset}
	for _, root := range stored.Roots {
		r.roots.set(root.Role, root.Object)
	}
	return r
}

func (d *desktop) history(space id) (all []*revision) {
	for _, r := range d.spaces[space].Revisions {
		all = append(all, d.revision(space, r.ID))
	}
	return all
}

func (d *desktop) declarations(r *revision, _ *report) (parts []*part) {
	for _, group := range d.revisions[revisionKey{r.space, r.id}].Groups {
		parts = slices.Grow(parts, 2*len(group.Objects))
		for _, object := range group.Objects {
			parts = append(parts, &part{key: partKey{object.ID, partClass}, class: class(object.Class)})
			if body := d.bodyOf(object); body != nil {
				parts = append(parts, body)
			}
		}
	}
	if d.isDamaged {
		d.parts = append(d.parts, parts...)
	}
	return parts
}

// bodyOf returns nil for a file whose bytes were never stored in the section.
func (d *desktop) bodyOf(object onestore.Object) *part {
	switch {
	case object.File == nil:
		return &part{
			key:        partKey{object.ID, partProperties},
			offset:     object.Data.Offset,
			data:       object.Data.Data,
			references: tableReferences(object.Table),
		}
	case object.File.Stored == uuid.Nil:
		return nil
	default:
		return &part{key: partKey{object.ID, partFileData}, offset: object.Data.Offset, file: d.stored[object.File.Stored]}
	}
}

// tableReferences looks compact IDs up in the table of the group that declares the object.
type tableReferences onestore.Table

func (t tableReferences) resolve(r *wire.Reader, ids compactIDs, space id) (s streams) {
	lookUp := func(compact uint32) id {
		resolved, found := onestore.Table(t).Resolve(compact)
		if !found {
			r.Flag(ruleProperties, "the ID table lacks entry %d, which a reference needs", compact>>8)
		}
		return resolved
	}
	s.objects = make([]id, len(ids.objects))
	for i, compact := range ids.objects {
		s.objects[i] = lookUp(compact)
	}
	for _, compact := range ids.spaces {
		s.spaces = append(s.spaces, cellID{Second: lookUp(compact)})
	}
	for _, compact := range ids.contexts {
		s.contexts = append(s.contexts, cellID{First: lookUp(compact), Second: space})
	}
	return s
}
