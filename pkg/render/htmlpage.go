package render

import (
	"cmp"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"fmt"
	"net/url"
	"strings"

	"github.com/specctl/specctl/pkg/formats/wire"
)

var (
	//go:embed web/page.css
	pageStyle string
	//go:embed web/controls.html
	pageControls string
	//go:embed web/model.js
	modelScript string
	//go:embed web/list.js
	listScript string
	//go:embed web/explorer.js
	explorerScript string
	//go:embed web/inventory.js
	inventoryScript string
	//go:embed web/page.js
	pageScript string
)

// shownEntries rows of the inventory are laid out when the page opens. web/inventory.js shows the rest on request.
const shownEntries = 500

func script() string {
	return `"use strict";` + "\n" + modelScript + listScript + explorerScript + inventoryScript + pageScript
}

func policyHash(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

// address returns the link to a place on the page. web/page.js reads it.
func address(kind, name string) string { return "#" + kind + "=" + url.QueryEscape(Escape(name)) }

func (r *Renderer) printf(format string, args ...any) { fmt.Fprintf(r.out, format, args...) }

// startPage writes a policy under which the browser itself refuses any request, and any script but ours.
// The head stays open for the fields of the documents.
func (r *Renderer) startPage() {
	if r.web.started {
		return
	}
	r.web.started = true
	r.printf(`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src %s; script-src %s">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<style>%s</style>
`, policyHash(pageStyle), policyHash(script()), pageStyle)
}

func (r *Renderer) writePage(record Record) {
	rep := newReport(record, r.web.views)
	if rep.Title == "" && len(r.web.views) > 0 {
		rep.Title = r.web.views[0].Source
	}
	r.startPage()
	r.printf("<title>%s - specctl</title>\n</head>\n", asHTML(rep.Title))
	r.printf("<body data-start=\"%s\">\n%s<main>\n", rep.start(), pageControls)
	r.writeOverview(rep)
	for _, row := range rep.rows {
		if row.hasPage() {
			r.writeFile(rep, row)
		}
	}
	r.printf("</main>\n<footer>\n")
	if len(rep.rows) <= 2 { // such a page opens on its document, where the inventory is not seen
		for _, row := range rep.rows {
			r.printf("<p>%s</p>\n", identityOf(row))
		}
		r.writeRemarks(rep.Remarks)
	}
	r.printf("<p>Made by %s. %s</p>\n", asHTML(rep.Program), r.limitsWords())
	r.printf("</footer>\n<script>%s</script>\n</body>\n</html>\n", script())
}

func identityOf(row *row) string {
	if row.SHA256 == "" {
		return "<b>" + asHTML(row.Source) + "</b>"
	}
	return fmt.Sprintf("<b>%s</b>, %s, SHA-256 <code>%s</code>", asHTML(row.Source), Size(row.Size), row.SHA256)
}

func (r *Renderer) writeRemarks(remarks []string) {
	if len(remarks) == 0 {
		return
	}
	r.printf(`<div class="remarks">`)
	for _, remark := range remarks {
		r.printf("<p class=\"remark\">%s</p>\n", asHTML(remark))
	}
	r.printf("</div>\n")
}

func (r *Renderer) writeOverview(rep *report) {
	r.printf("<section id=\"overview\">\n<h1>%s</h1>\n", asHTML(rep.Title))
	r.printf("<p class=\"made\"><code>%s</code> with %s</p>\n", asHTML(rep.CommandLine), asHTML(rep.Program))
	r.writeRemarks(rep.Remarks)
	if r.web.leftOut > 0 {
		r.writeRemarks([]string{"The page had no room for " + wire.Count(r.web.leftOut, "document") + r.options.offer("keeps all") + "."})
	}
	for _, v := range rep.loose {
		r.writeView(rep, v, false)
	}
	r.writeInventory(rep)
	r.printf("<h2>Findings <small>%s</small></h2>\n", strings.Join(severityWords(rep.findings), ", "))
	r.writeFindings(rep, rep.findings, "", pageFindings)
	r.printf("</section>\n")
}

func (r *Renderer) writeInventory(rep *report) {
	r.printf("<h2>Inventory <small id=\"totals\">%s</small></h2>\n", asHTML(rep.Totals))
	r.printf(`<form id="sift"><input type="search" name="filter" aria-label="Filter" placeholder="Filter by name, hash or summary">`)
	r.printf(`<select name="state" aria-label="State"><option value="">Any state</select><output></output></form>`)
	r.printf("\n<div id=\"inventory\" tabindex=\"0\"><table>\n<thead><tr>")
	for _, heading := range []string{"State", "Bytes", "Name", "Summary", "SHA-256"} {
		r.printf("<th><button>%s</button>", heading)
	}
	r.printf("<tbody>\n")
	for i, row := range rep.rows {
		name, class := asHTML(row.Source), asHTML(row.State)
		if row.hasPage() {
			name = fmt.Sprintf(`<a href="%s">%s</a>`, address("file", row.Source), name)
		}
		if i >= shownEntries {
			class += " later"
		}
		r.printf("<tr class=\"%s\"><td>%s<td>%s<td>%s<td>%s<td>%s\n",
			class, asHTML(row.State), sizeWords(row.Size), name, asHTML(row.Summary), row.SHA256)
	}
	r.printf("</table><button id=\"more\" hidden></button></div>\n")
}

// writeFile writes the answer for one file, and then its documents.
func (r *Renderer) writeFile(rep *report, row *row) {
	const mostUnfolded, mostFindings = 10, 20
	r.printf("<article data-file=\"%s\">\n<h2>%[1]s</h2>\n", asHTML(row.Source))
	r.printf("<p class=\"%[1]s\"><b>%[1]s</b> %s</p>\n", asHTML(row.State), asHTML(row.Summary))
	if row.SHA256 != "" {
		r.printf("<p class=\"made\">%s, SHA-256 <code>%s</code></p>\n", Size(row.Size), row.SHA256)
	}
	if len(row.Findings) > 0 {
		r.writeFindings(rep, row.Findings, row.Source, mostFindings)
	}
	for _, v := range row.answers {
		r.writeView(rep, v, false)
	}
	for i, v := range row.documents {
		r.writeView(rep, v, i >= mostUnfolded || len(row.answers) > 0)
	}
	r.printf("</article>\n")
}

// writeView writes a document's table. A folded one shows only the link to its fields.
func (r *Renderer) writeView(rep *report, v *view, isFolded bool) {
	const mostFindings = 300
	if v.Key == "" {
		r.printf("<div class=\"answer view\">%s", v.Table)
		if len(v.Findings) > 0 {
			r.printf("<h4>What limits this answer</h4>")
			r.writeFindings(rep, v.Findings, v.Source, mostFindings)
		}
		r.printf("</div>\n")
		return
	}
	class := "document"
	if isFolded {
		class += " folded"
	}
	r.printf("<section class=\"%s\" data-key=\"%s\">\n", class, asHTML(v.Key))
	r.printf("<p class=\"way\"><a href=\"%s\">Fields and bytes of %s</a></p>\n", address("doc", v.Key), asHTML(v.Source))
	r.writeFindings(rep, v.Findings, v.Source, mostFindings)
	r.printf("<div class=\"summary view\" tabindex=\"0\">%s</div>\n</section>\n", v.Table)
}

// writeFindings lists findings on the part of the page that is about one source, or about all if that is empty.
func (r *Renderer) writeFindings(rep *report, findings []wire.Finding, about string, most int) {
	r.printf(`<ul class="findings" aria-label="Findings">`)
	if len(findings) == 0 {
		r.printf(`<li class="none">No findings.</li>`)
	}
	for i, f := range findings {
		if i == most && !r.options.Full {
			r.printf(`<li class="remark">And %s%s.</li>`, strings.Join(severityWords(findings[i:]), ", "), r.options.offer("lists them"))
			break
		}
		rule := f.Rule
		if f.Allowed {
			rule += " (allowed)"
		}
		r.printf("\n<li class=\"%s\"><b>%[1]s</b> %s %s <small>%s, %s</small></li>",
			f.Severity, rep.placeOf(f, about), asHTML(f.Message), asHTML(rule), asHTML(f.Spec))
	}
	r.printf("</ul>\n")
}

// placeOf says where a finding lies, as a link to the nearest that the page has of it.
func (rep *report) placeOf(f wire.Finding, about string) string {
	words := fmt.Sprintf("%#x", f.Offset)
	if f.Line > 0 {
		words = fmt.Sprintf("line %d", f.Line)
	}
	if f.Source != about {
		words = asHTML(f.Source) + ", " + words
	}
	link := ""
	if v := rep.documents[f.Source]; v != nil && f.Line == 0 {
		link = fmt.Sprintf("%s&amp;at=%#x&amp;length=%d", address("doc", v.Key), f.Offset, cmp.Or(f.Length, 1))
	} else if row := rep.rowOf(f.Source); row != nil && row.hasPage() && about == "" {
		link = address("file", row.Source)
	} else {
		return `<span class="place">` + words + "</span>"
	}
	return fmt.Sprintf(`<a class="place" href="%s">%s</a>`, link, words)
}
