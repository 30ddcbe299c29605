package knowledgecmd

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/knowledge/status"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

// Without --full, a scope with more stores or replicas than these is summarized, and only so many scopes are shown.
const (
	mostStores   = 8
	mostReplicas = 8
	mostScopes   = 4
	mostAlike    = 12
)

// A scopeView is a scope with the rows of its stores.
type scopeView struct {
	status.Scope
	rows []storeRow
}

type statusTable struct {
	*render.Page
	replicas *legend
}

func (t statusTable) print(scopes []scopeView) {
	if len(scopes) == 1 {
		t.Title("%s", scopes[0].verdict())
		t.scope(scopes[0])
		t.replicas.table(t.Page)
		return
	}
	stores, lone := 0, 0
	var unequal []scopeView
	for _, scope := range scopes {
		stores += len(scope.rows)
		if !scope.IsEqual() {
			unequal = append(unequal, scope)
		} else if len(scope.rows) == 1 {
			lone++
		}
	}
	t.Title("%s in %d scopes: %s", wire.Count(stores, "store"), len(scopes), overallVerdict(len(scopes), len(unequal), lone))
	shown := scopes
	if len(scopes) > mostScopes && !t.Full() {
		shown = unequal[:min(len(unequal), mostScopes)]
	}
	for _, scope := range shown {
		t.Section(cmp.Or(scope.Name, "The scope of "+scope.rows[0].name()) + ", " + scope.verdict())
		t.scope(scope)
	}
	t.replicas.table(t.Page)
	if rest := len(scopes) - len(shown); rest > 0 {
		t.Hint("--full shows %s, %d of them not equal.", wire.Count(rest, "more scope"), len(unequal)-len(shown))
	}
}

func overallVerdict(scopes, unequal, lone int) string {
	switch {
	case lone == scopes:
		return "no two belong together, so nothing is compared"
	case unequal+lone == 0:
		return "all are equal within each"
	case lone == 0:
		return fmt.Sprintf("%d not equal, %d equal", unequal, scopes-unequal)
	default:
		return fmt.Sprintf("%d not equal, %d equal, %d with only one store", unequal, scopes-unequal-lone, lone)
	}
}

func (s scopeView) verdict() string {
	counts := map[status.State]int{}
	for _, row := range s.rows {
		counts[row.State]++
	}
	switch {
	case len(s.rows) == 1:
		return "1 store, and no other to compare it with"
	case s.IsEqual():
		return wire.Count(len(s.rows), "store") + ": all are equal"
	}
	var words []string
	for _, state := range statesWorstFirst {
		if counts[state] > 0 || state == status.Current {
			words = append(words, fmt.Sprintf("%d %s", counts[state], show.Words(state)))
		}
	}
	return wire.Count(len(s.rows), "store") + ": " + strings.Join(words, ", ")
}

var statesWorstFirst = []status.State{status.Restored, status.Empty, status.Behind, status.OldCopy, status.Current}

func (r storeRow) name() string { return command.Labelled(r.Source, show.Text(r.Label)) }

func (t statusTable) scope(s scopeView) {
	if t.Full() || len(s.rows) <= mostStores && len(s.rows[0].Ticks) <= mostReplicas {
		t.matrix(s)
		for _, row := range s.rows {
			t.lacks(row, s)
		}
	} else {
		t.alike(s)
	}
	var outdated []string
	for _, row := range s.rows {
		if len(row.NeedsRecovery) > 0 {
			outdated = append(outdated, row.name())
		}
	}
	if len(outdated) > 0 {
		t.Section("A recovery sync is needed")
		names := show.Few(outdated, len(show.First(t.Page, outdated, 2)), ", ")
		t.Line("%s: not all deletions were seen before another store cleaned up their tombstones", names)
	}
}

func (t statusTable) matrix(s scopeView) {
	columns := []render.Column{render.Left("STORE"), render.Left("STATE")}
	for _, tick := range s.rows[0].Ticks {
		columns = append(columns, render.Right(t.replicas.name(tick.Replica, s.All.Formats)))
	}
	var rows [][]string
	varies := false
	for _, store := range s.rows {
		row := []string{store.name(), show.Words(store.State)}
		for _, tick := range store.Ticks {
			row = append(row, tick.words())
			varies = varies || tick.Lowest != tick.Highest
		}
		rows = append(rows, row)
	}
	t.Table("The highest tick that each knows of each replica", columns, slices.Values(rows))
	if varies {
		t.Aside("* It differs from one range of items to another.")
	}
}

func (t statusTable) lacks(r storeRow, s scopeView) {
	columns := []render.Column{render.Left("TICKS"), render.Left("OF"), render.Left("FOR"), render.Left("WHO HAS THEM")}
	longTable(t.Page, r.name()+" lacks", columns, r.Lacks, func(l lack) [][]string {
		return differenceRows(l.difference, s.All.Formats.Item, t.replicas.name(l.Replica, s.All.Formats), show.Sources(l.HeldBy...))
	})
}

// alikeStores have one state, and lack ticks of the same replicas.
type alikeStores struct {
	state  status.State
	lacked []knowledge.ID
	// mostTicks is the most that one of them lacks.
	mostTicks uint64
	names     []string
}

func groupAlike(s scopeView) (groups []*alikeStores) {
	best := ticksOf(s.All, status.Replicas([]status.Store{{Knowledge: s.All}}))
	byKey := map[string]*alikeStores{}
	for _, row := range s.rows {
		own := alikeStores{state: row.State}
		for i, tick := range row.Ticks {
			if lacking := max(best[i].Highest-tick.Highest, best[i].Lowest-tick.Lowest); lacking > 0 {
				own.lacked = append(own.lacked, tick.Replica)
				own.mostTicks += lacking
			}
		}
		key := fmt.Sprint(own.state, own.lacked)
		if byKey[key] == nil {
			byKey[key] = &own
			groups = append(groups, &own)
		}
		byKey[key].mostTicks = max(byKey[key].mostTicks, own.mostTicks)
		byKey[key].names = append(byKey[key].names, row.name())
	}
	slices.SortStableFunc(groups, func(a, b *alikeStores) int {
		return cmp.Or(slices.Index(statesWorstFirst, a.state)-slices.Index(statesWorstFirst, b.state),
			cmp.Compare(b.mostTicks, a.mostTicks))
	})
	return groups
}

func (t statusTable) alike(s scopeView) {
	groups := groupAlike(s)
	shown := groups[:min(len(groups), mostAlike)]
	columns := []render.Column{
		render.Right("STORES"), render.Left("STATE"), render.Right("MOST TICKS LACKED"), render.Left("OF"), render.Left("SUCH AS"),
	}
	show.Table(t.Page, "Stores that are alike, worst first", columns, shown, func(g *alikeStores) []string {
		names := show.Each(g.lacked[:min(len(g.lacked), 2)], func(id knowledge.ID) string { return t.replicas.name(id, s.All.Formats) })
		if rest := len(g.lacked) - len(names); rest > 0 {
			names = append(names, fmt.Sprintf("%d more", rest))
		}
		lacked := cmp.Or(strings.Join(names, ", "), show.None)
		return []string{show.Number(len(g.names)), show.Words(g.state), show.Number(g.mostTicks), lacked, g.names[0]}
	})
	rest := 0
	for _, g := range groups[len(shown):] {
		rest += len(g.names)
	}
	if rest > 0 {
		t.Aside("Not listed: " + wire.Count(rest, "store") + ", none of them worse.")
	}
	t.Aside("--full shows every store, and what it lacks.")
}
