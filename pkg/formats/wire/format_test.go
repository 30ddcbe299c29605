package wire_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/specctl/specctl/pkg/formats/wire"
)

var errDisk = errors.New("the disk has failed")

// A disk notes the size of each read, and fails the one that failAt counts to from 1.
type disk struct {
	data   []byte
	reads  []int
	failAt int
}

func (d *disk) ReadAt(p []byte, offset int64) (int, error) {
	if d.reads = append(d.reads, len(p)); len(d.reads) == d.failAt {
		return 0, errDisk
	}
	return bytes.NewReader(d.data).ReadAt(p, offset)
}

// measureRecord measures a record that opens with its own length.
var measureRecord = wire.MeasureGrowing(func(data []byte) (length, needed int64) {
	if len(data) < 4 {
		return 0, 4
	}
	if length = int64(binary.LittleEndian.Uint32(data)); length > int64(len(data)) {
		return 0, length
	}
	return length, 0
})

func record(length uint32, present int) []byte {
	return append(binary.LittleEndian.AppendUint32(nil, length), make([]byte, present-4)...)
}

func TestMeasuringReadsNoMoreThanCanBeThere(t *testing.T) {
	for name, c := range map[string]struct {
		data              []byte
		limit, want, most int64
	}{
		"a short record": {record(9, 5000), 5000, 9, 1024},
		"at the limit":   {record(5000, 6000), 5000, 5000, 5000},
		"past the limit": {record(5001, 6000), 5000, 0, 1024},
		"one byte short": {record(5000, 4999), 9000, 0, 1024},
		"a false length": {record(1<<29, 5000), 1 << 30, 0, 1024},
		"no record":      {record(0, 5000), 5000, 0, 1024},
	} {
		d := &disk{data: c.data}
		if got, err := measureRecord(d, 0, c.limit); got != c.want || err != nil || int64(slices.Max(d.reads)) > c.most {
			t.Errorf("%s: got %d and %v after reads of %v", name, got, err, d.reads)
		}
	}
}

func TestAFailedReadEndsMeasuring(t *testing.T) {
	for failAt := 1; failAt <= 3; failAt++ { // the start, the last byte, and the whole
		if got, err := measureRecord(&disk{data: record(5000, 5000), failAt: failAt}, 0, 9000); got != 0 || !errors.Is(err, errDisk) {
			t.Errorf("read %d: got %d and %v", failAt, got, err)
		}
	}
}

func TestAFullReadSaysWhereItFellShort(t *testing.T) {
	in := strings.NewReader("12345")
	if err := wire.ReadFullAt(in, make([]byte, 3), 2); err != nil {
		t.Errorf("up to the end: %v", err)
	}
	if err := wire.ReadFullAt(in, make([]byte, 4), 2); !errors.Is(err, io.ErrUnexpectedEOF) || !strings.Contains(err.Error(), "offset 5") {
		t.Errorf("past the end: %v", err)
	}
}

type holeUpTo int64

func (holeUpTo) ReadAt([]byte, int64) (int, error) { return 0, io.EOF }
func (h holeUpTo) NextData(offset int64) int64     { return max(offset, int64(h)) }

func TestOnlyASparseInputHasHoles(t *testing.T) {
	if sparse, plain := wire.NextData(holeUpTo(9), 2), wire.NextData(&disk{}, 2); sparse != 9 || plain != 2 {
		t.Errorf("got %d and %d", sparse, plain)
	}
}

func TestAMagicMayBeCutOrDamagedButNotBoth(t *testing.T) {
	for data, want := range map[string]bool{
		"": false, "m": true, "mag": true, "mXg": false, "magic!": true, "mXgic": true, "mXgiX": false,
	} {
		if got := wire.Resembles([]byte(data), "magic", 1); got != want {
			t.Errorf("%q: got %t", data, got)
		}
	}
}
