package fsshttpbcmd

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/ledger"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/fsshttp/timeline"
	"github.com/specctl/specctl/pkg/formats/fsshttpd"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

type timelineData struct {
	Events render.List[timeline.Event] `json:"events"`
}

type timelineOptions struct {
	*command.Env
	period command.Period
}

func timelineCommand(env *command.Env) *cobra.Command {
	o := &timelineOptions{Env: env}
	cmd := env.New(command.Spec{
		Use:   "timeline [INPUT...]",
		Short: "Say who did what to which file, and when",
		Long: `One row for each sub-request, with its user and outcome: downloads, saves, access checks, locks and
co-authoring. A version has the size and SHA-256 that extract gives it, and what an Office document
says of itself. A cache gives one row for each version. Times come from a .saz, HAR or pcap file.`,
		Example: `  specctl fsshttpb timeline capture.saz
  specctl fsshttpb timeline capture.pcap --since 2024-01-15T09:10:00Z -o csv`,
		Outputs: command.PageOutputs,
		Decodes: true,
		Inputs:  ledger.Gathered,
		Shape:   command.ShapeOf(timelineData{}, timeline.Event{}),
		Run:     o.run,
	})
	o.period.AddFlags(cmd, "events")
	return cmd
}

func (o *timelineOptions) run(paths []string) error {
	if err := o.period.Check(); err != nil {
		return err
	}
	return o.tell(func(use func(command.File) error) error { return o.EachFile(paths, o.Walker(name), use) }, o.Emit)
}

func (o *timelineOptions) tell(files eachFile, emit func(render.Document) error) error {
	var builder timeline.Builder
	inputs := rebuilding{Env: o.Env, watcher: builder.AddCall}
	read, err := inputs.run(files, func(f fsshttpd.File) error {
		builder.AddFile(f)
		return nil
	})
	if !read {
		return err
	}
	events, doubts := builder.Events()
	var undated []wire.Finding
	if o.period.IsBounded() {
		events, undated = timeline.Within(events, o.period.Holds)
	}
	data := timelineData{Events: render.Map(slices.Values(events), func(e *timeline.Event) timeline.Event { return *e })}
	return emit(render.Document{
		Format:   name,
		Source:   show.Sources(inputs.sources...),
		Findings: slices.Concat(command.WithoutNotes(inputs.findings), doubts, undated), // the rows tell what the notes do
		Data:     data,
		Rows:     render.RowsOf(data.Events),
		Table:    func(p *render.Page) { timelineTable(p, inputs.sources, events) },
	})
}
