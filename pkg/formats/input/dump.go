package input

import (
	"bufio"
	"bytes"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/specctl/specctl/pkg/formats/wire"
)

const usualRow = 16 // bytes

// A dumpRow is one line of a dump: an offset, then bytes in hex, then perhaps the same as text.
type dumpRow struct {
	offset  int64
	digits  int  // of the offset
	marked  bool // a colon follows the offset, so the line cannot be plain hex
	data    []byte
	grouped bool // bytes are written several to a word
	hasText bool
	fault   int // the column at which the line stops making sense, or 0
}

// isHeading reports whether a line is empty or part of the heading of PowerShell's Format-Hex.
func isHeading(line []rune) bool {
	words := strings.Fields(string(line))
	return len(words) == 0 || slices.Contains([]string{"Path:", "Label:", "Offset", "------"}, words[0]) ||
		strings.Join(words, " ") == "00 01 02 03 04 05 06 07 08 09 0A 0B 0C 0D 0E 0F"
}

// skip returns the index of the first character from i on that is not in a class.
func skip(line []rune, i int, isInClass func(rune) bool) int {
	for i < len(line) && isInClass(line[i]) {
		i++
	}
	return i
}

func isHexDigit(r rune) bool { return hexValue(r) >= 0 }

// parseRow parses a line that opens with an offset. width is the most bytes seen in a row before.
func parseRow(line []rune, width int) (row dumpRow, ok bool) {
	start := skip(line, 0, unicode.IsSpace)
	if start+1 < len(line) && line[start] == '0' && line[start+1]|0x20 == 'x' {
		start += 2
	}
	end := skip(line, start, isHexDigit)
	offset, err := strconv.ParseInt(string(line[start:end]), 16, 64)
	row = dumpRow{offset: offset, digits: end - start, marked: end < len(line) && line[end] == ':'}
	if row.marked {
		end++
	}
	if err != nil || row.digits < 4 || end < len(line) && !unicode.IsSpace(line[end]) {
		return row, false
	}
	for {
		start = skip(line, end, unicode.IsSpace)
		if start == len(line) {
			return row, true
		}
		if row.hasText = len(row.data) > 0 && row.textStarts(line[start:], start-end, width); row.hasText {
			return row, true
		}
		end = skip(line, start, isHexDigit)
		if end < len(line) && !unicode.IsSpace(line[end]) {
			row.fault = end + 1
			return row, true
		} else if (end-start)%2 == 1 {
			row.fault = end
			return row, true
		}
		row.grouped = row.grouped || end-start > 2
		for i := start; i < end; i += 2 {
			row.data = append(row.data, byte(hexValue(line[i])<<4|hexValue(line[i+1])))
		}
	}
}

// textStarts reports whether rest, which follows a gap of that many spaces, is the text column.
// That may look like hex, so it is known by its place and by being no longer than the bytes.
func (row dumpRow) textStarts(rest []rune, gap, width int) bool {
	const frame = 3 // the bars of hexdump -C, and the space that Wireshark puts in the middle
	text, n := []rune(strings.TrimRightFunc(string(rest), unicode.IsSpace)), len(row.data)
	switch {
	case len(text) > n+frame:
		return false
	case text[0] == '|' || text[0] == '>', gap >= 4, row.spells(text) && (gap >= 2 || n >= usualRow):
		return true
	case gap >= 2 && (row.grouped || n%4 != 0):
		return true
	default:
		// The row is full, unless it is the first and only more bytes follow, at the usual gap.
		return n >= max(width, usualRow) && (width > 0 || gap >= 2 || !isWholeBytes(text))
	}
}

// spells reports whether text is the row's bytes as characters, with anything for the unprintable ones.
// If all are unprintable, text that looks like hex is taken for more bytes.
func (row dumpRow) spells(text []rune) bool {
	isPrintable := func(b byte) bool { return b > ' ' && b <= '~' }
	matches := func(b byte, r rune) bool { return !isPrintable(b) || rune(b) == r }
	return slices.EqualFunc(bytes.Trim(row.data, " "), text, matches) &&
		(slices.ContainsFunc(row.data, isPrintable) || !isWholeBytes(text))
}

// isWholeBytes reports whether every word of text is two hex digits.
func isWholeBytes(text []rune) bool {
	return !slices.ContainsFunc(strings.Fields(string(text)), func(word string) bool {
		return len(word) != 2 || skip([]rune(word), 0, isHexDigit) != 2
	})
}

// startsDump reports whether text opens with a dump's row, and not with plain hex whose first word is long.
func startsDump(text []byte) bool {
	s := glance(text)
	var rows []dumpRow
	for len(rows) < 2 {
		line, more := s.line(nil)
		if !more {
			break
		} else if isHeading(line) {
			continue
		}
		row, ok := parseRow(line, 0)
		if !ok {
			break
		}
		rows = append(rows, row)
	}
	if len(rows) == 0 || len(rows[0].data) == 0 {
		return false
	}
	first := rows[0]
	follows := len(rows) == 2 && rows[1].digits == first.digits
	// Without a colon, words of several bytes are taken as a dump only if the next offset proves it.
	if first.grouped && !first.marked {
		return follows && rows[1].offset == first.offset+int64(len(first.data))
	}
	return first.marked || first.hasText || first.offset == 0 || follows && !rows[1].grouped
}

// decodeDump decodes rows whose offsets follow on from one another. A * line repeats the row above
// up to the next offset, and a last line may hold the length alone.
func decodeDump(s *scanner, out *bufio.Writer, maxSize int64) error {
	var (
		previous  dumpRow
		width     int
		repeatsAt int // the line of a * that has not been filled in
		buffer    []rune
	)
	for more := true; more; {
		if buffer, more = s.line(buffer[:0]); isHeading(buffer) {
			continue
		}
		at := place{s.at.line, skip(buffer, 0, unicode.IsSpace) + 1}
		if strings.TrimSpace(string(buffer)) == "*" && len(previous.data) > 0 {
			repeatsAt = at.line
			continue
		}
		row, ok := parseRow(buffer, width)
		if !ok {
			return at.errorf("expected a row of the dump, opening with its offset")
		} else if row.fault > 0 {
			return place{at.line, row.fault}.errorf("%q is not part of a byte in hex", buffer[row.fault-1])
		}
		step := int64(len(previous.data))
		expected := previous.offset + step
		gap := row.offset - expected
		if repeatsAt > 0 && gap > maxSize {
			return wire.TooLarge("what the * of line "+strconv.Itoa(repeatsAt)+" stands for", maxSize)
		}
		repeatsFit := repeatsAt > 0 && gap%step == 0
		for ; repeatsFit && expected < row.offset; expected += step {
			if _, err := out.Write(previous.data); err != nil {
				return err
			}
		}
		if width > 0 && row.offset != expected {
			return at.errorf("the offset is %#x, expected %#x: the dump has a gap, or a row is damaged", row.offset, expected)
		}
		if _, err := out.Write(row.data); err != nil {
			return err
		}
		previous, width, repeatsAt = row, max(width, len(row.data)), 0
	}
	if repeatsAt > 0 {
		return place{repeatsAt, 1}.errorf("the dump ends with a *, so its length is unknown")
	}
	return nil
}
