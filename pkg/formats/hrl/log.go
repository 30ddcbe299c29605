package hrl

import (
	"fmt"
	"io"
	"iter"
	"slices"
	"time"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// Options say where a log lies in its input.
type Options struct {
	// Name is what findings about several logs call this one.
	Name string
	// Start is the offset of the log. Unless it is 0, bytes after the end of the log are ignored.
	Start int64
	// Progress, if set, is told of the bytes read in long work on the log.
	Progress func(bytes int64)
}

// Summary counts what a log holds. Damaged entries add no bytes and no times.
type Summary struct {
	Blocks           int64      `json:"blocks"`
	Entries          int64      `json:"entries"`
	RecoveredEntries int64      `json:"recovered_entries"`
	DamagedEntries   int64      `json:"damaged_entries"`
	BytesWritten     int64      `json:"bytes_written"`
	UncheckedBytes   int64      `json:"unchecked_bytes"` // with no recorded checksum
	UnownedBytes     int64      `json:"unowned_bytes"`
	FirstWrite       *time.Time `json:"first_write"`
	LastWrite        *time.Time `json:"last_write"`
}

// A Log is an open Hyper-V Replica log. Its methods must not be called concurrently.
type Log struct {
	Header  Header
	Summary Summary

	options     Options
	r           io.ReaderAt
	fileEnd     int64
	end         int64 // of the log: where its header says, or else fileEnd
	headerBytes []byte
	headerSound bool
	blockSize   int64

	blocks       []int64 // offsets, in write order
	scanned      int     // how many of them were found by walking forward
	linkedBlocks int     // how many of those come before the first lost block

	firstBadData int64 // index of the first entry whose data is damaged, once verified; else -1
	verified     bool
	trace        wire.Trace
	err          error
}

// Open reads the metadata of the log in r, an input of size bytes, and checks all of it. Damage is
// reported by [Log.Findings]; the error is for a failed read or for input that is no log.
func Open(r io.ReaderAt, size int64, options Options) (*Log, error) {
	l, err := openHeader(r, size, options)
	if err != nil {
		return nil, err
	}
	if len(l.headerBytes) == headerSize {
		l.locateBlocks(0)
		l.check()
	}
	return l, l.err
}

func openHeader(r io.ReaderAt, size int64, options Options) (*Log, error) {
	if options.Progress == nil {
		options.Progress = func(int64) {}
	}
	head := make([]byte, min(max(size-options.Start, 0), headerSize+blockHeaderSize))
	n, err := wire.ReadAt(r, head, options.Start)
	if err != nil {
		return nil, err
	}
	if !Matches(head[:n]) {
		return nil, wire.OtherFormat("a log starts with %q", cookie)
	}
	l := &Log{options: options, r: r, fileEnd: size, end: size, headerBytes: head[:min(n, headerSize)], firstBadData: -1}
	l.Header, l.headerSound = readHeader(l.headerBytes, options.Start, &l.trace)
	return l, nil
}

// Name returns the name that the log was opened with.
func (l *Log) Name() string { return l.options.Name }

// Findings returns all that is known to be wrong with the log. [Log.Verify] may add more.
func (l *Log) Findings() []wire.Finding { return l.trace.Findings() }

// Err returns the failed read, if any, that ended a listing early.
func (l *Log) Err() error { return l.err }

// Blocks lists the metadata blocks in write order.
func (l *Log) Blocks() iter.Seq[Block] {
	return func(yield func(Block) bool) {
		for b := range l.walk(nil) {
			if !yield(b.Block) {
				return
			}
		}
	}
}

// Entries lists the writes in the order in which they were made.
func (l *Log) Entries() iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		for b := range l.walk(nil) {
			for _, e := range b.entries {
				if !yield(e) {
					return
				}
			}
		}
	}
}

// dataStart is the offset just past the header.
func (l *Log) dataStart() int64 { return l.options.Start + headerSize }

// origin is the offset of an imaginary block that ends at dataStart. It stands for the block before
// the first, so that the first needs no special case.
func (l *Log) origin() int64 { return l.dataStart() - l.blockSize }

// readAt returns the part of p that it could fill. After a read has failed, it reads nothing.
func (l *Log) readAt(p []byte, offset int64) []byte {
	n := 0
	if l.err == nil {
		n, l.err = wire.ReadAt(l.r, p, offset)
	}
	return p[:n]
}

// load reads up to length bytes of the block at offset into b, and reports whether that worked.
func (l *Log) load(b *loadedBlock, offset, length, firstIndex int64, trace *wire.Trace) bool {
	length = max(min(length, l.fileEnd-offset), 0)
	b.raw = l.readAt(slices.Grow(b.raw[:0], int(length))[:length], offset)
	b.read(offset, l.blockSize, firstIndex, trace)
	return l.err == nil
}

// walk reads the blocks in write order, and finds the data and the state of each entry.
func (l *Log) walk(trace *wire.Trace) iter.Seq[*loadedBlock] {
	return func(yield func(*loadedBlock) bool) {
		var b loadedBlock
		previous, index := l.origin(), int64(0)
		for i, offset := range l.blocks {
			if !l.load(&b, offset, l.blockSize, index, trace) {
				return
			}
			gap := extent.Extent{Start: previous + l.blockSize, End: offset}
			b.linked = b.headerSound && l.byDistance(&b) == previous
			b.placeData(gap)
			l.checkLink(&b, previous, trace)
			l.grade(&b, i, gap)
			if !yield(&b) {
				return
			}
			previous = offset
			index += int64(len(b.entries))
		}
	}
}

// isUnlinked reports whether the i-th block was found by walking forward, after one that is lost.
func (l *Log) isUnlinked(i int) bool { return i < l.scanned && i >= l.linkedBlocks }

// grade sets the state of the entries of the i-th block.
func (l *Log) grade(b *loadedBlock, i int, gap extent.Extent) {
	state := Sound
	switch {
	case b.hasKnownLength() && b.dataLength != gap.Length(), l.isUnlinked(i):
		state = Uncertain
	case i < l.scanned, !b.headerSound:
		state = Recovered
	}
	for i := range b.entries {
		switch e := &b.entries[i]; {
		case e.State == Damaged: // and stays so
		case e.DataOffset == NoData:
			e.State = Uncertain
		default:
			e.State = state
		}
	}
}

// Describe reports every byte of the log to sink, without reading the data.
func (l *Log) Describe(sink wire.Sink) {
	wire.Describe(sink, func(t *wire.Trace) {
		readHeader(l.headerBytes, l.options.Start, t)
		if len(l.headerBytes) < headerSize {
			return
		}
		covered, index, number := l.dataStart(), int64(0), 0
		for b := range l.walk(nil) {
			t.EnterItem("block", number)
			describeData(t, b, covered)
			b.read(b.Offset, l.blockSize, index, t)
			t.Leave()
			covered = b.Offset + int64(len(b.raw))
			index += int64(len(b.entries))
			number++
		}
		t.Span("unowned", covered, l.end-covered)
		if l.options.Start == 0 {
			t.Span("trailing", l.end, l.fileEnd-l.end)
		}
	})
}

func describeData(t *wire.Trace, b *loadedBlock, covered int64) {
	for _, e := range b.entries {
		if e.DataOffset != NoData {
			t.Span("unowned", covered, e.DataOffset-covered)
			t.Span(fmt.Sprintf("data[%d]", e.Index), e.DataOffset, int64(e.DataLength))
			t.Means(fmt.Sprintf("for disk offset %d", e.ByteOffset))
			covered = e.DataOffset + int64(e.DataLength)
		}
	}
	t.Span("unowned", covered, b.Offset-covered)
}

// IsVerified reports whether [Log.Verify] has been called.
func (l *Log) IsVerified() bool { return l.verified }

// Length returns how many bytes [Log.Describe] covers.
func (l *Log) Length() int64 {
	if l.options.Start == 0 {
		return l.fileEnd
	}
	return l.end - l.options.Start
}

// Input returns what the log was opened on, in which [Entry.DataOffset] lies.
func (l *Log) Input() io.ReaderAt { return l.r }
