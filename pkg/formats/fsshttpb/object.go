package fsshttpb

import (
	"fmt"
	"slices"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// A decoder walks the stream objects of one input. Its reader holds the headers; each object has
// a reader of its own for its body.
type decoder struct {
	reader
	message *Message
	open    []*object // outermost first; those past its length are kept for reuse
	faults  int       // counts damage, so that an element can tell whether any fell inside it
	budget  int       // steps left for searching past damage
	err     error
	stopped bool
	// visit, if set, is called for each object once its body has been read.
	visit func(*object) bool
	top   siblings // the objects that have no parent
}

// An object is a stream object that is being read.
type object struct {
	header
	reader // of the body
	d      *decoder
	offset int64

	repeated bool // an earlier sibling has its type
	bodyDone bool
	ended    bool     // its end has been read, or it has none
	seen     siblings // its children so far
}

// siblings counts the children of one object by type.
type siblings []sibling

type sibling struct {
	kind  objectType
	count int
}

// add counts one more child and returns how many of its type came before. Unknown types count together.
func (s *siblings) add(kind objectType) int {
	if !kind.known() {
		kind = 0
	}
	for i := range *s {
		if seen := &(*s)[i]; seen.kind == kind {
			seen.count++
			return seen.count - 1
		}
	}
	*s = append(*s, sibling{kind, 1})
	return 0
}

// start opens the object whose header is next.
func (d *decoder) start(h header) *object {
	seen := &d.top
	if depth := len(d.open); depth > 0 {
		seen = &d.open[depth-1].seen
	}
	index := seen.add(h.kind)
	repeated := index > 0
	if d.Listening() {
		if index == 0 && !h.kind.has(repeats) {
			index = wire.NoIndex
		}
		d.EnterItem(h.kind.String(), index)
	}
	d.open = slices.Grow(d.open, 1)[:len(d.open)+1]
	slot := &d.open[len(d.open)-1]
	if *slot == nil {
		*slot = &object{d: d}
	}
	o := *slot
	o.header, o.offset, o.repeated = h, d.Offset(), repeated
	o.bodyDone, o.ended, o.seen = false, !h.compound, o.seen[:0]
	d.message.StreamObjectCount++

	d.takeHeader(h)
	name := "object"
	if h.kind.known() {
		name = h.kind.String()
		if h.compound != h.kind.has(compound) {
			d.damage(ruleHeader, o.offset, h.size, "the compound bit of %s is %t, expected %t", name, h.compound, !h.compound)
		}
	}
	d.Lend(&o.Reader, name, h.length, ruleShortObject)
	return o
}

func (d *decoder) damage(rule *wire.Rule, offset int64, length int, format string, args ...any) {
	d.faults++
	d.Report(rule, offset, int64(length), format, args...)
}

// next opens the next child of o, or consumes the end of o and returns nil.
func (o *object) next() *object {
	o.finishBody()
	for d := o.d; !o.ended; {
		h, whole := peekHeader(d.Peek())
		switch {
		case d.Failed() || d.stopped:
			d.faults++
			o.ended = true
		case !whole:
			d.Fail(ruleTruncated, "the bytes end before the end of the %s that starts at offset %d", o.kind, o.offset)
		case h.isEnd:
			o.end(h)
		case h.kind == 0:
			d.skipWiped(h)
		case len(d.open) >= wire.MaxDepth:
			d.err, d.stopped = wire.TooDeep("stream objects", fmt.Sprintf("offset %d", d.Offset())), true
		default:
			return d.start(h)
		}
	}
	return nil
}

// end closes o at the end header h. One that belongs to an outer object is left for it.
func (o *object) end(h header) {
	d := o.d
	o.ended = true
	if h.kind != o.kind {
		d.damage(ruleObjectEnd, d.Offset(), h.size, "found the end of %s, expected that of the %s at offset %d", h.kind, o.kind, o.offset)
		if slices.ContainsFunc(d.open, func(outer *object) bool { return outer.kind == h.kind && outer.compound }) {
			return
		}
	}
	d.takeHeader(h)
}

// skipWiped passes over a header of type 0, which no writer makes but wiped bytes look like.
func (d *decoder) skipWiped(h header) {
	n := max(wire.LeadingZeros(d.Peek()), h.size)
	d.damage(ruleHeader, d.Offset(), n, "found a header of type 0, expected a stream object; skipped %s",
		wire.Count(n, "byte"))
	d.Payload("unread", uint64(n))
}

// children lists the children of o, after which o is closed. A loop over them must not be left early.
func (o *object) children(yield func(*object) bool) {
	order := o.partOrder()
	for child := o.next(); child != nil; child = o.next() {
		if order != nil {
			order = child.checkOrder(order)
		}
		if child.repeated && !child.kind.has(repeats) {
			child.unexpected() // a second one must not silently replace the first
		} else {
			yield(child)
		}
		child.finish()
	}
}

// lacks reports whether o has been read to its end without a child of the given type.
func (o *object) lacks(kind objectType) bool {
	return !slices.ContainsFunc(o.seen, func(s sibling) bool { return s.kind == kind }) && !o.d.Failed() && !o.Failed()
}

// require reports a missing child as damage.
func (o *object) require(kind objectType) {
	if o.lacks(kind) {
		o.d.damage(ruleMissingObject, o.offset, o.size, "the %s holds no %s", o.kind, kind)
	}
}

// expect warns of a missing child without which the meaning is still clear.
func (o *object) expect(kind objectType) {
	if o.lacks(kind) {
		o.report(ruleMissingPart, "the %s holds no %s", o.kind, kind)
	}
}

// report records a finding about the header of o.
func (o *object) report(rule *wire.Rule, format string, args ...any) {
	o.Report(rule, o.offset, int64(o.size), format, args...)
}

func (o *object) parent() *object { return o.d.open[len(o.d.open)-2] }

func (o *object) finishBody() {
	if o.bodyDone {
		return
	}
	o.bodyDone = true
	if o.Len() > 0 {
		n := len(o.Rest("surplus").Data)
		o.Flag(ruleSurplus, "the %s goes on for %s after its fields", o.kind, wire.Count(n, "byte"))
	}
	if o.Failed() {
		o.d.faults++
	}
	if o.d.visit != nil && !o.d.stopped && !o.d.visit(o) {
		o.d.stopped = true
	}
}

// finish reads whatever the reader of o's type has left of it.
func (o *object) finish() {
	for child := o.next(); child != nil; child = o.next() {
		child.unexpected()
		child.finish()
	}
	o.d.open = o.d.open[:len(o.d.open)-1]
	o.d.Leave()
}

// unexpected keeps an object for which its parent has no place.
func (o *object) unexpected() {
	if o.kind.known() {
		o.report(ruleMisplaced, "the %s has no place for this %s", o.parent().kind, o.kind)
	}
	o.d.message.OtherObjects = append(o.d.message.OtherObjects, o.standalone())
}
