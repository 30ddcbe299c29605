package xssk

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"unicode/utf8"

	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/textenc"
	"github.com/specctl/specctl/pkg/formats/wire"
)

var rootNames = []string{"syncKnowledge", "forgottenKnowledge"}

// Format describes XML knowledge for detection and carving.
func Format() wire.Format {
	const longestPrefix = 8
	format := wire.Format{Name: "xssk", Identify: identify}
	for _, e := range []encoding{narrow, littleEndian, bigEndian} {
		open := e.of("<")
		for _, name := range rootNames {
			s := wire.Signature{Kind: "knowledge", Magic: e.of("<" + name), Measure: e.measure, IsText: true}
			if e == bigEndian {
				format.Variants = append(format.Variants, s)
			} else {
				format.Signatures = append(format.Signatures, s)
			}
			// A tag may have a namespace prefix, as in <p:syncKnowledge.
			s.Magic, s.Prefix = e.of(":"+name), open
			for length := 1; length <= longestPrefix; length++ {
				s.MagicOffset = int64(len(open) * (1 + length))
				format.Variants = append(format.Variants, s)
			}
		}
	}
	return format
}

// An encoding is how ASCII text is stored.
type encoding int

const (
	narrow encoding = iota
	littleEndian
	bigEndian
)

// of returns ASCII text in this encoding.
func (e encoding) of(ascii string) string {
	if e == narrow {
		return ascii
	}
	wide := make([]byte, 2*len(ascii))
	for i := range len(ascii) {
		wide[2*i+int(e-littleEndian)] = ascii[i]
	}
	return string(wide)
}

// measure is the [wire.Signature.Measure] of an encoding. ASCII in big-endian UTF-16 also reads as little-endian
// a byte further on, so it returns -1 for the order that is wrong.
func (e encoding) measure(r io.ReaderAt, start, limit int64) (int64, error) {
	// twin is where the same text would start in the other order.
	twin := start + 1
	if e == littleEndian {
		twin = start - 1
	}
	length, err := wire.MeasureGrowing(measure)(r, start, limit)
	if e == narrow || twin < 0 || err != nil {
		return length, err
	}
	twinLength, err := wire.MeasureGrowing(measure)(r, twin, limit)
	switch {
	case err != nil && !errors.Is(err, input.ErrReleased):
		return 0, err
	case twinLength == 0 && (length > 0 || e == littleEndian):
		return length, nil
	case length == 0:
		return -1, nil
	}
	if order, err := orderAt(r, min(start, twin)); order != e || err != nil {
		return -1, err
	}
	return length, nil
}

// orderAt returns the byte order of text that reads as UTF-16 in both. It goes by a byte-order mark before the
// text, or else takes the order in which characters start at even offsets.
func orderAt(r io.ReaderAt, bigEndianStart int64) (encoding, error) {
	before := make([]byte, min(bigEndianStart+1, 256))
	n, err := wire.ReadAt(r, before, bigEndianStart+1-int64(len(before)))
	if err != nil && !errors.Is(err, input.ErrReleased) {
		return 0, err
	}
	before = bytes.TrimRightFunc(before[:n], func(r rune) bool { return r < utf8.RuneSelf })
	isAligned := (n-len(before))%2 == 1
	switch {
	case bytes.HasSuffix(before, []byte("\xfe\xff")) && isAligned:
		return bigEndian, nil
	case bytes.HasSuffix(before, []byte("\xff\xfe")) && !isAligned, bigEndianStart%2 == 1:
		return littleEndian, nil
	default:
		return bigEndian, nil
	}
}

func identify(head []byte, _ bool) string {
	if !textenc.StartsXML(head) {
		return ""
	}
	text := textenc.Decode(head)
	if slices.ContainsFunc(rootNames, func(name string) bool { return bytes.Contains(text, []byte(name)) }) {
		return "XML sync knowledge"
	}
	return ""
}

// measure finds the end of the element that data starts with.
func measure(data []byte) (length, needed int64) {
	p := parser{builder: builder{text: textenc.Decode(data)}, firstOnly: true}
	if !bytes.HasPrefix(p.text, []byte("<")) {
		return 0, 0
	}
	err := p.parse()
	if p.cut {
		return 0, int64(len(data)) + 1
	}
	if err != nil {
		return 0, 0
	}
	d := p.doc
	if d.end == 0 || len(d.Replicas) == 0 || d.Offset > 0 {
		return 0, 0
	}
	textenc.RawOffsets(data, p.text, &d.end)
	return d.end, 0
}
