package render

import (
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"
)

// A Span is text, and the target that it links to, if any. Line breaks in it are kept.
type Span struct {
	Text, Link string
	Style      Style
	// File, if set, is a file of our own that the span leads to, by a relative path with slashes.
	File string
}

// Style says how a span is shown.
type Style uint8

// The styles. A span in the style LaTeX holds an equation, and one in the style Picture shows its File in place.
const (
	Bold Style = 1 << iota
	Italic
	Strike
	Superscript
	Subscript
	LaTeX
	Picture
)

// Plain returns text as spans.
func Plain(format string, args ...any) []Span { return []Span{{Text: fmt.Sprintf(format, args...)}} }

var lineBreaks = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\v", "\n", "\t", "    ")

// Lines splits text at every kind of line break, and turns its tabs into spaces.
func Lines(text string) []string {
	return strings.Split(lineBreaks.Replace(text), "\n")
}

func markup(spans []Span, lineBreak string) string {
	var all strings.Builder
	for len(spans) > 0 {
		n := 1
		for n < len(spans) && spans[n].Link == spans[0].Link {
			n++
		}
		before, text := all.String(), ""
		if spans[0].Link == "" {
			text = styled(spans[:n], before, n == len(spans))
		} else {
			text = linked(spans[:n])
		}
		appendMarkup(&all, text)
		spans = spans[n:]
	}
	var lines []string
	for line := range strings.SplitSeq(all.String(), "\n") {
		if text := strings.TrimSpace(line); text != "" {
			lines = append(lines, indentation(line)+escapeLineStart(text))
		}
	}
	return strings.Join(lines, lineBreak)
}

// indentation keeps the spaces that open a line, which Markdown would drop or take for code. A single space is dropped.
func indentation(line string) string {
	spaces := utf8.RuneCountInString(line) - utf8.RuneCountInString(strings.TrimLeftFunc(line, unicode.IsSpace))
	if spaces < 2 {
		return ""
	}
	return strings.Repeat("&nbsp;", spaces)
}

// appendMarkup keeps an exclamation mark from making the link after it a picture, which a viewer would fetch.
func appendMarkup(b *strings.Builder, text string) {
	if before, exclaims := strings.CutSuffix(b.String(), "!"); exclaims && strings.HasPrefix(text, "[") {
		b.Reset()
		b.WriteString(before + `\!`)
	}
	b.WriteString(text)
}

// linked returns spans that have one target.
func linked(spans []Span) string {
	link := spans[0].Link
	text := strings.ReplaceAll(styled(spans, "", true), "\n", " ")
	switch {
	case isSafeLink(link):
		return fmt.Sprintf("[%s](%s)", text, escapeTarget(link))
	case len(spans) == 1 && link == spans[0].Text:
		return text
	default:
		return fmt.Sprintf("%s (%s)", text, escapeMarkup(link))
	}
}

// styled returns the markup of spans that follow before. isLast tells whether the line ends with them.
func styled(spans []Span, before string, isLast bool) string {
	var all strings.Builder
	for i, span := range spans {
		if span.File != "" || span.Style&LaTeX != 0 {
			appendMarkup(&all, object(span))
			continue
		}
		lines := Lines(span.Text)
		for j, line := range lines {
			if j > 0 {
				all.WriteByte('\n')
			}
			preceding := before
			if all.Len() > 0 {
				preceding = all.String()
			}
			startsClear := endsInSpace(preceding) || startsWithSpace(line)
			endsClear := j+1 < len(lines) || endsInSpace(line) || i+1 == len(spans) && isLast ||
				i+1 < len(spans) && opensClear(spans[i+1])
			all.WriteString(emphasized(escapeMarkup(line), span.Style, startsClear && endsClear))
		}
	}
	return all.String()
}

func endsInSpace(text string) bool {
	return text == "" || strings.HasSuffix(text, " ") || strings.HasSuffix(text, "\n")
}

func startsWithSpace(text string) bool { return strings.HasPrefix(text, " ") }

// opensClear reports whether a span starts with something before which Markdown ends an emphasis.
func opensClear(span Span) bool {
	return span.File == "" && span.Style&LaTeX == 0 && startsWithSpace(span.Text) ||
		span.Style == 0 && span.File == "" && strings.IndexAny(span.Text, ".,:;!?)") == 0
}

var emphases = []struct {
	style      Style
	marks, tag string
}{
	{Italic, "*", "em"}, {Bold, "**", "strong"}, {Strike, "~~", "del"}, {Superscript, "", "sup"}, {Subscript, "", "sub"},
}

// emphasized uses Markdown's marks only for text that stands clear of its neighbours. Inside a word, and in scripts
// that have no spaces, viewers often ignore them, whereas HTML tags always work.
func emphasized(text string, style Style, isClear bool) string {
	core := strings.TrimSpace(text)
	if style == 0 || core == "" {
		return text
	}
	isClear = isClear && strings.Trim(core, `\~*`) == core // viewers differ on marks beside escaped ones
	start := strings.Index(text, core)
	before, after := text[:start], text[start+len(core):]
	for _, e := range emphases {
		switch {
		case style&e.style == 0:
		case isClear && e.marks != "":
			core = e.marks + core + e.marks
		default:
			core = "<" + e.tag + ">" + core + "</" + e.tag + ">"
		}
	}
	return before + core + after
}

// latexMarkup holds what would end an equation, or start a tag or a link in a viewer that shows no equations.
var latexMarkup = strings.NewReplacer("<", `\lt `, "](", "] (", "|", `\vert `, "`", "'")

// object returns the markup of an equation, or of a link to a file.
func object(span Span) string {
	text := strings.Join(Lines(span.Text), " ")
	switch {
	case span.Style&LaTeX != 0 && strings.TrimSpace(text) == "":
		return ""
	case span.Style&LaTeX != 0:
		return emphasized("$"+strings.TrimSpace(latexMarkup.Replace(Escape(text)))+"$", span.Style&Strike, false)
	case span.Style&Picture != 0:
		return fmt.Sprintf("![%s](%s)", escapeMarkup(text), escapePath(span.File))
	default:
		return fmt.Sprintf("[%s](%s)", escapeMarkup(text), escapePath(span.File))
	}
}

func escapeMarkup(text string) string {
	var b strings.Builder
	for _, r := range text {
		switch {
		case r == '<':
			b.WriteString("&lt;")
		case r == '&':
			b.WriteString("&amp;")
		case strings.ContainsRune("\\`*_[]>#|~$", r):
			b.WriteString(`\` + string(r))
		case isDirectionMark(r), !isUnsafe(r):
			b.WriteRune(r)
		default:
			b.WriteString(`\` + Escape(string(r)))
		}
	}
	return b.String()
}

// isDirectionMark reports whether r is a mark, an embedding or an isolate, which right-to-left text needs. The two
// overrides are not among them: they make text read as something that it is not.
func isDirectionMark(r rune) bool {
	return unicode.Is(unicode.Bidi_Control, r) && r != '\u202d' && r != '\u202e'
}

// escapeLineStart keeps a line from opening a list, or from underlining the line before.
func escapeLineStart(line string) string {
	rest := strings.TrimLeft(line, "0123456789")
	digits := line[:len(line)-len(rest)]
	if digits == "" && strings.IndexAny(rest, "-+=:") == 0 || digits != "" && strings.IndexAny(rest, ".)") == 0 {
		return digits + `\` + rest
	}
	return line
}

// isSafeLink reports whether a target is an address, as opposed to a script or a file on the reader's machine.
func isSafeLink(target string) bool {
	scheme, _, found := strings.Cut(strings.ToLower(target), ":")
	return found && slices.Contains([]string{"http", "https", "ftp", "mailto", "tel", "onenote"}, scheme)
}

func escapeTarget(target string) string {
	var b strings.Builder
	for _, c := range []byte(target) {
		if c <= ' ' || c > '~' || strings.IndexByte("()<>[]\\\"`|", c) >= 0 {
			fmt.Fprintf(&b, "%%%02X", c)
		} else {
			b.WriteByte(c)
		}
	}
	return entity().ReplaceAllString(b.String(), "&amp;$1")
}

var entity = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`&(#?\w+;)`) })

// escapePath also keeps a file's name from being read as a scheme, a query, a fragment or an entity.
func escapePath(path string) string {
	names := strings.Split(path, "/")
	for i, name := range names {
		names[i] = strings.NewReplacer("&", "%26", ":", "%3A").Replace(url.PathEscape(name))
	}
	return strings.Join(names, "/")
}
