// Package ledger turns what became of every part of a run's inputs into the exit status, each document's ok, and
// the closing words. Nothing else decides any of the three.
package ledger

import (
	"errors"
	"slices"

	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

var ruleBlank = wire.NewRule("container.blank", wire.Warning, "specctl",
	"A file that is empty or all zeros lies among the inputs of one answer. It may have been one of them.")

// A Status is an exit status. A run ends with the highest that it has met.
type Status int

// The statuses.
const (
	Yes   Status = 0 // sound, equal, covered, found
	No    Status = 1 // a failing finding, different, not covered, nothing found
	Error Status = 2
)

// A Use is how a command uses its inputs, which decides what a part that is not decoded costs.
type Use int

// The uses.
const (
	// Separate gives each its own documents, and one that is lost gets a document too.
	Separate Use = iota
	// Gathered gives one answer over all, which names what it leaves out.
	Gathered
	// Searched says with status 1 that nothing is there, so one that is lost must be an error.
	Searched
	// Listed gives each a row, from its [Account].
	Listed
)

// A Ledger is the record of one run. The zero value is ready for use.
type Ledger struct {
	Policy
	Use    Use
	status Status
	counts Counts

	// What follows has not been put into a document yet.
	leftOut  []render.LeftOut
	findings []wire.Finding
	failures []error
}

// Counts say how far a run has come.
type Counts struct {
	// Taken counts the files that the command is meant for, read or not, and PassedOver the other members.
	Taken, PassedOver int
	Documents, Failed int
	Errors            int
}

// A Ruling says what the user is to be told of a part.
type Ruling struct {
	// Document is set if the part gets a document of its own, which says that it is unreadable.
	Document bool
	// Err is to be reported, and ends the run with [Error].
	Err error
	// Remark and Findings are to be said beside the output.
	Remark   string
	Findings []wire.Finding
}

// Enter records a file that has been decoded, or any part that has not.
func (l *Ledger) Enter(part container.Part) Ruling {
	switch {
	case part.Reason == container.ReasonRemark || part.Reason == container.ReasonNoPayload:
		return l.enterRemark(part)
	case part.Fate == container.PassedOver && part.Member:
		l.enterPassedOver(part)
		return Ruling{}
	}
	l.counts.Taken++
	if part.Fate == container.Decoded {
		l.enterDecoded(part)
		return Ruling{}
	}
	l.LeaveOut(part.Source, part.Cause().Error())
	switch {
	case !part.Member: // what the user has named gets an answer or an error
		return Ruling{Err: part.Cause()}
	case part.Fate == container.Failed || l.Use == Searched:
		return Ruling{Err: part.Cause(), Document: l.Use != Gathered}
	case l.Use == Gathered:
		l.hold(part.Source, part.Findings)
		return Ruling{}
	default:
		return Ruling{Document: true}
	}
}

func (l *Ledger) enterRemark(part container.Part) Ruling {
	switch {
	case len(part.Findings) == 0:
		return Ruling{Remark: part.What}
	case l.Use == Gathered:
		l.hold(part.Source, part.Findings)
		return Ruling{}
	default:
		return Ruling{Findings: part.Findings}
	}
}

func (l *Ledger) enterPassedOver(part container.Part) {
	l.counts.PassedOver++
	l.leftOut = append(l.leftOut, render.LeftOut{Source: part.Source, What: part.What})
	if l.Use == Gathered && part.Reason == container.ReasonBlank {
		l.hold(part.Source, []wire.Finding{ruleBlank.At(0, 0, "this is %s, and may have been one of the inputs", part.What)})
	}
}

// enterDecoded keeps an answer from resting quietly on a member that nothing vouches for.
func (l *Ledger) enterDecoded(part container.Part) {
	if l.Use != Gathered || part.Input == nil {
		return
	}
	if i := slices.IndexFunc(part.Input.Findings, container.MarksUnchecked); i >= 0 {
		l.hold(part.Source, part.Input.Findings[i:i+1])
	}
}

// LeaveOut records that an input has no share in a result over several.
func (l *Ledger) LeaveOut(source, what string) {
	if l.Use == Gathered {
		l.leftOut = append(l.leftOut, render.LeftOut{Source: source, What: what})
	}
}

// hold keeps findings for the document that is to come.
func (l *Ledger) hold(source string, findings []wire.Finding) {
	l.findings = append(l.findings, l.Count(wire.From(source, findings))...)
}

// Count lets findings count towards the status, and returns them as they are to be shown.
func (l *Ledger) Count(findings []wire.Finding) []wire.Finding {
	l.Answer(l.OK(findings, nil))
	return l.Mark(findings)
}

// Answer records the answer to a command's question.
func (l *Ledger) Answer(yes bool) {
	if !yes {
		l.status = max(l.status, No)
	}
}

// Fail records an error, after which other inputs may still be processed.
func (l *Ledger) Fail(err error) {
	l.status = Error
	l.counts.Errors++
	if l.Use == Gathered {
		l.failures = append(l.failures, err)
	}
}

// Seal readies a document for printing: it takes what has been held for it, and its ok is the ledger's to decide.
func (l *Ledger) Seal(doc render.Document) render.Document {
	held := l.TakeFindings()
	isHeld := func(f wire.Finding) bool { return slices.Contains(held, f) }
	doc.Findings = slices.Concat(held, slices.DeleteFunc(slices.Clone(l.Count(doc.Findings)), isHeld))
	doc.Judge = l.OK
	failure := errors.Join(l.failures...)
	if failure != nil {
		doc.Outcome = render.Failure(failure)
	}
	if l.Use == Gathered {
		doc.LeftOut = append([]render.LeftOut{}, l.leftOut...)
	}
	l.failures = nil
	l.counts.Documents++
	if !l.OK(doc.Findings, failure) {
		l.counts.Failed++
	}
	return doc
}

// TakeFindings returns those that have been held, and no document has taken.
func (l *Ledger) TakeFindings() []wire.Finding {
	held := l.findings
	l.findings = nil
	return held
}

// Complete reports whether no input of a gathered answer is lost or has failed, but for what the user allows.
func (l *Ledger) Complete() bool { return len(l.failures) == 0 && wire.Sound(l.findings, false) }

// Comparable reports whether no input of a gathered answer is lost or has failed, whatever the user allows.
func (l *Ledger) Comparable() bool { return len(l.failures) == 0 && Policy{}.Trusts(l.findings) }

// Writable is [Ledger.Comparable] for an answer that is written to a file, which a failing warning also prevents.
func (l *Ledger) Writable() bool { return len(l.failures) == 0 && l.Trusts(l.findings) }

// Status returns the exit status so far.
func (l *Ledger) Status() Status { return l.status }

// Counts returns the counts so far.
func (l *Ledger) Counts() Counts { return l.counts }

// LeftOut returns the members that have been passed over and, of a gathered answer, all else that is not in it.
func (l *Ledger) LeftOut() []render.LeftOut { return l.leftOut }
