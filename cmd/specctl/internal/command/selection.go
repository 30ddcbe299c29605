package command

import (
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/flags"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/container"
)

// AddExcludeFlag adds --exclude to a command that walks folders.
func (e *Env) AddExcludeFlag(cmd *cobra.Command) {
	cmd.Flags().Var(flags.CheckedList(&e.Flags.exclude, container.CheckPattern), "exclude",
		"in folders and archives, leave out what matches this `PATTERN`: a name, or a path with **; may be repeated")
}

func (e *Env) addOnlyFlag(cmd *cobra.Command) {
	names := show.Each(e.Formats, func(f Format) string { return f.Name })
	slices.Sort(names)
	cmd.Flags().Var(flags.SomeOf(&e.Flags.only, names...), "only", "read only this `FORMAT`; may be repeated")
}

func checkRule(name string) error {
	names := strings.Fields(ruleNames)
	if slices.Contains(names, name) {
		return nil
	}
	if near := nearest(name, names, 2); len(near) > 0 {
		return errors.New("there is no such rule; did you mean " + strings.Join(near[:min(len(near), 3)], " or ") + "?")
	}
	return errors.New("there is no such rule; a finding ends with the name of its own, in brackets")
}
