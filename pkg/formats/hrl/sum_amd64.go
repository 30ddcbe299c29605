//go:build !purego

package hrl

// sumBytes adds up the bytes of b.
func sumBytes(b []byte) uint32 {
	whole := len(b) &^ 63
	return sumVectors(b[:whole]) + sumWords(b[whole:])
}

// sumVectors adds up a multiple of 64 bytes with SSE2, which every amd64 has.
//
//go:noescape
func sumVectors(b []byte) uint32
