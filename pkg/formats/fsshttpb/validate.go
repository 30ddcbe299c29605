package fsshttpb

import "github.com/specctl/specctl/pkg/formats/wire"

// Validate returns the findings of decoding together with those of the rules between structures.
func (m *Message) Validate() []wire.Finding {
	v := validator{m: m, elements: map[ExtendedGUID]elementFacts{}, revisions: map[ExtendedGUID]revisionFacts{}}
	for e := range m.DataElements() {
		v.register(&e)
	}
	for e := range m.DataElements() {
		if !e.Damaged {
			v.checkElement(&e)
		}
	}
	v.checkOperations()
	v.checkCycles()
	findings := append(m.Findings(), v.Findings()...)
	wire.SortFindings(findings)
	return findings
}

type validator struct {
	wire.Trace
	m         *Message
	elements  map[ExtendedGUID]elementFacts
	revisions map[ExtendedGUID]revisionFacts
	order     []ExtendedGUID // of revisions
	// mappedCells and mappedRevisions are what a OneNote package's storage index maps.
	mappedCells, mappedRevisions map[ExtendedGUID]bool
}

type elementFacts struct {
	kind   ElementType
	offset int64
}

type revisionFacts struct {
	base   ExtendedGUID
	offset int64
}

// elementHeader is the length of the header that findings about a whole element point at.
const elementHeader = 2

// register notes what an element offers to the references of others, and reports an ID that is used twice.
func (v *validator) register(e *DataElement) {
	// A cache keeps stale copies, and the fragments of one element may share its ID.
	if first, twice := v.elements[e.ID]; !twice || first.kind == Fragment {
		v.elements[e.ID] = elementFacts{e.Type, e.Offset}
	} else if v.m.Kind != KindCache && e.Type != Fragment {
		v.Report(ruleDuplicateElement, e.Offset, elementHeader,
			"data element %s appears again; the first is at offset %d", e.ID, first.offset)
	}
	if e.Index != nil && v.m.Packaging != nil && e.ID == v.m.Packaging.StorageIndex {
		v.mappedCells, v.mappedRevisions = map[ExtendedGUID]bool{}, map[ExtendedGUID]bool{}
		for _, m := range e.Index.CellMappings {
			v.mappedCells[m.ElementID] = true
		}
		for _, m := range e.Index.RevisionMappings {
			v.mappedRevisions[*m.RevisionID] = true
		}
	}
	if r := e.Revision; r != nil && !r.RevisionID.IsNull() {
		v.revisions[r.RevisionID] = revisionFacts{r.BaseRevisionID, e.Offset}
		v.order = append(v.order, r.RevisionID)
	}
}

func (v *validator) checkElement(e *DataElement) {
	for _, ref := range e.references() {
		v.checkReference(e.Type.String(), e.Offset, ref)
	}
	if e.Group != nil && v.checkGroup(e) && e.Group.Hash != nil {
		e.Group.checkHash(&v.Trace)
	}
	if c := e.Cell; c != nil && v.mappedCells[e.ID] && !c.CurrentRevision.IsNull() &&
		!v.mappedRevisions[c.CurrentRevision] {
		v.Report(ruleUnmapped, e.Offset, elementHeader, "the storage index does not map revision %s", c.CurrentRevision)
	}
	if p := e.Fragment; p != nil && !p.Fits() {
		v.Report(ruleFragmentRange, e.Offset, elementHeader,
			"the fragment holds %d bytes, but claims %d from %d in an element of %d",
			len(p.Data.Data), p.Chunk.Length, p.Chunk.Start, p.ElementSize)
	}
}

func (v *validator) checkReference(from string, offset int64, ref reference) {
	target, held := v.elements[ref.id]
	noun := ref.expected.String()
	if ref.isRevision {
		_, held = v.revisions[ref.id]
		target.kind, noun = ref.expected, "revision"
	}
	switch {
	case !held && v.m.Kind == KindOneNote:
		v.Report(ruleDangling, offset, elementHeader, "the %s refers to %s %s, which the package does not hold", from, noun, ref.id)
	case !held:
		v.Report(ruleOutsideReference, offset, elementHeader, "the %s refers to %s %s, which is not here", from, noun, ref.id)
	case target.kind != ref.expected && target.kind != Fragment:
		v.Report(ruleReferenceType, offset, elementHeader, "the %s refers to %s, which has type %s, expected %s", from,
			ref.id, target.kind, ref.expected)
	}
}

// checkGroup compares declarations with data, and reports whether they pair up.
func (v *validator) checkGroup(e *DataElement) bool {
	g := e.Group
	if len(g.Declarations) != len(g.Data) {
		v.Report(ruleDeclaration, e.Offset, elementHeader, "the group declares %s, but holds data for %d",
			wire.Count(len(g.Declarations), "object"), len(g.Data))
		return false
	}
	v.checkObjects(e)
	for i, declared := range g.Declarations {
		data := g.Data[i]
		compare := func(rule *wire.Rule, what string, says, has any) {
			if says != has {
				v.Report(rule, declared.offset, elementHeader,
					"object %s declares %s %v, but its data at offset %d has %v", declared.ObjectID, what, says,
					data.offset, has)
			}
		}
		compare(ruleDeclaration, "an object reference count of", declared.ObjectReferenceCount,
			uint64(len(data.ObjectReferences)))
		compare(ruleDeclaration, "a cell reference count of", declared.CellReferenceCount,
			uint64(len(data.CellReferences)))
		compare(ruleDeclaration, "the BLOB", orNull(declared.BlobID), orNull(data.BlobID))
		switch {
		case declared.DataSize != nil && data.Data != nil:
			compare(ruleDeclaredSize, "a size of", *declared.DataSize, uint64(len(data.Data.Data)))
		case declared.DataSize != nil && data.ExcludedSize != nil:
			compare(ruleDeclaredSize, "a size of", *declared.DataSize, *data.ExcludedSize)
		}
	}
	return true
}

// checkObjects looks for metadata that does not pair up with the objects, and for an object that is declared twice.
func (v *validator) checkObjects(e *DataElement) {
	g := e.Group
	if n := len(g.Metadata); n > 0 && n != len(g.Declarations) {
		v.Report(ruleMetadataCount, e.Offset, elementHeader, "the group declares %s, but has metadata for %d",
			wire.Count(len(g.Declarations), "object"), n)
	}
	type key struct {
		id        ExtendedGUID
		partition uint64
	}
	declared := map[key]bool{}
	for _, d := range g.Declarations {
		if declared[key{d.ObjectID, d.PartitionID}] {
			v.Report(ruleDuplicateObject, d.offset, elementHeader, "object %s is declared again in its group", d.ObjectID)
		}
		declared[key{d.ObjectID, d.PartitionID}] = true
	}
}

func orNull(id *ExtendedGUID) ExtendedGUID {
	if id == nil {
		return ExtendedGUID{}
	}
	return *id
}

func (v *validator) checkOperations() {
	seen := map[uint64]int64{}
	checkUnique := func(id uint64, offset int64) {
		if first, twice := seen[id]; twice {
			v.Report(ruleDuplicateRequest, offset, 4, "request ID %d appears again; the first is at offset %d", id, first)
		} else {
			seen[id] = offset
		}
	}
	checkIndex := func(from string, offset int64, id ExtendedGUID) {
		if !id.IsNull() {
			v.checkReference(from, offset, reference{id: id, expected: StorageIndex})
		}
	}
	for _, s := range v.m.SubRequests {
		checkUnique(s.RequestID, s.Offset)
		if s.PutChanges != nil {
			checkIndex("sub_request", s.Offset, s.PutChanges.StorageIndex)
			checkIndex("sub_request", s.Offset, s.PutChanges.ExpectedStorageIndex)
		}
	}
	clear(seen)
	for _, s := range v.m.SubResponses {
		checkUnique(s.RequestID, s.Offset)
		if s.QueryChanges != nil {
			checkIndex("sub_response", s.Offset, s.QueryChanges.StorageIndex)
		}
	}
	if v.m.Packaging != nil {
		checkIndex("packaging", v.m.Offset, v.m.Packaging.StorageIndex)
	}
}

// checkCycles follows base revisions. Each revision is visited once, by the first walk to reach it.
func (v *validator) checkCycles() {
	visitedBy := map[ExtendedGUID]int{}
	for walk, id := range v.order {
		for {
			revision, held := v.revisions[id]
			by, visited := visitedBy[id]
			if visited && by == walk {
				v.Report(ruleRevisionCycle, revision.offset, elementHeader, "the base revisions of %s lead back to it", id)
			}
			if visited || !held {
				break
			}
			visitedBy[id] = walk
			id = revision.base
		}
	}
}
