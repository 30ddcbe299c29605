package wire

import (
	"cmp"
	"fmt"
	"slices"
)

// maxListed is how many findings of one rule are listed before the rest are only counted.
const maxListed = 100

// A Trace receives what a decoder sees: it passes fields on to a sink and keeps findings.
// The zero value keeps findings only. A nil Trace drops everything.
type Trace struct {
	sink Sink
	// The newest field is held back until the next event, so that the decoder can still explain it.
	pending    Field
	hasPending bool

	findings []Finding
	tallies  map[*Rule]*tally
}

type tally struct {
	count int64
	first int // index of the finding that stands for those not listed
}

// Describe runs decode with a trace that passes every field to sink.
func Describe(sink Sink, decode func(*Trace)) {
	t := &Trace{sink: sink}
	decode(t)
	t.Flush()
}

// Listening reports whether anyone receives fields. Work that only explains a field can be skipped if not.
func (t *Trace) Listening() bool { return t != nil && t.sink != nil }

// Enter opens a group of fields. It returns t, for `defer t.Enter(name).Leave()`.
func (t *Trace) Enter(name string) *Trace { return t.EnterItem(name, NoIndex) }

// EnterItem opens a group of fields that is an item of a list.
func (t *Trace) EnterItem(name string, index int) *Trace {
	if t.Listening() {
		t.Flush()
		t.sink.Enter(name, index)
	}
	return t
}

// Leave closes the innermost group.
func (t *Trace) Leave() {
	if t.Listening() {
		t.Flush()
		t.sink.Leave()
	}
}

// Field reports a field. One of no length is dropped.
func (t *Trace) Field(f Field) {
	if t.Listening() {
		t.Flush()
		t.pending, t.hasPending = f, f.Length > 0
	}
}

// Span reports opaque bytes that need not be in memory.
func (t *Trace) Span(name string, offset, length int64) {
	t.Field(Field{Name: name, Offset: offset, Length: length, Value: Value{Kind: KindPayload}})
}

// Show replaces the value of the newest field.
func (t *Trace) Show(v Value) {
	if t.Listening() {
		t.pending.Value = v
	}
}

// Means says in words what the newest field means.
func (t *Trace) Means(meaning string) {
	if t.Listening() {
		t.pending.Meaning = meaning
	}
}

// Flush hands the newest field to the sink, after which it can no longer be explained.
func (t *Trace) Flush() {
	if t != nil && t.hasPending {
		t.hasPending = false
		t.sink.Field(t.pending)
	}
}

// Report records a finding about length bytes at offset.
func (t *Trace) Report(rule *Rule, offset, length int64, format string, args ...any) {
	if t.admit(rule) {
		t.findings = append(t.findings, rule.At(offset, length, format, args...))
	}
}

// Add records a finding that has been made elsewhere.
func (t *Trace) Add(f Finding) {
	if t == nil {
		return
	}
	rule := &Rule{Name: f.Rule, Severity: f.Severity, Spec: f.Spec}
	for known := range t.tallies {
		if known.Name == f.Rule {
			rule = known
		}
	}
	if t.admit(rule) {
		t.findings = append(t.findings, f)
	}
}

// admit counts a finding and reports whether to keep it. The first past the limit is kept, to carry
// the count of the rest. A nil rule stands for a cause that has been reported already.
func (t *Trace) admit(rule *Rule) bool {
	if t == nil || rule == nil {
		return false
	}
	seen := t.tallies[rule]
	if seen == nil {
		if t.tallies == nil {
			t.tallies = map[*Rule]*tally{}
		}
		seen = &tally{}
		t.tallies[rule] = seen
	}
	seen.count++
	if seen.count == maxListed+1 {
		seen.first = len(t.findings)
	}
	return seen.count <= maxListed+1
}

// Findings returns what was reported, in the order of the input. Past 100 of one rule, a single
// finding gives the count of the rest.
func (t *Trace) Findings() []Finding {
	if t == nil {
		return nil
	}
	findings := slices.Clone(t.findings)
	for _, seen := range t.tallies {
		if omitted := seen.count - maxListed; omitted > 0 {
			findings[seen.first].Omitted = omitted
			findings[seen.first].Message = fmt.Sprintf("%d more of this rule, from here on, are not listed", omitted)
		}
	}
	SortFindings(findings)
	return findings
}

// SortFindings puts the findings of one input in the order of their offsets.
func SortFindings(findings []Finding) {
	slices.SortStableFunc(findings, func(a, b Finding) int { return cmp.Compare(a.Offset, b.Offset) })
}
