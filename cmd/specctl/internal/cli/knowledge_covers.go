package cli

import (
	"fmt"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

var (
	ruleUnknownReplica = wire.NewRule("knowledge.unknown-replica", wire.Note, "specctl", "The replica asked about is not in the key map.")
	ruleIDPrefix       = wire.NewRule("knowledge.id-prefix", wire.Note, "specctl", "The item asked about opens with its own length, which is taken as the prefix of a variable ID.")
	ruleHasUnits       = wire.NewRule("knowledge.change-units", wire.Note, "MS-XSSK 1.3", "The item asked about has change unit overrides, and no change unit was named.")
)

type coversData struct {
	knowledge.Verdict
	Item       knowledge.ID  `json:"item"`
	ChangeUnit *knowledge.ID `json:"change_unit"`
	knowledge.Version
}

type coversQuery struct {
	item, replica, changeUnit string
	tick                      uint64
}

func (a *app) coversCommand(format string) *cobra.Command {
	var q coversQuery
	cmd := a.command(spec{
		use: "covers [INPUT] --item ID --replica ID --tick N", short: "Say whether a knowledge covers one change, and what decides it",
		long: `A covered change is not sent. IDs are hex or base64; a replica may also be a GUID, in either byte
order. The status is 1 if the change is not covered.`,
		example: fmt.Sprintf("  specctl %s covers overrides.xml --item %048x \\\n    --replica 11111111-1111-4111-8111-111111111111 --tick 7", format, 0x25),
		arity:   [2]int{0, 1}, outputs: rowOutputs, decodes: true, shape: shape(coversData{}, coversData{}),
		run: func(paths []string) error { return a.covers(format, paths, q) },
	})
	cmd.Flags().StringVar(&q.item, "item", "", "the `ID` of the item")
	cmd.Flags().StringVar(&q.replica, "replica", "", "the `ID` of the replica that made the change")
	cmd.Flags().Var(numberFlag[uint64]{&q.tick, math.MaxUint64}, "tick", "the tick `N` of the change")
	cmd.Flags().StringVar(&q.changeUnit, "change-unit", "", "the `ID` of the change unit, if the change is to one")
	for _, name := range []string{"item", "replica", "tick"} {
		_ = cmd.MarkFlagRequired(name) // it has just been added
	}
	return cmd
}

func (a *app) covers(format string, paths []string, q coversQuery) error {
	loaded, findings, err := a.loadKnowledges(paths)
	if err != nil {
		return err
	}
	k, data := loaded[0], coversData{Version: knowledge.Version{Tick: q.tick}}
	if data.Item, err = parseID("--item", q.item, k.Formats.Item); err != nil {
		return err
	}
	if given, _ := decodeHexID(q.item); len(given) == len(data.Item)+knowledge.PrefixSize && knowledge.ID(given[knowledge.PrefixSize:]) == data.Item {
		findings = append(findings, k.note(ruleIDPrefix, "%x is taken as the ID's length, so the item is %s; if it is part of the ID, give %x",
			given[:knowledge.PrefixSize], data.Item, k.Formats.Item.Serialize(knowledge.ID(given))))
	}
	if data.Replica, err = parseReplica(q.replica, k.Knowledge); err != nil {
		return err
	}
	var unit knowledge.ID
	if q.changeUnit != "" {
		if unit, err = parseID("--change-unit", q.changeUnit, k.Formats.ChangeUnit); err != nil {
			return err
		}
		data.ChangeUnit = &unit
	} else if k.HasUnits(data.Item) {
		findings = append(findings, k.note(ruleHasUnits, "some change units of this item have clocks of their own; --change-unit asks about one"))
	}
	if !slices.Contains(k.Replicas, data.Replica) {
		findings = append(findings, k.note(ruleUnknownReplica, "replica %s is not in the key map", data.Replica))
	}
	data.Verdict = k.Covers(data.Item, unit, data.Version)
	a.answer(data.Covered)
	return a.emit(render.Document{
		Format: format, Source: k.source, Findings: findings, Data: data, Rows: render.Row(data),
		Table: func(p *render.Page) {
			p.Title("%s: %s", k.source, either(data.Covered, "covered, so the change is not sent", "not covered, so the change is sent"))
			p.Fact("change", "tick %d of replica %s to item %s", data.Tick, data.Replica, data.Item)
			p.Fact("known tick", "%s", either(data.KnownTick == nil, "none from this replica", orNone(data.KnownTick, number)))
			p.Fact("decided by", "%s", either(data.DecidedBy == knowledge.NoRange, "nothing: the item is below every range", string(data.DecidedBy)))
			for _, line := range spanLines(data.Span, k.Formats.Item) {
				p.Fact("", "%s", line)
			}
		},
	})
}
