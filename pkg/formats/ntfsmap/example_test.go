package ntfsmap_test

import (
	"bytes"
	"fmt"
	"os"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/ntfsmap"
	"github.com/specctl/specctl/pkg/formats/vdisk"
)

func Example() {
	file, err := os.ReadFile("../../../testdata/evening.vhd")
	if err != nil {
		panic(err)
	}
	disk, err := vdisk.Open(bytes.NewReader(file), int64(len(file)), vdisk.Options{})
	if err != nil {
		panic(err)
	}
	defer disk.Close()
	owners, err := ntfsmap.New(ntfsmap.Disk{Bytes: disk, Size: disk.Size()}, nil, nil)
	if err != nil {
		panic(err)
	}
	for place := range owners.Index().Places(extent.Extent{Start: 64 << 10, End: 96 << 10}) {
		if place.Owned {
			paths, err := place.Volume.Paths(place.File)
			fmt.Println(place.Start, place.Length(), paths, err)
		}
	}
	// Output:
	// 65536 12288 [pagefile.sys] <nil>
	// 86016 12288 [SQL/shop.mdf] <nil>
}
