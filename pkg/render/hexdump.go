package render

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/specctl/specctl/pkg/formats/wire"
)

const (
	// wideTerminal is the width from which a row holds 16 bytes instead of 8.
	wideTerminal = 132
	// narrowTerminal is the width below which the notes take the place of the bytes' text.
	narrowTerminal = 100
	// shownRows is how many rows of a long payload are shown before the rest is left out.
	shownRows = 4
	// smallStructure is the length up to which a finding follows the last field that it covers.
	smallStructure = 64
)

// A hexdumper decides what stands beside each field's bytes. It is fed by a [depthLimiter].
type hexdumper struct {
	*Renderer
	rows     hexRows
	input    chunkReader
	findings []wire.Finding // those not yet shown, in the order in which they are due
	bits     []wire.Field   // bit fields of one integer, which share their rows
	turn     int            // counts the fields, which take the colours in turn
}

func (r *Renderer) hexdump(doc Document) error {
	r.separate()
	h := &hexdumper{
		Renderer: r,
		rows:     newHexRows(r.out, r.colors, r.layout.width, r.options.OffsetPrefix),
		input:    chunkReader{r: doc.Bytes},
		findings: slices.Clone(doc.Findings),
	}
	slices.SortStableFunc(h.findings, func(a, b wire.Finding) int { return cmp.Compare(dueAt(a), dueAt(b)) })
	title := h.noteLayout().fold(r.colors.bold.paint(Escape(doc.Source)))
	h.rows.ruler(title[0])
	h.rows.notes(title[1:])
	deepest := r.options.Depth
	if deepest == 0 {
		deepest = math.MaxInt
	} else if r.options.Field != "" { // the levels count from inside the field
		deepest += strings.Count(r.options.Field, ".") + 1
	}
	doc.Fields(&depthLimiter{dump: h, deepest: max(deepest, 1)})
	h.flushBits()
	h.showFindings(math.MaxInt64)
	return h.input.err
}

// dueAt returns the offset that the hexdump must reach before it shows a finding: the end of a small structure,
// or just inside a large one.
func dueAt(f wire.Finding) int64 {
	if f.Length > smallStructure {
		return f.Offset + 1
	}
	return f.Offset + f.Length
}

func (h *hexdumper) Enter(name string, index int) {
	h.flushBits()
	h.rows.notes(h.noteLayout().fold(h.colors.bold.paint(string(appendGroupName(nil, name, index)))))
	h.rows.indent(+1)
}

func (h *hexdumper) Leave() {
	h.flushBits()
	h.rows.indent(-1)
}

func unfoldedName(payload wire.Field) string { return payload.Name + " (" + payload.Meaning + ")" }

// fold shows a whole group as the first row of its bytes.
func (h *hexdumper) fold(group wire.Field, fields int) {
	h.flushBits()
	text := fmt.Sprintf("%s %s in %s", group.Name, wire.Count(group.Length, "byte"), wire.Count(fields, "field"))
	shownEnd := group.Offset + group.Length
	if perRow := int64(h.rows.perRow); !h.options.Full && group.Length > perRow {
		shownEnd = group.Offset - group.Offset%perRow + perRow
	}
	h.showUpTo(group, text, shownEnd)
	h.showFindings(group.Offset + group.Length)
}

func (h *hexdumper) Field(f wire.Field) {
	if len(h.bits) > 0 && h.bits[0].Offset != f.Offset {
		h.flushBits()
	}
	if f.BitLength > 0 {
		h.bits = append(h.bits, f)
		return
	}
	h.show(f, f.Name+" "+valueText(f))
}

func valueText(f wire.Field) string {
	text := f.Value.String()
	switch f.Value.Kind {
	case wire.KindPayload:
		text = wire.Count(f.Length, "byte")
	case wire.KindZeros:
		text = wire.Count(f.Length, "zero byte")
	case wire.KindName:
		text = fmt.Sprintf("%d (%s)", f.Value.Uint, f.Value.Text)
	case wire.KindBytes:
		if f.Length > 16 {
			text = wire.Count(f.Length, "byte") // they stand on the left, and would not fit twice
		}
	default:
	}
	if f.Meaning != "" {
		text += " (" + f.Meaning + ")"
	}
	return text
}

// flushBits shows the bit fields of one integer together, without a prefix such as "header.". If
// the first is an enumeration, its name stands for the whole.
func (h *hexdumper) flushBits() {
	if len(h.bits) == 0 {
		return
	}
	text, rest := "bits", h.bits
	if first := h.bits[0].Value; first.Kind == wire.KindName {
		text, rest = first.Text, h.bits[1:]
	}
	for _, f := range rest {
		if f.Value.Kind == wire.KindBool {
			f.Value.Kind = wire.KindUint
		}
		text += " " + f.Name[strings.IndexByte(f.Name, '.')+1:] + "=" + f.Value.String()
	}
	h.show(h.bits[0], text)
	h.bits = h.bits[:0]
}

// show writes a field's bytes with text beside them. The first word of text takes the bytes' colour.
func (h *hexdumper) show(f wire.Field, text string) {
	end, shownEnd := f.Offset+f.Length, h.shownEnd(f)
	h.showUpTo(f, text, shownEnd)
	if shownEnd < end {
		noun := "byte"
		if f.Value.Kind == wire.KindZeros {
			noun = "zero byte"
		}
		offer := strings.Replace(h.options.offer("shows them"), ";", " ", 1)
		h.rows.gap(wire.Count(end-shownEnd, noun)+" left out", offer)
	}
	h.showFindings(end)
}

func (h *hexdumper) showUpTo(f wire.Field, text string, shownEnd int64) {
	h.turn++
	color := h.colors.fields[h.turn%len(h.colors.fields)]
	notes := h.noteLayout().wrap(Escape(text), 2)
	name, _, _ := strings.Cut(notes[0], " ")
	notes[0] = color.paint(name) + notes[0][len(name):]
	h.rows.textFollows = h.rows.narrow && f.Value.Kind == wire.KindPayload
	if h.rows.textFollows {
		h.rows.notes(notes)
		notes = nil
	}
	for offset, chunk := range h.input.chunks(f.Offset, shownEnd) {
		if h.rows.err != nil {
			return
		}
		notes = h.rows.bytes(offset, chunk, color, notes)
	}
	if h.input.err == nil {
		h.rows.notes(notes)
	}
}

// shownEnd returns the offset at which a long payload is cut, at the end of a row.
func (h *hexdumper) shownEnd(f wire.Field) int64 {
	end, perRow := f.Offset+f.Length, int64(h.rows.perRow)
	if h.options.Full || !f.IsPayload() || f.Length <= (shownRows+1)*perRow {
		return end
	}
	rows := int64(shownRows)
	if f.Value.Kind == wire.KindZeros {
		rows = 1
	}
	return f.Offset - f.Offset%perRow + rows*perRow
}

func (h *hexdumper) noteLayout() layout { return h.layout.within(h.rows.noteColumn()) }

func (h *hexdumper) showFindings(upTo int64) {
	for len(h.findings) > 0 && dueAt(h.findings[0]) <= upTo {
		f := h.findings[0]
		h.findings = h.findings[1:]
		text := fmt.Sprintf("^ %s: %s [%s]", f.Severity, Escape(f.Message), f.Rule)
		for _, line := range h.layout.within(h.rows.offsetColumn()).wrap(text, 2) {
			h.rows.finding(h.colors.severity[f.Severity].paint(line))
		}
	}
}
