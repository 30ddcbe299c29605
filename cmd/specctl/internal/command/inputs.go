package command

import (
	"cmp"
	"errors"
	"iter"
	"slices"

	"github.com/specctl/specctl/cmd/specctl/internal/ledger"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

// Walker returns a walker over the given formats, or over all if none is given, as far as --only allows.
func (e *Env) Walker(wanted ...string) *formats.Walker {
	if wanted == nil {
		wanted = e.Only()
	} else {
		wanted = slices.DeleteFunc(slices.Clone(wanted), func(format string) bool { return !e.Wants(format) })
	}
	return &formats.Walker{
		Formats:  wanted,
		From:     input.Form(e.Flags.From),
		MaxSize:  e.Flags.MaxSize,
		Exclude:  e.Flags.exclude,
		Validate: e.validates,
		Choices:  e.choices,
		Progress: &e.Progress,
	}
}

// Only returns the formats of package formats that --only has chosen, or nil.
func (e *Env) Only() (chosen []string) {
	for _, f := range e.Formats {
		if slices.Contains(e.Flags.only, f.Name) {
			chosen = append(chosen, f.Reads()...)
		}
	}
	return chosen
}

// Wants reports whether --only lets a format of package formats through.
func (e *Env) Wants(format string) bool {
	return e.Flags.only == nil || slices.Contains(e.Only(), format)
}

// A File is a file or member in a wanted format, ready to be decoded.
type File struct {
	formats.Part
	env    *Env
	walker *formats.Walker
}

// Validates reports whether the command is one that checks all, and prints the findings first of all.
func (f File) Validates() bool { return f.walker.Validate }

// Parts lists all that the file gives. The caller must account for each.
func (f File) Parts() iter.Seq[formats.Part] { return f.walker.Decode(f.Part) }

// PassOver leaves out a file of the wanted format that the command has no use for. If the user has
// named it, that is an error with the given reason.
func (f File) PassOver(reason error) error {
	if !f.Member {
		return reason
	}
	part := container.Of(f.Input, container.PassedOver)
	part.What = f.What
	return f.env.Enter(part)
}

// ExpectHeap is [Env.ExpectHeap].
func (f File) ExpectHeap(heap Heap) { f.env.ExpectHeap(heap) }

// Postpone says that the file's document comes after those of later files.
func (f File) Postpone() { f.env.releaseFindings() }

// Each gives use the file's values, and the parts that its format has lost. It accounts for the rest.
// An error about one does not stop the others.
func (f File) Each(use func(formats.Part) error) error {
	f.env.label = f.Input.Label
	defer func() { f.env.label = "" }()
	for part := range f.Parts() {
		var err error
		if part.Value != nil || part.Reason == container.ReasonInside {
			err = About(part.Source, use(part))
		} else {
			err = f.env.Enter(part)
		}
		if err := f.env.CarryOn(err); err != nil {
			return err
		}
	}
	return nil
}

// EachFile gives use every wanted file under the paths, whatever becomes of the others, and accounts for the rest.
func (e *Env) EachFile(paths []string, walker *formats.Walker, use func(File) error) error {
	args, err := e.Arguments(paths)
	if err != nil {
		return err
	}
	return e.EachFileOf(args, walker, use)
}

// EachFileOf is EachFile for some of the arguments.
func (e *Env) EachFileOf(args []Argument, walker *formats.Walker, use func(File) error) error {
	if err := checkWanted(walker); err != nil {
		return err
	}
	counts := make([]ledger.Counts, len(args))
	for i, part := range e.Parts(args, walker, walker.Containers()) {
		before := e.ledger.Counts()
		file := File{Part: walker.Identify(part), env: e, walker: walker}
		if file.Fate == container.Decoded && e.Prints(render.HTML) {
			file.Input.Hold()
		}
		if err := e.CarryOn(file.handOver(use)); err != nil {
			return err
		}
		if e.Prints(render.HTML) {
			e.listOnPage(part, file.Part)
		}
		since := e.ledger.Counts().Since(before)
		counts[i].Taken += since.Taken
		counts[i].PassedOver += since.PassedOver
	}
	var unused []string
	for i, arg := range args {
		e.mentionPassedOver(arg, counts[i])
		if counts[i].Taken == 0 && e.ledger.Use == ledger.Separate {
			unused = append(unused, arg.Name)
		}
	}
	return e.closeWalk(unused)
}

// Parts lists the files of all the arguments as one walk, each with the index of its argument. It may be read on
// another goroutine, since whatever touches the environment is done beforehand.
func (e *Env) Parts(args []Argument, walker *formats.Walker, containers container.Walker) iter.Seq2[int, formats.Part] {
	var walks []iter.Seq[formats.Part]
	for _, arg := range args {
		walks = append(walks, e.Unpack(arg, containers))
	}
	var indexes []int // of the files that have been listed, and not yet linked
	all := func(yield func(formats.Part) bool) {
		for i, walk := range walks {
			for part := range walk {
				indexes = append(indexes, i)
				if !yield(part) {
					return
				}
			}
		}
	}
	return func(yield func(int, formats.Part) bool) {
		for part := range walker.Linked(all) {
			i := indexes[0]
			indexes = indexes[1:]
			if !yield(i, part) {
				return
			}
		}
	}
}

func checkWanted(walker *formats.Walker) error {
	if walker.Formats != nil && len(walker.Formats) == 0 {
		return Usagef("--only names no format that this command reads")
	}
	return nil
}

// mentionPassedOver counts on standard error what the output will not name.
func (e *Env) mentionPassedOver(arg Argument, counts ledger.Counts) {
	isInTable := e.Prints(render.Table) && (e.validates || e.ledger.Use == ledger.Gathered)
	if counts.PassedOver > 0 && !isInTable {
		e.Say("%s: %s", arg.Name, counts.Passed())
	}
}

// closeWalk accounts for the arguments that held nothing for the command, and ends the table of one that validates.
func (e *Env) closeWalk(unused []string) error {
	counts := e.ledger.Counts()
	if counts.Taken == 0 {
		return errors.Join(e.emitTotal(counts), ledger.ErrNothingTaken)
	}
	for _, name := range unused {
		if err := e.Emit(nothingToDecode("container", name, "it holds nothing that this command reads")); err != nil {
			return err
		}
	}
	return e.emitTotal(counts)
}

func (e *Env) emitTotal(counts ledger.Counts) error {
	if !e.validates || !e.Prints(render.Table) {
		return nil
	}
	return e.renderer.Render(render.Document{Table: func(p *render.Page) {
		if p.Full() && counts.PassedOver > 0 {
			p.Title("Passed over")
			p.LeftOut(e.ledger.LeftOut())
			p.Section("")
		}
		p.Title("%s", counts.Total())
	}})
}

func (f File) handOver(use func(File) error) error {
	e := f.env
	if f.Fate != container.Decoded {
		return e.Enter(f.Part)
	}
	before := e.ledger.Counts()
	e.awaitsDocument = e.ledger.Use == ledger.Separate
	err := use(f)
	since := e.ledger.Counts().Since(before)
	if err == nil && e.awaitsDocument && since == (ledger.Counts{}) {
		err = f.emitEmpty()
	}
	e.releaseFindings()
	if since.PassedOver == 0 {
		e.ledger.Enter(f.Part)
	}
	return About(f.Source, err)
}

// emitEmpty gives a document to a file that has given none, such as an envelope with only a lock call.
func (f File) emitEmpty() error {
	doc := nothingToDecode(f.Format, f.Source, f.What+" with nothing to decode")
	doc.Findings = slices.Concat(f.env.awaiting, f.Input.Findings)
	doc.Verdict = f.Validates()
	f.env.awaiting = nil
	return f.env.Emit(doc)
}

// releaseFindings prints the findings that have waited to see whether their file gives a document.
func (e *Env) releaseFindings() {
	awaiting := e.awaiting
	e.awaiting, e.awaitsDocument = nil, false
	e.Warn("", awaiting)
}

// Enter records a part that is not decoded, tells the user what the ledger rules, and returns any error about it.
func (e *Env) Enter(part formats.Part) error {
	ruling := e.ledger.Enter(part)
	if ruling.Remark != "" {
		e.Say("%s: %s", part.Source, ruling.Remark)
	}
	if e.awaitsDocument {
		e.awaiting = append(e.awaiting, wire.From(part.Source, ruling.Findings)...)
	} else {
		e.Warn(part.Source, ruling.Findings)
	}
	var err error
	// An error is told on standard error, and only JSON needs a document for it too.
	if ruling.Document && (ruling.Err == nil || e.Prints(render.JSON)) {
		err = e.Emit(Unread(part, e.validates))
	}
	return errors.Join(err, About(part.Source, ruling.Err))
}

// undecodedData is the data of a document that stands for something that gave no value.
type undecodedData struct {
	// Kind is "unreadable", or "empty" for a file or folder that is read and holds nothing to decode.
	Kind    string `json:"kind"`
	Summary string `json:"summary,omitzero"`
}

// Unread returns the document for a part that is lost or has failed.
func Unread(part formats.Part, verdict bool) render.Document {
	doc := undecoded(cmp.Or(part.Format, "container"), part.Source, undecodedData{Kind: "unreadable"})
	doc.Findings, doc.Outcome, doc.Verdict = part.Findings, render.Failure(part.Err), verdict
	return doc
}

func nothingToDecode(format, source, summary string) render.Document {
	return undecoded(format, source, undecodedData{Kind: "empty", Summary: summary})
}

func undecoded(format, source string, data undecodedData) render.Document {
	return render.Document{
		Format: format,
		Source: source,
		Data:   data,
		Table:  func(p *render.Page) { p.Title("%s: %s", source, cmp.Or(data.Summary, data.Kind)) },
		Fields: func(wire.Sink) {},
		Graph:  func(*render.Graph) {},
		Prose:  func(*render.Prose) {},
	}
}
