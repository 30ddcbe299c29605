package negentropycmd

import (
	"errors"
	"fmt"
	"iter"
	"strings"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/inventory"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

var ruleUnfiltered = wire.NewRule("negentropy.filter-unanswered", wire.Warning, "NIP-01",
	"A local set cannot answer part of the filter, so items that it would exclude may be listed.")

// loadSet reads one item set, and prints what there is to say of it.
func loadSet(env *command.Env, path string, options itemset.Options) (*itemset.Collection, error) {
	sets, err := loadSets(env, []string{path}, []itemset.Options{options})
	if err != nil {
		return nil, err
	}
	env.Mention(path, sets[0].Findings)
	return sets[0], nil
}

// loadSets reads and sorts item sets, each on a core of its own.
func loadSets(env *command.Env, paths []string, options []itemset.Options) ([]*itemset.Collection, error) {
	sets := make([]*itemset.Collection, len(paths))
	outcomes := make([]chan error, len(paths))
	for i, path := range paths {
		in, err := env.OneInput(command.Argument{Name: path}, startsSet)
		if err != nil {
			return nil, err
		}
		outcomes[i] = make(chan error, 1)
		go func() {
			defer in.Close()
			set, err := readSet(in, options[i])
			sets[i] = set
			outcomes[i] <- command.About(in.Name, err)
		}()
	}
	for _, outcome := range outcomes {
		if err := <-outcome; err != nil {
			return nil, err
		}
	}
	return sets, nil
}

func startsSet(head []byte) bool { return itemset.Decoder().Identify(head, false) != "" }

func readSet(in *input.Input, options itemset.Options) (*itemset.Collection, error) {
	head, whole, _ := in.Head() // reading the set meets any error again
	set, err := itemset.ReadInput(in, options)
	for i := 0; err == nil && i < len(set.Findings); i++ {
		if f := &set.Findings[i]; f.Severity == wire.Error { // an altered event can still be compared by its ID
			f.Severity = wire.Warning
		}
	}
	if _, isBad := errors.AsType[*itemset.SyntaxError](err); !isBad {
		return set, err
	}
	if format, what := formats.Detect(head, whole); format != "" && format != itemset.Name {
		return nil, fmt.Errorf("this is %s, not an item set; 'specctl %s decode' reads it", what, format)
	}
	return nil, err
}

// setData is what validate says of an item set.
type setData struct {
	Kind    string `json:"kind"`
	Summary string `json:"summary"`
}

func printSet(env *command.Env, file command.File) error {
	if !file.Validates() {
		return file.PassOver(errors.New(
			"this is a Negentropy item set, not a message; 'specctl negentropy fingerprint' and 'reconcile' read it"))
	}
	return file.Each(func(part formats.Part) error {
		return env.Emit(render.Document{
			Format:   name,
			Source:   part.Source,
			Findings: part.Findings,
			Verdict:  true,
			Data:     setData{Kind: part.Kind, Summary: setWords(part.Value.(*itemset.Collection))},
		})
	})
}

func summarizeSet(parts iter.Seq[formats.Part]) inventory.Summary {
	summary := inventory.Summary{Kind: "item_set"}
	for part := range parts {
		summary.Text = setWords(part.Value.(*itemset.Collection))
	}
	return summary
}

func setWords(c *itemset.Collection) string {
	switch {
	case c.Set == nil:
		return "an item set"
	case c.OfEvents:
		return "a set of " + wire.Count(c.Set.Len(), "Nostr event")
	default:
		return "a set of " + wire.Count(c.Set.Len(), "item")
	}
}

// unansweredFindings warns of the conditions of a filter that a set cannot answer.
func unansweredFindings(conditions []string) []wire.Finding {
	if len(conditions) == 0 {
		return nil
	}
	return []wire.Finding{ruleUnfiltered.At(0, 0,
		"the filter's %s cannot be applied to all of this set, so items that it would exclude may be listed",
		strings.Join(conditions, ", "))}
}
