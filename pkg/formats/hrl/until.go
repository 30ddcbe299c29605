package hrl

import (
	"bytes"
	"io"
	"time"

	"github.com/specctl/specctl/pkg/formats/wire"
)

func (p *Replay) isAfterUntil(t time.Time) bool {
	return !p.options.Until.IsZero() && t.After(p.options.Until)
}

// startsAfterUntil reports whether the first write of a log is dated after Until. If that write is lost or in doubt,
// the time at which the log was created decides.
func (p *Replay) startsAfterUntil(l *Log) bool {
	for b := range l.walk(nil) {
		if len(b.entries) > 0 && (b.entries[0].State == Sound || b.entries[0].State == Recovered) {
			return p.isAfterUntil(b.entries[0].Timestamp)
		}
		if len(b.entries) > 0 || b.unowned.Length() > 0 {
			break
		}
	}
	return l.headerSound && p.isAfterUntil(l.Header.Timestamp)
}

// leaveOut counts the entries of a log from the given one on, and looks for their data on the disk.
func (p *Replay) leaveOut(l *Log, from int64) error {
	const pieceSize = 64 << 10
	data := window{r: l.r, buffer: make([]byte, pieceSize), limit: l.end}
	diskBuffer := make([]byte, pieceSize)
	for e := range l.Entries() {
		if e.Index < from || e.State == Damaged {
			continue
		}
		p.SkippedEntries++
		if !p.isAfterUntil(e.Timestamp) {
			p.backdated.add(l, e)
		}
		if p.options.Disk == nil || e.DataOffset == NoData || e.End() > maxDiskSize {
			continue
		}
		held, err := isOnDisk(p.options.Disk, diskBuffer, &data, e)
		if err != nil {
			return err
		} else if held {
			p.onDisk.add(l, e)
		}
	}
	return l.err
}

// isOnDisk reports whether the disk holds a write's data. Data that is all zeros does not count: any disk may hold that.
func isOnDisk(disk io.ReaderAt, diskBuffer []byte, data *window, e Entry) (bool, error) {
	isZero := true
	for offset, piece := range data.pieces(e) {
		if n, err := wire.ReadAt(disk, diskBuffer[:len(piece)], offset); err != nil || !bytes.Equal(diskBuffer[:n], piece) {
			return false, err
		}
		isZero = isZero && wire.IsZero(piece)
	}
	return !isZero, data.err
}

// leftOutFindings returns the warnings about the writes that Until leaves out.
func (p *Replay) leftOutFindings() (all []wire.Finding) {
	report := func(rule *wire.Rule, r entryTally, format string) {
		if r.count > 0 {
			f := rule.At(r.first.Offset, entrySize, format, wire.Count(r.count, "write"), r.first.Index)
			f.Source = r.log.Name()
			all = append(all, f)
		}
	}
	report(ruleUntilClock, p.backdated,
		"the clock was put back: left out %s dated before the chosen time but made after a later one, from entry %d on")
	report(ruleBaseIsLater, p.onDisk, "the disk already holds the data of %s past the chosen time, from entry %d on; "+
		"logs only go forward, so start from a disk that is older than they are")
	return all
}
