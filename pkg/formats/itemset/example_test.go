package itemset_test

import (
	"fmt"
	"log"

	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/itemset"
)

func Example() {
	in, err := input.Open("../../../testdata/relay.jsonl", nil)
	if err != nil {
		log.Fatal(err)
	}
	dump, err := itemset.ReadInput(in, itemset.Options{Index: true})
	in.Close()
	if err != nil {
		log.Fatal(err)
	}
	defer dump.Close()
	oldest, err := dump.Load(dump.Entries[0])
	fmt.Println(dump.Set.Len(), "events, the oldest of kind", *oldest.Kind, err)
	// Output: 5 events, the oldest of kind 0 <nil>
}
