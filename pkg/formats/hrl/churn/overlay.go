package churn

import (
	"io"
	"math"
	"sort"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A piece is bytes of the disk that lie in a log.
type piece struct {
	extent.Extent
	log io.ReaderAt
	at  int64
}

func (p piece) within(bounds extent.Extent) piece {
	part := p.Within(bounds)
	return piece{Extent: part, log: p.log, at: p.at + part.Start - p.Start}
}

// An overlay is a disk with writes laid over it. It copies no data, and never changes.
type overlay struct {
	base io.ReaderAt
	// pieces are in order, and do not overlap.
	pieces []piece
}

// with returns the overlay after more writes, which are in the order in which they were made.
func (o overlay) with(writes []piece) overlay {
	return overlay{base: o.base, pieces: layOver(o.pieces, flatten(writes))}
}

func flatten(writes []piece) []piece {
	if len(writes) <= 1 {
		return writes
	}
	half := len(writes) / 2
	return layOver(flatten(writes[:half]), flatten(writes[half:]))
}

// layOver returns the later pieces, and what they leave of the earlier ones.
func layOver(earlier, later []piece) []piece {
	all := make([]piece, 0, len(earlier)+len(later))
	gap := extent.Extent{}
	fill := func() {
		for len(earlier) > 0 && earlier[0].Start < gap.End {
			if part := earlier[0].within(gap); part.Length() > 0 {
				all = append(all, part)
			}
			if earlier[0].End > gap.End {
				return
			}
			earlier = earlier[1:]
		}
	}
	for _, p := range later {
		gap.End = p.Start
		fill()
		all, gap.Start = append(all, p), p.End
	}
	gap.End = math.MaxInt64
	fill()
	return all
}

func (o overlay) ReadAt(p []byte, offset int64) (int, error) {
	n, err := o.base.ReadAt(p, offset)
	wanted := extent.Extent{Start: offset, End: offset + int64(n)}
	first := sort.Search(len(o.pieces), func(i int) bool { return o.pieces[i].End > offset })
	for _, piece := range o.pieces[first:] {
		part := piece.within(wanted)
		if part.Length() <= 0 {
			break
		}
		if err := wire.ReadFullAt(part.log, p[part.Start-offset:part.End-offset], part.at); err != nil {
			return 0, err
		}
	}
	return n, err
}
