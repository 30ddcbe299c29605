package fsvca

import (
	"encoding/binary"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
)

const (
	gidSize = 24
	fileBit = 1 << 63
	// A FILETIME counts 100 ns from 1601.
	ticksPerSecond = 10_000_000
	filetimeEpoch  = -11644473600
)

// Formats returns the ID formats that the specification prescribes.
func Formats() knowledge.Formats {
	return knowledge.Formats{
		Replica: knowledge.IDFormat{MaxLength: 16}, Item: knowledge.IDFormat{MaxLength: gidSize},
		ChangeUnit: knowledge.IDFormat{MaxLength: 1},
	}
}

// A SyncGID is an item ID taken apart (MS-FSVCA 2.1).
type SyncGID struct {
	// Kind is "file" or "directory".
	Kind string `json:"kind"`
	// Time is nil if it is past the year 9999, as in the highest IDs.
	Time *time.Time `json:"time"`
	GUID uuid.UUID  `json:"guid"`
}

// ParseSyncGID takes apart an item ID of the given format, or returns nil if that is not a SYNC_GID's.
func ParseSyncGID(id knowledge.ID, format knowledge.IDFormat) *SyncGID {
	if format != Formats().Item || len(id) != gidSize {
		return nil
	}
	order := binary.BigEndian.Uint64([]byte(id))
	g := &SyncGID{Kind: "directory", GUID: wire.WindowsGUID([]byte(id[8:]))}
	if order&fileBit != 0 {
		g.Kind = "file"
	}
	ticks := int64(order &^ fileBit)
	if t := time.Unix(filetimeEpoch+ticks/ticksPerSecond, ticks%ticksPerSecond*100).UTC(); t.Year() <= 9999 {
		g.Time = &t
	}
	return g
}

// NewSyncGID returns the ID of a file or directory that was made at the given time.
func NewSyncGID(isFile bool, made time.Time, unique uuid.UUID) knowledge.ID {
	order := uint64(made.Unix()-filetimeEpoch)*ticksPerSecond + uint64(made.Nanosecond()/100)
	if isFile {
		order |= fileBit
	}
	return knowledge.ID(wire.AppendGUID(binary.BigEndian.AppendUint64(nil, order), unique))
}

func (g *SyncGID) String() string {
	if g.Time == nil {
		return fmt.Sprintf("%s, %s", g.Kind, g.GUID)
	}
	return fmt.Sprintf("%s, %s, %s", g.Kind, g.Time.Format(time.RFC3339Nano), g.GUID)
}

// readID reads an ID of the given format. A variable one opens with a length that counts itself.
func readID(r *wire.Reader, name string, format knowledge.IDFormat) knowledge.ID {
	length := uint64(format.MaxLength)
	if format.Variable {
		declared := uint64(r.Uint16(name + "_length"))
		if declared <= knowledge.PrefixSize || declared > length {
			r.Flag(ruleIDLength, "the length of %s is %d, expected 3 to %d", name, declared, length)
		}
		length = max(declared, knowledge.PrefixSize) - knowledge.PrefixSize
	}
	id := knowledge.ID(r.Bytes(name, length))
	if r.Listening() && id == format.Lowest() {
		r.Means("the lowest ID")
	} else if r.Listening() && format == Formats().Item && !r.Failed() {
		r.Means(ParseSyncGID(id, format).String())
	}
	return id
}

// readIDFormat reads a flag and a length. An impossible format stops the reader, since the IDs cannot be told apart.
func readIDFormat(r *wire.Reader, kind string, specified knowledge.IDFormat) knowledge.IDFormat {
	start := r.Offset()
	flag := r.Uint8(kind + "_id_is_variable")
	f := knowledge.IDFormat{Variable: flag != 0, MaxLength: uint32(r.Uint16(kind + "_id_length"))}
	switch {
	case r.Failed():
	case flag > 1 || !f.Valid():
		r.Report(ruleIDFormat, start, 3, "%s IDs have the variable flag %d and the length %d, which no ID can have",
			kind, flag, f.MaxLength)
		if kind != "change_unit" { // no change unit ID follows, so their format is not needed
			r.Stop()
		}
	case f != specified:
		r.Report(ruleProviderIDs, start, 3, "%s IDs are %s; the specification has %s", kind, f, specified)
	}
	return f
}

func appendIDFormats(b []byte, formats ...knowledge.IDFormat) []byte {
	for _, f := range formats {
		b = binary.BigEndian.AppendUint16(append(b, asByte(f.Variable)), uint16(f.MaxLength))
	}
	return b
}

func asByte(set bool) byte {
	if set {
		return 1
	}
	return 0
}
