package render

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"io"
	"strconv"
	"unicode/utf8"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// shortPayload is the length up to which a payload's bytes are always shown.
const shortPayload = 32

type envelope struct {
	Format   string         `json:"format"`
	Source   string         `json:"source"`
	Data     any            `json:"data"`
	Findings []wire.Finding `json:"findings"`
	OK       bool           `json:"ok"`
}

type jsonWriter struct {
	out      io.Writer
	options  Options
	encoding json.Options
	filter   *filter
}

func newJSONWriter(out io.Writer, options Options) (*jsonWriter, error) {
	w := &jsonWriter{out: escapingWriter{out}, options: options}
	w.encoding = json.JoinOptions(
		jsontext.AllowInvalidUTF8(true),    // replaced, not refused
		jsontext.AllowDuplicateNames(true), // structs have none, and looking costs time
		json.WithMarshalers(json.JoinMarshalers(
			json.MarshalToFunc(func(enc *jsontext.Encoder, n *uint64) error { return enc.WriteToken(integerToken(*n)) }),
			json.MarshalToFunc(w.payload),
		)),
	)
	var err error
	if options.JQ != "" {
		w.filter, err = newFilter(out, options)
	}
	return w, err
}

func integerToken(n uint64) jsontext.Token {
	if n > wire.MaxExactInteger {
		return jsontext.String(strconv.FormatUint(n, 10))
	}
	return jsontext.Uint(n)
}

func (w *jsonWriter) payload(enc *jsontext.Encoder, p *wire.Payload) error {
	b := strconv.AppendInt(append(enc.AvailableBuffer(), `{"offset":`...), p.Offset, 10)
	b = strconv.AppendInt(append(b, `,"length":`...), int64(len(p.Data)), 10)
	if w.options.Full || len(p.Data) <= shortPayload {
		b = append(hex.AppendEncode(append(b, `,"hex":"`...), p.Data), '"')
	}
	return enc.WriteValue(append(b, '}'))
}

func (w *jsonWriter) document(doc Document) error {
	e := envelope{doc.Format, doc.Source, doc.Data, doc.Findings, wire.Sound(doc.Findings, w.options.Strict)}
	if w.filter != nil {
		text, err := json.Marshal(&e, w.encoding)
		if err != nil {
			return err
		}
		return w.filter.run(text)
	}
	options := w.encoding
	if w.options.Indent {
		options = json.JoinOptions(options, jsontext.WithIndent("  "))
	}
	return json.MarshalEncode(jsontext.NewEncoder(w.out, options), &e)
}

func (w *jsonWriter) rows(rows Rows) error {
	return rows.encoded(w.encoding, func(row []byte) error {
		if w.filter != nil {
			return w.filter.run(row)
		}
		_, err := w.out.Write(row)
		return err
	})
}

// An escapingWriter passes JSON on, with \u escapes for the characters that JSON allows bare but
// a terminal acts on. They can stand only inside strings, and no write splits a string.
type escapingWriter struct{ w io.Writer }

func (e escapingWriter) Write(text []byte) (int, error) {
	out := text
	if hasHighByte(text) {
		var escaped bytes.Buffer
		for _, r := range string(text) {
			if r >= utf8.RuneSelf-1 && isUnsafe(r) {
				fmt.Fprintf(&escaped, `\u%04x`, r)
			} else {
				escaped.WriteRune(r)
			}
		}
		out = escaped.Bytes()
	}
	if _, err := e.w.Write(out); err != nil {
		return 0, err
	}
	return len(text), nil
}

// hasHighByte reports whether any byte is DEL or above.
func hasHighByte(b []byte) bool {
	const ones, tops = 0x0101010101010101, 0x8080808080808080
	var seen uint64
	for ; len(b) >= 8; b = b[8:] {
		word := binary.LittleEndian.Uint64(b)
		seen |= word | (word + ones)
	}
	for _, c := range b {
		seen |= uint64(c) | uint64(c+1)
	}
	return seen&tops != 0
}
