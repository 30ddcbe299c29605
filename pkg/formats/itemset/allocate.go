package itemset

import (
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/pages"
)

// mostReserved caps the room that is reserved for items, since a file's size proves nothing about its content.
const mostReserved = 16 << 20

// allocate returns room for n items. Pages that are never touched cost nothing.
func allocate(n int) []negentropy.Item {
	return pages.Make[negentropy.Item](min(n, mostReserved))[:0]
}
