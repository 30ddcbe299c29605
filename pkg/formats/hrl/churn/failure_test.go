package churn_test

import (
	"bytes"
	"errors"
	"math"
	"testing"
	"time"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/hrl/churn"
	"github.com/specctl/specctl/pkg/formats/ntfsmap"
)

func TestNoRowsRestOnALogOrADiskThatFailedToRead(t *testing.T) {
	old := NTFSFile{Record: 16, Folder: 5, Name: "old", Cluster: 20, Count: 1}
	late := record(NTFSFile{Record: 18, Folder: 5, Name: "late", Cluster: 30, Count: 1})
	late.After = time.Hour // its log is laid over the disk, but does not count
	raw := volume(old)
	added := record(NTFSFile{Record: 17, Folder: 5, Name: "new"})
	files := [][]byte{Log(Header(1, 512), data(20), data(30), erase(16), added), Log(Header(2, 512), late)}
	for n := 0; ; n++ {
		left := math.MaxInt
		var logs []*hrl.Log
		for _, file := range files {
			logs = append(logs, Must(hrl.Open(Flaky{ReaderAt: bytes.NewReader(file), Left: &left}, int64(len(file)), hrl.Options{})))
		}
		left = n
		disk := ntfsmap.Disk{Bytes: Flaky{ReaderAt: bytes.NewReader(raw), Left: &left}, Size: int64(len(raw))}
		_, err := churn.Count(logs, disk, churn.Options{IsBase: true, Until: Monday})
		if left >= 0 {
			break
		}
		if !errors.Is(err, ErrDisk) {
			t.Errorf("read %d: got %v", n, err)
		}
	}
}
