package render

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/itchyny/gojq"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// compileFilter prepares [Options.JQ], and works out what it needs of each value.
func (r *Renderer) compileFilter() error {
	query, err := gojq.Parse(r.options.JQ)
	if err == nil {
		r.filter, err = gojq.Compile(query)
	}
	if err != nil {
		return fmt.Errorf("the jq filter: %w", err)
	}
	// Listing a document's findings is what decides its "ok".
	r.need = needOf(query, everything).union(&need{keys: map[string]*need{"findings": {}}})
	return nil
}

// runFilter prints what the filter makes of one JSON value.
func (r *Renderer) runFilter(text []byte) error {
	dec := json.NewDecoder(bytes.NewReader(text))
	dec.UseNumber() // integers stay exact
	var value any
	if err := dec.Decode(&value); err != nil {
		return err
	}
	for results := r.filter.Run(value); ; {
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
		if err := r.printResult(result); err != nil {
			return err
		}
	}
}

func (r *Renderer) printResult(result any) error {
	if text, ok := result.(string); ok && r.options.Raw {
		_, err := fmt.Fprintln(r.out, escapeExcept(text, "\t\n")) // which @tsv and join make
		return err
	}
	text, err := gojq.Marshal(result)
	if err != nil {
		return err
	}
	if r.options.Indent && r.options.Output == JSON {
		var indented bytes.Buffer
		if err := json.Indent(&indented, text, "", "  "); err != nil {
			return err
		}
		text = indented.Bytes()
	}
	_, err = r.jsonOut.Write(append(appendSafeJSON(nil, text), '\n'))
	return err
}

// A lineFilter runs the filter over each line that is written to it.
type lineFilter struct {
	*Renderer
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
		if err := f.runFilter(f.line); err != nil {
			return 0, err
		}
		f.line = f.line[:0]
	}
	return len(text), nil
}
