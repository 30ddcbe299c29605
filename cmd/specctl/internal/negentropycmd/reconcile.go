package negentropycmd

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/flags"
	"github.com/specctl/specctl/cmd/specctl/internal/output"
	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/nostr/nip77"
	"github.com/specctl/specctl/pkg/formats/nostr/reasons"
	"github.com/specctl/specctl/pkg/formats/wire"
)

type reconciling struct {
	*command.Env
	options                     negentropy.Options
	program, transcript, filter string
	saveNeed, saveHave          string
	why, skipBad                bool
	patience
	given func(flag string) bool

	query          *nip77.Filter
	client, server side
	log            func(sender string, message []byte)
	findings       []wire.Finding
	data           reconcileData
	// failure is what has kept events from being fetched, after the difference was known.
	failure error
	// unproven says why a relay may have more than it listed. A difference stands all the same, but "equal" does not.
	unproven error
	evidence *reasons.Evidence
}

// A side is a local set, a relay, or a program's own set.
type side struct {
	name string
	// items is a local set, and selected what the filter leaves of it.
	items    *itemset.Collection
	selected *negentropy.Set
	relay    *nip77.Relay
	// hidden are the kinds that the relay does not list.
	hidden []int64
}

func (s *side) close() {
	if s.items != nil {
		s.items.Close()
	}
}

func reconcileCommand(env *command.Env) *cobra.Command {
	r := &reconciling{Env: env}
	r.idle = 30 * time.Second
	cmd := env.New(command.Spec{
		Use:   "reconcile (SET | RELAY) (SET | RELAY | [SET] --exec COMMAND)",
		Short: "Find the difference between two item sets, and say why they differ",
		Long: `The first side is the client, and the second the server. A SET is a file of timestamp,id lines or of
Nostr events as JSON. A RELAY is a ws:// or wss:// address that speaks NIP-77; nothing is ever published
to it. COMMAND speaks the line protocol of the reference implementation.

"have" is what only the client has, and "need" what only the server has. The status is 1 if they differ.`,
		Example: `  specctl negentropy reconcile client.csv server.csv
  specctl negentropy reconcile dump.jsonl relay.jsonl --why --save-need need.jsonl
  specctl negentropy reconcile client.csv --exec 'ssh backup specctl negentropy peer server.csv'`,
		LeastArgs: 1,
		MostArgs:  2,
		Shape:     command.Shape{Data: []any{reconcileData{}}, Rows: []any{differenceRow{}, reasonRow{}}},
		Run:       r.run,
	})
	f := cmd.Flags()
	r.given = f.Changed
	f.StringVar(&r.program, "exec", "", "run this shell `COMMAND` as the server")
	f.Var(flags.Count(&r.options.FrameLimit), "frame-limit", frameLimitUsage+" (to a relay, what it takes, up to 60000)")
	f.StringVar(&r.transcript, "transcript", "", "write every message to this `FILE`")
	f.BoolVar(&env.Flags.Force, "force", false, "replace files that exist")
	f.StringVar(&r.filter, "filter", "{}", "a NIP-01 filter as `JSON`, for the relay and for local sets")
	f.Var(flags.Duration(&r.total), "timeout", "give up on a relay or program after this `DURATION` in all")
	f.Var(flags.Duration(&r.idle), "idle-timeout", "with no --timeout, give up after this `DURATION` without progress")
	f.BoolVar(&r.why, "why", false, "say of each event why only one side has it: superseded, deleted, expired and so on")
	f.StringVar(&r.saveNeed, "save-need", "", "write the events that only the server has to this `FILE`, as JSON Lines")
	f.StringVar(&r.saveHave, "save-have", "", "write the events that only the client has to this `FILE`, as JSON Lines")
	env.AddExcludeFlag(cmd)
	addSkipFlag(cmd, &r.skipBad)
	addReferenceFlag(cmd, &r.options)
	return cmd
}

func hasScheme(name string, schemes ...string) bool {
	scheme, _, found := strings.Cut(name, "://")
	return found && slices.Contains(schemes, strings.ToLower(scheme))
}

func isRelay(name string) bool { return hasScheme(name, "ws", "wss") }

func (r *reconciling) run(args []string) error {
	if err := r.checkArguments(args); err != nil {
		return err
	}
	if err := r.loadSides(args); err != nil {
		return err
	}
	defer r.client.close()
	defer r.server.close()
	if r.client.items != nil && !r.client.items.OfEvents && r.client.items.Set.Len() > 100_000 {
		r.ExpectHeap(command.Items)
	}
	if err := r.checkFiles(); err != nil {
		return err
	}
	if r.given("timeout") && !r.given("idle-timeout") {
		r.idle = 0
	}
	// A signal is caught only if there is a program to stop first, or a relay's events to keep.
	stop := r.start(r.program != "" || r.saveNeed+r.saveHave != "" && slices.ContainsFunc(args, isRelay))
	defer stop()
	for i, s := range []*side{&r.client, &r.server}[:len(args)] {
		if !isRelay(args[i]) {
			continue
		}
		if err := r.dial(s, args[i]); err != nil {
			return command.About(s.name, r.explain(err))
		}
		defer s.relay.Close()
	}
	if err := r.compareAndRecord(); err != nil {
		return err
	}
	r.warnAboutFilter()
	if err := r.handleEvents(); err != nil {
		return err
	} else if r.isInterrupted() {
		r.failure = cmp.Or(r.failure, errInterrupted)
	}
	return errors.Join(r.report(), r.failure)
}

func (r *reconciling) checkArguments(args []string) (err error) {
	for _, arg := range args {
		if hasScheme(arg, "http", "https") {
			return command.Usagef("a relay's address starts with ws:// or wss://; try ws%s", nip77.Redact(arg)[len("http"):])
		}
	}
	switch {
	case r.options.Check() != nil:
		return command.Usagef("%v", r.options.Check())
	case len(args) == 1 && r.program == "", r.program != "" && slices.ContainsFunc(args, isRelay):
		return command.Usagef("give the client's set, and then one of a second set, a ws:// or wss:// address, and --exec")
	case isRelay(args[0]) && !isRelay(args[1]):
		return command.Usagef("give the local set first, and the relay second")
	}
	if r.query, err = nip77.CheckFilter([]byte(r.filter)); err != nil {
		return command.Usagef("--filter: %v", err)
	}
	return nil
}

func (r *reconciling) loadSides(args []string) error {
	r.client.name, r.server.name = nip77.Redact(args[0]), cmp.Or(r.program, nip77.Redact(args[len(args)-1]))
	if r.program != "" && len(args) == 1 && r.given("filter") {
		r.findings = append(r.findings, ruleUnfiltered.At(0, 0,
			"the filter cannot reach the program's own set, so items that it would exclude may be listed"))
	}
	paths := slices.DeleteFunc(slices.Clone(args), isRelay)
	saves := r.saveHave != "" || r.saveNeed != "" && len(paths) == 2
	selectors, options := make([]*nip77.Selector, len(paths)), make([]itemset.Options, len(paths))
	for i := range paths {
		selectors[i] = r.query.Selector()
		options[i] = itemset.Options{Index: r.why || saves, Check: r.why || saves || r.Flags.Strict, SkipBad: r.skipBad}
		if !r.query.IsEmpty() {
			options[i].Selector = selectors[i]
		}
	}
	collections, err := loadSets(r.Env, paths, options)
	if err != nil {
		return err
	}
	for i, c := range collections {
		selected, unanswered := selectors[i].Finish(c)
		s := []*side{&r.client, &r.server}[i]
		s.items, s.selected = c, selected
		r.data.SkippedLines += c.Skipped
		r.findings = append(r.findings, wire.From(paths[i], slices.Concat(c.Findings, unansweredFindings(unanswered)))...)
	}
	return nil
}

// checkFiles refuses before the work what could not be written after it.
func (r *reconciling) checkFiles() error {
	paths := slices.DeleteFunc([]string{r.transcript, r.saveHave, r.saveNeed}, func(path string) bool { return path == "" })
	for i, path := range paths {
		if slices.ContainsFunc(paths[:i], func(other string) bool { return output.IsSameFile(path, other) }) {
			return command.Usagef("%s is given for two outputs", path)
		} else if err := r.Files().Check(path); err != nil {
			return err
		}
	}
	for flag, s := range map[string]side{"save-have": r.client, "save-need": r.server} {
		hasNoEvents := s.items != nil && !s.items.OfEvents && s.items.Set.Len() > 0 || s.items == nil && r.program != ""
		if r.given(flag) && hasNoEvents {
			return command.Usagef("--%s needs events, and %s has only timestamps and IDs", flag, s.name)
		}
	}
	return nil
}

func (r *reconciling) dial(s *side, address string) (err error) {
	ctx, cancel := r.wait()
	defer cancel()
	s.relay, err = nip77.Dial(ctx, address, r.infoTime())
	return err
}
