// Package carve finds the formats' signatures inside any data, and measures what follows them.
package carve

import (
	"cmp"
	"errors"
	"io"
	"iter"
	"runtime"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// chunkSize fits in a core's cache, so that bytes are sifted while they are still there.
const chunkSize = 256 << 10

// readsOfAHit is how many times over a real structure may be read while it is measured, before that counts as waste.
const readsOfAHit = 8

// A Hit is one thing found inside other data.
type Hit struct {
	Offset, Length int64
	Format, Kind   string
}

// A Carver is the engine of formats.Carver, which documents its fields.
type Carver struct {
	Formats  []wire.Format
	MaxSize  int64
	Passed   func(offset int64)
	Rejected func(Hit)
	Unread   func(wire.Finding)
}

// Hits lists the structures in r from offset start to its end, in order. What lies wholly inside a hit
// is not listed again, unless its signature is transparent. r must allow concurrent reads.
func (c Carver) Hits(r io.ReaderAt, start int64) iter.Seq2[Hit, error] {
	return func(yield func(Hit, error) bool) {
		run := carving{Carver: c, meter: meter{r: r}, start: start}
		for chunk := range siftChunks(r, start, newSieve(c.Formats)) {
			for _, candidate := range chunk.candidates {
				hit, err := run.try(candidate)
				if err != nil {
					chunk.err = err
					break
				}
				if hit.Length > 0 && !yield(hit, nil) {
					return
				}
			}
			if chunk.err != nil {
				yield(Hit{}, chunk.err)
				return
			}
			if c.Passed != nil {
				c.Passed(chunk.end)
			}
		}
	}
}

// A carving is one pass over one input.
type carving struct {
	Carver
	meter
	start int64
	// covered is the end of the last hit that is not transparent. Nothing that ends before it is listed.
	covered int64
}

// try measures a candidate, and returns a hit of no length if it is not to be listed.
func (c *carving) try(candidate candidate) (hit Hit, err error) {
	hit = Hit{Offset: candidate.start, Format: candidate.format, Kind: candidate.Kind}
	c.allow(candidate.start - c.start)
	if candidate.Measure != nil {
		hit.Length, err = candidate.Measure(&c.meter, candidate.start, cmp.Or(c.MaxSize, wire.DefaultMaxSize))
	}
	switch {
	case errors.Is(err, errSpent):
		c.unread(ruleNotMeasured.At(hit.Offset, 0,
			"the signature of %s %s is not measured, after so many false ones; decoding at this offset shows it",
			hit.Format, hit.Kind), hit)
		return Hit{}, nil
	case err != nil || hit.Length < 0 || hit.Offset+max(hit.Length, 1) <= c.covered:
		return Hit{}, err
	case hit.Length == 0:
		return Hit{}, c.reject(candidate, hit)
	case !candidate.Transparent:
		c.covered = max(c.covered, hit.Offset+hit.Length)
	}
	c.wasted -= min(c.wasted, readsOfAHit*hit.Length)
	return hit, nil
}

// reject reports a candidate at which nothing whole lies. The error is a failure to read.
func (c *carving) reject(candidate candidate, hit Hit) error {
	var finding *wire.Finding
	c.err = nil
	if candidate.Explain != nil {
		finding = candidate.Explain(&c.meter, candidate.start)
	}
	switch {
	case finding != nil:
		c.unread(*finding, hit)
	case c.err != nil: // Explain has no way to return it
		return c.err
	case c.Rejected != nil && candidate.Measure != nil:
		c.Rejected(hit)
	}
	return nil
}

// unread reports a structure that is there but was not read: with its finding, if the caller takes those.
func (c *carving) unread(finding wire.Finding, hit Hit) {
	if c.Unread != nil {
		c.Unread(finding)
	} else if c.Rejected != nil {
		c.Rejected(hit)
	}
}

// Measure returns the length of the whole structure of the given format at start, or 0 if there is none.
func Measure(format wire.Format, r io.ReaderAt, start, maxSize int64) (int64, error) {
	head := make([]byte, margin)
	n, err := wire.ReadAt(r, head, start)
	if err != nil {
		return 0, err
	}
	for _, candidate := range newSieve([]wire.Format{format}).sift(head[:n], 1, start) {
		if candidate.Measure == nil {
			continue
		}
		if length, err := candidate.Measure(r, start, maxSize); length > 0 || err != nil {
			return length, err
		}
	}
	return 0, nil
}

// A siftedChunk is the candidates that start in one chunk of the input.
type siftedChunk struct {
	candidates []candidate
	end        int64
	last       bool
	err        error
}

// siftChunks reads and sifts chunks on several cores, and lists them in order. Each is read with a
// margin, so a signature astride an edge is found once: by the chunk in which its structure starts.
func siftChunks(r io.ReaderAt, start int64, s *sieve) iter.Seq[siftedChunk] {
	return func(yield func(siftedChunk) bool) {
		const ahead = 4 // chunks that each worker may have in hand
		workers := min(runtime.GOMAXPROCS(0), 4)
		offsets, results := make([]chan int64, workers), make([]chan siftedChunk, workers)
		for w := range workers {
			offsets[w], results[w] = make(chan int64, ahead), make(chan siftedChunk, ahead)
			defer close(offsets[w])
			go s.work(r, offsets[w], results[w])
		}
		next := start
		assign := func(worker int) {
			// A structure may open with the zeros at the end of a hole.
			next = max(next, wire.NextData(r, next)-margin)
			offsets[worker] <- next
			next += chunkSize
		}
		for i := range ahead * workers {
			assign(i % workers)
		}
		for i := 0; ; i++ {
			chunk := <-results[i%workers]
			if !yield(chunk) || chunk.last {
				return
			}
			assign(i % workers)
		}
	}
}

func (s *sieve) work(r io.ReaderAt, offsets <-chan int64, results chan<- siftedChunk) {
	buffer := make([]byte, chunkSize+margin)
	for offset := range offsets {
		n, err := wire.ReadAt(r, buffer, offset)
		chunk := siftedChunk{
			candidates: s.sift(buffer[:n], chunkSize, offset),
			end:        offset + int64(min(n, chunkSize)),
			last:       n <= chunkSize || err != nil,
			err:        err,
		}
		results <- chunk
		if chunk.last {
			return
		}
	}
}
