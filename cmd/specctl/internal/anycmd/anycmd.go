// Package anycmd holds the commands that work on every format: inspect, validate, scan, carve and cat.
package anycmd

import (
	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
)

// Commands returns what builds each command, by its name.
func Commands() map[string]func(*command.Env) *cobra.Command {
	return map[string]func(*command.Env) *cobra.Command{
		"inspect":  inspectCommand,
		"validate": validateCommand,
		"scan":     scanCommand,
		"carve":    carveCommand,
		"cat":      catCommand,
	}
}
