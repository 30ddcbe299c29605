package carve

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// A sieve finds all signatures in one pass. It looks at the eight bytes at every fourth offset: a
// magic of [wire.MinMagic] bytes covers one such word wherever it lies, and a table of hashes tells
// whether a word can be part of any.
type sieve struct {
	mayMatch [1 << hashBits]bool
	words    map[uint64][]*anchor
	// mayBePart is a coarser table, of the four bytes at each of a magic's first eight offsets.
	mayBePart [1 << hashBits]bool
}

const (
	hashBits     = 14
	stride       = 4
	wordSize     = 8
	coarseStride = 8
	// margin is more than any signature reaches past the start of its structure.
	margin = 128
)

// An anchor is a signature, and the offset in its magic of the word that it is listed under.
type anchor struct {
	wire.Signature
	format string
	at     int
}

// A candidate is a place where a signature matches.
type candidate struct {
	start int64
	*anchor
}

func newSieve(formats []wire.Format) *sieve {
	s := &sieve{words: map[uint64][]*anchor{}}
	for _, f := range formats {
		for _, sig := range slices.Concat(f.Signatures, f.Variants) {
			for at := range coarseStride {
				s.mayBePart[coarseHash(binary.LittleEndian.Uint32([]byte(sig.Magic[at:])))] = true
			}
			for at := range stride {
				word := binary.LittleEndian.Uint64([]byte(sig.Magic[at:]))
				s.mayMatch[hash(word)] = true
				s.words[word] = append(s.words[word], &anchor{sig, f.Name, at})
			}
		}
	}
	return s
}

func hash(word uint64) uint64 { return word * 0x9e3779b97f4a7c15 >> (64 - hashBits) }

// sift returns the candidates that start in the first owned bytes of data, which lies at offset.
func (s *sieve) sift(data []byte, owned int, offset int64) (found []candidate) {
	for i := s.skip(data, 0); i+wordSize <= len(data); i = s.skip(data, i+stride) {
		for _, a := range s.words[binary.LittleEndian.Uint64(data[i:])] {
			start := i - a.at - int(a.MagicOffset)
			if start >= 0 && start < owned && bytes.HasPrefix(data[i-a.at:], []byte(a.Magic)) &&
				bytes.HasPrefix(data[start:], []byte(a.Prefix)) {
				found = append(found, candidate{offset + int64(start), a})
			}
		}
	}
	slices.SortStableFunc(found, func(a, b candidate) int { return cmp.Compare(a.start, b.start) })
	return found
}

func coarseHash(word uint32) uint32 { return word * 0x9e3779b1 >> (32 - hashBits) }

// skip returns the first offset from i on whose word may be part of a magic. It is the inner loop of carving.
//
// Every magic also covers the four bytes at some eighth offset. Those are half as many to look at, and rule
// out nearly every block of data that is compressed or encrypted.
func (s *sieve) skip(data []byte, i int) int {
	const block = 64
	le, fine, coarse := binary.LittleEndian, &s.mayMatch, &s.mayBePart
	for ; i+block+wordSize <= len(data); i += block {
		b := (*[block + wordSize]byte)(data[i:])
		near := func(at int) bool { return coarse[coarseHash(le.Uint32(b[at:]))] }
		if !near(0) && !near(8) && !near(16) && !near(24) && !near(32) && !near(40) && !near(48) && !near(56) && !near(64) ||
			*b == [block + wordSize]byte{} { // zeros are part of some magics, and fill much of a disk
			continue
		}
		for at := 0; at < block; at += 4 * stride {
			four := (*[3*stride + wordSize]byte)(b[at:])
			if fine[hash(le.Uint64(four[:]))] || fine[hash(le.Uint64(four[4:]))] || fine[hash(le.Uint64(four[8:]))] ||
				fine[hash(le.Uint64(four[12:]))] {
				return s.step(data, i+at)
			}
		}
	}
	return s.step(data, i)
}

// step is [sieve.skip] one word at a time.
func (s *sieve) step(data []byte, i int) int {
	for i+wordSize <= len(data) && !s.mayMatch[hash(binary.LittleEndian.Uint64(data[i:]))] {
		i += stride
	}
	return i
}
