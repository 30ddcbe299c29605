package onenote

import "github.com/specctl/specctl/pkg/formats/wire"

// A walk goes down the tree of a page.
type walk struct {
	*view
	// page takes the ink, and the counts of what is not shown.
	page *Page
	// budget is how many more objects it may visit. Objects that share children could make a tree of any size.
	budget int
	// open holds the objects that it is inside.
	open map[id]bool
	// numbering is that of the outline or the cell that the walk is in.
	numbering numbering
}

// spend counts one visit against the budget, and reports whether it is allowed.
func (w *walk) spend(at node) bool {
	w.budget--
	if w.budget < 0 {
		w.report.once(ruleLimit, w.space, at.offset, "the page uses its objects over and over; the rest is not read")
	}
	return w.budget >= 0
}

// each goes into objects in turn. It reports those that form a cycle, lie too deep or are past the budget.
func (w *walk) each(objects []id, parent node, use func(node)) {
	for _, object := range objects {
		switch {
		case w.open[object]:
			w.report.once(ruleCycle, object, parent.offset, "object %s contains itself", object)
		case len(w.open) >= wire.MaxDepth:
			w.report.once(ruleLimit, object, parent.offset, "object %s lies more than %d deep, and is not read",
				object, wire.MaxDepth)
		case w.spend(parent):
			w.open[object] = true
			use(w.node(object, parent))
			delete(w.open, object)
		}
		if w.budget < 0 {
			return
		}
	}
}

// leaveOut counts things in [Page.NotShown].
func (w *walk) leaveOut(noun string, count int) {
	if count == 0 {
		return
	}
	if w.page.NotShown == nil {
		w.page.NotShown = map[string]int{}
	}
	w.page.NotShown[noun] += count
}

// objects appends the blocks of objects, which start from what model has: a place, a depth and a marker.
func (w *walk) objects(blocks []Block, objects []id, parent node, model Block) []Block {
	w.each(objects, parent, func(n node) { blocks = w.object(blocks, n, model) })
	return blocks
}

func (w *walk) object(blocks []Block, n node, model Block) []Block {
	block := model
	switch n.class {
	case classOutline:
		return w.outline(blocks, n, model)
	case classOutlineGroup:
		return w.objects(blocks, n.children(), n, model.indented(n.childLevel()))
	case classElement:
		w.numbering.mark(&block, w.node(n.object(propLists), n))
		blocks = w.objects(blocks, n.get(propContent).objects, n, block)
		return w.objects(blocks, n.get(propElements).objects, n, model.indented(n.childLevel()))
	case classTable:
		block.Rows = w.rows(n)
	case classText:
		w.readText(&block, n)
	case classPicture, classFile:
		w.readAttachment(&block, n)
	case classInk:
		w.countStrokes(w.node(n.object(propInkData), n))
	case classWebPage:
		w.leaveOut("embedded web page", 1)
	case 0: // null or lost
	default:
		w.leaveOut("unknown object", 1)
	}
	if block.Runs != nil || block.Rows != nil || block.Attachment != nil {
		block.Tags = w.tags(n)
		blocks = append(blocks, block)
	} else {
		w.leaveOut("tagged empty line", len(n.get(propTags).sets))
	}
	if n.class == classTable {
		return blocks
	}
	return w.objects(blocks, n.children(), n, model.indented(0))
}

// outline appends the blocks of an outline or of a table's cell, each of which numbers its lists by itself.
func (w *walk) outline(blocks []Block, n node, model Block) []Block {
	outer := w.numbering
	w.numbering = nil
	blocks = w.objects(blocks, n.children(), n, model.indented(n.childLevel()-1))
	w.numbering = outer
	return blocks
}

// childLevel returns how many steps an object indents its children (MS-ONE 2.3.8).
func (n node) childLevel() int {
	const deepest = 0x1f
	return int(min(max(n.get(propChildLevel).number, 1), deepest))
}

// indented returns the model for what stands some steps under a block.
func (b Block) indented(steps int) Block { return Block{Place: b.Place, Depth: b.Depth + steps} }

func (w *walk) rows(table node) (rows [][][]Block) {
	w.each(table.children(), table, func(row node) {
		var cells [][]Block
		w.each(row.children(), row, func(cell node) { cells = append(cells, w.outline(nil, cell, Block{})) })
		rows = append(rows, cells)
	})
	return rows
}

func (w *walk) readText(block *Block, n node) {
	p := w.paragraph(n)
	block.Runs, block.Spans, block.Heading = p.runs, p.spans, w.heading(n)
	w.leaveOut("hidden text", p.hidden)
	for _, object := range n.get(propRunObjects).objects {
		switch inLine := w.node(object, n); {
		case inLine.class == classInk:
			w.countStrokes(w.node(inLine.object(propInkData), inLine))
		case inLine.get(propStrokes).id != 0:
			w.countStrokes(inLine)
		case inLine.class != 0:
			w.leaveOut("unknown object", 1)
		}
	}
}

func (w *walk) readAttachment(block *Block, n node) {
	block.Attachment = w.attachment(n)
	if n.class == classFile {
		if icon := w.fileOf(n.object(propPictureData)); icon.Held {
			block.Icon = &icon
		}
	} else {
		block.Picture = &Picture{
			AltText: n.get(propAltText).name(),
			Text:    n.text().name(),
			Link:    n.get(propPictureLink).name(),
		}
	}
	if block.Attachment == nil {
		block.Attachment = &Attachment{} // it still has its place, and its words
	}
}
