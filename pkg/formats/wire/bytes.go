package wire

import (
	"encoding/binary"
	"fmt"

	"github.com/google/uuid"
)

// WindowsGUID reads the GUID whose first three parts are little-endian in b. Short input gives the nil GUID.
func WindowsGUID(b []byte) (id uuid.UUID) {
	if len(b) >= len(id) {
		id = uuid.UUID(b)
		id[0], id[1], id[2], id[3] = b[3], b[2], b[1], b[0]
		id[4], id[5], id[6], id[7] = b[5], b[4], b[7], b[6]
	}
	return id
}

// AppendGUID appends id in Windows byte order.
func AppendGUID(b []byte, id uuid.UUID) []byte {
	swapped := WindowsGUID(id[:])
	return append(b, swapped[:]...)
}

// LeadingZeros returns how many zero bytes b starts with.
func LeadingZeros(b []byte) (n int) {
	for len(b)-n >= 8 && binary.LittleEndian.Uint64(b[n:]) == 0 {
		n += 8
	}
	for n < len(b) && b[n] == 0 {
		n++
	}
	return n
}

// IsZero reports whether b holds only zeros.
func IsZero(b []byte) bool { return LeadingZeros(b) == len(b) }

// Resembles reports whether data opens with magic, of which up to damaged bytes may differ.
// Data that is shorter than magic must be an exact start of it.
func Resembles(data []byte, magic string, damaged int) bool {
	if len(data) < len(magic) {
		return len(data) > 0 && string(data) == magic[:len(data)]
	}
	for i := 0; i < len(magic) && damaged >= 0; i++ {
		if data[i] != magic[i] {
			damaged--
		}
	}
	return damaged >= 0
}

// Count puts a number before a noun, in the plural if need be.
func Count[N int | int64 | uint32 | uint64](n N, noun string) string {
	last := len(noun) - 1
	switch {
	case n == 1:
	case noun[last] == 'y' && noun[last-1] != 'e' && noun[last-1] != 'a':
		noun = noun[:last] + "ies"
	case noun[last] == 'x':
		noun += "es"
	default:
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
