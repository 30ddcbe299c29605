package render

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"slices"
	"strings"
)

// ErrOtherColumns is the error for a document whose rows do not fit the CSV table that has been started.
var ErrOtherColumns = errors.New("its rows have other columns than those before, and CSV is one table")

// csv writes rows by way of their JSON, so that the two outputs cannot differ.
func (r *Renderer) csv(rows lister) error {
	w := csv.NewWriter(r.out)
	defer w.Flush()
	members := membersOf(rows.itemType(), nil)
	cells := make([]string, len(members))
	for i, m := range members {
		cells[i] = m.key
	}
	if r.columns == nil {
		r.columns = slices.Clone(cells)
		_ = w.Write(cells) // r.out keeps a failure
	} else if !slices.Equal(cells, r.columns) {
		return ErrOtherColumns
	}
	e := r.encoder
	for row := range rows.values {
		for i := range members {
			cells[i] = ""
			if value, written := members[i].in(row); written {
				if err := e.encode(value, everything); err != nil {
					return err
				}
				cells[i] = cell(e.buffer)
			}
		}
		if err := w.Write(cells); err != nil {
			return err
		}
	}
	return nil
}

// cell returns a string as its text, null as nothing, and any other value as its JSON.
func cell(value []byte) string {
	text := string(value)
	switch {
	case text == "null":
		return ""
	case !strings.HasPrefix(text, `"`):
		return text
	case strings.Contains(text, `\`):
		_ = json.Unmarshal(value, &text) // it has just been encoded
		return defuse(text)
	default:
		return defuse(text[1 : len(text)-1])
	}
}

// defuse keeps a spreadsheet from running text as a formula. A lone "-", standard input, is none.
func defuse(text string) string {
	if first := strings.TrimLeft(text, " "); len(first) > 1 && strings.ContainsRune("=+-@\t\r\n", rune(first[0])) {
		return "'" + Escape(text)
	}
	return Escape(text)
}
