package render

import (
	"bufio"
	"cmp"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Prose is the Markdown output of one document. Text stays text: nothing in it becomes markup.
type Prose struct {
	out *bufio.Writer
	// lists holds the items that are open, outermost first.
	lists   []listLevel
	started bool
	// isLoose is set if the last thing written is a paragraph inside a list, or beside one.
	isLoose bool
}

type listLevel struct {
	depth  int
	indent string // of what stands under the item
	// next is the number that Markdown would give a next item, and delimiter what follows the numbers.
	next      int
	delimiter string
}

// WriteProse writes the Markdown that write describes, as for a file of its own.
func WriteProse(w io.Writer, write func(*Prose)) error {
	p := Prose{out: bufio.NewWriter(w)}
	write(&p)
	return p.out.Flush()
}

func (p *Prose) block(text string) {
	if p.started {
		p.out.WriteByte('\n')
	}
	p.started, p.lists = true, nil
	p.out.WriteString(text + "\n")
}

// Heading writes a heading of level 1 or deeper.
func (p *Prose) Heading(level int, spans []Span) {
	const deepest = 6
	p.block(strings.Repeat("#", min(level, deepest)) + " " + markup(spans, " "))
}

// Paragraph writes a paragraph.
func (p *Prose) Paragraph(spans []Span) { p.block(markup(spans, "  \n")) }

// Remark writes a line that is about the text, and no part of it.
func (p *Prose) Remark(spans []Span) { p.block("*" + markup(spans, " ") + "*") }

// Quote writes text that is set apart, under the open item of a list if there is one.
func (p *Prose) Quote(spans []Span) {
	indent := p.indentAt(math.MaxInt)
	p.out.WriteString("\n" + indent + "> " + markup(spans, "  \n"+indent+"> ") + "\n")
	p.started, p.isLoose = true, true
}

// Indented writes a paragraph some steps to the right: under the last item of a lesser depth, or by itself.
func (p *Prose) Indented(depth int, spans []Span) {
	indent, steps := p.indentAt(depth), depth
	if len(p.lists) > 0 {
		steps -= p.lists[len(p.lists)-1].depth + 1
	}
	if p.started {
		p.out.WriteByte('\n')
	}
	margin := indent + strings.Repeat("&emsp;&emsp;", steps)
	p.out.WriteString(margin + markup(spans, "  \n"+margin) + "\n")
	p.started, p.isLoose = true, true
}

// indentAt closes the items of a depth and deeper, and returns the indent of what stands under those that are left.
func (p *Prose) indentAt(depth int) string {
	for len(p.lists) > 0 && p.lists[len(p.lists)-1].depth >= depth {
		p.lists = p.lists[:len(p.lists)-1]
	}
	if len(p.lists) == 0 {
		return ""
	}
	return p.lists[len(p.lists)-1].indent
}

// A ListItem says where an item of a list stands, and what marks it.
type ListItem struct {
	Depth int
	// Number, unless it is zero, is the number that the item is shown with.
	Number       int
	IsTask, Done bool
}

// Item writes an item of a list, under the last one of a lesser depth. Numbers count from 1.
func (p *Prose) Item(depth int, numbered bool, spans []Span) {
	item := ListItem{Depth: depth}
	if numbered {
		item.Number = max(p.sibling(depth).next, 1)
	}
	p.ListItem(item, spans)
}

// sibling returns the open item beside which one of a depth would stand, or the zero value.
func (p *Prose) sibling(depth int) listLevel {
	if i := slices.IndexFunc(p.lists, func(l listLevel) bool { return l.depth >= depth }); i >= 0 {
		return p.lists[i]
	}
	return listLevel{}
}

// ListItem writes an item of a list, under the last one of a lesser depth.
func (p *Prose) ListItem(item ListItem, spans []Span) {
	sibling, level, marker := p.sibling(item.Depth), listLevel{depth: item.Depth}, "- "
	startsList := len(p.lists) == 0
	if item.Number > 0 {
		// Markdown heeds only the first number of a list, and starts a new list when the delimiter changes.
		level.next, level.delimiter = item.Number+1, cmp.Or(sibling.delimiter, ".")
		if sibling.next != 0 && sibling.next != item.Number {
			level.delimiter = map[string]string{".": ")", ")": "."}[sibling.delimiter]
		}
		marker = strconv.Itoa(item.Number) + level.delimiter + " "
		startsList = startsList || item.Number != sibling.next && item.Number != 1 // only 1 can interrupt a paragraph
	}
	if p.started && (startsList || p.isLoose) {
		p.out.WriteByte('\n')
	}
	indent := p.indentAt(item.Depth)
	level.indent = indent + strings.Repeat(" ", len(marker))
	if item.Done {
		marker += "[x] "
	} else if item.IsTask {
		marker += "[ ] "
	}
	p.started, p.isLoose, p.lists = true, false, append(p.lists, level)
	p.out.WriteString(indent + marker + markup(spans, "  \n"+level.indent) + "\n")
}

// Table writes a table, whose first row Markdown takes for its headings.
func (p *Prose) Table(rows [][][]Span) {
	columns := 0
	for _, row := range rows {
		columns = max(columns, len(row))
	}
	if columns == 0 {
		return
	}
	var lines []string
	for i, row := range rows {
		cells := make([]string, columns)
		for column, cell := range row {
			cells[column] = markup(cell, "<br>")
		}
		lines = append(lines, "| "+strings.Join(cells, " | ")+" |")
		if i == 0 {
			lines = append(lines, strings.Repeat("| --- ", columns)+"|")
		}
	}
	p.block(strings.Join(lines, "\n"))
}
