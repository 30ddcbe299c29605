package render

import (
	"fmt"
	"html"
	"iter"
	"math"
	"strings"
)

// A webView is the table output of one document, as HTML.
type webView struct {
	strings.Builder
	// left is how many more lines or rows it takes. It is negative once one has been refused.
	left int
}

// viewOf returns the first lines of a document's table.
func viewOf(doc Document, mostLines int, options Options) string {
	view := &webView{left: mostLines}
	if doc.Table == nil {
		view.block("h3", Escape(doc.Source))
		return view.String()
	}
	const unwrapped = math.MaxInt32 // the browser wraps
	page := &Page{layout: layout{width: unwrapped}, web: view, isSummary: doc.Fields != nil, options: options}
	page.write(doc)
	if view.left < 0 {
		view.WriteString(`<p class="remark">The rest is left out of this page, and is in the table output.</p>`)
	}
	return view.String()
}

func (v *webView) takeLine() bool {
	v.left--
	return v.left >= 0
}

// block writes text that has been through [Escape], and reports whether there is room for more.
func (v *webView) block(tag, text string) bool {
	if text != "" && v.takeLine() {
		fmt.Fprintf(v, "<%s>%s</%[1]s>\n", tag, html.EscapeString(text))
	}
	return v.left >= 0
}

func (v *webView) facts(facts [][]string) {
	if len(facts) == 0 || !v.takeLine() {
		return
	}
	v.WriteString("<dl>")
	for _, fact := range facts {
		fmt.Fprintf(v, "<dt>%s<dd>%s", html.EscapeString(fact[0]), html.EscapeString(fact[1]))
	}
	v.WriteString("</dl>\n")
}

func (v *webView) table(heading string, columns []Column, rows iter.Seq[[]string]) {
	isOpen := false
	for row := range rows {
		if !v.takeLine() {
			break
		}
		if !isOpen {
			isOpen = true
			v.openTable(heading, columns)
		}
		v.WriteString("<tr>")
		for i, cell := range row {
			fmt.Fprintf(v, "<td%s>%s", cellClass(columns[i], cell), asHTML(cell))
		}
		v.WriteByte('\n')
	}
	if isOpen {
		v.WriteString("</table></div>\n")
	}
}

func (v *webView) openTable(heading string, columns []Column) {
	if heading != "" {
		fmt.Fprintf(v, "<h4>%s</h4>\n", asHTML(heading))
	}
	v.WriteString(`<div class="wide"><table><thead><tr>`)
	for _, column := range columns {
		fmt.Fprintf(v, "<th%s>%s", cellClass(column, ""), asHTML(column.Heading))
	}
	v.WriteString("<tbody>\n")
}

func cellClass(column Column, cell string) string {
	const shortCell = 24 // such as a time, which reads badly over two lines
	switch {
	case column.flags(cell):
		return ` class="mismatch"`
	case column.Right:
		return ` class="number"`
	case len(cell) > shortCell:
		return ` class="long"`
	default:
		return ""
	}
}
