package xssk

import (
	"bufio"
	"encoding/base64"
	"encoding/xml"
	"errors"
	"io"
	"strconv"

	"github.com/specctl/specctl/pkg/formats/knowledge"
)

// Encode writes k as a syncKnowledge document. It refuses what that form cannot hold.
func Encode(w io.Writer, k *knowledge.Knowledge) error {
	if len(k.Replicas) == 0 {
		return errors.New("XML knowledge must list at least one replica, and this knowledge lists none")
	}
	k = k.Fold()
	buffered := bufio.NewWriterSize(w, 64<<10)
	e := encoder{xml: xml.NewEncoder(buffered), formats: k.Formats, keys: k.Keys()}
	e.xml.Indent("", "  ")
	root := xml.StartElement{Name: xml.Name{Local: "syncKnowledge"}, Attr: []xml.Attr{
		{Name: xml.Name{Local: "xmlns"}, Value: namespace}, {Name: xml.Name{Local: "xmlns:sync"}, Value: namespace},
	}}
	e.token(root)
	e.writeKnowledge(k)
	e.token(root.End())
	e.token(xml.CharData("\n"))
	return errors.Join(e.err, e.xml.Close(), buffered.Flush())
}

type encoder struct {
	xml     *xml.Encoder
	formats knowledge.Formats
	keys    map[knowledge.ID]uint32
	err     error
}

func (e *encoder) token(t xml.Token) {
	if e.err == nil {
		e.err = e.xml.EncodeToken(t)
	}
}

// open starts an element with the values of its type's attributes, and returns what ends it.
func (e *encoder) open(kind *elementType, values ...string) (end func()) {
	start := xml.StartElement{Name: xml.Name{Local: kind.name}}
	for i, name := range kind.attributes {
		start.Attr = append(start.Attr, xml.Attr{Name: xml.Name{Local: "sync:" + name}, Value: values[i]})
	}
	e.token(start)
	return func() { e.token(start.End()) }
}

func (e *encoder) writeKnowledge(k *knowledge.Knowledge) {
	end := e.open(idFormatGroup)
	for i, f := range []knowledge.IDFormat{k.Formats.Replica, k.Formats.Item, k.Formats.ChangeUnit} {
		e.open(idFormatGroup.children[i].elementType, strconv.FormatBool(f.Variable), decimal(f.MaxLength))()
	}
	end()
	end = e.open(keyMap)
	for key, id := range k.Replicas {
		e.open(keyMapEntry, encodeID(k.Formats.Replica, id), strconv.Itoa(key))()
	}
	end()

	scope, overrides := k.Overrides()
	e.writeClock(scope)
	e.writeList(itemOverrides, func(add func(knowledge.Clock, ...string)) {
		for o := range overrides {
			if o.First == o.Last {
				add(o.Clock, encodeID(k.Formats.Item, o.First))
			}
		}
	})
	e.writeList(changeUnitOverrides, func(add func(knowledge.Clock, ...string)) {
		for _, u := range k.Units {
			add(u.Clock, encodeID(k.Formats.Item, u.Item), encodeID(k.Formats.ChangeUnit, u.ChangeUnit))
		}
	})
	e.writeList(rangeOverrides, func(add func(knowledge.Clock, ...string)) {
		for o := range overrides {
			if o.First != o.Last {
				add(o.Clock, encodeID(k.Formats.Item, o.First), encodeID(k.Formats.Item, o.Last))
			}
		}
	})
}

// writeList writes the overrides that each adds, inside their list element if there are any.
func (e *encoder) writeList(list *elementType, each func(add func(knowledge.Clock, ...string))) {
	var endList func()
	each(func(clock knowledge.Clock, values ...string) {
		if endList == nil {
			endList = e.open(list)
		}
		defer e.open(list.children[0].elementType, values...)()
		e.writeClock(clock)
	})
	if endList != nil {
		endList()
	}
}

func (e *encoder) writeClock(clock knowledge.Clock) {
	defer e.open(clockVector)()
	for _, element := range clock.Elements(e.keys) {
		e.open(clockElement, decimal(element.Key), decimal(element.Tick))()
	}
}

func decimal[N uint32 | uint64](n N) string { return strconv.FormatUint(uint64(n), 10) }

func encodeID(format knowledge.IDFormat, id knowledge.ID) string {
	return base64.StdEncoding.EncodeToString(format.Serialize(id))
}
