package render

import (
	"fmt"
	"html"
	"math"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// What a page holds without [Options.Full], so that a browser opens it quickly.
const (
	pageBytes    = 8 << 20
	payloadStart = 64 // bytes that are kept of each payload past pageBytes
	pageFields   = 500_000
	// Past soundViews bytes of tables, only those of documents with errors are added, up to allViews.
	soundViews   = 2 << 20
	allViews     = 3 << 20
	pageFindings = 2000
	summaryLines = 40
	// In a report, a table is cut at reportLines, and one document may take 1/reportShare of the room left for fields.
	reportLines, reportShare = 200, 16
)

// A webPage is the state of the one HTML page that all documents go into. Their fields are written at once. Their tables
// wait, since the inventory comes first and is known last.
type webPage struct {
	started bool
	views   []*view
	// bytes, fields and viewBytes count what it holds so far, and leftOut the documents that it had no room for.
	bytes, fields      int64
	viewBytes, leftOut int
	// taken counts the documents with fields under each source, so that each gets a key of its own.
	taken map[string]int
}

// A view is one document on the page. One that has a table but no fields, such as a timeline, is called an answer.
type view struct {
	Source   string
	Table    string // as HTML
	Findings []wire.Finding
	// Key names a document that has fields in the page's address. It is empty for an answer.
	Key string
	// IsGathered is set on an answer about all the inputs together.
	IsGathered bool
	// IsAdded is set on an answer that the command was not asked for. Its findings stay with it, since the states in the
	// inventory and the exit status do not rest on them.
	IsAdded bool
}

// asHTML makes text safe to stand in an element or in a quoted attribute.
func asHTML(text string) string { return html.EscapeString(Escape(text)) }

// HasRoom reports whether a web page still takes a document that is sound, or one that is not.
func (r *Renderer) HasRoom(isSound bool) bool {
	return r.options.Full || r.web.viewBytes < soundViews || !isSound && r.web.viewBytes < allViews
}

// Include adds a document to a web page that reports on many. It gets less room than [Renderer.Render] gives.
func (r *Renderer) Include(doc Document) error { return r.html(doc, true) }

func (r *Renderer) html(doc Document, isAdded bool) error {
	lines, fields := math.MaxInt, pageFields-r.web.fields
	if isAdded && !r.options.Full {
		lines, fields = reportLines, fields/reportShare
	}
	v := &view{Source: doc.Source, Findings: doc.Findings, IsGathered: doc.LeftOut != nil}
	isAsked := doc.Fields == nil && !isAdded // the command's own answer
	v.IsAdded = isAdded && doc.Fields == nil
	isSound := !isAdded && wire.Sound(doc.Findings, r.options.Strict) // a report has checked the room already, for the whole file
	if !isAsked && !r.HasRoom(isSound) {
		r.web.leftOut++
		if len(doc.Findings) > 0 {
			r.web.views = append(r.web.views, v)
		}
		return nil
	}
	if doc.Fields != nil {
		lines = summaryLines
	}
	v.Table = viewOf(doc, lines, Options{Full: r.options.Full && doc.Fields == nil, FullFlag: r.options.FullFlag})
	r.web.views = append(r.web.views, v)
	const frame = 512 // the elements around a table, and its share of the browser's time
	r.web.viewBytes += len(v.Table) + frame
	if doc.Fields == nil {
		return nil
	}
	r.startPage()
	v.Key = r.web.keyFor(doc.Source)
	leftOut, err := r.htmlFields(doc, v.Key, fields)
	if leftOut > 0 {
		v.Table += fmt.Sprintf(`<p class="remark">The last %s are left out%s.</p>`, wire.Count(leftOut, "field"), r.options.offer("keeps them"))
	}
	return err
}

func (w *webPage) keyFor(source string) string {
	w.taken[source]++
	if n := w.taken[source]; n > 1 {
		return fmt.Sprintf("%s (%d)", Escape(source), n)
	}
	return Escape(source)
}

func (r *Renderer) limitsWords() string {
	if r.options.Full {
		return "No document, payload or field is left out."
	}
	return fmt.Sprintf("To open quickly, a page holds %s of tables, and %s more for damaged documents. "+
		"Past %s, it keeps %d bytes of each payload, and it ends at %d fields%s.", ShortSize(soundViews),
		ShortSize(allViews-soundViews), ShortSize(pageBytes), payloadStart, pageFields, r.options.offer("keeps all"))
}
