//go:build !purego

package itemset

import "github.com/specctl/specctl/pkg/formats/negentropy"

// decodeID decodes hex digits sixteen at a time with SSE2, and reports whether all were.
//
//go:noescape
func decodeID(id *negentropy.ID, digits *[idDigits]byte) bool
