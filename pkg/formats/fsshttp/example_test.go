package fsshttp_test

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/specctl/specctl/pkg/formats/fsshttp"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
)

func ExampleReader() {
	capture, err := os.ReadFile("../../../testdata/capture.saz")
	if err != nil {
		log.Fatal(err)
	}
	var r fsshttp.Reader
	for item := range r.Items(fsshttp.Detect(capture), io.NewSectionReader(bytes.NewReader(capture), 0, int64(len(capture)))) {
		if item.Payload == nil {
			fmt.Println(item.Place, item.Damage, item.Err)
			continue
		}
		fmt.Println(item.Place, item.Call.URL, fsshttpb.PartitionName(*item.Call.Partition))
	}
	// Output:
	// !raw/2_c.txt#1 https://files.example/Report.docx file
	// !raw/2_c.txt#2 https://files.example/Report.docx editors_table
	// !raw/2_s.txt#2 https://files.example/Report.docx editors_table
	// !raw/2_s.txt#1 https://files.example/Report.docx file
	// !raw/3_c.txt#1 https://files.example/Report.docx file
}
