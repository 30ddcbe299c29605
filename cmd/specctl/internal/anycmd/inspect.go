package anycmd

import (
	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
)

func inspectCommand(env *command.Env) *cobra.Command {
	return env.New(command.Spec{
		Use:   "inspect [INPUT...]",
		Short: "Detect the format, then decode",
		Long: `The format is told by content, never by the file's name. A Negentropy message has no magic
number, so it counts only if all of it parses.`,
		Example: `  specctl inspect monday.hrl query.bin laptop.fsvca
  specctl inspect --hex '61 00 00 02 00' -o hexdump`,
		Outputs: command.ByteOutputs,
		Decodes: true,
		Shape:   env.ShapeOfFormats(),
		Run:     func(paths []string) error { return env.EachFile(paths, env.Walker(), env.Print) },
	})
}

func validateCommand(env *command.Env) *cobra.Command {
	return env.NewValidate(command.Spec{
		Short: "Detect the format, check everything, and list the findings",
		Long: `Each file gets the checks of its format's own validate command. In a folder or archive, files of no
known format are passed over and counted; --full names them. The status is 1 if anything is damaged.`,
		Example: `  specctl validate monday.hrl capture.saz overrides.xml
  specctl validate --strict released -o json
  specctl validate . --only hrl --exclude released --allow hrl.unclosed`,
		Outputs: command.ByteOutputs,
		Shape:   env.ShapeOfFormats(),
		Run:     func(paths []string) error { return env.EachFile(paths, env.Walker(), env.Print) },
	})
}
