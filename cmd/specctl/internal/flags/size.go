package flags

import (
	"errors"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/specctl/specctl/pkg/render"
)

// Size returns a flag that takes a number of bytes.
func Size(value *int64) pflag.Value { return size{value} }

type size struct{ value *int64 }

func (f size) Type() string { return "size" }
func (f size) String() string {
	if *f.value == 0 {
		return ""
	}
	return strings.ReplaceAll(render.ShortSize(uint64(*f.value)), " ", "")
}

func (f size) Set(text string) error {
	n, err := ParseSize(text)
	if err != nil {
		return err
	}
	if n == 0 || n > 1<<60 {
		return errors.New("expected a size from 1 byte to 1 EiB")
	}
	*f.value = int64(n)
	return nil
}

// ParseSize parses a decimal or 0x number of bytes, with K, M, G or T for powers of 1024.
func ParseSize(text string) (uint64, error) {
	base, shift := 16, 0
	digits, isHex := strings.CutPrefix(strings.ToLower(strings.TrimSpace(text)), "0x")
	if !isHex {
		base = 10
		digits, shift = cutUnit(digits)
	}
	n, err := strconv.ParseUint(strings.TrimSpace(digits), base, 64)
	if err != nil || n > math.MaxUint64>>shift {
		return 0, errors.New("expected a number of bytes, such as 4096, 0x1000 or 4KiB")
	}
	return n << shift, nil
}

// cutUnit takes an ending such as "k", "kb" or "kib" off text, and returns the power of two that it stands for.
func cutUnit(text string) (digits string, shift int) {
	text = strings.TrimSuffix(strings.TrimSuffix(text, "b"), "i")
	for i, unit := range []string{"k", "m", "g", "t"} {
		if digits, found := strings.CutSuffix(text, unit); found {
			return digits, 10 * (i + 1)
		}
	}
	return text, 0
}
