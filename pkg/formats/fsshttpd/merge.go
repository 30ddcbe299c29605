package fsshttpd

import (
	"slices"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A wantedBlob is one that an object refers to.
type wantedBlob struct {
	place
	store *store
	id    id
}

// merge adds a message's elements to a store, hands over its BLOBs, and returns its revision manifests.
func (b *Rebuilder) merge(s *store, m *fsshttpb.Message, origin Origin) (revisions []*fsshttpb.DataElement) {
	var grown []*assembly // those that gain a fragment from this message
	hasGrown := map[*assembly]bool{}
	for e := range m.DataElements() {
		switch {
		case e.Damaged:
		case e.Fragment != nil:
			if a := b.addFragment(s, &e, origin); a != nil && !hasGrown[a] {
				hasGrown[a] = true
				grown = append(grown, a)
			}
		case e.Revision != nil:
			s.revisions[e.Revision.RevisionID] = &e
			revisions = append(revisions, &e)
			b.keep(s, &e, m, origin)
		default:
			b.keep(s, &e, m, origin)
		}
	}
	for _, a := range grown {
		if a.firstGap() == a.size {
			revisions = append(revisions, b.mergeJoined(s, a, origin)...)
		}
	}
	return revisions
}

// keep stores one element that is no fragment.
func (b *Rebuilder) keep(s *store, e *fsshttpb.DataElement, m *fsshttpb.Message, origin Origin) {
	if s.elements[e.ID] == nil {
		b.elements++
	}
	at, h := place{origin, e.Offset}, hold(e)
	h.message, h.damaged = b.messages, origin.Damaged
	if s.keep(h) {
		b.report(ruleCopies, at, "object group %s appears again, with other content", e.ID)
	}
	switch {
	case e.Blob != nil:
		b.shelf.add(h, m)
		file := File{Kind: Blob, Data: e.Blob.Data, Element: e.ID}
		b.deliver(b.examine(&candidate{File: file}, origin), at)
	case e.Group != nil:
		b.shelf.add(h, m)
		if slices.ContainsFunc(e.Group.Data, func(d fsshttpb.ObjectData) bool { return len(d.ObjectReferences) > 0 }) {
			b.nodeGroups = append(b.nodeGroups, e.ID)
		}
		for _, data := range e.Group.Data {
			if data.BlobID != nil && m.Kind != fsshttpb.KindCache {
				b.wanted = append(b.wanted, wantedBlob{place: at, store: s, id: *data.BlobID})
			}
		}
	}
}

// mergeJoined merges the element that a complete assembly forms.
func (b *Rebuilder) mergeJoined(s *store, a *assembly, origin Origin) []*fsshttpb.DataElement {
	joined, err := a.join()
	a.done, a.pieces = true, nil
	if err != nil {
		b.report(ruleFragments, a.place, "the fragments of %s cannot be joined: %v", a.element, err)
		return nil
	}
	if joined.ElementCountOf(fsshttpb.Fragment) > 0 {
		b.report(ruleFragments, a.place, "the fragments of %s give another fragment", a.element)
		return nil
	}
	origin.Damaged = origin.Damaged || a.damaged
	return b.merge(s, joined, origin)
}

// AddAttachment checks and hands over the bytes of a file that need no rebuilding, as a desktop OneNote section has them.
func (b *Rebuilder) AddAttachment(data wire.Payload, guid uuid.UUID, origin Origin) error {
	file := File{Kind: Blob, Data: data.Data, Element: id{GUID: guid}}
	b.deliver(b.examine(&candidate{File: file}, origin), place{origin, data.Offset})
	return b.err
}
