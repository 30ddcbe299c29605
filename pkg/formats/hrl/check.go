package hrl

import (
	"time"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// check walks the log once, for its summary and for the findings about its metadata.
func (l *Log) check() {
	var (
		covered             = l.dataStart()
		previous            time.Time
		recovered, unlinked entryTally
	)
	for b := range l.walk(&l.trace) {
		for _, e := range b.entries {
			l.Summary.add(e)
			if e.State == Damaged {
				continue
			}
			if e.Timestamp.Before(previous) {
				l.trace.Report(ruleTimeOrder, e.Offset, entrySize,
					"entry %d is dated %s before the one that it follows", e.Index, previous.Sub(e.Timestamp))
			}
			previous = e.Timestamp
		}
		if int(l.Summary.Blocks) < l.scanned {
			recovered.add(l, b.entries...)
		}
		if l.isUnlinked(int(l.Summary.Blocks)) {
			unlinked.add(l, b.entries...)
		}
		l.Summary.Blocks++
		l.reportUnowned(b.unowned, "")
		covered = b.Offset + l.blockSize
	}
	tail := extent.Extent{Start: covered, End: l.end}
	l.reportUnowned(tail, l.tailRemark(tail))
	if recovered.count > 0 {
		l.trace.Report(ruleRecovered, recovered.first.Offset, entrySize, "recovered %s by walking forward: %d to %d",
			wire.Count(recovered.count, "entry"), recovered.first.Index, recovered.first.Index+recovered.count-1)
	}
	if unlinked.count > 0 {
		l.trace.Report(ruleUnlinked, unlinked.first.Offset, entrySize,
			"entries %d to %d follow a lost block: they could be part of a log stored in guest data",
			unlinked.first.Index, unlinked.first.Index+unlinked.count-1)
	}
	l.checkTotals()
}

// An entryTally counts entries, and keeps the first with its log.
type entryTally struct {
	log   *Log
	first Entry
	count int64
}

func (t *entryTally) add(l *Log, entries ...Entry) {
	if t.count == 0 && len(entries) > 0 {
		t.log, t.first = l, entries[0]
	}
	t.count += int64(len(entries))
}

func (s *Summary) add(e Entry) {
	s.Entries++
	switch e.State {
	case Damaged:
		s.DamagedEntries++
		return
	case Recovered, Uncertain:
		s.RecoveredEntries++
	case Sound:
	}
	s.BytesWritten += int64(e.DataLength)
	if e.DataChecksum == 0 {
		s.UncheckedBytes += int64(e.DataLength)
	}
	if s.FirstWrite == nil || e.Timestamp.Before(*s.FirstWrite) {
		s.FirstWrite = new(e.Timestamp)
	}
	if s.LastWrite == nil || e.Timestamp.After(*s.LastWrite) {
		s.LastWrite = new(e.Timestamp)
	}
}

func (l *Log) reportUnowned(s extent.Extent, remark string) {
	if s.Length() > 0 {
		l.Summary.UnownedBytes += s.Length()
		l.trace.Report(ruleUnowned, s.Start, s.Length(), "no entry accounts for the %s from here to offset %d%s",
			wire.Count(s.Length(), "byte"), s.End, remark)
	}
}

// tailRemark returns a remark if the bytes after the last block are all zeros. They are then space that was reserved for
// the log, and not writes that have lost their entries.
func (l *Log) tailRemark(tail extent.Extent) string {
	buffer := make([]byte, min(max(tail.Length(), 0), readSize))
	for offset := tail.Start; offset < tail.End; offset += readSize {
		if data := l.readAt(buffer[:min(readSize, tail.End-offset)], offset); len(data) == 0 || !wire.IsZero(data) {
			return ""
		}
	}
	return "; they are all zeros, like space that was never written"
}

// checkLink checks a block against the one at offset previous.
func (l *Log) checkLink(b *loadedBlock, previous int64, trace *wire.Trace) {
	gap := b.Offset - previous - l.blockSize
	switch {
	case !b.headerSound:
	case !b.linked && previous == l.origin():
		trace.Report(ruleBlockChain, b.Offset, 8,
			"the distance back is %d, expected 0: no block was found before this one", b.PreviousMetadataLocation)
	case !b.linked:
		trace.Report(ruleBlockChain, b.Offset, 8, "the distance back is %d, expected %d", b.PreviousMetadataLocation,
			b.Offset-previous)
	case b.hasKnownLength() && b.dataLength != gap:
		trace.Report(ruleDataLength, b.Offset, blockHeaderSize,
			"the block's entries add up to %d bytes, but %d precede it", b.dataLength, gap)
	}
}

// checkTotals compares a closed log with its header. An open one's totals were never brought up to date.
func (l *Log) checkTotals() {
	h, start := l.Header, l.options.Start
	if h.EOLLocation == 0 {
		return
	}
	if h.TotalMetadataEntries != uint64(l.Summary.Entries) {
		l.trace.Report(ruleEntryTotal, start+entryTotalAt, 8, "the header counts %s, but the log has %d",
			wire.Count(h.TotalMetadataEntries, "entry"), l.Summary.Entries)
	}
	if fileSize := uint64(l.fileEnd - start); h.EOLLocation <= fileSize &&
		(h.CurrentSize < h.EOLLocation || h.CurrentSize > fileSize) {
		l.trace.Report(ruleCurrentSize, start+currentSizeAt, 8,
			"the current size is %d, but the log ends at %d in a file of %d bytes", h.CurrentSize, h.EOLLocation,
			fileSize)
	}
	if l.end < l.fileEnd && start == 0 {
		l.trace.Report(ruleTrailingBytes, l.end, l.fileEnd-l.end, "the file goes on for %s after the end of the log",
			wire.Count(l.fileEnd-l.end, "byte"))
	}
}
