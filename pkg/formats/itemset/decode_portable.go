//go:build !amd64 || purego

package itemset

import "github.com/specctl/specctl/pkg/formats/negentropy"

// decodeID decodes hex digits, and reports whether all were.
func decodeID(id *negentropy.ID, digits *[idDigits]byte) bool { return decodeIDWords(id, digits) }
