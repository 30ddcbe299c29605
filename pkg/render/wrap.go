package render

import (
	"strings"
	"unicode/utf8"
)

// A layout is the room that lines have.
type layout struct {
	width int
	// fits is set if the width is a terminal's, which no line may pass. Elsewhere a long word or
	// row stays on its line, where it can be searched and copied.
	fits bool
}

// within returns the layout of what follows a margin.
func (l layout) within(margin int) layout {
	const narrowest = 16
	return layout{width: max(l.width-margin, narrowest), fits: l.fits}
}

// wrap breaks text at spaces. Lines after the first are indented by hang columns, up to half the width.
func (l layout) wrap(text string, hang int) []string {
	if len(text) <= l.width {
		return []string{text}
	}
	var lines []string
	indent, line := strings.Repeat(" ", min(hang, l.width/2)), ""
	for word := range strings.SplitSeq(text, " ") {
		switch {
		case line == "":
			line = word
		case displayWidth(line)+1+displayWidth(word) <= l.width:
			line += " " + word
		case word != "": // spaces at the end of a line are dropped
			lines = append(lines, strings.TrimRight(line, " "))
			line = indent + word
		}
		for l.fits && displayWidth(line) > l.width {
			cut := breakPoint(line, l.width)
			lines = append(lines, line[:cut])
			line = indent + line[cut:]
		}
	}
	return append(lines, line)
}

// cutIndent splits text after its leading spaces, of which it keeps no more than fill half a line.
func (l layout) cutIndent(text string) (indent, words string) {
	words = strings.TrimLeft(text, " ")
	return text[:min(len(text)-len(words), l.width/2)], words
}

// fold wraps a line only if it would pass the edge of a terminal.
func (l layout) fold(line string) []string {
	if !l.fits {
		return []string{line}
	}
	return l.wrap(line, 2)
}

// wordBreaks are the characters after which a path, a URL or an ID is best broken.
const wordBreaks = `/\!,=?&`

// breakPoint returns where to cut a word that is wider than a line.
func breakPoint(word string, width int) int {
	used, best := 0, 0
	for i := 0; i < len(word); {
		r, size := utf8.DecodeRuneInString(word[i:])
		if r == '\x1b' { // a colour, which takes no room
			i += max(strings.IndexByte(word[i:], 'm'), 0) + 1
			continue
		}
		if used += displayWidth(word[i : i+size]); used > width {
			if best > 0 {
				return best
			}
			return i
		}
		if i += size; used > width/2 && strings.ContainsRune(wordBreaks+":_-", r) {
			best = i
		}
	}
	return len(word)
}

// Wrap lays text out for a terminal of the given width, under a hanging indent.
func Wrap(text string, width, hang int) []string {
	return layout{fits: true, width: width}.within(0).wrap(text, hang)
}
