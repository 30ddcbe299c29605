package fit_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"

	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/hrl/fit"
	"github.com/specctl/specctl/pkg/formats/ntfsmap"
	"github.com/specctl/specctl/pkg/formats/vdisk"
)

func Example() {
	logFile, logErr := os.ReadFile("../../../../testdata/night.hrl")
	diskFile, diskErr := os.ReadFile("../../../../testdata/evening.vhd")
	if err := errors.Join(logErr, diskErr); err != nil {
		panic(err)
	}
	log, logErr := hrl.Open(bytes.NewReader(logFile), int64(len(logFile)), hrl.Options{})
	disk, diskErr := vdisk.Open(bytes.NewReader(diskFile), int64(len(diskFile)), vdisk.Options{})
	if err := errors.Join(logErr, diskErr); err != nil {
		panic(err)
	}
	defer disk.Close()
	evidence, err := fit.Compare([]*hrl.Log{log}, ntfsmap.Disk{Bytes: disk, Size: disk.Size()})
	if err != nil {
		panic(err)
	}
	fmt.Println(evidence)
	fmt.Println(len(evidence.ForReplay()), "findings against a replay")
	// Output:
	// 1 NTFS file record, 0 newer and 0 older on the disk
	// 0 findings against a replay
}
