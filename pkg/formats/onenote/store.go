package onenote

import (
	"crypto/sha256"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// A store is what the page model needs of a file: a package from OneDrive, or a desktop revision store.
type store interface {
	// about returns what the file says of itself as a whole.
	about() fileFacts
	// revision returns nil for one that the file does not hold.
	revision(space, revision id) *revision
	// history returns all the revisions of an object space, oldest first, if the file keeps such a list.
	history(space id) []*revision
	// declarations returns what a revision declares, and reports what is lost of that.
	declarations(*revision, *report) []*part
}

type fileFacts struct {
	// offset is where a finding about the whole file points.
	offset                       int64
	isTableOfContents, encrypted bool
	// isBlank is set for a table of contents that has never had an entry, and so has no list.
	isBlank bool
	// identity is what a table of contents knows the file by.
	identity uuid.UUID
	// root is the cell of the section itself, or of the table of contents. It is zero if the file names none.
	root cellID
	// cells are those that have a revision, and lost those that the file names and has lost.
	cells []cell
	lost  []cellID
}

// A cell is one page, or the section, or a history list, at its current revision.
type cell struct {
	id       cellID
	revision id
	offset   int64
	// isStale is set if damage may have taken away a newer revision.
	isStale bool
}

// The roots of a revision (MS-ONESTORE 2.7.5).
const (
	rootContent  = 1
	rootMetadata = 2
	rootKey      = 3
	rootEdit     = 4
)

// roots holds the root objects of a revision by their roles. A null one is inherited from the base revision.
type roots [rootEdit + 1]id

func (r *roots) set(role uint32, object id) {
	if role <= rootEdit {
		r[role] = object
	}
}

type revision struct {
	id, base, space id
	offset          int64
	roots           roots
}

// The partitions of an object (MS-ONESTORE 2.7.6). A desktop declaration is split in the same way.
const (
	partProperties = 1
	partFileData   = 2
	partClass      = 4
)

type partKey struct {
	object    id
	partition uint64
}

// A part is one partition of one object, as one revision declares it. Only the members for that partition are set.
type part struct {
	key    partKey
	offset int64

	class class

	// data is nil if it is lost.
	data       []byte
	references references
	parsed     bool
	properties properties
	damage     []wire.Finding

	// file is nil if it is lost.
	file *content
}

// content is the bytes of a picture or an attached file.
type content struct {
	data []byte
	sum  *[sha256.Size]byte
}

func (c *content) sha256() [sha256.Size]byte {
	if c.sum == nil {
		c.sum = new(sha256.Sum256(c.data))
	}
	return *c.sum
}

func (p *part) hasBytes() bool { return p != nil && p.data != nil }

// parse reads the properties of a part of partition 1, once.
func (p *part) parse(space id) {
	if !p.parsed {
		var trace wire.Trace
		p.properties = readProperties(wire.Payload{Offset: p.offset, Data: p.data}, p.references, space, &trace)
		p.damage, p.parsed = trace.Findings(), true
	}
}
