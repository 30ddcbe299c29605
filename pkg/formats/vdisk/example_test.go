package vdisk_test

import (
	"bytes"
	"fmt"
	"os"

	"github.com/specctl/specctl/pkg/formats/vdisk"
)

func Example() {
	const path = "../../../testdata/evening.vhd"
	file, err := os.ReadFile(path)
	if err != nil {
		panic(err)
	}
	disk, err := vdisk.Open(bytes.NewReader(file), int64(len(file)), vdisk.Options{Path: path})
	if err != nil {
		panic(err)
	}
	defer disk.Close()
	signature := make([]byte, 2) // of the guest's partition table
	if _, err := disk.ReadAt(signature, 510); err != nil {
		panic(err)
	}
	fmt.Printf("%s of %d bytes: %x\n", disk.Format, disk.Size(), signature)
	// Output: VHD of 262144 bytes: 55aa
}
