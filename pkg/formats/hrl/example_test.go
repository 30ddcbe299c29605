package hrl_test

import (
	"bytes"
	"fmt"
	"os"
	"time"

	"github.com/specctl/specctl/pkg/formats/hrl"
)

func Example() {
	data, err := os.ReadFile("../../../testdata/tuesday.hrl")
	if err != nil {
		panic(err)
	}
	log, err := hrl.Open(bytes.NewReader(data), int64(len(data)), hrl.Options{})
	if err != nil {
		panic(err)
	}
	for e := range log.Entries() {
		fmt.Println(e.Timestamp.Format(time.Kitchen), e.ByteOffset, e.DataLength, e.State)
	}
	// Output:
	// 9:01AM 8704 512 sound
	// 9:02AM 8192 512 sound
}
