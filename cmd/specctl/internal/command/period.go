package command

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/flags"
)

// A Period is the time from Since to Until, both included. Either may be zero, for no bound.
type Period struct{ Since, Until time.Time }

// AddFlags adds --since and --until, which choose among things such as "writes".
func (p *Period) AddFlags(cmd *cobra.Command, things string) {
	cmd.Flags().Var(flags.Time(&p.Since), "since", "only "+things+" at or after this `TIME`")
	cmd.Flags().Var(flags.EndTime(&p.Until), "until", "only "+things+" at or before this `TIME`")
}

// IsBounded reports whether either flag is given.
func (p Period) IsBounded() bool { return !p.Since.IsZero() || !p.Until.IsZero() }

// Check refuses a period that ends before it starts.
func (p Period) Check() error {
	if !p.Until.IsZero() && p.Since.After(p.Until) {
		return Usagef("--since is after --until")
	}
	return nil
}

// Holds reports whether a time lies in the period.
func (p Period) Holds(t time.Time) bool {
	return !t.Before(p.Since) && (p.Until.IsZero() || !t.After(p.Until))
}
