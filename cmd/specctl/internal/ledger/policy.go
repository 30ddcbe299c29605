package ledger

import (
	"slices"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// A Policy says which findings fail.
type Policy struct {
	// Strict makes warnings fail too.
	Strict bool
	// Allowed are the names of the rules whose findings never fail.
	Allowed []string
}

// Mark returns the findings, with those of the allowed rules marked so.
func (p Policy) Mark(findings []wire.Finding) []wire.Finding {
	if len(p.Allowed) == 0 {
		return findings
	}
	marked := slices.Clone(findings)
	for i := range marked {
		marked[i].Allowed = slices.Contains(p.Allowed, marked[i].Rule)
	}
	return marked
}

// OK decides whether a document is ok, from its findings and any error that has cut it short.
func (p Policy) OK(findings []wire.Finding, err error) bool {
	return err == nil && wire.Sound(p.Mark(findings), p.Strict)
}

// Trusts reports whether an answer or a file may be built on an input. Allowing a rule does not mend the bytes, so
// an error always counts.
func (p Policy) Trusts(findings []wire.Finding) bool {
	isError := func(f wire.Finding) bool { return f.Severity == wire.Error }
	return !slices.ContainsFunc(findings, isError) && p.OK(findings, nil)
}
