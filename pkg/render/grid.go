package render

import (
	"slices"
	"strings"
)

const columnGap = "  "

// A grid lays out the rows of a table in columns. If those are wider than the terminal, one column of text wraps in
// the room that the others leave. A row that does not fit even so becomes a record of headings and cells.
type grid struct {
	page    *Page
	columns []Column
	widths  []int
	// wrapping is the index of the column that wraps, or -1.
	wrapping int
	line     []byte
}

// startGrid measures the first rows, and writes them under their headings.
func startGrid(page *Page, columns []Column, rows [][]string) *grid {
	g := &grid{page: page, columns: columns, widths: make([]int, len(columns)), wrapping: -1}
	headings := make([]string, len(columns))
	for i, column := range columns {
		headings[i] = page.colors.faint.paint(column.Heading)
	}
	rows = slices.Insert(rows, 0, headings)
	for _, row := range rows {
		g.widen(row)
	}
	if g.overflows(0) && !g.chooseWrapping(rows) {
		rows = rows[1:] // records name their own cells
	}
	for _, row := range rows {
		g.write(row)
	}
	return g
}

func (g *grid) widen(row []string) {
	for i, cell := range row {
		g.widths[i] = max(g.widths[i], displayWidth(cell))
	}
}

func totalWidth(widths []int) (total int) {
	for _, width := range widths {
		total += width + len(columnGap)
	}
	return total - len(columnGap)
}

func (g *grid) overflows(growth int) bool {
	return g.page.fits && totalWidth(g.widths)+growth > g.page.width
}

// chooseWrapping narrows the widest column whose words fit in what the others leave, and reports whether there is one.
func (g *grid) chooseWrapping(rows [][]string) bool {
	const narrowest = 20
	excess := totalWidth(g.widths) - g.page.width
	for i, column := range g.columns {
		room := g.widths[i] - excess
		isWider := g.wrapping < 0 || g.widths[i] > g.widths[g.wrapping]
		if !column.Right && isWider && room >= narrowest && longestWord(rows, i) <= room {
			g.wrapping = i
		}
	}
	if g.wrapping >= 0 {
		g.widths[g.wrapping] -= excess
	}
	return g.wrapping >= 0
}

func longestWord(rows [][]string, column int) (longest int) {
	isBreak := func(r rune) bool { return r == ' ' || strings.ContainsRune(wordBreaks, r) }
	for _, row := range rows {
		for word := range strings.FieldsFuncSeq(row[column], isBreak) {
			longest = max(longest, displayWidth(word))
		}
	}
	return longest
}

// write writes a row, and reports whether the output can still be written. Columns only ever widen.
func (g *grid) write(row []string) bool {
	growth := 0
	for i, cell := range row {
		if i != g.wrapping {
			growth += max(displayWidth(cell)-g.widths[i], 0)
		}
	}
	if g.overflows(growth) {
		return g.writeRecord(row)
	}
	if g.wrapping >= 0 {
		return g.writeWrapped(row, 2)
	}
	if growth > 0 {
		g.widen(row)
	}
	return g.writeLine(row)
}

func (g *grid) writeWrapped(row []string, hang int) bool {
	for _, text := range (layout{width: g.widths[g.wrapping], fits: g.page.fits}).wrap(row[g.wrapping], hang) {
		row[g.wrapping] = text
		g.writeLine(row)
		clear(row)
	}
	return !g.page.Failed()
}

// writeLine starts a new line after a cell that has run into the next column.
func (g *grid) writeLine(row []string) bool {
	line, margin := g.line[:0], 0
	for i, cell := range row {
		padding := g.widths[i] - displayWidth(cell)
		margin += g.widths[i] + len(columnGap)
		switch {
		case g.columns[i].Right:
			line = append(appendSpaces(line, padding), cell...)
		case i+1 < len(row):
			line = appendSpaces(append(line, cell...), padding)
		default: // the last column is not padded, since on a web page its width has no limit
			line = append(line, cell...)
		}
		line = append(line, columnGap...)
		if padding < 0 && i+1 < len(row) && row[i+1] != "" {
			g.page.println(strings.TrimRight(string(line), " "))
			line = appendSpaces(line[:0], margin)
		}
	}
	g.line = line // its memory serves the next row
	return g.page.println(strings.TrimRight(string(line), " "))
}

func appendSpaces(b []byte, n int) []byte {
	for range n {
		b = append(b, ' ')
	}
	return b
}

// writeRecord writes a row as pairs of heading and cell, which wrap as whole items.
func (g *grid) writeRecord(row []string) bool {
	const indent = "    "
	p, line := g.page, ""
	if row[0] == "" { // it continues the row above
		return p.println(indent + strings.TrimSpace(strings.Join(row, " ")))
	}
	for i, cell := range row {
		if cell == "" {
			continue
		}
		pair := cell
		if heading := g.columns[i].Heading; heading != "" {
			pair = p.colors.faint.paint(strings.ToLower(heading)+":") + " " + cell
		}
		switch {
		case line == "":
			line = pair
		case displayWidth(line)+len(columnGap)+displayWidth(pair) > p.width:
			p.println(line)
			line = indent + pair
		default:
			line += columnGap + pair
		}
	}
	return p.println(line)
}
