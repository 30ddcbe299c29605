package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/render"
)

type diffData struct {
	A string `json:"a"`
	B string `json:"b"`
	knowledge.Comparison
}

func (a *app) diffCommand(format string) *cobra.Command {
	return a.command(spec{
		use: "diff A B", short: "Say how two knowledges relate, and which ticks each lacks",
		long: `Either side may be binary, XML or a store. Replicas are matched by ID, and the answer is exact over
all items and change units. The status is 1 if they differ.`,
		example: fmt.Sprintf("  specctl %[1]s diff laptop.fsvca server.fsvca\n  specctl %[1]s diff overrides.xml server.fsvca -o csv", format),
		arity:   [2]int{2, 2}, outputs: rowOutputs, decodes: true, shape: shape(diffData{}, knowledge.Difference{}),
		run: func(paths []string) error {
			sides, findings, err := a.loadKnowledges(paths)
			if err != nil {
				return err
			}
			data := diffData{A: sides[0].source, B: sides[1].source}
			if data.Comparison, err = knowledge.Compare(sides[0].Knowledge, sides[1].Knowledge); err != nil {
				return about(knowledgeSources(sides), err)
			}
			a.answer(data.Relation == knowledge.Equal)
			return a.emit(render.Document{
				Format: format, Source: knowledgeSources(sides), Findings: findings, Data: data, Rows: render.RowsOf(slices.Values(data.Differences)),
				Table: func(p *render.Page) { data.table(p, sides[0].Formats.Item) },
			})
		},
	})
}

var relationWords = map[knowledge.Relation]string{
	knowledge.Equal:      "A and B are equal: neither has anything to send",
	knowledge.Ahead:      "A is ahead of B: A must send changes to B",
	knowledge.Behind:     "A is behind B: B must send changes to A",
	knowledge.Concurrent: "A and B are concurrent: each must send changes to the other",
}

func (d diffData) table(p *render.Page, items knowledge.IDFormat) {
	p.Title("%s", relationWords[d.Relation])
	p.Fact("A", "%s", d.A)
	p.Fact("B", "%s", d.B)
	for _, lacking := range []string{"b", "a"} {
		heading := either(lacking == "b", "A must send B", "B must send A")
		p.Table(heading, []render.Column{render.Left("TICKS"), render.Left("OF REPLICA"), render.Left("FOR")}, func(yield func([]string) bool) {
			for _, each := range d.Differences {
				if each.Lacking != lacking {
					continue
				}
				ticks, replica := number(each.FirstTick)+either(each.LastTick > each.FirstTick, "-"+number(each.LastTick), ""), each.Replica.String()
				for _, line := range append(spanLines(each.Span, items), unitLines(each)...) {
					if !yield([]string{ticks, replica, line}) {
						return
					}
					ticks, replica = "", ""
				}
			}
		})
	}
}

// spanLines says which items a span holds, in lines short enough for a table.
func spanLines(s knowledge.Span, format knowledge.IDFormat) (lines []string) {
	if next := format.Next(s.Lower); next == s.Upper || next != nil && s.Upper != nil && *next == *s.Upper {
		return []string{"item  " + s.Lower.String()}
	}
	if s.Lower != format.Lowest() {
		lines = append(lines, "from  "+s.Lower.String())
	}
	if s.Upper != nil {
		lines = append(lines, "below "+s.Upper.String())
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
