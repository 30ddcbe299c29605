package reasons_test

import (
	"fmt"
	"time"

	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/nostr/reasons"
)

func Example() {
	const profile = `{"id":"%064x","pubkey":"ab","created_at":%[1]d,"kind":0,"tags":[]}`
	older, _ := itemset.ParseEvent(fmt.Appendf(nil, profile, 1))
	newer, _ := itemset.ParseEvent(fmt.Appendf(nil, profile, 2))
	evidence := reasons.NewEvidence()
	evidence.Add(&newer)
	fmt.Println(evidence.Of(&older, time.Now()), evidence.Of(&newer, time.Now()))
	// Output: superseded missing
}
