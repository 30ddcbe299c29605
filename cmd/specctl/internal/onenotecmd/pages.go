package fsshttpbcmd

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/fsshttp"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/onenote"
	"github.com/specctl/specctl/pkg/render"
)

type pagesData struct {
	// Kind is "section" or "table_of_contents".
	Kind      string    `json:"kind"`
	Encrypted bool      `json:"encrypted"`
	Pages     []pageRow `json:"pages"`
	// Former are the deleted pages, conflict pages and saved versions, with --history.
	Former  []pageRow    `json:"former_pages,omitzero"`
	History historyCount `json:"history_count"`
}

type pageRow struct {
	Title   string     `json:"title"`
	Level   int        `json:"level"`
	Created *time.Time `json:"created"`
	editRow
	Paragraphs  []string        `json:"paragraphs"`
	Attachments []attachmentRow `json:"attachments"`
	Links       []linkRow       `json:"links"`
	State       onenote.State   `json:"state"`
	// Of is the title of the page that a version or conflict page belongs to.
	Of      *string     `json:"of,omitzero"`
	History *historyRow `json:"history,omitzero"`
	Source  string      `json:"source"`
}

type editRow struct {
	Modified *time.Time `json:"modified"`
	Author   *string    `json:"author"`
}

type attachmentRow struct {
	Name string `json:"name"`
	// Size and SHA256 are null if the section does not hold the bytes.
	Size   *int64  `json:"size"`
	SHA256 *string `json:"sha256"`
}

type linkRow struct {
	Text   string `json:"text"`
	Target string `json:"target"`
}

type historyRow struct {
	Titles      []formerTextRow       `json:"titles"`
	Paragraphs  []formerTextRow       `json:"paragraphs"`
	Attachments []formerAttachmentRow `json:"attachments"`
}

type formerTextRow struct {
	Text string `json:"text"`
	editRow
	HalfTyped bool `json:"half_typed,omitzero"`
}

type formerAttachmentRow struct {
	attachmentRow
	editRow
}

type pagesRun struct {
	*command.Env
	history bool
}

func pagesCommand(env *command.Env) *cobra.Command {
	r := &pagesRun{Env: env}
	cmd := env.New(command.Spec{
		Use:   "pages [INPUT...]",
		Short: "Show the pages of OneNote sections, and what was deleted from them",
		Long: `Takes a section (.one) from OneDrive or SharePoint, a notebook's ZIP, or a folder. Each section gives
one document. The bytes of attachments come out with 'specctl fsshttpb extract'.`,
		Example: `  specctl fsshttpb pages plans.one
  specctl fsshttpb pages plans.one --history -o markdown`,
		MostArgs: command.AnyNumber,
		Outputs:  command.RowOutputs + " markdown",
		Decodes:  true,
		Shape:    command.ShapeOf(pagesData{}, pageRow{}),
		Run: func(paths []string) error {
			return env.EachFile(paths, env.Walker(name), r.file)
		},
	})
	cmd.Flags().BoolVar(&r.history, "history", false,
		"add deleted and conflict pages, saved versions, and text that only earlier revisions have")
	return cmd
}

func (r *pagesRun) file(file command.File) error {
	head, _, err := file.Input.Head()
	if err != nil {
		return err
	} else if fsshttpb.Detect(head) != fsshttpb.KindOneNote {
		return file.PassOver(fmt.Errorf("this is %s, not a OneNote section; 'specctl inspect' shows what it holds",
			cmp.Or(file.What, "FSSHTTPB")))
	}
	lost := func(part formats.Part) error { return r.Emit(command.Unread(part, false)) }
	return visitor{payload: r.section, lost: lost}.visit(file)
}

func (r *pagesRun) section(part formats.Part, p *fsshttp.Payload) error {
	section := onenote.Read(p.Message, onenote.Options{History: true, VersionContent: r.history})
	if section == nil { // it is cut before its header
		return r.Emit(command.Unread(part, false))
	}
	v := sectionView{Section: section, source: part.Source, history: r.history, halfTyped: r.Flags.Full}
	findings := slices.Concat(command.WithoutNotes(part.Findings), section.Findings)
	if r.history {
		findings = append(findings, section.HistoryFindings...)
	}
	data := v.data()
	err := r.Emit(render.Document{
		Format:   name,
		Source:   part.Source,
		Findings: findings,
		Data:     data,
		Rows:     render.RowsOf(slices.Values(slices.Concat(data.Pages, data.Former))),
		Table:    v.table,
		Prose:    v.prose,
	})
	if hint := v.hint(); hint != "" && r.Prints(render.JSONL, render.CSV, render.Markdown) {
		r.Say("%s: %s", part.Source, hint)
	}
	return err
}

// A sectionView is a section, and how much of it the user has asked for.
type sectionView struct {
	*onenote.Section
	source             string
	history, halfTyped bool
}

// shownPages returns the current pages, and with --history the others after them.
func (v sectionView) shownPages() []*onenote.Page {
	if v.history {
		return slices.Concat(v.Pages, v.Former)
	}
	return v.Pages
}

// shownTexts leaves out the half-typed states, unless all was asked for.
func (v sectionView) shownTexts(texts []onenote.FormerText) []onenote.FormerText {
	isLeftOut := func(t onenote.FormerText) bool { return t.HalfTyped && !v.halfTyped }
	return slices.DeleteFunc(slices.Clone(texts), isLeftOut)
}

func (v sectionView) data() pagesData {
	data := pagesData{Kind: "section", Encrypted: v.Encrypted, History: countHistory(v.Section)}
	if v.IsTableOfContents {
		data.Kind = "table_of_contents"
	}
	if v.history {
		data.Former = []pageRow{}
	}
	for _, page := range v.shownPages() {
		if page.State == onenote.Current {
			data.Pages = append(data.Pages, v.row(page))
		} else {
			data.Former = append(data.Former, v.row(page))
		}
	}
	return data
}

func (v sectionView) row(page *onenote.Page) pageRow {
	row := pageRow{
		Title:   page.Title,
		Level:   page.Level,
		Created: show.NonZero(page.Created),
		editRow: newEditRow(page.Edit),
		State:   page.State,
		Source:  v.source,
	}
	for block := range onenote.Leaves(page.Blocks) {
		if block.Attachment != nil {
			row.Attachments = append(row.Attachments, newAttachmentRow(*block.Attachment))
			continue
		}
		row.Paragraphs = append(row.Paragraphs, block.Text())
		for _, run := range block.Runs {
			if run.Link != "" {
				row.Links = append(row.Links, linkRow{Text: run.Text, Target: run.Link})
			}
		}
	}
	if page.Of != nil {
		row.Of = &page.Of.Title
	}
	if v.history {
		row.History = v.historyRow(page.Earlier)
	}
	return row
}

func (v sectionView) historyRow(e onenote.Earlier) *historyRow {
	row := &historyRow{Titles: v.textRows(e.Titles), Paragraphs: v.textRows(e.Paragraphs)}
	for _, a := range e.Attachments {
		former := formerAttachmentRow{attachmentRow: newAttachmentRow(a.Attachment), editRow: newEditRow(a.Edit)}
		row.Attachments = append(row.Attachments, former)
	}
	return row
}

func (v sectionView) textRows(texts []onenote.FormerText) (rows []formerTextRow) {
	for _, t := range v.shownTexts(texts) {
		rows = append(rows, formerTextRow{Text: t.Text, editRow: newEditRow(t.Edit), HalfTyped: t.HalfTyped})
	}
	return rows
}

func newEditRow(e onenote.Edit) editRow {
	return editRow{Modified: show.NonZero(e.Modified), Author: show.NonZero(e.Author)}
}

func newAttachmentRow(a onenote.Attachment) attachmentRow {
	if !a.Held {
		return attachmentRow{Name: a.Name}
	}
	return attachmentRow{Name: a.Name, Size: &a.Size, SHA256: new(hex.EncodeToString(a.SHA256[:]))}
}
