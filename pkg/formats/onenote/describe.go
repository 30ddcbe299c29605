package onenote

import (
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/onestore"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// Describe is [fsshttpb.Message.Describe], and unfolds the class and the properties of each OneNote object.
func Describe(m *fsshttpb.Message, sink wire.Sink) {
	if m.Kind != fsshttpb.KindOneNote || m.Packaging == nil {
		m.Describe(sink)
		return
	}
	s := newPackaged(m)
	classes := map[id]class{}
	for _, group := range s.groups {
		for _, p := range s.partsOf(group) {
			if p.key.partition == partClass {
				classes[p.key.object] = p.class
			}
		}
	}
	u := &unfolder{Sink: sink, encrypted: s.facts.encrypted, parts: map[int64]classedPart{}}
	for _, group := range s.groups {
		for _, p := range s.partsOf(group) {
			u.add(p, classes[p.key.object])
		}
	}
	m.Describe(u)
}

// Describe is [onestore.File.Describe], and unfolds the class and the properties of each object.
func (f *File) Describe(sink wire.Sink) {
	d := newDesktop(f.File)
	u := &unfolder{Sink: sink, encrypted: d.about().encrypted, parts: map[int64]classedPart{}}
	for object := range f.Objects() {
		if p := d.bodyOf(object); p != nil {
			u.add(p, class(object.Class))
		}
	}
	f.File.Describe(u)
}

// An unfolder is the sink that knows what the payloads of objects hold.
type unfolder struct {
	wire.Sink
	encrypted bool
	parts     map[int64]classedPart // by the offset of their data
}

type classedPart struct {
	*part
	objectClass class
}

func (u *unfolder) add(p *part, objectClass class) {
	if p.hasBytes() {
		u.parts[p.offset] = classedPart{part: p, objectClass: objectClass}
	}
}

func (u *unfolder) Field(f wire.Field) {
	p, found := u.parts[f.Offset]
	switch {
	case f.Name == onestore.FieldClass:
		f.Meaning = "class: " + class(f.Value.Uint).String()
	case !found || !f.IsPayload() || f.Length != int64(len(p.data)):
	case p.class != 0:
		f.Meaning = "class: " + p.class.String()
	case p.key.partition != partProperties || p.objectClass&isBinary != 0:
	case u.encrypted:
		f.Meaning = "properties, in an encrypted section"
	default:
		f.Meaning = "properties"
		if p.objectClass != 0 {
			f.Meaning += " of the " + p.objectClass.String()
		}
		data := wire.Payload{Offset: p.offset, Data: p.data}
		wire.Unfold(u.Sink, f, func(t *wire.Trace) { readProperties(data, p.references, id{}, t) })
		return
	}
	u.Sink.Field(f)
}
