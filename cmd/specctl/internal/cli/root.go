// Package cli holds specctl's commands, the views that they render, and the map of exit statuses.
package cli

import (
	"cmp"
	"fmt"
	"maps"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// Run runs one command line and returns its exit status. version is empty except in release builds.
func Run(args []string, streams Streams, version string) int {
	a := newApp(streams)
	root := a.root(version, args)
	if isCompletionRequest(args) {
		completeFlagValues(root)
	}
	root.SetArgs(args)
	cmd, err := root.ExecuteC()
	return a.finish(cmd, err)
}

// A Shape holds values of the types that a command prints: as "data" in JSON, and as rows.
type Shape struct{ Data, Rows []any }

// Describe returns the tree of commands and the shape of each one's output, for generating the manual.
func Describe() (*cobra.Command, map[*cobra.Command]Shape) {
	a := newApp(Streams{})
	return a.root("", nil), a.shapes
}

// A format is one specification's commands, and how inspect decodes it.
type format struct {
	command *cobra.Command
	decode  reader
	shape   Shape
}

// formats lists the functions that make each format's commands.
func (a *app) formats() map[string]func() format {
	return map[string]func() format{
		"hrl": a.hrlFormat, "fsshttpb": a.fsshttpbFormat, "fsvca": a.fsvcaFormat, "xssk": a.xsskFormat, "negentropy": a.negentropyFormat,
	}
}

// root returns the tree of commands. Building all of it takes longer than decoding a small message,
// so a command line that opens with a format gets only that format's.
func (a *app) root(version string, args []string) *cobra.Command {
	root := group("specctl", "Open the data of five synchronization formats, and explain it")
	root.Long = `Open the data of five synchronization formats, and explain it as tables, JSON or annotated hexdumps.

An INPUT is a path, - for standard input, or PATH@OFFSET. Binary input may also be hex, a hex dump
or base64. Inputs are never changed.

Exit status: 0 sound (or equal, covered, found); 1 damaged (or different, not covered, nothing
found); 2 no answer.`
	root.Example = `  specctl inspect query.bin
  specctl inspect query.bin -o hexdump
  specctl carve evidence.img`
	root.Version = cmp.Or(version, moduleVersion())
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetIn(a.In)
	root.SetOut(a.Out)
	root.SetErr(a.Err)
	a.addCommonFlags(root)

	formats := a.formats()
	switch first := append(args[:len(args):len(args)], "")[0]; {
	case formats[first] != nil:
		root.AddCommand(formats[first]().command)
		root.CompletionOptions.DisableDefaultCmd = true
	case first == "inspect":
		root.AddCommand(a.inspectCommand(nil))
	default:
		var shapes []Shape
		for _, name := range slices.Sorted(maps.Keys(formats)) {
			f := formats[name]()
			root.AddCommand(f.command)
			shapes = append(shapes, f.shape)
		}
		root.AddCommand(a.inspectCommand(shapes), a.carveCommand())
	}
	return root
}

// moduleVersion returns the version that the Go toolchain has stamped: a tag, or a commit's pseudo-version.
func moduleVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

// group returns a command that only holds others. Its examples are the first of each of theirs.
func group(use, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{
		Use: use, Short: short, SuggestionsMinimumDistance: 2,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return nil
			}
			message := fmt.Sprintf("unknown command %q", args[0])
			if near := cmd.SuggestionsFor(args[0]); len(near) > 0 {
				message += "; did you mean " + strings.Join(near, " or ") + "?"
			}
			return usageError(message)
		},
		RunE: func(cmd *cobra.Command, _ []string) error {
			if !cmd.HasParent() {
				return cmd.Help()
			}
			return errNothingToDo
		},
		// A flag of the command that was meant must not hide that its name is mistyped.
		FParseErrWhitelist: cobra.FParseErrWhitelist{UnknownFlags: true},
	}
	cmd.AddCommand(commands...)
	for _, c := range commands[:min(len(commands), 2)] {
		first, _, _ := strings.Cut(c.Example, "\n")
		cmd.Example = strings.TrimPrefix(cmd.Example+"\n"+first, "\n")
	}
	return cmd
}
