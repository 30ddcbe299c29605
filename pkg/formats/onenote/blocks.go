package onenote

import (
	"cmp"
	"crypto/sha256"
	"iter"
	"slices"
	"strings"
	"time"
)

// A Block is a paragraph, a table or an attachment.
type Block struct {
	// Depth is how many steps it is indented.
	Depth int
	// Heading is 1 to 6 for a paragraph in a heading style.
	Heading int
	Marker  Marker
	// Number counts an item of a numbered list, and Label is how OneNote shows that: "3.", "c)", "iii.".
	Number int
	Label  string
	Tags   []Tag
	// Runs are the words of a paragraph, split only at its links. Spans are the same words, split at every change.
	Runs  []Run
	Spans []Span
	// Rows holds the blocks of each cell of a table.
	Rows       [][][]Block
	Attachment *Attachment
	// Picture is set if the attachment is shown in place. Icon is the picture that stands for one that is not.
	Picture *Picture
	Icon    *Attachment
	// Place is that of the outline, picture or file on the page that the block belongs to.
	Place Place
}

// A Place is a distance from the top left of a page, in half inches.
type Place struct{ X, Y float32 }

// Marker is what stands before an item of a list.
type Marker uint8

// The markers.
const (
	NoMarker Marker = iota
	Bullet
	Number
)

// A Tag is a note tag, such as "Important", or a task.
type Tag struct {
	Label string
	// IsTask is set for a tag that has a check box. Only then does Done mean anything.
	IsTask, Done   bool
	Set, Completed time.Time
}

// A Run is a stretch of a paragraph. U+000B in it is a line break, and U+FFFC is ink.
type Run struct {
	Text string
	// Link is the target, if the run is a link.
	Link string
}

// A Span is a stretch of a paragraph that has one style and at most one link.
type Span struct {
	Run
	Style Style
	// LaTeX is set for an equation, whose Text is a linear form.
	LaTeX string
}

// Style holds the character formats that carry meaning.
type Style uint8

// The formats.
const (
	Bold Style = 1 << iota
	Italic
	Underline
	Strike
	Superscript
	Subscript
)

// An Attachment is a picture or an attached file.
type Attachment struct {
	// Name is whatever the file says. It may be empty, and is not safe as a path.
	Name string
	// Held is false if the section does not hold the bytes. [Section.Content] returns them.
	Held   bool
	Size   int64
	SHA256 [sha256.Size]byte
}

// A Picture is the words that go with a picture.
type Picture struct {
	AltText string
	// Text is what OneNote has recognised in it.
	Text string
	Link string
}

// Text returns the visible text of a paragraph.
func (b Block) Text() string { return textOf(b.Runs) }

func textOf(runs []Run) string {
	var text strings.Builder
	for _, run := range runs {
		text.WriteString(run.Text)
	}
	return text.String()
}

// Leaves lists the paragraphs and attachments among blocks, those of tables row by row.
func Leaves(blocks []Block) iter.Seq[Block] {
	return func(yield func(Block) bool) { eachLeaf(blocks, yield) }
}

func eachLeaf(blocks []Block, yield func(Block) bool) bool {
	for _, block := range blocks {
		if block.Rows == nil && !yield(block) {
			return false
		}
		for _, row := range block.Rows {
			for _, cell := range row {
				if !eachLeaf(cell, yield) {
					return false
				}
			}
		}
	}
	return true
}

// TopToBottom returns the blocks of a page as one reads them. They are stored in the order in which they were made.
func TopToBottom(blocks []Block) []Block {
	return slices.SortedStableFunc(slices.Values(blocks), func(a, b Block) int {
		return cmp.Or(cmp.Compare(a.Place.Y, b.Place.Y), cmp.Compare(a.Place.X, b.Place.X))
	})
}
