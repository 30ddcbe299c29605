package container

import (
	"errors"
	"fmt"
	"io"
	"sync/atomic"

	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/archive"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A level says how deep inside other containers an input lies.
type level struct {
	depth int
	// inflated is set inside any compressed stream.
	inflated bool
	// allowance is what the streams inside other streams may inflate to, in all of one file, and spent what they have.
	// It keeps archives of archives from multiplying the work. A stream that lies in no other has no limit.
	allowance int64
	spent     *atomic.Int64
}

// outermost returns the level of a file. Its nested streams may give the size limit, and as much again as
// DEFLATE at its best could make of the whole file.
func (w *walk) outermost(in *input.Input) level {
	const bestRatio = 1032
	size := min(max(in.KnownSize(), 0), input.NoLimit/(2*bestRatio))
	return level{allowance: min(w.MaxSize, input.NoLimit/2) + bestRatio*size, spent: new(atomic.Int64)}
}

// inside returns the level of what an archive or a stream holds.
func (at level) inside() (level, error) {
	at.depth++
	if at.depth > MaxDepth {
		return at, fmt.Errorf("%w: archives and compressed files nest more than %d deep", wire.ErrLimit, MaxDepth)
	}
	return at, nil
}

// meter counts a stream against the allowance, if it lies in another.
func (at level) meter(inflated io.Reader) io.Reader {
	if !at.inflated {
		return inflated
	}
	return archive.ReaderFunc(func(p []byte) (int, error) {
		if at.spent.Load() > at.allowance {
			return 0, wire.TooLarge("what the archives inside this archive inflate to", at.allowance)
		}
		n, err := inflated.Read(p)
		at.spent.Add(int64(n))
		return n, err
	})
}

// inflate undoes any compression of the whole input. It returns the first bytes, and the level of what they hold.
// With an error, those are the bytes before it.
func (w *walk) inflate(in *input.Input, at level) ([]byte, level, error) {
	for {
		head, err := firstBytes(in)
		compression := archive.CompressionOf(head)
		if compression == nil || err != nil && !archive.IsDamage(err) {
			return head, at, err
		}
		outer := at
		if at, err = at.inside(); err != nil {
			return nil, at, err
		}
		in.Filter(func(packed io.Reader) io.Reader { return outer.meter(compression.Inflate(packed)) })
		in.LimitSpool(w.MaxSize)
		in.Checked, at.inflated = true, true
	}
}

// firstBytes returns the start of the whole input, even if its name gives an offset.
func firstBytes(in *input.Input) ([]byte, error) {
	if in.Start > 0 {
		head := make([]byte, 16) // enough for the magic of a stream or a disk
		n, err := wire.ReadAt(in, head, 0)
		return head[:n], err
	}
	head, _, err := in.Head()
	if errors.Is(err, input.ErrEmpty) {
		err = nil
	}
	return head, err
}
