package textvalue

import (
	"bytes"
	"math"
	"regexp"
	"slices"
	"strconv"
	"sync"
	"unicode/utf8"

	"github.com/specctl/specctl/pkg/formats/textenc"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A scan looks through one text for runs of hex and base64, and for arrays.
type scan struct {
	*Finder
	text  []byte
	depth int
	// isJoined is set if the text has lost its line breaks, so that the next row may follow a value directly.
	isJoined bool
	// room is scratch space for the first bytes of each word, so that ordinary words cost no allocation.
	room [headSize]byte
}

// An encoding is a way to write bytes as a run of characters.
type encoding struct {
	form Form
	// digit gives each character's value, or -1.
	digit *[256]int8
	bits  int
}

const alphanumerics = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789"

var (
	hexEncoding    = encoding{form: Hex, digit: digitTable("0123456789abcdef", "0123456789ABCDEF"), bits: 4}
	base64Encoding = encoding{form: Base64, digit: digitTable(alphanumerics+"+/", alphanumerics+"-_"), bits: 6}
)

func digitTable(alphabets ...string) *[256]int8 {
	table := [256]int8(slices.Repeat([]int8{-1}, 256))
	for _, alphabet := range alphabets {
		for value, c := range []byte(alphabet) {
			table[c] = int8(value)
		}
	}
	return &table
}

// shortestRun is the length of the shortest signature in base64.
const shortestRun = 14

// findEncoded appends the values that start between two offsets.
func (s *scan) findEncoded(values []Value, from, to int) []Value {
	for at := s.nextCandidate(from, to); at < to; at = s.nextCandidate(at, to) {
		var found []Value
		start := at
		switch s.text[at] {
		case '[', '{':
			found = s.array(at)
			at++
		case '\\': // the letter of an escape is no part of a run
			at += 2
		default:
			for at < to && byteClasses[s.text[at]] == inRun {
				at++
			}
			found = s.inWord(start, at)
		}
		if len(found) > 0 {
			values = append(values, found...)
			at = max(at, found[len(found)-1].End)
		}
	}
	return values
}

// nextCandidate returns the next offset at which a value may start: a long word, a word with an escape in it,
// a bracket before a number, or a backslash. It is the inner loop over all text, so it counts a word's length
// without a branch.
func (s *scan) nextCandidate(from, to int) int {
	if from >= to {
		return to
	}
	length := 0
	for i, c := range s.text[from:to] {
		class := byteClasses[c]
		if class > inRun {
			if class == escape && length > 0 {
				if _, size := unescapeSign(s.text[from+i:]); size > 0 {
					return from + i - length
				}
			}
			if c == '\\' || class == bracket && opensArray(s.text[from+i+1:]) {
				return from + i
			}
		}
		length = (length + 1) & -int(class&inRun) // 0 outside a word
		if length == shortestRun {
			return from + i + 1 - length
		}
	}
	return to
}

func opensArray(rest []byte) bool {
	rest = skipSpace(rest)
	return len(rest) > 0 && isInNumber(rest[0])
}

func isInNumber(c byte) bool { return '0' <= c && c <= '9' || c == '-' }

// The classes of bytes that [scan.nextCandidate] tells apart. Only the first has its lowest bit set.
const inRun, bracket, escape = 1, 2, 4

var byteClasses = func() (classes [256]byte) {
	for c, digit := range base64Encoding.digit {
		if digit >= 0 {
			classes[c] = inRun
		}
	}
	classes['['], classes['{'] = bracket, bracket
	classes['\\'], classes['%'], classes['&'] = escape, escape, escape
	return classes
}()

// inWord looks for a value at the start of a word, and then after each - _ / or + in it, as in id-VALUE or path/VALUE.
func (s *scan) inWord(start, end int) []Value {
	const mostParts = 8
	for range mostParts {
		if found := s.encodedAt(start); found != nil {
			return found
		}
		i := bytes.IndexAny(s.text[start:min(end, start+64)], "-_/+")
		start += i + 1
		if i < 0 || end-start < shortestRun {
			break
		}
	}
	return nil
}

// encodedAt reads a run as hex, perhaps after 0x or PostgreSQL's \x, and failing that as base64.
func (s *scan) encodedAt(start int) []Value {
	digits := start
	switch rest := s.text[start:]; {
	case bytes.HasPrefix(rest, []byte("0x")), bytes.HasPrefix(rest, []byte("0X")):
		digits += 2
	case rest[0] == 'x': // JSON has doubled the backslash
		digits++
	case bytes.HasSuffix(s.text[:start], []byte(`\x`)):
		start -= 2
	}
	if found := s.run(start, digits, hexEncoding); found != nil {
		return found
	}
	return s.run(start, start, base64Encoding)
}

// A decoding is the state of reading one run of digits.
type decoding struct {
	encoding
	data       []byte
	word, held int // the lowest held bits of word are not yet in data
	at, digits int // the offset in the text, and how many digits have been read
}

// line decodes up to the end of the run on this line, or until there are enough bytes.
func (d *decoding) line(text []byte, enough int) {
	for d.at < len(text) && len(d.data) < enough {
		c, size := text[d.at], 1
		if d.digit[c] < 0 {
			if c, size = d.unescape(text[d.at:]); size == 0 {
				return
			}
		}
		d.at += size
		if d.digit[c] < 0 {
			continue
		}
		d.word = d.word<<d.bits | int(d.digit[c])
		d.held += d.bits
		d.digits++
		if d.held >= 8 {
			d.held -= 8
			d.data = append(d.data, byte(d.word>>d.held))
		}
	}
}

// signEscapes are how JSON, URLs and XML write the + and / of base64.
var signEscapes = map[string]byte{
	`\/`: '/', `\u002B`: '+', `\u002b`: '+', "%2B": '+', "%2b": '+', "%2F": '/', "%2f": '/', "&#43;": '+', "&#x2B;": '+',
}

// unescape reads one character of the run that is not written plainly, or returns a size of 0.
func (d *decoding) unescape(text []byte) (c byte, size int) {
	if d.form == Base64 {
		return unescapeSign(text)
	}
	// .NET's BitConverter puts a hyphen between bytes.
	if text[0] == '-' && d.held == 0 && len(text) > 2 && d.digit[text[1]] >= 0 && d.digit[text[2]] >= 0 {
		return '-', 1
	}
	return 0, 0
}

// unescapeSign reads the one of [signEscapes] that text opens with, or returns a size of 0.
func unescapeSign(text []byte) (c byte, size int) {
	for size = 2; size <= min(len(text), 6) && byteClasses[text[0]] == escape; size++ {
		if c, known := signEscapes[string(text[:size])]; known {
			return c, size
		}
	}
	return 0, 0
}

// lineEnds are how text ends a line, plainly and in the escapes of JSON and XML.
var lineEnds = []string{"\n", "\r", `\r\n`, `\n`, "&#xD;", "&#xA;", "&#13;", "&#10;"}

// lineBreak returns the length of the line ends that text opens with, and the spaces around them; or 0.
// A backslash may come first, as in SQL and shell scripts.
func lineBreak(text []byte) int {
	at, hasEnd := 0, false
	if len(text) > 1 && text[0] == '\\' && isSpace[text[1]] {
		at++
	}
	for at < len(text) {
		if text[at] == ' ' || text[at] == '\t' {
			at++
			continue
		}
		length := lineEnd(text[at:])
		if length == 0 {
			break
		}
		at += length
		hasEnd = true
	}
	if !hasEnd {
		return 0
	}
	return at
}

// lineEnd returns the length of the one of [lineEnds] that text opens with, or 0.
func lineEnd(text []byte) int {
	for _, end := range lineEnds {
		if text[0] == end[0] && bytes.HasPrefix(text, []byte(end)) {
			return len(end)
		}
	}
	return 0
}

func regexpOnce(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
}

// continuation returns where the run may go on after a line break, or -1.
func (s *scan) continuation(d *decoding) int {
	rest := s.text[d.at:]
	skipped := lineBreak(rest[:min(len(rest), 256)])
	startsAnother := d.form == Hex && bytes.HasPrefix(rest[skipped:], []byte("0x"))
	if skipped == 0 || skipped == len(rest) || d.digit[rest[skipped]] < 0 || startsAnother {
		return -1
	}
	return d.at + skipped
}

// run decodes the digits at an offset, after any prefix at start. It returns the structure that they spell or,
// if they spell text, the values in that text.
func (s *scan) run(start, digits int, e encoding) []Value {
	const shortestWrap, deepest = 16, 2
	head := decoding{encoding: e, data: s.room[:0], at: digits}
	head.line(s.text, headSize)
	for len(head.data) < headSize && head.digits >= shortestWrap {
		next := s.continuation(&head)
		if next < 0 {
			break
		}
		head.at = next
		head.line(s.text, headSize)
	}
	if len(head.data) < wire.MinMagic { // the fast path for ordinary words
		return nil
	}
	signature, _ := s.signatureOf(head.data)
	if signature == nil && (s.depth >= deepest || !isText(head.data)) {
		return nil
	}
	d := s.decode(decoding{encoding: e, at: digits}, signature != nil)
	length := s.measure(d.data)
	if s.isJoined && length > 0 && length < len(d.data) { // the rest belongs to the next row
		d = decoding{encoding: e, at: digits}
		d.line(s.text, length)
	}
	for d.at < len(s.text) && s.text[d.at] == '=' && e.form == Base64 {
		d.at++
	}
	v := Value{Start: start, End: d.at, Data: d.data, Form: e.form, Length: d.digits + digits - start}
	if signature != nil {
		v.Whole = length > 0
		return []Value{v}
	}
	return s.nested(v)
}

// isText reports whether the head of a run is long enough to be text, and is.
func isText(head []byte) bool {
	if len(head) < headSize/2 {
		return false
	}
	text := textenc.Decode(head)
	return utf8.Valid(text[:min(len(text), 4)]) && textenc.IsMostlyText(text)
}

// decode reads a run to its end. It goes over line breaks for as long as the structure needs more.
func (s *scan) decode(d decoding, isStructure bool) decoding {
	var ends []decoding // the state at the end of each line
	for {
		d.line(s.text, math.MaxInt)
		ends = append(ends, d)
		next := s.continuation(&d)
		if next < 0 {
			break
		}
		following := decoding{encoding: d.encoding, at: next}
		following.line(s.text, headSize)
		// A signature on the next line is the next row, unless the text is wrapped: structures may hold others.
		if signature, _ := s.signatureOf(following.data); signature != nil && !s.isWrapped(d.at) {
			break
		}
		d.at = next
	}
	if len(ends) == 1 {
		return d
	}
	length := s.measure(d.data)
	for i, end := range ends {
		if length > 0 && len(end.data) >= length {
			return end
		}
		// A structure that is cut ends here if the next line is a row that only happens to open with digits.
		if length == 0 && isStructure && i+1 < len(ends) && (!s.isWrapped(end.at) || !s.endsLine(ends[i+1].at)) {
			return end
		}
	}
	return d
}

// endsLine reports whether only padding or a quote lies between an offset and the end of its line.
func (s *scan) endsLine(at int) bool {
	rest := bytes.TrimLeft(s.text[at:], " \t=\"")
	return len(rest) == 0 || rest[0] == '\r' || rest[0] == '\n'
}

// isWrapped reports whether the line that ends at an offset is short enough to come from a tool that wraps values.
func (s *scan) isWrapped(end int) bool {
	const longestWrap = 130
	return end <= longestWrap || bytes.IndexByte(s.text[end-longestWrap:end], '\n') >= 0
}

// nested searches the text that a run has decoded to. Each value found takes the place of the whole run.
func (s *scan) nested(outer Value) []Value {
	values := s.find(textenc.Decode(outer.Data), s.depth+1)
	if len(values) == 1 && values[0].Form == Literal && textenc.StartsXML(outer.Data) {
		outer.Whole = values[0].Whole
		return []Value{outer}
	}
	if len(values) == 0 {
		return []Value{{Start: outer.Start, End: outer.End}} // a placeholder, so that its lines are not decoded again
	}
	for i := range values {
		v := &values[i]
		v.Start, v.End, v.Length = outer.Start, outer.End, outer.Length
		v.Form = Nested
	}
	return values
}

// array reads a list of bytes in decimal, as JSON and source code write them. Java's are signed.
func (s *scan) array(start int) []Value {
	var data []byte
	at := start + 1
	for ; at < len(s.text); at++ {
		rest := skipSpace(s.text[at:])
		length := 0
		for length < min(len(rest), 4) && isInNumber(rest[length]) {
			length++
		}
		n, err := strconv.Atoi(string(rest[:length]))
		if err != nil || n < math.MinInt8 || n > math.MaxUint8 {
			break
		}
		data = append(data, byte(n))
		at = len(s.text) - len(skipSpace(rest[length:]))
		if at == len(s.text) || s.text[at] != ',' {
			break
		}
	}
	if signature, _ := s.signatureOf(data); signature == nil {
		return nil
	}
	end := min(at+1, len(s.text))
	return []Value{{Start: start, End: end, Data: data, Form: Array, Whole: s.measure(data) > 0, Length: end - start}}
}
