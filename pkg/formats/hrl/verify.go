package hrl

import (
	"cmp"
	"io"
	"iter"
	"sync"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// readSize fits in a core's cache, so that the bytes are summed while they are still there.
const readSize = 256 << 10

// sumBuffers keeps a folder of small logs from costing a set of buffers each.
var sumBuffers = sync.Pool{New: func() any { return new([readSize]byte) }}

// A dataCheck is the work of summing the data of a run of entries.
type dataCheck struct {
	entries []Entry
	sums    []uint32
	done    chan error
}

// Verify reads the log's data, on several cores, and adds findings about its checksums.
func (l *Log) Verify() error {
	if l.verified {
		return l.err
	}
	l.verified = true
	const mostUnderWay = 4
	var underWay []*dataCheck // oldest first, so that findings come in the order of the log
	l.eachCheckableRun(func(run []Entry) {
		check := &dataCheck{done: make(chan error, 1)}
		if len(underWay) == mostUnderWay { // wait for the oldest, and use its memory again
			check, underWay = underWay[0], underWay[1:]
			l.reportSums(check)
		}
		check.entries = append(check.entries[:0], run...)
		underWay = append(underWay, check)
		go check.sum(l.r)
	})
	for _, check := range underWay {
		l.reportSums(check)
	}
	if s := l.Summary; s.UncheckedBytes > 0 {
		l.trace.Report(ruleUnchecked, l.dataStart(), 0,
			"%d of %d bytes of data have no recorded checksum, and could not be checked", s.UncheckedBytes,
			s.BytesWritten)
	}
	return l.err
}

// eachCheckableRun visits the entries that have data and a checksum for it, in runs of bounded size.
func (l *Log) eachCheckableRun(visit func([]Entry)) {
	const mostEntries, mostBytes = 1024, 4 << 20
	var run []Entry
	for e := range l.Entries() {
		if e.DataChecksum == 0 || e.DataOffset == NoData || !e.checksumHolds {
			continue
		}
		if len(run) == mostEntries || len(run) > 0 && e.DataOffset-run[0].DataOffset > mostBytes {
			visit(run)
			run = run[:0]
		}
		run = append(run, e)
	}
	if len(run) > 0 {
		visit(run)
	}
}

func (c *dataCheck) sum(r io.ReaderAt) {
	buffer := sumBuffers.Get().(*[readSize]byte) //nolint:forcetypeassert // the pool holds nothing else
	defer sumBuffers.Put(buffer)
	last := c.entries[len(c.entries)-1]
	data := window{r: r, buffer: buffer[:], limit: last.DataOffset + int64(last.DataLength)}
	c.sums = c.sums[:0]
	for _, e := range c.entries {
		var sum uint32
		for _, piece := range data.pieces(e) {
			sum += sumBytes(piece)
		}
		c.sums = append(c.sums, ^sum)
	}
	c.done <- data.err
}

func (l *Log) reportSums(c *dataCheck) {
	if l.err = cmp.Or(l.err, <-c.done); l.err != nil {
		return
	}
	var length int64
	for i, e := range c.entries {
		length += int64(e.DataLength)
		if c.sums[i] == e.DataChecksum {
			continue
		}
		if l.firstBadData < 0 {
			l.firstBadData = e.Index
		}
		l.trace.Report(ruleDataChecksum, e.DataOffset, int64(e.DataLength),
			"the data checksum of entry %d (disk offset %d) is %#08x, but the data gives %#08x",
			e.Index, e.ByteOffset, e.DataChecksum, c.sums[i])
	}
	l.options.Progress(length)
}

// A window reads the data of entry after entry in large pieces, however small the entries are.
type window struct {
	r      io.ReaderAt
	buffer []byte
	limit  int64 // nothing is read past it
	held   extent.Extent
	err    error // the first failure to read
}

// pieces lists the data of e, each piece with its offset on the disk. It ends early if a read fails.
func (w *window) pieces(e Entry) iter.Seq2[int64, []byte] {
	return func(yield func(int64, []byte) bool) {
		for offset, end := e.DataOffset, e.DataOffset+int64(e.DataLength); offset < end && w.err == nil; {
			if offset < w.held.Start || offset >= w.held.End {
				w.held = extent.Extent{Start: offset, End: min(offset+int64(len(w.buffer)), w.limit)}
				w.err = wire.ReadFullAt(w.r, w.buffer[:w.held.Length()], offset)
			}
			piece := w.buffer[offset-w.held.Start : min(end, w.held.End)-w.held.Start]
			if w.err != nil || !yield(int64(e.ByteOffset)+offset-e.DataOffset, piece) {
				return
			}
			offset += int64(len(piece))
		}
	}
}
