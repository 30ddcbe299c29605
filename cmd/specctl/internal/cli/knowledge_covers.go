package cli

import (
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

var (
	ruleUnknownReplica = wire.NewRule("knowledge.unknown-replica", wire.Note, "specctl", "The replica asked about is not in the key map.")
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
	cmd.Flags().Uint64Var(&q.tick, "tick", 0, "the tick `N` of the change")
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
		findings = append(findings, ruleHasUnits.At(k.offset, 0, "some change units of this item have clocks of their own; --change-unit asks about one"))
	}
	if !slices.Contains(k.Replicas, data.Replica) {
		findings = append(findings, ruleUnknownReplica.At(k.offset, 0, "replica %s is not in the key map", data.Replica))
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

// parseID parses hex or base64, whichever gives an ID of the format. A variable ID that opens with
// its own length, as it does in XML, loses that prefix.
func parseID(flag, text string, format knowledge.IDFormat) (knowledge.ID, error) {
	var readings [][]byte
	if b, err := hex.DecodeString(strings.NewReplacer("-", "", ":", "", " ", "").Replace(strings.TrimPrefix(text, "0x"))); err == nil {
		readings = append(readings, b)
	}
	// Hex of the wrong length must not pass as base64, which shows itself by mixed case or by its zeros.
	mayBeBase64 := readings == nil || strings.HasPrefix(text, "AAAA") || text != strings.ToLower(text) && text != strings.ToUpper(text)
	if b, err := base64.RawStdEncoding.DecodeString(strings.NewReplacer("-", "+", "_", "/", "=", "").Replace(text)); err == nil && mayBeBase64 {
		readings = append(readings, b)
	}
	for _, b := range readings {
		if id, prefixed := knowledge.StripPrefix(b); format.Variable && prefixed && format.Holds(id) {
			return id, nil
		} else if format.Holds(knowledge.ID(b)) {
			return knowledge.ID(b), nil
		}
	}
	if len(readings) == 0 {
		return "", usagef("%s %q is neither hex nor base64", flag, text)
	}
	return "", usagef("%s %q has %s, but the format of such IDs is: %s", flag, text, wire.Count(len(readings[0]), "byte"), format)
}

// parseReplica is parseID, but also takes a GUID in whichever byte order the key map has it.
func parseReplica(text string, k *knowledge.Knowledge) (knowledge.ID, error) {
	guid, err := uuid.Parse(text)
	if err != nil || !strings.Contains(text, "-") {
		return parseID("--replica", text, k.Formats.Replica)
	}
	plain, windows := knowledge.ID(guid[:]), knowledge.ID(wire.AppendGUID(nil, guid))
	hasPlain, hasWindows := slices.Contains(k.Replicas, plain), slices.Contains(k.Replicas, windows)
	switch {
	case hasPlain && hasWindows && plain != windows:
		return "", usagef("--replica %s is in the key map in both byte orders; give %s or %s", text, plain, windows)
	case hasPlain:
		return plain, nil
	default:
		return windows, nil
	}
}
