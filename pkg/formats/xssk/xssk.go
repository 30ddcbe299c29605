// Package xssk reads, validates and writes Sync Framework knowledge in its XML form (MS-XSSK),
// bare or inside SOAP. It checks the schema and every MUST of the prose in one pass, and follows
// no DTD and no external entity.
//
// [Decode] returns a [Document] for each knowledge in a text. [Document.Model] gives what it means,
// for package knowledge to compare, and [Encode] writes that as XML.
package xssk

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/textenc"
	"github.com/specctl/specctl/pkg/formats/wire"
)

const (
	namespace = "http://schemas.microsoft.com/2008/03/sync/"
	// namespace2009 is the one that Microsoft's library writes by default.
	namespace2009 = "http://schemas.microsoft.com/2009/04/sync/"
)

// A Document is one syncKnowledge or forgottenKnowledge element.
type Document struct {
	// Root is the element's name, and Parent that of the element around it, if any.
	Root   string `json:"root"`
	Parent string `json:"parent,omitzero"`
	// Offset counts in the bytes that were decoded, whatever their encoding.
	Offset int64 `json:"offset"`
	Line   int   `json:"line"`

	Formats     knowledge.Formats   `json:"id_formats"`
	Replicas    []knowledge.Replica `json:"replicas"`
	Scope       []knowledge.Element `json:"clock_vector"`
	Items       []Override          `json:"item_overrides"`
	ChangeUnits []Override          `json:"change_unit_overrides"`
	Ranges      []Override          `json:"range_overrides"`
	// Fragments take the place of the clock vector and the overrides in the form of 2009/04.
	Fragments []Fragment `json:"fragments,omitzero"`
	Namespace string     `json:"namespace"`
	// IDForm is empty if no ID format is variable. In either form, the lengths in Formats include the prefix.
	IDForm   IDForm         `json:"id_form,omitzero"`
	Findings []wire.Finding `json:"-"`

	evidence evidence
	end      int64 // 0 if the element is never closed
}

// An Override replaces the scope's clock vector for an item, a change unit of one, or a closed
// range of items. IDs are without their length prefix.
type Override struct {
	Item        knowledge.ID        `json:"item_id,omitzero"`
	ChangeUnit  knowledge.ID        `json:"change_unit_id,omitzero"`
	Lower       knowledge.ID        `json:"closed_lower_bound,omitzero"`
	Upper       knowledge.ID        `json:"closed_upper_bound,omitzero"`
	ClockVector []knowledge.Element `json:"clock_vector"`

	offset int64
}

// Decode returns every knowledge in an XML text, in any encoding that textenc reads. Faults are in
// each document's findings; the error is for text that holds no knowledge or nests too deep.
func Decode(data []byte) ([]*Document, error) { return DecodeAs(data, "") }

// DecodeAs is [Decode] with the form of variable IDs given, unless that is empty.
func DecodeAs(data []byte, form IDForm) ([]*Document, error) {
	text, err := textenc.DecodeXML(data)
	if err != nil {
		return nil, err
	}
	p := parser{builder: builder{text: text}, stated: form}
	if err := p.parse(); err != nil {
		return nil, err
	}
	// The form of IDs is guessed before any ID has been read. If the IDs show that a guess was wrong, parse again.
	if slices.ContainsFunc(p.documents, func(d *Document) bool { return d.IDForm != d.evidence.form() }) {
		p = parser{builder: builder{text: text}, stated: form, earlier: p.documents}
		_ = p.parse() // it has succeeded once
	}
	locate(text, p.documents)
	var offsets []*int64
	for _, d := range p.documents {
		offsets = append(offsets, &d.Offset, &d.end)
	}
	slices.SortFunc(offsets, func(a, b *int64) int { return cmp.Compare(*a, *b) })
	textenc.RawOffsets(data, text, offsets...)
	return p.documents, nil
}

// Model returns what d means. d must have been decoded without errors.
func (d *Document) Model() (*knowledge.Knowledge, error) {
	if d.Formats.Item.MaxLength > math.MaxUint16 {
		return nil, fmt.Errorf("%w: item IDs may have %d bytes, and the limit is %d", wire.ErrLimit,
			d.Formats.Item.MaxLength, math.MaxUint16)
	}
	replicas := make([]knowledge.ID, len(d.Replicas))
	for i, replica := range d.Replicas {
		replicas[i] = replica.ID
	}
	if d.Fragments != nil {
		return d.fragmentModel(replicas), nil
	}
	ranges := make([]knowledge.Override, len(d.Ranges))
	items := make([]knowledge.Override, len(d.Items))
	units := make([]knowledge.Unit, len(d.ChangeUnits))
	for i, o := range d.Ranges {
		ranges[i] = knowledge.Override{First: o.Lower, Last: o.Upper, Clock: knowledge.ClockOf(o.ClockVector)}
	}
	for i, o := range d.Items {
		items[i] = knowledge.Override{First: o.Item, Last: o.Item, Clock: knowledge.ClockOf(o.ClockVector)}
	}
	for i, o := range d.ChangeUnits {
		units[i] = knowledge.Unit{Item: o.Item, ChangeUnit: o.ChangeUnit, Clock: knowledge.ClockOf(o.ClockVector)}
	}
	return knowledge.FromOverrides(d.Formats, replicas, knowledge.ClockOf(d.Scope), ranges, items, units), nil
}
