package framing

import (
	"bytes"
	"net/textproto"
	"slices"
	"strconv"
	"strings"
)

// A Condition says how a head was read.
type Condition int

// The conditions.
const (
	Sound Condition = iota
	// Odd has a line that is no field, or a status that is no number.
	Odd
	// Cut lacks its end or, in HTTP/2, has fields that cannot be unpacked.
	Cut
)

// A Head is the start line and the header of a message.
type Head struct {
	Offset         int64
	Method, Target string
	// Status is 0 in a request.
	Status    int
	Reason    string
	Fields    textproto.MIMEHeader
	Condition Condition
}

// IsInterim reports whether a response is one such as "100 Continue", which another follows.
func (h *Head) IsInterim() bool { return h.Status >= 100 && h.Status < 200 && h.Status != 101 }

const longestHeader = 1 << 20

// ReadHead reads the head of a [Message].
func (r *Reader) ReadHead() *Head {
	r.unit = r.offset
	h := &Head{Offset: r.offset, Fields: textproto.MIMEHeader{}}
	line, whole := r.line()
	h.parseStartLine(string(line))
	for name := ""; whole && r.offset-h.Offset < longestHeader; {
		line, whole = r.line()
		switch {
		case len(line) == 0 && whole:
			return h
		case name != "" && len(line) > 0 && (line[0] == ' ' || line[0] == '\t'): // an obsolete line folding
			values := h.Fields[name]
			values[len(values)-1] += " " + string(bytes.TrimSpace(line))
		case isField(line):
			key, value, _ := strings.Cut(string(line), ":")
			name = textproto.CanonicalMIMEHeaderKey(key)
			h.Fields[name] = append(h.Fields[name], strings.TrimSpace(value))
		case bytes.HasPrefix(line, []byte(":")): // HTTP/2's own fields, as some proxies save them
		default:
			h.Condition = Odd
		}
	}
	h.Condition = Cut
	return h
}

func (h *Head) parseStartLine(line string) {
	first, rest, _ := strings.Cut(line, " ")
	second, third, _ := strings.Cut(rest, " ")
	if !strings.HasPrefix(first, "HTTP/") {
		h.Method, h.Target = first, second
		return
	}
	status, err := strconv.Atoi(second)
	h.Status, h.Reason = status, third
	if err != nil {
		h.Condition = Odd
	}
}

// Values returns the items of a field that holds a list, in lower case.
func (h *Head) Values(name string) (items []string) {
	isSeparator := func(r rune) bool { return r == ',' || r == ' ' }
	for _, value := range h.Fields[name] {
		items = append(items, strings.FieldsFunc(strings.ToLower(value), isSeparator)...)
	}
	return items
}

// Length returns the length of the body, or -1 if the header gives none that can be believed.
func (h *Head) Length() int64 {
	values := slices.Compact(h.Values("Content-Length"))
	if len(values) != 1 || h.isChunked() {
		return -1
	}
	length, err := strconv.ParseUint(values[0], 10, 62)
	if err != nil {
		return -1
	}
	return int64(length)
}

func (h *Head) isChunked() bool { return slices.Contains(h.Values("Transfer-Encoding"), "chunked") }
