package knowledge

import (
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// An ID is the bytes of a replica, item or change unit ID, without the length that a variable one
// opens with when serialized. IDs sort as strings do.
type ID string

// String returns the ID in lower-case hexadecimal.
func (id ID) String() string { return hex.EncodeToString([]byte(id)) }

// MarshalText implements [encoding.TextMarshaler].
func (id ID) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, []byte(id)), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (id *ID) UnmarshalText(text []byte) error {
	b, err := hex.AppendDecode(nil, text)
	*id = ID(b)
	return err
}

// PrefixSize is the size of the length before a serialized variable ID. That length includes itself.
const PrefixSize = 2

// An IDFormat gives the length of one kind of ID (MS-XSSK 2.1.2).
type IDFormat struct {
	Variable bool `json:"is_variable"`
	// MaxLength is the exact length of a fixed ID, or the greatest of a variable one with its prefix.
	MaxLength uint32 `json:"max_length"`
}

// Formats are the formats of the three kinds of ID.
type Formats struct {
	Replica    IDFormat `json:"replica"`
	Item       IDFormat `json:"item"`
	ChangeUnit IDFormat `json:"change_unit"`
}

func (f IDFormat) String() string {
	if f.Variable {
		return fmt.Sprintf("variable, up to %d bytes", f.MaxLength)
	}
	return wire.Count(f.MaxLength, "byte")
}

// Valid reports whether there is room for an ID of at least one byte.
func (f IDFormat) Valid() bool { return f.longest() >= 1 }

// longest is the greatest length of an ID without its prefix.
func (f IDFormat) longest() int64 {
	if f.Variable {
		return int64(f.MaxLength) - PrefixSize
	}
	return int64(f.MaxLength)
}

// Holds reports whether id has this format.
func (f IDFormat) Holds(id ID) bool {
	return int64(len(id)) == f.longest() || f.Variable && len(id) >= 1 && int64(len(id)) < f.longest()
}

// Serialize returns id as it is stored: a variable one after its big-endian length.
func (f IDFormat) Serialize(id ID) []byte {
	if n := len(id) + PrefixSize; f.Variable {
		return append([]byte{byte(n >> 8), byte(n)}, id...)
	}
	return []byte(id)
}

// StripPrefix returns a stored variable ID without its length, and reports whether that length is
// right in either byte order.
func StripPrefix(stored []byte) (ID, bool) {
	if len(stored) < PrefixSize {
		return "", false
	}
	a, b := int(stored[0]), int(stored[1])
	return ID(stored[PrefixSize:]), a<<8|b == len(stored) || b<<8|a == len(stored)
}

// Lowest returns the ID that sorts before all others.
func (f IDFormat) Lowest() ID {
	if f.Variable {
		return "\x00"
	}
	return ID(strings.Repeat("\x00", int(f.MaxLength)))
}

// Next returns the ID that directly follows id, or nil if id is the highest.
func (f IDFormat) Next(id ID) *ID {
	if int64(len(id)) < f.longest() {
		return new(id + "\x00")
	}
	b := []byte(id)
	for i := len(b) - 1; i >= 0; i-- {
		if b[i]++; b[i] != 0 {
			if f.Variable {
				b = b[:i+1]
			}
			return new(ID(b))
		}
	}
	return nil
}

// previous returns the ID directly before id, which is not the lowest.
func (f IDFormat) previous(id ID) ID {
	b := []byte(id)
	if f.Variable && b[len(b)-1] == 0 {
		return id[:len(id)-1]
	}
	for i := len(b) - 1; i >= 0; i-- {
		if b[i]--; b[i] != 0xff {
			break
		}
	}
	return ID(b) + ID(strings.Repeat("\xff", int(f.longest())-len(b)))
}

// A Replica is an entry of a replica key map. Its ID is its identity; its key holds only in one knowledge.
type Replica struct {
	Key uint32 `json:"key"`
	ID  ID     `json:"id"`
	// GUID is a guess at how the writer would print the ID; nil unless that has 16 bytes.
	GUID *uuid.UUID `json:"guid"`
}

// NewReplica returns a key map entry. Nothing records a GUID's byte order, so the order that shows version 4
// is taken. If both or neither do, it is the plain order where item IDs are variable, as the database
// provider's are, and otherwise that of Windows.
func NewReplica(key uint32, id ID, item IDFormat) Replica {
	r := Replica{Key: key, ID: id}
	if len(id) == len(uuid.UUID{}) {
		plain, windows := uuid.UUID([]byte(id)), wire.WindowsGUID([]byte(id))
		isPlain, isWindows := plain.Version() == 4, windows.Version() == 4
		r.GUID = &windows
		if isPlain && !isWindows || isPlain == isWindows && item.Variable {
			r.GUID = &plain
		}
	}
	return r
}
