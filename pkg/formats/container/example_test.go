package container_test

import (
	"fmt"
	"io"
	"path/filepath"

	"github.com/specctl/specctl/pkg/formats/container"
)

func ExampleWalker_Path() {
	walker := container.Walker{Everything: true}
	for part := range walker.Path("../../../testdata/final.docx!word/document.xml") {
		if part.Fate != container.Decoded {
			fmt.Println(part.Cause())
			continue
		}
		content, err := io.ReadAll(part.Input.Stream())
		fmt.Printf("%s starts with %.1q, %v\n", filepath.Base(part.Source), content, err)
	}
	// Output: document.xml starts with "<", <nil>
}
