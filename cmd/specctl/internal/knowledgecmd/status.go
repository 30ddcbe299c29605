package knowledgecmd

import (
	"cmp"
	"fmt"
	"iter"
	"slices"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/knowledgeio"
	"github.com/specctl/specctl/cmd/specctl/internal/ledger"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

var ruleOneStore = wire.NewRule("knowledge.one-store", wire.Warning, "specctl",
	"`status` has found only one store, so nothing is compared.")

type statusData struct {
	Stores []storeRow `json:"stores"`
}

type storeRow struct {
	Source string  `json:"source"`
	Label  *string `json:"label"`
	// Current is set if it knows all that any other does.
	Current bool              `json:"current"`
	Ticks   []tickRange       `json:"ticks"`
	Lacks   render.List[lack] `json:"lacks"`
}

// A tickRange is how far a store knows a replica. The two ticks differ if that depends on the item.
type tickRange struct {
	Replica knowledge.ID `json:"replica"`
	Lowest  uint64       `json:"lowest_tick"`
	Highest uint64       `json:"highest_tick"`
}

type lack struct {
	Replica   knowledge.ID `json:"replica"`
	FirstTick uint64       `json:"first_tick"`
	LastTick  uint64       `json:"last_tick"`
	knowledge.Span
	ChangeUnit        *knowledge.ID  `json:"change_unit"`
	ExceptChangeUnits []knowledge.ID `json:"except_change_units"`
	// HeldBy are the sources of the stores that have the last tick, for some of the items at least.
	HeldBy []string `json:"held_by"`
}

func (s shared) statusCommand() *cobra.Command {
	return s.New(command.Spec{
		Use:   "status [INPUT...]",
		Short: "Say who is behind whom, among any number of stores",
		Long: `Each file, and each value in a query's output, is one store. The table is a matrix of stores by
replicas, and then what each store lacks and who has it. The status is 1 unless all are equal.`,
		Example: fmt.Sprintf(`  specctl %[1]s status laptop.sdf server.sdf
  specctl %[1]s status scopes.csv`, s.format),
		MostArgs: command.AnyNumber,
		Outputs:  command.RowOutputs,
		Decodes:  true,
		Inputs:   ledger.Gathered,
		Shape:    command.ShapeOf(statusData{}, storeRow{}),
		Run:      s.status,
	})
}

func (s shared) status(paths []string) error {
	stores, err := knowledgeio.All(s.Env, paths)
	if err != nil {
		return err
	}
	all, err := stores.Union()
	if err != nil {
		return err
	}
	var data statusData
	for _, store := range stores {
		relation, differences, err := knowledge.Differences(store.Knowledge, all)
		if err != nil {
			return command.About(store.Source, err)
		}
		row := storeRow{Source: store.Source, Label: show.NonZero(store.Label), Current: relation.Contains()}
		row.Lacks = render.Map(differences, func(d knowledge.Difference) lack { return newLack(d, stores) })
		for _, replica := range all.Replicas {
			lowest, highest := store.Ticks(replica, all.Everything(), "")
			row.Ticks = append(row.Ticks, tickRange{Replica: replica, Lowest: lowest, Highest: highest})
		}
		s.Answer(row.Current)
		data.Stores = append(data.Stores, row)
	}
	findings := stores.Findings()
	if len(stores) == 1 {
		findings = append(findings, stores[0].Note(ruleOneStore, "this is the only store, so nothing is compared"))
	}
	return s.Emit(render.Document{
		Format:   s.format,
		Source:   stores.Source(),
		Findings: findings,
		Data:     data,
		Rows:     render.RowsOf(slices.Values(data.Stores)),
		Table:    func(p *render.Page) { data.table(p, all) },
	})
}

func newLack(d knowledge.Difference, stores knowledgeio.List) lack {
	l := lack{
		Replica:           d.Replica,
		FirstTick:         d.FirstTick,
		LastTick:          d.LastTick,
		Span:              d.Span,
		ChangeUnit:        d.ChangeUnit,
		ExceptChangeUnits: d.ExceptChangeUnits,
	}
	for _, store := range stores {
		var highest uint64
		if d.ChangeUnit != nil {
			_, highest = store.Ticks(d.Replica, d.Span, *d.ChangeUnit)
		} else {
			items := knowledge.Knowledge{Ranges: store.Ranges}
			_, highest = items.Ticks(d.Replica, d.Span, "")
		}
		if highest >= d.LastTick {
			l.HeldBy = append(l.HeldBy, store.Source)
		}
	}
	return l
}

func (r storeRow) name() string { return command.Labelled(r.Source, *cmp.Or(r.Label, new(""))) }

func (d statusData) table(p *render.Page, all *knowledge.Knowledge) {
	behind, varies := 0, false
	var replicas legend
	columns := []render.Column{render.Left("STORE"), render.Left("STATE")}
	for _, replica := range all.Replicas {
		columns = append(columns, render.Right(replicas.name(replica, all.Formats)))
	}
	var rows [][]string
	for _, store := range d.Stores {
		row := []string{store.name(), "current"}
		if !store.Current {
			row[1], behind = "behind", behind+1
		}
		for _, t := range store.Ticks {
			row, varies = append(row, tickWords(t.Lowest, t.Highest)), varies || t.Lowest != t.Highest
		}
		rows = append(rows, row)
	}
	switch {
	case len(d.Stores) == 1:
		p.Title("1 store, and no other to compare it with")
	case behind == 0:
		p.Title("%s: all are equal", wire.Count(len(d.Stores), "store"))
	default:
		p.Title("%s: %d behind, %d current", wire.Count(len(d.Stores), "store"), behind, len(d.Stores)-behind)
	}
	p.Table("The highest tick that each knows of each replica", columns, slices.Values(rows))
	if varies {
		p.Aside("* It differs from one range of items to another.")
	}
	replicas.table(p)
	for _, store := range d.Stores {
		store.lackTable(p, &replicas, all.Formats)
	}
}

func (r storeRow) lackTable(p *render.Page, replicas *legend, formats knowledge.Formats) {
	columns := []render.Column{render.Left("TICKS"), render.Left("OF"), render.Left("FOR"), render.Left("WHO HAS THEM")}
	shown, more := firstFew(p, iter.Seq[lack](r.Lacks))
	p.Table(r.name()+" lacks", columns, severalRows(shown, func(l lack) (rows [][]string) {
		d := knowledge.Difference{
			FirstTick:         l.FirstTick,
			LastTick:          l.LastTick,
			ChangeUnit:        l.ChangeUnit,
			ExceptChangeUnits: l.ExceptChangeUnits,
		}
		for _, line := range slices.Concat(spanLines(l.Span, formats.Item), unitLines(d)) {
			rows = append(rows, []string{"", "", line, ""})
		}
		rows[0] = []string{ticksText(d), replicas.name(l.Replica, formats), rows[0][2], show.Sources(l.HeldBy...)}
		return rows
	}))
	more()
}

// firstFew limits a table that may have millions of rows. more says so afterwards, if it has.
func firstFew[T any](p *render.Page, items iter.Seq[T]) (shown iter.Seq[T], more func()) {
	const most = 100
	count := 0
	shown = func(yield func(T) bool) {
		for item := range items {
			count++
			if count > most && !p.Full() || !yield(item) {
				return
			}
		}
	}
	return shown, func() {
		if count > most && !p.Full() {
			p.Aside("These are the first 100; --full shows all.")
		}
	}
}
