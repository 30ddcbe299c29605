package hrl

import (
	"cmp"
	"io"
	"runtime"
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
	workers := min(runtime.GOMAXPROCS(0), 4)
	checks := make(chan *dataCheck, 2*workers)
	defer close(checks)
	for range workers {
		go func() {
			buffer := sumBuffers.Get().(*[readSize]byte) //nolint:forcetypeassert // the pool holds nothing else
			defer sumBuffers.Put(buffer)
			for check := range checks {
				check.done <- check.sum(l.r, buffer[:])
			}
		}()
	}

	var underWay []*dataCheck // oldest first, so that findings come in the order of the log
	l.eachCheckableRun(func(run []Entry) {
		check := &dataCheck{done: make(chan error, 1)}
		if len(underWay) == cap(checks) { // wait for the oldest, and use its memory again
			check, underWay = underWay[0], underWay[1:]
			l.reportSums(check)
		}
		check.entries = append(check.entries[:0], run...)
		underWay = append(underWay, check)
		checks <- check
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

func (c *dataCheck) sum(r io.ReaderAt, buffer []byte) error {
	last := c.entries[len(c.entries)-1]
	data := window{r: r, buffer: buffer, limit: last.DataOffset + int64(last.DataLength)}
	c.sums = c.sums[:0]
	for _, e := range c.entries {
		var sum uint32
		if err := data.each(e, func(piece []byte) error { sum += sumBytes(piece); return nil }); err != nil {
			return err
		}
		c.sums = append(c.sums, ^sum)
	}
	return nil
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
}

// each calls use with the data of e, piece by piece.
func (w *window) each(e Entry, use func([]byte) error) error {
	for offset, end := e.DataOffset, e.DataOffset+int64(e.DataLength); offset < end; {
		if offset < w.held.Start || offset >= w.held.End {
			w.held = extent.Extent{Start: offset, End: min(offset+int64(len(w.buffer)), w.limit)}
			if err := wire.ReadFullAt(w.r, w.buffer[:w.held.Length()], offset); err != nil {
				return err
			}
		}
		piece := w.buffer[offset-w.held.Start : min(end, w.held.End)-w.held.Start]
		if err := use(piece); err != nil {
			return err
		}
		offset += int64(len(piece))
	}
	return nil
}
