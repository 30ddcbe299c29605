package negentropycmd

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/nostr"
	"github.com/specctl/specctl/pkg/formats/nostr/nip77"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

type negentropyData struct {
	Version int `json:"version"`
	Length  int `json:"length"`
	// Sender and SubscriptionID are known only from a transcript or a log of frames.
	Sender         string                 `json:"sender,omitzero"`
	SubscriptionID string                 `json:"subscription_id,omitzero"`
	Ranges         render.List[rangeView] `json:"ranges"`
}

type boundView struct {
	Timestamp uint64   `json:"timestamp"`
	IDPrefix  wire.Hex `json:"id_prefix"`
	Infinity  bool     `json:"infinity"`
}

type rangeView struct {
	Offset      int64                   `json:"offset"`
	LowerBound  boundView               `json:"lower_bound"`
	UpperBound  boundView               `json:"upper_bound"`
	Mode        negentropy.Mode         `json:"mode"`
	Fingerprint *negentropy.Fingerprint `json:"fingerprint,omitzero"`
	IDs         []negentropy.ID         `json:"ids,omitzero"`
	// With --set:
	LocalCount *int  `json:"local_count,omitzero"`
	Matches    *bool `json:"matches,omitzero"`
}

type rangeRow struct {
	rangeView
	Source string `json:"source"`
}

// A comparer prints messages, and compares them with an item set if it has one.
type comparer struct {
	setPath string
	items   *itemset.Collection
	skipBad bool
	// filtered holds the items that each filter selects.
	filtered map[string]*negentropy.Set
}

func decodeCommand(env *command.Env) *cobra.Command {
	c := &comparer{filtered: map[string]*negentropy.Set{}}
	cmd := env.New(command.Spec{
		Use:   "decode [INPUT...]",
		Short: "Decode a message, a transcript, or a log of NIP-77 frames",
		Long: `Shows absolute bounds, modes and payloads. With --set, it says for each range how many local items
fall in it, and whether they match what was sent. The filter of a NEG-OPEN is applied to the set.`,
		Example: `  specctl negentropy decode --hex 6100000200
  specctl negentropy decode transcript.txt --set server.csv`,
		Outputs: command.ByteOutputs,
		Decodes: true,
		Shape:   command.ShapeOf(negentropyData{}, rangeRow{}),
		Run:     func(paths []string) error { return c.run(env, paths) },
	})
	cmd.Flags().StringVar(&c.setPath, "set", "", "compare each range with the item set in this `FILE`")
	addSkipFlag(cmd, &c.skipBad)
	return cmd
}

func (c *comparer) run(env *command.Env, paths []string) (err error) {
	if c.setPath != "" {
		if c.items, err = loadSet(env, c.setPath, itemset.Options{Index: true, SkipBad: c.skipBad}); err != nil {
			return err
		}
		defer c.items.Close()
	}
	return env.Decode(name, c.print)(paths)
}

// localSet returns the items that a message is compared with: those that its exchange's filter selects.
func (c *comparer) localSet(u *nostr.Utterance) (*negentropy.Set, []wire.Finding, error) {
	switch {
	case c.items == nil:
		return nil, nil, nil
	case u.IsAstray:
		warning := ruleUnfiltered.At(0, 0, "the log has no NEG-OPEN for this connection, so the whole set is compared")
		return c.items.Set, []wire.Finding{warning}, nil
	case u.Query == nil:
		return c.items.Set, nil, nil
	}
	if set := c.filtered[string(u.Query)]; set != nil && u.Filter == nil { // the first message has had the findings
		return set, nil, nil
	}
	filter, err := nip77.ParseFilter(u.Query)
	if err != nil {
		return nil, nil, fmt.Errorf("the filter: %w", err)
	}
	set, unanswered, err := filter.Select(c.items)
	c.filtered[string(u.Query)] = set
	return set, unansweredFindings(unanswered), err
}

func (c *comparer) print(env *command.Env, file command.File) error {
	if file.Format == itemset.Name {
		return printSet(env, file)
	}
	return file.Each(func(part formats.Part) error {
		u := part.Value.(*nostr.Utterance)
		local, aboutFilter, err := c.localSet(u)
		if err != nil {
			return err
		}
		view := messageView{Utterance: u, source: part.Source, local: local}
		row := func(r rangeView) rangeRow { return rangeRow{rangeView: r, Source: part.Source} }
		return env.Emit(render.Document{
			Format:   name,
			Source:   part.Source,
			Findings: append(part.Findings, aboutFilter...),
			Verdict:  file.Validates(),
			Data: negentropyData{
				Version:        u.Version,
				Length:         len(u.Bytes),
				Sender:         u.Sender,
				SubscriptionID: u.Subscription,
				Ranges:         view.ranges,
			},
			Rows:   render.RowsOf(render.Map(view.ranges, row)),
			Table:  view.table,
			Fields: u.Describe,
			Bytes:  render.BytesAt(u.Bytes, u.Offset),
		})
	})
}
