package textvalue

import (
	"bytes"
	"encoding/json"
	"html"
	"net/url"
	"slices"
	"strings"
)

// How text writes the two brackets of a tag.
const (
	opening = `(?:<|&(?:amp;)*(?:lt|#60|#x3[cC]);|\\+u003[cC]|%3[cC])`
	closing = `\s*(?:>|&(?:amp;)*(?:gt|#62|#x3[eE]);|\\+u003[eE]|%3[eE])`
	prefix  = `(?:[\w.-]+(?::|%3[aA]))?`
)

var (
	beforeStart = regexpOnce(opening + prefix + `$`)
	beforeEnd   = regexpOnce(opening + `(?:\\*/|%2[fF])` + prefix + `$`)
	afterEnd    = regexpOnce(`^` + closing)
	// A real start tag goes on with an attribute or a child, unlike a mention of it in a log.
	afterStart = regexpOnce(`^(?:(?:\s|\\+[nrt]|\+|%20)+[\w:%]+(?:=|%3[dD])|` +
		closing + `(?:\s|\\+[nrt]|&#\w+;)*` + opening + `)`)
)

// findXML returns the root elements of the XML formats, in order.
func (f *Finder) findXML(text []byte) (values []Value) {
	for _, name := range f.elements {
		values = append(values, findElements(text, []byte(name))...)
	}
	slices.SortFunc(values, byStart)
	for i := 1; i < len(values); i++ {
		values[i-1].End = min(values[i-1].End, values[i].Start)
	}
	for i := range values {
		v := &values[i]
		v.Data = unescape(text[v.Start:v.End])
		v.Length = v.End - v.Start
		v.Form = Escaped
		if len(v.Data) == v.Length {
			v.Form = Literal
		}
	}
	return values
}

func findElements(text, name []byte) (values []Value) {
	const reach, longestLine = 64, 1 << 16
	for at := 0; ; {
		skipped := bytes.Index(text[at:], name)
		if skipped < 0 {
			return values
		}
		found := at + skipped
		at = found + len(name)
		before, after := text[max(found-reach, 0):found], text[at:min(at+4*reach, len(text))]
		last := len(values) - 1
		if tail := afterEnd().Find(after); tail != nil && beforeEnd().Match(before) {
			if last >= 0 && !values[last].Whole {
				values[last].End, values[last].Whole = at+len(tail), true
			}
		} else if head := beforeStart().Find(before); head != nil && afterStart().Match(after) {
			// Until its end tag is found, it is taken as cut at the end of its line.
			end := len(text)
			if length := bytes.IndexAny(text[at:min(at+longestLine+1, end)], "\r\n"); length >= 0 {
				end = at + length
			}
			values = append(values, Value{Start: found - len(head), End: end})
		}
	}
}

var backslashEscape = regexpOnce(`\\(?:u[0-9a-fA-F]{4}|.)`)

// unescape removes layers of quoting, outermost first. It tells each layer from the start of the element.
func unescape(element []byte) []byte {
	const deepest = 4
	for range deepest {
		start := element[:min(len(element), 512)]
		has := func(text string) bool { return bytes.Contains(start, []byte(text)) }
		switch {
		case start[0] == '%':
			text, err := url.QueryUnescape(string(element))
			if err != nil {
				return element
			}
			element = []byte(text)
		case start[0] == '\\' || has(`=\`):
			element = backslashEscape().ReplaceAllFunc(element, unescapeBackslash)
		case start[0] == '&' || has("=&quot;"):
			element = []byte(html.UnescapeString(string(element)))
		case doubles(start, '"'):
			element = bytes.ReplaceAll(element, []byte(`""`), []byte(`"`))
		case doubles(start, '\''):
			element = bytes.ReplaceAll(element, []byte(`''`), []byte(`'`))
		default:
			return element
		}
	}
	return element
}

// doubles reports whether the first attribute's value opens with two quotes, as in CSV and SQL.
func doubles(start []byte, quote byte) bool {
	_, value, _ := bytes.Cut(start, []byte("="))
	return len(value) > 2 && value[0] == quote && value[1] == quote && strings.IndexByte(" />", value[2]) < 0
}

func unescapeBackslash(escape []byte) []byte {
	var text string
	if json.Unmarshal(slices.Concat([]byte(`"`), escape, []byte(`"`)), &text) != nil {
		return escape[1:]
	}
	return []byte(text)
}
