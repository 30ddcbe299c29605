package command

import (
	"runtime/debug"
	"slices"

	"github.com/specctl/specctl/pkg/formats/container"
)

// A Heap says what a command's memory is mostly made of, where the collector's usual pace suits that badly.
type Heap int

// The kinds of heap.
const (
	// Streaming work keeps so little that it would spend much of its time collecting.
	Streaming Heap = iota
	// Held inputs or rows stay to the end, and garbage would double them.
	Held
	// Items of a large set hold no pointers, so even very frequent collections cost nothing.
	Items
)

// A collector holds what has been changed of the runtime's settings, to be put back when the run ends.
type collector struct {
	undo []func()
	// slack is never touched. It only lets that much more garbage gather between collections.
	slack []byte
}

// ExpectHeap tunes the collector for the rest of the run.
func (e *Env) ExpectHeap(heap Heap) {
	c := e.collector
	if heap == Streaming {
		if c.slack == nil {
			c.slack = make([]byte, 16<<20)
		}
		return
	}
	usual := debug.SetGCPercent(map[Heap]int{Held: 30, Items: 2}[heap])
	c.undo = append(c.undo, func() { debug.SetGCPercent(usual) })
}

// limitGarbage makes a small --max-size hold for uncollected memory too, which would else double the rest.
func (c *collector) limitGarbage(maxSize int64) {
	const factor, least = 8, 128 << 20
	if maxSize < container.DefaultMaxSize/factor {
		usual := debug.SetMemoryLimit(max(factor*maxSize, least))
		c.undo = append(c.undo, func() { debug.SetMemoryLimit(usual) })
	}
}

func (c *collector) restore() {
	for _, undo := range slices.Backward(c.undo) {
		undo()
	}
}
