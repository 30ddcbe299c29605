package churn_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"

	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/hrl/churn"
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
	rows, err := churn.Count([]*hrl.Log{log}, ntfsmap.Disk{Bytes: disk, Size: disk.Size()}, churn.Options{IsBase: true})
	if err != nil {
		panic(err)
	}
	for _, row := range rows[:2] {
		fmt.Println(row.BytesWritten, *row.Path)
	}
	// Output:
	// 20480 pagefile.sys
	// 6144 SQL/shop.mdf
}
