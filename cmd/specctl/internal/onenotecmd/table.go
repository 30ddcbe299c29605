package fsshttpbcmd

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/onenote"
	"github.com/specctl/specctl/pkg/render"
)

const indentStep = "  "

func (v sectionView) table(p *render.Page) {
	p.Title("%s: OneNote %s", v.source, sectionWords(v.Section))
	pages := v.shownPages()
	pageList(p, pages)
	for _, page := range pages {
		former := v.formerItems(page)
		if len(page.Blocks)+len(former) == 0 {
			continue
		}
		p.Section(headingOf(page))
		printBlocks(p, page.Blocks, indentStep)
		for i, item := range former {
			if i == 0 || item.edit != former[i-1].edit {
				p.Aside(indentStep + "No longer on the page; last there " + editWords(item.edit) + ":")
			}
			printLines(p, item.text, indentStep+indentStep, "")
		}
	}
	if hint := v.hint(); hint != "" {
		p.Section("")
		p.Aside(hint)
	}
}

func pageList(p *render.Page, pages []*onenote.Page) {
	columns := []render.Column{render.Left("page"), render.Left("modified"), render.Left("author")}
	p.Table("", columns, render.Cells(slices.Values(pages), func(page *onenote.Page) []string {
		const deepest = 3
		indent := strings.Repeat(indentStep, min(page.Level, deepest)-1)
		return []string{indent + headingOf(page), show.Time(page.Modified), cmp.Or(page.Author, show.None)}
	}))
}

func printBlocks(p *render.Page, blocks []onenote.Block, margin string) {
	var numbers []int // of the last numbered item at each depth
	for _, block := range blocks {
		indent := margin + strings.Repeat(indentStep, block.Depth)
		numbers = append(numbers, make([]int, block.Depth+1)...)[:block.Depth+1]
		marker := ""
		if block.Marker == onenote.Number {
			numbers[block.Depth]++
			marker = fmt.Sprintf("%d. ", numbers[block.Depth])
		} else {
			numbers[block.Depth] = 0
		}
		if block.Marker == onenote.Bullet {
			marker = "• "
		}
		if block.Rows == nil {
			printLines(p, plainText(leafSpans(block)), indent, marker)
		}
		for _, row := range block.Rows {
			cells := make([]string, len(row))
			for i, cell := range row {
				cells[i] = strings.Join(render.Lines(plainText(cellSpans(cell))), " / ")
			}
			p.Text(indent + "│ " + strings.Join(cells, " │ ") + " │")
		}
	}
}

func printLines(p *render.Page, text, indent, marker string) {
	for _, line := range render.Lines(text) {
		p.Text(indent + marker + strings.TrimRight(line, " "))
		marker = strings.Repeat(" ", utf8.RuneCountInString(marker))
	}
}

// plainText gives each link's target after its words.
func plainText(spans []render.Span) string {
	var text strings.Builder
	for _, span := range spans {
		text.WriteString(span.Text)
		if span.Link != "" && span.Link != strings.TrimSpace(span.Text) {
			text.WriteString(" <" + span.Link + ">")
		}
	}
	return text.String()
}
