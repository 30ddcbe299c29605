package command

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/specctl/specctl/cmd/specctl/internal/output"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

// Emit prints a document, whose findings count towards the exit status.
func (e *Env) Emit(doc render.Document) error {
	e.Progress.Stop()
	e.releaseFindings()
	doc.Label = e.label
	if e.take != nil {
		return e.take(e.ledger.Seal(doc))
	}
	return e.renderer.Render(e.ledger.Seal(doc))
}

// EmitAbout prints the report on a file that has been written, unless the file itself went to standard output.
func (e *Env) EmitAbout(path string, doc render.Document) error {
	if path != output.Stdout {
		return e.Emit(doc)
	}
	doc = e.ledger.Seal(doc)
	e.Mention(doc.Source, doc.Findings)
	if counts := e.ledger.Counts(); counts.PassedOver > 0 && e.Prints(render.Table) { // its table would have named them
		e.Say("%s", counts.Passed())
	}
	return nil
}

// EmitRows prints rows of jsonl or csv ahead of their document, while the work and its progress go on.
func (e *Env) EmitRows(rows render.Rows) error {
	e.Progress.Hide()
	return e.renderer.Render(render.Document{Rows: rows})
}

// Flush writes out what has been printed of a document that is still being made.
func (e *Env) Flush() { e.renderer.Flush() }

// Warn prints findings that no document has a place for. They count towards the exit status.
func (e *Env) Warn(source string, findings []wire.Finding) {
	e.Mention(source, e.ledger.Count(findings))
}

// Mention prints findings on standard error, and leaves the exit status alone.
func (e *Env) Mention(source string, findings []wire.Finding) {
	if len(findings) == 0 {
		return
	}
	e.Progress.Stop()
	findings = e.ledger.Mark(findings)
	e.renderer.Mention(source, findings)
	if e.Prints(render.HTML) {
		var lines strings.Builder
		render.PrintFindings(&lines, source, findings)
		e.page.Remarks = append(e.page.Remarks, strings.Split(strings.TrimSpace(lines.String()), "\n")...)
	}
}

// Say writes a message to standard error.
func (e *Env) Say(format string, args ...any) {
	e.Progress.Stop()
	message := render.Escape(fmt.Sprintf(format, args...))
	if e.Prints(render.HTML) {
		e.page.Remarks = append(e.page.Remarks, message)
	}
	lines := []string{"specctl: " + message}
	if e.ErrWidth > 0 {
		lines = render.Wrap(lines[0], e.ErrWidth, 2)
	}
	fmt.Fprintln(e.Err, strings.Join(lines, "\n"))
}

// RequireSound refuses a damaged input to a command that would otherwise give a wrong answer.
func (e *Env) RequireSound(source string, findings []wire.Finding) error {
	if e.ledger.Trusts(findings) {
		return nil
	}
	e.Mention(source, WithoutNotes(findings))
	return errors.New("the input is damaged, so any result could be wrong")
}

// WithoutNotes drops the notes about an input from a result that is about something else.
func WithoutNotes(findings []wire.Finding) []wire.Finding {
	return slices.DeleteFunc(slices.Clone(findings), func(f wire.Finding) bool { return f.Severity == wire.Note })
}
