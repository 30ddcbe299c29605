package fit_test

import (
	"bytes"
	"errors"
	"math"
	"testing"

	"github.com/google/uuid"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/hrl/fit"
	"github.com/specctl/specctl/pkg/formats/ntfsmap"
)

func TestNoVerdictRestsOnALogOrADiskThatFailedToRead(t *testing.T) {
	type call = func([]*hrl.Log, *hrl.Replay, ntfsmap.Disk) error
	for name, compare := range map[string]call{
		"Choose": func(logs []*hrl.Log, _ *hrl.Replay, disk ntfsmap.Disk) error {
			_, _, _, err := fit.Choose(logs, disk, uuid.Nil)
			return err
		},
		"CompareReplay": func(_ []*hrl.Log, replay *hrl.Replay, disk ntfsmap.Disk) error {
			_, err := fit.CompareReplay(replay, disk)
			return err
		},
	} {
		for n := 0; ; n++ {
			left := math.MaxInt
			var logs []*hrl.Log
			for _, header := range []hrl.Header{headerOfDisk(1), headerOfDisk(2)} {
				file := Log(header, record(NTFSFile{}), text(20, 1))
				logs = append(logs, Must(hrl.Open(Flaky{ReaderAt: bytes.NewReader(file), Left: &left}, int64(len(file)), hrl.Options{})))
			}
			replay := Must(hrl.PlanReplay(logs[:1], hrl.ReplayOptions{DiskSize: hrl.AnySize}))
			disk := diskAfter()
			disk.Bytes, left = Flaky{ReaderAt: disk.Bytes, Left: &left}, n
			err := compare(logs, replay, disk)
			if left >= 0 {
				break
			}
			if !errors.Is(err, ErrDisk) {
				t.Errorf("%s, read %d: got %v", name, n, err)
			}
		}
	}
}

func headerOfDisk(n byte) hrl.Header {
	header := Header(10*n, 512)
	header.DataWriteGUID = &uuid.UUID{n}
	return header
}
