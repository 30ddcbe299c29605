// Package textenc reads text as Windows and its tools save it: UTF-8 with or without a byte-order
// mark, UTF-16 in either byte order, and XML in a declared legacy code page. [Decode], [NewReader] and [DecodeXML]
// give UTF-8. They go by the bytes, since .NET declares "utf-16" in XML that is then saved as UTF-8.
package textenc

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const utf8Mark = "\xef\xbb\xbf"

// wideEncoding returns the encoding of text that starts with head, or nil if it has single bytes.
func wideEncoding(head []byte) encoding.Encoding {
	switch {
	// UTF-16 that opens with a NUL has the same mark as UTF-32, so the first character is checked too.
	case bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")) && len(head) >= 8 && head[4] >= '\n' && head[6] == 0:
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case bytes.HasPrefix(head, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case bytes.HasPrefix(head, []byte("\xff\xfe")), isWideASCII(head, 0):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case bytes.HasPrefix(head, []byte("\xfe\xff")), isWideASCII(head, 1):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	default:
		return nil
	}
}

// isWideASCII reports whether head opens with ASCII in UTF-16. low is the index of each character's low byte.
func isWideASCII(head []byte, low int) bool {
	for i := 0; i+1 < min(len(head), 32); i += 2 {
		if c := head[i+low]; head[i+1-low] != 0 || c > '~' || isControl(c) {
			return false
		}
	}
	return len(head) >= 4
}

func isControl(c byte) bool { return c < ' ' && c != '\t' && c != '\n' && c != '\r' }

// IsText reports whether decoded holds no control characters but tabs, line ends and a last Ctrl-Z from DOS.
func IsText(decoded []byte) bool {
	return !slices.ContainsFunc(bytes.TrimRight(decoded, "\x1a"), isControl)
}

// IsMostlyText is [IsText] for saved output, which may have colours or a stray control character.
// Binary formats have several of those in their headers.
func IsMostlyText(decoded []byte) bool {
	const header, rarely = 256, 100
	return countStrays(decoded[:min(len(decoded), header)]) <= 1 && countStrays(decoded) <= 1+len(decoded)/rarely
}

// countStrays counts the control characters, other than the escape that starts a colour.
func countStrays(text []byte) (n int) {
	for _, c := range text {
		n += int(strays[c])
	}
	return n
}

// strays is a table because every byte of every text file is looked up.
var strays = [256]byte{1, 1, 1, 1, 1, 1, 1, 1, 1, '\v': 1, '\f': 1, 0x0e: 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0x1c: 1, 1, 1, 1}

// NewReader returns r, which starts with head, as UTF-8 without a byte-order mark.
func NewReader(r io.Reader, head []byte) io.Reader {
	if wide := wideEncoding(head); wide != nil {
		return wide.NewDecoder().Reader(r)
	}
	if bytes.HasPrefix(head, []byte(utf8Mark)) {
		_, _ = io.CopyN(io.Discard, r, int64(len(utf8Mark))) // a lasting failure shows at the next read
	}
	return r
}

// Decode returns data as UTF-8 without a byte-order mark. Single-byte text is not copied.
func Decode(data []byte) []byte {
	if wide := wideEncoding(data); wide != nil {
		data, _ = wide.NewDecoder().Bytes(data) // what is invalid is replaced, never refused
	}
	return bytes.TrimPrefix(data, []byte(utf8Mark))
}

// DecodeXML is [Decode] for XML, which may also declare a legacy code page.
func DecodeXML(data []byte) ([]byte, error) {
	if data = Decode(data); !bytes.HasPrefix(data, []byte("<?xml")) || utf8.Valid(data) {
		return data, nil
	}
	label := ""
	dec := xml.NewDecoder(bytes.NewReader(data))
	dec.CharsetReader = func(declared string, r io.Reader) (io.Reader, error) {
		label = declared
		return r, nil
	}
	_, _ = dec.RawToken() // a broken declaration is the parser's to report
	name := bareName(label)
	if label == "" || strings.HasPrefix(name, "utf") {
		return data, nil
	}
	for _, page := range charmap.All {
		if bareName(fmt.Sprint(page)) == name || page == charmap.ISO8859_1 && name == "latin1" {
			return page.NewDecoder().Bytes(data)
		}
	}
	return nil, fmt.Errorf("the XML is in the encoding %q, which is not supported; save it as UTF-8", label)
}

// RawOffsets turns ascending offsets in text, which [DecodeXML] gave for data, into offsets in data.
func RawOffsets(data, text []byte, offsets ...*int64) {
	width := func(_ rune, size int) int { return size } // of a character in data, given its size in text
	switch {
	case bytes.HasSuffix(data, text): // UTF-8
	case wideEncoding(data) == nil: // a code page
		width = func(rune, int) int { return 1 }
	case bytes.HasPrefix(data, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(data, []byte("\x00\x00\xfe\xff")):
		width = func(rune, int) int { return 4 }
	default:
		width = func(r rune, _ int) int { return 2 * utf16.RuneLen(r) }
	}
	at, raw := 0, marksLength(data)
	for _, offset := range offsets {
		for int64(at) < *offset && at < len(text) {
			r, size := utf8.DecodeRune(text[at:])
			at += size
			raw += width(r, size)
		}
		*offset = int64(min(raw, len(data)))
	}
}

// marksLength returns how many bytes of byte-order marks [Decode] drops. Wide text has two if iconv has made it
// from UTF-8 that had one.
func marksLength(data []byte) int {
	for _, mark := range []string{utf8Mark, "\xff\xfe\x00\x00", "\x00\x00\xfe\xff", "\xff\xfe", "\xfe\xff"} {
		if mark != utf8Mark && bytes.HasPrefix(data, []byte(mark+mark)) {
			return 2 * len(mark)
		}
		if bytes.HasPrefix(data, []byte(mark)) {
			return len(mark)
		}
	}
	return 0
}

// bareName makes "ISO 8859-1" and "iso_8859-1" the same.
func bareName(name string) string {
	return strings.NewReplacer("-", "", " ", "", "_", "").Replace(strings.ToLower(name))
}

// NewXMLDecoder returns a decoder of the text that [DecodeXML] gave, whatever encoding it declares.
// Like every decoder of encoding/xml, it follows no DTD and no external entity.
func NewXMLDecoder(text []byte) *xml.Decoder {
	dec := xml.NewDecoder(bytes.NewReader(text))
	dec.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	return dec
}

// StartsXML reports whether head, in any encoding read here, is the start of XML.
func StartsXML(head []byte) bool {
	return bytes.HasPrefix(bytes.TrimLeft(Decode(head[:min(len(head), 1024)]), " \t\r\n"), []byte("<"))
}

// ScanLines is [bufio.ScanLines] for text whose lines may also end with a carriage return alone.
func ScanLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	// Looking in growing windows keeps a line's cost from depending on how much text follows it.
	for start, window := 0, 256; start < len(data); start, window = start+window, 2*window {
		part := data[start:min(start+window, len(data))]
		end := bytes.IndexByte(part, '\n')
		if end >= 0 {
			part = part[:end]
		}
		if i := bytes.IndexByte(part, '\r'); i >= 0 {
			end = i
		}
		switch end += start; {
		case end < start: // none in this window
		case data[end] == '\r' && end+1 == len(data) && !atEOF:
			return 0, nil, nil // a line feed may follow
		case bytes.HasPrefix(data[end:], []byte("\r\n")):
			return end + 2, data[:end], nil
		default:
			return end + 1, data[:end], nil
		}
	}
	if atEOF && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}
