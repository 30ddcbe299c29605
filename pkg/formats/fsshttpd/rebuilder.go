package fsshttpd

import (
	"cmp"
	"slices"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/wire"
)

const chunkedFileSchema = "chunked_file"

// What is known of each data element stays in memory, so the size limit bounds their number.
const (
	bytesPerElement = 256
	leastElements   = 65_536
)

var (
	// fileRoot is the root of a chunked file's content (MS-FSSHTTPD 2.3).
	fileRoot = id{GUID: uuid.MustParse("84defab9-aaa3-4a0d-a3a8-520c77ac7073"), Value: 2}
	// oneNoteRoots is the GUID of the roots of a OneNote revision (MS-ONESTORE 2.7.4).
	oneNoteRoots = uuid.MustParse("4a3717f8-1c14-49e7-9526-81d942de1741")
)

func isOneNoteRoot(root fsshttpb.RevisionRoot) bool { return root.RootID.GUID == oneNoteRoots }

// A Rebuilder merges messages and hands over each file as soon as it is whole.
type Rebuilder struct {
	maxSize int64
	found   func(File) error

	// isChecking is set by Check, which also reports the shape of a tree.
	isChecking bool

	files      catalogue
	shelf      shelf
	messages   int
	elements   int64
	nodeGroups []id // those of the newest message that hold nodes
	assemblies []*assembly
	waiting    []version // incomplete so far; Finish tries them again
	wanted     []wantedBlob
	built      map[*fsshttpb.DataElement]bool // revision manifests
	traces     map[string]*wire.Trace         // by source
	sources    []string
	err        error
}

// A place is where a finding points.
type place struct {
	origin Origin
	offset int64
}

// A version is a state of a file that a message names, by a cell manifest or by a revision manifest.
type version struct {
	place
	store    *store
	index    id // set while the storage index itself is missing
	cell     id
	revision *fsshttpb.DataElement
	// hasContent is set if the message holds revisions, groups or fragments. Only then is an incomplete version a loss.
	hasContent bool
	// expectsDocument is set for a save or a chunked file, where finding no document is an error.
	expectsDocument bool
	inCache         bool
	// fallbacks are the message's revision manifests, which are built directly if the index does not lead to them.
	fallbacks []*fsshttpb.DataElement
}

// NewRebuilder returns a rebuilder of files of up to maxSize bytes, or of 2 GiB if that is zero. found
// may be given the same content more than once; an error from it ends the work.
func NewRebuilder(maxSize int64, found func(File) error) *Rebuilder {
	return &Rebuilder{
		maxSize: cmp.Or(maxSize, wire.DefaultMaxSize),
		found:   found,
		files:   catalogue{byURL: map[string]*remoteFile{}, byResource: map[string]*remoteFile{}},
		built:   map[*fsshttpb.DataElement]bool{},
		traces:  map[string]*wire.Trace{},
	}
}

// Close releases the temporary file of a rebuilder that is not taken to [Rebuilder.Finish].
func (b *Rebuilder) Close() { b.shelf.file.Discard() }

// A namedIndex is a storage index that a sub-request, a sub-response or a packaging names.
type namedIndex struct {
	id, expected    id
	offset          int64
	partition       *uuid.UUID
	isSave, partial bool // partial means that more messages are to follow
}

func namedIndexes(m *fsshttpb.Message, partition *uuid.UUID) (indexes []namedIndex) {
	for _, s := range m.SubRequests {
		if p := s.PutChanges; p != nil {
			indexes = append(indexes, namedIndex{
				id:        p.StorageIndex,
				expected:  p.ExpectedStorageIndex,
				offset:    s.Offset,
				partition: cmp.Or(s.TargetPartition, partition),
				isSave:    true,
				partial:   p.Partial,
			})
		}
	}
	for _, s := range m.SubResponses {
		if q := s.QueryChanges; q != nil {
			indexes = append(indexes, namedIndex{id: q.StorageIndex, offset: s.Offset, partition: partition, partial: q.Partial})
		}
	}
	if m.Packaging != nil {
		indexes = append(indexes, namedIndex{id: m.Packaging.StorageIndex, offset: m.Offset})
	}
	return indexes
}

// Add merges a message over those before it, and rebuilds the versions that it names.
func (b *Rebuilder) Add(m *fsshttpb.Message, origin Origin) error {
	if b.err = cmp.Or(b.err, b.shelf.tidy()); b.err != nil {
		return b.err
	}
	if b.elements > max(b.maxSize/bytesPerElement, leastElements) {
		b.err = wire.TooLarge("the index of the data elements", b.maxSize)
		return b.err
	}
	b.messages++
	b.nodeGroups = b.nodeGroups[:0]
	b.trackSaves(m, origin)
	indexes := namedIndexes(m, origin.Partition)
	// The package serves all sub-requests, so it belongs to a partition only if they agree on one.
	differs := func(n namedIndex) bool { return !samePartition(n.partition, indexes[0].partition) }
	if len(indexes) > 0 && !slices.ContainsFunc(indexes, differs) {
		origin.Partition = indexes[0].partition
	}
	inCache := m.Kind == fsshttpb.KindCache
	keptUnder := origin
	if inCache { // it may be the base of a save that spells its URL otherwise
		keptUnder.URL = ""
	}
	own := b.files.store(keptUnder)
	revisions := b.merge(own, m, origin)
	answersSave := slices.ContainsFunc(m.SubResponses, func(s fsshttpb.SubResponse) bool { return s.PutChanges != nil })
	if len(indexes) > 0 {
		b.followAll(m, indexes, revisions, origin)
	} else if !answersSave { // a cache has no index, and neither has a message that is cut before its sub-responses
		for _, revision := range revisions {
			at := place{origin, revision.Offset}
			b.buildOrWait(version{place: at, store: own, revision: revision, hasContent: true, inCache: inCache})
		}
		if inCache { // a cell manifest is the only trace of a revision whose own manifest is lost
			for e := range m.DataElements() {
				if !e.Damaged && e.Cell != nil && own.revisions[e.Cell.CurrentRevision] == nil {
					b.buildOrWait(version{place: place{origin, e.Offset}, store: own, cell: e.ID, inCache: true})
				}
			}
		}
	}
	return b.err
}

// followAll builds the versions that a message's indexes name, and then any newer revision that they miss.
func (b *Rebuilder) followAll(m *fsshttpb.Message, indexes []namedIndex, revisions []*fsshttpb.DataElement, origin Origin) {
	hasContent := m.ElementCountOf(fsshttpb.RevisionManifest) > 0 || m.ElementCountOf(fsshttpb.ObjectGroup) > 0 ||
		m.ElementCountOf(fsshttpb.Fragment) > 0
	own := b.files.store(origin)
	waitingBefore := len(b.waiting)
	for _, index := range indexes {
		at := place{origin, index.offset}
		at.origin.Partition = index.partition
		v := version{place: at, store: b.files.store(at.origin), index: index.id, hasContent: hasContent, fallbacks: revisions}
		v.expectsDocument = index.isSave && hasContent
		switch {
		case !index.id.IsNull():
			v.store.partial = nil
			b.follow(v, index.expected)
		case hasContent && index.partial:
			v.store.partial = cmp.Or(v.store.partial, &v.place)
			return
		}
	}
	if len(b.waiting) > waitingBefore {
		return
	}
	// A damaged index can lead to an older revision, and hide the one that the message holds.
	at := place{origin, indexes[0].offset}
	for _, revision := range newestOf(revisions) {
		if declaresFile(revision) {
			b.buildOrWait(version{place: at, store: own, revision: revision, hasContent: true})
		}
	}
	isPartial := slices.ContainsFunc(indexes, func(n namedIndex) bool { return n.partial })
	if !isPartial && slices.ContainsFunc(revisions, declaresFile) {
		b.reportUnusedGroups(revisions, at)
	}
}

func declaresFile(e *fsshttpb.DataElement) bool {
	return slices.ContainsFunc(e.Revision.Roots, func(r fsshttpb.RevisionRoot) bool { return r.RootID == fileRoot })
}

// reportUnusedGroups reports a group of nodes that none of the message's revisions refers to. A delta that
// has lost that reference would otherwise rebuild as its base, and look sound.
func (b *Rebuilder) reportUnusedGroups(revisions []*fsshttpb.DataElement, at place) {
	used := map[id]bool{}
	for _, e := range revisions {
		for _, group := range e.Revision.ObjectGroups {
			used[group] = true
		}
	}
	if i := slices.IndexFunc(b.nodeGroups, func(group id) bool { return !used[group] }); i >= 0 {
		b.report(ruleStray, at, "no revision refers to object group %s, which holds nodes", b.nodeGroups[i])
	}
}

// newestOf returns the revisions that are not the base of another.
func newestOf(revisions []*fsshttpb.DataElement) []*fsshttpb.DataElement {
	isBase := map[id]bool{}
	for _, e := range revisions {
		isBase[e.Revision.BaseRevisionID] = true
	}
	return slices.DeleteFunc(slices.Clone(revisions), func(e *fsshttpb.DataElement) bool {
		return isBase[e.Revision.RevisionID]
	})
}

// follow goes from a storage index to the cell that holds the file.
func (b *Rebuilder) follow(v version, expected id) {
	index := v.store.element(v.index, fsshttpb.StorageIndex)
	if index == nil {
		b.waiting = append(b.waiting, v)
		return
	}
	if old := v.store.element(expected, fsshttpb.StorageIndex); old != nil {
		v.store.apply(old.Index)
	}
	v.store.apply(index.Index)
	v.index = id{}

	var cells []id
	if e := v.store.element(v.store.manifest, fsshttpb.StorageManifest); e != nil {
		manifest := e.Manifest
		if manifest.Schema != uuid.Nil && manifest.SchemaName != chunkedFileSchema {
			b.report(ruleOtherSchema, v.place, "the schema is %s, not a chunked file, so there is no document to rebuild",
				cmp.Or(manifest.SchemaName, manifest.Schema.String()))
			return
		}
		v.expectsDocument = v.expectsDocument || v.hasContent && manifest.SchemaName == chunkedFileSchema
		for _, root := range manifest.Roots {
			if cell, mapped := v.store.cells[root.CellID]; mapped && root.RootID == fileRoot {
				cells = append(cells, cell)
			}
		}
	}
	// A delta seen alone has no manifest. Any of its cells may then be the file; their roots will tell.
	if len(cells) == 0 {
		for _, m := range index.Index.CellMappings {
			cells = append(cells, m.ElementID)
		}
	}
	cells = slices.DeleteFunc(cells, id.IsNull)
	v.expectsDocument = v.expectsDocument && v.store.mayHoldDocument() && len(cells) <= 1
	if len(cells) == 0 && v.expectsDocument && len(v.fallbacks) == 0 {
		b.report(ruleNoDocument, v.place, "there is content, but no document: the storage index maps no cell")
	}
	for _, cell := range cells {
		v.cell = cell
		b.buildOrWait(v)
	}
}

func (b *Rebuilder) buildOrWait(v version) {
	if missing := b.build(v); len(missing) > 0 {
		b.waiting = append(b.waiting, v)
	}
}

func (b *Rebuilder) report(rule *wire.Rule, at place, format string, args ...any) {
	source := at.origin.Source
	if b.traces[source] == nil {
		b.traces[source] = &wire.Trace{}
		b.sources = append(b.sources, source)
	}
	b.traces[source].Report(rule, at.offset, 0, format, args...)
}

func (b *Rebuilder) reportAll(faults []fault, at place) {
	for _, f := range faults {
		b.report(f.rule, at, "%s", f.text)
	}
}
