package onenote

import (
	"cmp"
	"strings"
)

// pageNode returns the page that the view's content is the manifest of.
func (v *view) pageNode() node {
	manifest := v.root(rootContent)
	return v.node(manifest.object(propContent), manifest)
}

// page reads what a page says of itself, without its blocks.
func (v *view) page() *Page {
	n, metadata := v.pageNode(), v.root(rootMetadata)
	edit := v.edit(v.root(rootEdit))
	if edit.Modified.IsZero() { // the page's own time is often missing, or months off
		edit.Modified = n.get(propModified32).time()
	}
	edit.Author = cmp.Or(edit.Author, n.get(propAuthor).name())
	return &Page{
		// The cached title can be out of date.
		Title:   cmp.Or(v.title(n), metadata.get(propCachedTitle).name(), n.get(propStandInTitle).name()),
		Level:   max(int(int32(metadata.get(propLevel).number)), 1),
		Created: metadata.get(propCreated).time(),
		Edit:    edit,
	}
}

// title returns the text of the title outline.
func (v *view) title(page node) string { return v.titleArea(page, propIsTitle, new(Page)) }

// titleArea returns the text of the outlines at the top of a page that have a flag: the title, or its date and time.
// What else they hold is counted on p.
func (v *view) titleArea(page node, flag propertyID, p *Page) string {
	const mostTitleObjects = 1000 // a title is read again for each revision
	w := walk{view: v, page: p, budget: mostTitleObjects, open: map[id]bool{}}
	var lines []string
	structure := v.node(page.object(propStructure), page)
	for _, object := range structure.get(propElements).objects {
		outline := v.node(object, structure)
		if !w.spend(outline) {
			break
		}
		if !outline.is(flag) {
			continue
		}
		for block := range Leaves(w.outline(nil, outline, Block{})) {
			if block.Runs != nil {
				lines = append(lines, block.Text())
			} else {
				w.leaveOut("title attachment", 1)
			}
			w.leaveOut("title tag", len(block.Tags))
		}
	}
	return strings.Join(lines, " ")
}

// fill gives a page its content.
func (v *view) fill(p *Page) {
	n := v.pageNode()
	v.titleArea(n, propIsTitle, p) // only to count what the title leaves out
	p.Date = v.titleArea(n, propIsDate, p)
	mostVisits := 2*len(v.parts) + 1000 // a healthy page visits each of its objects once
	w := walk{view: v, page: p, budget: mostVisits, open: map[id]bool{}}
	w.each(n.children(), n, func(item node) {
		place := Place{X: item.get(propX).float(), Y: item.get(propY).float()}
		p.Blocks = w.object(p.Blocks, item, Block{Place: place})
	})
	w.readHandwriting(n)
}
