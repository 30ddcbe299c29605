package onenote

import "strings"

func (w *walk) countStrokes(data node) { w.page.Ink.Strokes += len(data.get(propStrokes).objects) }

// readHandwriting follows a page's tree of blocks, lines and words. MS-ONE does not describe it.
func (w *walk) readHandwriting(page node) {
	var words []string
	endLine := func() {
		if len(words) > 0 {
			w.page.Ink.Handwriting = append(w.page.Ink.Handwriting, strings.Join(words, " "))
		}
		words = nil
	}
	var visit func(objects []id, parent node)
	visit = func(objects []id, parent node) {
		for _, object := range objects {
			if !object.IsNull() && w.classOf(object) == 0 { // healthy files lack some of the tree
				w.leaveOut("missing handwriting part", 1)
				continue
			}
			w.each([]id{object}, parent, func(n node) {
				if best := n.get(propGuesses).name(); n.class == classWord && best != "" {
					words = append(words, best)
				}
				visit(n.get(propRecognised).objects, n)
				if n.class == classLine {
					endLine()
				}
			})
		}
	}
	visit(page.get(propHandwriting).objects, page)
	endLine()
}
