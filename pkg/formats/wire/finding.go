package wire

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// MaxDepth is the deepest nesting that any decoder follows.
const MaxDepth = 256

// Errors that mean "no answer", as opposed to findings, which are part of an answer.
var (
	// ErrFormat is wrapped by errors for input that is not in the format asked for.
	ErrFormat = errors.New("not in this format")
	// ErrLimit is wrapped by errors for input that is past a limit.
	ErrLimit = errors.New("past a limit")
)

// A SizeError is the [ErrLimit] for something that does not fit in the size limit that the caller has set.
type SizeError struct {
	What  string
	Limit int64
}

func (e *SizeError) Error() string {
	return fmt.Sprintf("%v: %s is larger than the size limit of %d bytes", ErrLimit, e.What, e.Limit)
}

func (*SizeError) Unwrap() error { return ErrLimit }

// DefaultMaxSize is the limit on what is held of one document, where none is given.
const DefaultMaxSize = 2 << 30

// TooLarge returns a [SizeError].
func TooLarge(what string, limit int64) error { return &SizeError{What: what, Limit: limit} }

// OtherFormat returns an [ErrFormat] that says in its own words what the input is, or is not.
func OtherFormat(format string, args ...any) error { return formatError(fmt.Sprintf(format, args...)) }

type formatError string

func (e formatError) Error() string { return string(e) }
func (formatError) Unwrap() error   { return ErrFormat }

// TooDeep returns the [ErrLimit] for nesting past [MaxDepth].
func TooDeep(what, where string) error {
	return fmt.Errorf("%w: %s nest more than %d deep at %s", ErrLimit, what, MaxDepth, where)
}

// Severity says how much a finding matters.
type Severity string

// The severities, gravest first.
const (
	Error   Severity = "error"   // the bytes are damaged or contradict each other
	Warning Severity = "warning" // a MUST is broken, but the meaning is clear
	Note    Severity = "note"    // real writers do this, or it was not understood and is kept
)

// A Rule is one kind of finding. The manual's rule list is generated from the calls of [NewRule].
type Rule struct {
	Name     string
	Severity Severity
	Spec     string
	Summary  string
}

// NewRule declares a rule. Its name is stable: scripts match on it.
func NewRule(name string, severity Severity, spec, summary string) *Rule {
	return &Rule{Name: name, Severity: severity, Spec: spec, Summary: summary}
}

// At returns a finding about length bytes at offset.
func (r *Rule) At(offset, length int64, format string, args ...any) Finding {
	return Finding{
		Severity: r.Severity, Rule: r.Name, Spec: r.Spec,
		Message: fmt.Sprintf(format, args...), Offset: offset, Length: length,
	}
}

// A Finding says what was found, what was expected, and where.
type Finding struct {
	Severity Severity `json:"severity"`
	Rule     string   `json:"rule"`
	Message  string   `json:"message"`
	Offset   int64    `json:"offset"`
	Length   int64    `json:"length"`
	// Line and Column count from 1, and are set for text formats only.
	Line   int    `json:"line,omitzero"`
	Column int    `json:"column,omitzero"`
	Spec   string `json:"spec"`
	// Source names the input, where a result draws on several.
	Source string `json:"source,omitzero"`
	// Omitted is set on a finding that stands for this many others of its rule.
	Omitted int64 `json:"omitted,omitzero"`
	// Allowed is set if the user has asked that its rule fail nothing.
	Allowed bool `json:"allowed,omitzero"`
}

// Fails reports whether the finding makes its input unsound. Warnings do so only when strict.
func (f Finding) Fails(strict bool) bool {
	return !f.Allowed && (f.Severity == Error || strict && f.Severity == Warning)
}

// Sound reports whether none of the findings fails.
func Sound(findings []Finding, strict bool) bool {
	return !slices.ContainsFunc(findings, func(f Finding) bool { return f.Fails(strict) })
}

// From returns a copy of findings in which those that name no input name source.
func From(source string, findings []Finding) []Finding {
	named := slices.Clone(findings)
	for i := range named {
		named[i].Source = cmp.Or(named[i].Source, source)
	}
	return named
}
