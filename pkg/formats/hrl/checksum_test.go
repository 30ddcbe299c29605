package hrl

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func TestEverySumEqualsTheNaiveOne(t *testing.T) {
	data := bytes.Repeat([]byte{0xff}, 17<<20) // enough to wrap 32 bits
	_, _ = rand.NewChaCha8([32]byte{}).Read(data[:3000])
	for _, n := range []int{0, 1, 7, 8, 127, 128, 129, 1023, 1024, 1025, 2999, 9000, len(data) - 3} {
		var want uint32
		for _, b := range data[3:][:n] {
			want += uint32(b)
		}
		if fast, portable := sumBytes(data[3:][:n]), sumWords(data[3:][:n]); fast != want || portable != want {
			t.Errorf("%d bytes: got %d and %d, want %d", n, fast, portable, want)
		}
	}
}

func TestChecksumsOfTheSpecificationsExample(t *testing.T) {
	first := Entry{ByteOffset: 3626348544, DataLength: 4096, Timestamp: time.Date(2017, 2, 8, 4, 13, 1, 0, time.UTC)}
	block := encodeBlock(324096, slices.Repeat([]Entry{first}, 58), 4096)
	le := binary.LittleEndian
	if got, want := []uint32{le.Uint32(block[12:]), le.Uint32(block[40:]), le.Uint32(block[48:])}, []uint32{4294966991, 4294966608, 539842381}; !slices.Equal(got, want) {
		t.Fatalf("got %d, want %d", got, want)
	}
}
