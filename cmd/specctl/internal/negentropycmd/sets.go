package negentropycmd

import (
	"errors"
	"fmt"
	"strings"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/nip77"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/wire"
)

var (
	ruleUnfiltered = wire.NewRule("negentropy.filter-unanswered", wire.Warning, "NIP-01",
		"A local set cannot answer part of the filter, so items that it would exclude may be listed.")
	ruleBadSet = wire.NewRule("negentropy.bad-item", wire.Error, "Negentropy v1",
		"`scan` or `validate` has met an item set with a line that cannot be read.")
)

// loadSet reads one item set, and prints what there is to say of it.
func loadSet(env *command.Env, path string, options itemset.Options) (*itemset.Collection, error) {
	sets, err := loadSets(env, []string{path}, options)
	if err != nil {
		return nil, err
	}
	env.Mention(path, sets[0].Findings)
	return sets[0], nil
}

// loadSets reads and sorts item sets, each on a core of its own.
func loadSets(env *command.Env, paths []string, options itemset.Options) ([]*itemset.Collection, error) {
	sets := make([]*itemset.Collection, len(paths))
	outcomes := make([]chan error, len(paths))
	for i, path := range paths {
		in, err := env.OneInput(command.Argument{Name: path}, itemset.Starts)
		if err != nil {
			return nil, err
		}
		outcomes[i] = make(chan error, 1)
		go func() {
			defer in.Close()
			set, err := readSet(in, options)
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

// A badSet is a fault in the text of an item set, as opposed to a failed read.
type badSet struct{ error }

func (b badSet) Unwrap() error { return b.error }

func readSet(in *input.Input, options itemset.Options) (*itemset.Collection, error) {
	head, whole, err := in.Head()
	if err != nil && !errors.Is(err, input.ErrEmpty) {
		return nil, err
	}
	options.Size = in.KnownSize()
	text := &input.Watched{Reader: in.Stream()}
	set, err := itemset.Read(text, head, options)
	if err == nil || text.Err != nil {
		return set, text.Err
	}
	if format, what := formats.Detect(head, whole); format != "" {
		return nil, fmt.Errorf("this is %s, not an item set; 'specctl %s decode' reads it", what, format)
	}
	return nil, badSet{err}
}

// checkSet reads a set for scan and validate, to which a bad line is damage.
func checkSet(in *input.Input) (command.Summary, error) {
	summary := command.Summary{Kind: "item_set", Text: "an item set"}
	c, err := readSet(in, itemset.Options{})
	if _, isBad := errors.AsType[badSet](err); isBad {
		summary.Findings = []wire.Finding{ruleBadSet.At(0, 0, "%v", err)}
		return summary, nil
	} else if err != nil {
		return summary, err
	}
	noun := "item"
	if c.OfEvents {
		noun = "Nostr event"
	}
	summary.Text, summary.Findings = "a set of "+wire.Count(c.Set.Len(), noun), c.Findings
	return summary, nil
}

// selectItems applies a filter, and warns of the conditions that the set cannot answer.
func selectItems(c *itemset.Collection, filter *nip77.Filter) (*negentropy.Set, []wire.Finding, error) {
	set, unanswered, err := filter.Select(c)
	if len(unanswered) == 0 {
		return set, nil, err
	}
	warning := ruleUnfiltered.At(0, 0,
		"the filter's %s cannot be applied to all of this set, so items that it would exclude may be listed",
		strings.Join(unanswered, ", "))
	return set, []wire.Finding{warning}, err
}
