package render

import (
	"iter"
	"reflect"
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

// Ahead returns a list whose items are made on another core while earlier ones are written.
// The items must not share memory that the sequence reuses.
func Ahead[T any](items iter.Seq[T]) List[T] {
	const batchSize, batches = 256, 4
	return func(yield func(T) bool) {
		full, empty, stop := make(chan []T, batches), make(chan []T, batches), make(chan struct{})
		defer func() {
			close(stop)
			for range full { // the sequence must have ended before its owner goes on
			}
		}()
		for range batches {
			empty <- nil
		}
		go func() {
			defer close(full)
			batch := <-empty
			for item := range items {
				if batch = append(batch, item); len(batch) < batchSize {
					continue
				}
				full <- batch
				select {
				case batch = <-empty:
				case <-stop:
					return
				}
			}
			full <- batch
		}()
		for batch := range full {
			for i := range batch {
				if !yield(batch[i]) {
					return
				}
			}
			empty <- batch[:0]
		}
	}
}

// A lister is a List of any type.
type lister interface {
	itemType() reflect.Type
	values(yield func(reflect.Value) bool)
}

func (List[T]) itemType() reflect.Type { return reflect.TypeFor[T]() }

func (l List[T]) values(yield func(reflect.Value) bool) {
	if l == nil {
		return
	}
	var current T // one place for all items, so that none is moved to the heap
	value := reflect.ValueOf(&current).Elem()
	for current = range l {
		if !yield(value) {
			return
		}
	}
}

// Rows are the records of a document, all structs of one type. Their JSON keys are the columns of CSV.
type Rows struct{ list lister }

// RowsOf returns items as rows.
func RowsOf[T any](items func(yield func(T) bool)) Rows { return Rows{List[T](items)} }

// Row returns a single row.
func Row[T any](item T) Rows { return RowsOf(func(yield func(T) bool) { yield(item) }) }
