package onenote

import (
	"crypto/sha256"
	"slices"

	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A sectionReader reads the cells of one file, and then tells its pages apart.
type sectionReader struct {
	store
	facts            fileFacts
	contents         map[[sha256.Size]byte][]byte
	options          Options
	current, history report

	// listed are the cells of the current pages, in order. Without a list, every page counts as current.
	listed   []cellID
	isListed map[cellID]bool
	hasList  bool
	// listOffset is where a finding about the list points.
	listOffset int64

	found  []*foundPage
	byCell map[cellID]*foundPage
	// saved holds the time and author that a history list gives for each version.
	saved map[cellID]Edit
}

// A foundPage is a cell that reads as a page.
type foundPage struct {
	*Page
	cell      cellID
	conflicts []cellID
	// flagged is the state that its own metadata claims, if any.
	flagged State
	// main is the page that has its object space, which may be itself. Only that has a past.
	main *foundPage
	past *past
}

// Read returns the pages of a OneNote package, or nil for another kind of message.
func Read(m *fsshttpb.Message, options Options) *Section {
	if m.Kind != fsshttpb.KindOneNote || m.Packaging == nil {
		return nil
	}
	return read(newPackaged(m), options)
}

func read(c store, options Options) *Section {
	facts := c.about()
	r := &sectionReader{
		store:      c,
		facts:      facts,
		contents:   map[[sha256.Size]byte][]byte{},
		options:    options,
		isListed:   map[cellID]bool{},
		listOffset: facts.offset,
		byCell:     map[cellID]*foundPage{},
		saved:      map[cellID]Edit{},
	}
	s := &Section{IsTableOfContents: facts.isTableOfContents, Identity: facts.identity, contents: r.contents}
	switch {
	case facts.isBlank:
	case facts.isTableOfContents:
		s.Entries = r.readContents()
		s.Findings = r.current.Findings()
	case facts.encrypted:
		s.Encrypted = true
		s.Findings = []wire.Finding{
			ruleEncrypted.At(facts.offset, 0, "the section is encrypted; remove its password in OneNote to read it"),
		}
	default:
		r.readPages()
		r.assemble(s)
	}
	return s
}

func (r *sectionReader) readPages() {
	r.readList()
	if !r.hasList {
		r.current.Report(ruleNoSection, r.listOffset, 0,
			"the section's list of pages cannot be found, so their order, and which were deleted, is not known")
	}
	for _, c := range r.facts.lost {
		if !r.isListed[c] {
			r.history.Report(ruleMissing, r.listOffset, 0, "the manifest of a cell in %s is missing", c.Second)
		}
	}
	for _, space := range bySpace(r.facts.cells) {
		r.readSpace(space)
	}
}

// bySpace groups cells by their object spaces, in the order in which those first appear.
func bySpace(cells []cell) (spaces [][]cell) {
	places := map[id]int{}
	for _, c := range cells {
		if place, known := places[c.id.Second]; known {
			spaces[place] = append(spaces[place], c)
		} else {
			places[c.id.Second] = len(spaces)
			spaces = append(spaces, []cell{c})
		}
	}
	return spaces
}

// rootView returns the current state of the root object space. It is empty if the file has lost that.
func (r *sectionReader) rootView() *view {
	i := slices.IndexFunc(r.facts.cells, func(c cell) bool { return c.id == r.facts.root })
	if i < 0 || r.facts.root == (cellID{}) {
		return &view{}
	}
	root := r.facts.cells[i]
	r.listOffset = root.offset
	if root.isStale {
		r.current.Report(ruleStale, r.listOffset, 0, "the newest revisions of the file's own list may be lost")
	}
	return r.viewOf(root.id.Second, root.revision, root.offset, &r.current)
}

// readList reads the cells of the current pages from the page series of the section (MS-ONE 2.2.17, 2.2.18).
func (r *sectionReader) readList() {
	v := r.rootView()
	section := v.root(rootContent)
	for _, object := range section.get(propElements).objects {
		for _, page := range v.node(object, section).get(propChildSpaces).cells {
			if !r.isListed[page] && page != (cellID{}) {
				r.listed = append(r.listed, page)
				r.isListed[page] = true
			}
		}
	}
	// Pages that damage has cut off from the list must not pass for deleted ones.
	r.hasList = section.class == classSection && len(r.current.Findings()) == 0
}

// isMain reports whether a cell is a page itself, as opposed to a version or the history list of one.
func (r *sectionReader) isMain(c cellID) bool {
	return r.isListed[c] || c.First.IsNull() || fsshttpb.GUIDName(c.First.GUID) == "file_root"
}

// reportFor returns where a cell's findings go: with the current pages, or with the history.
func (r *sectionReader) reportFor(c cellID) *report {
	if r.isListed[c] || !r.hasList && r.isMain(c) {
		return &r.current
	}
	return &r.history
}

// readSpace reads the cells of one object space: a page, its history list and its versions.
func (r *sectionReader) readSpace(cells []cell) {
	if i := slices.IndexFunc(cells, func(c cell) bool { return r.isMain(c.id) }); i > 0 {
		cells[0], cells[i] = cells[i], cells[0]
	}
	p := r.newReplay(cells[0].id.Second)
	for _, c := range cells {
		if report := r.reportFor(c.id); r.options.History || report == &r.current {
			p.include(c, report)
		}
	}
	if r.options.History {
		p.includeHistory(&r.history)
	}
	t := newTracker(&p.view)
	var pages []*foundPage
	p.run(func(s *step, changed []id) {
		if r.options.History {
			p.report = &r.history
			t.follow(changed)
			if t.shown > 0 {
				t.past.noteFilled(s.revision)
			}
		}
		for _, c := range s.cells {
			p.report = r.reportFor(c.id)
			if page := r.readCell(&p.view, c); page != nil {
				pages = append(pages, page)
			}
		}
	})
	r.keep(pages, cells[0].id, t.finish())
}

// readCell returns the page that a cell holds, or nil. Of a history list, it notes who saved each version and when.
func (r *sectionReader) readCell(v *view, c cell) *foundPage {
	switch v.classOf(v.roots[rootContent]) {
	case classPageManifest:
	case classVersionList:
		list := v.root(rootContent)
		for _, object := range list.children() {
			entry := v.node(object, list)
			for _, version := range entry.get(propContexts).cells {
				r.saved[version] = v.edit(entry)
			}
		}
		return nil
	default:
		return nil
	}
	page := &foundPage{Page: v.page(), cell: c.id, conflicts: v.root(rootContent).get(propChildSpaces).cells}
	if metadata := v.root(rootMetadata); metadata.class == classConflictData {
		page.flagged = Conflict
	} else if metadata.is(propDeleted) {
		page.flagged = Deleted
	}
	if r.isMain(c.id) || r.options.VersionContent {
		v.fill(page.Page)
	}
	if c.isStale {
		v.report.once(ruleStale, c.revision, c.offset, "the newest revisions of the page %q may be lost", page.Title)
	}
	return page
}

// keep adds the pages of one object space. If the page itself is gone, an empty one is made to hold its past.
func (r *sectionReader) keep(pages []*foundPage, main cellID, past *past) {
	owner := &foundPage{Page: &Page{Level: 1}, flagged: Deleted}
	switch i := slices.IndexFunc(pages, func(page *foundPage) bool { return page.cell == main }); {
	case i >= 0 && r.isMain(main):
		owner = pages[i]
	case len(pages) == 0 && len(past.titles) == 0 && len(past.paragraphs) == 0 && len(past.attachments) == 0:
		return
	default:
		pages = append(pages, owner)
	}
	owner.past = past
	for _, page := range pages {
		page.main = owner
		r.found = append(r.found, page)
		r.byCell[page.cell] = page
	}
}
