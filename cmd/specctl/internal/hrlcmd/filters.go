package hrlcmd

import (
	"errors"
	"strings"

	"github.com/specctl/specctl/cmd/specctl/internal/flags"
)

// A diskRange is the bytes from start up to, but without, end. The zero value is the whole disk.
type diskRange struct{ start, end uint64 }

func (r *diskRange) Type() string   { return "range" }
func (r *diskRange) String() string { return "" }
func (r *diskRange) Set(text string) error {
	first, second, isLength := splitRange(text)
	start, startErr := flags.ParseSize(first)
	end, endErr := flags.ParseSize(second)
	if isLength {
		end += start
	}
	if startErr != nil || endErr != nil || end <= start {
		return errors.New("expected OFFSET, START+LENGTH, or START-END with END above START and not included")
	}
	r.start, r.end = start, end
	return nil
}

func splitRange(text string) (first, second string, isLength bool) {
	for _, separator := range []string{"+", "-", "..", ":"} {
		if first, second, found := strings.Cut(text, separator); found {
			return first, second, separator == "+"
		}
	}
	return text, "1", true
}

func (r *diskRange) isWholeDisk() bool { return r.end == 0 }

func (r *diskRange) overlaps(start, end uint64) bool {
	return r.isWholeDisk() || start < r.end && end > r.start
}
