package render

import (
	"bufio"
	"fmt"
	"math"
	"strings"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// A Page is the table output of one document: a title, facts, and sections. It escapes all text.
type Page struct {
	layout
	out     *bufio.Writer
	colors  palette
	options Options
	// web, if set, takes everything in place of out.
	web *webView
	// isSummary is set on a web page whose fields are shown as a tree anyway.
	isSummary bool
	// caveat, such as "; 2 files left out", ends the title, so that a verdict is not read without it.
	caveat string
	facts  [][]string // held back until their labels can be aligned
}

func (r *Renderer) table(doc Document) {
	page := &Page{layout: r.layout, out: r.out, colors: r.colors, options: r.options}
	if doc.Verdict {
		page.findings(doc.Source, doc.Findings)
		page.println(verdictLine(doc, r.isOK(doc, doc.Findings, nil), r.colors))
		return
	}
	r.separate()
	page.write(doc)
	if len(doc.Findings) > 0 {
		r.out.WriteByte('\n')
	}
	if !page.Full() {
		doc.Findings = countRepeats(doc.Findings, r.options.offer("lists them"))
	}
	page.findings(doc.Source, doc.Findings)
}

func (p *Page) write(doc Document) {
	if doc.Label != "" {
		p.Fact("label", "%s", doc.Label)
	}
	if len(doc.LeftOut) > 0 {
		p.caveat = "; " + wire.Count(len(doc.LeftOut), "file") + " left out"
	}
	doc.Table(p)
	p.flushFacts()
	if len(doc.LeftOut) > 0 {
		p.Section("Left out")
		p.LeftOut(doc.LeftOut)
	}
}

// LeftOut lists the first few files that a result does not cover, or all if the reader has asked.
func (p *Page) LeftOut(files []LeftOut) {
	const most = 10
	for i, file := range files {
		if i == most && !p.options.Full {
			p.Aside(fmt.Sprintf("  and %d more%s", len(files)-most, p.options.offer("lists them")))
			break
		}
		p.println("  " + Escape(file.Source+": "+file.What))
	}
}

func (p *Page) findings(source string, findings []wire.Finding) {
	for _, f := range findings {
		p.println(findingLine(source, f, p.colors))
	}
}

// TreeDepth returns how many levels of a tree to show. A large one has none unless the reader asks.
func (p *Page) TreeDepth(isSmall bool) int {
	switch {
	case p.isSummary:
		return 0
	case p.options.Depth > 0:
		return p.options.Depth
	case p.options.Full || isSmall:
		return math.MaxInt
	default:
		return 0
	}
}

// Hint closes a short page with how to see more.
func (p *Page) Hint(format string, args ...any) {
	if !p.isSummary {
		p.Section("")
		p.Aside(fmt.Sprintf(format, args...))
	}
}

// Node writes one line of an indented tree: where the node lies, its name, and its details, which
// wrap as whole items. It reports whether the output can still be written.
func (p *Page) Node(offset int64, depth int, name string, details []string) bool {
	p.flushFacts()
	const offsets = 10
	guides := strings.Repeat("│ ", depth)
	line := p.colors.faint.paint(fmt.Sprintf("%8d  %s", offset, guides)) + p.colors.fields[0].paint(Escape(name))
	margin := p.colors.faint.paint(strings.Repeat(" ", offsets)+guides) + "  "
	marginWidth := offsets + 2*depth + 2
	used := offsets + 2*depth + len(name)
	for _, detail := range details {
		for _, piece := range p.within(marginWidth + 2).fold(Escape(detail)) {
			if used+2+displayWidth(piece) > p.width {
				p.println(line)
				line, used = margin, marginWidth
			}
			line += "  " + piece
			used += 2 + displayWidth(piece)
		}
	}
	return p.println(line)
}

// println writes a line, folded under its own indentation if it would pass the terminal's edge.
func (p *Page) println(line string) bool {
	if p.web != nil {
		return p.web.block("p", line)
	}
	if p.fits && len(line) > p.width && displayWidth(line) > p.width {
		indent, words := p.cutIndent(line)
		line = indent + strings.Join(p.within(len(indent)).wrap(words, 2), "\n"+indent)
	}
	p.out.WriteString(line)
	return p.out.WriteByte('\n') == nil
}

// Full reports whether the reader asked for everything, however long.
func (p *Page) Full() bool { return p.options.Full }

// Title writes the first line of a page.
func (p *Page) Title(format string, args ...any) {
	p.heading("h3", fmt.Sprintf(format, args...)+p.caveat)
	p.caveat = ""
}

func (p *Page) heading(tag, text string) {
	if p.web != nil {
		p.web.block(tag, Escape(text))
	} else {
		p.println(p.colors.bold.paint(Escape(text)))
	}
}

// Fact adds a labelled line to the summary. An empty label continues the fact above.
func (p *Page) Fact(label, format string, args ...any) {
	p.facts = append(p.facts, []string{Escape(label), Escape(fmt.Sprintf(format, args...))})
}

func (p *Page) flushFacts() {
	facts, labelWidth := p.facts, 0
	p.facts = nil
	if p.web != nil {
		p.web.facts(facts)
		return
	}
	for _, fact := range facts {
		labelWidth = max(labelWidth, displayWidth(fact[0]))
	}
	for _, fact := range facts {
		label := p.colors.faint.paint(fact[0]) + strings.Repeat(" ", labelWidth-displayWidth(fact[0]))
		for _, line := range p.within(labelWidth+4).wrap(fact[1], 2) {
			p.println(columnGap + label + columnGap + line)
			label = strings.Repeat(" ", labelWidth)
		}
	}
}

// Section starts a new part of the page, under a heading if one is given.
func (p *Page) Section(heading string) {
	p.flushFacts()
	p.println("")
	if heading != "" {
		p.heading("h4", heading)
	}
}

// Line writes a sentence, wrapped to the page.
func (p *Page) Line(format string, args ...any) {
	p.flushFacts()
	for _, line := range p.wrap(Escape(fmt.Sprintf(format, args...)), 0) {
		p.println(line)
	}
}

// Aside writes a faint line, wrapped under its own indentation.
func (p *Page) Aside(text string) { p.paragraph(text, p.colors.faint) }

// Text writes a paragraph, wrapped under its own indentation.
func (p *Page) Text(text string) { p.paragraph(text, style{}) }

func (p *Page) paragraph(text string, look style) {
	p.flushFacts()
	indent, words := p.cutIndent(text)
	for _, line := range p.within(len(indent)).wrap(Escape(words), 0) {
		p.println(indent + look.paint(line))
	}
}

// Bar returns a bar for a chart, width columns long when value is most. No value above zero vanishes.
func Bar(value, most int64, width int) string {
	if value <= 0 {
		return ""
	}
	eighths := int(math.Ceil(float64(value) / float64(most) * float64(8*width)))
	return strings.Repeat("█", eighths/8) + []string{"", "▏", "▎", "▍", "▌", "▋", "▊", "▉"}[eighths%8]
}
