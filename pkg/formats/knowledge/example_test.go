package knowledge_test

import (
	"fmt"

	"github.com/specctl/specctl/pkg/formats/knowledge"
)

func Example() {
	formats := knowledge.Formats{Replica: knowledge.IDFormat{MaxLength: 1}, Item: knowledge.IDFormat{MaxLength: 1}}
	replicas := []knowledge.ID{"\x0a"}
	a := knowledge.Uniform(formats, replicas, knowledge.Clock{{Replica: "\x0a", Tick: 9}})
	b := knowledge.Uniform(formats, replicas, knowledge.Clock{{Replica: "\x0a", Tick: 4}})
	comparison, _ := knowledge.Compare(a, b)
	d := comparison.Differences[0]
	fmt.Println(comparison.Relation, d.Lacking, "lacks", d.FirstTick, "to", d.LastTick, "of", d.Replica)
	// Output: ahead b lacks 5 to 9 of 0a
}
