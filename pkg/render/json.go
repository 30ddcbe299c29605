package render

import (
	"encoding/json"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/specctl/specctl/pkg/formats/wire"
)

type envelope struct {
	Format string `json:"format"`
	Source string `json:"source"`
	Label  string `json:"label,omitzero"`
	Data   any    `json:"data"`
	// Listing the findings fills in Error and OK.
	Findings List[wire.Finding] `json:"findings"`
	LeftOut  []LeftOut          `json:"left_out,omitzero"`
	Error    string             `json:"error,omitzero"`
	OK       bool               `json:"ok"`
}

func (r *Renderer) json(doc Document) error {
	e := &envelope{Format: doc.Format, Source: doc.Source, Label: doc.Label, Data: doc.Data, LeftOut: doc.LeftOut}
	e.Findings = func(yield func(wire.Finding) bool) {
		findings := doc.Findings
		var err error
		if doc.Outcome != nil {
			var late []wire.Finding
			late, err = doc.Outcome()
			findings = slices.Concat(findings, late)
		}
		if err != nil {
			e.Error = err.Error()
		}
		e.OK = r.isOK(doc, findings, err)
		slices.Values(findings)(yield)
	}
	r.encoder.unneeded = nil
	if r.filter != nil && doc.Outcome != nil {
		r.encoder.unneeded = &encoder{out: io.Discard, need: everything, plans: map[reflect.Type]*plan{}}
	}
	return r.jsonValue(reflect.ValueOf(e))
}

func (r *Renderer) jsonLines(rows lister) error {
	for row := range rows.values {
		if err := r.jsonValue(row); err != nil {
			return err
		}
	}
	return nil
}

// jsonValue writes one value and a line end, or what the filter makes of it.
func (r *Renderer) jsonValue(v reflect.Value) error {
	e := r.encoder
	if err := e.encode(v, r.need); err != nil {
		return err
	}
	if r.filter != nil {
		return r.runFilter(e.buffer)
	}
	e.buffer = append(e.buffer, '\n')
	e.flush()
	return e.err
}

func appendUint(b []byte, n uint64) []byte {
	if n > wire.MaxExactInteger {
		return append(strconv.AppendUint(append(b, '"'), n, 10), '"')
	}
	return strconv.AppendUint(b, n, 10)
}

func appendInt(b []byte, n int64) []byte {
	if n >= 0 {
		return appendUint(b, uint64(n))
	}
	return strconv.AppendInt(b, n, 10)
}

// appendQuoted appends a JSON string. Any that needs escapes is left to encoding/json.
func appendQuoted(b []byte, text string) []byte {
	for i := range len(text) {
		if c := text[i]; c < ' ' || c > '~' || c == '"' || c == '\\' {
			copied := string([]byte(text))    // keeps text itself off the heap
			quoted, _ := json.Marshal(copied) //nolint:errchkjson // a string cannot fail
			return appendSafeJSON(b, quoted)
		}
	}
	return append(append(append(b, '"'), text...), '"')
}

// appendSafeJSON appends JSON with \u escapes for the characters that JSON allows bare in a string,
// but that a terminal acts on.
func appendSafeJSON(b, text []byte) []byte {
	for _, r := range string(text) {
		if r > '~' && isUnsafe(r) {
			b = fmt.Appendf(b, `\u%04x`, r)
		} else {
			b = utf8.AppendRune(b, r)
		}
	}
	return b
}
