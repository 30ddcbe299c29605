package carve

import (
	"errors"
	"io"
	"math"
	"sync"

	"github.com/specctl/specctl/pkg/formats/wire"
)

var ruleNotMeasured = wire.NewRule("carve.not-measured", wire.Error, "specctl",
	"False signatures have cost so much reading that a large structure is left unmeasured, and is not among the hits.")

// errSpent must not pass for the end of the input, against which a structure would be measured short.
var errSpent = errors.New("too much has been read")

// A meter keeps false signatures from making carving quadratic. Once parsing has read far more
// than has been carved, each further candidate may read only a little.
type meter struct {
	r      io.ReaderAt
	wasted int64 // bytes read for candidates that were false
	left   int64 // bytes that the current candidate may still read
	err    error // of the last read that failed
	// memory is what measuring has learnt of the input.
	memory sync.Map
}

// allow sets what the next candidate may read, given how many bytes lie before it.
func (m *meter) allow(carved int64) {
	const allowance, perByteCarved, little = 1 << 30, 16, 64 << 10
	m.left = math.MaxInt64
	if m.wasted > allowance+perByteCarved*carved {
		m.left = little
	}
}

func (m *meter) ReadAt(p []byte, offset int64) (int, error) {
	if int64(len(p)) > m.left {
		return 0, errSpent
	}
	n, err := m.r.ReadAt(p, offset)
	m.wasted += int64(n)
	m.left -= int64(n)
	if err != nil && !errors.Is(err, io.EOF) {
		m.err = err
	}
	return n, err
}

// Memory implements [wire.Remembering].
func (m *meter) Memory() *sync.Map { return &m.memory }
