package input

import (
	"errors"
	"hash"
	"io"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/specctl/specctl/internal/tempfile"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// spoolMemory is how much of a stream is kept in memory before it goes to a temporary file.
const spoolMemory = 8 << 20

// largestRead bounds one read of the stream. That may come from another spool, which must hold all of it.
const largestRead = 1 << 20

// workingRoom is what a spool may hold beyond its limit: readers that stream work on windows of some MiB.
const workingRoom = 32 << 20

// ErrReleased is the error for a read of bytes that a stream has dropped after [Input.Release].
var ErrReleased = errors.New("that part of the stream has been released")

// A spool makes a stream readable at any offset. It reads only as far as it is asked to, and keeps
// only what has not been released.
type spool struct {
	mutex  sync.Mutex
	stream io.Reader
	err    error     // what ended the stream
	digest hash.Hash // if set, takes all that is read
	limit  int64     // on what is held, or 0

	// The file holds the bytes from fileStart to memoryStart, and memory those after.
	file        atomic.Pointer[tempfile.File] // Close must not wait for a reader that waits for the stream
	fileStart   int64
	memory      []byte
	memoryStart int64
	released    atomic.Int64
	isHeld      atomic.Bool
}

func (s *spool) end() int64 { return s.memoryStart + int64(len(s.memory)) }

func (s *spool) release(offset int64) {
	if !s.isHeld.Load() {
		s.released.Store(offset)
	}
}

// fill reads the stream up to an offset, or to its end.
func (s *spool) fill(upTo int64) {
	for s.err == nil && s.end() < upTo {
		if len(s.memory) >= spoolMemory {
			if s.err = s.makeRoom(); s.err != nil {
				return
			}
		}
		// Most members of an archive are small, so room grows with what has come.
		s.memory = slices.Grow(s.memory, min(max(len(s.memory), 2<<10), 64<<10))
		room := s.memory[len(s.memory):min(cap(s.memory), len(s.memory)+largestRead)]
		n, err := s.stream.Read(room)
		s.err = streamEnd(err)
		if s.digest != nil {
			s.digest.Write(room[:n])
		}
		s.memory = s.memory[:len(s.memory)+n]
	}
}

// streamEnd keeps a stream that breaks off from passing for one that has ended.
func streamEnd(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the stream breaks off before its end")
	}
	return Cause(err)
}

// makeRoom drops what has been released from memory. If that frees too little, it moves the rest to the file.
func (s *spool) makeRoom() error {
	if dropped := min(s.released.Load(), s.end()) - s.memoryStart; dropped > 0 {
		s.memory = s.memory[:copy(s.memory, s.memory[dropped:])]
		s.memoryStart += dropped
		s.fileStart = s.memoryStart // all that the file holds has been released too
	}
	if len(s.memory) < spoolMemory*3/4 {
		return nil
	}
	if s.limit > 0 && s.end()-s.released.Load()-workingRoom > s.limit {
		return wire.TooLarge("the part of the input that must be held", s.limit)
	}
	return s.writeOut()
}

func (s *spool) shelve() error {
	const worthAFile = 256 << 10
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if len(s.memory) < worthAFile {
		return nil
	}
	err := s.writeOut()
	if err == nil {
		s.memory = nil
	}
	return err
}

// writeOut moves the bytes in memory to the file.
func (s *spool) writeOut() error {
	if s.file.Load() == nil {
		file, err := tempfile.New()
		if err != nil {
			return err
		}
		s.file.Store(file)
	}
	if _, err := s.file.Load().WriteAt(s.memory, s.memoryStart-s.fileStart); err != nil {
		return tempfile.FolderError(err)
	}
	s.memoryStart, s.memory = s.end(), s.memory[:0]
	return nil
}

// TemporaryFolderError says that err, met on a temporary file, is the fault of its folder.
//
// Deprecated: the packages that make temporary files say so themselves.
func TemporaryFolderError(err error) error { return tempfile.FolderError(err) }

func (s *spool) ReadAt(p []byte, offset int64) (n int, err error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.fill(offset + int64(len(p)))
	if offset < s.fileStart {
		return 0, ErrReleased
	}
	if offset < s.memoryStart {
		n = int(min(int64(len(p)), s.memoryStart-offset))
		if err := wire.ReadFullAt(s.file.Load(), p[:n], offset-s.fileStart); err != nil {
			return 0, err
		}
	}
	if at := offset + int64(n); at >= s.memoryStart && at < s.end() {
		n += copy(p[n:], s.memory[at-s.memoryStart:])
	}
	if n < len(p) {
		return n, s.err
	}
	return n, nil
}

func (s *spool) size(limit int64) (int64, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.fill(limit + 1)
	if s.end() > limit || errors.Is(s.err, io.EOF) {
		return s.end(), nil
	}
	return s.end(), s.err
}

func (s *spool) Close() { s.file.Load().Discard() }
