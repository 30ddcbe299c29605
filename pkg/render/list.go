package render

import (
	"bytes"
	"iter"
	"reflect"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// A List is a JSON array that is written while it is read, and so is never in memory.
type List[T any] iter.Seq[T]

// Map returns the list of convert's results.
func Map[T, U any](items iter.Seq[T], convert func(T) U) List[U] {
	return func(yield func(U) bool) {
		for item := range items {
			if !yield(convert(item)) {
				return
			}
		}
	}
}

// MarshalJSONTo writes the list to the encoder of a [Renderer].
func (l List[T]) MarshalJSONTo(enc *jsontext.Encoder) error {
	if err := enc.WriteToken(jsontext.BeginArray); err != nil {
		return err
	}
	if l != nil {
		var current T // one address for all items, so that none is moved to the heap
		for current = range l {
			if err := json.MarshalEncode(enc, &current); err != nil {
				return err
			}
		}
	}
	return enc.WriteToken(jsontext.EndArray)
}

// Rows are the records of a document, all structs of one type. Their JSON keys are the columns of CSV.
type Rows struct {
	kind reflect.Type
	each iter.Seq[any]
}

// RowsOf returns items as rows.
func RowsOf[T any](items func(yield func(T) bool)) Rows {
	return Rows{kind: reflect.TypeFor[T](), each: func(yield func(any) bool) {
		var current T
		for current = range items {
			if !yield(&current) {
				return
			}
		}
	}}
}

// Row returns a single row.
func Row[T any](item T) Rows { return RowsOf(func(yield func(T) bool) { yield(item) }) }

// encoded calls use with the JSON of each row, which is valid only during the call.
func (rows Rows) encoded(options json.Options, use func([]byte) error) error {
	if rows.each == nil {
		return nil
	}
	var buffer bytes.Buffer
	enc := jsontext.NewEncoder(&buffer, options)
	for row := range rows.each {
		buffer.Reset()
		if err := json.MarshalEncode(enc, row); err != nil {
			return err
		}
		if err := use(buffer.Bytes()); err != nil {
			return err
		}
	}
	return nil
}
