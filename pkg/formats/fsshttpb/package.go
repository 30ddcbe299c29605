package fsshttpb

import (
	"iter"
	"slices"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// readPackage reads a data element package (MS-FSSHTTPB 2.2.1.12).
func (o *object) readPackage() {
	o.Reserved("reserved", 1, ruleReserved)
	o.finishBody()
	for !o.ended {
		if n := o.d.damagedRun(); n > 0 {
			o.d.readDamagedRun(n)
		} else if c := o.next(); c != nil {
			if c.kind == typeDataElement {
				c.collectElement()
			} else {
				c.unexpected()
			}
			c.finish()
		}
	}
}

// damagedRun returns the distance to the next whole data element, if the headers before it do not
// nest. It returns 0 if they do, or if no whole element follows.
func (d *decoder) damagedRun() int {
	rest := d.Peek()
	if h, _ := peekHeader(rest); d.stopped || h.isEnd && h.kind == typePackage || d.isWhole(rest) {
		return 0
	}
	for at := 1; at < len(rest) && d.budget > 0; at++ {
		d.budget--
		if startsElement(rest[at:]) && d.isWhole(rest[at:]) {
			return at
		}
	}
	return 0
}

// readDamagedRun reads what it can of the next n bytes, and keeps a false length among them from
// swallowing the elements that follow.
func (d *decoder) readDamagedRun(n int) {
	d.damage(ruleResync, d.Offset(), n,
		"the headers in the next %s do not nest; the next whole data element is at offset %d", wire.Count(n, "byte"),
		d.Offset()+int64(n))
	// For these bytes the decoder reads from a child, which cannot run past them.
	run := d.Child("damaged run", uint64(n), ruleShortObject)
	outer := d.Reader
	d.Reader = run
	if startsElement(d.Peek()) {
		d.readNextElement()
	}
	d.Rest("unread")
	d.Reader = outer
}

// startsElement reports whether data starts with the header of a data element, with a body long
// enough for an ID, a serial number and a type.
func startsElement(data []byte) bool {
	const shortest, longest = 19, 127
	h, whole := peekHeader(data)
	return whole && h.kind == typeDataElement && h.compound && h.length >= shortest && h.length <= longest
}

// isWhole reports whether data starts with an object whose headers nest. The work of failed tries
// is rationed, so that no input makes searching quadratic.
func (d *decoder) isWhole(data []byte) bool {
	if d.budget <= 0 {
		return false
	}
	var steps int
	length, _ := skim(data, &steps)
	if length == 0 {
		d.budget -= steps
	}
	return length > 0
}

func (d *decoder) readNextElement() {
	h, _ := peekHeader(d.Peek())
	o := d.start(h)
	o.collectElement()
	o.finish()
}

// collectElement reads a data element for its findings, and keeps only where it lies.
func (o *object) collectElement() {
	e, m := o.readDataElement(), o.d.message
	if e.Type == 0 && e.Damaged {
		return // too little is left to tell what it was
	}
	if n := len(m.elements); n == cap(m.elements) {
		// append alone grows a long list by quarters, and so copies it five times over
		m.elements = slices.Grow(m.elements, n)
	}
	m.elements = append(m.elements, extent.Extent{Start: e.Offset, End: e.Offset + e.Length})
	if e.Type <= Blob {
		m.counts[e.Type]++
	}
}

// ElementCount returns the number of data elements.
func (m *Message) ElementCount() int { return len(m.elements) }

// ElementCountOf returns the number of data elements of one of the seven types.
func (m *Message) ElementCountOf(t ElementType) int {
	if t > Blob {
		return 0
	}
	return m.counts[t]
}

// DataElements lists the data elements in the order of the input. It may run concurrently with itself.
func (m *Message) DataElements() iter.Seq[DataElement] {
	return func(yield func(DataElement) bool) {
		d := newDecoder(nil, 0, nil)
		for _, at := range m.elements {
			if !yield(d.decodeElement(m.data[at.Start-m.Offset:at.End-m.Offset], at.Start)) {
				return
			}
		}
	}
}

// DecodeElement decodes the bytes of one element that [Message.DataElements] has listed, which lay at offset.
func DecodeElement(data []byte, offset int64) DataElement {
	return newDecoder(nil, 0, nil).decodeElement(data, offset)
}

func (d *decoder) decodeElement(data []byte, offset int64) DataElement {
	d.Reader = wire.NewReader(data, offset, nil, nil)
	d.message.OtherObjects, d.message.elements = nil, nil // so that they do not grow from element to element
	h, _ := peekHeader(d.Peek())
	o := d.start(h)
	e := o.readDataElement()
	o.finish()
	return e
}
