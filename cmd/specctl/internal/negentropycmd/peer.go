package negentropycmd

import (
	"os"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/flags"
	"github.com/specctl/specctl/cmd/specctl/internal/lineproto"
	"github.com/specctl/specctl/pkg/formats/itemset"
)

func peerCommand(env *command.Env) *cobra.Command {
	var peer lineproto.Peer
	var options itemset.Options
	var cmd *cobra.Command
	cmd = env.New(command.Spec{
		Use:   "peer [SET]",
		Short: "Speak the reference's line protocol on standard input and output",
		Long: `Reads item, seal, initiate and msg lines, and answers as the client or the server. So it can join
the upstream conformance suite, or be the far end of reconcile --exec. FRAMESIZELIMIT in the
environment sets the frame limit.`,
		Example:  "  printf 'initiate\\n' | specctl negentropy peer client.csv",
		MostArgs: 1,
		Run: func(args []string) error {
			return runPeer(env, &peer, args, options, cmd.Flags().Changed("frame-limit"))
		},
	})
	cmd.Flags().Var(flags.Count(&peer.Options.FrameLimit), "frame-limit", frameLimitUsage)
	addSkipFlag(cmd, &options.SkipBad)
	addReferenceFlag(cmd, &peer.Options)
	return cmd
}

func runPeer(env *command.Env, peer *lineproto.Peer, args []string, options itemset.Options, hasFrameLimit bool) error {
	if text := os.Getenv(lineproto.FrameLimitVariable); text != "" && !hasFrameLimit {
		limit, err := strconv.Atoi(text)
		if err != nil {
			return command.Usagef("%s is %q, expected a number", lineproto.FrameLimitVariable, text)
		}
		peer.Options.FrameLimit = limit
	}
	if err := peer.Options.Check(); err != nil {
		return command.Usagef("%v", err)
	}
	if err := env.TakeStdin(); err != nil {
		return err
	}
	if len(args) == 1 {
		c, err := loadSet(env, args[0], options)
		if err != nil {
			return err
		}
		peer.Set = c.Set
	}
	peer.MaxSize = env.Flags.MaxSize
	return peer.Run(env.In, env.Out)
}
