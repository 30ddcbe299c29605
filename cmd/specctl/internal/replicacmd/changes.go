package replicacmd

import (
	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/flags"
	"github.com/specctl/specctl/cmd/specctl/internal/knowledgeio"
	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/fsvca/replica"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

type changesData struct {
	Path    string        `json:"path"`
	Size    int           `json:"size"`
	IsLast  bool          `json:"is_last_change_batch"`
	Changes []fsvca.Entry `json:"changes"`
}

type changesOptions struct {
	*command.Env
	out    string
	limits replica.Limits
}

func changesCommand(env *command.Env) *cobra.Command {
	o := &changesOptions{Env: env}
	cmd := env.New(command.Spec{
		Use:   "changes STATE [KNOWLEDGE] --out FILE",
		Short: "Write the batch of changes that a knowledge lacks (MS-FSVCA 3.1.4.3, 3.1.4.2)",
		Long: `A batch that a limit cuts short covers only the items up to its last. Once it is applied, the
destination's new knowledge gives the next.`,
		Example:   "  specctl fsvca replica changes replica.json server.fsvca --limit 100 --out batch.fsvca",
		LeastArgs: 1,
		MostArgs:  2,
		Decodes:   true,
		Shape:     command.ShapeOf(changesData{}, knowledgeio.ChangeRow{}),
		Run:       o.run,
	})
	env.AddOutFlag(cmd, &o.out, "write the batch to this `FILE`; - is standard output")
	cmd.Flags().Var(flags.Count(&o.limits.Changes), "limit", "put at most `N` changes in the batch")
	cmd.Flags().Var(flags.Size(&o.limits.Bytes), "max-bytes", "keep the batch within this `SIZE`")
	command.Require(cmd, "out")
	return cmd
}

func (o *changesOptions) run(args []string) error {
	if len(args) == 0 {
		return errNoState
	}
	// The knowledge comes first, since the command that pipes it in may still be writing the state.
	destination, err := knowledgeio.OneEach(o.Env, args[1:])
	if err != nil {
		return err
	}
	r, err := load(o.Env, args[0])
	if err != nil {
		return err
	}
	batch, err := r.Changes(destination[0].Knowledge, o.limits)
	if err != nil {
		return err
	}
	encoded := batch.Encode()
	if err := o.Files().WriteBytes(o.out, encoded); err != nil {
		return err
	}
	data := changesData{Path: o.out, Size: len(encoded), IsLast: batch.IsLastBatch, Changes: batch.Changes}
	return o.EmitAbout(o.out, render.Document{
		Format:   format,
		Source:   args[0],
		Findings: destination.Findings(),
		Data:     data,
		Rows:     knowledgeio.ChangeRows(batch.Changes, args[0]),
		Table:    data.table,
	})
}

func (d changesData) table(p *render.Page) {
	extent := "more to come"
	if d.IsLast {
		extent = "all that the destination lacks"
	}
	p.Title("%s: wrote %s in %s, %s", d.Path, wire.Count(len(d.Changes), "change"), render.Size(int64(d.Size)), extent)
}
