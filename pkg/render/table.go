package render

import (
	"bytes"
	"cmp"
	"iter"
	"slices"
	"strings"

	"github.com/olekukonko/tablewriter"
	"github.com/olekukonko/tablewriter/renderer"
	"github.com/olekukonko/tablewriter/tw"
)

// longListing is the number of rows past which a table is streamed instead of laid out whole.
const longListing = 500

const columnGap = "  "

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

func (p *Page) cell(column Column, text string) string {
	if column.flags(text) {
		return p.colors.mismatch.paint(text)
	}
	return Escape(text)
}

// Table writes one row for each item under a section heading, which may be empty. It writes
// nothing if there are no items. No cell is ever cut.
func (p *Page) Table(heading string, columns []Column, rows iter.Seq[[]string]) {
	if p.web != nil {
		p.flushFacts()
		p.web.table(heading, columns, rows)
		return
	}
	held := [][]string{make([]string, len(columns))}
	widths := make([]int, len(columns))
	for i, column := range columns {
		held[0][i], widths[i] = p.colors.faint.paint(column.Heading), len(column.Heading)
	}
	var write func([]string) bool // set once the layout is chosen
	for row := range rows {
		for i := range row {
			row[i] = p.cell(columns[i], row[i])
		}
		if write != nil {
			if !write(row) {
				return
			}
			continue
		}
		if len(held) == 1 {
			p.Section(heading)
		}
		widen(widths, row)
		if held = append(held, row); len(held) > longListing {
			write = p.startRows(columns, widths, held)
		}
	}
	switch {
	case write != nil, len(held) == 1:
	case p.overflows(widths):
		p.startRows(columns, widths, held)
	default:
		p.grid(columns, held)
	}
}

func widen(widths []int, row []string) {
	for i, cell := range row {
		widths[i] = max(widths[i], displayWidth(cell))
	}
}

func (p *Page) overflows(widths []int) bool { return p.fits && totalWidth(widths) > p.width }

// startRows writes the headings and the first rows, and returns what writes any more.
func (p *Page) startRows(columns []Column, widths []int, held [][]string) (write func([]string) bool) {
	if p.overflows(widths) {
		write = newFitter(p, columns, widths, held).write
	} else {
		p.streamRow(columns, widths, held[0])
		wider := slices.Clone(widths)
		write = func(row []string) bool {
			if widen(wider, row); p.overflows(wider) {
				copy(wider, widths)
				return p.record(columns, row)
			}
			copy(widths, wider)
			return p.streamRow(columns, widths, row)
		}
	}
	for _, row := range held[1:] {
		write(row)
	}
	return write
}

// Stream writes one row of a table whose rows come slowly, and whose columns therefore have fixed
// widths. The last takes the rest of the line and wraps; after a cell that is too wide it starts a new line.
func (p *Page) Stream(columns []Column, widths []int, cells ...string) {
	p.flushFacts()
	last, margin, line := len(cells)-1, 0, ""
	for i, cell := range cells[:last] {
		cell = p.cell(columns[i], cell)
		padding := strings.Repeat(" ", max(widths[i]-displayWidth(cell), 0))
		if columns[i].Right {
			line += padding + cell + columnGap
		} else {
			line += cell + padding + columnGap
		}
		margin += widths[i] + len(columnGap)
	}
	for _, text := range p.within(margin).wrap(Escape(cells[last]), 0) {
		if displayWidth(line) > margin {
			p.println(strings.TrimRight(line, " "))
			line = ""
		}
		p.println(strings.TrimRight(cmp.Or(line, strings.Repeat(" ", margin))+text, " "))
		line = ""
	}
}

// Left returns a column of text.
func Left(heading string) Column { return Column{Heading: heading} }

// Right returns a column of numbers.
func Right(heading string) Column { return Column{Heading: heading, Right: true} }

// Cells turns a sequence of items into the rows of a [Page.Table].
func Cells[T any](items iter.Seq[T], cells func(T) []string) iter.Seq[[]string] {
	return iter.Seq[[]string](Map(items, cells))
}

// grid lays out rows that are all at hand.
func (p *Page) grid(columns []Column, rows [][]string) {
	alignment := make([]tw.Align, len(columns))
	for i, column := range columns {
		if alignment[i] = tw.AlignLeft; column.Right {
			alignment[i] = tw.AlignRight
		}
	}
	var laidOut bytes.Buffer
	table := tablewriter.NewTable(&laidOut,
		tablewriter.WithRenderer(renderer.NewBlueprint(tw.Rendition{
			Borders: tw.BorderNone, Settings: tw.Settings{Separators: tw.SeparatorsNone, Lines: tw.LinesNone},
		})),
		tablewriter.WithPadding(tw.Padding{Right: columnGap, Overwrite: true}),
		tablewriter.WithRowAlignmentConfig(tw.CellAlignment{PerColumn: alignment}),
		tablewriter.WithRowAutoWrap(tw.WrapNone),
		tablewriter.WithTrimSpace(tw.Off),
	)
	p.err = cmp.Or(p.err, table.Bulk(rows), table.Render())
	for line := range strings.Lines(laidOut.String()) {
		const reset = "\x1b[0m" // which tablewriter puts after the padding of a coloured cell
		p.println(strings.TrimRight(strings.TrimSuffix(strings.TrimRight(line, " \n"), reset), " "))
	}
}

// streamRow writes a row in the look of grid, at a small fraction of its cost. Columns only widen.
func (p *Page) streamRow(columns []Column, widths []int, row []string) bool {
	line := p.out.AvailableBuffer()
	for i, cell := range row {
		padding := widths[i] - displayWidth(cell)
		if columns[i].Right {
			line = append(appendSpaces(line, padding), cell...)
		} else {
			line = appendSpaces(append(line, cell...), padding)
		}
		line = append(line, columnGap...)
	}
	_, err := p.out.Write(append(bytes.TrimRight(line, " "), '\n'))
	return err == nil
}

func appendSpaces(b []byte, n int) []byte {
	for range n {
		b = append(b, ' ')
	}
	return b
}

// Width returns the number of columns that the page has.
func (p *Page) Width() int { return p.width }

// Failed reports whether the output can no longer be written.
func (p *Page) Failed() bool {
	if p.web != nil {
		return p.web.isCut
	}
	_, err := p.out.Write(nil)
	return err != nil
}
