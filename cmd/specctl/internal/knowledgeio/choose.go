package knowledgeio

import (
	"fmt"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/knowledge/status"
	"github.com/specctl/specctl/pkg/formats/wire"
)

func (k Loaded) contains(other Loaded) bool {
	relation, _, err := knowledge.Differences(k.Knowledge, other.Knowledge)
	return err == nil && relation.Contains()
}

func (l List) models() (models []*knowledge.Knowledge) {
	for _, k := range l {
		models = append(models, k.Knowledge)
	}
	return models
}

// only returns the one knowledge of an XML file. It fails if there are several that differ, since in an envelope
// each has its own role.
func (l List) only() (Loaded, error) {
	for _, k := range l[1:] {
		if !k.contains(l[0]) || !l[0].contains(k) {
			return Loaded{}, fmt.Errorf("it holds %d knowledges that differ; choose one of %s", len(l), l.Choices())
		}
	}
	return l[0], nil
}

// newest returns the live one of a store's copies.
func (l List) newest(store string) (Loaded, error) {
	if len(l) == 1 && l[0].Source == store {
		return l[0], nil
	}
	live, found := status.Live(l.models())
	if !found {
		return Loaded{}, fmt.Errorf("it holds %d knowledges, and none contains all the others; choose one of %s", len(l), l.Choices())
	}
	best := l[live]
	note := best.Note(ruleChosen, "the store holds %s; this one is used, and contains all the others",
		wire.Count(len(l), "knowledge"))
	note.Source = store
	best.Findings = append(l.Findings(), note) // a copy with a warning may only seem stale because it is damaged
	return best, nil
}

// Choices lists them for a user to choose from.
func (l List) Choices() string {
	var names []string
	for _, k := range l {
		name := command.Labelled(k.Source, k.Label)
		if k.role != "" {
			name += " (" + k.role + ")"
		}
		names = append(names, name)
	}
	return command.Choices(names)
}

// Union returns all that any of them knows.
func (l List) Union() (*knowledge.Knowledge, error) {
	merged, err := knowledge.Merge(l[0].Knowledge, l[1:].models()...)
	return merged, command.About(l.Source(), err)
}
