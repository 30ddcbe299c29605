package input

import (
	"bufio"
	"bytes"
	"strings"
	"unicode"
)

// hexValue returns the value of a hex digit, or -1.
func hexValue(r rune) int {
	switch {
	case r >= '0' && r <= '9':
		return int(r - '0')
	case r >= 'a' && r <= 'f', r >= 'A' && r <= 'F':
		return int(r|0x20-'a') + 10
	default:
		return -1
	}
}

func isSeparator(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(`,:-;"'`, r) }

// skipFiller reports whether r, just read, opens a separator, a continued line or a comment.
func skipFiller(s *scanner, r rune) bool {
	return isSeparator(r) || r == '\\' && s.upcoming("\r\n") || r == '/' && skipComment(s)
}

// startsCArray reports whether text has a brace, and after it and any comments, a 0x.
func startsCArray(text []byte) bool {
	if !mayOpenArray(text) {
		return false
	}
	s := glance(text)
	skipToBrace(s)
	r := s.next()
	for unicode.IsSpace(r) || r == '/' && skipComment(s) {
		r = s.next()
	}
	return r == '0' && s.upcoming("xX")
}

// mayOpenArray is a quick test that rules out most source code, in which neither a 0 nor a comment follows the
// first brace.
func mayOpenArray(text []byte) bool {
	before, after, found := bytes.Cut(text, []byte("{"))
	after = bytes.TrimSpace(after)
	line := before[bytes.LastIndexByte(before, '\n')+1:]
	mayBeInComment := bytes.Contains(line, []byte("//")) || bytes.LastIndex(before, []byte("/*")) > bytes.LastIndex(before, []byte("*/"))
	return found && (mayBeInComment || len(after) > 0 && (after[0] == '0' || after[0] == '/'))
}

func skipToBrace(s *scanner) bool {
	for r := s.next(); r != endOfText; r = s.next() {
		switch r {
		case '/':
			skipComment(s)
		case '{':
			return true
		}
	}
	return false
}

// skipComment skips the C comment that the slash just read opens, if it opens one.
func skipComment(s *scanner) bool {
	if !s.upcoming("/*") {
		return false
	}
	toLineEnd := s.next() == '/'
	for r := s.next(); r != endOfText && (r != '\n' || !toLineEnd); r = s.next() {
		if !toLineEnd && r == '*' && s.upcoming("/") {
			s.next()
			break
		}
	}
	return true
}

// decodeHex decodes runs of hex digits, each of which may open with 0x or \x. In a C array every
// number needs its 0x, since it would otherwise be decimal, and is one byte.
func decodeHex(s *scanner, out *bufio.Writer, inArray bool) error {
	if inArray {
		skipToBrace(s)
	}
	var (
		digits   int // in the current run
		value    byte
		last     place // of the last digit
		prefixed bool
	)
	for {
		r := s.next()
		isPrefix := (r == '\\' || r == '0' && digits%2 == 0) && s.upcoming("xX")
		if n := hexValue(r); n >= 0 && !isPrefix {
			if inArray && (!prefixed || digits == 2) {
				return s.at.errorf("a number in a C array must be one byte, written with 0x")
			}
			value, last = value<<4|byte(n), s.at
			if digits++; digits%2 == 0 {
				if err := out.WriteByte(value); err != nil {
					return err
				}
			}
			continue
		}
		at := s.at
		ends := r == endOfText || inArray && r == '}'
		switch {
		case !ends && !isPrefix && !skipFiller(s, r):
			return at.errorf("%q is not a hex digit", r)
		case digits == 1 && inArray:
			out.WriteByte(value & 0x0f) // C allows 0x9
		case digits%2 == 1:
			return last.errorf("an odd number of hex digits: this one has no partner")
		case digits == 0 && prefixed:
			return at.errorf("no hex digit follows the prefix")
		}
		switch {
		case r == endOfText && inArray:
			return at.errorf("the C array has no closing brace")
		case ends && inArray && skipToBrace(s):
			return s.at.errorf("a second C array starts here; give one at a time")
		case ends:
			return nil
		case isPrefix:
			s.next()
		}
		digits, prefixed = 0, isPrefix
	}
}
