package onenotecmd

import (
	"errors"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/ledger"
	"github.com/specctl/specctl/cmd/specctl/internal/output"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

// The names at the top of an export that no section may take.
const (
	indexName   = "index.md"
	historyName = "History"
)

type exportData struct {
	Files []exportRow `json:"files"`
}

type exportRow struct {
	Path string   `json:"path"`
	Kind fileKind `json:"kind"`
	Size int      `json:"size"`
	// Page is the title of the page that the file is, or belongs to.
	Page   *string `json:"page"`
	Source string  `json:"source"`
}

type exportRun struct {
	*command.Env
	out     string
	history bool

	input    string
	folder   *output.Folder
	names    output.Names
	sections []sectionView
	// pages holds the Markdown files of each section, by its source.
	pages    map[string][]exportFile
	rows     []exportRow
	findings []wire.Finding
}

func exportCommand(env *command.Env) *cobra.Command {
	r := &exportRun{Env: env, pages: map[string][]exportFile{}}
	cmd := env.New(command.Spec{
		Use:   "export INPUT --out DIR",
		Short: "Write a section or a notebook as Markdown files, with its pictures and attachments",
		Long: `Each group and section becomes a folder, and each page a file. index.md lists them in the notebook's
order. Names come from the notebook, changed where a file system needs it.`,
		Example: `  specctl onenote export plans.one --out plans
  specctl onenote export desk.one --history --out desk`,
		LeastArgs: 1,
		MostArgs:  1,
		Decodes:   true,
		Inputs:    ledger.Gathered,
		Shape:     command.ShapeOf(exportData{}, exportRow{}),
		Run:       r.run,
	})
	env.AddOutFlag(cmd, &r.out, "write the files into this `DIR`")
	command.Require(cmd, "out")
	cmd.Flags().BoolVar(&r.history, "history", false, "add former pages and text, in the folder "+historyName)
	return cmd
}

func (r *exportRun) run(paths []string) error {
	if r.out == output.Stdout {
		return command.Usagef("--out must name a folder")
	}
	r.input = strings.Join(paths, "")
	r.names.Claim(".", indexName)
	r.names.Claim(".", historyName)
	defer func() { r.folder.Close() }()
	err := eachPart(r.Env, paths, r.section)
	if err != nil || len(r.sections)+len(r.findings) == 0 {
		return err
	}
	if len(r.rows) > 0 {
		err = r.CarryOn(r.write("", []exportFile{r.index()}))
	}
	format := desktop
	if len(r.sections) > 0 {
		format = r.sections[0].format
	}
	return errors.Join(err, r.Emit(render.Document{
		Format:   format,
		Source:   show.Sources(paths...),
		Findings: r.findings,
		Data:     exportData{Files: r.rows},
		Rows:     render.RowsOf(slices.Values(r.rows)),
		Table:    r.table,
	}))
}

func (r *exportRun) section(file command.File, part formats.Part) error {
	v, found := newSectionView(r.Env, file, part, r.history)
	if !found {
		r.findings = append(r.findings, wire.From(part.Source, part.Findings)...)
		return nil
	}
	defer v.DropContents()
	r.findings = append(r.findings, wire.From(part.Source, v.findings)...)
	files := layOut(v, r.groupsOf(v), &r.names)
	if err := r.write(part.Source, files); err != nil {
		return command.Final(err)
	}
	r.sections = append(r.sections, v)
	for _, f := range files {
		if f.kind != kindAttachment && f.kind != kindPicture {
			f.data = nil
			r.pages[v.source] = append(r.pages[v.source], f)
		}
	}
	return nil
}

// groupsOf returns the folders that lead from the input to a section.
func (r *exportRun) groupsOf(v sectionView) []string {
	if !v.inNotebook {
		return nil
	}
	for _, input := range []string{r.input, filepath.Clean(r.input)} {
		if inside, found := strings.CutPrefix(v.source, input); found && input != "." {
			path := pathOf(strings.TrimPrefix(inside, "!"))
			return path[:len(path)-1]
		}
	}
	return v.Groups()
}

// write writes all of some files, or none if one of them is in the way.
func (r *exportRun) write(source string, files []exportFile) (err error) {
	if len(files) == 0 {
		return nil
	} else if r.folder == nil {
		if r.folder, err = r.Files().OpenFolder(r.out); err != nil {
			return err
		}
	}
	for _, f := range append(slices.Clip(files), exportFile{path: indexName}) {
		if err := r.folder.Check(f.path); err != nil {
			return err
		}
	}
	for _, f := range files {
		if err := r.folder.Write(f.path, f.data, f.modified); err != nil {
			return err
		}
		row := exportRow{Path: filepath.Join(r.out, filepath.FromSlash(f.path)), Kind: f.kind, Size: len(f.data), Source: source}
		if f.page != nil {
			row.Page = &f.page.Title
		}
		r.rows = append(r.rows, row)
	}
	return nil
}

// index lists the pages under the headings of their groups and sections, and then the history in the same way.
func (r *exportRun) index() exportFile {
	text := markdown(func(p *render.Prose) {
		p.Heading(1, plain(path.Base(filepath.ToSlash(r.input))))
		r.listFiles(p, kindPage)
		if slices.ContainsFunc(r.rows, func(row exportRow) bool { return row.Kind == kindHistory }) {
			p.Heading(1, plain(historyName))
			r.listFiles(p, kindHistory)
		}
	})
	return exportFile{path: indexName, kind: kindIndex, data: text}
}

func (r *exportRun) listFiles(p *render.Prose, kind fileKind) {
	const level = 1 // that of the title
	var headed []string
	for _, v := range arrange(r.sections) {
		files := slices.DeleteFunc(slices.Clone(r.pages[v.source]), func(f exportFile) bool { return f.kind != kind })
		if len(files) == 0 {
			continue
		}
		for i := sharedLength(headed, v.groups); i < len(v.groups); i++ {
			p.Heading(level+i+1, plain(v.groups[i]))
		}
		headed = v.groups
		p.Heading(level+len(v.groups)+1, plain(v.Name()))
		for _, f := range files {
			p.Item(f.depth, false, []render.Span{{Text: f.title, File: f.path}})
		}
	}
}

func (r *exportRun) table(p *render.Page) {
	counts := map[fileKind]int{}
	for _, row := range r.rows {
		counts[row.Kind]++
	}
	p.Title("%s: %s, %s, %s", r.out, wire.Count(counts[kindPage], "page"), wire.Count(counts[kindPicture], "picture"),
		wire.Count(counts[kindAttachment], "attachment"))
	if counts[kindIndex] > 0 {
		p.Fact("index", "%s", filepath.Join(r.out, indexName))
	}
	if n := counts[kindHistory]; n > 0 {
		p.Fact("history", "%s in %s", wire.Count(n, "file"), filepath.Join(r.out, historyName))
	}
	for _, v := range arrange(r.sections) {
		if v.IsTableOfContents {
			continue
		}
		p.Fact("read", "%s: a %s", v.source, show.Section(v.Section))
		show.Fact(p, "", v.hint())
	}
}
