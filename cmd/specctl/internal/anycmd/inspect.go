package anycmd

import (
	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
)

func (g groups) inspectCommand(env *command.Env) *cobra.Command {
	return env.New(command.Spec{
		Use:   "inspect [INPUT...]",
		Short: "Detect the format, then decode",
		Long: `The format is told by content, never by the file's name. A Negentropy message has no magic
number, so it counts only if all of it parses.`,
		Example: `  specctl inspect monday.hrl query.bin laptop.fsvca
  specctl inspect --hex '61 00 00 02 00' -o hexdump`,
		MostArgs: command.AnyNumber,
		Outputs:  command.ByteOutputs,
		Decodes:  true,
		Shape:    g.shape(),
		Run:      func(paths []string) error { return env.EachFile(paths, env.Walker(), env.Print) },
	})
}
