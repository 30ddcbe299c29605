package knowledgecmd

import (
	"fmt"
	"iter"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/inventory"
	"github.com/specctl/specctl/cmd/specctl/internal/knowledgeio"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/formats/xssk"
	"github.com/specctl/specctl/pkg/render"
)

type xmlData struct {
	Kind string `json:"kind"`
	*xssk.Document
}

type overrideRow struct {
	Level      knowledge.Level `json:"level"`
	Lower      knowledge.ID    `json:"closed_lower_bound,omitzero"`
	Upper      knowledge.ID    `json:"closed_upper_bound,omitzero"`
	Item       knowledge.ID    `json:"item_id,omitzero"`
	ChangeUnit knowledge.ID    `json:"change_unit_id,omitzero"`
	// These are null in the one row of a clock vector that is empty.
	Key     *uint32       `json:"replica_key"`
	Replica *knowledge.ID `json:"replica"`
	Tick    *uint64       `json:"tick_count"`
	Source  string        `json:"source"`
}

func xmlDecodeCommand(env *command.Env, shape command.Shape) *cobra.Command {
	return env.New(command.Spec{
		Use:   "decode [INPUT...]",
		Short: "Decode XML knowledge, bare or inside SOAP",
		Long: `Each syncKnowledge or forgottenKnowledge element gives one document. No DTD or external entity is
ever followed.`,
		Example: `  specctl xssk decode overrides.xml
  specctl xssk decode overrides.xml -o csv`,
		Decodes: true,
		Shape:   shape,
		Run:     env.Decode(knowledgeio.XML, printXML),
	})
}

func printXML(env *command.Env, file command.File) error {
	return file.Each(func(part formats.Part) error {
		data := xmlData{Kind: part.Kind, Document: part.Value.(*xssk.Document)}
		return env.Emit(render.Document{
			Format:   knowledgeio.XML,
			Source:   part.Source,
			Findings: part.Findings,
			Verdict:  file.Validates(),
			Data:     data,
			Rows:     render.RowsOf(overrideRows(data.Document, part.Source)),
			Table:    func(p *render.Page) { data.table(p, part.Source) },
		})
	})
}

func summarizeXML(_ formats.Part, parts iter.Seq[formats.Part]) inventory.Summary {
	summary, count := inventory.Summary{Kind: "knowledge"}, 0
	for part := range parts {
		summary.Text = xmlWords(part.Value.(*xssk.Document))
		count++
	}
	if count > 1 {
		summary.Text = wire.Count(count, "XML sync knowledge")
	}
	return summary
}

func xmlWords(d *xssk.Document) string {
	if d.Fragments != nil {
		return fmt.Sprintf("XML sync knowledge of 2009/04, %s, %s", wire.Count(len(d.Replicas), "replica"),
			wire.Count(len(d.Fragments), "fragment"))
	}
	overrides := len(d.Ranges) + len(d.Items) + len(d.ChangeUnits)
	return fmt.Sprintf("XML sync knowledge, %s, %s", wire.Count(len(d.Replicas), "replica"), wire.Count(overrides, "override"))
}

func overrideRows(d *xssk.Document, source string) iter.Seq[overrideRow] {
	return func(yield func(overrideRow) bool) {
		for o := range levels(d) {
			row := overrideRow{Level: o.level, Lower: o.Lower, Upper: o.Upper, Item: o.Item, ChangeUnit: o.ChangeUnit, Source: source}
			if len(o.ClockVector) == 0 && !yield(row) {
				return
			}
			for _, e := range o.ClockVector {
				row.Key, row.Replica, row.Tick = &e.Key, &e.Replica, &e.Tick
				if !yield(row) {
					return
				}
			}
		}
	}
}

// A clockLevel is an override, or the scope or a range in the form of one.
type clockLevel struct {
	level knowledge.Level
	xssk.Override
}

// levels lists the scope and the overrides, from the most general to the most specific.
func levels(d *xssk.Document) iter.Seq[clockLevel] {
	if d.Fragments != nil {
		return fragmentLevels(d.Fragments)
	}
	groups := []struct {
		level     knowledge.Level
		overrides []xssk.Override
	}{
		{knowledge.Scope, []xssk.Override{{ClockVector: d.Scope}}},
		{knowledge.RangeOverride, d.Ranges},
		{knowledge.ItemOverride, d.Items},
		{knowledge.ChangeUnitOverride, d.ChangeUnits},
	}
	return func(yield func(clockLevel) bool) {
		for _, group := range groups {
			for _, o := range group.overrides {
				if !yield(clockLevel{level: group.level, Override: o}) {
					return
				}
			}
		}
	}
}

// fragmentLevels lists the ranges of the 2009/04 form, each of which reaches up to the next.
func fragmentLevels(fragments []xssk.Fragment) iter.Seq[clockLevel] {
	return func(yield func(clockLevel) bool) {
		for _, f := range fragments {
			units := f.ChangeUnits
			if units == nil {
				units = []knowledge.ID{""}
			}
			for _, unit := range units {
				for _, r := range f.Ranges {
					o := xssk.Override{Lower: r.LowerBound, ChangeUnit: unit, ClockVector: r.ClockVector}
					if !yield(clockLevel{level: knowledge.InRange, Override: o}) {
						return
					}
				}
			}
		}
	}
}

func (d xmlData) table(p *render.Page, source string) {
	p.Title("%s: %s", source, xmlWords(d.Document))
	if d.Parent != "" {
		p.Fact("element", "<%s> on line %d, inside <%s>", d.Root, d.Line, d.Parent)
	} else if d.Root != "syncKnowledge" {
		p.Fact("element", "<%s> on line %d", d.Root, d.Line)
	}
	formatFacts(p, d.Formats)
	show.Fact(p, "variable IDs", string(d.IDForm))
	replicaTable(p, "", d.Replicas)
	columns := []render.Column{render.Left("LEVEL"), render.Left("ITEMS"), render.Left("KNOWN (KEY:TICK)")}
	p.Table("", columns, severalRows(levels(d.Document), clockLevel.cells))
}

func (o clockLevel) cells() [][]string {
	level, clock := string(o.level), clockText(o.ClockVector)
	switch o.level {
	case knowledge.Scope:
		return [][]string{{level, "all others", clock}}
	case knowledge.InRange:
		if o.ChangeUnit != "" {
			level = "change unit " + o.ChangeUnit.String()
		}
		return [][]string{{level, "from " + knowledgeio.ItemText(o.Lower), clock}}
	case knowledge.RangeOverride:
		return [][]string{{level, knowledgeio.ItemText(o.Lower), clock}, {"  through", knowledgeio.ItemText(o.Upper), ""}}
	case knowledge.ChangeUnitOverride:
		return [][]string{{level, knowledgeio.ItemText(o.Item) + " unit " + o.ChangeUnit.String(), clock}}
	default:
		return [][]string{{level, knowledgeio.ItemText(o.Item), clock}}
	}
}
