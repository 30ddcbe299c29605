package fsshttpbcmd

import (
	"github.com/specctl/specctl/pkg/formats/onenote"
	"github.com/specctl/specctl/pkg/render"
)

func (v sectionView) prose(p *render.Prose) {
	for _, page := range v.shownPages() {
		p.Heading(page.Level, render.Plain("%s", headingOf(page)))
		p.Remark(render.Plain("%s, modified %s", v.source, editWords(page.Edit)))
		for _, block := range page.Blocks {
			writeBlock(p, block, page.Level)
		}
		former := v.formerItems(page)
		if len(former) > 0 {
			p.Heading(page.Level+1, render.Plain("No longer on the page"))
		}
		for i, item := range former {
			if i == 0 || item.edit != former[i-1].edit {
				p.Remark(render.Plain("Last there %s", editWords(item.edit)))
			}
			p.Paragraph(render.Plain("%s", item.text))
		}
	}
}

func writeBlock(p *render.Prose, block onenote.Block, pageLevel int) {
	switch {
	case block.Rows != nil:
		rows := make([][][]render.Span, len(block.Rows))
		for i, row := range block.Rows {
			for _, cell := range row {
				rows[i] = append(rows[i], cellSpans(cell))
			}
		}
		p.Table(rows)
	case block.Heading > 0:
		p.Heading(pageLevel+block.Heading, leafSpans(block))
	case block.Depth > 0 || block.Marker != onenote.NoMarker:
		p.Item(block.Depth, block.Marker == onenote.Number, leafSpans(block))
	default:
		p.Paragraph(leafSpans(block))
	}
}

func leafSpans(block onenote.Block) (spans []render.Span) {
	if block.Attachment != nil {
		return render.Plain("(Attachment: %s)", attachmentWords(*block.Attachment))
	}
	for _, run := range block.Runs {
		spans = append(spans, render.Span(run))
	}
	return spans
}

// cellSpans returns the paragraphs of a cell as lines. A table inside it is flattened.
func cellSpans(cell []onenote.Block) (spans []render.Span) {
	for block := range onenote.Leaves(cell) {
		if len(spans) > 0 {
			spans = append(spans, render.Span{Text: "\n"})
		}
		spans = append(spans, leafSpans(block)...)
	}
	return spans
}
