// Package anycmd holds the commands that work on every format: inspect, validate, scan, carve and cat.
package anycmd

import (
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
		"scan":     scanCommand,
		"cat":      catCommand,
		"carve":    carveCommand,
	}
}

func (g groups) shape() (all command.Shape) {
	for _, f := range g {
		all.Data = append(all.Data, f.Shape.Data...)
		all.Rows = append(all.Rows, f.Shape.Rows...)
	}
	return all
}
