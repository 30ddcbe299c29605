package replicacmd

import (
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/flags"
	"github.com/specctl/specctl/cmd/specctl/internal/knowledgeio"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/fsvca/replica"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

type recordData struct {
	Items []replica.Item `json:"items"`
}

type recordOptions struct {
	*command.Env
	items             []string
	fresh             int
	directory, delete bool
	winner            string
}

func recordCommand(env *command.Env) *cobra.Command {
	r := &recordOptions{Env: env}
	cmd := env.New(command.Spec{
		Use:   "record STATE [ITEM...]",
		Short: "Note new, changed or deleted items (MS-FSVCA 3.1.4.4)",
		Long:  "An ITEM is a SYNC_GID of 24 bytes, as hex or base64. One that the replica has not seen is new.",
		Example: `  specctl fsvca replica record replica.json --new 2
  specctl fsvca replica record replica.json --delete 81da47913839e80000000000000000408000000000000001`,
		LeastArgs: 1,
		Shape:     command.ShapeOf(recordData{}, replica.Item{}),
		Run:       r.run,
	})
	cmd.Flags().Var(flags.List(&r.items), "item", "an item's `ID`, like an argument; may be repeated")
	cmd.Flags().Var(flags.Number(&r.fresh, 1<<20), "new", "make up `N` new items")
	cmd.Flags().BoolVar(&r.directory, "directory", false, "make the new items directories, not files")
	cmd.Flags().BoolVar(&r.delete, "delete", false, "the items were deleted")
	cmd.Flags().StringVar(&r.winner, "winner", "", "the deleted items were merged into the item with this `ID`")
	return cmd
}

func (r *recordOptions) run(args []string) error {
	path := args[0]
	edits, err := r.edits(slices.Concat(args[1:], r.items))
	if err != nil {
		return err
	}
	var data recordData
	err = update(r.Env, path, func(state *replica.Replica) (err error) {
		data.Items, err = state.Record(edits...)
		return err
	})
	if err != nil {
		return err
	}
	return r.Emit(render.Document{
		Format: format,
		Source: path,
		Data:   data,
		Rows:   render.RowsOf(slices.Values(data.Items)),
		Table:  func(p *render.Page) { data.table(p, path) },
	})
}

func (r *recordOptions) edits(items []string) (edits []replica.Edit, err error) {
	switch {
	case r.fresh > 0 && (r.delete || r.winner != ""):
		return nil, command.Usagef("--new makes live items, so it cannot go with --delete or --winner")
	case r.fresh == 0 && r.directory:
		return nil, command.Usagef("--directory goes with --new; the ID of a named item says what it is")
	case r.fresh == 0 && len(items) == 0:
		return nil, command.Usagef("name the items, or give --new N")
	}
	var winner *knowledge.ID
	if r.winner != "" {
		reading, err := knowledgeio.ParseID("--winner", r.winner, fsvca.Formats().Item)
		if err != nil {
			return nil, err
		}
		winner = &reading.ID
	}
	for _, text := range items {
		item, err := knowledgeio.ParseID("the item", text, fsvca.Formats().Item)
		if err != nil {
			return nil, err
		}
		if winner != nil && *winner > item.ID {
			return nil, fmt.Errorf("the winner %s has a higher ID than item %s, and Microsoft's library rejects a batch "+
				"that says so; of two items that are merged, the lower ID wins", winner, item.ID)
		}
		edits = append(edits, replica.Edit{SyncGID: item.ID, Delete: r.delete, Winner: winner})
	}
	for range r.fresh {
		edits = append(edits, replica.Edit{SyncGID: fsvca.NewSyncGID(!r.directory, time.Now(), uuid.New())})
	}
	return edits, nil
}

func (d recordData) table(p *render.Page, path string) {
	p.Title("%s: recorded %s", path, wire.Count(len(d.Items), "change"))
	columns := []render.Column{render.Right("TICK"), render.Left("CHANGE"), render.Left("ITEM")}
	show.Table(p, "", columns, d.Items, func(item replica.Item) []string {
		return []string{show.Number(item.ChangeVersion.Tick), changeWord(item), item.SyncGID.String()}
	})
}

func changeWord(item replica.Item) string {
	switch {
	case item.Deleted:
		return "delete"
	case item.ChangeVersion == item.CreateVersion:
		return "new"
	default:
		return "change"
	}
}
