package render

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/olekukonko/tablewriter/pkg/twwidth"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// Escape makes text safe for a terminal: control characters, direction overrides and bytes that
// are not UTF-8 are written as backslash escapes.
func Escape(text string) string { return escapeExcept(text, "") }

func escapeExcept(text, kept string) string {
	if isPlain(text) {
		return text
	}
	var b strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		switch {
		case strings.ContainsRune(kept, r):
			b.WriteRune(r)
		case size == 1 && (r == utf8.RuneError || isUnsafe(r)):
			fmt.Fprintf(&b, `\x%02x`, text[0])
		case isUnsafe(r):
			fmt.Fprintf(&b, `\u%04x`, r)
		default:
			b.WriteRune(r)
		}
		text = text[size:]
	}
	return b.String()
}

func isUnsafe(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

func isPlain(text string) bool {
	for i := range len(text) {
		if text[i] < ' ' || text[i] > '~' {
			return false
		}
	}
	return true
}

// displayWidth returns the number of terminal columns that text takes.
func displayWidth(text string) int {
	if isPlain(text) {
		return len(text)
	}
	return twwidth.Width(text)
}

// Size writes a number of bytes exactly and, from 1 KiB, in binary units too.
func Size(bytes int64) string {
	if bytes < 1<<10 {
		return wire.Count(bytes, "byte")
	}
	return fmt.Sprintf("%d bytes (%s)", bytes, ShortSize(uint64(bytes)))
}

// ShortSize writes a number of bytes in binary units, rounded to one decimal place.
func ShortSize(bytes uint64) string {
	size, unit := float64(bytes), "B"
	for _, larger := range []string{"KiB", "MiB", "GiB", "TiB", "PiB", "EiB"} {
		if size >= 1<<10 {
			size, unit = size/(1<<10), larger
		}
	}
	return strings.TrimSuffix(fmt.Sprintf("%.1f", size), ".0") + " " + unit
}
