package onenote

import "slices"

// A step is one revision in the tree that the cells of an object space share.
type step struct {
	*revision
	// place is its index in the container's history, if it keeps one.
	place int
	// later are the revisions that have it as their base.
	later []*step
	// cells are those whose current revision this is.
	cells []cell
	// report is that of the first cell that is built on it.
	report *report
}

// A change is what it takes to undo one declaration.
type change struct {
	key partKey
	was *part
}

// A replay takes a view through every revision of some cells, applying each revision only once.
type replay struct {
	view
	steps   map[id]*step
	firsts  []*step // those that have no base
	journal []change
}

func (r *sectionReader) newReplay(space id) *replay {
	v := view{store: r.store, space: space, parts: map[partKey]*part{}, contents: r.contents}
	return &replay{view: v, steps: map[id]*step{}}
}

// viewOf returns an object space at one revision. It is empty if that is lost.
func (r *sectionReader) viewOf(space, revision id, offset int64, report *report) *view {
	p := r.newReplay(space)
	p.report = report
	p.includeChain(revision, offset, report)
	p.run(func(*step, []id) {})
	return &p.view
}

// include adds a cell and the revisions that it is built on.
func (r *replay) include(c cell, report *report) {
	r.includeChain(c.revision, c.offset, report)
	if last := r.steps[c.revision]; last != nil {
		last.cells = append(last.cells, c)
	}
}

// includeHistory adds every revision in the container's list, and has them visited in its order. Most of those in a
// desktop file have no base and no cell.
func (r *replay) includeHistory(report *report) {
	for i, revision := range r.history(r.space) {
		if revision.id.IsNull() {
			report.once(ruleMissing, r.space, revision.offset, "a revision in object space %s has lost its ID, and is not read", r.space)
			continue
		}
		r.includeChain(revision.id, revision.offset, report)
		r.steps[revision.id].place = i
	}
	// run takes them from a stack, and so visits the oldest first.
	newestFirst := func(a, b *step) int { return b.place - a.place }
	slices.SortStableFunc(r.firsts, newestFirst)
	for _, s := range r.steps {
		slices.SortStableFunc(s.later, newestFirst)
	}
}

// includeChain adds a revision and its bases, back to one that has been added before.
func (r *replay) includeChain(revision id, offset int64, report *report) {
	var chain []*step
	onChain := map[id]bool{}
	for !revision.IsNull() && r.steps[revision] == nil {
		e := r.revision(r.space, revision)
		if e == nil {
			report.once(ruleMissing, revision, offset, "revision %s is missing, and with it all before it", revision)
			break
		}
		r.steps[revision] = &step{revision: e, report: report}
		chain = append(chain, r.steps[revision])
		onChain[revision] = true
		revision, offset = e.base, e.offset
	}
	base := r.steps[revision]
	if onChain[revision] {
		report.once(ruleCycle, revision, offset, "the base revisions of %s lead back to it", revision)
		base = nil
	}
	for _, s := range slices.Backward(chain) {
		if base == nil {
			r.firsts = append(r.firsts, s)
		} else {
			base.later = append(base.later, s)
		}
		base = s
	}
}

// run visits each revision after its base, with the objects that differ from the visit before.
// Without a history, the chain of the cell that was included first comes last.
func (r *replay) run(visit func(s *step, changed []id)) {
	type branch struct {
		*step
		journal int
		roots   roots
	}
	var pending []branch
	for _, first := range r.firsts {
		pending = append(pending, branch{step: first})
	}
	var changed []id
	for len(pending) > 0 {
		next := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		changed = r.undoTo(next.journal, changed[:0])
		r.roots = next.roots
		changed = r.apply(next.step, changed)
		visit(next.step, changed)
		for _, later := range next.later {
			pending = append(pending, branch{step: later, journal: len(r.journal), roots: r.roots})
		}
	}
}

// undoTo takes back declarations until the journal has the given length, and appends their objects to changed.
func (r *replay) undoTo(length int, changed []id) []id {
	for _, c := range slices.Backward(r.journal[length:]) {
		r.parts[c.key] = c.was
		if c.was == nil {
			delete(r.parts, c.key)
		}
		changed = append(changed, c.key.object)
	}
	r.journal = r.journal[:length]
	return changed
}

func (r *replay) apply(s *step, changed []id) []id {
	r.offset = s.offset
	for role, object := range s.roots {
		if !object.IsNull() {
			r.roots[role] = object
		}
	}
	for _, p := range r.declarations(s.revision, s.report) {
		r.journal = append(r.journal, change{key: p.key, was: r.parts[p.key]})
		r.parts[p.key] = p
		changed = append(changed, p.key.object)
	}
	return changed
}
