package nostr_test

import (
	"fmt"
	"log"

	"github.com/specctl/specctl/pkg/formats/nostr"
)

func Example() {
	frame, err := nostr.ParseFrame([]byte(`["NEG-OPEN","sync",{"kinds":[1]},"6100000200"]`))
	if err != nil {
		log.Fatal(err)
	}
	message, err := frame.Payload()
	fmt.Printf("%s %s %x %v\n", frame.Label, frame.ID(), message, err)
	// Output: NEG-OPEN sync 6100000200 <nil>
}
