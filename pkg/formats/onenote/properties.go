package onenote

import (
	"fmt"
	"math"
	"time"

	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/wire"
)

type (
	id     = fsshttpb.ExtendedGUID
	cellID = fsshttpb.CellID
)

// The types of a property's value (MS-ONESTORE 2.6.6).
const (
	typeNothing  = 0x1
	typeBool     = 0x2
	typeOneByte  = 0x3
	typeEight    = 0x6
	typeBytes    = 0x7
	typeObject   = 0x8
	typeObjects  = 0x9
	typeSpace    = 0xa
	typeSpaces   = 0xb
	typeContext  = 0xc
	typeContexts = 0xd
	typeSets     = 0x10
	typeSet      = 0x11
)

// A property is one value of an object. Only the member for its type is set.
type property struct {
	id      propertyID
	number  uint64
	bytes   []byte
	objects []id
	cells   []cellID
	sets    []properties
}

type properties []property

func (all properties) get(wanted propertyID) property {
	for _, p := range all {
		if p.id == wanted {
			return p
		}
	}
	return property{}
}

func (all properties) is(flag propertyID) bool { return all.get(flag).number != 0 }

// object returns what a property refers to, or null.
func (all properties) object(reference propertyID) id {
	if objects := all.get(reference).objects; len(objects) > 0 {
		return objects[0]
	}
	return id{}
}

// compactIDs are the three streams at the start of an object (MS-ONESTORE 2.6.2 to 2.6.5).
type compactIDs struct{ objects, spaces, contexts []uint32 }

// streams are what those stand for. Properties take their references from the front of each.
type streams struct {
	objects          []id
	spaces, contexts []cellID
}

// references is how a container resolves the compact IDs of an object in an object space. It flags trouble to r.
type references interface {
	resolve(r *wire.Reader, ids compactIDs, space id) streams
}

// noReferences makes every reference null, for an object that is read only for its text.
type noReferences struct{}

func (noReferences) resolve(_ *wire.Reader, ids compactIDs, _ id) streams {
	return streams{make([]id, len(ids.objects)), make([]cellID, len(ids.spaces)), make([]cellID, len(ids.contexts))}
}

// A propertyReader reads an ObjectSpaceObjectPropSet (MS-ONESTORE 2.6.1).
type propertyReader struct {
	wire.Reader
	streams
	// idsRead measures the work done, for a search that must bound it.
	idsRead int
}

func newPropertyReader(data wire.Payload, trace *wire.Trace) *propertyReader {
	return &propertyReader{Reader: wire.NewReader(data.Data, data.Offset, trace, ruleProperties)}
}

// readProperties reads the data of an object in the given object space. After damage, it returns
// the properties that came before.
func readProperties(data wire.Payload, references references, space id, trace *wire.Trace) properties {
	r := newPropertyReader(data, trace)
	all := r.read(references, space)
	const mostPadding = 7
	if padding := r.Rest("padding").Data; len(padding) > mostPadding && !wire.IsZero(padding) {
		r.Flag(ruleProperties, "the object goes on for %s after its properties", wire.Count(len(padding), "byte"))
	}
	return all
}

func (r *propertyReader) read(references references, space id) properties {
	var ids compactIDs
	var header streamHeader
	ids.objects, header = r.readStream("object_ids")
	if !header.isLast {
		ids.spaces, header = r.readStream("object_space_ids")
		if header.contextsFollow {
			ids.contexts, _ = r.readStream("context_ids")
		}
	}
	r.streams = references.resolve(&r.Reader, ids, space)
	return r.readSet(0)
}

type streamHeader struct{ contextsFollow, isLast bool }

func (r *propertyReader) readStream(name string) (ids []uint32, header streamHeader) {
	defer r.Enter(name).Leave()
	bits := r.Bits("header", 4)
	count := bits.Uint("count", 24)
	bits.Hex("reserved", 6)
	header.contextsFollow = bits.Bool("extended_streams")
	header.isLast = bits.Bool("no_space_stream")
	for i := range r.Items(count) {
		ids = append(ids, uint32(r.Hex(r.Indexed("compact_id", i), 4)))
	}
	r.idsRead += len(ids)
	return ids, header
}

// readSet reads a PropertySet (MS-ONESTORE 2.6.7): all the IDs, and then all the values.
func (r *propertyReader) readSet(depth int) properties {
	if depth >= wire.MaxDepth {
		r.Fail(ruleProperties, "property sets nest more than %d deep", wire.MaxDepth)
	}
	count := r.Uint16("property_count")
	all := make(properties, 0, min(int(count), r.Len()/4, 64))
	for i := range r.Items(uint64(count)) {
		all = append(all, r.readID(r.Indexed("property_id", i)))
	}
	r.idsRead += len(all) + 1
	for i := range all {
		r.readValue(&all[i], depth)
		if r.Failed() {
			return all[:i]
		}
	}
	return all
}

func (r *propertyReader) readID(name string) property {
	const boolBit = 1 << 31
	word := r.Hex(name, 4)
	p := property{id: propertyID(word &^ boolBit), number: word / boolBit}
	switch {
	case !r.Listening() || r.Failed():
	case p.id.valueType() == typeBool:
		r.Means(fmt.Sprintf("%s: %t", p.id, p.number != 0))
	default:
		r.Means(p.id.String())
	}
	return p
}

func (p propertyID) valueType() uint32 { return uint32(p) >> 26 }

func (r *propertyReader) readValue(p *property, depth int) {
	name, kind := "a property", p.id.valueType()
	if r.Listening() {
		name = p.id.String()
	}
	count := uint64(1)
	if kind == typeObjects || kind == typeSpaces || kind == typeContexts || kind == typeSets {
		count = uint64(r.Uint32(r.Member(name, "count")))
	}
	switch {
	case kind == typeNothing || kind == typeBool:
	case kind >= typeOneByte && kind <= typeEight:
		p.number = r.Hex(name, 1<<(kind-typeOneByte))
		r.explainNumber(*p)
	case kind == typeBytes:
		p.bytes = r.Payload(name, uint64(r.Uint32(r.Member(name, "length")))).Data
		r.explainBytes(*p)
	case kind == typeObject || kind == typeObjects:
		p.objects = take(r, &r.objects, count)
	case kind == typeSpace || kind == typeSpaces:
		p.cells = take(r, &r.spaces, count)
	case kind == typeContext || kind == typeContexts:
		p.cells = take(r, &r.contexts, count)
	case kind == typeSet || kind == typeSets:
		if kind == typeSets && count > 0 {
			r.Hex(r.Member(name, "item_id"), 4)
		}
		for i := range r.Items(count) {
			r.EnterItem(name, i)
			p.sets = append(p.sets, r.readSet(depth+1))
			r.Leave()
		}
	default:
		r.Fail(ruleProperties, "property %#08x has the unknown type %#x, so its size is not known", uint32(p.id), kind)
	}
}

func take[T any](r *propertyReader, stream *[]T, count uint64) []T {
	if count > uint64(len(*stream)) {
		r.Fail(ruleProperties, "a property needs %s, but its stream has %d left", wire.Count(count, "ID"), len(*stream))
		return nil
	}
	taken := (*stream)[:count:count]
	*stream = (*stream)[count:]
	return taken
}

func (r *propertyReader) explainNumber(p property) {
	switch {
	case !r.Listening() || r.Failed():
	case p.id == propCreated, p.id == propModified, p.id == propCreated32, p.id == propModified32:
		r.Means(p.time().Format(time.RFC3339))
	case p.number <= math.MaxUint16:
		r.Show(wire.Uint(p.number))
	}
}

func (r *propertyReader) explainBytes(p property) {
	if r.Listening() && len(p.bytes) > 0 && (p.id == propNarrowText || p.id.holdsUTF16()) {
		r.Show(wire.Value{Kind: wire.KindText, Text: p.decoded()})
	}
}
