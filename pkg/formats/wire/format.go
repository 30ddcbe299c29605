package wire

import (
	"errors"
	"fmt"
	"io"
	"sync"
)

// A Format is what detection and carving need to know of one specification.
type Format struct {
	// Name is the format's command, and its name in JSON.
	Name string
	// Identify says what head is the start of, in a phrase such as "a Hyper-V Replica log", or
	// returns "" if it is not surely this format. whole tells whether the input ends with head.
	Identify func(head []byte, whole bool) string
	// Signatures mark the structures of this format that can be carved, in their usual forms.
	Signatures []Signature
	// Variants mark rarer forms, and those that are only explained.
	Variants []Signature
}

// MinMagic is the length of the shortest magic that carving can look for.
const MinMagic = 11

// A Signature is a cheap test for one kind of thing, and the parse that confirms it.
type Signature struct {
	Kind string
	// Magic is at least [MinMagic] bytes long and stands MagicOffset bytes into the thing.
	Magic       string
	MagicOffset int64
	// Prefix, if set, is what the thing opens with. It ends before the magic.
	Prefix string
	// Measure parses the structure at start, holding at most limit bytes in memory. It returns the exact
	// length, 0 if none is whole there, or -1 if the match is false. An error is a failure to read.
	Measure func(r io.ReaderAt, start, limit int64) (int64, error)
	// Explain, if set, is asked about what Measure finds nothing whole in. It returns a finding if that is
	// a form that is known and not read. A signature of nothing else has no Measure.
	Explain func(r io.ReaderAt, start int64) *Finding
	// IsText is set if the magic is part of a text format, in some encoding.
	IsText bool
	// Transparent is set if what lies inside the thing is worth listing too.
	Transparent bool
}

// MeasureGrowing makes a [Signature.Measure] from a parser of bytes in memory. parse returns the
// length of the thing that data opens with; or 0 and, if more bytes could make it whole, how many
// it needs at least.
func MeasureGrowing(parse func(data []byte) (length, needed int64)) func(io.ReaderAt, int64, int64) (int64, error) {
	return func(r io.ReaderAt, start, limit int64) (int64, error) {
		for size := min(1<<10, limit); ; {
			data := make([]byte, size)
			n, err := ReadAt(r, data, start)
			if err != nil {
				return 0, err
			}
			length, needed := parse(data[:n])
			if length > 0 || needed <= size || needed > limit || n < len(data) {
				return length, nil
			}
			// Try the last byte first, so that a false length costs no allocation.
			if n, err := ReadAt(r, data[:1], start+needed-1); n == 0 {
				return 0, err
			}
			size = min(max(4*size, needed+needed/8), limit)
		}
	}
}

// ReadAt fills as much of p as the input holds. Reaching the end is no error.
func ReadAt(r io.ReaderAt, p []byte, offset int64) (int, error) {
	n, err := r.ReadAt(p, offset)
	if err != nil && !errors.Is(err, io.EOF) {
		return n, fmt.Errorf("at offset %d: %w", offset+int64(n), err)
	}
	return n, nil
}

// ReadFullAt fills p, or says where the input fell short.
func ReadFullAt(r io.ReaderAt, p []byte, offset int64) error {
	n, err := ReadAt(r, p, offset)
	if err == nil && n < len(p) {
		return fmt.Errorf("at offset %d: %w", offset+int64(n), io.ErrUnexpectedEOF)
	}
	return err
}

// A Sparse input knows where it holds nothing but zeros.
type Sparse interface {
	// NextData returns the first offset from offset on that is not known to be in a hole, or the size.
	NextData(offset int64) int64
}

// NextData is [Sparse.NextData] for any input.
func NextData(r io.ReaderAt, offset int64) int64 {
	if sparse, ok := r.(Sparse); ok {
		return sparse.NextData(offset)
	}
	return offset
}

// A Remembering input gives a [Signature.Measure] a cache that lasts from one call to the next.
type Remembering interface {
	Memory() *sync.Map
}
