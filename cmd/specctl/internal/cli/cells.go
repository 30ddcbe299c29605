package cli

import (
	"strconv"
	"time"
)

// none is the cell for a value that is absent.
const none = "-"

func number[N int | int64 | uint32 | uint64](n N) string {
	if n < 0 {
		return strconv.FormatInt(int64(n), 10)
	}
	return strconv.FormatUint(uint64(n), 10)
}

func timeText(t time.Time) string {
	if t.IsZero() {
		return none
	}
	return t.UTC().Format(time.RFC3339)
}

// orNone returns the text of a value that may be absent.
func orNone[T any](value *T, text func(T) string) string {
	if value == nil {
		return none
	}
	return text(*value)
}

func either(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}
