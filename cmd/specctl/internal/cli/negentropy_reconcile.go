package cli

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/lineproto"
	"github.com/specctl/specctl/cmd/specctl/internal/nip77"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

var (
	ruleMovedID    = wire.NewRule("negentropy.moved-id", wire.Warning, "Negentropy v1", "Both sides have an ID, under different timestamps. It is in neither `have` nor `need`.")
	ruleUnfiltered = wire.NewRule("negentropy.filter-unanswered", wire.Warning, "NIP-01", "A local set cannot answer part of the filter, so items that it would exclude may be listed.")
)

type reconcileData struct {
	Have          []negentropy.ID `json:"have"`
	Need          []negentropy.ID `json:"need"`
	Rounds        int             `json:"rounds"`
	BytesSent     int64           `json:"bytes_sent"`
	BytesReceived int64           `json:"bytes_received"`
	// Count is the number of the client's items, after any filter.
	Count int `json:"count"`
}

type differenceRow struct {
	Side string        `json:"side"`
	ID   negentropy.ID `json:"id"`
}

// A server is the other side of an exchange.
type server interface {
	Ask(ctx context.Context, message []byte) ([]byte, error)
	Close()
}

type localServer struct{ *negentropy.Server }

func (s localServer) Ask(_ context.Context, message []byte) ([]byte, error) { return s.Answer(message) }
func (localServer) Close()                                                  {}

type reconciling struct {
	*app
	options                     negentropy.Options
	command, transcript, filter string
	timeout                     time.Duration
	cmd                         *cobra.Command

	findings []wire.Finding
	data     reconcileData
}

func (a *app) reconcileCommand() *cobra.Command {
	r := &reconciling{app: a, timeout: time.Minute}
	r.cmd = a.command(spec{
		use: "reconcile CLIENT_SET (SERVER_SET | ws://... | [SERVER_SET] --exec COMMAND)", short: "Find the difference between two item sets",
		long: `Runs the real protocol, against a second set, a NIP-77 relay, or a program that speaks the line
protocol of the reference. A set is lines of timestamp,id, or Nostr events as JSON. "have" is what
only the client has, and "need" what only the server has. The status is 1 if they differ.`,
		example: `  specctl negentropy reconcile client.csv server.csv
  specctl negentropy reconcile client.csv --exec 'ssh backup specctl negentropy peer server.csv'`,
		arity: [2]int{1, 2}, outputs: rowOutputs, shape: shape(reconcileData{}, differenceRow{}), run: r.run,
	})
	f := r.cmd.Flags()
	f.StringVar(&r.command, "exec", "", "run this shell `COMMAND` as the server")
	f.Var(countFlag(&r.options.FrameLimit), "frame-limit", "keep messages within `N` bytes: 0, or at least 4096 (to a relay, 60000 by default)")
	f.StringVar(&r.transcript, "transcript", "", "write every message to this `FILE`")
	f.BoolVar(&a.flags.force, "force", false, "replace a transcript that exists")
	f.StringVar(&r.filter, "filter", "{}", "a NIP-01 filter as `JSON`, for the relay and for local sets")
	f.Var(secondsFlag{&r.timeout}, "timeout", "give up on a relay or program after this `DURATION` in all")
	addReferenceFlag(r.cmd, &r.options)
	return r.cmd
}

func addReferenceFlag(cmd *cobra.Command, options *negentropy.Options) {
	cmd.Flags().BoolVar(&options.ReferenceBytes, "reference-bytes", false, "send exactly what the reference would, which can lose differences under a frame limit")
}

func isRelay(name string) bool {
	return strings.HasPrefix(strings.ToLower(name), "ws://") || strings.HasPrefix(strings.ToLower(name), "wss://")
}

func (r *reconciling) run(args []string) error {
	paths, relay := args, ""
	if len(args) == 2 && isRelay(args[1]) {
		if paths, relay = args[:1], args[1]; !r.cmd.Flags().Changed("frame-limit") {
			r.options.FrameLimit = nip77.FrameLimit
		}
	}
	filter, err := nip77.ParseFilter([]byte(r.filter))
	switch {
	case err != nil:
		return usagef("--filter: %v", err)
	case r.options.Check() != nil:
		return usagef("%v", r.options.Check())
	case len(args) == 1 && r.command == "", relay != "" && r.command != "", isRelay(args[0]):
		return usagef("give the client's set, and then one of a second set, a ws:// or wss:// address, and --exec")
	}
	if r.command != "" && len(paths) == 1 && r.cmd.Flags().Changed("filter") {
		r.findings = append(r.findings, ruleUnfiltered.At(0, 0, "the filter cannot reach the program's own set, so items that it would exclude may be listed"))
	}
	sets, err := r.loadFiltered(paths, filter)
	if err == nil && r.transcript != "" {
		err = r.files().Check(r.transcript)
	}
	if err != nil {
		return err
	}

	ctx, cancel := context.WithTimeout(context.Background(), r.timeout) // a local server never looks at it
	defer cancel()
	name := either(r.command != "", r.command, args[len(args)-1])
	other, err := r.connect(ctx, relay, filter, sets[1:])
	if err != nil {
		return about(name, err)
	}
	defer other.Close()
	if err := r.record(func(log func(string, []byte)) error { return about(name, r.exchange(ctx, sets[0], other, log)) }); err != nil {
		return err
	}
	return r.report(args[0], name)
}

func (r *reconciling) loadFiltered(paths []string, filter *nip77.Filter) ([]*negentropy.Set, error) {
	collections, err := r.loadSets(paths, filter.NeedsEvents())
	if err != nil {
		return nil, err
	}
	sets := make([]*negentropy.Set, len(paths))
	for i, c := range collections {
		var findings []wire.Finding
		if sets[i], findings, err = selectItems(c, filter); err != nil {
			return nil, err
		}
		r.findings = append(r.findings, wire.From(paths[i], append(c.Findings, findings...))...)
	}
	return sets, nil
}

// connect returns the server. sets holds its items, unless it has its own.
func (r *reconciling) connect(ctx context.Context, relay string, filter *nip77.Filter, sets []*negentropy.Set) (server, error) {
	switch set := append(sets, nil)[0]; {
	case relay != "":
		return nip77.Dial(ctx, relay, filter)
	case r.command != "":
		return lineproto.Start(r.command, set, r.options.FrameLimit, r.flags.maxSize, escapedLines{r.Err})
	default:
		s, err := negentropy.NewServer(set, r.options)
		return localServer{s}, err
	}
}

// record runs an exchange and writes its transcript: also of one that fails, which is when it is most wanted.
func (r *reconciling) record(exchange func(log func(sender string, message []byte)) error) error {
	if r.transcript == "" {
		return exchange(func(string, []byte) {})
	}
	var exchangeErr error
	err := r.files().Write(r.transcript, func(f *os.File) (err error) {
		exchangeErr = exchange(func(sender string, message []byte) {
			if err == nil {
				_, err = fmt.Fprintf(f, "%s %x\n", sender, message)
			}
		})
		return err
	})
	if err != nil {
		return err
	}
	return exchangeErr
}

func (r *reconciling) exchange(ctx context.Context, set *negentropy.Set, other server, log func(string, []byte)) error {
	client, err := negentropy.NewClient(set, r.options)
	if err != nil {
		return err
	}
	for message := client.Start(); message != nil; {
		r.data.Rounds++
		log("client", message)
		answer, err := other.Ask(ctx, message)
		if err != nil && ctx.Err() != nil {
			return fmt.Errorf("%w (--timeout %s, in round %d)%s", err, r.timeout, r.data.Rounds, either(r.data.Rounds > 100, "; the exchange does not seem to converge", ""))
		} else if err != nil {
			return err
		}
		log("server", answer)
		r.data.BytesSent += int64(len(message))
		r.data.BytesReceived += int64(len(answer))
		next, err := client.Next(answer)
		if err != nil {
			return fmt.Errorf("the answer in round %d cannot be read: %w", r.data.Rounds, err)
		}
		if r.data.Rounds > 1 && bytes.Equal(next, message) {
			return errors.New("the exchange does not converge: the peer's answer leads to the same question again")
		}
		message = next
	}
	result := client.Result()
	var moved wire.Trace
	for _, id := range result.Moved {
		moved.Report(ruleMovedID, 0, 0, "both sides have %s, under different timestamps", id)
	}
	r.data.Have, r.data.Need, r.data.Count, r.findings = result.Have, result.Need, set.Len(), append(r.findings, moved.Findings()...)
	return nil
}

func (r *reconciling) report(client, server string) error {
	d := r.data
	equal := len(d.Have)+len(d.Need) == 0
	rows := func(yield func(differenceRow) bool) {
		for i, ids := range [][]negentropy.ID{d.Have, d.Need} {
			for _, id := range ids {
				if !yield(differenceRow{either(i == 0, "have", "need"), id}) {
					return
				}
			}
		}
	}
	r.answer(equal)
	return r.emitAbout(r.transcript, render.Document{
		Format: "negentropy", Source: sourceOf([]string{client, server}), Findings: r.findings, Data: d, Rows: render.RowsOf(rows),
		Table: func(p *render.Page) {
			p.Title("%s", either(equal, "The sets are equal", "The sets differ"))
			p.Fact("have", "%s only in %s", wire.Count(len(d.Have), "ID"), client)
			p.Fact("need", "%s only in %s", wire.Count(len(d.Need), "ID"), server)
			p.Fact("exchange", "%s, %s sent, %s received", wire.Count(d.Rounds, "round"), render.Size(d.BytesSent), render.Size(d.BytesReceived))
			p.Table("", []render.Column{render.Left("SIDE"), render.Left("ID")}, render.Cells(rows, func(row differenceRow) []string { return []string{row.Side, row.ID.String()} }))
		},
	})
}
