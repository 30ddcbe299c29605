package status_test

import (
	"fmt"
	"log"
	"os"

	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/knowledge/status"
)

func ExampleCompare() {
	var stores []status.Store
	for _, name := range []string{"laptop.fsvca", "server.fsvca"} {
		data, err := os.ReadFile("../../../../testdata/" + name)
		if err != nil {
			log.Fatal(err)
		}
		blob, err := fsvca.Decode(data, 0)
		if err != nil {
			log.Fatal(err)
		}
		stores = append(stores, status.Store{Source: name, Knowledge: blob.Knowledge.Model()})
	}
	scope, err := status.Compare(stores)
	if err != nil {
		log.Fatal(err)
	}
	for _, store := range scope.Stores {
		fmt.Println(store.Source, store.State)
	}
	// Output:
	// laptop.fsvca behind
	// server.fsvca behind
}
