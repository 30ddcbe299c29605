package textvalue

import (
	"bytes"
	"cmp"
	"slices"
	"strings"
)

// A Table is the heading of a query's result. The zero value stands for a result that has none.
type Table struct {
	columns []string
	// separator is empty if white space separates the cells.
	separator string
}

var (
	scopeNameColumn = regexpOnce(`(?i)^[\w.]*scope_?name$`)
	nameColumn      = regexpOnce(`(?i)^(?:scope|\w*name)$`)
	columnName      = regexpOnce(`^(?:[\pL_][\pL\d_. ]*)?$`)
	wideGap         = regexpOnce(`\s{2,}`)
)

// isKnowledge reports whether a column, a key or an element is named as one that holds knowledge.
func isKnowledge(name string) bool { return strings.Contains(strings.ToLower(name), "knowledge") }

// IsForgotten reports whether a column holds forgotten knowledge, as scope_tombstone_cleanup_knowledge does.
func IsForgotten(column string) bool {
	column = strings.ToLower(column)
	return strings.Contains(column, "tombstone") || strings.Contains(column, "cleanup") || strings.Contains(column, "forgotten")
}

// mentions is a quick test for a word in lower case, capitalized or in upper case. It ignores the first letter.
func mentions(text []byte, word string) bool {
	return bytes.Contains(text, []byte(word[1:])) || bytes.Contains(text, []byte(strings.ToUpper(word[1:])))
}

// ReadTable finds a heading with a column of knowledge among the first lines of a text.
func ReadTable(text []byte) Table {
	const mostLines, mostBytes = 5, 4096
	text = text[:min(len(text), mostBytes)]
	if !mentions(text, "knowledge") {
		return Table{}
	}
	lines := strings.Split(string(text), "\n")
	for _, line := range lines[:min(len(lines), mostLines)] {
		t := Table{separator: separatorOf(line)}
		t.columns = t.cells(line)
		isData := func(cell string) bool { return !columnName().MatchString(cell) }
		isKnowledgeColumn := func(cell string) bool { // and not the word in a sentence
			return isKnowledge(cell) && (t.separator != "" && !strings.Contains(cell, " ") || strings.Contains(cell, "_"))
		}
		if slices.ContainsFunc(t.columns, isKnowledgeColumn) && !slices.ContainsFunc(t.columns, isData) {
			return t
		}
	}
	return Table{}
}

// HasHeading reports whether [ReadTable] found a heading.
func (t Table) HasHeading() bool { return t.columns != nil }

func separatorOf(line string) string {
	for _, separator := range []string{"\t", ";", "|", ","} {
		if strings.Contains(line, separator) {
			return separator
		}
	}
	return ""
}

// cells splits a line as CSV does, or at white space.
func (t Table) cells(line string) (cells []string) {
	line = strings.TrimRight(strings.TrimPrefix(line, "\ufeff"), "\r\n")
	if t.separator == "" {
		if cells = strings.Fields(line); len(cells) > len(t.columns) && t.columns != nil { // a name has a space
			return wideGap().Split(strings.TrimSpace(line), -1)
		}
		return cells
	}
	start, isQuoted := 0, false
	for i := range len(line) + 1 {
		if i < len(line) && line[i] == '"' {
			isQuoted = !isQuoted
		} else if i == len(line) || line[i] == t.separator[0] && !isQuoted {
			cell := strings.TrimSpace(line[start:i])
			if len(cell) > 1 && cell[0] == '"' {
				cell = strings.ReplaceAll(strings.TrimSuffix(cell[1:], `"`), `""`, `"`)
			}
			cells = append(cells, cell)
			start = i + 1
		}
	}
	return cells
}

// nameIn returns the cell of a row that the heading says is its name, or "".
func (t Table) nameIn(row []string) string {
	i := slices.IndexFunc(t.columns, scopeNameColumn().MatchString)
	if i < 0 {
		i = slices.IndexFunc(t.columns, nameColumn().MatchString)
	}
	if i < 0 || len(row) != len(t.columns) {
		return ""
	}
	return row[i]
}

// lineAround returns a value's line twice: up to the value's end, and whole. The value is replaced by a 0, because
// it may hold separators.
func lineAround(text []byte, v Value) (before, line string) {
	before = string(text[bytes.LastIndexAny(text[:v.Start], "\r\n")+1:v.Start]) + "0"
	after := text[v.End:]
	if n := bytes.IndexAny(after, "\r\n"); n >= 0 {
		after = after[:n]
	}
	return before, before + string(after)
}

// Describe sets each value's Column, and its Label if a heading, key or element says where the row's name is.
func (t Table) Describe(text []byte, values []Value) {
	if t.columns == nil {
		describeMarkup(text, values)
		return
	}
	for i := range values {
		v := &values[i]
		before, line := lineAround(text, *v)
		if row := t.cells(line); len(row) == len(t.columns) {
			v.Column = t.columns[min(len(t.cells(before)), len(row))-1]
			v.Label = cmp.Or(t.nameIn(row), v.Label)
		}
	}
}

// A Gap is a row that should have a knowledge, and has none that can be read.
type Gap struct {
	// Start is an offset in the row.
	Start int
	Label string
	// Cell is what stands there instead. It is empty for a NULL.
	Cell string
}

// Gaps returns the rows of a text whose knowledge is missing. Call [Table.Describe] on the values first.
func (t Table) Gaps(text []byte, values []Value) (gaps []Gap) {
	column := slices.IndexFunc(t.columns, func(name string) bool { return isKnowledge(name) && !IsForgotten(name) })
	width := len(t.columns)
	if t.columns == nil {
		if rows := markupRows(text); rows != nil {
			return markupGaps(rows, values)
		}
		if !bytes.Contains(text, []byte("NULL")) {
			return nil
		}
		t, column, width = shapeOfRows(text, values)
	}
	start := 0
	for line := range bytes.Lines(text) {
		end, hasValue := start+len(line), false
		for len(values) > 0 && values[0].Start < end {
			hasValue = hasValue || !IsForgotten(values[0].Column)
			if values[0].End > end { // it is wrapped
				break
			}
			values = values[1:]
		}
		if row := t.cells(string(line)); !hasValue && column >= 0 && len(row) == width {
			if cell, isGap := t.gapIn(row, column); isGap {
				gaps = append(gaps, Gap{Start: start, Label: t.labelOf(row, column), Cell: cell})
			}
		}
		start = end
	}
	return gaps
}

// shapeOfRows guesses the separator, the knowledge's column and the number of columns of a result with no heading.
// It goes by the first row that has a value.
func shapeOfRows(text []byte, values []Value) (t Table, column, width int) {
	if len(values) == 0 { // it may be the name and the NULL of a single store
		line, rest, _ := strings.Cut(strings.TrimSpace(string(text[:min(len(text), 512)])), "\n")
		if strings.Count(rest, "\n") > 1 {
			return t, -1, 0
		}
		return Table{separator: separatorOf(line)}, 1, 2
	}
	before, row := lineAround(text, values[0])
	t.separator = separatorOf(row)
	return t, len(t.cells(before)) - 1, len(t.cells(row))
}

func (t Table) labelOf(row []string, column int) string {
	return cmp.Or(t.nameIn(row), rowLabel([]byte(strings.Join(row[:column], ","))))
}

// gapIn returns the [Gap.Cell] of a row that has no value, and false if the line is no row of data.
func (t Table) gapIn(row []string, column int) (cell string, isGap bool) {
	switch cell = row[column]; {
	case cell == "NULL":
		return "", true
	case t.columns == nil, cell == t.columns[column], cell != "" && strings.Trim(cell, "-+=") == "": // a heading or its underline
		return "", false
	case cell == "" || cell == "0x" || strings.EqualFold(cell, "null"):
		return "", t.labelOf(row, column) != ""
	default:
		return cell, t.separator != "" && len(t.columns) > 1 || strings.HasPrefix(cell, "0x") || cell == ByteArrayName
	}
}

// ByteArrayName is what PowerShell's Export-Csv writes in place of a binary value.
const ByteArrayName = "System.Byte[]"
