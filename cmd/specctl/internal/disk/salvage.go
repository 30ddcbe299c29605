package disk

import (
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
func (s *Salvaged) ReadAt(p []byte, offset int64) (n int, err error) {
	const sectorSize = 512
	for n < len(p) && err == nil {
		var got int
		got, err = s.ReaderAt.ReadAt(p[n:], offset+int64(n))
		n += got
		if errors.Is(err, vdisk.ErrDamaged) {
			if s.Damage == nil {
				s.Damage = err
			}
			sector := p[n:min(n+sectorSize, len(p))]
			if _, err := s.ReaderAt.ReadAt(sector, offset+int64(n)); err != nil {
				clear(sector)
			}
			n, err = n+len(sector), nil
		}
	}
	return n, err
}
