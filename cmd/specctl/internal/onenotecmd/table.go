package onenotecmd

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
	if v.isHeaded() {
		p.Title("== %s ==", strings.Join(append(slices.Clip(v.groups), v.Name()), " / "))
	}
	what := show.Section(v.Section)
	if v.isInBin() {
		what += ", in the recycle bin"
	}
	p.Title("%s: OneNote %s", v.source, what)
	if v.IsTableOfContents && !v.inNotebook {
		for i, entry := range v.Entries {
			p.Fact(fmt.Sprintf("entry %d", i+1), "%s", entry.Name)
		}
	}
	pages := v.shownPages()
	pageList(p, pages)
	for _, page := range pages {
		v.printPage(p, page)
	}
	for i, text := range v.recovered() {
		if i == 0 {
			p.Section(recoveredHeading)
		}
		printLines(p, withInk(text.Text), indentStep, fmt.Sprintf("at %d: ", text.Offset))
	}
	if hint := v.hint(); hint != "" {
		p.Section("")
		p.Aside(hint)
	}
}

func pageList(p *render.Page, pages []*onenote.Page) {
	columns := []render.Column{render.Left("page"), render.Left("modified"), render.Left("author")}
	show.Table(p, "", columns, pages, func(page *onenote.Page) []string {
		indent := strings.Repeat(indentStep, levelOf(page)-1)
		return []string{indent + headingOf(page), show.Time(page.Modified), cmp.Or(page.Author, show.None)}
	})
}

func levelOf(page *onenote.Page) int {
	const deepest = 3
	return min(page.Level, deepest)
}

func (v sectionView) printPage(p *render.Page, page *onenote.Page) {
	former, remarks := v.formerItems(page), remarksOn(page)
	if len(page.Blocks)+len(page.Ink.Handwriting)+len(former)+len(remarks) == 0 {
		return
	}
	p.Section(headingOf(page))
	for _, block := range onenote.TopToBottom(page.Blocks) {
		printBlock(p, block)
	}
	for _, remark := range remarks {
		p.Aside(indentStep + remark)
	}
	for i, line := range page.Ink.Handwriting {
		if i == 0 {
			p.Aside(indentStep + handwritingHeading)
		}
		printLines(p, line, indentStep+indentStep, "")
	}
	for i, item := range former {
		if i == 0 || item.edit != former[i-1].edit {
			p.Aside(indentStep + "No longer on the page; last there " + editWords(item.edit) + ":")
		}
		printLines(p, withInk(item.text), indentStep+indentStep, "")
	}
}

func printBlock(p *render.Page, block onenote.Block) {
	indent := strings.Repeat(indentStep, block.Depth+1)
	if block.Rows == nil {
		printLines(p, plainText(block), indent, markerOf(block))
	} else if about := markerOf(block) + tagWords(block); about != "" {
		printLines(p, about, indent, "")
	}
	for _, row := range block.Rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			var lines []string
			for leaf := range onenote.Leaves(cell) {
				lines = append(lines, render.Lines(markerOf(leaf)+plainText(leaf))...)
			}
			cells[i] = strings.Join(lines, " / ")
		}
		p.Text(indent + "│ " + strings.Join(cells, " │ ") + " │")
	}
}

func printLines(p *render.Page, text, indent, marker string) {
	for _, line := range render.Lines(text) {
		p.Text(indent + marker + strings.TrimRight(line, " "))
		marker = strings.Repeat(" ", utf8.RuneCountInString(marker))
	}
}

// plainText returns a paragraph or an attachment in words. A link's target follows its text.
func plainText(block onenote.Block) string {
	if block.Attachment != nil {
		return plainAttachment(block)
	}
	var text, linked strings.Builder
	for i, span := range block.Spans {
		text.WriteString(plainSpan(span))
		if span.Link == "" {
			continue
		}
		linked.WriteString(span.Text)
		if i+1 == len(block.Spans) || block.Spans[i+1].Link != span.Link {
			if span.Link != strings.TrimSpace(linked.String()) {
				text.WriteString(" <" + span.Link + ">")
			}
			linked.Reset()
		}
	}
	return text.String() + tagWords(block)
}

// plainSpan marks the styles that change what the words mean.
func plainSpan(span onenote.Span) string {
	text := withInk(span.Text)
	core := strings.TrimSpace(text)
	if core == "" {
		return text
	}
	marked := core
	if span.Style&(onenote.Superscript|onenote.Subscript) != 0 && utf8.RuneCountInString(core) > 1 {
		marked = "(" + marked + ")"
	}
	if span.Style&onenote.Superscript != 0 {
		marked = "^" + marked
	} else if span.Style&onenote.Subscript != 0 {
		marked = "_" + marked
	}
	if span.Style&onenote.Strike != 0 {
		marked = "~~" + marked + "~~"
	}
	return strings.Replace(text, core, marked, 1)
}

func plainAttachment(block onenote.Block) string {
	picture := block.Picture
	if picture == nil {
		return "(Attachment: " + attachmentWords(*block.Attachment) + ")" + tagWords(block)
	}
	text := "(Picture: " + attachmentWords(*block.Attachment) + ")"
	if picture.Link != "" {
		text += " <" + picture.Link + ">"
	}
	text += tagWords(block)
	for _, words := range pictureWords(picture) {
		text += "\n" + indentStep + strings.Join(render.Lines(words), "\n"+indentStep+indentStep)
	}
	return text
}

// pictureWords labels the texts of a picture. OneNote often copies the recognised text into the alt text.
func pictureWords(picture *onenote.Picture) (words []string) {
	alt, recognised := strings.TrimSpace(picture.AltText), strings.TrimSpace(picture.Text)
	if alt != "" {
		words = append(words, "Alt text: "+alt)
	}
	if recognised != "" && !strings.Contains(alt, recognised) {
		words = append(words, "Text in the picture: "+recognised)
	}
	return words
}
