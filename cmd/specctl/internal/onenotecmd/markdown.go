package onenotecmd

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/specctl/specctl/pkg/formats/onenote"
	"github.com/specctl/specctl/pkg/render"
)

func (v sectionView) prose(p *render.Prose) {
	level := 0
	if v.isHeaded() {
		for i, group := range v.groups[v.firstNewGroup:] {
			p.Heading(v.firstNewGroup+i+1, plain(group))
		}
		level = len(v.groups) + 1
		p.Heading(level, plain(v.Name()))
	}
	for _, page := range v.shownPages() {
		w := pageWriter{Prose: p, level: level + levelOf(page)}
		p.Heading(w.level, plain(headingOf(page)))
		p.Remark(render.Plain("%s, modified %s", v.source, editWords(page.Edit)))
		w.content(page)
		w.former(v.formerItems(page))
	}
	writeRecovered(p, level+1, v.recovered())
}

func plain(text string) []render.Span { return render.Plain("%s", text) }

// A pageWriter writes one page under a heading of some level.
type pageWriter struct {
	*render.Prose
	level int
	// save, if it is set, saves an attachment and returns the path to it from the page.
	save func(a onenote.Attachment, isPicture bool) string
}

func (w pageWriter) content(page *onenote.Page) {
	for _, block := range onenote.TopToBottom(page.Blocks) {
		w.block(block)
	}
	for _, remark := range remarksOn(page) {
		w.Remark(plain(remark))
	}
	if lines := page.Ink.Handwriting; len(lines) > 0 {
		w.Remark(plain(handwritingHeading))
		w.Quote(plain(strings.Join(lines, "\n")))
	}
}

func (w pageWriter) former(items []formerItem) {
	for i, item := range items {
		if i == 0 {
			w.Heading(w.level+1, render.Plain("No longer on the page"))
		}
		if i == 0 || item.edit != items[i-1].edit {
			w.Remark(render.Plain("Last there %s", editWords(item.edit)))
		}
		span := render.Span{Text: withInk(item.text)}
		if item.attachment != nil {
			span.File = w.path(*item.attachment, false)
		}
		w.Paragraph([]render.Span{span})
	}
}

func writeRecovered(p *render.Prose, level int, texts []onenote.RecoveredText) {
	for i, text := range texts {
		if i == 0 {
			p.Heading(level, plain(recoveredHeading))
		}
		p.Remark(render.Plain("At offset %d", text.Offset))
		p.Paragraph(plain(withInk(text.Text)))
	}
}

func (w pageWriter) block(block onenote.Block) {
	isTask, done := taskOf(block)
	switch {
	case block.Rows != nil:
		w.table(block)
	case block.Heading > 0:
		w.Heading(w.level+block.Heading, w.marked(block))
	case block.Marker != onenote.NoMarker || isTask:
		item, spans := render.ListItem{Depth: block.Depth, IsTask: isTask, Done: done}, w.spans(block)
		if block.Number > 0 && strings.TrimRight(block.Label, ".)") == strconv.Itoa(block.Number) {
			item.Number = block.Number
		} else if block.Marker == onenote.Number { // Markdown numbers only with digits
			spans = slices.Concat(render.Plain("%s ", block.Label), spans)
		}
		w.ListItem(item, spans)
	case block.Depth > 0:
		w.Indented(block.Depth, w.spans(block))
	default:
		w.Paragraph(w.spans(block))
	}
	for _, words := range w.pictureWords(block) {
		w.Quote(plain(words))
	}
}

// table gives the paragraphs of a cell as lines. A table inside one is flattened.
func (w pageWriter) table(block onenote.Block) {
	if about := markerOf(block) + tagWords(block); about != "" {
		w.Paragraph(plain(about))
	}
	rows := make([][][]render.Span, len(block.Rows))
	for i, row := range block.Rows {
		for _, cell := range row {
			var spans []render.Span
			for leaf := range onenote.Leaves(cell) {
				spans = append(spans, render.Span{Text: "\n" + strings.Repeat(indentStep, leaf.Depth)})
				spans = append(spans, w.marked(leaf)...)
				for _, words := range w.pictureWords(leaf) {
					spans = append(spans, render.Span{Text: "\n" + words})
				}
			}
			rows[i] = append(rows[i], spans)
		}
	}
	w.Table(rows)
}

// marked returns a block with its marker in words, for where Markdown has no lists.
func (w pageWriter) marked(block onenote.Block) []render.Span {
	marker := strings.NewReplacer("[x]", "☑", "[ ]", "☐").Replace(markerOf(block))
	return slices.Concat(plain(marker), w.spans(block))
}

var styles = map[onenote.Style]render.Style{
	onenote.Bold: render.Bold, onenote.Italic: render.Italic, onenote.Strike: render.Strike,
	onenote.Superscript: render.Superscript, onenote.Subscript: render.Subscript,
}

func (w pageWriter) spans(block onenote.Block) (spans []render.Span) {
	if block.Attachment != nil {
		spans = append(spans, w.attachment(block))
	}
	for _, span := range block.Spans {
		added := render.Span{Text: withInk(span.Text), Link: span.Link}
		for stored, style := range styles {
			if span.Style&stored != 0 {
				added.Style |= style
			}
		}
		if span.LaTeX != "" {
			added.Text, added.Style = span.LaTeX, added.Style|render.LaTeX
		}
		spans = append(spans, added)
	}
	if tags := tagWords(block); tags != "" {
		spans = append(spans, render.Span{Text: tags})
	}
	return spans
}

func (w pageWriter) path(a onenote.Attachment, isPicture bool) string {
	if w.save == nil || !a.Held {
		return ""
	}
	return w.save(a, isPicture)
}

func (w pageWriter) attachment(block onenote.Block) render.Span {
	a, picture := *block.Attachment, block.Picture
	switch path := w.path(a, picture != nil); {
	case picture == nil && path == "":
		return render.Span{Text: "(Attachment: " + attachmentWords(a) + ")"}
	case picture == nil:
		return render.Span{Text: cmp.Or(a.Name, "attachment"), File: path}
	case path == "":
		return render.Span{Text: "(Picture: " + attachmentWords(a) + ")", Link: picture.Link}
	default:
		return render.Span{Text: cmp.Or(picture.AltText, a.Name), Link: picture.Link, File: path, Style: render.Picture}
	}
}

// pictureWords leaves out the alt text of a picture that is saved, since its Markdown image has that.
func (w pageWriter) pictureWords(block onenote.Block) []string {
	if block.Picture == nil {
		return nil
	} else if w.save != nil && block.Attachment.Held {
		return pictureWords(&onenote.Picture{Text: block.Picture.Text})
	}
	return pictureWords(block.Picture)
}
