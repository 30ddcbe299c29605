package input

import (
	"bufio"
	"bytes"
	"encoding/base64"
	"strings"
	"unicode"
)

const armor = "-----" // opens the lines that certutil -encode puts around base64

func isBase64(r rune) bool {
	return r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' || r >= '0' && r <= '9' || strings.ContainsRune("+/-_", r)
}

// startsBase64 reports whether text opens with a word of base64 that is long, or alone on its line.
func startsBase64(text []byte) bool {
	const long = 16
	text = bytes.TrimSpace(text)
	line, _, _ := bytes.Cut(text[:min(len(text), 256)], []byte("\n"))
	words := bytes.Fields(line)
	if len(words) == 0 || bytes.HasPrefix(line, []byte(armor)) {
		return bytes.HasPrefix(line, []byte(armor+"BEGIN"))
	}
	word := bytes.TrimRight(words[0], "=")
	hasOthers := bytes.ContainsFunc(word[:min(len(word), long)], func(r rune) bool { return !isBase64(r) })
	return (len(words) == 1 || len(word) >= long) && !hasOthers
}

// decodeBase64 decodes the standard or the URL-safe alphabet, wrapped or not, padded or not.
func decodeBase64(s *scanner, out *bufio.Writer) error {
	const batch = 4096
	var pending []byte
	flush := func() error {
		decoded, err := base64.RawStdEncoding.AppendDecode(out.AvailableBuffer(), pending)
		if pending = pending[:0]; err == nil {
			_, err = out.Write(decoded)
		}
		return err
	}
	var last place
	padded := false
	for r := s.next(); r != endOfText; r = s.next() {
		switch {
		case unicode.IsSpace(r):
		case r == '-' && s.at.column == 1 && isArmor(s):
			s.line(nil)
		case r == '=':
			padded = true
		case !isBase64(r):
			return s.at.errorf("%q is not a base64 character", r)
		case padded:
			return s.at.errorf("the base64 goes on after its padding; give one value at a time")
		default:
			if i := strings.IndexRune("-_", r); i >= 0 {
				r = rune("+/"[i])
			}
			pending, last = append(pending, byte(r)), s.at
			if len(pending) == batch {
				if err := flush(); err != nil {
					return err
				}
			}
		}
	}
	if len(pending)%4 == 1 {
		return last.errorf("the base64 ends with a character that stands for no whole byte")
	}
	return flush()
}

func isArmor(s *scanner) bool {
	rest, _ := s.r.Peek(len(armor + "BEGIN"))
	return bytes.HasPrefix(rest, []byte(armor[1:]+"BEGIN ")) || bytes.HasPrefix(rest, []byte(armor[1:]+"END "))
}
