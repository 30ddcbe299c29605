package render

import (
	"bytes"
	"encoding/csv"
	"reflect"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// csv writes rows by way of their JSON, so that the two outputs cannot differ.
func (r *Renderer) csv(rows Rows) error {
	if rows.kind == nil {
		return nil
	}
	w := csv.NewWriter(r.out)
	defer w.Flush()
	columns := jsonKeys(rows.kind)
	if rows.kind != r.rowType {
		r.rowType = rows.kind
		if err := w.Write(columns); err != nil {
			return err
		}
	}
	cells := make([]string, len(columns))
	var dec jsontext.Decoder
	return rows.encoded(r.json.encoding, func(row []byte) error {
		clear(cells)
		dec.Reset(bytes.NewBuffer(row))
		if err := readCells(&dec, columns, cells); err != nil {
			return err
		}
		return w.Write(cells)
	})
}

func jsonKeys(structure reflect.Type) (keys []string) {
	for field := range structure.Fields() {
		key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		switch {
		case field.Anonymous && key == "":
			keys = append(keys, jsonKeys(field.Type)...)
		case field.IsExported() && key != "-":
			keys = append(keys, key)
		}
	}
	return keys
}

func readCells(dec *jsontext.Decoder, columns, cells []string) error {
	if _, err := dec.ReadToken(); err != nil {
		return err
	}
	for dec.PeekKind() == jsontext.KindString {
		key, err := dec.ReadToken()
		if err != nil {
			return err
		}
		column := slices.Index(columns, key.String())
		value, err := dec.ReadValue()
		if err != nil {
			return err
		}
		if cells[column], err = cell(value); err != nil {
			return err
		}
	}
	return nil
}

func cell(value jsontext.Value) (string, error) {
	switch value.Kind() {
	case jsontext.KindNull:
		return "", nil
	case jsontext.KindString:
		text, err := jsontext.AppendUnquote(nil, value)
		return defuse(string(text)), err
	default:
		return Escape(string(value)), nil
	}
}

// defuse keeps a spreadsheet from running text as a formula. A lone "-", standard input, is none.
func defuse(text string) string {
	if first := strings.TrimLeft(text, " "); len(first) > 1 && strings.ContainsRune("=+-@\t\r\n", rune(first[0])) {
		return "'" + Escape(text)
	}
	return Escape(text)
}
