package onenotecmd

import (
	"slices"
	"time"

	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/onenote"
)

type blockRow struct {
	// Kind is "paragraph", "picture", "file" or "table". The blocks in a table's cells follow it.
	Kind string `json:"kind"`
	// Text is a paragraph's words, or those that OneNote has recognised in a picture.
	Text    string `json:"text"`
	Depth   int    `json:"depth"`
	Heading int    `json:"heading,omitzero"`
	// Marker is "•" for any bullet, or a number as OneNote shows it.
	Marker string    `json:"marker,omitzero"`
	Tags   []tagRow  `json:"tags,omitzero"`
	Spans  []spanRow `json:"spans,omitzero"`
	// Cell places the block in a table, and in each table inside that.
	Cell       []cellRow      `json:"cell,omitzero"`
	Attachment *attachmentRow `json:"attachment,omitzero"`
	AltText    string         `json:"alt_text,omitzero"`
	Link       string         `json:"link,omitzero"`
}

type cellRow struct {
	Row    int `json:"row"`
	Column int `json:"column"`
}

type tagRow struct {
	Label string `json:"label"`
	// Done is null for a tag that has no check box.
	Done      *bool      `json:"done"`
	Set       *time.Time `json:"set"`
	Completed *time.Time `json:"completed"`
}

type spanRow struct {
	Text   string   `json:"text"`
	Styles []string `json:"styles,omitzero"`
	Link   string   `json:"link,omitzero"`
	LaTeX  string   `json:"latex,omitzero"`
}

// styleNames are in the order of the bits of [onenote.Style].
var styleNames = []string{"bold", "italic", "underline", "strike", "superscript", "subscript"}

func appendBlockRows(rows []blockRow, blocks []onenote.Block, cell []cellRow) []blockRow {
	for _, block := range blocks {
		rows = append(rows, newBlockRow(block, cell))
		for i, row := range block.Rows {
			for j, inner := range row {
				rows = appendBlockRows(rows, inner, append(slices.Clip(cell), cellRow{Row: i + 1, Column: j + 1}))
			}
		}
	}
	return rows
}

func newBlockRow(block onenote.Block, cell []cellRow) blockRow {
	row := blockRow{Kind: "paragraph", Text: block.Text(), Depth: block.Depth, Heading: block.Heading, Marker: block.Label, Cell: cell}
	switch {
	case block.Rows != nil:
		row.Kind = "table"
	case block.Picture != nil:
		row.Kind, row.Text = "picture", block.Picture.Text
		row.AltText, row.Link = block.Picture.AltText, block.Picture.Link
	case block.Attachment != nil:
		row.Kind = "file"
	}
	if block.Attachment != nil {
		row.Attachment = new(newAttachmentRow(*block.Attachment))
	}
	if block.Marker == onenote.Bullet {
		row.Marker = "•"
	}
	for _, tag := range block.Tags {
		added := tagRow{Label: tag.Label, Set: show.NonZero(tag.Set), Completed: show.NonZero(tag.Completed)}
		if tag.IsTask {
			added.Done = &tag.Done
		}
		row.Tags = append(row.Tags, added)
	}
	for _, span := range block.Spans {
		added := spanRow{Text: span.Text, Link: span.Link, LaTeX: span.LaTeX}
		for bit, name := range styleNames {
			if span.Style&(1<<bit) != 0 {
				added.Styles = append(added.Styles, name)
			}
		}
		row.Spans = append(row.Spans, added)
	}
	return row
}
