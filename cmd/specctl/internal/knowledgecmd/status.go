package knowledgecmd

import (
	"fmt"
	"iter"
	"slices"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/knowledgeio"
	"github.com/specctl/specctl/cmd/specctl/internal/ledger"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/knowledge/status"
	"github.com/specctl/specctl/pkg/render"
)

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
	// Scope is the name that the stores of its group share. Group numbers the groups from 1.
	Scope *string      `json:"scope"`
	Group int          `json:"group"`
	State status.State `json:"state"`
	// NeedsRecovery are the sources of the stores that have forgotten deletions which this one has not seen.
	NeedsRecovery []string `json:"needs_recovery_with"`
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

	difference knowledge.Difference
}

func (s shared) statusCommand() *cobra.Command {
	return s.New(command.Spec{
		Use:   "status [INPUT...]",
		Short: "Say who is behind whom, among any number of stores",
		Long: `Each file, and each value in a query's output, is one store. Stores are of one scope if they share a
replica, or have the same name in different inputs. The table shows how far each knows each replica, and
what it lacks. The status is 1 unless the stores of every scope are equal.`,
		Example: fmt.Sprintf(`  specctl %[1]s status laptop.sdf server.sdf
  specctl %[1]s status scopes.csv`, s.format),
		Outputs: command.PageOutputs,
		Decodes: true,
		Inputs:  ledger.Gathered,
		Shape:   command.ShapeOf(statusData{}, storeRow{}),
		Run:     s.status,
	})
}

func (s shared) status(paths []string) error {
	args, err := s.Arguments(paths)
	if err != nil {
		return err
	}
	loaded, err := knowledgeio.Stores(s.Env, args...)
	if err != nil {
		return err
	}
	stores, findings := loaded.Stores(), loaded.Findings()
	data := statusData{Stores: make([]storeRow, len(stores))}
	var scopes []scopeView
	for number, group := range status.Group(stores) {
		scope, err := status.Compare(pick(stores, group))
		if err != nil {
			return command.About(pick(loaded, group).Source(), err)
		}
		view := scopeView{Scope: scope, rows: storeRows(scope, number+1)}
		for i, row := range view.rows {
			data.Stores[group[i]] = row
		}
		scopes, findings = append(scopes, view), append(findings, scope.Findings...)
		s.Answer(scope.IsEqual())
	}
	var replicas legend
	replicas.number(status.Replicas(stores))
	return s.Emit(render.Document{
		Format:   s.format,
		Source:   loaded.Source(),
		Findings: findings,
		Data:     data,
		Rows:     render.RowsOf(slices.Values(data.Stores)),
		Table:    func(p *render.Page) { statusTable{Page: p, replicas: &replicas}.print(scopes) },
	})
}

func pick[S ~[]T, T any](all S, indexes []int) (picked S) {
	for _, i := range indexes {
		picked = append(picked, all[i])
	}
	return picked
}

func storeRows(scope status.Scope, group int) (rows []storeRow) {
	replicas := status.Replicas([]status.Store{{Knowledge: scope.All}})
	for _, store := range scope.Stores {
		rows = append(rows, storeRow{
			Source:        store.Source,
			Label:         show.NonZero(store.Name),
			Current:       store.State == status.Current,
			Ticks:         ticksOf(store.Knowledge, replicas),
			Lacks:         render.Map(differences(store.Knowledge, scope.All), func(d knowledge.Difference) lack { return newLack(d, scope) }),
			Scope:         show.NonZero(scope.Name),
			Group:         group,
			State:         store.State,
			NeedsRecovery: store.MissedDeletions,
		})
	}
	return rows
}

// differences lists what a lacks of b. They have been compared before, so it cannot fail; both are nil in a scope of NULLs.
func differences(a, b *knowledge.Knowledge) iter.Seq[knowledge.Difference] {
	if a == nil {
		return slices.Values([]knowledge.Difference(nil))
	}
	_, all, _ := knowledge.Differences(a, b)
	return all
}

func ticksOf(k *knowledge.Knowledge, replicas []knowledge.ID) (ticks []tickRange) {
	for _, replica := range replicas {
		lowest, highest := k.Ticks(replica, k.Everything(), "")
		ticks = append(ticks, tickRange{Replica: replica, Lowest: lowest, Highest: highest})
	}
	return ticks
}

func newLack(d knowledge.Difference, scope status.Scope) lack {
	l := lack{
		Replica:           d.Replica,
		FirstTick:         d.FirstTick,
		LastTick:          d.LastTick,
		Span:              d.Span,
		ChangeUnit:        d.ChangeUnit,
		ExceptChangeUnits: d.ExceptChangeUnits,
		difference:        d,
	}
	for _, store := range scope.Stores {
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

// longTable writes a table that may have millions of rows. Without --full, it has only those of the first items.
func longTable[T any](p *render.Page, heading string, columns []render.Column, items render.List[T], rowsOf func(T) [][]string) {
	const most = 100
	count := 0
	p.Table(heading, columns, severalRows(func(yield func(T) bool) {
		for item := range items {
			count++
			if count > most && !p.Full() || !yield(item) {
				return
			}
		}
	}, rowsOf))
	if count > most && !p.Full() {
		p.Aside("These are the first 100; --full shows all.")
	}
}
