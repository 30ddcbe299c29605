// Package churn adds up the writes of Hyper-V Replica logs by the files that they went to.
package churn

import (
	"fmt"
	"iter"
	"math"
	"time"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/ntfsmap"
	"github.com/specctl/specctl/pkg/formats/wire"
)

var rulePastDisk = wire.NewRule("disk.too-small", wire.Warning, "specctl",
	"The logs write past the end of the disk that was given, so they may be those of another.")

// Options say how the disk stands to the logs, and which writes count.
type Options struct {
	// IsBase is set if the disk is the one before the logs. Otherwise it is the one after.
	IsBase bool
	// Since and Until are zero for no bound.
	Since, Until time.Time
	// Trace takes what is wrong with the disk.
	Trace *wire.Trace
	// Progress is told of each log that is done.
	Progress func(*hrl.Log)
}

// A count is one run over some logs.
type count struct {
	Options
	disk ntfsmap.Disk
	// first and last are the maps before and after the writes that have been counted.
	first, last *ntfsmap.Index
	tally
}

// Count returns the rows, largest first, of logs that are in the order of their chain.
func Count(logs []*hrl.Log, disk ntfsmap.Disk, options Options) ([]*FileRow, error) {
	c := &count{Options: options, disk: disk, tally: newTally(disk.Size)}
	wanted := &extent.Set{}
	for _, log := range logs {
		for e := range c.counted(log) {
			wanted.Add(extentOf(e))
		}
	}
	if wanted.Overlaps(extent.Extent{Start: disk.Size, End: math.MaxInt64}) {
		c.Trace.Report(rulePastDisk, disk.Size, 0, "the logs write past the end of the disk, which has %d bytes", disk.Size)
	}
	state := overlay{base: disk.Bytes}
	for _, log := range logs {
		var err error
		if state, err = c.add(log, state, wanted); err != nil {
			return nil, err
		} else if log.Err() != nil {
			return nil, fmt.Errorf("%s: %w", log.Name(), log.Err())
		}
		c.Progress(log)
	}
	if !c.IsBase {
		return c.finish(nil, c.last)
	}
	return c.finish(c.first, c.last)
}

// Extent returns the bytes that a write covers. One far past any disk is moved to where its end can be counted.
func Extent(offset uint64, length uint32) extent.Extent {
	start := int64(min(offset, 1<<62))
	return extent.Extent{Start: start, End: start + int64(length)}
}

func extentOf(e hrl.Entry) extent.Extent { return Extent(e.ByteOffset, e.DataLength) }

func (c *count) isAfterUntil(e hrl.Entry) bool {
	return !c.Until.IsZero() && e.Timestamp.After(c.Until)
}

func (c *count) counted(log *hrl.Log) iter.Seq[hrl.Entry] {
	return func(yield func(hrl.Entry) bool) {
		for e := range log.Entries() {
			isCounted := e.State != hrl.Damaged && !e.Timestamp.Before(c.Since) && !c.isAfterUntil(e)
			if isCounted && !yield(e) {
				return
			}
		}
	}
}

func (c *count) on(state overlay) ntfsmap.Disk {
	return ntfsmap.Disk{Bytes: state, Size: c.disk.Size, SectorSize: c.disk.SectorSize}
}

// add counts one log, and returns the state of the disk after it.
func (c *count) add(log *hrl.Log, state overlay, wanted *extent.Set) (overlay, error) {
	var writes []piece
	written, counts := &extent.Set{}, false
	for range c.counted(log) {
		counts = true
		break
	}
	if counts && c.first == nil {
		first, err := ntfsmap.New(c.on(state), wanted, c.Trace)
		if err != nil {
			return state, err
		}
		c.first = first.Index()
		c.last = c.first
	}
	before := c.last
	// A log is laid over whole: the tables that name a write's file may be written long after it.
	if c.IsBase && (counts || log.Summary.FirstWrite != nil && log.Summary.FirstWrite.Before(c.Since)) {
		for e := range log.Entries() {
			if e.State != hrl.Damaged && e.DataOffset != hrl.NoData && e.DataLength > 0 {
				writes = append(writes, piece{Extent: extentOf(e), log: log.Input(), at: e.DataOffset})
				written.Add(extentOf(e))
			}
		}
		state = state.with(writes)
	}
	if len(writes) > 0 && before != nil {
		after, err := before.After(c.on(state), written)
		if err != nil {
			return state, err
		}
		c.last = after.Index()
	}
	for e := range c.counted(log) {
		if err := c.addWrite(e, before, c.last); err != nil {
			return state, err
		}
	}
	return state, nil
}

// addWrite gives each byte to the file that has it after the log, or else to the one that had it before.
func (c *count) addWrite(e hrl.Entry, before, after *ntfsmap.Index) error {
	c.startWrite(e.Timestamp)
	for place := range after.Places(extentOf(e)) {
		if place.Owned || before == after {
			if err := c.addPlace(place, before); err != nil {
				return err
			}
			continue
		}
		for earlier := range before.Places(place.Extent) {
			if !earlier.Owned {
				earlier.Volume = place.Volume
			}
			if err := c.addPlace(earlier, before); err != nil {
				return err
			}
		}
	}
	return nil
}
