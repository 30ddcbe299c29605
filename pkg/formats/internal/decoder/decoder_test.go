package decoder_test

import (
	"bytes"
	"errors"
	"io"
	"testing"

	"github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/decoder"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// counted is a format whose structures are a magic number and a byte that gives their length. An E cannot be read.
var counted = wire.Format{Signatures: []wire.Signature{{Magic: "MAGIC NUMBER", Measure: func(r io.ReaderAt, start, _ int64) (int64, error) {
	length := []byte{0}
	if _, err := r.ReadAt(length, start+12); err != nil || length[0] == 'E' {
		return 0, fixture.ErrDisk
	}
	return int64(length[0]), nil
}}}}

func TestAtAnOffsetOnlyTheStructureIsLoaded(t *testing.T) {
	for _, c := range []struct {
		data    string
		start   int64
		maxSize int64
		want    string
		err     error
	}{
		{"MAGIC NUMBER\x0eabcd", 0, 100, "MAGIC NUMBER\x0eabcd", nil},
		{"MAGIC NUMBER\x0eabcd", 0, 16, "", wire.ErrLimit},
		{"..MAGIC NUMBER\x0eabcd", 2, 16, "MAGIC NUMBER\x0ea", nil},
		{"..MAGIC NUMBER\x00abcd", 2, 100, "MAGIC NUMBER\x00abcd", nil},
		{"..MAGIC NUMBER\x00abcd", 2, 1 << 30, "MAGIC NUMBER\x00abcd", nil},
		{"..MAGIC NUMBER\x00abcd", 2, 16, "", wire.ErrLimit},
		{"..MAGIC NUMBEREabcd", 2, 100, "", fixture.ErrDisk},
	} {
		in := input.New("f", bytes.NewReader([]byte(c.data)), int64(len(c.data)))
		in.Start, in.Placed = c.start, c.start > 0
		if got, err := (decoder.Options{MaxSize: c.maxSize}).Load(in, counted); string(got) != c.want || !errors.Is(err, c.err) {
			t.Errorf("%+v: got %q and %v", c, got, err)
		}
	}
}

type zeros struct{}

func (zeros) ReadAt(p []byte, _ int64) (int, error) { return len(p), nil }

func TestDamageOnALargeDiskIsReadThroughAWindow(t *testing.T) {
	in := input.New("disk", zeros{}, 1<<40)
	in.Start, in.Placed = 512, true
	if got, err := (decoder.Options{MaxSize: 1 << 30}).Load(in, counted); len(got) != 64<<20 || err != nil {
		t.Errorf("got %d bytes and %v", len(got), err)
	}
}
