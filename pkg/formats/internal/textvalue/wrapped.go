package textvalue

import (
	"bytes"
	"slices"
	"sort"
)

// Tools break long text wherever a line is full: SQL Server every 2,033 characters, a console at its edge. Such a
// break may fall inside a signature, an escape, a number or a tag, where a search of the lines cannot follow.
// So text that shows a sign of it is searched once more, with its lines joined.

const whiteSpace = " \t\r\n"

// A joined is text without its line breaks.
type joined struct {
	text   []byte
	starts []lineStart
	// marked is set if continuation marks have been dropped too. They may really have been part of the text.
	marked bool
}

// A lineStart is where a line starts, in the joined text and in the original.
type lineStart struct{ joined, original int }

// join drops the line breaks, with any padding or indentation. A single space is kept, as part of the text.
// If marked, it also drops continuation marks (see [withoutMarks]) and escaped line ends.
func join(text []byte, marked bool) joined {
	j := joined{text: make([]byte, 0, len(text)), starts: []lineStart{{}}, marked: marked}
	for at := 0; at < len(text); {
		line, rest := cutLine(text[at:], marked)
		j.text = append(j.text, line...)
		next := len(text) - len(rest)
		if gap := text[at+len(line) : next]; !marked && bytes.Count(gap, []byte(" ")) == 1 {
			j.text = append(j.text, ' ')
		}
		if len(rest) > 0 {
			j.starts = append(j.starts, lineStart{joined: len(j.text), original: next})
		}
		at = next
	}
	return j
}

// cutLine returns the first line and those after it, without the space between.
func cutLine(text []byte, marked bool) (line, rest []byte) {
	for at, c := range text {
		isPlain := c == '\r' || c == '\n'
		if !isPlain && (!marked || c != '\\' && c != '&' || lineEnd(text[at:]) == 0) {
			continue
		}
		line = bytes.TrimRight(text[:at], " \t")
		if marked {
			return withoutMarks(line, text[at+lineBreak(text[at:]):])
		}
		return line, skipSpace(text[at:])
	}
	return text, nil
}

// withoutMarks drops the \, = or + with which T-SQL, quoted-printable and psql continue a line, or an e-mail's > on the next.
func withoutMarks(line, rest []byte) ([]byte, []byte) {
	if len(rest) > 0 && rest[0] == '>' {
		return line, bytes.TrimLeft(rest, "> ")
	}
	if last := len(line) - 1; last >= 0 && (line[last] == '\\' || line[last] == '=' || line[last] == '+') {
		return bytes.TrimRight(line[:last], " "), rest
	}
	return line, rest
}

// line returns the index of the line that holds an offset in the joined text.
func (j joined) line(offset int) int {
	return sort.Search(len(j.starts), func(i int) bool { return j.starts[i].joined > offset }) - 1
}

// original turns an offset in the joined text into one in the original.
func (j joined) original(offset int) int {
	start := j.starts[j.line(offset)]
	return start.original + offset - start.joined
}

// mendWrapped searches text again with its lines joined, and replaces the values that come out better that way.
func (f *Finder) mendWrapped(text []byte, values []Value, depth int) []Value {
	plain := join(text, false)
	if len(plain.starts) > 1 {
		values = f.mend(text, plain, values, depth)
	}
	if marked := join(text, true); !bytes.Equal(withoutSpaces(marked.text), withoutSpaces(plain.text)) {
		values = f.mend(text, marked, values, depth)
	}
	return values
}

func withoutSpaces(text []byte) []byte { return bytes.ReplaceAll(text, []byte(" "), nil) }

// mend merges the values of the joined text into those found in the original.
func (f *Finder) mend(text []byte, j joined, values []Value, depth int) []Value {
	var mended []Value
	hasMendedXML := false
	others := (&scan{Finder: f, text: j.text, depth: depth, isJoined: true}).all()
	for len(others) > 0 {
		// The values that lay in one run of encoded text share its offsets.
		group := others[:countWhile(others, func(v Value) bool { return v.Start == others[0].Start })]
		others = others[len(group):]
		// A value within one line has been found already, unless XML with a broken end tag ran on over it.
		if j.line(group[0].Start) == j.line(group[0].End-1) && !hasMendedXML {
			continue
		}
		start, end := j.original(group[0].Start), j.original(group[0].End-1)+1
		before := countWhile(values, func(v Value) bool { return v.End <= start })
		mended = append(mended, values[:before]...)
		values = values[before:]
		overlapped := values[:countWhile(values, func(v Value) bool { return v.Start < end })]
		switch {
		case f.isBetter(group, overlapped, !j.marked && breaksWord(text[start:end]), end):
			values = values[len(overlapped):]
			hasMendedXML = hasMendedXML || group[0].isXML()
		case len(overlapped) == 0: // it is new
		case overlapped[0].Start > start+shortestRun && !group[0].Whole: // it is cut too, and has run into the next
			end = overlapped[0].Start
		default:
			continue
		}
		for _, v := range group {
			v.Start, v.End = start, end
			mended = append(mended, v)
		}
	}
	mended = append(mended, values...)
	for i := range mended {
		if hasMendedXML && mended[i].Form == Literal { // a parser could not read it in place
			mended[i].Form = Escaped
		}
	}
	slices.SortStableFunc(mended, byStart)
	return mended
}

func countWhile(values []Value, holds func(Value) bool) (n int) {
	for n < len(values) && holds(values[n]) {
		n++
	}
	return n
}

// isBetter reports whether a group of values from the joined text, which ends at end, should replace the values
// that it overlaps. inWord is set if a line break splits a word of it.
func (f *Finder) isBetter(group, overlapped []Value, inWord bool, end int) bool {
	if !group[0].isXML() {
		// A value that is cut must not be completed with the start of the next.
		reachesOn := func(v Value) bool { return v.Whole && v.End > end+len("\r\n==") }
		return !slices.ContainsFunc(overlapped, reachesOn) && wholeBytes(group) > wholeBytes(overlapped)
	}
	isSoundAsItIs := len(overlapped) == 1 && !inWord && f.isWellFormed(overlapped[0].Data)
	return !isSoundAsItIs && f.isWellFormed(group[0].Data)
}

func wholeBytes(values []Value) (total int) {
	for _, v := range values {
		if v.Whole {
			total += len(v.Data)
		}
	}
	return total
}

// breaksWord reports whether a line of XML ends where no writer would end it.
func breaksWord(xml []byte) bool {
	for at := 1; at < len(xml); at++ {
		if xml[at] != '\r' && xml[at] != '\n' {
			continue
		}
		line, rest := xml[:at], bytes.TrimLeft(xml[at:], "\r\n")
		endsTag := bytes.HasSuffix(line, []byte(">")) || bytes.HasSuffix(line, []byte("&gt;"))
		if !endsTag && !isSpace[line[at-1]] && len(rest) > 0 && !isSpace[rest[0]] {
			return true
		}
	}
	return false
}

func (f *Finder) isWellFormed(xml []byte) bool {
	length, _ := f.measureXML(bytes.NewReader(xml), 0, int64(len(xml))+1) // memory cannot fail to be read
	return length > 0
}

var (
	isSpace = byteSet(whiteSpace)
	// isWordByte holds the characters of hex and base64, and those of their escapes.
	isWordByte = byteSet(alphanumerics + `+/-_\%&#;`)
)

func byteSet(members string) (set [256]bool) {
	for _, c := range []byte(members) {
		set[c] = true
	}
	return set
}

func skipSpace(text []byte) []byte { return bytes.TrimLeft(text, whiteSpace) }

// hidesValue reports whether a line break falls inside something that would start a value.
func (f *Finder) hidesValue(text []byte) bool {
	if f.namesElement(text) { // the break may lie just beside the name
		return true
	}
	newline := byte('\n')
	if bytes.IndexByte(text, newline) < 0 {
		newline = '\r'
	}
	words := &scan{Finder: f, text: make([]byte, 0, 2*longestHead)}
	for rest := text; ; {
		end := bytes.IndexByte(rest, newline)
		if end < 0 {
			break
		}
		line := bytes.TrimRight(rest[:end], whiteSpace)
		rest = skipSpace(rest[end:])
		if splitsNumber(line, rest) || words.splitsValue(line, rest, false) {
			return true
		}
		before, after := withoutMarks(line, rest)
		hasMarks := len(before) < len(line) || len(after) < len(rest)
		if hasMarks && words.splitsValue(before, after, true) {
			return true
		}
	}
	return words.hidesBehindEscape(text, `\r`) || words.hidesBehindEscape(text, `\n`) || words.hidesBehindEscape(text, "&#")
}

// hidesBehindEscape is [Finder.hidesValue] for line ends that are written as an escape.
func (s *scan) hidesBehindEscape(text []byte, escape string) bool {
	for {
		end := bytes.Index(text, []byte(escape))
		if end < 0 {
			return false
		}
		length := lineBreak(text[end:])
		if length > 0 && s.splitsValue(text[:end], text[end+length:], true) {
			return true
		}
		text = text[end+max(length, len(escape)):]
	}
}

// splitsNumber reports whether a line ends inside a number of an array.
func splitsNumber(line, rest []byte) bool {
	if len(rest) == 0 || rest[0] < '0' || rest[0] > '9' {
		return false
	}
	before := bytes.TrimRight(line, "-0123456789")
	digits := len(line) - len(before)
	before = bytes.TrimRight(before, " ")
	return digits > 0 && digits <= 3 && len(before) > 0 && bytes.IndexByte([]byte(",[{"), before[len(before)-1]) >= 0
}

// longestHead is the most characters that the first [headSize] bytes take: hex with hyphens.
const longestHead = 3 * headSize

// splitsValue reports whether a line break splits a word in which a value starts. It is false if the line alone holds
// enough of the word to tell what it is. The word replaces the text of the scan, as far as that has room.
func (s *scan) splitsValue(line, rest []byte, marked bool) bool {
	const shortestName = 12
	start := len(line)
	for start > 0 && isWordByte[line[start-1]] {
		start--
	}
	if start == len(line) || len(line)-start > longestHead || len(rest) == 0 || !isWordByte[rest[0]] {
		return false
	}
	s.text = append(s.text[:0], line[start:]...)
	if marked {
		rest = join(rest[:min(len(rest), 2*longestHead)], true).text
	}
	for len(rest) > 0 && len(s.text) < cap(s.text) {
		if c := rest[0]; isWordByte[c] {
			s.text = append(s.text, c)
			rest = rest[1:]
		} else if c == '\r' || c == '\n' {
			rest = skipSpace(rest)
		} else {
			break
		}
	}
	return len(s.text) >= shortestName && (s.namesElement(s.text) || len(s.findEncoded(nil, 0, len(s.text))) > 0)
}

func (f *Finder) namesElement(text []byte) bool {
	return slices.ContainsFunc(f.elements, func(name string) bool { return bytes.Contains(text, []byte(name)) })
}
