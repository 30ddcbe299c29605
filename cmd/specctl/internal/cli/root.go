// Package cli is the root of the command tree: the list of command groups, and nothing else.
package cli

import (
	"cmp"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/anycmd"
	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/fsshttpbcmd"
	"github.com/specctl/specctl/cmd/specctl/internal/hrlcmd"
	"github.com/specctl/specctl/cmd/specctl/internal/knowledgecmd"
	"github.com/specctl/specctl/cmd/specctl/internal/negentropycmd"
	"github.com/specctl/specctl/cmd/specctl/internal/onenotecmd"
	"github.com/specctl/specctl/cmd/specctl/internal/replicacmd"
)

// groups lists the formats' commands.
func groups() []command.Format {
	return []command.Format{
		fsshttpbcmd.Format(onenotecmd.Pages("fsshttpb"), onenotecmd.PrintPages),
		onenotecmd.Format(),
		knowledgecmd.Binary(replicacmd.New),
		hrlcmd.Format(),
		negentropycmd.Format(),
		knowledgecmd.XML(),
	}
}

// Streams are the standard streams of a run.
type Streams = command.Streams

// OutputsKey is the annotation that lists a command's outputs, the default first.
const OutputsKey = command.OutputsKey

// Run runs one command line and returns its exit status. version is empty except in release builds.
func Run(args []string, streams Streams, version string) int {
	env := command.NewEnv(streams)
	env.Args = args
	root := newRoot(env, version, args)
	if isCompletionRequest(args) {
		completeFlagValues(root)
	}
	root.SetArgs(args)
	cmd, err := root.ExecuteC()
	return env.Finish(cmd, err)
}

// Describe returns the tree of commands and the shape of each one's output, for generating the manual.
func Describe() (*cobra.Command, map[*cobra.Command]command.Shape) {
	env := command.NewEnv(Streams{})
	return newRoot(env, "", nil), env.Shapes
}

func newRoot(env *command.Env, version string, args []string) *cobra.Command {
	root := command.Group("specctl", "Open the data of five synchronization formats, and explain it")
	root.Long = `Open the data of five synchronization formats, and explain it as tables, JSON or annotated hexdumps.
To begin, 'specctl scan' says what the files in a folder are, and 'specctl inspect' decodes one.

An INPUT is a file, a folder, an archive, - for standard input, any source that a command has printed,
or PATH@OFFSET, in decimal or after 0x in hex. Binary input may also be hex, a hex dump or base64.

Exit status: 0 sound (or equal, covered, found); 1 damaged (or different, not covered, nothing
found); 2 an error.`
	root.Example = `  specctl scan .
  specctl inspect query.bin
  specctl inspect query.bin -o hexdump
  specctl carve evidence.img`
	root.Flags().BoolP("version", "v", false, "show the version")
	root.Version = cmp.Or(version, moduleVersion())
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetIn(env.In)
	root.SetOut(env.Out)
	root.SetErr(env.Err)
	env.AddCommonFlags(root)
	env.TakeOverMessages(root)
	addCommands(root, env, args)
	return root
}

// addCommands builds only the command that the line opens with, if there is one: building them all
// takes longer than decoding a small message.
func addCommands(root *cobra.Command, env *command.Env, args []string) {
	env.Formats = groups()
	builders := anycmd.Commands()
	for _, group := range env.Formats {
		builders[group.Name] = group.Command
	}
	if len(args) > 0 && builders[args[0]] != nil {
		root.AddCommand(builders[args[0]](env))
		root.CompletionOptions.DisableDefaultCmd = true
		return
	}
	for _, build := range builders {
		root.AddCommand(build(env))
	}
	if env.Out != nil { // the manual does not list it
		addCompletion(root)
	}
}

// moduleVersion returns the version that the Go toolchain has stamped: a tag, or a commit's pseudo-version.
func moduleVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
