package knowledgecmd

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/flags"
	"github.com/specctl/specctl/cmd/specctl/internal/knowledgeio"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

var (
	ruleUnknownReplica = wire.NewRule("knowledge.unknown-replica", wire.Note, "specctl",
		"The replica asked about is not in the key map.")
	ruleIDPrefix = wire.NewRule("knowledge.id-prefix", wire.Note, "specctl",
		"The item asked about opens with its own length, which is taken as the prefix of a variable ID.")
	ruleIDAsText = wire.NewRule("knowledge.id-as-text", wire.Note, "specctl",
		"The item asked about is read as base64, but could be plain text.")
	ruleHasUnits = wire.NewRule("knowledge.change-units", wire.Note, "MS-XSSK 1.3",
		"The item asked about has change unit overrides, and no change unit was named.")
)

type coversData struct {
	knowledge.Verdict
	// Item is null if the answer holds for all. ItemForm says how --item was read: as hex, base64 or text.
	Item       *knowledge.ID `json:"item"`
	ChangeUnit *knowledge.ID `json:"change_unit"`
	knowledge.Version
	ItemForm *string `json:"item_read_as"`
}

type coversOptions struct {
	shared
	item, replica, changeUnit string

	known    knowledgeio.Loaded
	data     coversData
	findings []wire.Finding
}

func (s shared) coversCommand() *cobra.Command {
	c := &coversOptions{shared: s}
	cmd := s.New(command.Spec{
		Use:   "covers [INPUT] [--item ID] --replica ID --tick N",
		Short: "Say whether a knowledge covers one change, and what decides it",
		Long: `A covered change is not sent. IDs are hex, base64 or text:TEXT; a replica may also be a GUID, in either
byte order. --item is needed only if the answer depends on it. The status is 1 if the change is not covered.`,
		Example: fmt.Sprintf(`  specctl %s covers overrides.xml --item %048x \
    --replica 11111111-1111-4111-8111-111111111111 --tick 7`, s.format, 0x25),
		MostArgs: 1,
		Decodes:  true,
		Shape:    command.ShapeOf(coversData{}, coversData{}),
		Run:      c.run,
	})
	cmd.Flags().StringVar(&c.item, "item", "", "the `ID` of the item")
	cmd.Flags().StringVar(&c.replica, "replica", "", "the `ID` of the replica that made the change, or its label in the status of this input")
	cmd.Flags().Var(flags.Number(&c.data.Tick, math.MaxUint64), "tick", "the tick `N` of the change")
	cmd.Flags().StringVar(&c.changeUnit, "change-unit", "", "the `ID` of the change unit, if the change is to one")
	command.Require(cmd, "replica", "tick")
	return cmd
}

func (c *coversOptions) run(paths []string) error {
	loaded, err := knowledgeio.OneEach(c.Env, paths)
	if err != nil {
		return err
	}
	c.known, c.findings = loaded[0], loaded.Findings()
	if err := cmp.Or(c.readItem(), c.readChangeUnit(), c.readReplica()); err != nil {
		return err
	}
	unit := *cmp.Or(c.data.ChangeUnit, new(knowledge.ID))
	if c.data.Item != nil {
		c.data.Verdict = c.known.Covers(*c.data.Item, unit, c.data.Version)
	} else if err := c.coverAll(unit); err != nil {
		return err
	}
	c.Answer(c.data.Covered)
	return c.Emit(render.Document{
		Format:   c.format,
		Source:   c.known.Source,
		Findings: c.findings,
		Data:     c.data,
		Rows:     render.Row(c.data),
		Table:    c.table,
	})
}

func (c *coversOptions) note(rule *wire.Rule, format string, args ...any) {
	c.findings = append(c.findings, c.known.Note(rule, format, args...))
}

// coverAll answers for every item at once. The known tick is the one nearest to that of the change.
func (c *coversOptions) coverAll(unit knowledge.ID) error {
	all := c.known.Everything()
	lowest, highest := c.known.Ticks(c.data.Replica, all, unit)
	if lowest < c.data.Tick && highest >= c.data.Tick {
		return command.Usagef("the answer depends on the item, since the known tick is between %d and %d; give --item", lowest, highest)
	}
	c.data.Verdict = c.known.Covers(all.Lower, unit, c.data.Version)
	c.data.Span = all
	if c.data.Covered {
		c.data.KnownTick = &lowest
	} else if highest > 0 {
		c.data.KnownTick = &highest
	}
	return nil
}

func (c *coversOptions) readItem() error {
	if c.item == "" {
		return nil
	}
	format := c.known.Formats.Item
	item, err := knowledgeio.ParseID("--item", c.item, format)
	c.data.Item, c.data.ItemForm = &item.ID, &item.Form
	if item.Prefix != nil {
		whole := format.Serialize(knowledge.ID(item.Prefix) + item.ID)
		c.note(ruleIDPrefix, "%x is taken as the ID's length, so the item is %s; if it is part of the ID, give %x",
			item.Prefix, item.ID, whole)
	}
	if item.Form == "base64" && format.Holds(knowledge.ID(c.item)) && !strings.HasSuffix(c.item, "=") {
		c.note(ruleIDAsText, "--item %s is read as base64, which gives %s; if it is text, give text:%[1]s", c.item, item.ID)
	}
	return err
}

func (c *coversOptions) readChangeUnit() error {
	if c.changeUnit != "" {
		unit, err := knowledgeio.ParseID("--change-unit", c.changeUnit, c.known.Formats.ChangeUnit)
		c.data.ChangeUnit = &unit.ID
		return err
	}
	if c.data.Item != nil && c.known.HasUnits(*c.data.Item) {
		c.note(ruleHasUnits, "some change units of this item have clocks of their own; --change-unit asks about one")
	}
	return nil
}

func (c *coversOptions) readReplica() (err error) {
	var isLabel bool
	if c.data.Replica, isLabel, err = knowledgeio.ReplicaByLabel(c.replica, c.known); !isLabel {
		c.data.Replica, err = knowledgeio.ParseReplica(c.replica, c.known.Knowledge)
	}
	if !slices.Contains(c.known.Replicas, c.data.Replica) {
		c.note(ruleUnknownReplica, "replica %s is not in the key map", c.data.Replica)
	}
	return err
}

func (c *coversOptions) table(p *render.Page) {
	d := c.data
	answer, knownTick, decider := "not covered, so the change is sent", "none from this replica", string(d.DecidedBy)
	if d.Covered {
		answer = "covered, so the change is not sent"
	}
	if d.KnownTick != nil {
		knownTick = show.Number(*d.KnownTick)
	}
	if d.DecidedBy == knowledge.NoRange {
		decider = "nothing: the item is below every range"
	}
	p.Title("%s: %s", c.known.Source, answer)
	p.Fact("change", "tick %d of replica %s", d.Tick, d.Replica)
	if d.Item == nil {
		p.Fact("item", "any: the answer is the same for all")
		p.Fact("known tick", "%s", knownTick)
		return
	}
	p.Fact("item", "%s, read as %s", knowledgeio.ItemText(*d.Item), *d.ItemForm)
	p.Fact("known tick", "%s", knownTick)
	p.Fact("decided by", "%s", decider)
	for _, line := range spanLines(d.Span, c.known.Formats.Item) {
		p.Fact("", "%s", line)
	}
}
