package extent_test

import (
	"fmt"
	"slices"

	"github.com/specctl/specctl/pkg/formats/extent"
)

func ExampleSet() {
	var written extent.Set
	written.Add(extent.Extent{Start: 512, End: 1024})
	written.Add(extent.Extent{Start: 0, End: 600})
	fmt.Println(written.Extents(), slices.Collect(written.Gaps(extent.Extent{End: 4096})))
	// Output: [{0 1024}] [{1024 4096}]
}
