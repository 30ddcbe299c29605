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
	return fmt.Sprintf("%s: %s: %s %s", place, colors.severity[f.Severity].paint(string(f.Severity)),
		Escape(f.Message), colors.faint.paint("["+f.Rule+"]"))
}

// verdictLine closes the findings of one input: "a.hrl: ok, 1 note".
func verdictLine(doc Document, strict bool, colors palette) string {
	parts := []string{colors.good.paint("ok")}
	if !wire.Sound(doc.Findings, strict) {
		parts[0] = colors.severity[wire.Error].paint("failed")
	}
	counts := map[wire.Severity]int64{}
	for _, f := range doc.Findings {
		counts[f.Severity] += max(f.Omitted, 1)
	}
	for _, severity := range []wire.Severity{wire.Error, wire.Warning, wire.Note} {
		if n := counts[severity]; n > 0 {
			parts = append(parts, wire.Count(n, string(severity)))
		}
	}
	return Escape(doc.Source) + ": " + strings.Join(parts, ", ")
}

func findingRows(doc Document) Rows {
	return RowsOf(func(yield func(wire.Finding) bool) {
		for _, f := range doc.Findings {
			if f.Source = cmp.Or(f.Source, doc.Source); !yield(f) {
				return
			}
		}
	})
}
