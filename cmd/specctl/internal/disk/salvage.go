package disk

import (
	"cmp"
	"errors"
	"io"

	"github.com/specctl/specctl/pkg/formats/vdisk"
)

// A Salvaged disk gives zeros for the sectors that its damaged file has lost.
type Salvaged struct {
	io.ReaderAt
	// Damage is the first that was met.
	Damage error
}

// ReadAt implements [io.ReaderAt].
func (s *Salvaged) ReadAt(p []byte, offset int64) (int, error) {
	const sectorSize = 512
	n, err := s.ReaderAt.ReadAt(p, offset)
	if !errors.Is(err, vdisk.ErrDamaged) {
		return n, err
	}
	s.Damage = cmp.Or(s.Damage, err)
	for n < len(p) {
		at := offset + int64(n)
		sector := p[n:min(n+int(sectorSize-at%sectorSize), len(p))]
		if got, err := s.ReaderAt.ReadAt(sector, at); errors.Is(err, vdisk.ErrDamaged) {
			clear(sector)
		} else if got < len(sector) {
			return n + got, err
		}
		n += len(sector)
	}
	return n, nil
}
