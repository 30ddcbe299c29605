package render

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/itchyny/gojq"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// A filter runs a jq expression over JSON values.
type filter struct {
	code *gojq.Code
	need *need
	out  io.Writer
	// jsonOut is out, or what colours JSON on the way to it.
	jsonOut io.Writer
	options Options
}

func newFilter(out, jsonOut io.Writer, options Options) (*filter, error) {
	query, err := gojq.Parse(options.JQ)
	if err != nil {
		return nil, fmt.Errorf("the jq filter: %w", err)
	}
	code, err := gojq.Compile(query)
	if err != nil {
		return nil, fmt.Errorf("the jq filter: %w", err)
	}
	// Listing a document's findings is what decides its "ok".
	findings := &need{keys: map[string]*need{"findings": {}}}
	return &filter{code: code, need: needOf(query, nil).union(findings), out: out, jsonOut: jsonOut, options: options}, nil
}

func (f *filter) run(text []byte) error {
	dec := json.NewDecoder(bytes.NewReader(text))
	dec.UseNumber() // integers stay exact
	var value any
	if err := dec.Decode(&value); err != nil {
		return err
	}
	for results := f.code.Run(value); ; {
		result, ok := results.Next()
		if !ok {
			return nil
		}
		if err, failed := result.(error); failed {
			if halt, ok := errors.AsType[*gojq.HaltError](err); ok && halt.Value() == nil {
				return nil
			}
			return fmt.Errorf("the jq filter: %w", err)
		}
		if err := f.print(result); err != nil {
			return err
		}
	}
}

func (f *filter) print(result any) error {
	if text, ok := result.(string); ok && f.options.Raw {
		_, err := fmt.Fprintln(f.out, escapeKeepingLayout(text))
		return err
	}
	text, err := gojq.Marshal(result)
	if err != nil {
		return err
	}
	if f.options.Indent && f.options.Output == JSON {
		var indented bytes.Buffer
		if err := json.Indent(&indented, text, "", "  "); err != nil {
			return err
		}
		text = indented.Bytes()
	}
	_, err = f.jsonOut.Write(append(appendSafeJSON(nil, text), '\n'))
	return err
}

// escapeKeepingLayout is [Escape], but for the tabs and line feeds that @tsv and join make.
func escapeKeepingLayout(text string) string {
	var b strings.Builder
	for {
		i := strings.IndexAny(text, "\t\n")
		if i < 0 {
			return b.String() + Escape(text)
		}
		b.WriteString(Escape(text[:i]) + text[i:i+1])
		text = text[i+1:]
	}
}

// A lineFilter runs a filter over each line that is written to it.
type lineFilter struct {
	*filter
	line []byte
}

func (f *lineFilter) Write(text []byte) (int, error) {
	for piece := range bytes.Lines(text) {
		f.line = append(f.line, piece...)
		if limit := f.options.MaxSize; limit > 0 && int64(len(f.line)) > limit {
			return 0, wire.TooLarge("a field for the filter", limit)
		}
		if !bytes.HasSuffix(piece, []byte("\n")) {
			continue
		}
		if err := f.run(f.line); err != nil {
			return 0, err
		}
		f.line = f.line[:0]
	}
	return len(text), nil
}
