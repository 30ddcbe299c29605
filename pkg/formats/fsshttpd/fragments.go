package fsshttpd

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// An assembly collects the fragments of one data element.
type assembly struct {
	place
	store   *store
	element id
	size    uint64
	pieces  []*fsshttpb.Piece
	done    bool
	damaged bool // the container of a piece has failed a check
}

// addFragment keeps a fragment, and returns the assembly that it belongs to if it is usable.
func (b *Rebuilder) addFragment(s *store, e *fsshttpb.DataElement, origin Origin) *assembly {
	p, at := e.Fragment, place{origin, e.Offset}
	a := s.assemblies[p.ElementID]
	if a == nil || a.done {
		a = &assembly{place: at, store: s, element: p.ElementID, size: p.ElementSize}
		s.assemblies[p.ElementID] = a
		b.assemblies = append(b.assemblies, a)
	}
	if !p.Fits() || p.ElementSize != a.size {
		b.report(ruleFragments, at,
			"a fragment of %s holds %d bytes and claims %d from %d of %d, which does not fit an element of %d",
			p.ElementID, len(p.Data.Data), p.Chunk.Length, p.Chunk.Start, p.ElementSize, a.size)
		return nil
	}
	a.pieces = append(a.pieces, p)
	a.damaged = a.damaged || origin.Damaged
	return a
}

// firstGap returns the offset of the first byte that no fragment holds, or the size if there is none.
func (a *assembly) firstGap() (covered uint64) {
	slices.SortStableFunc(a.pieces, func(x, y *fsshttpb.Piece) int { return cmp.Compare(x.Chunk.Start, y.Chunk.Start) })
	for _, p := range a.pieces {
		if p.Chunk.Start <= covered {
			covered = max(covered, p.Chunk.Start+p.Chunk.Length)
		}
	}
	return covered
}

// join decodes the element that a complete assembly forms.
func (a *assembly) join() (*fsshttpb.Message, error) {
	var whole []byte
	for _, p := range a.pieces {
		overlap := min(uint64(len(whole))-p.Chunk.Start, p.Chunk.Length)
		if !bytes.Equal(whole[p.Chunk.Start:][:overlap], p.Data.Data[:overlap]) {
			return nil, fmt.Errorf("they overlap at %d with different bytes", p.Chunk.Start)
		}
		whole = append(whole, p.Data.Data[overlap:]...)
	}
	m, err := fsshttpb.Decode(whole, 0)
	if err != nil || m.ElementCount() != 1 || !wire.Sound(m.Findings(), false) {
		return nil, fmt.Errorf("their %d bytes are no sound data element", len(whole))
	}
	return m, nil
}
