package cli

import (
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"os/signal"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/lineproto"
	"github.com/specctl/specctl/cmd/specctl/internal/nip77"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

func (a *app) peerCommand() *cobra.Command {
	var peer lineproto.Peer
	var cmd *cobra.Command
	cmd = a.command(spec{
		use: "peer [SET]", short: "Speak the reference's line protocol on standard input and output",
		long: `Reads item, seal, initiate and msg lines, and answers as the client or the server. So it can join
the upstream conformance suite, or be the far end of reconcile --exec. FRAMESIZELIMIT in the
environment sets the frame limit.`,
		example: "  printf 'initiate\\n' | specctl negentropy peer client.csv",
		arity:   [2]int{0, 1},
		run: func(args []string) (err error) {
			if text := os.Getenv(lineproto.FrameLimitVariable); text != "" && !cmd.Flags().Changed("frame-limit") {
				if peer.Options.FrameLimit, err = strconv.Atoi(text); err != nil {
					return usagef("%s is %q, expected a number", lineproto.FrameLimitVariable, text)
				}
			}
			if err := peer.Options.Check(); err != nil {
				return usagef("%v", err)
			}
			if a.stdinTaken = true; len(args) == 1 {
				c, err := a.loadSet(args[0], false)
				if err != nil {
					return err
				}
				peer.Set = c.Set
				render.PrintFindings(a.Err, args[0], c.Findings)
			}
			peer.MaxSize = a.flags.maxSize
			return peer.Run(a.In, a.Out)
		},
	})
	cmd.Flags().Var(countFlag(&peer.Options.FrameLimit), "frame-limit", "keep messages within `N` bytes: 0, or at least 4096")
	addReferenceFlag(cmd, &peer.Options)
	return cmd
}

func (a *app) serveCommand() *cobra.Command {
	var address string
	s := &nip77.Server{Limits: nip77.Limits{Message: nip77.MaxMessage, Idle: time.Minute}}
	cmd := a.command(spec{
		use: "serve SET", short: "Answer NIP-77 over WebSockets, for testing clients",
		long: `Prints its address, and logs exchanges and refusals to standard error. Filters are honoured; one
that the set cannot answer is refused with NEG-ERR. It stops on an interrupt.`,
		example: `  specctl negentropy serve events.jsonl --listen 127.0.0.1:7777 &
  sleep 1; specctl negentropy reconcile client.csv ws://127.0.0.1:7777; kill %1`,
		arity: [2]int{1, 1},
		run:   func(args []string) error { return a.serve(s, args[0], address) },
	})
	f := cmd.Flags()
	f.StringVar(&address, "listen", "127.0.0.1:7777", "listen on this `ADDRESS`; port 0 picks a free one")
	s.Options.FrameLimit = nip77.FrameLimit
	f.Var(countFlag(&s.Options.FrameLimit), "frame-limit", "keep messages within `N` bytes: 0, or at least 4096")
	s.Limits.Connections = 128
	f.Var(countFlag(&s.Limits.Connections), "max-connections", "serve at most `N` connections at once")
	s.Limits.Exchanges = 16
	f.Var(countFlag(&s.Limits.Exchanges), "max-exchanges", "allow `N` open exchanges on a connection")
	f.Var(sizeFlag{&s.Limits.Message}, "max-message", "close a connection that sends a message past this `SIZE`")
	f.Var(secondsFlag{&s.Limits.Idle}, "idle-timeout", "close a connection that is silent for this `DURATION`")
	f.Var(listFlag{&s.Origins}, "origin", "also let web pages from this `HOST` connect, besides those on loopback; * allows any")
	addReferenceFlag(cmd, &s.Options)
	return cmd
}

func (a *app) serve(s *nip77.Server, path, address string) (err error) {
	if err := s.Options.Check(); err != nil {
		return usagef("%v", err)
	} else if s.Limits.Connections < 1 || s.Limits.Exchanges < 1 {
		return usagef("--max-connections and --max-exchanges must be at least 1")
	}
	if s.Items, err = a.loadSet(path, true); err != nil {
		return err
	}
	render.PrintFindings(a.Err, path, s.Items.Findings)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return err
	}
	defer listener.Close()
	if _, err := fmt.Fprintf(a.Out, "serving %s on ws://%s\n", wire.Count(s.Items.Set.Len(), "item"), listener.Addr()); err != nil {
		return err
	}
	// Lines are dropped while standard error is not being read, so that no client can stall the others through the log.
	lines := make(chan string, 256)
	s.Log = func(format string, args ...any) {
		select {
		case lines <- fmt.Sprintf(format, args...):
		default:
		}
	}
	go func() {
		for line := range lines {
			fmt.Fprintf(a.Err, "specctl: %s\n", render.Escape(line))
		}
	}()
	return s.Serve(ctx, listener)
}

// escapedLines passes on what another program writes to standard error, without its control characters.
type escapedLines struct{ w io.Writer }

func (e escapedLines) Write(p []byte) (int, error) {
	lines := strings.Split(strings.ReplaceAll(string(p), "\r\n", "\n"), "\n")
	for i := range lines {
		lines[i] = render.Escape(lines[i])
	}
	_, err := io.WriteString(e.w, strings.Join(lines, "\n"))
	return len(p), err
}
