package wire_test

import (
	"bytes"
	"testing"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/wire"
)

func TestAWindowsGUIDHasItsFirstThreePartsReversed(t *testing.T) {
	id, stored := uuid.MustParse("00010203-0405-0607-0809-0a0b0c0d0e0f"), []byte{3, 2, 1, 0, 5, 4, 7, 6, 8, 9, 10, 11, 12, 13, 14, 15}
	if got := wire.WindowsGUID(stored); got != id || !bytes.Equal(wire.AppendGUID(nil, id), stored) {
		t.Errorf("read %s, and wrote %x", got, wire.AppendGUID(nil, id))
	}
	if got := wire.WindowsGUID(stored[:15]); got != uuid.Nil {
		t.Errorf("15 bytes gave %s", got)
	}
}

func TestZerosAreCountedUpToAnyByte(t *testing.T) {
	for size := range 26 {
		for zeros := range size + 1 {
			data := make([]byte, size)
			copy(data[zeros:], []byte{1})
			if got := wire.LeadingZeros(data); got != zeros || wire.IsZero(data) != (zeros == size) {
				t.Errorf("%x: got %d", data, got)
			}
		}
	}
}
