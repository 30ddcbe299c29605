package pages_test

import (
	"fmt"

	"github.com/specctl/specctl/pkg/pages"
)

func ExampleMake() {
	offsets := pages.Make[int64](1 << 20)
	fmt.Println(len(offsets), offsets[len(offsets)-1])
	// Output: 1048576 0
}
