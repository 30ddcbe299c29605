package itemset

import (
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/pages"
)

// allocate returns room for n items. Pages that are never touched cost nothing, but a file's size
// proves nothing about its content, so there is a cap; a larger set grows as it is read.
func allocate(n int) []negentropy.Item {
	return pages.Make[negentropy.Item](min(n, 16<<20))[:0]
}
