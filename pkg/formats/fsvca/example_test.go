package fsvca_test

import (
	"fmt"
	"log"
	"os"

	"github.com/specctl/specctl/pkg/formats/fsvca"
)

func ExampleDecode() {
	data, err := os.ReadFile("../../../testdata/laptop.fsvca")
	if err != nil {
		log.Fatal(err)
	}
	blob, err := fsvca.Decode(data, 0)
	if err != nil {
		log.Fatal(err)
	}
	for _, e := range blob.Knowledge.Ranges[0].ClockVector {
		fmt.Println(blob.Knowledge.Replicas[e.Key].GUID, e.Tick)
	}
	// Output:
	// 11111111-1111-4111-8111-111111111111 12
	// 22222222-2222-4222-8222-222222222222 4
}
