package cli

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/specctl/specctl/pkg/render"
)

type choiceFlag struct {
	value   *string
	choices []string
}

func choice(value *string, choices ...string) choiceFlag { return choiceFlag{value, choices} }

func (f choiceFlag) Type() string   { return "string" }
func (f choiceFlag) String() string { return *f.value }
func (f choiceFlag) Set(text string) error {
	if !slices.Contains(f.choices, text) {
		return errors.New("expected one of " + strings.Join(f.choices, ", "))
	}
	*f.value = text
	return nil
}

// A numberFlag is decimal or 0x. The flag package's own numbers would take 010 as octal.
type numberFlag[N int | uint64] struct {
	value *N
	most  N
}

func countFlag(value *int) numberFlag[int] { return numberFlag[int]{value, math.MaxInt32} }

func (f numberFlag[N]) Type() string   { return "number" }
func (f numberFlag[N]) String() string { return number(*f.value) }
func (f numberFlag[N]) Set(text string) error {
	digits, isHex := strings.CutPrefix(text, "0x")
	n, err := strconv.ParseUint(digits, 10, 64)
	if isHex {
		n, err = strconv.ParseUint(digits, 16, 64)
	}
	if err != nil || n > uint64(f.most) {
		return fmt.Errorf("expected a whole number from 0 to %d", f.most)
	}
	*f.value = N(n)
	return nil
}

type sizeFlag struct{ value *int64 }

func (f sizeFlag) Type() string { return "size" }
func (f sizeFlag) String() string {
	if *f.value == 0 {
		return ""
	}
	return strings.ReplaceAll(render.ShortSize(uint64(*f.value)), " ", "")
}

func (f sizeFlag) Set(text string) error {
	n, err := parseSize(text)
	if err == nil && (n == 0 || n > 1<<60) {
		err = errors.New("expected a size from 1 byte to 1 EiB")
	}
	*f.value = int64(n)
	return err
}

// parseSize parses a decimal or 0x number of bytes, with K, M, G or T for powers of 1024.
func parseSize(text string) (uint64, error) {
	digits, base, shift := strings.ToLower(strings.TrimSpace(text)), 10, 0
	if rest, isHex := strings.CutPrefix(digits, "0x"); isHex {
		digits, base = rest, 16
	} else if digits = strings.TrimSuffix(strings.TrimSuffix(digits, "b"), "i"); digits != "" {
		if unit := strings.IndexByte("kmgt", digits[len(digits)-1]); unit >= 0 {
			digits, shift = digits[:len(digits)-1], 10*(unit+1)
		}
	}
	n, err := strconv.ParseUint(strings.TrimSpace(digits), base, 64)
	if err != nil || n > math.MaxUint64>>shift {
		return 0, errors.New("expected a number of bytes, such as 4096, 0x1000 or 4KiB")
	}
	return n << shift, nil
}

// A timeFlag is an instant. One that ends a period takes a date alone as the whole of that day.
type timeFlag struct {
	value *time.Time
	ends  bool
}

func (f timeFlag) Type() string   { return "time" }
func (f timeFlag) String() string { return "" }
func (f timeFlag) Set(text string) error {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if t, err := time.Parse(layout, strings.Replace(text, " ", "T", 1)); err == nil {
			if *f.value = t.UTC(); layout == time.DateOnly && f.ends {
				*f.value = t.Add(24*time.Hour - time.Second)
			}
			return nil
		}
	}
	return errors.New("expected a time such as 2017-02-08T04:13:01Z or 2017-02-08; one without a zone is UTC")
}

// A diskRange is the bytes from start up to, but without, end. The zero value is the whole disk.
type diskRange struct{ start, end uint64 }

func (r *diskRange) Type() string   { return "range" }
func (r *diskRange) String() string { return "" }
func (r *diskRange) Set(text string) (err error) {
	first, second, separator := text, "1", "+"
	for _, s := range []string{"+", "-", "..", ":"} {
		if a, b, found := strings.Cut(text, s); found {
			first, second, separator = a, b, s
			break
		}
	}
	if r.start, err = parseSize(first); err == nil {
		r.end, err = parseSize(second)
	}
	if separator == "+" {
		r.end += r.start
	}
	if err != nil || r.end <= r.start {
		return fmt.Errorf("expected OFFSET, START+LENGTH, or START-END with END above START and not included")
	}
	return nil
}

func (r *diskRange) overlaps(start, end uint64) bool {
	return r.end == 0 || start < r.end && end > r.start
}

// secondsFlag is a duration that also takes a bare number of seconds.
type secondsFlag struct{ value *time.Duration }

func (f secondsFlag) Type() string   { return "duration" }
func (f secondsFlag) String() string { return f.value.String() }
func (f secondsFlag) Set(text string) (err error) {
	if *f.value, err = time.ParseDuration(text); err != nil {
		*f.value, err = time.ParseDuration(text + "s")
	}
	if err != nil || *f.value <= 0 {
		return errors.New("expected a duration above zero, such as 30s or 5m")
	}
	return nil
}

// listFlag is a string that may be repeated. pflag's own builds a CSV writer each time that it is declared.
type listFlag struct{ values *[]string }

func (f listFlag) Type() string   { return "stringArray" }
func (f listFlag) String() string { return strings.Join(*f.values, ", ") }
func (f listFlag) Set(text string) error {
	*f.values = append(*f.values, text)
	return nil
}
