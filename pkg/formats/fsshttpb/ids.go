package fsshttpb

import (
	"bytes"
	"cmp"
	"strconv"

	"github.com/google/uuid"
)

// An ExtendedGUID is a GUID and a number (MS-FSSHTTPB 2.2.1.7). The zero value is null.
type ExtendedGUID struct {
	GUID  uuid.UUID
	Value uint32
}

// A SerialNumber is a GUID and a number (MS-FSSHTTPB 2.2.1.9). The zero value is null.
type SerialNumber struct {
	GUID  uuid.UUID
	Value uint64
}

// A CellID identifies a cell (MS-FSSHTTPB 2.2.1.10).
type CellID struct {
	First  ExtendedGUID `json:"exguid1"`
	Second ExtendedGUID `json:"exguid2"`
}

// IsNull reports whether id is the null Extended GUID.
func (id ExtendedGUID) IsNull() bool { return id == ExtendedGUID{} }

// String returns "guid:value", or "null".
func (id ExtendedGUID) String() string { return SerialNumber{id.GUID, uint64(id.Value)}.String() }

// MarshalJSON writes "guid:value", or null.
func (id ExtendedGUID) MarshalJSON() ([]byte, error) { return id.AppendJSON(nil), nil }

// AppendJSON appends what MarshalJSON returns.
func (id ExtendedGUID) AppendJSON(b []byte) []byte {
	return SerialNumber{id.GUID, uint64(id.Value)}.AppendJSON(b)
}

// compare orders IDs as the Object Order Compare Method does (MS-FSSHTTPB 3.1.4.2). A GUID's parts,
// as numbers, sort as its bytes do in the order in which it is printed.
func (id ExtendedGUID) compare(other ExtendedGUID) int {
	return cmp.Or(cmp.Compare(id.Value, other.Value), bytes.Compare(id.GUID[:], other.GUID[:]))
}

// String returns "guid:value", or "null".
func (n SerialNumber) String() string {
	if n == (SerialNumber{}) {
		return "null"
	}
	return string(n.appendTo(make([]byte, 0, 64)))
}

// MarshalJSON writes "guid:value", or null.
func (n SerialNumber) MarshalJSON() ([]byte, error) { return n.AppendJSON(nil), nil }

// AppendJSON appends what MarshalJSON returns.
func (n SerialNumber) AppendJSON(b []byte) []byte {
	if n == (SerialNumber{}) {
		return append(b, "null"...)
	}
	return append(n.appendTo(append(b, '"')), '"')
}

// appendTo fills in the text itself, since a large package prints millions of IDs.
func (n SerialNumber) appendTo(b []byte) []byte {
	const digits = "0123456789abcdef"
	b = append(b, "00000000-0000-0000-0000-000000000000:"...)
	text := (*[37]byte)(b[len(b)-37:])
	for i, at := range [16]uint8{0, 2, 4, 6, 9, 11, 14, 16, 19, 21, 24, 26, 28, 30, 32, 34} {
		text[at], text[at+1] = digits[n.GUID[i]>>4], digits[n.GUID[i]&15]
	}
	return strconv.AppendUint(b, n.Value, 10)
}
