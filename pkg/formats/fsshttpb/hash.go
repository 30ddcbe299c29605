package fsshttpb

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"crypto/sha512"
	"fmt"
	"hash"
	"slices"

	"github.com/specctl/specctl/pkg/formats/wire"
)

const (
	contentInformationScheme  = 1
	contentInformationVersion = 0x0100
)

// A Hash is a data element hash (MS-FSSHTTPB 2.2.1.12.6.6).
type Hash struct {
	Scheme uint64       `json:"scheme"`
	Data   wire.Payload `json:"data"`
	// Content is Data decoded, if the scheme and algorithm are known.
	Content *ContentInformation `json:"content_information,omitzero"`
}

// ContentInformation is the hash of a run of bytes, by segments and blocks (MS-PCCRC 2.3).
type ContentInformation struct {
	Algorithm              string    `json:"hash_algorithm"`
	OffsetInFirstSegment   uint32    `json:"offset_in_first_segment"`
	ReadBytesInLastSegment uint32    `json:"read_bytes_in_last_segment"`
	Segments               []Segment `json:"segments"`

	newHash func() hash.Hash
}

// A Segment is up to 32 MiB of hashed content (MS-PCCRC 2.3.1.1, 2.3.1.2).
type Segment struct {
	OffsetInContent uint64     `json:"offset_in_content"`
	Length          uint32     `json:"length"`
	BlockSize       uint32     `json:"block_size"`
	HashOfData      wire.Hex   `json:"hash_of_data"` // the hash of the block hashes
	Secret          wire.Hex   `json:"secret"`
	BlockHashes     []wire.Hex `json:"block_hashes"`
}

var (
	hashAlgorithms = wire.Names{0x800c: "sha256", 0x800d: "sha384", 0x800e: "sha512"}
	hashFunctions  = map[uint64]func() hash.Hash{0x800c: sha256.New, 0x800d: sha512.New384, 0x800e: sha512.New}
)

func (o *object) readElementHash() *Hash {
	h := &Hash{Scheme: o.compact("scheme")}
	o.Expect(h.Scheme, contentInformationScheme, ruleValueRange)
	r := reader{o.Child("data", o.compact("data.length"), ruleShortObject)}
	h.Data = wire.Payload{Offset: r.Offset(), Data: r.Peek()}
	if h.Scheme == contentInformationScheme {
		h.Content = r.contentInformation()
	}
	r.Rest("data")
	return h
}

func (r *reader) contentInformation() *ContentInformation {
	if version := r.Hex("version", 2); version != contentInformationVersion {
		r.Flag(ruleUnknownValue, "content information version %#04x is not 1.0", version)
		return nil
	}
	algorithm := r.Hex("hash_algorithm", 4)
	r.expectNamed("hash algorithm", algorithm, hashAlgorithms)
	if hashFunctions[algorithm] == nil {
		return nil
	}
	c := &ContentInformation{Algorithm: hashAlgorithms[algorithm], newHash: hashFunctions[algorithm]}
	size := uint64(c.newHash().Size())
	c.OffsetInFirstSegment = r.Uint32("offset_in_first_segment")
	c.ReadBytesInLastSegment = r.Uint32("read_bytes_in_last_segment")
	for i := range r.Items(uint64(r.Uint32("segments.count"))) {
		name := fmt.Sprintf("segments[%d].", i)
		c.Segments = append(c.Segments, Segment{
			OffsetInContent: r.Uint64(name + "offset_in_content"),
			Length:          r.Uint32(name + "length"),
			BlockSize:       r.Uint32(name + "block_size"),
			HashOfData:      r.Bytes(name+"hash_of_data", size),
			Secret:          r.Bytes(name+"secret", size),
		})
	}
	for i := range c.Segments {
		for j := range r.Items(uint64(r.Uint32(fmt.Sprintf("blocks[%d].count", i)))) {
			c.Segments[i].BlockHashes = append(c.Segments[i].BlockHashes, r.Bytes(fmt.Sprintf("blocks[%d][%d]", i, j), size))
		}
	}
	if r.Failed() {
		return nil
	}
	return c
}

// checkHash recomputes a group's hash over its objects' data in the order of MS-FSSHTTPB 3.1.4.2.
func (g *Group) checkHash(trace *wire.Trace) {
	at, length := g.Hash.Data.Offset, int64(len(g.Hash.Data.Data))
	switch {
	case g.Hash.Content == nil:
		trace.Report(ruleHashUnchecked, at, length, "the hash is not in a known scheme, so it was not checked")
	case g.excludesData():
		trace.Report(ruleHashUnchecked, at, length, "the group's data is excluded, so its hash was not checked")
	default:
		if fault := g.Hash.Content.mismatch(g.hashedBytes()); fault != "" {
			trace.Report(ruleHash, at, length, "%s", fault)
		}
	}
}

func (g *Group) excludesData() bool {
	return slices.ContainsFunc(g.Data, func(d ObjectData) bool { return d.ExcludedSize != nil })
}

// HashMatches reports whether the group's data agrees with its hash, and whether it has one that can be checked.
func (g *Group) HashMatches() (matches, known bool) {
	if g.Hash == nil || g.Hash.Content == nil || g.excludesData() {
		return false, false
	}
	return len(g.Declarations) == len(g.Data) && g.Hash.Content.mismatch(g.hashedBytes()) == "", true
}

func (g *Group) hashedBytes() []byte {
	order := make([]int, len(g.Data))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int {
		a, b := g.Declarations[i], g.Declarations[j]
		return cmp.Or(a.ObjectID.compare(b.ObjectID), cmp.Compare(a.PartitionID, b.PartitionID))
	})
	var content []byte
	for _, i := range order {
		if data := g.Data[i].Data; data != nil {
			content = append(content, data.Data...)
		}
	}
	return content
}

// mismatch says how content differs from what was hashed, or returns "".
func (c *ContentInformation) mismatch(content []byte) string {
	var next uint64
	for i, s := range c.Segments {
		if s.OffsetInContent != next || uint64(s.Length) > uint64(len(content))-next || s.BlockSize == 0 {
			return fmt.Sprintf("segment %d covers %d bytes from %d, "+
				"but the group's data has %d and %d are covered so far", i, s.Length, s.OffsetInContent, len(content), next)
		}
		if blocks := (uint64(s.Length) + uint64(s.BlockSize) - 1) / uint64(s.BlockSize); blocks != uint64(len(s.BlockHashes)) {
			return fmt.Sprintf("segment %d lists %d block hashes, expected %d", i, len(s.BlockHashes), blocks)
		}
		ofHashes, rest := c.newHash(), content[next:][:s.Length]
		for j, recorded := range s.BlockHashes {
			size := min(uint64(s.BlockSize), uint64(len(rest)))
			ofBlock := c.newHash()
			ofBlock.Write(rest[:size])
			if sum := ofBlock.Sum(nil); !bytes.Equal(sum, recorded) {
				return fmt.Sprintf("the data of block %d of segment %d hashes to %x, which is not the recorded hash", j, i, sum)
			}
			ofHashes.Write(recorded)
			rest = rest[size:]
		}
		if sum := ofHashes.Sum(nil); !bytes.Equal(sum, s.HashOfData) {
			return fmt.Sprintf("the hash of segment %d is %x, but its blocks give %x", i, []byte(s.HashOfData), sum)
		}
		next += uint64(s.Length)
	}
	if next != uint64(len(content)) {
		return fmt.Sprintf("the hash covers %d bytes, but the group's data has %d", next, len(content))
	}
	return ""
}
