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

// derivedLengths are the lengths of the signatures that MS-FSSHTTPD 2.4 derives from the content.
// Those of other lengths are random, or come from Remote Differential Compression.
var derivedLengths = []int{sha1.Size, sha1.Size + crc32.Size, 2 * sha1.Size, 2*sha1.Size + crc32.Size}

// checkSignatures checks the signatures that can be recomputed, and returns the first chunk that fails.
func (c *candidate) checkSignatures(chunks []chunk) (bad *chunk) {
	headers := map[int64]archive.LocalHeader{} // by where their data starts
	for i, each := range chunks {
		if !slices.Contains(derivedLengths, len(each.signature)) {
			continue
		}
		data := c.Data[each.Start:each.End]
		covered, matches := each.check(data, headers)
		if !matches && len(each.signature) != sha1.Size { // the longer forms only count if they match
			continue
		}
		record(&c.SignaturesOK, matches)
		if header, isMember := archive.ParseLocalHeader(data); isMember && matches && covered == header.Length {
			c.hasZIPChunks = true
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
