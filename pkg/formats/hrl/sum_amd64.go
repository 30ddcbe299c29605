//go:build !purego

package hrl

import "golang.org/x/sys/cpu"

// sumBytes adds up the bytes of b.
func sumBytes(b []byte) uint32 {
	if !cpu.X86.HasAVX2 {
		return sumWords(b)
	}
	whole := len(b) &^ 127
	return sumVectors(b[:whole]) + sumWords(b[whole:])
}

// sumVectors adds up a multiple of 128 bytes with AVX2.
//
//go:noescape
func sumVectors(b []byte) uint32
