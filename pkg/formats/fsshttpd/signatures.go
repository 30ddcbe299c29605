package fsshttpd

import (
	"bytes"
	"crypto/sha1"
	"crypto/subtle"
	"encoding/binary"
	"hash/crc32"
	"slices"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/internal/archive"
)

// A chunk is the bytes below a node that has a signature.
type chunk struct {
	extent.Extent
	node      id
	signature []byte
}

// checkSignatures checks those that MS-FSSHTTPD 2.4 derives from the content, and returns the first that fails.
// Signatures of other lengths are random, or RDC's.
func (c *candidate) checkSignatures(chunks []chunk) (bad *chunk) {
	headers := map[int64]archive.LocalHeader{} // by where their data starts
	for i, each := range chunks {
		if !slices.Contains([]int{sha1.Size, sha1.Size + crc32.Size, 2 * sha1.Size, 2*sha1.Size + crc32.Size}, len(each.signature)) {
			continue
		}
		covered, matches := each.check(c.Data[each.Start:each.End], headers)
		if !matches && len(each.signature) != sha1.Size { // the longer forms only count if they match
			continue
		}
		record(&c.SignaturesOK, matches)
		if header, isMember := archive.ParseLocalHeader(c.Data[each.Start:each.End]); isMember && matches {
			c.hasZIPChunks = c.hasZIPChunks || covered == header.Length
		}
		c.covered.Add(extent.Extent{Start: each.Start, End: each.Start + int64(covered)})
		if !matches && bad == nil {
			bad = &chunks[i]
		}
	}
	return bad
}

// check reports whether the signature is one that the chunk's bytes give, and how many of them it covers.
func (c chunk) check(data []byte, headers map[int64]archive.LocalHeader) (covered int, matches bool) {
	header, isMember := archive.ParseLocalHeader(data)
	if isMember {
		headers[c.Start+int64(header.Length)] = header
		ofHeader := sha1.Sum(data[:header.Length])
		for _, ofData := range dataSignatures(header, data[header.Length:]) {
			mixed := slices.Clone(ofData)
			subtle.XORBytes(mixed, mixed, ofHeader[:])
			if bytes.Equal(c.signature, mixed) || bytes.Equal(c.signature, slices.Concat(ofHeader[:], ofData)) {
				return header.Length, true // the member's CRC covers the rest
			}
		}
	}
	if own, isData := headers[c.Start]; isData {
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

// uncovered counts the bytes of a file of the given size that no check has covered.
func (c *candidate) uncovered(size int) int64 {
	left := int64(size)
	for _, e := range c.covered.Extents() {
		left -= e.Length()
	}
	return left
}
