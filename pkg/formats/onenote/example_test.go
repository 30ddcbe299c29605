package onenote_test

import (
	"fmt"
	"log"
	"os"

	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/onenote"
)

func ExampleRead() {
	data, err := os.ReadFile("../../../testdata/plans.one")
	if err != nil {
		log.Fatal(err)
	}
	message, err := fsshttpb.Decode(data, 0)
	if err != nil {
		log.Fatal(err)
	}
	section := onenote.Read(message, onenote.Options{History: true})
	for _, page := range append(section.Pages, section.Former...) {
		fmt.Printf("%s (%s): %s\n", page.Title, page.State, page.Blocks[0].Text())
	}
	// Output:
	// Office move (current): The rent is agreed.
	// Packing (current): Label every box.
	// Other offers (deleted): Mill Lane asks 750.
}
