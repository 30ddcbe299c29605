package command

import (
	"cmp"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/specctl/specctl/cmd/specctl/internal/inventory"
	"github.com/specctl/specctl/cmd/specctl/internal/ledger"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

// A page gathers what a web page shows besides the command's own documents.
type page struct {
	render.Record
	totals   ledger.Totals
	examiner *inventory.Examiner
	// Each view of a file decodes it anew, with a walker of its own that follows it from capture to capture.
	answers, documents *formats.Walker
	// addsAnswers is set if the command's own documents are fields and bytes.
	addsAnswers bool
	// crowdedOut counts the files that the page had no room for.
	crowdedOut int
}

// Examiner returns what makes the rows of an inventory.
func (e *Env) Examiner() *inventory.Examiner {
	summarize := func(file formats.Part, parts iter.Seq[formats.Part]) inventory.Summary {
		group := e.group(file.Format)
		summary := group.Summarize(file, parts)
		summary.Format = group.Name
		return summary
	}
	return &inventory.Examiner{Policy: e.ledger.Policy, Walker: *e.Walker(), Only: e.Only(), Summarize: summarize}
}

func (e *Env) startPage(program string, args []string) {
	e.page.Program, e.page.CommandLine, e.page.Title = program, commandLine(e.Args), show.Sources(args...)
	e.page.examiner, e.page.answers, e.page.documents = e.Examiner(), e.Walker(), e.Walker()
	e.page.answers.Validate, e.page.documents.Validate = true, true
	e.page.examiner.Then = e.addToPage
}

// Report makes the web page a report on files, and returns the examiner that adds each with all its documents.
func (e *Env) Report() *inventory.Examiner {
	e.page.IsReport, e.page.addsAnswers = true, true
	return e.page.examiner
}

// listOnPage gives a row to a file that a command has been handed, once the command is done with it.
func (e *Env) listOnPage(found, identified formats.Part) {
	switch {
	case identified.Reason == container.ReasonNull:
	case identified.Fate == container.Decoded:
		e.page.examiner.Prepare(found)()
	case identified.Fate != container.PassedOver || identified.Format == "": // else it is for another command
		e.page.examiner.Prepare(identified)()
	}
}

func (e *Env) addToPage(file formats.Part, result inventory.Result) {
	p := &e.page
	entry := render.Entry{
		Source:   result.Source,
		Size:     *cmp.Or(result.Size, new(int64(-1))),
		SHA256:   show.Text(result.SHA256),
		State:    string(result.State),
		Summary:  result.Summary,
		Findings: result.Findings,
	}
	if holder := result.Holder; holder != nil {
		entry.File = *result.File
		if last := len(p.Inputs) - 1; last < 0 || p.Inputs[last].Name != entry.File {
			p.Inputs = append(p.Inputs, render.Origin{Name: entry.File, Size: holder.Size, SHA256: holder.SHA256})
		}
	}
	p.Entries = append(p.Entries, entry)
	p.totals.Add(result.State, max(entry.Size, 0))
	switch {
	case !p.addsAnswers || file.Fate != container.Decoded || result.State == ledger.Unknown:
	case e.renderer.HasRoom(result.State == ledger.OK):
		e.addViews(file)
	default:
		p.crowdedOut++
	}
}

// addViews puts the answer for a file on the page and, in a report, its documents.
func (e *Env) addViews(file formats.Part) {
	group := e.group(file.Format)
	var errs []error
	if group.Answer != nil {
		errs = append(errs, e.Divert(file, e.page.answers, render.Table, group.Answer, e.renderer.Include))
	}
	if e.page.IsReport {
		errs = append(errs, e.Divert(file, e.page.documents, render.HTML, group.Print, e.renderer.Include))
	}
	if err := cmp.Or(errs...); err != nil {
		e.page.Remarks = append(e.page.Remarks, file.Source+": "+err.Error())
	}
}

// Divert has emit make the documents of a file as if for an output, and gives them to take. They do not count
// towards the exit status, and the first error about any is returned.
func (e *Env) Divert(
	file formats.Part, walker *formats.Walker, output render.Output, emit func(*Env, File) error, take func(render.Document) error,
) error {
	apart := NewEnv(Streams{Out: io.Discard, Err: io.Discard})
	apart.Flags, apart.Formats, apart.ledger.Policy = e.Flags, e.Formats, e.ledger.Policy
	apart.Flags.output, apart.take, apart.collector = string(output), take, e.collector
	apart.renderer, _ = render.New(io.Discard, io.Discard, render.Options{}) // only a filter can be wrong
	err := emit(apart, File{Part: file, env: apart, walker: walker})
	return cmp.Or(err, apart.firstFailure)
}

func (p *page) record() render.Record {
	p.Totals = p.totals.String()
	if p.crowdedOut > 0 {
		p.Remarks = append(p.Remarks, "The page had no room for the answers of "+wire.Count(p.crowdedOut, "file")+
			", which are in its inventory and findings all the same; --full keeps all.")
	}
	return p.Record
}

// commandLine returns arguments as a POSIX shell would take them.
func commandLine(args []string) string {
	words := slices.Clone(args)
	for i, word := range words {
		if word == "" || strings.ContainsAny(word, " \t\n\"'\\$`!*?[]{}()<>|&;#~") {
			words[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return "specctl " + strings.Join(words, " ")
}
