package onenote

import (
	"encoding/binary"
	"strings"
	"unicode/utf16"
)

const (
	// fieldMark opens the hidden text that holds the target of the link after it.
	fieldMark = "\ufddf"
	// ObjectMark stands for something that lies in a line of text, which is nearly always ink.
	ObjectMark = "\ufffc"
)

// A storedRun is a run as a paragraph stores it (MS-ONE 2.2.23).
type storedRun struct {
	units []uint16
	style node
	// data says what structure of an equation the run opens.
	data properties
}

// storedRuns splits the text of a paragraph into its runs, and leaves out the empty ones.
func (v *view) storedRuns(n node) (runs []storedRun) {
	units, ends := n.text().units(), n.get(propRunEnds).bytes
	styles, data := n.get(propRunStyles).objects, n.get(propRunData).sets
	for i, start := 0, 0; start < len(units); i++ {
		end := len(units)
		if 4*i+4 <= len(ends) {
			end = max(start, int(min(binary.LittleEndian.Uint32(ends[4*i:]), uint32(end))))
		}
		if end > start && end < len(units) && isHighSurrogate(units[end-1]) {
			end++
		}
		run := storedRun{units: units[start:end]}
		if i < len(styles) {
			run.style = v.node(styles[i], n)
		}
		if i < len(data) {
			run.data = data[i]
		}
		if end > start {
			runs = append(runs, run)
		}
		start = end
	}
	return runs
}

// isHighSurrogate reports whether a run that ended after unit would split a character.
func isHighSurrogate(unit uint16) bool { return unit >= 0xd800 && unit < 0xdc00 }

func (r storedRun) text() string { return string(utf16.Decode(r.units)) }

func (r storedRun) isHidden() bool { return r.style.is(propHidden) }
func (r storedRun) isLink() bool   { return r.style.is(propIsLink) && !r.isHidden() }
func (r storedRun) isMath() bool   { return r.style.is(propIsMath) && !r.isHidden() }

func (r storedRun) formats() (style Style) {
	for i, flag := range [...]propertyID{propBold, propItalic, propUnderline, propStrike, propSuperscript, propSubscript} {
		if r.style.is(flag) {
			style |= 1 << i
		}
	}
	return style
}

// A paragraph is the visible text of a text object.
type paragraph struct {
	spans []Span
	runs  []Run
	// hidden counts the hidden texts that are not the target of a link with words.
	hidden int
}

// paragraph returns no spans or runs for one that is blank.
func (v *view) paragraph(n node) (p paragraph) {
	var target string
	for rest := v.storedRuns(n); len(rest) > 0; {
		var runs []storedRun
		switch first := rest[0]; {
		case first.isHidden(): // OneNote splits a field wherever the language or the script changes
			runs, rest = leading(rest, storedRun.isHidden)
			if target = targetOf(joinRuns(runs)); target == "" || len(rest) == 0 {
				p.hidden++
			}
			continue
		case first.isMath():
			runs, rest = leading(rest, storedRun.isMath)
			p.add(target, equation(runs))
		case first.isLink():
			runs, rest = leading(rest, func(r storedRun) bool { return r.isLink() && !r.isMath() })
			if words := strings.TrimSpace(joinRuns(runs)); target == "" && isAddress(words) {
				target = words // an address that was typed is its own target
			}
			p.add(target, spansOf(runs)...)
		default:
			runs, rest = leading(rest, func(r storedRun) bool { return !r.isHidden() && !r.isMath() && !r.isLink() })
			p.add(target, spansOf(runs)...)
		}
		target = ""
	}
	if strings.TrimSpace(textOf(p.runs)) == "" {
		return paragraph{hidden: p.hidden}
	}
	return p
}

// leading splits runs after those at the start that are of one kind.
func leading(runs []storedRun, isOfKind func(storedRun) bool) (first, rest []storedRun) {
	n := 1
	for n < len(runs) && isOfKind(runs[n]) {
		n++
	}
	return runs[:n], runs[n:]
}

func joinRuns(runs []storedRun) string {
	var text strings.Builder
	for _, run := range runs {
		text.WriteString(run.text())
	}
	return text.String()
}

// spansOf joins the runs that differ only in their looks, such as the font.
func spansOf(runs []storedRun) (spans []Span) {
	for len(runs) > 0 {
		style := runs[0].formats()
		var alike []storedRun
		alike, runs = leading(runs, func(r storedRun) bool { return r.formats() == style })
		spans = append(spans, Span{Run: Run{Text: joinRuns(alike)}, Style: style})
	}
	return spans
}

func (p *paragraph) add(link string, spans ...Span) {
	var text strings.Builder
	for _, span := range spans {
		span.Link = link
		p.spans = append(p.spans, span)
		text.WriteString(span.Text)
	}
	p.runs = append(p.runs, Run{Text: text.String(), Link: link})
}

// targetOf returns the target in the last field of some hidden text, which is the one that the next words belong to.
func targetOf(hidden string) string {
	at := strings.LastIndex(hidden, fieldMark+"HYPERLINK")
	if at < 0 {
		return ""
	}
	_, quoted, _ := strings.Cut(hidden[at:], `"`)
	target, _, _ := strings.Cut(quoted, `"`)
	return target
}

// isAddress tells a URL, a path or an email address from words.
func isAddress(text string) bool {
	if strings.Contains(text, "://") || strings.Contains(text, `:\`) || strings.HasPrefix(text, `\\`) ||
		strings.HasPrefix(text, "onenote:") {
		return true
	}
	return !strings.Contains(text, " ") && strings.ContainsAny(strings.TrimRight(text, ".:"), ".:@")
}

// heading returns the level of a paragraph in one of the styles h1 to h6, or 0.
func (v *view) heading(n node) int {
	name := v.node(n.object(propStyle), n).get(propStyleName).name()
	if len(name) == 2 && name[0] == 'h' && name[1] >= '1' && name[1] <= '6' {
		return int(name[1] - '0')
	}
	return 0
}
