package fsshttpd

import (
	"bufio"

	"github.com/specctl/specctl/internal/tempfile"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// shelfAfter is how many bytes of messages are kept in memory.
const shelfAfter = 16 << 20

// A shelf moves the content of earlier messages to a temporary file. Any later save may need it, but
// memory must not grow with a capture's length.
type shelf struct {
	loose     []*held // still in memory
	looseSize int     // of their messages
	file      *tempfile.File
	size      int64
}

// A shelfPlace is an element's start and length in the temporary file, and its offset in its input.
type shelfPlace struct{ start, length, offset int64 }

// add notes an object group or a BLOB. Until it is written out, it keeps its whole message in memory.
func (s *shelf) add(h *held, m *fsshttpb.Message) {
	if len(s.loose) == 0 || s.loose[len(s.loose)-1].message != h.message {
		s.looseSize += len(m.Bytes())
	}
	start := h.element.Offset - m.Offset
	h.raw = m.Bytes()[start : start+h.element.Length]
	s.loose = append(s.loose, h)
}

// tidy writes out what is in memory, if that has grown large.
func (s *shelf) tidy() (err error) {
	if s.looseSize < shelfAfter {
		return nil
	}
	if s.file == nil {
		if s.file, err = tempfile.New(); err != nil {
			return err
		}
	}
	w := bufio.NewWriterSize(s.file, 256<<10)
	for _, h := range s.loose {
		w.Write(h.raw)
		h.shelved = shelfPlace{start: s.size, length: int64(len(h.raw)), offset: h.element.Offset}
		s.size += h.shelved.length
		h.element, h.raw = nil, nil
	}
	s.loose, s.looseSize = nil, 0
	if err := w.Flush(); err != nil {
		return tempfile.FolderError(err)
	}
	return nil
}

// load returns an element, wherever it is.
func (s *shelf) load(h *held) (*fsshttpb.DataElement, error) {
	if h.element != nil {
		return h.element, nil
	}
	raw := make([]byte, h.shelved.length)
	if err := wire.ReadFullAt(s.file, raw, h.shelved.start); err != nil {
		return nil, tempfile.FolderError(err)
	}
	e := fsshttpb.DecodeElement(raw, h.shelved.offset)
	return &e, nil
}
