// Package negentropycmd holds the commands for Negentropy set reconciliation.
package negentropycmd

import (
	"errors"
	"fmt"
	"iter"
	"strings"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/inventory"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/nostr"
	"github.com/specctl/specctl/pkg/formats/nostr/nip77"
	"github.com/specctl/specctl/pkg/formats/wire"
)

const name = "negentropy"

// Format returns the entry of Negentropy in the list of command groups.
func Format() command.Format {
	return command.Format{
		Name:      name,
		Others:    []string{itemset.Name},
		Command:   newGroup,
		Print:     new(comparer).print,
		Shape:     command.Shape{Data: []any{negentropyData{}, setData{}}, Rows: []any{rangeRow{}}},
		Summarize: summarize,
		Advise:    advise,
	}
}

func newGroup(env *command.Env) *cobra.Command {
	validate := env.Validate(Format(), command.ByteOutputs,
		`Finds padded and overlong varints, long prefixes, bounds that go backwards, and unknown modes and
versions. An item set is checked too.`,
		"  specctl negentropy validate transcript.txt")
	return command.Group(name, "Range-based set reconciliation, as Nostr uses it (NIP-77)",
		reconcileCommand(env), decodeCommand(env), validate, fingerprintCommand(env), peerCommand(env), serveCommand(env))
}

func summarize(file formats.Part, parts iter.Seq[formats.Part]) inventory.Summary {
	if file.Format == itemset.Name {
		return summarizeSet(parts)
	}
	messages, ranges, bare := 0, 0, false
	for part := range parts {
		messages++
		ranges += part.Value.(*nostr.Utterance).RangeCount
		bare = part.Source == file.Source
	}
	if bare {
		return inventory.Summary{Text: "a Negentropy message of " + wire.Count(ranges, "range")}
	}
	text := fmt.Sprintf("a log of %s, %s in all", wire.Count(messages, "Negentropy message"), wire.Count(ranges, "range"))
	return inventory.Summary{Kind: "log", Text: text}
}

const frameLimitUsage = "keep messages within `N` bytes: 0, or at least 4096"

func addReferenceFlag(cmd *cobra.Command, options *negentropy.Options) {
	cmd.Flags().BoolVar(&options.ReferenceBytes, "reference-bytes", false,
		"send exactly what the reference would, which can lose differences under a frame limit")
}

func addSkipFlag(cmd *cobra.Command, skip *bool) {
	cmd.Flags().BoolVar(skip, "skip-bad", false, "leave out the lines of a set that cannot be read, and count them")
}

func advise(err error) string {
	other, isOther := errors.AsType[*formats.Refusal](err)
	refusal, isRefusal := errors.AsType[*nip77.Refusal](err)
	failure, isFailure := errors.AsType[*nip77.Failure](err)
	switch {
	case isOther && other.Format == itemset.Name:
		return "; 'specctl negentropy fingerprint' and 'reconcile' read it"
	case isRefusal && strings.HasPrefix(refusal.Reason, "blocked"): // a prefix that NIP-01 defines
		return "; a narrower --filter may help"
	case isFailure && failure.MayBeTooLarge:
		return "; try a lower --frame-limit, or a shorter filter"
	default:
		return ""
	}
}
