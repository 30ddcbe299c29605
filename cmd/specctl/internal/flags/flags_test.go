package flags

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"
)

// set returns the value that text gives, or "error".
func set[T any](flag func(*T) pflag.Value, text string) string {
	var value T
	if flag(&value).Set(text) != nil {
		return "error"
	}
	return fmt.Sprint(value)
}

func TestWhatTheFlagsTake(t *testing.T) {
	percent := func(n *int) pflag.Value { return Number(n, 100) }
	colour := func(word *string) pflag.Value { return OneOf(word, "red") }
	colours := func(words *[]string) pflag.Value { return SomeOf(words, "red") }
	for i, c := range [][2]string{
		{set(percent, "010"), "10"}, {set(percent, "0x64"), "100"}, {set(percent, "101"), "error"}, {set(percent, "-1"), "error"},
		{set(colour, "red"), "red"}, {set(colour, "blue"), "error"}, {set(colours, "red"), "[red]"}, {set(colours, "blue"), "error"},
		{set(Size, "4KiB"), "4096"}, {set(Size, "2 m"), "2097152"}, {set(Size, "0x1b"), "27"}, {set(Size, "0"), "error"},
		{set(Size, "1048576T"), "1152921504606846976"}, {set(Size, "1048577T"), "error"}, {set(Size, "16777217T"), "error"},
		{set(Time, "2024-01-15 09:30"), "2024-01-15 09:30:00 +0000 UTC"}, {set(Time, "2024-01-15T09:30:00+01:00"), "2024-01-15 08:30:00 +0000 UTC"},
		{set(EndTime, "2024-01-15"), "2024-01-15 23:59:59.999999999 +0000 UTC"}, {set(Time, "Monday"), "error"},
		{set(Duration, "90"), "1m30s"}, {set(Duration, "0"), "error"},
		{Size(new(int64(0))).String(), ""}, {Size(new(int64(2 << 30))).String(), "2GiB"}, {Duration(new(time.Duration)).String(), ""},
	} {
		if c[0] != c[1] {
			t.Errorf("case %d: got %q, want %q", i, c[0], c[1])
		}
	}
}

func TestASizeThatDoesNotParseIsAnsweredWithExamples(t *testing.T) {
	if err := Size(new(int64)).Set("large"); err == nil || !strings.Contains(err.Error(), "such as 4096") {
		t.Errorf("got %v", err)
	}
}
