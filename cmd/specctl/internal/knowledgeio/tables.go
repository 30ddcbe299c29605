package knowledgeio

import (
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/knowledge/status"
	"github.com/specctl/specctl/pkg/formats/wire"
)

var (
	ruleCarved = wire.NewRule("knowledge.carved", wire.Note, "specctl",
		"Knowledge was found in a workbook, a database file or a bulk copy by its bytes alone, so it may be a stale copy.")
	ruleTakenAsForgotten = wire.NewRule("knowledge.second-column", wire.Note, "specctl",
		"A row with no heading has a second knowledge of the same replica, which is taken as its forgotten knowledge.")
)

// Stores returns the knowledges as package status takes them.
func (l List) Stores() (stores []status.Store) {
	for _, k := range l {
		stores = append(stores, status.Store{Knowledge: k.Knowledge, Source: k.Source, Input: k.input, Name: k.Label, Forgotten: k.Forgotten})
	}
	return stores
}

func (k Loaded) isForgotten() bool { return container.IsForgotten(k.column) }

// owner returns the store's own replica, which has key 0, or "" if it lists none.
func (k Loaded) owner() knowledge.ID {
	if k.Knowledge == nil || len(k.Replicas) == 0 {
		return ""
	}
	return k.Replicas[0]
}

// joinRows gives each store the forgotten knowledge of its row. One that has no store beside it stays in the list.
func (l List) joinRows() (stores List) {
	isJoined := make([]bool, len(l))
	for i, k := range l {
		for _, j := range []int{i - 1, i + 1} {
			if j < 0 || j == len(l) || isJoined[i] || isJoined[j] || !l[j].takesAsForgotten(k, j < i) {
				continue
			}
			l[j].Forgotten, isJoined[i] = k.Knowledge, true
			l[j].Findings = append(l[j].Findings, wire.From(k.Source, k.Findings)...)
			if !k.isForgotten() {
				l[j].Findings = append(l[j].Findings, k.Note(ruleTakenAsForgotten,
					"the second knowledge in the row is taken as its forgotten knowledge"))
			}
		}
	}
	for i, k := range l {
		if !isJoined[i] {
			stores = append(stores, k)
		}
	}
	return stores
}

func (k Loaded) takesAsForgotten(other Loaded, otherFollows bool) bool {
	if k.isForgotten() || k.Forgotten != nil || k.input != other.input || k.Label != other.Label {
		return false
	}
	// sqlcmd -y 0 prints no heading, so there the second value of a line is judged by its content.
	isSecondInLine := otherFollows && other.column == "" && other.Source == k.Source+".2"
	return other.isForgotten() || isSecondInLine && k.owner() != "" && k.owner() == other.owner() && k.contains(other)
}

// withoutStaleCopies keeps, of the knowledges carved from one file for one replica, the one that contains the others.
// It takes over their warnings, as in [List.newest].
func (l List) withoutStaleCopies() (kept List) {
	type store struct {
		input, name string
		replica     knowledge.ID
	}
	storeOf := func(k Loaded) store { return store{input: k.input, name: k.Label, replica: k.owner()} }
	copies := map[store]List{}
	for _, k := range l {
		if k.isCarved && k.owner() != "" {
			copies[storeOf(k)] = append(copies[storeOf(k)], k)
		}
	}
	live := map[store]*knowledge.Knowledge{}
	for key, all := range copies {
		if i, found := status.Live(all.models()); found {
			live[key] = all[i].Knowledge
		}
	}
	isNoted := map[string]bool{}
	for _, k := range l {
		if newest, found := live[storeOf(k)]; found && k.isCarved {
			if k.Knowledge != newest {
				continue
			}
			k.Findings = copies[storeOf(k)].Findings()
		}
		if k.isCarved && !isNoted[k.input] {
			isNoted[k.input] = true
			k.Findings = append(k.Findings, k.Note(ruleCarved,
				"its file was searched, not queried, so its knowledge may be stale; of a replica's copies, the newest is used"))
		}
		kept = append(kept, k)
	}
	return kept
}
