package anycmd

import (
	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/pkg/formats/wire"
)

func (g groups) validateCommand(env *command.Env) *cobra.Command {
	return env.New(command.Spec{
		Use:   "validate [INPUT...]",
		Short: "Detect the format, check everything, and list the findings",
		Long: `Each file gets the checks of its format's own validate command. In a folder or archive, files of no
known format are passed over and counted; --full names them. The status is 1 if anything is damaged.`,
		Example: `  specctl validate monday.hrl capture.saz overrides.xml
  specctl validate --strict released -o json
  specctl validate . --only hrl --exclude released --allow hrl.unclosed`,
		MostArgs: command.AnyNumber,
		Outputs:  command.ByteOutputs,
		Decodes:  true,
		Shape:    command.Shape{Data: g.shape().Data, Rows: []any{wire.Finding{}}},
		Run:      func(paths []string) error { return validate(env, paths) },
	})
}

func validate(env *command.Env, paths []string) error {
	walker := env.Walker()
	walker.Validate = true
	return env.EachFile(paths, walker, env.Print)
}
