package negentropycmd

import (
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/flags"
	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/nostr/nip77"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

type serving struct {
	*command.Env
	server  nip77.Server
	address string
	skipBad bool
}

func serveCommand(env *command.Env) *cobra.Command {
	s := &serving{Env: env}
	s.server.Options.FrameLimit = nip77.FrameLimit
	s.server.Limits = nip77.Limits{Connections: 128, Exchanges: 16, Message: nip77.MaxMessage, Idle: time.Minute}
	cmd := env.New(command.Spec{
		Use:   "serve SET",
		Short: "Answer NIP-77 over WebSockets, for testing clients",
		Long: `Prints its address, and logs exchanges and refusals to standard error. Filters are honoured; one
that the set cannot answer is refused with NEG-ERR. A REQ gets the events that match. It
refuses every EVENT, and stops on an interrupt.`,
		Example: `  specctl negentropy serve events.jsonl --listen 127.0.0.1:7777 &
  sleep 1; specctl negentropy reconcile client.csv ws://127.0.0.1:7777; kill %1`,
		LeastArgs: 1,
		MostArgs:  1,
		Run:       s.run,
	})
	f, limits := cmd.Flags(), &s.server.Limits
	f.StringVar(&s.address, "listen", "127.0.0.1:7777", "listen on this `ADDRESS`; port 0 picks a free one")
	f.Var(flags.Count(&s.server.Options.FrameLimit), "frame-limit", frameLimitUsage)
	f.Var(flags.Count(&limits.Connections), "max-connections", "serve at most `N` connections at once")
	f.Var(flags.Count(&limits.Exchanges), "max-exchanges", "allow `N` open exchanges on a connection")
	f.Var(flags.Size(&limits.Message), "max-message", "close a connection that sends a message past this `SIZE`")
	f.Var(flags.Duration(&limits.Idle), "idle-timeout", "close a connection that is silent for this `DURATION`")
	f.Var(flags.List(&s.server.Origins), "origin",
		"also let web pages from this `HOST` connect, besides those on loopback; * allows any")
	addSkipFlag(cmd, &s.skipBad)
	addReferenceFlag(cmd, &s.server.Options)
	return cmd
}

func (s *serving) run(args []string) (err error) {
	server := &s.server
	if err := server.Options.Check(); err != nil {
		return command.Usagef("%v", err)
	}
	if server.Limits.Connections < 1 || server.Limits.Exchanges < 1 {
		return command.Usagef("--max-connections and --max-exchanges must be at least 1")
	}
	options := itemset.Options{Index: true, Check: true, SkipBad: s.skipBad}
	if server.Items, err = loadSet(s.Env, args[0], options); err != nil {
		return err
	}
	defer server.Items.Close()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", s.address)
	if err != nil {
		return err
	}
	defer listener.Close()
	items := wire.Count(server.Items.Set.Len(), "item")
	if _, err := fmt.Fprintf(s.Out, "serving %s on ws://%s\n", items, listener.Addr()); err != nil {
		return err
	}
	server.Log = lossyLog(s.Err)
	return server.Serve(ctx, listener)
}

// lossyLog drops lines while w is not being read, so that no client can stall the others through the log.
func lossyLog(w io.Writer) func(format string, args ...any) {
	lines := make(chan string, 256)
	go func() {
		for line := range lines {
			fmt.Fprintf(w, "specctl: %s\n", render.Escape(line))
		}
	}()
	return func(format string, args ...any) {
		select {
		case lines <- fmt.Sprintf(format, args...):
		default:
		}
	}
}
