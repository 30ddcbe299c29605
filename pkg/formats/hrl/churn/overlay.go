package churn

import (
	"io"
	"iter"
	"slices"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A piece is a part of the disk whose data lies in a log.
type piece struct {
	extent.Extent
	at    int64 // in the log
	layer int   // the number of the log, from 1
}

// An overlay is a disk with logs laid over it, one layer for each. It copies no data, and can be read at any layer.
type overlay struct {
	base io.ReaderAt
	logs []io.ReaderAt
	// tiles holds the pieces of each stretch of the disk, in the order in which they were written.
	tiles map[int64][]piece
}

const tileSize = 256 << 10

// tilesOf lists the number of each tile that an extent touches, with the part that lies in it.
func tilesOf(e extent.Extent) iter.Seq2[int64, extent.Extent] {
	return func(yield func(int64, extent.Extent) bool) {
		for tile := e.Start / tileSize; tile*tileSize < e.End; tile++ {
			if !yield(tile, e.Within(extent.Extent{Start: tile * tileSize, End: (tile + 1) * tileSize})) {
				return
			}
		}
	}
}

func newOverlay(base io.ReaderAt) *overlay { return &overlay{base: base, tiles: map[int64][]piece{}} }

func (o *overlay) addLayer(log io.ReaderAt) { o.logs = append(o.logs, log) }

// write adds to the top layer the bytes that lie at an offset in its log.
func (o *overlay) write(e extent.Extent, at int64) {
	for tile, part := range tilesOf(e) {
		o.tiles[tile] = append(o.tiles[tile], piece{Extent: part, at: at + part.Start - e.Start, layer: len(o.logs)})
	}
}

// upTo returns the pieces of a tile in the given layer and those below it.
func (o *overlay) upTo(tile int64, layer int) []piece {
	pieces := o.tiles[tile]
	end, _ := slices.BinarySearchFunc(pieces, layer+1, func(p piece, layer int) int { return p.layer - layer })
	return pieces[:end]
}

// writtenBetween returns the parts of e that are written in the layers from above+1 to upTo.
func (o *overlay) writtenBetween(e extent.Extent, above, upTo int) (parts []extent.Extent) {
	for tile := range tilesOf(e) {
		for _, p := range o.upTo(tile, upTo)[len(o.upTo(tile, above)):] {
			if part := p.Within(e); part.Length() > 0 {
				parts = append(parts, part)
			}
		}
	}
	return parts
}

// A layerView is the disk as it is after the log of the given layer.
type layerView struct {
	*overlay
	layer int
}

// ReadAt takes each byte from the newest piece that has it, or else from the base.
func (v layerView) ReadAt(p []byte, offset int64) (int, error) {
	n, err := v.base.ReadAt(p, offset)
	for tile, wanted := range tilesOf(extent.Extent{Start: offset, End: offset + int64(n)}) {
		var covered extent.Set
		for _, piece := range slices.Backward(v.upTo(tile, v.layer)) {
			part := piece.Within(wanted)
			if part.Length() <= 0 {
				continue
			}
			for gap := range covered.Gaps(part) {
				into := p[gap.Start-offset : gap.End-offset]
				if err := wire.ReadFullAt(v.logs[piece.layer-1], into, piece.at+gap.Start-piece.Start); err != nil {
					return 0, err
				}
			}
			covered.Add(part)
			if covered.Length() == wanted.Length() {
				break
			}
		}
	}
	return n, err
}
