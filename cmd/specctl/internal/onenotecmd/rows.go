package onenotecmd

import (
	"encoding/hex"
	"maps"
	"slices"
	"time"

	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/onenote"
)

type pagesData struct {
	// Kind is "section" or "table_of_contents".
	Kind      string    `json:"kind"`
	Encrypted bool      `json:"encrypted"`
	Pages     []pageRow `json:"pages"`
	// Former are the deleted pages, conflict pages and saved versions, with --history.
	Former  []pageRow    `json:"former_pages,omitzero"`
	History historyCount `json:"history_count"`
	// Section is the name of the file, and Groups are the folders of its notebook that lead to it.
	Section string   `json:"section"`
	Groups  []string `json:"groups"`
	// Entries are those of a table of contents.
	Entries []onenote.Entry `json:"entries,omitzero"`
	// Recovered is the text in the file's free space, with --history.
	Recovered []recoveredRow `json:"recovered,omitzero"`
}

type recoveredRow struct {
	Text      string `json:"text"`
	Offset    int64  `json:"offset"`
	HalfTyped bool   `json:"half_typed,omitzero"`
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
	// Date is the text under the title.
	Date *string `json:"date"`
	// Blocks are the content from top to bottom, with all that Paragraphs leaves out.
	Blocks   []blockRow    `json:"blocks"`
	Ink      inkRow        `json:"ink"`
	NotShown []notShownRow `json:"not_shown"`
	// Emptied is set for a deleted page that is given as it last stood.
	Emptied *editRow `json:"emptied,omitzero"`
}

type inkRow struct {
	Strokes     int      `json:"strokes"`
	Handwriting []string `json:"handwriting"`
}

type notShownRow struct {
	What  string `json:"what"`
	Count int    `json:"count"`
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

func (v sectionView) data() pagesData {
	data := pagesData{
		Kind:      "section",
		Encrypted: v.Encrypted,
		History:   v.countHistory(),
		Section:   v.Name(),
		Groups:    v.groups,
		Entries:   v.Entries,
	}
	if v.IsTableOfContents {
		data.Kind = "table_of_contents"
	}
	for _, page := range v.currentPages() {
		data.Pages = append(data.Pages, v.row(page))
	}
	if !v.history {
		return data
	}
	data.Former, data.Recovered = []pageRow{}, []recoveredRow{}
	for _, page := range v.formerPages() {
		data.Former = append(data.Former, v.row(page))
	}
	for _, text := range v.recovered() {
		data.Recovered = append(data.Recovered, recoveredRow(text))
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
		Date:    show.NonZero(page.Date),
		Blocks:  appendBlockRows(nil, onenote.TopToBottom(page.Blocks), nil),
		Ink:     inkRow(page.Ink),
	}
	for _, what := range slices.Sorted(maps.Keys(page.NotShown)) {
		row.NotShown = append(row.NotShown, notShownRow{What: what, Count: page.NotShown[what]})
	}
	if page.Emptied != nil {
		row.Emptied = new(newEditRow(*page.Emptied))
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
