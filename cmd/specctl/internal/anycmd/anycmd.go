// Package anycmd holds the commands that work on every format: inspect, validate, scan and carve.
package anycmd

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
)

// groups is the list of formats, as the root hands it in.
type groups []command.Format

// Commands returns what builds each command, by its name.
func Commands(all []command.Format) map[string]func(*command.Env) *cobra.Command {
	return map[string]func(*command.Env) *cobra.Command{
		"inspect":  groups(all).inspectCommand,
		"validate": groups(all).validateCommand,
		"scan":     groups(all).scanCommand,
		"carve":    carveCommand,
	}
}

// reading returns the group that takes a format of package formats.
func (g groups) reading(format string) command.Format {
	return g[slices.IndexFunc(g, func(f command.Format) bool { return slices.Contains(f.Reads(), format) })]
}

func (g groups) shape() (all command.Shape) {
	for _, f := range g {
		all.Data = append(all.Data, f.Shape.Data...)
		all.Rows = append(all.Rows, f.Shape.Rows...)
	}
	return all
}
