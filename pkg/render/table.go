package render

import (
	"iter"
	"slices"
	"strings"
)

// measuredRows is how many rows of a table are held to measure its columns. The rest are streamed.
const measuredRows = 500

// A Column is the heading and alignment of a table's column.
type Column struct {
	Heading string
	Right   bool
	flagged string
}

// Flagging returns the column with the given one-word cells in the colour of a mismatch.
func (c Column) Flagging(cells ...string) Column {
	c.flagged = strings.Join(cells, " ")
	return c
}

func (c Column) flags(cell string) bool {
	return c.flagged != "" && slices.Contains(strings.Fields(c.flagged), cell)
}

func (p *Page) paintCells(columns []Column, row []string) {
	for i, cell := range row {
		row[i] = Escape(cell)
		if columns[i].flags(cell) {
			row[i] = p.colors.mismatch.paint(cell)
		}
	}
}

// Table writes one row for each item under a section heading, which may be empty. It writes
// nothing if there are no items. No cell is ever cut.
func (p *Page) Table(heading string, columns []Column, rows iter.Seq[[]string]) {
	if p.web != nil {
		p.flushFacts()
		p.web.table(heading, columns, rows)
		return
	}
	var held [][]string
	var g *grid // set once the first rows have shown how wide the columns are
	for row := range rows {
		p.paintCells(columns, row)
		if g != nil {
			if !g.write(row) {
				return
			}
			continue
		}
		if held == nil {
			p.Section(heading)
		}
		held = append(held, row)
		if len(held) == measuredRows {
			g = startGrid(p, columns, held)
		}
	}
	if g == nil && held != nil {
		startGrid(p, columns, held)
	}
}

// Stream writes one row of a table whose rows come slowly, and whose columns therefore have fixed
// widths. The last takes the rest of the line and wraps; after a cell that is too wide it starts a new line.
func (p *Page) Stream(columns []Column, widths []int, cells ...string) {
	p.flushFacts()
	row, last := slices.Clone(cells), len(cells)-1
	columns = append(columns[:last:last], Column{})
	p.paintCells(columns, row)
	room := p.within(totalWidth(widths[:last]) + len(columnGap)).width
	g := grid{page: p, columns: columns, widths: append(widths[:last:last], room), wrapping: last}
	g.writeWrapped(row, 0)
}

// Left returns a column of text.
func Left(heading string) Column { return Column{Heading: heading} }

// Right returns a column of numbers.
func Right(heading string) Column { return Column{Heading: heading, Right: true} }

// Cells turns a sequence of items into the rows of a [Page.Table].
func Cells[T any](items iter.Seq[T], cells func(T) []string) iter.Seq[[]string] {
	return iter.Seq[[]string](Map(items, cells))
}

// Width returns the number of columns that the page has.
func (p *Page) Width() int { return p.width }

// Failed reports whether the output can no longer be written.
func (p *Page) Failed() bool {
	if p.web != nil {
		return p.web.left < 0
	}
	_, err := p.out.Write(nil)
	return err != nil
}
