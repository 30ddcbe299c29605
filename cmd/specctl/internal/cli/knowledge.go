package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/input"
	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/formats/xssk"
)

var ruleChosen = wire.NewRule("knowledge.chosen", wire.Note, "specctl", "An input holds several knowledges, and the one that contains all the others is used.")

// knowledgeCommands returns the commands that read either serialization, as offered under one of them.
func (a *app) knowledgeCommands(format string) []*cobra.Command {
	return []*cobra.Command{a.diffCommand(format), a.coversCommand(format), a.mergeCommand(format), a.convertCommand(format)}
}

// A loadedKnowledge is a sound knowledge, from either serialization.
type loadedKnowledge struct {
	*knowledge.Knowledge
	source   string
	offset   int64
	findings []wire.Finding
}

// loadKnowledges loads one knowledge from each input. All must be sound, since an answer without one would be wrong.
func (a *app) loadKnowledges(paths []string) (all []loadedKnowledge, findings []wire.Finding, err error) {
	args, err := a.arguments(paths)
	for i := 0; i < len(args) && err == nil; i++ {
		err = a.with(args[i], func(in *input.Input) error {
			k, err := a.loadKnowledge(in)
			all, findings = append(all, k), append(findings, wire.From(k.source, k.findings)...)
			return err
		})
	}
	return all, findings, err
}

func (a *app) loadKnowledge(in *input.Input) (loadedKnowledge, error) {
	s, err := a.sniff(in)
	if err != nil {
		return loadedKnowledge{}, err
	}
	var found []loadedKnowledge
	add := func(source string, offset int64, findings []wire.Finding, model func() (*knowledge.Knowledge, error)) error {
		if err := a.requireSound(source, findings); err != nil {
			return err
		}
		k, err := model()
		found = append(found, loadedKnowledge{k, source, offset, withoutNotes(findings)})
		return err
	}
	if ownText(s.head) == "xssk" {
		err = a.eachXMLKnowledge(in, func(source string, d *xssk.Document) error { return add(source, d.Offset, d.Findings, d.Model) })
	} else {
		err = a.eachBlob(in, func(b foundBlob) error {
			if b.Kind != fsvca.KindKnowledge {
				return batchIsNoKnowledge(in, b.Changes)
			}
			return add(b.source, b.Offset, b.Findings(), func() (*knowledge.Knowledge, error) { return b.Knowledge.Model(), nil })
		})
	}
	if err != nil {
		return loadedKnowledge{}, err
	}
	return chooseKnowledge(found, in.Name)
}

func batchIsNoKnowledge(in *input.Input, batch *fsvca.ChangeInformation) error {
	if batch.MadeWith == nil || batch.Destination == nil {
		return fmt.Errorf("this is a damaged change batch, not a knowledge")
	}
	return fmt.Errorf("this is a change batch, not a knowledge; it was made with %[1]s@%[2]d for %[1]s@%[3]d", in.Path(), batch.MadeWith.Offset, batch.Destination.Offset)
}

// chooseKnowledge returns the knowledge that contains all the others. A store keeps stale copies,
// and nothing else tells the live one.
func chooseKnowledge(found []loadedKnowledge, name string) (loadedKnowledge, error) {
	contains := func(a, b loadedKnowledge) bool {
		comparison, err := knowledge.Compare(a.Knowledge, b.Knowledge)
		return err == nil && comparison.Relation.Contains()
	}
	best := found[0]
	if len(found) == 1 && best.source == name {
		return best, nil
	}
	for _, k := range found[1:] {
		if !contains(best, k) {
			best = k
		}
	}
	var sources []string
	containsAll := true
	for _, k := range found {
		sources, containsAll = append(sources, k.source), containsAll && contains(best, k)
	}
	if !containsAll {
		return loadedKnowledge{}, fmt.Errorf("it holds %d knowledges, and none contains all the others; choose one of %s", len(found), strings.Join(sources, " "))
	}
	best.findings = append(best.findings, ruleChosen.At(best.offset, 0, "%s holds %s; using this one, which contains all the others", name, wire.Count(len(found), "knowledge")))
	return best, nil
}

func knowledgeSources(all []loadedKnowledge) string {
	var names []string
	for _, k := range all {
		names = append(names, k.source)
	}
	return sourceOf(names)
}
