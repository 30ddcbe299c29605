package xssk

import (
	"bufio"
	"cmp"
	"encoding/base64"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/specctl/specctl/pkg/formats/knowledge"
)

// Encode writes k as a syncKnowledge document of MS-XSSK, with variable IDs bare, as Microsoft's
// library reads them. It refuses what that form cannot hold.
func Encode(w io.Writer, k *knowledge.Knowledge) error { return EncodeAs(w, k, Bare) }

// EncodeAs is [Encode] with variable IDs in the given form.
func EncodeAs(w io.Writer, k *knowledge.Knowledge, form IDForm) error {
	if len(k.Replicas) == 0 {
		return errors.New("XML knowledge must list at least one replica, and this knowledge lists none")
	}
	k = k.Fold()
	if len(k.Columns) > 0 {
		return fmt.Errorf("MS-XSSK gives a change unit its clock item by item, and change unit %s has its own for "+
			"whole ranges of items", k.Columns[0].ChangeUnit)
	}
	buffered := bufio.NewWriterSize(w, 64<<10)
	e := encoder{xml: xml.NewEncoder(buffered), keys: k.Keys(), form: form}
	e.xml.Indent("", "  ")
	root := xml.StartElement{Name: xml.Name{Local: "syncKnowledge"}, Attr: []xml.Attr{
		{Name: xml.Name{Local: "xmlns"}, Value: namespace}, {Name: xml.Name{Local: "xmlns:sync"}, Value: namespace},
	}}
	e.token(root)
	e.writeKnowledge(k)
	if read := e.evidence.form(); read != "" && read != form {
		e.token(xml.Comment(formComment(form)))
	}
	e.token(root.End())
	e.token(xml.CharData("\n"))
	return cmp.Or(e.xml.Close(), buffered.Flush())
}

type encoder struct {
	xml  *xml.Encoder
	keys map[knowledge.ID]uint32
	form IDForm
	// evidence is what a reader will see, and guess the form of the IDs from.
	evidence evidence
	list     *elementType // the list of overrides that is open, if any
}

// token ignores a failed write, which sticks in the buffer and is returned on closing.
func (e *encoder) token(t xml.Token) { _ = e.xml.EncodeToken(t) }

// open starts an element with the values of its type's attributes.
func (e *encoder) open(kind *elementType, values ...string) {
	start := xml.StartElement{Name: xml.Name{Local: kind.name}}
	for i, name := range kind.attributes {
		start.Attr = append(start.Attr, xml.Attr{Name: xml.Name{Local: "sync:" + name}, Value: values[i]})
	}
	e.token(start)
}

func (e *encoder) close(kind *elementType) { e.token(xml.EndElement{Name: xml.Name{Local: kind.name}}) }

func (e *encoder) leaf(kind *elementType, values ...string) {
	e.open(kind, values...)
	e.close(kind)
}

func (e *encoder) writeKnowledge(k *knowledge.Knowledge) {
	e.open(idFormatGroup)
	for i, f := range []knowledge.IDFormat{k.Formats.Replica, k.Formats.Item, k.Formats.ChangeUnit} {
		if f.Variable && e.form == Bare {
			f.MaxLength -= knowledge.PrefixSize
		}
		if f.Variable {
			e.evidence.maxLengths = append(e.evidence.maxLengths, f.MaxLength)
		}
		e.leaf(idFormatGroup.children[i].elementType, strconv.FormatBool(f.Variable), decimal(f.MaxLength))
	}
	e.close(idFormatGroup)
	e.open(keyMap)
	for key, id := range k.Replicas {
		e.leaf(keyMapEntry, e.encodeID(k.Formats.Replica, id), strconv.Itoa(key))
	}
	e.close(keyMap)

	scope, overrides := k.Overrides()
	e.writeClock(scope)
	for o := range overrides {
		if o.First == o.Last {
			e.writeOverride(itemOverrides, o.Clock, e.encodeID(k.Formats.Item, o.First))
		}
	}
	for _, u := range k.Units {
		e.writeOverride(changeUnitOverrides, u.Clock, e.encodeID(k.Formats.Item, u.Item), e.encodeID(k.Formats.ChangeUnit, u.ChangeUnit))
	}
	for o := range overrides {
		if o.First != o.Last {
			e.writeOverride(rangeOverrides, o.Clock, e.encodeID(k.Formats.Item, o.First), e.encodeID(k.Formats.Item, o.Last))
		}
	}
	e.closeList()
}

// writeOverride opens a list at its first override, so that an empty list is not written.
func (e *encoder) writeOverride(list *elementType, clock knowledge.Clock, values ...string) {
	if e.list != list {
		e.closeList()
		e.open(list)
		e.list = list
	}
	kind := list.children[0].elementType
	e.open(kind, values...)
	e.writeClock(clock)
	e.close(kind)
}

func (e *encoder) closeList() {
	if e.list != nil {
		e.close(e.list)
	}
}

func (e *encoder) writeClock(clock knowledge.Clock) {
	e.open(clockVector)
	for _, element := range clock.Elements(e.keys) {
		e.leaf(clockElement, decimal(element.Key), decimal(element.Tick))
	}
	e.close(clockVector)
}

func decimal[N uint32 | uint64](n N) string { return strconv.FormatUint(uint64(n), 10) }

func (e *encoder) encodeID(format knowledge.IDFormat, id knowledge.ID) string {
	stored := []byte(id)
	if e.form == Prefixed {
		stored = format.Serialize(id)
	}
	if format.Variable {
		e.evidence.see(stored)
	}
	return base64.StdEncoding.EncodeToString(stored)
}
