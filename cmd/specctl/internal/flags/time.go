package flags

import (
	"errors"
	"strings"
	"time"

	"github.com/spf13/pflag"
)

// Time returns a flag that takes an instant. A date alone is the start of that day.
func Time(value *time.Time) pflag.Value { return instant{value: value} }

// EndTime is [Time] for the end of a period, where a date alone is the whole of that day.
func EndTime(value *time.Time) pflag.Value { return instant{value: value, isEnd: true} }

type instant struct {
	value *time.Time
	isEnd bool
}

func (f instant) Type() string   { return "time" }
func (f instant) String() string { return "" }
func (f instant) Set(text string) error {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		t, err := time.Parse(layout, strings.Replace(text, " ", "T", 1))
		if err != nil {
			continue
		}
		if layout == time.DateOnly && f.isEnd {
			t = t.Add(24*time.Hour - time.Nanosecond)
		}
		*f.value = t.UTC()
		return nil
	}
	return errors.New("expected a time such as 2017-02-08T04:13:01Z or 2017-02-08; one without a zone is UTC")
}

// Duration returns a flag that takes a duration, or a bare number of seconds.
func Duration(value *time.Duration) pflag.Value { return duration{value} }

type duration struct{ value *time.Duration }

func (f duration) Type() string { return "duration" }
func (f duration) String() string {
	if *f.value == 0 {
		return ""
	}
	return f.value.String()
}

func (f duration) Set(text string) error {
	d, err := time.ParseDuration(text)
	if err != nil {
		d, err = time.ParseDuration(text + "s")
	}
	if err != nil || d <= 0 {
		return errors.New("expected a duration above zero, such as 30s or 5m")
	}
	*f.value = d
	return nil
}
