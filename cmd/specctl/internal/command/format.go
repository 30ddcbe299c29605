package command

import (
	"cmp"
	"iter"
	"slices"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/inventory"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A Format is a format's entry in the list of command groups: its commands, and its share in those
// that work on every format.
type Format struct {
	// Name is that of the format in package formats, and of its command.
	Name string
	// Others are more formats in that list that belong with it.
	Others  []string
	Command func(*Env) *cobra.Command
	// Print prints the documents of one file, as its decode command does, or its validate command.
	Print func(*Env, File) error
	// Answer, if set, prints what a reader of a report wants to know first of one file, if that is more than the
	// tables of its documents say.
	Answer func(*Env, File) error
	// Advise, if set, returns what the user can do about an error of its packages, from "; " on, or nothing.
	Advise func(error) string
	// Shape is that of what Print prints.
	Shape Shape
	// Summarize says in one line what the decoded parts of a file hold. It is called concurrently.
	Summarize func(file formats.Part, parts iter.Seq[formats.Part]) inventory.Summary
}

// Reads returns the formats of package formats that Print and Summarize take.
func (f Format) Reads() []string { return append([]string{f.Name}, f.Others...) }

// Decode returns the Run function of a command that prints each file of one format.
func (e *Env) Decode(format string, printFile func(*Env, File) error) func(paths []string) error {
	return func(paths []string) error {
		return e.EachFile(paths, e.Walker(format), func(f File) error { return printFile(e, f) })
	}
}

// Validate returns the validate command that every format has.
func (e *Env) Validate(f Format, outputs, long, example string) *cobra.Command {
	run := func(paths []string) error { return e.EachFile(paths, e.Walker(f.Reads()...), e.Print) }
	return e.NewValidate(Spec{Long: long, Example: example, Outputs: outputs, Shape: f.Shape, Run: run})
}

// NewValidate returns a command whose walkers make every check, and whose rows are the findings.
func (e *Env) NewValidate(s Spec) *cobra.Command {
	s.Use, s.Short = "validate [INPUT...]", cmp.Or(s.Short, "Check everything, and list the findings")
	s.Decodes, s.validates = true, true
	s.Shape.Rows = []any{wire.Finding{}}
	return e.New(s)
}

// ShapeOfFormats returns the shape of what [Env.Print] prints for some groups, or for all.
func (e *Env) ShapeOfFormats(names ...string) (all Shape) {
	for _, f := range e.Formats {
		if names == nil || slices.Contains(names, f.Name) {
			all.Data, all.Rows = append(all.Data, f.Shape.Data...), append(all.Rows, f.Shape.Rows...)
		}
	}
	return all
}

// Print prints the documents of a file as the group of its format does.
func (e *Env) Print(file File) error { return e.group(file.Format).Print(file.env, file) }

// group returns the one that takes a format of package formats.
func (e *Env) group(format string) Format {
	return e.Formats[slices.IndexFunc(e.Formats, func(f Format) bool { return slices.Contains(f.Reads(), format) })]
}
