package onestore

import (
	"strings"

	"github.com/google/uuid"
)

// entryCost is what using an object or an ID table's entry once more takes from the budget.
const entryCost = 64

// readRootList reads the object spaces and the stored files (MS-ONESTORE 2.1.14).
func (d *decoder) readRootList() {
	d.readList(d.root, "root_list", func(n *node) {
		switch n.kind {
		case nodeRootSpace:
			d.Root = n.id
		case nodeSpaceList:
			d.Spaces = append(d.Spaces, d.readSpace(n))
		case nodeFileList:
			d.readFileList(n.ref)
		}
	})
}

// readSpace reads the last revision list of an object space. Earlier ones are obsolete (MS-ONESTORE 2.1.6).
func (d *decoder) readSpace(from *node) *Space {
	var last reference
	isWhole := d.readList(from.ref, "object_space_list", func(n *node) {
		if n.kind == nodeRevisionList {
			last = n.ref
		}
	})
	r := revisionReader{decoder: d, space: &Space{ID: from.id}, byID: map[ID]*Revision{}, classes: map[ID]uint32{}}
	if !last.isNull() {
		isWhole = d.readList(last, "revision_list", r.visit) && isWhole
	}
	if r.open != nil {
		r.open.Cut = r.open.Cut || d.isCut()
		if isWhole && d.totals != nil {
			d.trace.Report(ruleNode, r.open.Offset, 0, "revision %s has no end", r.open.ID)
		}
	}
	r.space.Damaged = !isWhole
	return r.space
}

// A revisionReader reads a revision manifest list (MS-ONESTORE 2.1.10).
type revisionReader struct {
	*decoder
	space *Space
	byID  map[ID]*Revision
	// open is the revision that has begun and not ended.
	open *Revision
	// own reads the objects that it declares outside any group, as a table of contents does.
	own declarations
	// classes is for a table of contents, which revises an object without naming its class again.
	classes map[ID]uint32
}

func (r *revisionReader) visit(n *node) {
	switch n.kind {
	case nodeContentsRevision, nodeRevision, nodeContextRevision:
		r.begin(n)
		fallthrough // the start of a revision also labels it
	case nodeLabel, nodeContextLabel:
		r.space.Labels = append(r.space.Labels, Label{Revision: n.id, Context: n.context, Role: n.role, Offset: n.offset})
	case nodeRevisionListStart:
	default:
		if r.open == nil {
			r.trace.Report(ruleNode, n.offset, 0, "a node of type %s stands outside every revision", nodeNames.Value(n.kind))
			return
		}
		revision, cuts := r.open, r.cuts
		r.addToRevision(revision, n)
		revision.Cut = revision.Cut || r.cuts != cuts
	}
}

func (r *revisionReader) begin(n *node) {
	r.open = &Revision{ID: n.id, Base: n.base, Offset: n.offset, Encrypted: n.isEncrypted}
	r.own = declarations{decoder: r.decoder, group: &Group{}, classes: r.classes}
	if base := r.byID[n.base]; base != nil {
		r.open.Cut = base.Cut
		r.own.base, r.own.table = base.table, base.table
	}
	r.open.Groups = []*Group{r.own.group}
	r.byID[n.id] = r.open
	r.space.Revisions = append(r.space.Revisions, r.open)
}

func (r *revisionReader) addToRevision(revision *Revision, n *node) {
	switch n.kind {
	case nodeRevisionEnd:
		revision.table, r.open = r.own.table, nil
	case nodeGroupList:
		group := r.readGroup(n.ref)
		revision.Groups = append(revision.Groups, group)
		revision.Cut = revision.Cut || group.isCut
	case nodeRoot:
		revision.Roots = append(revision.Roots, Root{Object: n.id, Role: n.role})
	case nodeCompactRoot:
		if object, found := r.own.resolve(n); found {
			revision.Roots = append(revision.Roots, Root{Object: object, Role: n.role})
		}
	case nodeEncryptionKey:
		revision.Encrypted = true
		r.opaque(n.ref, "encryption_key", "the encryption key")
	case nodeReferenceCounts:
		if !n.ref.isNull() {
			r.opaque(n.ref, "reference_counts", "a table of reference counts")
		}
	default:
		r.own.visit(n)
	}
}

// readGroup reads an object group (MS-ONESTORE 2.1.13), which several revisions may share.
func (d *decoder) readGroup(ref reference) *Group {
	if group := d.groups[ref.offset]; group != nil {
		if !d.spend(entryCost*len(group.Objects), ref.from) {
			return &Group{}
		}
		return group
	}
	cuts := d.cuts
	own := declarations{decoder: d, group: &Group{}}
	d.groups[ref.offset] = own.group
	last := uint64(0)
	isWhole := d.readList(ref, "object_group", func(n *node) {
		last = n.kind
		own.visit(n)
	})
	own.group.isCut = d.cuts != cuts
	if isWhole && last != nodeGroupEnd && !own.group.isCut {
		d.trace.Report(ruleList, d.Offset+int64(ref.offset), 0, "an object group has no end")
	}
	return own.group
}

// declarations reads an ID table, and the objects that are declared with it.
type declarations struct {
	*decoder
	group *Group
	// base is the table of the base revision, from which a table of contents copies entries.
	table, base Table
	// ownsTable is set once a table has begun here, so that entries do not alter that of the base.
	ownsTable bool
	classes   map[ID]uint32
}

func (d *declarations) visit(n *node) {
	switch n.kind {
	case nodeTable, nodeContentsTable:
		d.table, d.ownsTable = Table{}, true
	case nodeTableEntry, nodeTableCopy, nodeTableCopyRange:
		d.addEntries(n)
	case nodeObject, nodeObjectWide, nodeReadOnlyObject, nodeReadOnlyObjectWide, nodeFileObject, nodeFileObjectWide,
		nodeContentsObject, nodeContentsObjectWide, nodeRevisedObject, nodeRevisedObjectWide:
		d.declare(n)
	}
}

func (d *declarations) addEntries(n *node) {
	switch {
	case !d.ownsTable:
		d.trace.Report(ruleNode, n.offset, 0, "an entry stands outside every ID table")
	case n.kind == nodeTableEntry:
		d.table[n.index] = n.guid
	case d.spend(entryCost*min(int(n.count), len(d.base)), n.offset):
		for i := range n.count {
			guid, found := d.base[n.from+i]
			if !found {
				d.trace.Report(ruleNode, n.offset, 0, "entry %d is copied from the base revision's ID table, which lacks it", n.from+i)
				return
			}
			d.table[n.index+i] = guid
		}
	}
}

func (d *declarations) resolve(n *node) (ID, bool) {
	id, found := d.table.Resolve(n.compactID)
	if !found {
		d.trace.Report(ruleNode, n.offset, 0, "the ID table lacks entry %d, which an object's ID needs", n.compactID>>8)
	}
	return id, found
}

func (d *declarations) declare(n *node) {
	id, found := d.resolve(n)
	if !found {
		return
	}
	object := Object{ID: id, Class: n.class, Table: d.table}
	switch n.kind {
	case nodeFileObject, nodeFileObjectWide:
		object.File, object.Data.Offset = fileReference(n.target), n.offset
	case nodeRevisedObject, nodeRevisedObjectWide:
		object.Class = d.classes[id]
		fallthrough
	default:
		object.Data = d.opaque(n.ref, RegionObject, "an object")
	}
	if d.classes != nil {
		d.classes[id] = object.Class
	}
	d.group.Objects = append(d.group.Objects, object)
}

// fileReference reads where a file data object has its bytes: "<ifndf>" and the GUID of a stored file, "<file>" and
// the name of a file beside the section, or "<invfdo>" for no data.
func fileReference(target string) *FileReference {
	text, isStored := strings.CutPrefix(target, "<ifndf>")
	if !isStored {
		return &FileReference{}
	}
	guid, err := uuid.Parse(text)
	if err != nil {
		guid = uuid.Max // no stored file has it, so that the bytes are reported missing
	}
	return &FileReference{Stored: guid}
}
