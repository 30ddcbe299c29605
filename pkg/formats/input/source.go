package input

import (
	"cmp"
	"errors"
	"io"
)

// A source holds the bytes of an input.
type source interface {
	io.ReaderAt
	// size returns the size. A stream is read only just past limit, so any number above that means "more".
	// With an error, it returns the number of bytes before it.
	size(limit int64) (int64, error)
}

// errShrunk must not pass for an end, so it wraps neither of the io package's.
var errShrunk = errors.New("the input has become shorter while it was being read")

// A sizedFile is an input whose size is known beforehand.
type sizedFile struct {
	r      io.ReaderAt
	length int64
}

func (f *sizedFile) size(int64) (int64, error) { return f.length, nil }

func (f *sizedFile) ReadAt(p []byte, offset int64) (int, error) {
	if offset >= f.length {
		return 0, io.EOF
	}
	wanted := int(min(int64(len(p)), f.length-offset))
	n, err := f.r.ReadAt(p[:wanted], offset)
	switch {
	case n == len(p):
		return n, nil
	case n == wanted:
		return n, io.EOF
	case err == nil || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return n, errShrunk
	default:
		return n, Cause(err)
	}
}

// unreleased hides a spool from a [stream], which would release what it has read.
type unreleased struct{ source }

// A stream reads a source once, and lets a spool drop what has been read.
type stream struct {
	source source
	offset int64
}

func (s *stream) Read(p []byte) (int, error) {
	n, err := s.source.ReadAt(p, s.offset)
	s.offset += int64(n)
	if spooled, ok := s.source.(*spool); ok {
		spooled.release(s.offset)
	}
	if n > 0 || len(p) == 0 {
		return n, nil
	}
	return 0, cmp.Or(err, io.EOF)
}

// A Watched is a reader that remembers its failure, which the readers on top of it may swallow or disguise.
type Watched struct {
	io.Reader
	Err error
}

func (w *Watched) Read(p []byte) (int, error) {
	n, err := w.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		w.Err = err
	}
	return n, err
}
