// Package onenote reads the pages of a OneNote section (MS-ONE), and what only their history still holds. [Read]
// takes a package from OneDrive or SharePoint, and [File.Read] a desktop file. Both return a [Section]; [Leaves] lists
// the text of a [Page], and [Order] puts the sections of a notebook in order.
package onenote

import (
	"crypto/sha256"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/wire"
)

var (
	ruleEncrypted = wire.NewRule("onenote.encrypted", wire.Error, "MS-ONESTORE 2.1.12",
		"The section is protected by a password, so its text cannot be read.")
	ruleUnchecked = wire.NewRule("onenote.unchecked", wire.Note, "MS-ONESTORE 2.1.12",
		"A desktop section is protected by a password, so its container is checked and not its pages.")
	ruleStale = wire.NewRule("onenote.stale", wire.Error, "MS-ONESTORE 2.1.10",
		"Damage may have taken the newest revisions of a page, or of the list of pages. The last that can be read is shown.")
	ruleNoSection = wire.NewRule("onenote.no-section", wire.Error, "MS-ONE 2.2.17",
		"The list of a section's pages cannot be found. Pages that can be read are given in stored order.")
	ruleMissing = wire.NewRule("onenote.missing", wire.Error, "MS-ONESTORE 2.7",
		"A page or a table of contents needs a cell, revision, object or BLOB that the file does not hold. The rest is read.")
	ruleProperties = wire.NewRule("onenote.properties", wire.Error, "MS-ONESTORE 2.6.1",
		"An object's properties are damaged. Those before the damage are used.")
	ruleCycle = wire.NewRule("onenote.cycle", wire.Error, "MS-ONE 2.2",
		"An object of a page contains itself, or a revision is its own base.")
	ruleLimit = wire.NewRule("onenote.limit", wire.Error, "specctl",
		"Reading was stopped: a page nests more than 256 deep or uses the same objects too often, or free space has too many false objects.")
)

// Options say how much of a section is read besides its current pages.
type Options struct {
	// History adds deleted and conflict pages, saved versions, and what only earlier revisions have.
	History bool
	// VersionContent adds the blocks of each saved version.
	VersionContent bool
}

// A Section is the content of one OneNote file.
type Section struct {
	// IsTableOfContents is set for a .onetoc2 file, which has no pages.
	IsTableOfContents bool
	Encrypted         bool
	// Identity is what a table of contents knows the file by, and Entries are those of one.
	Identity uuid.UUID
	Entries  []Entry
	// Pages are those that OneNote shows, in its order. Former are the others.
	Pages, Former []*Page
	// Findings are about the current pages, and HistoryFindings about the rest.
	Findings, HistoryFindings []wire.Finding
	// Recovered is there with [Options.History].
	Recovered []RecoveredText

	contents map[[sha256.Size]byte][]byte
}

// State says whether OneNote still shows a page, and if not, why it was kept.
type State string

// The states of a page.
const (
	Current  State = "current"
	Deleted  State = "deleted"
	Conflict State = "conflict" // one side of edits that could not be merged
	Version  State = "version"  // a saved version of another page
	Recycled State = "recycled" // in a notebook's recycle bin
)

// A Page is one page at one revision. Times that the file lacks are zero.
type Page struct {
	State State
	Title string
	// Level is 1 for a page, and 2 or 3 for a subpage.
	Level   int
	Created time.Time
	Edit
	// Date is the date and time under the title, which the author can change.
	Date string
	// Blocks are in stored order. [TopToBottom] gives the order in which they are read.
	Blocks []Block
	Ink    Ink
	// NotShown counts what else the page has, by a noun for each kind.
	NotShown map[string]int
	// Emptied is set for a deleted page that OneNote emptied. It is then given as it last stood.
	Emptied *Edit
	// Of is the page that a version or a conflict page belongs to, if that is known.
	Of      *Page
	Earlier Earlier
}

// Ink is what was drawn or written on a page with a pen.
type Ink struct {
	Strokes int
	// Handwriting holds OneNote's best guess at each line.
	Handwriting []string
}

// An Edit is when a revision was made, and by whom.
type Edit struct {
	Modified time.Time
	Author   string
}

// Earlier is what only the earlier revisions of a page have, oldest first.
type Earlier struct {
	Titles, Paragraphs []FormerText
	Attachments        []FormerAttachment
}

// FormerText is text, with the last revision that had it.
type FormerText struct {
	Text string
	Edit
	// HalfTyped is set if it is only the start of another text, which it became or had been.
	HalfTyped bool
}

// A FormerAttachment is an attachment, with the last revision that had it.
type FormerAttachment struct {
	Attachment
	Edit
}

// RecoveredText is text that lies in the free space of a desktop file, and in no revision. Nothing says which page it
// was on, or when.
type RecoveredText struct {
	Text   string
	Offset int64
	// HalfTyped is set if it is only the start of another text in the file.
	HalfTyped bool
}

// Content returns the bytes of one of the section's attachments, or nil if it does not hold them.
func (s *Section) Content(a Attachment) []byte { return s.contents[a.SHA256] }

// DropContents lets go of the attachments' bytes, and so of the memory of the input.
func (s *Section) DropContents() { s.contents = nil }

// Damage returns the findings that mean damage, as opposed to a section that is locked or has no root.
func (s *Section) Damage() []wire.Finding {
	return slices.DeleteFunc(slices.Clone(s.Findings), func(f wire.Finding) bool {
		return f.Rule == ruleEncrypted.Name || f.Rule == ruleNoSection.Name && len(s.Pages) == 0
	})
}
