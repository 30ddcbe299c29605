package render

import "github.com/specctl/specctl/pkg/formats/wire"

// A depthLimiter is the sink that shows a hexdump's groups at the deepest level as one row each.
type depthLimiter struct {
	dump *hexdumper
	// deepest is the level of the groups that are folded, and depth how many are open.
	deepest, depth int
	folded         wire.Field
	fields         int
}

func (d *depthLimiter) Enter(name string, index int) {
	d.depth++
	if d.depth < d.deepest {
		d.dump.Enter(name, index)
	} else if d.depth == d.deepest {
		d.folded, d.fields = wire.Field{Name: string(appendGroupName(nil, name, index))}, 0
	}
}

func (d *depthLimiter) Leave() {
	if d.depth < d.deepest {
		d.dump.Leave()
	} else if d.depth == d.deepest && d.fields > 0 {
		d.dump.fold(d.folded, d.fields)
	}
	d.depth--
}

func (d *depthLimiter) Field(f wire.Field) {
	if d.depth < d.deepest {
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
	if d.depth+1 >= d.deepest {
		d.Field(payload)
		return
	}
	d.Enter(unfoldedName(payload), wire.NoIndex)
	describe(d)
	d.Leave()
}
