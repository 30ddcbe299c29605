package replicacmd

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/fsvca/replica"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

func applyCommand(env *command.Env) *cobra.Command {
	return env.New(command.Spec{
		Use:   "apply STATE [BATCH]",
		Short: "Take a batch of changes (MS-FSVCA 3.1.4.5)",
		Long: `Concurrent changes to one item are reported as conflicts. Every replica settles them alike: the
higher tick wins, and then the higher replica ID. A damaged batch leaves the state as it was.`,
		Example: `  specctl fsvca replica init empty.json
  specctl fsvca replica knowledge empty.json --out - |
    specctl fsvca replica changes replica.json --out - |
    specctl fsvca replica apply empty.json`,
		LeastArgs: 1,
		MostArgs:  2,
		Decodes:   true,
		Shape:     command.ShapeOf(replica.Outcome{}, replica.Conflict{}),
		Run:       func(args []string) error { return apply(env, args) },
	})
}

func apply(env *command.Env, args []string) error {
	if len(args) == 0 {
		return errNoState
	}
	path := args[0]
	batch, err := loadBatch(env, args[1:])
	if err != nil {
		return command.About(path+" is unchanged", err)
	}
	var outcome replica.Outcome
	err = update(env, path, func(r *replica.Replica) (err error) {
		outcome, err = r.Apply(batch.Value.(*fsvca.Blob).Changes)
		if err == nil {
			err = env.RequireSound(batch.Source, outcome.Findings)
		}
		return command.About(batch.Source, err)
	})
	if err != nil {
		return command.About(path+" is unchanged", err)
	}
	return env.Emit(render.Document{
		Format:   format,
		Source:   batch.Source,
		Findings: append(command.WithoutNotes(batch.Findings), outcome.Findings...),
		Data:     outcome,
		Rows:     render.RowsOf(slices.Values(outcome.Conflicts)),
		Table:    func(p *render.Page) { outcomeTable(p, path, outcome) },
	})
}

func loadBatch(env *command.Env, paths []string) (batch formats.Part, err error) {
	args, err := env.Arguments(paths)
	if err != nil {
		return batch, err
	}
	err = env.OneFile(args[0], env.Walker(format), func(file command.File) error {
		for part := range file.Parts() {
			if part.Fate != container.Decoded {
				return part.Cause()
			}
			if batch.Value != nil || part.Kind != string(fsvca.KindChangeInformation) {
				return errors.New("this is not a change batch; 'specctl fsvca replica changes' makes one")
			}
			batch = part
		}
		return env.RequireSound(batch.Source, batch.Findings)
	})
	return batch, err
}

func outcomeTable(p *render.Page, path string, outcome replica.Outcome) {
	title := fmt.Sprintf("applied %s, %s", wire.Count(outcome.Applied, "change"), wire.Count(len(outcome.Conflicts), "conflict"))
	if !outcome.Complete {
		title += "; more to come"
	}
	p.Title("%s: %s", path, title)
	if outcome.Known > 0 {
		p.Fact("already known", "%s", wire.Count(outcome.Known, "change"))
	}
	for _, c := range outcome.Conflicts {
		p.Section("Conflict on " + c.SyncGID.String())
		sideFact(p, "local", c.Local, c.Winner)
		sideFact(p, "remote", c.Remote, c.Winner)
	}
}

func sideFact(p *render.Page, side string, v knowledge.Version, winner string) {
	text := fmt.Sprintf("tick %d of %s", v.Tick, v.Replica)
	if side == winner {
		text += " wins"
	}
	p.Fact(side, "%s", text)
}
