//go:build !amd64 || purego

package hrl

// sumBytes adds up the bytes of b.
func sumBytes(b []byte) uint32 { return sumWords(b) }
