package render

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"math/bits"
	"strings"
	"unicode/utf8"
)

const hexDigits = "0123456789abcdef"

// hexRows lays out the lines of a hexdump: offset, bytes, text, nesting guides, note.
type hexRows struct {
	out    *bufio.Writer
	faint  style
	perRow int
	// An offset is the prefix and at least this many digits.
	prefix string
	digits int
	// narrow rows have no column of text. If textFollows, the text stands where a note would.
	narrow, textFollows bool
	// mostGuides keeps deep nesting from taking all the room of the notes.
	mostGuides int
	depth      int
	guides     string
	// guidesWidth includes the space after them.
	guidesWidth int
	err         error

	// cells holds each byte's two digits and a space in its low three bytes, and its text in the top one.
	cells [256]uint32
}

func newHexRows(out *bufio.Writer, colors palette, width int, prefix string) hexRows {
	rows := hexRows{out: out, faint: colors.faint, perRow: 8, prefix: prefix, digits: 8}
	if width < narrowTerminal {
		rows.narrow, rows.digits = true, 6
	}
	if width >= wideTerminal {
		rows.perRow = 16
	}
	rows.mostGuides = max(width-rows.margin(), 0) / 4
	for b := range rows.cells {
		text := uint32('.')
		if b >= ' ' && b <= '~' {
			text = uint32(b)
		}
		rows.cells[b] = uint32(hexDigits[b>>4]) | uint32(hexDigits[b&15])<<8 | ' '<<16 | text<<24
	}
	return rows
}

func (h *hexRows) offsetColumn() int { return len(h.prefix) + h.digits + 2 }

// margin is the width of everything left of the guides.
func (h *hexRows) margin() int {
	if h.narrow {
		return h.offsetColumn() + 3*h.perRow
	}
	return h.offsetColumn() + 4*h.perRow + 3
}

func (h *hexRows) noteColumn() int { return h.margin() + h.guidesWidth }

// indent changes the depth of nesting, and with it the guides.
func (h *hexRows) indent(by int) {
	h.depth += by
	guide := "│ "
	if h.narrow {
		guide = "│"
	}
	text := strings.TrimRight(strings.Repeat(guide, min(h.depth, h.mostGuides)), " ")
	h.guides, h.guidesWidth = h.faint.paint(text), 0
	if text != "" {
		h.guidesWidth = utf8.RuneCountInString(text) + 1
	}
}

func (h *hexRows) ruler(title string) {
	ruler := fmt.Sprintf("%-*s", h.offsetColumn(), "offset")
	for column := range h.perRow {
		ruler += fmt.Sprintf("+%x ", column)
	}
	if !h.narrow {
		ruler += " text"
	}
	h.write([]byte(h.faint.paint(fmt.Sprintf("%-*s", h.margin(), ruler)) + title + "\n"))
}

// notes writes lines with no bytes.
func (h *hexRows) notes(notes []string) {
	for _, note := range notes {
		h.write(h.endLine(appendSpaces(h.out.AvailableBuffer(), h.margin()), note))
	}
}

// gap writes the line that stands for bytes left out.
func (h *hexRows) gap(text, offer string) {
	left := h.faint.paint(fmt.Sprintf("%-*s", h.margin(), "*  "+text))
	h.write(h.endLine([]byte(left), h.faint.paint(offer)))
}

func (h *hexRows) finding(text string) {
	h.write(append(append(appendSpaces(h.out.AvailableBuffer(), h.offsetColumn()), text...), '\n'))
}

// bytes writes data in its true columns, with one note beside each row, and returns the notes left over.
func (h *hexRows) bytes(offset int64, data []byte, color style, notes []string) []string {
	for len(data) > 0 {
		column := int(offset) & (h.perRow - 1)
		n := min(h.perRow-column, len(data))
		if len(notes) == 0 && n == h.perRow && len(data) >= 4*h.perRow && !h.narrow {
			n = h.bulk(offset, data, color)
		} else {
			note := ""
			if len(notes) > 0 {
				note, notes = notes[0], notes[1:]
			}
			h.write(h.appendRow(h.out.AvailableBuffer(), offset, data[:n], color, note))
		}
		offset, data = offset+int64(n), data[n:]
	}
	return notes
}

func (h *hexRows) appendRow(b []byte, offset int64, data []byte, color style, note string) []byte {
	column := int(offset) & (h.perRow - 1)
	after := h.perRow - column - len(data)
	b = append(append(b, h.faint.on...), h.prefix...)
	digits := h.digitsOf(offset)
	b = appendSpaces(b, digits)
	putOffset(b[len(b)-digits:], offset-int64(column))
	b = append(appendSpaces(append(b, h.faint.off...), max(h.digits+2-digits, 1)+3*column), color.on...)
	for _, c := range data {
		b = append(b, byte(h.cells[c]), byte(h.cells[c]>>8), ' ')
	}
	b = appendSpaces(b, 3*after)
	if !h.narrow {
		b = h.appendText(appendSpaces(b, 1+column), data)
		return h.endLine(appendSpaces(append(b, color.off...), after+2), note)
	}
	if h.textFollows {
		note = color.paint(string(h.appendText(appendSpaces(nil, 2+column), data)))
	}
	return h.endLine(append(b, color.off...), note)
}

func (h *hexRows) appendText(b, data []byte) []byte {
	for _, c := range data {
		b = append(b, byte(h.cells[c]>>24))
	}
	return b
}

// bulk writes whole rows that have no notes, and returns how many bytes they held. It lays out one
// row, and makes the others by changing the digits and text in copies of it.
func (h *hexRows) bulk(offset int64, data []byte, color style) int {
	perRow, digits := h.perRow, h.digitsOf(offset) // a chunk never crosses a power of 16
	model := h.appendRow(nil, offset, bytes.Repeat([]byte{'.'}, perRow), color, "")
	offsetAt := len(h.faint.on) + len(h.prefix)
	hexAt := offsetAt + digits + len(h.faint.off) + max(h.digits+2-digits, 1) + len(color.on)
	textAt := hexAt + 3*perRow + 1

	if h.out.Available() < len(model) {
		h.out.Flush()
	}
	count := max(min(len(data)/perRow, h.out.Available()/len(model)), 1)
	b := h.out.AvailableBuffer()
	for i := range count {
		b = append(b, model...)
		row := b[len(b)-len(model):]
		putOffset(row[offsetAt:offsetAt+digits], offset+int64(i*perRow))
		for half := 0; half < perRow; half += 8 {
			h.putCells((*[25]byte)(row[hexAt+3*half:]), (*[8]byte)(row[textAt+half:]), (*[8]byte)(data[i*perRow+half:]))
		}
		row[textAt-1] = ' '
	}
	h.write(b)
	return count * perRow
}

// putCells writes eight bytes as digits and as text. It overwrites the byte after the digits.
func (h *hexRows) putCells(digits *[25]byte, text, data *[8]byte) {
	for i, c := range data {
		binary.LittleEndian.PutUint32(digits[3*i:], h.cells[c])
		text[i] = byte(h.cells[c] >> 24)
	}
}

func (h *hexRows) digitsOf(offset int64) int { return max(h.digits, (bits.Len64(uint64(offset))+3)/4) }

func putOffset(digits []byte, offset int64) {
	for i := len(digits) - 1; i >= 0; i-- {
		digits[i] = hexDigits[offset&15]
		offset >>= 4
	}
}

func (h *hexRows) endLine(b []byte, note string) []byte {
	b = append(b, h.guides...)
	if note == "" {
		return append(bytes.TrimRight(b, " "), '\n')
	}
	if h.guidesWidth > 0 {
		b = append(b, ' ')
	}
	return append(append(b, note...), '\n')
}

func (h *hexRows) write(b []byte) { _, h.err = h.out.Write(b) }
