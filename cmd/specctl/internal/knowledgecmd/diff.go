package knowledgecmd

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/flags"
	"github.com/specctl/specctl/cmd/specctl/internal/knowledgeio"
	"github.com/specctl/specctl/cmd/specctl/internal/ledger"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/knowledge/status"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

var (
	ruleStrayForgotten = wire.NewRule("knowledge.stray-forgotten", wire.Warning, "specctl",
		"Neither side of `diff` contains the forgotten knowledge, so it is of a third store, or newer than both.")
	ruleUnpaired = wire.NewRule("knowledge.unpaired", wire.Error, "specctl",
		"One side of `diff` has a scope that the other lacks.")
)

type diffData struct {
	A           string                            `json:"a"`
	B           string                            `json:"b"`
	Relation    knowledge.Relation                `json:"relation"`
	Differences render.List[knowledge.Difference] `json:"differences"`
	// Outdated, if a forgotten knowledge is given or stands in a row, holds "a" or "b" for a side that needs a recovery sync.
	Outdated []string `json:"outdated,omitzero"`
	// Scope is the name that both sides have for it.
	Scope *string `json:"scope"`
}

func (s shared) diffCommand() *cobra.Command {
	var forgotten []string
	cmd := s.New(command.Spec{
		Use:   "diff A B",
		Short: "Say how two knowledges relate, and which ticks each lacks",
		Long: `Either side may be binary, XML or a store. Replicas are matched by ID, and the answer is exact over
all items and change units. Two query results are compared scope by scope. The status is 1 if they differ.`,
		Example: fmt.Sprintf(`  specctl %[1]s diff laptop.fsvca server.fsvca
  specctl %[1]s diff overrides.xml server.fsvca -o csv`, s.format),
		LeastArgs: 2,
		MostArgs:  2,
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
	args, err := s.Arguments(paths)
	if err != nil {
		return err
	}
	var sides [2]knowledgeio.List
	for i := range sides {
		if sides[i], err = knowledgeio.Stores(s.Env, args[i]); err != nil {
			return err
		}
	}
	pairs, unpaired, err := pairScopes(sides[0], sides[1])
	if err != nil {
		return err
	} else if len(pairs) > 1 && len(forgotten) > 0 {
		return command.Usagef("--forgotten is of one scope, and the inputs have %d; select its column in the query instead", len(pairs))
	}
	for i, pair := range pairs {
		var findings []wire.Finding
		if i == len(pairs)-1 {
			findings = unpaired
		}
		if err := s.diffPair(pair, forgotten, findings); err != nil {
			return err
		}
	}
	return nil
}

// pairScopes returns the two stores of each scope, and a finding for each that has no counterpart.
func pairScopes(a, b knowledgeio.List) (pairs []knowledgeio.List, unpaired []wire.Finding, err error) {
	both := slices.Concat(a, b)
	if len(both) == 2 {
		return []knowledgeio.List{both}, nil, nil
	}
	for _, group := range status.Group(both.Stores()) {
		split, _ := slices.BinarySearch(group, len(a))
		for _, side := range []knowledgeio.List{pick(both, group[:split]), pick(both, group[split:])} {
			if len(side) > 1 {
				return nil, nil, fmt.Errorf("one side has %d stores of one scope; choose one of %s", len(side), side.Choices())
			}
		}
		if len(group) == 2 {
			pairs = append(pairs, pick(both, group))
			continue
		}
		lone := both[group[0]]
		finding := lone.Note(ruleUnpaired, "the other side has no store of the scope %s", cmp.Or(lone.Label, "of this one"))
		finding.Source = lone.Source
		unpaired = append(unpaired, finding)
	}
	if len(pairs) == 0 {
		return nil, nil, fmt.Errorf("the two sides have no scope in common; choose two of %s", both.Choices())
	}
	return pairs, unpaired, nil
}

func (s shared) diffPair(sides knowledgeio.List, forgotten []string, more []wire.Finding) error {
	scope, err := status.Compare(sides.Stores())
	if err != nil {
		return command.About(sides.Source(), err)
	}
	for i := range sides { // two NULLs have no ID formats, and any will do
		sides[i].Knowledge = cmp.Or(scope.Stores[i].Knowledge, knowledge.Uniform(fsvca.Formats(), nil, nil))
	}
	a, b := sides[0], sides[1]
	relation, differences, err := knowledge.Differences(a.Knowledge, b.Knowledge)
	if err != nil {
		return command.About(sides.Source(), err)
	}
	data := diffData{A: a.Source, B: b.Source, Relation: relation, Differences: render.List[knowledge.Difference](differences)}
	data.Scope = show.NonZero(scope.Name)
	if a.Forgotten != nil || b.Forgotten != nil {
		data.Outdated = []string{}
	}
	for i, side := range []string{"a", "b"} {
		if scope.Stores[i].MissedDeletions != nil {
			data.Outdated = append(data.Outdated, side)
		}
	}
	findings := slices.Concat(sides.Findings(), scope.Findings, more)
	for _, path := range forgotten {
		more, err := data.checkForgotten(s.Env, path, sides)
		if err != nil {
			return err
		}
		findings = append(findings, more...)
	}
	s.Answer(scope.IsEqual() && len(data.Outdated) == 0)
	return s.Emit(render.Document{
		Format:   s.format,
		Source:   sides.Source(),
		Findings: findings,
		Data:     data,
		Rows:     render.RowsOf(data.Differences),
		Table:    func(p *render.Page) { data.table(p, sides) },
	})
}

// checkForgotten marks each side that does not contain a forgotten knowledge. A side always contains its own,
// so the user need not say whose it is.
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
	lacked := func(yield func(knowledge.Difference) bool) {
		for each := range d.Differences {
			if each.Lacking == lacking && !yield(each) {
				return
			}
		}
	}
	longTable(p, heading, columns, lacked, func(each knowledge.Difference) [][]string {
		return differenceRows(each, items, each.Replica.String())
	})
}

var relationWords = map[knowledge.Relation]string{
	knowledge.Equal:      "A and B are equal: neither has anything to send",
	knowledge.Ahead:      "A is ahead of B: A must send changes to B",
	knowledge.Behind:     "A is behind B: B must send changes to A",
	knowledge.Concurrent: "A and B are concurrent: each must send changes to the other",
}

// differenceRows gives the ticks, the replica and the items, which may take several rows. more are further cells of the first.
func differenceRows(d knowledge.Difference, items knowledge.IDFormat, replica string, more ...string) (rows [][]string) {
	lines := spanLines(d.Span, items)
	if d.ChangeUnit != nil {
		lines = append(lines, "only change unit "+d.ChangeUnit.String())
	} else if len(d.ExceptChangeUnits) > 0 {
		lines = append(lines, "all change units but "+strings.Join(show.Each(d.ExceptChangeUnits, knowledge.ID.String), ", "))
	}
	ticks := show.Number(d.FirstTick)
	if d.LastTick > d.FirstTick {
		ticks += "-" + show.Number(d.LastTick)
	}
	rows = append(rows, append([]string{ticks, replica, lines[0]}, more...))
	for _, line := range lines[1:] {
		rows = append(rows, append([]string{"", "", line}, make([]string, len(more))...))
	}
	return rows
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
