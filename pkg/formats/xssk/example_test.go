package xssk_test

import (
	"fmt"
	"log"
	"os"

	"github.com/specctl/specctl/pkg/formats/xssk"
)

func ExampleDecode() {
	data, err := os.ReadFile("../../../testdata/invalid.xml")
	if err != nil {
		log.Fatal(err)
	}
	documents, err := xssk.Decode(data)
	if err != nil {
		log.Fatal(err)
	}
	for _, f := range documents[0].Findings {
		fmt.Printf("%d:%d %s\n", f.Line, f.Column, f.Rule)
	}
	// Output:
	// 26:29 xssk.unknown-replica-key
	// 27:29 xssk.clock-vector-order
	// 34:9 xssk.missing-attribute
	// 34:49 xssk.unexpected-attribute
}
