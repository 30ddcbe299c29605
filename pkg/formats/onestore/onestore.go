// Package onestore reads the container of a desktop OneNote section or table of contents (MS-ONESTORE 2.1 to 2.6).
// [Decode] returns a [File]: its object spaces, their revisions, the bytes of their objects, and [File.Findings].
// Package onenote makes pages of those.
package onestore

import (
	"iter"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// An ID names an object, a revision, an object space or a context (MS-ONESTORE 2.2.1).
type ID = fsshttpb.ExtendedGUID

// A File is a decoded revision store. It shares the memory of its input.
type File struct {
	Header
	Offset, Length int64
	// Root is the object space of the section itself, or of the table of contents. Each page has another.
	Root   ID
	Spaces []*Space
	Stored []StoredFile

	data     []byte
	regions  []Region
	findings []wire.Finding
}

// A Space is an object space with all the revisions that are kept of it.
type Space struct {
	ID ID
	// Revisions and Labels are in stored order, which is that of time.
	Revisions []*Revision
	Labels    []Label
	// Damaged is set if its list of revisions breaks off, so that the newest may be lost.
	Damaged bool
}

// RoleCurrent is the role of the revision that a context shows (MS-ONESTORE 2.1.12).
const RoleCurrent = 1

// A Label gives a revision a role in a context, until a later label gives that to another.
type Label struct {
	Revision, Context ID
	Role              uint32
	Offset            int64
}

// A Revision declares the objects that differ from its base. One with no base declares them all.
type Revision struct {
	ID, Base  ID
	Offset    int64
	Encrypted bool
	Roots     []Root
	Groups    []*Group
	// Cut is set if some of it, or of its bases, lies past the end of the input.
	Cut bool

	table Table
}

// A Root is an object from which a revision is read: 1 its content, 2 its metadata, 4 its version metadata.
type Root struct {
	Object ID
	Role   uint32
}

// A Group is the objects that one list declares.
type Group struct {
	Objects []Object

	isCut bool
}

// An Object is one declaration of an object.
type Object struct {
	ID ID
	// Class is its JCID (MS-ONESTORE 2.6.14).
	Class uint32
	// Data is its property set. Data.Data is nil if that is lost, or the object stands for a file.
	Data wire.Payload
	// Table resolves the compact IDs in Data.
	Table Table
	// File is where a file data object has its bytes.
	File *FileReference
}

// A FileReference leads from an object to the bytes of a picture or an attached file (MS-ONESTORE 2.5.27).
type FileReference struct {
	// Stored is the ID of a [StoredFile], or zero if the bytes lie outside the section or were never stored.
	Stored uuid.UUID
}

// A StoredFile is the bytes of a picture or an attached file (MS-ONESTORE 2.6.13).
type StoredFile struct {
	ID uuid.UUID
	wire.Payload
	// Damaged is set if the bytes are cut short, or their frame is not sound.
	Damaged bool
}

// A Table is a global identification table: the GUIDs that compact IDs stand for (MS-ONESTORE 2.1.3).
type Table map[uint32]uuid.UUID

// Resolve returns the ID that a compact ID stands for, and whether the table has it. Zero is the null ID.
func (t Table) Resolve(compact uint32) (ID, bool) {
	if compact == 0 {
		return ID{}, true
	}
	guid, found := t[compact>>8]
	if !found {
		return ID{}, false
	}
	return ID{GUID: guid, Value: compact & 0xff}, true
}

// Findings returns what is wrong with the container.
func (f *File) Findings() []wire.Finding { return f.findings }

// Bytes returns the input.
func (f *File) Bytes() []byte { return f.data }

// Objects lists every declaration in the file.
func (f *File) Objects() iter.Seq[Object] {
	return func(yield func(Object) bool) {
		for _, space := range f.Spaces {
			for _, revision := range space.Revisions {
				for _, group := range revision.Groups {
					for _, object := range group.Objects {
						if !yield(object) {
							return
						}
					}
				}
			}
		}
	}
}
