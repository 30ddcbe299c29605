// Package flags holds the kinds of flag value that several commands take.
package flags

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/specctl/specctl/cmd/specctl/internal/show"
)

// A Choice is one of a few words.
type Choice struct {
	value   *string
	Choices []string
	// Hint, if set, follows the list of choices in an error.
	Hint string
}

// OneOf returns a flag that takes one of the choices.
func OneOf(value *string, choices ...string) Choice { return Choice{value: value, Choices: choices} }

// Type implements [pflag.Value].
func (f Choice) Type() string   { return "string" }
func (f Choice) String() string { return *f.value }

// Set implements [pflag.Value].
func (f Choice) Set(text string) error {
	if !slices.Contains(f.Choices, text) {
		return errors.New("expected one of " + strings.Join(f.Choices, ", ") + f.Hint)
	}
	*f.value = text
	return nil
}

// Number returns a flag in decimal or 0x. The flag package's own numbers would take 010 as octal.
func Number[N int | uint64](value *N, most N) pflag.Value { return number[N]{value: value, most: most} }

// Count returns a [Number] with no limit that a user would meet.
func Count(value *int) pflag.Value { return Number(value, math.MaxInt32) }

type number[N int | uint64] struct {
	value *N
	most  N
}

func (f number[N]) Type() string   { return "number" }
func (f number[N]) String() string { return show.Number(*f.value) }
func (f number[N]) Set(text string) error {
	base := 10
	digits, isHex := strings.CutPrefix(text, "0x")
	if isHex {
		base = 16
	}
	n, err := strconv.ParseUint(digits, base, 64)
	if err != nil || n > uint64(f.most) {
		return fmt.Errorf("expected a whole number from 0 to %d", f.most)
	}
	*f.value = N(n)
	return nil
}

// List returns a flag that may be repeated. pflag's StringArray would slow every start, by building a CSV writer.
func List(values *[]string) pflag.Value { return CheckedList(values, nil) }

// CheckedList returns a [List] of values that check accepts.
func CheckedList(values *[]string, check func(string) error) pflag.Value { return list{values, check} }

type list struct {
	values *[]string
	check  func(string) error
}

func (f list) Type() string   { return "stringArray" }
func (f list) String() string { return strings.Join(*f.values, ", ") }
func (f list) Set(text string) error {
	if f.check != nil {
		if err := f.check(text); err != nil {
			return err
		}
	}
	*f.values = append(*f.values, text)
	return nil
}

// SomeOf returns a [List] of choices.
func SomeOf(values *[]string, choices ...string) pflag.Value {
	return CheckedList(values, OneOf(new(string), choices...).Set)
}
