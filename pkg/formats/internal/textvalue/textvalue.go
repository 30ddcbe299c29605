// Package textvalue finds the formats inside text: as hex, base64, JSON arrays of bytes, and XML that is
// quoted or escaped. It knows the formats only by their signatures.
package textvalue

import (
	"bytes"
	"cmp"
	"io"
	"slices"
	"strings"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// A Value is one structure that text holds.
type Value struct {
	// Start and End are offsets in the text.
	Start, End int
	Data       []byte
	// Form says how it was written.
	Form Form
	// Whole is set unless the structure is cut short, or its length cannot be told.
	Whole bool
	// Label is the name that its table row or JSON object gives it, if any.
	Label string
	// Column is the heading, key or element that it stands under, once [Table.Describe] has seen it.
	Column string
	// Length counts the characters that it was written in, without line breaks.
	Length int
}

// Form is a way to write a value.
type Form string

// The forms. A Nested value lay in text that was itself hex or base64.
const (
	Hex     Form = "hex"
	Base64  Form = "base64"
	Array   Form = "an array of bytes"
	Literal Form = "XML"
	Escaped Form = "escaped XML"
	Nested  Form = "encoded text"
)

// A Finder searches text for structures that start with a known signature.
type Finder struct {
	signatures []wire.Signature
	// elements are the root names of the XML formats. measureXML parses any of them.
	elements   []string
	measureXML func(r io.ReaderAt, start, limit int64) (int64, error)
}

// NewFinder returns a finder of the formats that have signatures, or nil if none has.
func NewFinder(formats []wire.Format) *Finder {
	f := &Finder{}
	for _, format := range formats {
		for _, s := range slices.Concat(format.Signatures, format.Variants) {
			name, isXML := strings.CutPrefix(s.Magic, "<")
			switch {
			case isXML && !strings.Contains(name, "\x00"): // not its UTF-16 variant
				f.elements = append(f.elements, name)
				f.measureXML = s.Measure
			case !s.IsText:
				f.signatures = append(f.signatures, s)
			}
		}
	}
	if f.signatures == nil && f.elements == nil {
		return nil
	}
	return f
}

// Find returns the values in UTF-8 text, in order.
func (f *Finder) Find(text []byte) []Value { return f.find(text, 0) }

func (f *Finder) find(text []byte, depth int) []Value {
	values := (&scan{Finder: f, text: text, depth: depth}).all()
	mayBeBroken := func(v Value) bool { return !v.Whole || v.Form == Nested }
	if slices.ContainsFunc(values, mayBeBroken) || f.hidesValue(text) {
		values = f.mendWrapped(text, values, depth)
	}
	label(text, values)
	return values
}

// all returns the values of the text in order, without their labels.
func (s *scan) all() []Value {
	values := s.findXML(s.text)
	from := 0
	for _, element := range values {
		values = s.findEncoded(values, from, element.Start)
		from = element.End
	}
	values = s.findEncoded(values, from, len(s.text))
	values = slices.DeleteFunc(values, func(v Value) bool { return v.Data == nil }) // the placeholders of scan.nested
	slices.SortStableFunc(values, byStart)
	return values
}

func byStart(a, b Value) int { return cmp.Compare(a.Start, b.Start) }

func (v Value) isXML() bool { return v.Form == Literal || v.Form == Escaped }

const (
	headSize   = 96 // the bytes needed to recognize any signature
	sizePrefix = 4  // the length of the size that Work Folders puts before a structure
)

// signatureOf returns the signature that head opens with, and the length of any size prefix before it.
// If head is long enough, one byte of the magic may be damaged.
func (f *Finder) signatureOf(head []byte) (signature *wire.Signature, skip int) {
	// A short value that nearly matches a magic of small numbers is more likely an ID.
	const leastDamaged = 48
	if signature = f.match(head, 0); signature != nil {
		return signature, 0
	}
	if len(head) > sizePrefix && head[0]|head[1] != 0 {
		if signature = f.match(head[sizePrefix:], 0); signature != nil {
			return signature, sizePrefix
		}
	}
	if len(head) >= leastDamaged {
		return f.match(head, 1), 0
	}
	return nil, 0
}

// match returns the first signature that head opens with, allowing for that many damaged bytes.
func (f *Finder) match(head []byte, damaged int) *wire.Signature {
	for i := range f.signatures {
		s := &f.signatures[i]
		if len(head) < int(s.MagicOffset)+wire.MinMagic || damaged > 0 && s.Measure == nil {
			continue
		}
		magic := head[s.MagicOffset:]
		if magic[0] != s.Magic[0] && magic[1] != s.Magic[1] { // the fast path for ordinary words
			continue
		}
		if wire.Resembles(magic, s.Magic, damaged) && (s.Prefix == "" || wire.Resembles(head, s.Prefix, damaged)) {
			return s
		}
	}
	return nil
}

// measure returns the length of the structure that data opens with, or 0 if it is not whole.
func (f *Finder) measure(data []byte) int {
	s, skip := f.signatureOf(data)
	if s == nil || s.Measure == nil {
		return 0
	}
	length, _ := s.Measure(bytes.NewReader(data), int64(skip), int64(len(data))+1) // memory cannot fail to be read
	if length <= 0 {
		return 0
	}
	return skip + int(length)
}

// cutLengths are where tools cut a value: 256 by default in sqlcmd and Management Studio's text, 43679 or 65535 in its
// grid, 8000 and 8192 at the greatest widths of the two, and 32767 in a cell of Excel.
var cutLengths = []int{256, 43679, 65535, 8000, 8192, 32767}

// CutAt returns the limit of a query tool that a value has been cut at, or 0.
// A limit may or may not count the 0x, and a tool may stop one short to end on a whole byte.
func (v Value) CutAt() int {
	for _, limit := range cutLengths {
		if over := v.Length - limit; !v.Whole && over >= -1 && over <= len("0x") {
			return limit
		}
	}
	return 0
}
