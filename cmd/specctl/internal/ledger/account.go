package ledger

import (
	"cmp"
	"fmt"

	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A State sums up one file.
type State string

// The states.
const (
	OK      State = "ok"
	Damaged State = "damaged"
	// Unchecked shows no fault, but has come out of a stream whose checksum is lost or fails.
	Unchecked  State = "unchecked"
	Unknown    State = "unknown"
	Unreadable State = "unreadable"
)

// An Account gathers the parts of one file into its state. Each may be kept on a goroutine of its own.
type Account struct {
	policy Policy
	source string
	// fate and reason are those of the file itself, if it is not decoded.
	fate   container.Fate
	reason container.Reason
	// fault is the first finding that fails, and faults counts them. doubt and allowed are the first of their kinds.
	fault, doubt, allowed *wire.Finding
	faults                int64
	failure               error
	failedAt              string
}

// Open returns the account of a file.
func (p Policy) Open(source string) *Account { return &Account{policy: p, source: source} }

// Enter records the file, or a part of it.
func (a *Account) Enter(part container.Part) {
	a.EnterFindings(part.Source, part.Findings)
	switch part.Reason {
	case container.ReasonOther, container.ReasonBlank, container.ReasonDamaged, container.ReasonSealed:
		a.fate, a.reason = part.Fate, part.Reason
	default:
	}
	if part.Fate == container.Failed && a.failure == nil {
		a.failure, a.failedAt = part.Err, part.Source
	}
}

// EnterFindings records findings about the file.
func (a *Account) EnterFindings(source string, findings []wire.Finding) {
	for _, f := range a.policy.Mark(findings) {
		f.Source = cmp.Or(f.Source, source)
		switch {
		case container.MarksUnchecked(f):
			a.doubt = cmp.Or(a.doubt, &f)
		case f.Allowed:
			a.allowed = cmp.Or(a.allowed, &f)
		case f.Fails(a.policy.Strict):
			a.fault = cmp.Or(a.fault, &f)
			a.faults += max(f.Omitted, 1)
		}
	}
}

// State returns the worst that is known of the file.
func (a *Account) State() State {
	switch {
	case a.failure != nil || a.reason == container.ReasonSealed:
		return Unreadable
	case a.fault != nil || a.fate == container.Lost:
		return Damaged
	case a.fate == container.PassedOver:
		return Unknown
	case a.doubt != nil:
		return Unchecked
	default:
		return OK
	}
}

// Cause says why the file is not ok, or which of its findings is allowed; or returns "".
func (a *Account) Cause() string {
	switch {
	case a.failure != nil && a.failedAt != a.source:
		return a.failedAt + ": " + a.failure.Error()
	case a.failure != nil:
		return a.failure.Error()
	case a.faults > 1:
		return fmt.Sprintf("%s (and %s)", a.fault.Message, wire.Count(a.faults-1, "more fault"))
	case a.fault != nil:
		return a.fault.Message
	case a.doubt != nil:
		return a.doubt.Message
	case a.allowed != nil:
		return a.allowed.Message + " (allowed)"
	default:
		return ""
	}
}

// Close counts an account towards the status. It returns the finding that stands for the file, if it has one, and
// the error that is still to be reported.
func (l *Ledger) Close(a *Account) (findings []wire.Finding, err error) {
	if first := cmp.Or(a.fault, a.doubt, a.allowed); first != nil {
		findings = l.Count([]wire.Finding{*first})
	}
	if a.failure != nil {
		err = fmt.Errorf("%s: %w", a.failedAt, a.failure)
	}
	return findings, err
}
