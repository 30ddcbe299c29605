package render

import "github.com/specctl/specctl/pkg/formats/wire"

// A depthLimiter is the sink that shows a hexdump's groups at the deepest level as one row each.
type depthLimiter struct {
	dump *hexdumper
	// left is how many more levels are shown, and below is how many groups are open from the deepest level down.
	left, below int
	folded      wire.Field
	fields      int
}

func (d *depthLimiter) Enter(name string, index int) {
	if d.left > 1 {
		d.left--
		d.dump.Enter(name, index)
		return
	}
	if d.below == 0 {
		d.folded, d.fields = wire.Field{Name: string(appendGroupName(nil, name, index))}, 0
	}
	d.below++
}

func (d *depthLimiter) Leave() {
	if d.below == 0 {
		d.left++
		d.dump.Leave()
		return
	}
	d.below--
	if d.below == 0 && d.fields > 0 {
		d.dump.fold(d.folded, d.fields)
	}
}

func (d *depthLimiter) Field(f wire.Field) {
	if d.below == 0 {
		d.dump.Field(f)
		return
	}
	if d.fields == 0 {
		d.folded.Offset = f.Offset
	}
	d.fields++
	d.folded.Length = max(d.folded.Length, f.Offset+f.Length-d.folded.Offset)
}

func (d *depthLimiter) Unfold(payload wire.Field, describe func(wire.Sink)) {
	if d.left == 1 {
		d.Field(payload)
		return
	}
	d.Enter(unfoldedName(payload), wire.NoIndex)
	describe(d)
	d.Leave()
}
