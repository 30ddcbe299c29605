package fsshttp

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/specctl/specctl/pkg/formats/internal/archive"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A JSON decoder holds a whole value several times over, and a body may be most of a HAR file. So the
// decoder is given the place of each long string, and the string is read from there if it is wanted.
const (
	longString = 16 << 10
	placeMark  = `\u0000place `
)

// An abridger reads JSON with each long string replaced by its place.
type abridger struct {
	r       *bufio.Reader
	offset  int64
	limit   int64
	pending bytes.Buffer
	err     error // a failed read, or the limit
}

func (a *abridger) Read(p []byte) (int, error) {
	if a.pending.Len() == 0 {
		if err := a.next(); a.pending.Len() == 0 {
			return 0, err
		}
	}
	return a.pending.Read(p)
}

// upToQuote reads up to and with the next quote, or a buffer's worth.
func (a *abridger) upToQuote() (text []byte, found bool, err error) {
	text, err = a.r.ReadSlice('"')
	a.offset += int64(len(text))
	if errors.Is(err, bufio.ErrBufferFull) {
		return text, false, nil
	} else if err != nil && !errors.Is(err, io.EOF) {
		a.err = err
	}
	return text, err == nil, err
}

// next takes the text up to the end of the next string.
func (a *abridger) next() error {
	if a.err != nil {
		return a.err
	}
	before, found, err := a.upToQuote()
	a.pending.Write(before)
	if !found {
		return err
	}
	start, opened, backslashes := a.offset, a.pending.Len(), 0
	for closed := false; !closed; {
		text, found, err := a.upToQuote()
		if a.offset-start > a.limit {
			a.err = wire.TooLarge("an entry", a.limit)
		}
		if err = cmp.Or(a.err, err); err != nil {
			return err
		}
		if a.offset-start <= longString {
			a.pending.Write(text)
		}
		text = bytes.TrimSuffix(text, []byte(`"`))
		plain := bytes.TrimRight(text, `\`)
		if len(plain) > 0 {
			backslashes = 0
		}
		backslashes += len(text) - len(plain)
		if found { // an odd number of backslashes escapes the quote
			closed, backslashes = backslashes%2 == 0, 0
		}
	}
	// A short string that starts with placeMark is replaced too, so that it is never taken for a place.
	if length := a.offset - 1 - start; length >= longString || bytes.HasPrefix(a.pending.Bytes()[opened:], []byte(placeMark)) {
		a.pending.Truncate(opened)
		fmt.Fprintf(&a.pending, `%s%d %d"`, placeMark, start, length)
	}
	return nil
}

// stringOf returns what stands between the quotes of a string that an abridger has read, and its length.
func stringOf(raw []byte, text io.ReaderAt) (io.Reader, int64) {
	if len(raw) < len(`""`) || raw[0] != '"' {
		return strings.NewReader(""), 0
	}
	inside := raw[1 : len(raw)-1]
	if place, isAbridged := bytes.CutPrefix(inside, []byte(placeMark)); isAbridged {
		var start, length int64
		_, _ = fmt.Sscan(string(place), &start, &length) // the abridger has written them
		return io.NewSectionReader(text, start, length), length
	}
	return bytes.NewReader(inside), int64(len(inside))
}

// An unescaper reads the inside of a JSON string. Unlike encoding/json it keeps bytes that are not UTF-8,
// and takes \udc80 to \udcff as the bytes that Python, and so mitmproxy, writes that way.
type unescaper struct {
	r       *bufio.Reader
	pending bytes.Buffer
}

var errEscape = archive.Damagef("a JSON escape is damaged")

func (u *unescaper) Read(p []byte) (int, error) {
	if u.pending.Len() == 0 {
		if _, err := u.r.Peek(1); err != nil {
			return 0, err
		}
		text, _ := u.r.Peek(min(u.r.Buffered(), len(p)))
		if plain, _, _ := bytes.Cut(text, []byte(`\`)); len(plain) > 0 {
			return u.r.Discard(copy(p, plain))
		}
		if err := u.readEscape(); err != nil {
			return 0, err
		}
	}
	return u.pending.Read(p)
}

func (u *unescaper) readEscape() error {
	const unitLength, escapeLetters, escapedBytes = len(`\u0000`), `"\/bfnrt`, "\"\\/\b\f\n\r\t"
	text, err := u.r.Peek(2 * unitLength)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	first, isUnit := escapedUnit(text)
	second, _ := escapedUnit(text[min(len(text), unitLength):])
	length := unitLength
	switch pair := utf16.DecodeRune(first, second); {
	case len(text) > 1 && strings.IndexByte(escapeLetters, text[1]) >= 0:
		u.pending.WriteByte(escapedBytes[strings.IndexByte(escapeLetters, text[1])])
		length = 2
	case !isUnit:
		return errEscape
	case pair != utf8.RuneError:
		u.pending.WriteRune(pair)
		length = 2 * unitLength
	case first >= 0xdc80 && first <= 0xdcff:
		u.pending.WriteByte(byte(first))
	default:
		u.pending.WriteRune(first)
	}
	_, err = u.r.Discard(length)
	return err
}

func escapedUnit(text []byte) (rune, bool) {
	if len(text) < 6 || text[0] != '\\' || text[1] != 'u' {
		return 0, false
	}
	unit, err := strconv.ParseUint(string(text[2:6]), 16, 16)
	return rune(unit), err == nil
}
