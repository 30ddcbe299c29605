package textvalue

import (
	"bytes"
	"cmp"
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
	breaks []lineBreakAt
}

// A lineBreakAt is where a line starts, in the joined text and in the original.
type lineBreakAt struct{ joined, original int }

// join drops the line breaks, with any padding or indentation. A single space is kept, as part of the text.
func join(text []byte) joined {
	j := joined{text: make([]byte, 0, len(text))}
	for at := 0; at < len(text); {
		length := bytes.IndexAny(text[at:], "\r\n")
		if length < 0 {
			j.text = append(j.text, text[at:]...)
			break
		}
		line := text[at : at+length]
		next := len(text) - len(bytes.TrimLeft(text[at+length:], whiteSpace))
		trimmed := bytes.TrimRight(line, " \t")
		j.text = append(j.text, trimmed...)
		if gap := text[at+len(trimmed) : next]; bytes.Count(gap, []byte(" ")) == 1 {
			j.text = append(j.text, ' ')
		}
		j.breaks = append(j.breaks, lineBreakAt{joined: len(j.text), original: next})
		at = next
	}
	return j
}

// line returns how many breaks lie at or before an offset in the joined text.
func (j joined) line(offset int) int {
	return sort.Search(len(j.breaks), func(i int) bool { return j.breaks[i].joined > offset })
}

func (j joined) original(offset int) int {
	line := j.line(offset)
	if line == 0 {
		return offset
	}
	return j.breaks[line-1].original + offset - j.breaks[line-1].joined
}

// mendWrapped returns the values of text, with those that come out better once its lines are joined.
func (f *Finder) mendWrapped(text []byte, values []Value, depth int) []Value {
	j := join(text)
	if len(j.breaks) == 0 {
		return values
	}
	var mended []Value
	hasMendedXML := false
	others := (&scan{Finder: f, text: j.text, depth: depth, isJoined: true}).all()
	for len(others) > 0 {
		group := sameRun(others)
		others = others[len(group):]
		// XML whose end tag is broken has been taken up to the next, and has hidden what lies between.
		if j.line(group[0].Start) == j.line(group[0].End-1) && !hasMendedXML {
			continue
		}
		start, end := j.original(group[0].Start), j.original(group[0].End-1)+1
		before := countWhile(values, func(v Value) bool { return v.End <= start })
		mended, values = append(mended, values[:before]...), values[before:]
		overlapped := values[:countWhile(values, func(v Value) bool { return v.Start < end })]
		switch {
		case f.isBetter(group, overlapped, text[start:end], end):
			values = values[len(overlapped):]
			hasMendedXML = hasMendedXML || group[0].isXML()
		case len(overlapped) == 0:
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
		if hasMendedXML && mended[i].Form == Literal { // the text is no XML that a parser could read in place
			mended[i].Form = Escaped
		}
	}
	slices.SortStableFunc(mended, func(a, b Value) int { return cmp.Compare(a.Start, b.Start) })
	return mended
}

// sameRun returns the first value, with any others that lay in the same encoded text.
func sameRun(values []Value) []Value {
	return values[:countWhile(values, func(v Value) bool { return v.Start == values[0].Start })]
}

func countWhile(values []Value, holds func(Value) bool) (n int) {
	for n < len(values) && holds(values[n]) {
		n++
	}
	return n
}

// isBetter reports whether the values of joined lines should replace those that the lines give as they are.
func (f *Finder) isBetter(group, overlapped []Value, written []byte, end int) bool {
	if !group[0].isXML() {
		// A value that is cut must not be completed with the start of the next.
		reachesOn := func(v Value) bool { return v.Whole && v.End > end+len("\r\n==") }
		return !slices.ContainsFunc(overlapped, reachesOn) && wholeBytes(group) > wholeBytes(overlapped)
	}
	isSoundAsItIs := len(overlapped) == 1 && !breaksWord(written) && f.isWellFormed(overlapped[0].Data)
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
	for line := range bytes.Lines(xml) {
		xml = xml[len(line):]
		line = bytes.TrimRight(line, "\r\n")
		if len(line) == 0 || len(xml) == 0 {
			continue
		}
		endsTag := bytes.HasSuffix(line, []byte(">")) || bytes.HasSuffix(line, []byte("&gt;"))
		isSpaced := isSpace[line[len(line)-1]] || isSpace[xml[0]]
		if !endsTag && !isSpaced {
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
	isWordByte = byteSet("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/-_\\%&#;")
)

func byteSet(members string) (set [256]bool) {
	for _, c := range []byte(members) {
		set[c] = true
	}
	return set
}

// hidesValue reports whether a line break falls inside something that would start a value.
func (f *Finder) hidesValue(text []byte) bool {
	for _, name := range f.elements {
		if bytes.Contains(text, []byte(name)) { // the break may lie just beside the name
			return true
		}
	}
	lineEnd := byte('\n')
	if bytes.IndexByte(text, lineEnd) < 0 {
		lineEnd = '\r'
	}
	var room [2 * longestHead]byte
	words := &scan{Finder: f}
	for at := 0; at < len(text); {
		length := bytes.IndexByte(text[at:], lineEnd)
		if length < 0 {
			break
		}
		end, next := at+length, at+length
		for end > at && isSpace[text[end-1]] {
			end--
		}
		for next < len(text) && isSpace[text[next]] {
			next++
		}
		line := text[at:end]
		if splitsNumber(line, text[next:]) || words.startsValue(wordAcross(room[:0], line, text[next:])) {
			return true
		}
		at = next
	}
	return false
}

// splitsNumber reports whether a line ends inside a number of an array.
func splitsNumber(line, rest []byte) bool {
	if len(line) == 0 || len(rest) == 0 || rest[0]-'0' > 9 {
		return false
	}
	before := bytes.TrimRight(line, "-0123456789")
	digits := len(line) - len(before)
	before = bytes.TrimRight(before, " ")
	return digits > 0 && digits <= 3 && len(before) > 0 && bytes.IndexByte([]byte(",[{"), before[len(before)-1]) >= 0
}

// longestHead is the most characters that the first [headSize] bytes take: hex with hyphens.
const longestHead = 3 * headSize

// wordAcross appends the word that a line ends with and the next lines go on with. If the line holds enough of
// the word to tell what it is, that is nothing.
func wordAcross(word, line, rest []byte) []byte {
	start := len(line)
	for start > 0 && isWordByte[line[start-1]] {
		start--
	}
	if start == len(line) || len(line)-start > longestHead || len(rest) == 0 || !isWordByte[rest[0]] {
		return nil
	}
	word = append(word, line[start:]...)
	for at := 0; at < len(rest) && len(word) < cap(word); at++ {
		switch c := rest[at]; {
		case isWordByte[c]:
			word = append(word, c)
		case c == '\r' || c == '\n':
			for at+1 < len(rest) && isSpace[rest[at+1]] {
				at++
			}
		default:
			return word
		}
	}
	return word
}

// startsValue makes word the text of the scan.
func (s *scan) startsValue(word []byte) bool {
	const shortestName = 12
	if len(word) < shortestName {
		return false
	}
	for _, name := range s.elements {
		if bytes.Contains(word, []byte(name)) {
			return true
		}
	}
	s.text = word
	return len(s.findEncoded(nil, 0, len(word))) > 0
}
