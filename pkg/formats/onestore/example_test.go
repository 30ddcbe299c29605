package onestore_test

import (
	"fmt"
	"log"
	"os"

	"github.com/specctl/specctl/pkg/formats/onestore"
)

func Example() {
	data, err := os.ReadFile("../../../testdata/desk.one")
	if err != nil {
		log.Fatal(err)
	}
	file, err := onestore.Decode(data, 0)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(file.Kind, "with", len(file.Findings()), "findings")
	for _, space := range file.Spaces {
		fmt.Println("revisions:", len(space.Revisions))
	}
	// Output:
	// section with 0 findings
	// revisions: 1
	// revisions: 3
	// revisions: 1
	// revisions: 1
}
