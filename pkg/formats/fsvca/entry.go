package fsvca

import (
	"encoding/binary"

	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
)

const (
	changeDataFormat = 7
	// entryTail is the size of an entry's fields after the winner's ID.
	entryTail    = 4 + 4 + 2 + 1 + 4*4 + 1
	minEntrySize = 8 + 1 + 3*12 + 1 + 1 + entryTail
)

// ChangeType is the SyncChange of an entry.
type ChangeType uint32

// The types of entry.
const (
	Change     ChangeType = 0
	Delete     ChangeType = 1
	BeginRange ChangeType = 0x10000
	EndRange   ChangeType = 0x20000
)

var changeTypes = wire.Names{0: "change", 1: "delete", 0x10000: "begin_range", 0x20000: "end_range"}

func (t ChangeType) String() string { return changeTypes.Value(uint64(t)).String() }

// MarshalJSON writes the type's name, or its number if it has none.
func (t ChangeType) MarshalJSON() ([]byte, error) { return changeTypes.JSON(uint64(t)), nil }

// An Entry is a CHANGE_SET_ENTRY (MS-FSVCA 2.16).
type Entry struct {
	SyncGID knowledge.ID `json:"sync_gid"`
	// Item is SyncGID taken apart, if it is a SYNC_GID.
	Item    *SyncGID   `json:"item"`
	Type    ChangeType `json:"sync_change"`
	Deleted bool       `json:"deleted"`
	// Sender is the replica that delivers the change.
	Sender                    knowledge.ID      `json:"replica_gid"`
	ChangeVersion             knowledge.Element `json:"change_version"`
	CreateVersion             knowledge.Element `json:"create_version"`
	Winner                    *knowledge.ID     `json:"winner_sync_gid"`
	WorkEstimate              uint32            `json:"work_estimate"`
	LearnedKnowledgeProjected bool              `json:"is_learned_knowledge_projected"`
	Offset                    int64             `json:"offset"`

	departed bool // reading stopped at a form outside the specification
}

func (t ChangeType) isMarker() bool { return t == BeginRange || t == EndRange }

// readEntry reads one entry, and reports whether it is whole.
func readEntry(outer *wire.Reader, index int, madeWith *Knowledge) (e Entry, whole bool) {
	defer outer.EnterItem("entry", index).Leave()
	e.Offset = outer.Offset()
	size := outer.Uint32("change_data_size")
	tailAt := outer.Offset() + int64(size) - entryTail
	body := outer.Child("entry", uint64(size), ruleSize)
	r, formats := &body, madeWith.Formats
	if !formats.Replica.Valid() || !formats.Item.Valid() {
		formats = Formats() // the knowledge is damaged, and has been reported
	}
	// A marker's versions mean nothing, since 3.1.4.2 never sets them. Its type stands at a fixed distance from its end.
	if rest := r.Peek(); len(rest) >= entryTail && ChangeType(binary.BigEndian.Uint32(rest[len(rest)-entryTail:])).isMarker() {
		madeWith = nil
	}
	r.Constant("change_data_format", 8, changeDataFormat, ruleSignature)
	e.Sender = readID(r, "replica_gid", formats.Replica)
	e.ChangeVersion = madeWith.readElement(r, "change_version", wire.NoIndex)
	start := r.Offset()
	original := madeWith.readElement(r, "original_change_version", wire.NoIndex)
	if original != e.ChangeVersion && madeWith != nil && !r.Failed() {
		r.Report(ruleOriginal, start, 12, "the original version is tick %d of key %d, but the change version is tick %d of key %d",
			original.Tick, original.Key, e.ChangeVersion.Tick, e.ChangeVersion.Key)
	}
	e.CreateVersion = madeWith.readElement(r, "create_version", wire.NoIndex)
	e.SyncGID = readID(r, "sync_gid", formats.Item)
	e.Item = ParseSyncGID(e.SyncGID, formats.Item)
	e.readWinner(r, formats.Item, tailAt)
	const otherMarks = 0x3c0000 // the bits that other kinds of batch set
	e.Type = ChangeType(r.Uint32("sync_change"))
	if e.Type&otherMarks != 0 && e.Type&^otherMarks <= Delete {
		e.departed = true
		depart(r, "the change type is %#x", uint32(e.Type))
	} else if !r.Named(uint64(e.Type), changeTypes) {
		r.Flag(ruleChangeType, "the change type is %#x, expected 0, 1, 0x10000 or 0x20000", uint32(e.Type))
	}
	e.Deleted = e.Type == Delete
	e.WorkEstimate = r.Uint32("work_estimate") // 1 in 2.16 and 0 in 3.1.4.2
	r.Constant("reserved1", 2, 0, ruleReserved)
	e.LearnedKnowledgeProjected = readFlag(r, "is_learned_knowledge_projected")
	r.Reserved("reserved2_to_6", 4*4+1, ruleReserved)
	finishSized(r, "entry")
	return e, !r.Failed()
}

// readWinner reads WinnerExists and then the winner's ID, if the entry's size leaves room for one before tailAt.
func (e *Entry) readWinner(r *wire.Reader, format knowledge.IDFormat, tailAt int64) {
	exists := readFlag(r, "winner_exists")
	room, idSize := tailAt-r.Offset(), int64(format.MaxLength)
	if rest := r.Peek(); format.Variable && len(rest) >= knowledge.PrefixSize {
		idSize = int64(binary.BigEndian.Uint16(rest))
	}
	switch {
	case room > idSize && !r.Failed() && int64(r.Len()) == room+entryTail:
		e.departed = true
		depart(r, "the entry is longer than its fields")
	case exists && room > 0:
		e.Winner = new(readID(r, "winner_sync_gid", format))
	case exists && room == 0:
		r.Flag(ruleWinner, "the entry says that a winner exists, but its size leaves no room for one")
	case room > 0:
		r.Flag(ruleIdleWinner, "the entry says that no winner exists, but holds one, which is ignored")
		readID(r, "winner_sync_gid", format)
	}
}

// Size returns the number of bytes that the entry takes in a batch.
func (e Entry) Size(formats knowledge.Formats) int { return len(e.appendTo(nil, formats)) }

// appendTo mirrors readEntry.
func (e Entry) appendTo(b []byte, formats knowledge.Formats) []byte {
	start := len(b)
	b = append(appendWords(b, 0, 0, changeDataFormat), formats.Replica.Serialize(e.Sender)...)
	b = appendElements(b, e.ChangeVersion, e.ChangeVersion, e.CreateVersion) // the second is the original version
	b = append(append(b, formats.Item.Serialize(e.SyncGID)...), asByte(e.Winner != nil))
	if e.Winner != nil {
		b = append(b, formats.Item.Serialize(*e.Winner)...)
	}
	b = append(appendWords(b, int(e.Type), int(e.WorkEstimate)), 0, 0, asByte(e.LearnedKnowledgeProjected))
	b = append(appendWords(b, 0, 0, 0, 0), 0)
	binary.BigEndian.PutUint32(b[start:], uint32(len(b)-start-4))
	return b
}
