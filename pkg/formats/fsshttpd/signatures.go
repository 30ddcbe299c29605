package fsshttpd

import (
	"bytes"
	"cmp"
	"crypto/sha1"
	"crypto/subtle"
	"encoding/binary"
	"hash/crc32"
	"slices"

	"github.com/specctl/specctl/pkg/formats/internal/archive"
)

// An extent is the bytes of a file from start up to end.
type extent struct{ start, end int }

// A chunk is the bytes below a node that has a signature.
type chunk struct {
	extent
	node      id
	signature []byte
}

// checkSignatures checks those that MS-FSSHTTPD 2.4 derives from the content, and returns the first that fails.
// Signatures of other lengths are random, or RDC's.
func (c *candidate) checkSignatures(chunks []chunk) (bad *chunk) {
	headers := map[int]archive.LocalHeader{} // by where their data starts
	for i, each := range chunks {
		if !slices.Contains([]int{sha1.Size, sha1.Size + 4, 2 * sha1.Size, 2*sha1.Size + 4}, len(each.signature)) {
			continue
		}
		covered, matches := each.check(c.Data[each.start:each.end], headers)
		if !matches && len(each.signature) != sha1.Size {
			continue
		}
		record(&c.SignaturesOK, matches)
		if header, isMember := archive.ParseLocalHeader(c.Data[each.start:each.end]); isMember && matches {
			c.hasZIPChunks = c.hasZIPChunks || covered == header.Length
		}
		c.covered = append(c.covered, extent{start: each.start, end: each.start + covered})
		if !matches && bad == nil {
			bad = &chunks[i]
		}
	}
	return bad
}

// check reports whether the signature is one that the chunk's bytes give, and how many of them it covers.
func (c chunk) check(data []byte, headers map[int]archive.LocalHeader) (covered int, matches bool) {
	header, isMember := archive.ParseLocalHeader(data)
	if isMember {
		headers[c.start+header.Length] = header
		ofHeader := sha1.Sum(data[:header.Length])
		for _, ofData := range dataSignatures(header, data[header.Length:]) {
			mixed := slices.Clone(ofData)
			subtle.XORBytes(mixed, mixed, ofHeader[:])
			if bytes.Equal(c.signature, mixed) || bytes.Equal(c.signature, slices.Concat(ofHeader[:], ofData)) {
				return header.Length, true // the member's CRC covers the rest
			}
		}
	}
	if own, isData := headers[c.start]; isData {
		if slices.ContainsFunc(dataSignatures(own, data), func(s []byte) bool { return bytes.Equal(s, c.signature) }) {
			return 0, true
		}
	}
	sum := sha1.Sum(data)
	return len(data), bytes.Equal(c.signature, sum[:])
}

// dataSignatures returns the forms of the signature of a ZIP member's data (2.4.1, and its note 6).
func dataSignatures(h archive.LocalHeader, packed []byte) [][]byte {
	le := binary.LittleEndian
	crc := le.AppendUint32(nil, h.CRC)
	sizes := le.AppendUint64(le.AppendUint64(nil, h.PackedSize), h.Size)
	return [][]byte{
		slices.Concat(crc, sizes), slices.Concat(crc, le.AppendUint32(nil, crc32.ChecksumIEEE(packed)), sizes),
	}
}

// uncovered counts the bytes of a file of the given size that lie in none of the extents.
func uncovered(size int, extents []extent) int64 {
	slices.SortFunc(extents, func(a, b extent) int { return cmp.Compare(a.start, b.start) })
	reached := 0
	for _, e := range extents {
		size -= max(e.end-max(e.start, reached), 0)
		reached = max(reached, e.end)
	}
	return int64(size)
}
