package onenotecmd

import (
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

type pagesRun struct {
	*command.Env
	history bool
	// notebook holds back the files of folders and archives, since their order depends on every table of contents.
	notebook []sectionView
}

// Pages returns the constructor of the pages command, which two groups have.
func Pages(group string) func(*command.Env) *cobra.Command {
	return func(env *command.Env) *cobra.Command {
		r := &pagesRun{Env: env}
		cmd := env.New(command.Spec{
			Use:   "pages [INPUT...]",
			Short: "Show the pages of OneNote sections, and what was deleted from them",
			Long: `Takes a section (.one) from a desktop, OneDrive or SharePoint, or a notebook as a ZIP or a folder.
Each section gives one document, in the order of the notebook. 'specctl onenote export' writes the
pages as Markdown files, with their pictures and attachments.`,
			Example: "  specctl " + group + " pages plans.one\n" +
				"  specctl " + group + " pages plans.one --history -o markdown",
			Outputs: command.PageOutputs + " markdown",
			Decodes: true,
			Shape:   command.ShapeOf(pagesData{}, pageRow{}),
			Run:     r.run,
		})
		cmd.Flags().BoolVar(&r.history, "history", false,
			"add recycled, deleted and conflict pages, saved versions, and text that a page no longer has")
		return cmd
	}
}

// PrintPages prints the pages of one section, in either container.
func PrintPages(env *command.Env, file command.File) error {
	r := &pagesRun{Env: env}
	file.Member = false // it stands alone, and not in its notebook
	return file.Each(func(part formats.Part) error { return r.section(file, part) })
}

func (r *pagesRun) run(paths []string) error {
	err := eachPart(r.Env, paths, r.section)
	if command.EndsRun(err) {
		return err
	}
	return errors.Join(r.emitNotebook(), err)
}

func (r *pagesRun) section(file command.File, part formats.Part) error {
	v, found := newSectionView(r.Env, file, part, r.history)
	if !found {
		return r.Emit(command.Unread(part, false))
	}
	v.DropContents()
	if file.Member {
		file.Postpone()
		r.notebook = append(r.notebook, v)
		return nil
	}
	return errors.Join(r.emitNotebook(), r.emit(v))
}

func (r *pagesRun) emitNotebook() error {
	views := arrange(r.notebook)
	r.notebook = nil
	for _, v := range views {
		if err := r.CarryOn(command.About(v.source, r.emit(v))); err != nil {
			return err
		}
	}
	return nil
}

func (r *pagesRun) emit(v sectionView) error {
	data := v.data()
	err := r.Emit(render.Document{
		Format:   v.format,
		Source:   v.source,
		Findings: v.findings,
		Data:     data,
		Rows:     render.RowsOf(slices.Values(slices.Concat(data.Pages, data.Former))),
		Table:    v.table,
		Prose:    v.prose,
	})
	if hint := v.hint(); hint != "" && r.Prints(render.JSONL, render.CSV, render.Markdown) {
		r.Say("%s: %s", v.source, hint)
	}
	if n := len(data.Recovered); n > 0 && r.Prints(render.JSONL, render.CSV) {
		r.Say("%s: -o json adds %s, from no known page", v.source, wire.Count(n, "recovered paragraph"))
	}
	return err
}
