package knowledgecmd

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/flags"
	"github.com/specctl/specctl/cmd/specctl/internal/knowledgeio"
	"github.com/specctl/specctl/cmd/specctl/internal/ledger"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

var ruleStrayForgotten = wire.NewRule("knowledge.stray-forgotten", wire.Warning, "specctl",
	"Neither side of `diff` contains the forgotten knowledge, so it is of a third store, or newer than both.")

type diffData struct {
	A           string                            `json:"a"`
	B           string                            `json:"b"`
	Relation    knowledge.Relation                `json:"relation"`
	Differences render.List[knowledge.Difference] `json:"differences"`
	// Outdated, with --forgotten, holds "a" or "b" for a side that needs a recovery sync.
	Outdated []string `json:"outdated,omitzero"`
}

func (s shared) diffCommand() *cobra.Command {
	var forgotten []string
	cmd := s.New(command.Spec{
		Use:   "diff A B",
		Short: "Say how two knowledges relate, and which ticks each lacks",
		Long: `Either side may be binary, XML or a store. Replicas are matched by ID, and the answer is exact over
all items and change units. The status is 1 if they differ.`,
		Example: fmt.Sprintf(`  specctl %[1]s diff laptop.fsvca server.fsvca
  specctl %[1]s diff overrides.xml server.fsvca -o csv`, s.format),
		LeastArgs: 2,
		MostArgs:  2,
		Outputs:   command.RowOutputs,
		Decodes:   true,
		Inputs:    ledger.Gathered,
		Shape:     command.ShapeOf(diffData{}, knowledge.Difference{}),
		Run:       func(paths []string) error { return s.diff(paths, forgotten) },
	})
	cmd.Flags().Var(flags.List(&forgotten), "forgotten",
		"a side's tombstone clean-up knowledge in this `FILE`: say whether the other needs a recovery sync; may be repeated")
	return cmd
}

func (s shared) diff(paths, forgotten []string) error {
	sides, err := knowledgeio.OneEach(s.Env, paths)
	if err != nil {
		return err
	}
	a, b := sides[0], sides[1]
	relation, differences, err := knowledge.Differences(a.Knowledge, b.Knowledge)
	if err != nil {
		return command.About(sides.Source(), err)
	}
	data := diffData{A: a.Source, B: b.Source, Relation: relation, Differences: render.List[knowledge.Difference](differences)}
	findings := sides.Findings()
	for _, path := range forgotten {
		more, err := data.checkForgotten(s.Env, path, sides)
		if err != nil {
			return err
		}
		findings = append(findings, more...)
	}
	s.Answer(data.Relation == knowledge.Equal && len(data.Outdated) == 0)
	return s.Emit(render.Document{
		Format:   s.format,
		Source:   sides.Source(),
		Findings: findings,
		Data:     data,
		Rows:     render.RowsOf(data.Differences),
		Table:    func(p *render.Page) { data.table(p, sides) },
	})
}

// checkForgotten needs no telling whose it is: a side always contains its own.
func (d *diffData) checkForgotten(env *command.Env, path string, sides knowledgeio.List) ([]wire.Finding, error) {
	forgotten, err := knowledgeio.Forgotten(env, path)
	if err != nil {
		return nil, err
	}
	outdated := []string{}
	for i, side := range []string{"a", "b"} {
		relation, _, err := knowledge.Differences(sides[i].Knowledge, forgotten.Knowledge)
		if err != nil {
			return nil, command.About(forgotten.Source, err)
		} else if !relation.Contains() {
			outdated = append(outdated, side)
		}
	}
	if len(outdated) == len(sides) {
		forgotten.Findings = append(forgotten.Findings, forgotten.Note(ruleStrayForgotten,
			"neither side contains this forgotten knowledge, so it is of a third store, or was saved after both"))
	}
	outdated = append(outdated, d.Outdated...)
	slices.Sort(outdated)
	d.Outdated = slices.Compact(outdated)
	return wire.From(forgotten.Source, forgotten.Findings), nil
}

func (d diffData) table(p *render.Page, sides knowledgeio.List) {
	p.Title("%s", relationWords[d.Relation])
	p.Fact("A", "%s", command.Labelled(d.A, sides[0].Label))
	p.Fact("B", "%s", command.Labelled(d.B, sides[1].Label))
	for _, side := range d.Outdated {
		p.Fact("forgotten", "%s is outdated, and needs a recovery sync: it has not seen deletions whose tombstones are gone",
			strings.ToUpper(side))
	}
	if d.Outdated != nil && len(d.Outdated) == 0 {
		p.Fact("forgotten", "both sides have seen all that was cleaned up, so an ordinary sync will do")
	}
	if d.Relation == knowledge.Ahead || d.Relation == knowledge.Concurrent {
		d.lackTable(p, "A must send B", "b", sides[0].Formats.Item)
	}
	if !d.Relation.Contains() {
		d.lackTable(p, "B must send A", "a", sides[0].Formats.Item)
	}
}

func (d diffData) lackTable(p *render.Page, heading, lacking string, items knowledge.IDFormat) {
	columns := []render.Column{render.Left("TICKS"), render.Left("OF REPLICA"), render.Left("FOR")}
	shown, more := firstFew(p, func(yield func(knowledge.Difference) bool) {
		for each := range d.Differences {
			if each.Lacking == lacking && !yield(each) {
				return
			}
		}
	})
	p.Table(heading, columns, severalRows(shown, func(each knowledge.Difference) (rows [][]string) {
		for _, line := range slices.Concat(spanLines(each.Span, items), unitLines(each)) {
			rows = append(rows, []string{"", "", line})
		}
		rows[0][0], rows[0][1] = ticksText(each), each.Replica.String()
		return rows
	}))
	more()
}

var relationWords = map[knowledge.Relation]string{
	knowledge.Equal:      "A and B are equal: neither has anything to send",
	knowledge.Ahead:      "A is ahead of B: A must send changes to B",
	knowledge.Behind:     "A is behind B: B must send changes to A",
	knowledge.Concurrent: "A and B are concurrent: each must send changes to the other",
}

func ticksText(d knowledge.Difference) string {
	if d.LastTick > d.FirstTick {
		return fmt.Sprintf("%d-%d", d.FirstTick, d.LastTick)
	}
	return show.Number(d.FirstTick)
}

// spanLines says which items a span holds, in lines short enough for a table.
func spanLines(s knowledge.Span, format knowledge.IDFormat) (lines []string) {
	next := format.Next(s.Lower)
	if next == s.Upper || next != nil && s.Upper != nil && *next == *s.Upper {
		return []string{"item  " + knowledgeio.ItemText(s.Lower)}
	}
	if s.Lower != format.Lowest() {
		lines = append(lines, "from  "+knowledgeio.ItemText(s.Lower))
	}
	if s.Upper != nil {
		lines = append(lines, "below "+knowledgeio.ItemText(*s.Upper))
	}
	if len(lines) == 0 {
		return []string{"all items"}
	}
	return lines
}

func unitLines(d knowledge.Difference) []string {
	if d.ChangeUnit != nil {
		return []string{"only change unit " + d.ChangeUnit.String()}
	}
	var units []string
	for _, unit := range d.ExceptChangeUnits {
		units = append(units, unit.String())
	}
	if len(units) == 0 {
		return nil
	}
	return []string{"all change units but " + strings.Join(units, ", ")}
}
