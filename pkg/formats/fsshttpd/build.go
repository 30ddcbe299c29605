package fsshttpd

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// An attempt is what came of rebuilding one revision: a file with its faults, faults alone, or what is missing.
type attempt struct {
	*candidate // nil if there is no file
	// faults are those of the tree. The candidate has those of the file's content.
	faults  []fault
	missing []string
	// lacksObjects is set if every revision and group is there, and objects are missing all the same.
	lacksObjects bool
	// hasRivals is set if it drew on a group of which there are different copies.
	hasRivals bool
}

// build rebuilds a version, or returns what it lacks.
func (b *Rebuilder) build(v version) (missing []string) {
	revision, missing := b.revisionOf(v)
	if revision == nil || b.built[revision] || b.err != nil {
		return missing
	}
	// A cache can hold different copies of one group. Each copy that passes the checks gives a version.
	const mostRivals = 3
	first := b.attempt(v, revision, 0)
	attempts := []attempt{first}
	for choice := 1; first.hasRivals && choice <= mostRivals; choice++ {
		attempts = append(attempts, b.attempt(v, revision, choice))
	}
	attempts = slices.DeleteFunc(attempts, func(a attempt) bool { return a.candidate == nil || !a.Sound() })
	attempts = slices.CompactFunc(attempts, func(x, y attempt) bool { return bytes.Equal(x.Data, y.Data) })
	if len(attempts) == 0 {
		if first.missing != nil {
			return first.missing
		}
		attempts = []attempt{first}
	}
	b.built[revision] = true
	for _, a := range attempts {
		b.reportAll(a.faults, v.place)
		if a.candidate != nil {
			b.deliver(a.candidate, v.place)
		}
	}
	return nil
}

// revisionOf returns a version's revision manifest; or nil, and what is missing if it should have one.
func (b *Rebuilder) revisionOf(v version) (*fsshttpb.DataElement, []string) {
	if v.revision != nil {
		return v.revision, nil
	}
	cell := v.store.element(v.cell, fsshttpb.CellManifest)
	if cell == nil {
		return nil, []string{"cell manifest " + v.cell.String()}
	}
	current := cell.Cell.CurrentRevision
	if current.IsNull() {
		return nil, nil
	}
	revision, missing := v.store.revision(current)
	if revision == nil {
		return nil, []string{missing}
	}
	return revision, nil
}

// attempt rebuilds one revision. choice is 0, or the number of the rival copy to use for each group that has any.
func (b *Rebuilder) attempt(v version, revision *fsshttpb.DataElement, choice int) (result attempt) {
	revisionID := revision.Revision.RevisionID
	notWritten := func(f fault) attempt {
		result.faults = []fault{faultf(f.rule, "revision %s is not written: %s", revisionID, f.text)}
		return result
	}
	if slices.ContainsFunc(revision.Revision.Roots, isOneNoteRoot) {
		return result
	}
	base, cycle := basesOf(v.store, revision, choice)
	if base == nil {
		return notWritten(faultf(ruleCycle, "its base revisions lead back to %s", cycle))
	}
	t := &tree{store: v.store, shelf: &b.shelf, own: newSnapshot(), base: base}
	t.nodes, t.loaded, t.groups = map[id]*node{}, map[*held]*fsshttpb.DataElement{}, map[*held]bool{}
	defer func() { b.err = cmp.Or(b.err, t.err) }()
	t.own.apply(v.store, revision, choice)
	rootID, found := t.roots()[fileRoot]
	if !found {
		return t.explainNoRoot(v)
	}
	size := t.measure(rootID, 1).size
	if !b.isChecking { // the file is the same, whatever the tree's shape
		t.faults = slices.DeleteFunc(t.faults, func(f fault) bool { return f.rule == ruleTreeShape })
	}
	for h := range t.loaded {
		result.hasRivals = result.hasRivals || len(h.rivals) > 0
	}
	if size > uint64(b.maxSize) {
		t.fail(ruleLimit, "it has %d bytes, and the limit is %d", size, b.maxSize)
	}
	if t.fatal != nil {
		return notWritten(*t.fatal)
	}
	if len(t.lacking) > 0 {
		result.faults, result.missing = t.faults, t.absent()
		if len(result.missing) == 0 {
			result.missing, result.lacksObjects = t.lacking, true
		}
		return result
	}
	if !v.inCache { // a cache's revisions share their groups in ways that are not specified
		t.checkStrays()
	}
	result.candidate = b.examine(t.candidate(rootID, size), v.origin)
	result.Revision = revisionID
	for _, f := range t.faults {
		result.faults = append(result.faults, faultf(f.rule, "in revision %s, %s", revisionID, f.text))
	}
	return result
}

// explainNoRoot says what is missing or wrong in a revision that has no root of a chunked file, if anything is.
func (t *tree) explainNoRoot(v version) attempt {
	expectsDocument := v.expectsDocument
	for root := range t.roots() {
		if root.GUID == oneNoteRoots {
			return attempt{}
		}
		const mostDamaged = 2 // a root so near the file's is a damaged copy of it
		expectsDocument = expectsDocument || wire.Resembles(root.GUID[:], string(fileRoot.GUID[:]), mostDamaged)
	}
	switch absent := t.absent(); {
	case len(absent) > 0 && len(t.own.roots) == 0:
		return attempt{missing: absent} // the root is declared in a base, if anywhere
	case expectsDocument:
		return attempt{faults: []fault{faultf(ruleNoDocument, "revision %s gives no document: it declares no root %s",
			t.own.revision.Revision.RevisionID, fileRoot)}}
	default:
		return attempt{}
	}
}

// candidate writes the file, and makes the checks that the tree and its groups offer.
func (t *tree) candidate(root id, size uint64) *candidate {
	c := &candidate{File: File{Kind: Document, Data: t.write(make([]byte, 0, size), root)}}
	c.SizesOK = new(!t.has(ruleNodeSize) && !t.has(ruleStray))
	c.covered = t.hashed
	for h := range t.groups {
		if h.hashOK != nil {
			record(&c.HashesOK, *h.hashOK)
		}
		if h.damaged {
			c.ContainerOK = new(false)
		}
	}
	if c.HashesOK != nil && !*c.HashesOK {
		t.note(ruleElementHash, "an object group's data contradicts its hash")
	}
	if bad := c.checkSignatures(t.chunks); bad != nil {
		t.note(ruleSignature, "bytes %d to %d contradict the signature of node %s", bad.Start, bad.End, bad.node)
	}
	return c
}
