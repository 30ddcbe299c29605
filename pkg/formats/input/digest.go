package input

import (
	"crypto/sha256"
	"errors"
	"io"
	"sync"
)

// WillDigest must be called before a stream is read, for [Input.Digest] to work on it.
//
// Deprecated: set Digest on the container.Walker that lists the input.
func (in *Input) WillDigest() {
	if s, ok := in.stored.(*spool); ok && s.digest == nil {
		s.digest = sha256.New()
	}
}

// Digest returns the size and SHA-256 of the bytes that are stored under the input's name, before any
// inflating or decoding of text. A stream cannot be read afterwards.
func (in *Input) Digest() (size int64, sum []byte, err error) {
	if s, ok := in.stored.(*spool); ok {
		return s.finishDigest()
	}
	size, _ = in.stored.size(NoLimit) // a file's is known
	digest := sha256.New()
	if in.source == in.stored && int64(len(in.head)) == size {
		digest.Write(in.head)
		return size, digest.Sum(nil), nil
	}
	buffer := copyBuffers.Get().(*[HeadSize]byte)
	defer copyBuffers.Put(buffer)
	if _, err := io.CopyBuffer(digest, &stream{source: in.stored}, buffer[:]); err != nil {
		return size, nil, err
	}
	return size, digest.Sum(nil), nil
}

var copyBuffers = sync.Pool{New: func() any { return new([HeadSize]byte) }}

func (s *spool) finishDigest() (int64, []byte, error) {
	if s.digest == nil {
		return 0, nil, errors.New("the stream was not hashed while it was read")
	}
	s.release(NoLimit)
	size, err := s.size(NoLimit)
	if err != nil {
		return size, nil, err
	}
	return size, s.digest.Sum(nil), nil
}
