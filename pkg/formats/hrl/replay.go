package hrl

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"time"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// maxDiskSize is that of the largest VHDX.
const maxDiskSize = 64 << 40

// AnySize is the [ReplayOptions.DiskSize] of a disk that grows as needed.
const AnySize = -1

// ReplayOptions say what to replay, and onto what.
type ReplayOptions struct {
	// DiskSize is the size that no write may pass, or AnySize.
	DiskSize int64
	// Until, unless zero, ends the replay before the first write dated after it.
	Until time.Time
	// Disk, if set, is checked for the data of the writes that Until leaves out.
	Disk io.ReaderAt
	// AllowDamaged replays up to the first damage, instead of refusing.
	AllowDamaged bool
	// Strict makes warnings refuse a replay, as errors do.
	Strict bool
}

// A Replay is a verified plan for applying logs to a disk.
type Replay struct {
	// Refused is set if the findings forbid the replay.
	Refused bool `json:"refused"`
	// PastEnd is set if a write does not fit on the disk, which allowing damage does not excuse.
	PastEnd bool `json:"-"`
	// UnknownKind is set if a log has an unknown file type or version, which allowing damage does not excuse either.
	UnknownKind bool `json:"-"`
	// Logs are those that the replay draws on, in order.
	Logs           []string   `json:"logs"`
	Entries        int64      `json:"entries"`
	BytesWritten   int64      `json:"bytes_written"`
	SkippedEntries int64      `json:"skipped_entries"` // from the first one dated after Until
	LastWrite      *time.Time `json:"last_write"`
	// DiskEnd is the offset just past the highest write.
	DiskEnd int64 `json:"disk_end"`
	// Stopped is the damage that the replay ends at, if any.
	Stopped  *Stop          `json:"stopped"`
	Findings []wire.Finding `json:"-"`

	options     ReplayOptions
	steps       []replayStep
	isPastUntil bool       // a write has been dated after Until
	backdated   entryTally // writes that are left out, though they are dated before Until
	onDisk      entryTally // writes that are left out, though the disk has their data
}

// A Stop is the first entry that a replay leaves out because of damage.
type Stop struct {
	Source string `json:"source"`
	Entry  int64  `json:"entry"`
	Offset int64  `json:"offset"`
	Reason string `json:"reason"`
}

type replayStep struct {
	log     *Log
	entries int64 // how many of its first entries are applied
}

// PlanReplay orders logs and verifies every byte of them, without writing anything. Those that start
// after Until are not needed, and need not be sound.
func PlanReplay(logs []*Log, options ReplayOptions) (*Replay, error) {
	c := newChain(logs)
	p := &Replay{options: options}
	unneeded := map[string]bool{}
	for i, link := range c.links {
		l := link.Log
		unneeded[l.Name()] = p.isPastUntil
		if reason := c.breakAt(i); reason != "" && p.Stopped == nil && !p.isPastUntil {
			p.Stopped = &Stop{Source: l.Name(), Offset: l.options.Start, Reason: reason}
		}
		if err := p.planLog(l); err != nil {
			return nil, fmt.Errorf("%s: %w", l.Name(), err)
		}
	}
	findings := slices.DeleteFunc(c.findings, func(f wire.Finding) bool {
		return unneeded[f.Source] && (f.Rule == ruleChainGap.Name || f.Severity == wire.Note)
	})
	p.Findings = slices.Concat(findings, p.Findings, p.leftOutFindings())
	p.Refused = p.Refused || !options.AllowDamaged && !wire.Sound(p.Findings, options.Strict)
	if s := p.Stopped; s != nil && !p.Refused {
		f := ruleReplayStopped.At(s.Offset, 0, "the replay stopped before entry %d: %s", s.Entry, s.Reason)
		f.Source = s.Source
		p.Findings = append(p.Findings, f)
	}
	if p.Refused {
		*p = Replay{Refused: true, PastEnd: p.PastEnd, UnknownKind: p.UnknownKind, Findings: p.Findings}
	}
	return p, nil
}

// breakAt says why the i-th log cannot be applied after those before it, if it cannot. Of two logs that share
// their ID, or their previous ID, a replay takes neither.
func (c *chain) breakAt(i int) string {
	switch link := c.links[i]; {
	case link.Relation == AfterGap:
		return "a log before this one is missing"
	case link.Relation == First && i > 0:
		return "it starts another chain"
	case link.Relation == InCycle:
		return "the logs form a circle"
	case len(c.copies[link.Log.Header.UniqueID]) > 1, len(c.next[link.Log.Header.PreviousUniqueID]) > 1:
		return "another log claims the same place in the chain"
	default:
		return ""
	}
}

// planLog verifies and plans the next log, as far as it is needed.
func (p *Replay) planLog(l *Log) error {
	if p.Stopped == nil && (p.isPastUntil || p.startsAfterUntil(l)) {
		p.isPastUntil = true
		return p.leaveOut(l, 0)
	}
	if err := l.Verify(); err != nil {
		return err
	}
	var trace wire.Trace
	if h := l.Header; l.headerSound && (h.FileType != 0 || !h.hasKnownVersion()) {
		p.Refused, p.UnknownKind = true, true
		trace.Report(ruleUnknownKind, l.options.Start, headerSize,
			"it has file type %d and version %s, and only type 0 in version 1.0 or 2.0 is known to be safe to apply",
			h.FileType, h.Version())
	}
	var err error
	if p.Stopped == nil {
		err = p.planEntries(l, &trace)
	}
	p.Findings = append(p.Findings, wire.From(l.Name(), slices.Concat(l.Findings(), trace.Findings()))...)
	return err
}

// planEntries plans the entries of one log, up to its first damage or to Until.
func (p *Replay) planEntries(l *Log, trace *wire.Trace) error {
	applied, stop := l.soundPrefix()
	for e := range l.Entries() {
		if e.Index < applied && p.isAfterUntil(e.Timestamp) {
			p.isPastUntil = true
			applied, stop = e.Index, nil
		}
		if e.Index >= applied {
			break
		}
		switch {
		case e.End() > maxDiskSize:
			return fmt.Errorf("%w: entry %d at offset %d writes up to disk offset %d, past 64 TiB", wire.ErrLimit,
				e.Index, e.Offset, e.End())
		case p.options.DiskSize != AnySize && int64(e.End()) > p.options.DiskSize:
			p.Refused, p.PastEnd = true, true
			trace.Report(rulePastDisk, e.Offset, entrySize,
				"entry %d writes up to disk offset %d, but the disk has %d bytes", e.Index, e.End(), p.options.DiskSize)
		}
		p.Entries++
		p.BytesWritten += int64(e.DataLength)
		p.DiskEnd = max(p.DiskEnd, int64(e.End()))
		if p.LastWrite == nil || e.Timestamp.After(*p.LastWrite) {
			p.LastWrite = new(e.Timestamp)
		}
	}
	p.Stopped = stop
	p.Logs = append(p.Logs, l.Name())
	p.steps = append(p.steps, replayStep{log: l, entries: applied})
	if p.isPastUntil {
		return p.leaveOut(l, applied)
	}
	return l.err
}

// soundPrefix returns how many entries come before the first damage of a verified log, and that damage.
func (l *Log) soundPrefix() (entries int64, stop *Stop) {
	stopAt := func(offset int64, reason string) (int64, *Stop) {
		return entries, &Stop{l.Name(), entries, offset, reason}
	}
	covered := l.dataStart()
	for b := range l.walk(nil) {
		if !b.linked {
			return stopAt(b.Offset, "its block is damaged")
		}
		for _, e := range b.entries {
			switch {
			case e.State == Damaged || e.State == Uncertain:
				return stopAt(e.Offset, "the entry is "+string(e.State))
			case e.Index == l.firstBadData:
				return stopAt(e.DataOffset, "its data is damaged")
			}
			entries++
		}
		if b.cut || b.unowned.Length() > 0 {
			return stopAt(b.Offset, "its block is incomplete")
		}
		covered = b.Offset + l.blockSize
	}
	if uint64(covered-l.options.Start) != l.Header.EOLLocation || uint64(entries) != l.Header.TotalMetadataEntries {
		return stopAt(min(covered, l.fileEnd), "the rest of the log is missing")
	}
	return entries, nil
}

// Writes lists the planned entries in order, each with its log. It ends early if a log cannot be read.
func (p *Replay) Writes() iter.Seq2[*Log, Entry] {
	return func(yield func(*Log, Entry) bool) {
		for _, step := range p.steps {
			for e := range step.log.Entries() {
				if e.Index >= step.entries {
					break
				} else if !yield(step.log, e) {
					return
				}
			}
			if step.log.err != nil {
				return
			}
		}
	}
}

// Err returns the failed read, if any, that ended [Replay.Writes] early.
func (p *Replay) Err() error {
	for _, step := range p.steps {
		if step.log.err != nil {
			return fmt.Errorf("%s: %w", step.log.Name(), step.log.err)
		}
	}
	return nil
}

// Apply writes the planned entries to disk. Doing so again changes nothing, so an interrupted
// replay is completed by repeating it.
func (p *Replay) Apply(disk io.WriterAt) error {
	if p.Refused {
		return errors.New("the replay was refused")
	}
	data := &window{buffer: make([]byte, readSize)}
	for l, e := range p.Writes() {
		if e.Index == 0 {
			*data = window{r: l.r, buffer: data.buffer, limit: l.end}
		}
		if err := l.copyEntry(disk, data, e); err != nil {
			return fmt.Errorf("entry %d of %s: %w", e.Index, l.Name(), err)
		}
	}
	return p.Err()
}

func (l *Log) copyEntry(disk io.WriterAt, data *window, e Entry) error {
	if e.DataOffset == NoData || e.State == Damaged {
		return errors.New("the log changed after it was verified")
	}
	for offset, piece := range data.pieces(e) {
		if _, err := disk.WriteAt(piece, offset); err != nil {
			return err
		}
		l.options.Progress(int64(len(piece)))
	}
	return data.err
}
