// Package replicacmd holds the commands that run the sync algorithms of MS-FSVCA section 3.
package replicacmd

import (
	"cmp"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/knowledgeio"
	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/fsvca/replica"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/render"
)

const format = knowledgeio.Binary

// New returns the replica command.
func New(env *command.Env) *cobra.Command {
	cmd := command.Group("replica", "Run the sync algorithms of MS-FSVCA section 3 on a replica's metadata",
		initCommand(env), recordCommand(env), knowledgeCommand(env), changesCommand(env), applyCommand(env))
	cmd.Long = cmd.Short + ".\n\nThe metadata lives in a JSON state file, which is replaced atomically. No files are moved."
	return cmd
}

type initData struct {
	Path    string       `json:"path"`
	Replica knowledge.ID `json:"replica"`
}

func initCommand(env *command.Env) *cobra.Command {
	var id string
	cmd := env.New(command.Spec{
		Use:       "init STATE",
		Short:     "Make a replica with no items",
		Example:   "  specctl fsvca replica init desk.json",
		LeastArgs: 1,
		MostArgs:  1,
		Shape:     command.ShapeOf(initData{}, initData{}),
		Run:       func(args []string) error { return initialize(env, args[0], cmp.Or(id, uuid.NewString())) },
	})
	cmd.Flags().StringVar(&id, "id", "", "the replica's `ID`, instead of a random one")
	cmd.Flags().BoolVar(&env.Flags.Force, "force", false, "replace a state file that exists")
	return cmd
}

func initialize(env *command.Env, path, idText string) error {
	id, err := knowledgeio.ParseReplica(idText, knowledge.Uniform(fsvca.Formats(), nil, nil))
	if err != nil {
		return command.Usagef("--id %q is not a GUID, or 16 bytes as hex or base64", idText)
	}
	r, err := replica.New(id)
	if err != nil {
		return err
	}
	if err := save(r, path, env.Flags.Force); err != nil {
		return err
	}
	data := initData{Path: path, Replica: id}
	return env.Emit(render.Document{
		Format: format,
		Source: path,
		Data:   data,
		Rows:   render.Row(data),
		Table:  func(p *render.Page) { p.Title("%s: new replica %s", path, id) },
	})
}

func knowledgeCommand(env *command.Env) *cobra.Command {
	target := &knowledgeio.Target{To: knowledgeio.Binary}
	cmd := env.New(command.Spec{
		Use:       "knowledge STATE --out FILE",
		Short:     "Write what the replica knows (MS-FSVCA 3.1.4.1)",
		Example:   "  specctl fsvca replica knowledge replica.json --out replica.fsvca",
		LeastArgs: 1,
		MostArgs:  1,
		Shape:     knowledgeio.WrittenShape(),
		Run: func(args []string) error {
			r, err := load(env, args[0])
			if err != nil {
				return err
			}
			return target.Write(env, r.Knowledge(), render.Document{Format: format, Source: args[0]})
		},
	})
	target.AddFlags(env, cmd)
	return cmd
}
