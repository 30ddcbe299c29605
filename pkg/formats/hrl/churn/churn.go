// Package churn adds up the writes of Hyper-V Replica logs by the files that they went to.
//
// [Count] returns a row for each file, and [Folders] totals those by folder.
package churn

import (
	"fmt"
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
	// Progress, if it is set, is told of each log that is done.
	Progress func(*hrl.Log)
}

// A counter holds the state of one call of [Count]. It adds up writes by their places, and names files only at the end.
type counter struct {
	Options
	diskSize int64
	overlay  *overlay
	history  *ntfsmap.History
	// firstLayer is the layer of the overlay that is state 0 of the history: the one before the first write that counts.
	firstLayer int
	state      int // the one after the log that is being added, and in the end after the last that counts
	rows       map[rowKey]*countedRow
	records    map[recordWrite]int64

	// write numbers the write that is being added, which was made at time.
	write int64
	time  time.Time
}

// Count returns the rows, largest first, of logs that are in the order of their chain.
func Count(logs []*hrl.Log, disk ntfsmap.Disk, options Options) ([]*FileRow, error) {
	c := &counter{Options: options, diskSize: disk.Size, overlay: newOverlay(disk.Bytes)}
	wanted := &extent.Set{}
	first, last := len(logs), -1 // the logs that have writes that count
	for i, log := range logs {
		err := c.eachCounted(log, func(e hrl.Entry) {
			wanted.Add(extentOf(e))
			first, last = min(first, i), i
		})
		if err != nil {
			return nil, err
		}
	}
	if last < 0 {
		return nil, nil
	} else if wanted.Overlaps(extent.Extent{Start: disk.Size, End: math.MaxInt64}) {
		c.Trace.Report(rulePastDisk, disk.Size, 0, "the logs write past the end of the disk, which has %d bytes", disk.Size)
	}
	c.firstLayer = first
	c.history = ntfsmap.NewHistory(wanted, c.Trace)
	// The log after the last one that counts may still bring the records of its files.
	if err := c.followDisk(logs[:min(last+2, len(logs))], disk); err != nil {
		return nil, err
	}
	c.rows, c.records = map[rowKey]*countedRow{}, map[recordWrite]int64{}
	for i, log := range logs[first : last+1] {
		c.state = min(i+1, c.history.Last())
		if err := c.eachCounted(log, c.addWrite); err != nil {
			return nil, err
		} else if c.Progress != nil {
			c.Progress(log)
		}
	}
	return c.finish()
}

// followDisk adds the states of the disk to the history. A base has one before the logs and one after each; any other
// disk has only the one that it is in. There is no state inside a log, since the record that names a write's file may
// be written long after it.
func (c *counter) followDisk(logs []*hrl.Log, disk ntfsmap.Disk) error {
	if !c.IsBase {
		return c.history.Add(disk, nil)
	}
	for layer := 0; layer <= len(logs); layer++ {
		written := &extent.Set{}
		if layer > 0 {
			if err := c.layOver(logs[layer-1], written); err != nil {
				return err
			}
		}
		if layer >= c.firstLayer {
			disk.Bytes = layerView{c.overlay, layer}
			if err := c.history.Add(disk, written); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *counter) layOver(log *hrl.Log, written *extent.Set) error {
	c.overlay.addLayer(log.Input())
	return eachEntry(log, func(e hrl.Entry) {
		if e.DataOffset != hrl.NoData {
			c.overlay.write(extentOf(e), e.DataOffset)
			written.Add(extentOf(e))
		}
	})
}

// Extent returns the bytes that a write covers. One far past any disk is moved to where its end can be counted.
func Extent(offset uint64, length uint32) extent.Extent {
	start := int64(min(offset, 1<<62))
	return extent.Extent{Start: start, End: start + int64(length)}
}

func extentOf(e hrl.Entry) extent.Extent { return Extent(e.ByteOffset, e.DataLength) }

// eachEntry visits the entries of a log that are not damaged.
func eachEntry(log *hrl.Log, visit func(hrl.Entry)) error {
	for e := range log.Entries() {
		if e.State != hrl.Damaged {
			visit(e)
		}
	}
	if log.Err() != nil {
		return fmt.Errorf("%s: %w", log.Name(), log.Err())
	}
	return nil
}

// eachCounted is eachEntry for the entries between Since and Until.
func (c *counter) eachCounted(log *hrl.Log, visit func(hrl.Entry)) error {
	return eachEntry(log, func(e hrl.Entry) {
		if !e.Timestamp.Before(c.Since) && (c.Until.IsZero() || !e.Timestamp.After(c.Until)) {
			visit(e)
		}
	})
}

// addWrite gives each byte to the file that has it in the state after its log. Windows writes file records lazily, so a
// byte with no owner goes to the next file that gets it, unless it is rewritten first. Failing that, it goes to the file
// that had it before.
func (c *counter) addWrite(e hrl.Entry) {
	c.write++
	c.time = e.Timestamp
	for place := range c.history.Places(c.state, extentOf(e)) {
		if place.Owned || c.state == 0 {
			c.addPlace(place)
			continue
		}
		for next := range c.history.NextPlaces(c.state, place.Extent) {
			if !next.Owned {
				c.addFormer(next.Extent, place)
				continue
			}
			rewritten := c.rewritten(next)
			for part := range rewritten.Within(next.Extent) {
				c.addFormer(part, place)
			}
			for next.Extent = range rewritten.Gaps(next.Extent) {
				c.addPlace(next)
			}
		}
	}
}

// rewritten returns the clusters of a place that were written again between this state and the one in which its file got them.
func (c *counter) rewritten(place ntfsmap.Place) *extent.Set {
	start, size := place.Volume.Start, place.Volume.ClusterSize()
	inClusters := func(e extent.Extent) extent.Extent {
		return extent.Extent{Start: e.Start - (e.Start-start)%size, End: e.End + (size-(e.End-start)%size)%size}
	}
	clusters := &extent.Set{}
	for _, e := range c.overlay.writtenBetween(inClusters(place.Extent), c.firstLayer+c.state, c.firstLayer+place.State) {
		clusters.Add(inClusters(e))
	}
	return clusters
}

// addFormer gives part of a place that has no owner to the file that had it in the state before, if any.
func (c *counter) addFormer(part extent.Extent, place ntfsmap.Place) {
	for former := range c.history.Places(place.State-1, part) {
		if !former.Owned {
			former.Volume = place.Volume
		}
		c.addPlace(former)
	}
}
