package formats_test

import (
	"bytes"
	"fmt"
	"path/filepath"

	"github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/wire"
)

func ExampleWalk() {
	for part := range formats.Walk("../../testdata/released") {
		name := filepath.Base(part.Source)
		switch value := part.Value.(type) {
		case *hrl.Log:
			fmt.Println(name, "has", value.Summary.Entries, "writes and", len(part.Findings), "findings")
		case *fsvca.Blob:
			fmt.Println(name, "is of the kind", value.Kind)
		}
	}
	// Output:
	// batch.fsvca is of the kind change_information
	// knowledge.fsvca is of the kind knowledge
	// log-v2.hrl has 2 writes and 0 findings
}

// Every part has a fate, so a program can tell that nothing was left unread.
func ExampleWalkReaderAt() {
	archive := fixture.ZIP("a/query.bin", string(fixture.Sample("query.bin")), "b.txt", "Some words.", "c.7z",
		"7z\xbc\xaf\x27\x1c")
	for part := range formats.WalkReaderAt("case.zip", bytes.NewReader(archive), int64(len(archive))) {
		switch part.Fate {
		case container.Decoded:
			fmt.Println(part.Source, "is a", part.Kind, "of", part.Format)
		case container.PassedOver:
			fmt.Println(part.Source, "is", part.What)
		case container.Lost:
			fmt.Println(part.Source, "is lost:", part.Findings[0].Rule)
		case container.Failed:
			fmt.Println(part.Source, "has failed:", part.Err)
		}
	}
	// Output:
	// case.zip!a/query.bin is a request of fsshttpb
	// case.zip!b.txt is text
	// case.zip!c.7z is lost: container.unreadable
}

func ExampleWalker() {
	walker := formats.Walker{Formats: []string{"hrl"}, Validate: true}
	for part := range walker.Path("../../testdata/crashed.hrl") {
		fmt.Println(wire.Sound(part.Findings, false), part.Findings[0].Rule)
	}
	// Output: false hrl.unclosed
}

func ExampleDetect() {
	fmt.Println(formats.Detect(fixture.Sample("capture.har"), true))
	// Output: fsshttpb a HAR capture
}
