package onenotecmd

import (
	"cmp"
	"maps"
	"slices"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/onenote"
	"github.com/specctl/specctl/pkg/formats/onestore"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

type fileData struct {
	onestore.Header
	Offset     int64           `json:"offset"`
	Length     int64           `json:"length"`
	Encrypted  bool            `json:"encrypted"`
	PageTitles []string        `json:"page_titles"`
	Entries    []onenote.Entry `json:"entries,omitzero"`
	Spaces     []spaceRow      `json:"object_spaces"`
	Stored     []storedRow     `json:"stored_files"`
	// Usage counts the bytes of each kind of region. Together they are the whole file.
	Usage []usageRow `json:"usage"`
}

type spaceRow struct {
	ID        onestore.ID   `json:"id"`
	Root      bool          `json:"root"`
	Revisions []revisionRow `json:"revisions"`
}

type revisionRow struct {
	ID      onestore.ID `json:"id"`
	Base    onestore.ID `json:"base"`
	Offset  int64       `json:"offset"`
	Objects int         `json:"objects"`
}

type storedRow struct {
	ID      uuid.UUID `json:"id"`
	Offset  int64     `json:"offset"`
	Length  int       `json:"length"`
	Damaged bool      `json:"damaged"`
}

type usageRow struct {
	Name    string `json:"name"`
	Regions int    `json:"regions"`
	Bytes   int64  `json:"bytes"`
}

type regionRow struct {
	onestore.Region
	Source string `json:"source"`
}

func decodeCommand(env *command.Env) *cobra.Command {
	return env.New(command.Spec{
		Use:   "decode [INPUT...]",
		Short: "Decode the container of a section or a table of contents",
		Long: `Accounts for every byte of a desktop file: its header, transaction log, lists, objects, stored files
and free space. A file from OneDrive or SharePoint is shown as 'specctl fsshttpb decode' shows it.`,
		Example: `  specctl onenote decode desk.one
  specctl onenote decode desk.one -o hexdump`,
		Outputs: command.ByteOutputs,
		Decodes: true,
		Shape:   env.ShapeOfFormats(desktop, packaged),
		Run:     func(paths []string) error { return eachFile(env, paths, env.Print) },
	})
}

func validateCommand(env *command.Env) *cobra.Command {
	return env.NewValidate(command.Spec{
		Long: `Checks a desktop file's length, the CRCs of its transactions, its lists, and every revision of every
page. A file from OneDrive or SharePoint gets the checks of 'specctl fsshttpb validate'.`,
		Example: "  specctl onenote validate desk.one plans.one",
		Outputs: command.ByteOutputs,
		Shape:   env.ShapeOfFormats(desktop, packaged),
		Run:     func(paths []string) error { return eachFile(env, paths, env.Print) },
	})
}

func printDesktop(env *command.Env, file command.File) error {
	return file.Each(func(part formats.Part) error {
		f := part.Value.(*onenote.File)
		findings := part.Findings
		if !file.Validates() {
			findings = slices.Concat(findings, f.Section().Damage())
		}
		data := newFileData(f)
		row := func(r onestore.Region) regionRow { return regionRow{Region: r, Source: part.Source} }
		return env.Emit(render.Document{
			Format:   desktop,
			Source:   part.Source,
			Findings: findings,
			Verdict:  file.Validates(),
			Data:     data,
			Rows:     render.RowsOf(render.Map(slices.Values(f.Regions()), row)),
			Table:    func(p *render.Page) { data.table(p, part.Source, f.Section()) },
			Fields:   f.Describe,
			Bytes:    render.BytesAt(f.Bytes(), f.Offset),
		})
	})
}

func newFileData(f *onenote.File) fileData {
	section := f.Section()
	data := fileData{Header: f.Header, Offset: f.Offset, Length: f.Length, Encrypted: section.Encrypted, Entries: section.Entries}
	data.PageTitles = show.Each(section.Pages, func(page *onenote.Page) string { return page.Title })
	for _, space := range f.Spaces {
		row := spaceRow{ID: space.ID, Root: space.ID == f.Root}
		for _, r := range space.Revisions {
			objects := 0
			for _, group := range r.Groups {
				objects += len(group.Objects)
			}
			row.Revisions = append(row.Revisions, revisionRow{ID: r.ID, Base: r.Base, Offset: r.Offset, Objects: objects})
		}
		data.Spaces = append(data.Spaces, row)
	}
	for _, s := range f.Stored {
		data.Stored = append(data.Stored, storedRow{ID: s.ID, Offset: s.Offset, Length: len(s.Data), Damaged: s.Damaged})
	}
	usage := map[string]usageRow{}
	for _, r := range f.Regions() {
		usage[r.Name] = usageRow{Name: r.Name, Regions: usage[r.Name].Regions + 1, Bytes: usage[r.Name].Bytes + r.Length}
	}
	data.Usage = slices.SortedFunc(maps.Values(usage), func(a, b usageRow) int {
		return cmp.Or(cmp.Compare(b.Bytes, a.Bytes), cmp.Compare(a.Name, b.Name))
	})
	return data
}

func (d fileData) table(p *render.Page, source string, section *onenote.Section) {
	p.Title("%s: desktop OneNote file, %s", source, render.Size(d.Length))
	show.SectionFacts(p, section)
	revisions := 0
	for _, space := range d.Spaces {
		revisions += len(space.Revisions)
	}
	p.Fact("file ID", "%s", d.ID)
	p.Fact("history", "%s, %s in %s", wire.Count(d.Transactions, "transaction"), wire.Count(revisions, "revision"),
		wire.Count(len(d.Spaces), "object space"))
	columns := []render.Column{render.Left("part"), render.Right("regions"), render.Right("bytes")}
	show.Table(p, "", columns, d.Usage, func(u usageRow) []string {
		return []string{u.Name, show.Number(u.Regions), show.Number(u.Bytes)}
	})
	p.Hint("-o csv lists the regions, and -o hexdump their fields.")
}
