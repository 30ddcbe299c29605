// Package show puts values into words, for the cells and lines of tables.
package show

import (
	"cmp"
	"strconv"
	"strings"
	"time"
)

// None is the cell for a value that is absent.
const None = "-"

// Number returns an integer in decimal.
func Number[N int | int64 | uint32 | uint64](n N) string {
	if n < 0 {
		return strconv.FormatInt(int64(n), 10)
	}
	return strconv.FormatUint(uint64(n), 10)
}

// Time returns an instant in UTC.
func Time(t time.Time) string {
	if t.IsZero() {
		return None
	}
	return t.UTC().Format(time.RFC3339)
}

// Period returns the time from first to last in UTC, to the minute, and names a day only once.
func Period(first, last time.Time) string {
	const dayAndTime, clock = "2006-01-02 15:04", "15:04"
	from, to := first.UTC().Format(dayAndTime), last.UTC().Format(dayAndTime)
	switch {
	case from == to:
		return from
	case first.UTC().Format(time.DateOnly) == last.UTC().Format(time.DateOnly):
		return from + " to " + last.UTC().Format(clock)
	default:
		return from + " to " + to
	}
}

// OrNone returns the text of a value that may be absent.
func OrNone[T any](value *T, text func(T) string) string {
	if value == nil {
		return None
	}
	return text(*value)
}

// YesNo returns "yes" or "no".
func YesNo(yes bool) string {
	if yes {
		return "yes"
	}
	return "no"
}

// Sources names a result that draws on several inputs.
func Sources(names ...string) string { return strings.Join(names, ", ") }

// NonZero returns nil for the zero value, which JSON then has as null.
func NonZero[T comparable](value T) *T {
	var zero T
	if value == zero {
		return nil
	}
	return &value
}

// Text returns a string that may be absent, or "".
func Text(text *string) string { return *cmp.Or(text, new("")) }

// Words turns a name such as "old_copy" into words.
func Words[S ~string](name S) string { return strings.ReplaceAll(string(name), "_", " ") }
