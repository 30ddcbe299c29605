package render

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// PrintFindings writes findings one a line, as `source:offset: severity: message [rule]`.
func PrintFindings(w io.Writer, source string, findings []wire.Finding) {
	for _, f := range findings {
		fmt.Fprintln(w, findingLine(source, f, palette{}))
	}
}

func findingLine(source string, f wire.Finding, colors palette) string {
	place := Escape(cmp.Or(f.Source, source))
	switch {
	case f.Line > 0 && f.Column > 0:
		place += fmt.Sprintf(":%d:%d", f.Line, f.Column)
	case f.Line > 0:
		place += fmt.Sprintf(":%d", f.Line)
	default:
		place += fmt.Sprintf(":%d", f.Offset)
	}
	rule := "[" + f.Rule + "]"
	if f.Allowed {
		rule += " (allowed)"
	}
	return fmt.Sprintf("%s: %s: %s %s", place, colors.severity[f.Severity].paint(string(f.Severity)),
		Escape(f.Message), colors.faint.paint(rule))
}

// verdictLine closes the findings of one input: "a.hrl: ok, 1 note".
func verdictLine(doc Document, ok bool, colors palette) string {
	parts := []string{colors.good.paint("ok")}
	if !ok {
		parts[0] = colors.severity[wire.Error].paint("failed")
	}
	parts = append(parts, severityWords(doc.Findings)...)
	return Escape(doc.Source) + ": " + strings.Join(parts, ", ")
}

// Mention writes findings to the aside writer. It is for those that the output has no place for.
func (r *Renderer) Mention(source string, findings []wire.Finding) {
	aside := layout{width: r.options.AsideWidth, fits: r.options.AsideWidth > 0}.within(0)
	colors := newPalette(r.options.AsideColor)
	for _, f := range findings {
		fmt.Fprintln(r.aside, strings.Join(aside.fold(findingLine(source, f, colors)), "\n"))
	}
}

// countRepeats keeps the first few findings of each rule, and lets one more stand for the rest.
func countRepeats(findings []wire.Finding, offer string) (kept []wire.Finding) {
	const mostListed = 3
	type kind struct {
		rule     string
		severity wire.Severity
	}
	seen, lastKept := map[kind]int{}, map[kind]int{}
	for _, f := range findings {
		k := kind{f.Rule, f.Severity}
		seen[k]++
		if seen[k] <= mostListed+1 {
			lastKept[k] = len(kept)
			kept = append(kept, f)
			continue
		}
		rest := &kept[lastKept[k]]
		rest.Omitted = max(rest.Omitted, 1) + max(f.Omitted, 1)
		rest.Message = fmt.Sprintf("%d more of this rule, from here on%s", rest.Omitted, offer)
	}
	return kept
}

// severityWords counts findings: "2 errors, 1 note".
func severityWords(findings []wire.Finding) (words []string) {
	counts := map[wire.Severity]int64{}
	for _, f := range findings {
		counts[f.Severity] += max(f.Omitted, 1)
	}
	for _, severity := range []wire.Severity{wire.Error, wire.Warning, wire.Note} {
		if n := counts[severity]; n > 0 {
			words = append(words, wire.Count(n, string(severity)))
		}
	}
	return words
}
