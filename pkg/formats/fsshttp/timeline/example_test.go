package timeline_test

import (
	"fmt"

	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/fsshttp"
	"github.com/specctl/specctl/pkg/formats/fsshttp/timeline"
)

func Example() {
	var b timeline.Builder
	for part := range formats.Walk("../../../../testdata/capture.har") {
		switch value := part.Value.(type) {
		case *fsshttp.Payload:
			b.AddCall(part.Source, value.Call, value.Message)
		case *fsshttp.Call:
			b.AddCall(part.Source, *value, nil)
		}
	}
	events, _ := b.Events()
	for _, e := range events {
		fmt.Println(e.Operation, *e.URL, *e.PartitionName, e.Outcome)
	}
	// Output:
	// download https://files.example/Report.docx file ok
	// download https://files.example/Report.docx editors_table ok
}
