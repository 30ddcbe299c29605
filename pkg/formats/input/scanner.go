package input

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"strings"
)

const endOfText = -1

// A scanner reads text by characters, with any line ends, and knows the place of the last one.
type scanner struct {
	r         *bufio.Reader
	at        place
	afterLine bool
}

type place struct{ line, column int }

func (p place) errorf(format string, args ...any) error {
	return fmt.Errorf("line %d, column %d: %s", p.line, p.column, fmt.Sprintf(format, args...))
}

func newScanner(r io.Reader, bufferSize int) *scanner {
	return &scanner{r: bufio.NewReaderSize(r, bufferSize), afterLine: true}
}

// glance returns a scanner with a small buffer, since the opening of every text file is scanned.
func glance(text []byte) *scanner { return newScanner(bytes.NewReader(text), 256) }

// next returns the next character, '\n' for any line end, or endOfText.
func (s *scanner) next() rune {
	s.at.column++
	if s.afterLine {
		s.at, s.afterLine = place{s.at.line + 1, 1}, false
	}
	r, _, err := s.r.ReadRune()
	switch {
	case err != nil, r == '\x1a' && !s.more(): // DOS ends a file with Ctrl-Z
		return endOfText
	case r == '\r' && s.upcoming("\n"):
		_, _ = s.r.Discard(1) // it has been peeked
	}
	if s.afterLine = r == '\r' || r == '\n'; s.afterLine {
		return '\n'
	}
	return r
}

func (s *scanner) more() bool {
	_, err := s.r.Peek(1)
	return err == nil
}

// upcoming reports whether the next byte is one of chars.
func (s *scanner) upcoming(chars string) bool {
	b, err := s.r.Peek(1)
	return err == nil && strings.IndexByte(chars, b[0]) >= 0
}

// line returns the rest of the line, or as much of it as any dump has, and whether the text had more.
func (s *scanner) line(buffer []rune) ([]rune, bool) {
	const longest = 4096
	for len(buffer) < longest {
		r := s.next()
		if r == '\n' || r == endOfText {
			return buffer, r == '\n' || len(buffer) > 0
		}
		buffer = append(buffer, r)
	}
	return buffer, true
}
