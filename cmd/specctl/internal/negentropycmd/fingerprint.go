package negentropycmd

import (
	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

type fingerprintData struct {
	Fingerprint negentropy.Fingerprint `json:"fingerprint"`
	Count       int                    `json:"count"`
}

func fingerprintCommand(env *command.Env) *cobra.Command {
	var options itemset.Options
	cmd := env.New(command.Spec{
		Use:      "fingerprint [SET]",
		Short:    "Print the fingerprint of an item set",
		Long:     "Sets with the same IDs have the same fingerprint, whatever their form and order.",
		Example:  "  specctl negentropy fingerprint client.csv",
		MostArgs: 1,
		Shape:    command.ShapeOf(fingerprintData{}, fingerprintData{}),
		Run:      func(paths []string) error { return fingerprint(env, paths, options) },
	})
	env.AddExcludeFlag(cmd)
	addSkipFlag(cmd, &options.SkipBad)
	return cmd
}

func fingerprint(env *command.Env, paths []string, options itemset.Options) error {
	args, err := env.Arguments(paths)
	if err != nil {
		return err
	}
	in, err := env.OneInput(args[0], startsSet)
	if err != nil {
		return err
	}
	defer in.Close()
	c, err := readSet(in, options)
	if err != nil {
		return command.About(in.Name, err)
	}
	data := fingerprintData{Fingerprint: c.Set.Fingerprint(), Count: c.Set.Len()}
	return env.Emit(render.Document{
		Format:   name,
		Source:   in.Name,
		Findings: c.Findings,
		Data:     data,
		Rows:     render.Row(data),
		Table: func(p *render.Page) {
			p.Title("%s: %s, %s", in.Name, data.Fingerprint, wire.Count(data.Count, "item"))
		},
	})
}
