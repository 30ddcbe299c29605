// Package hrlcmd holds the commands for Hyper-V Replica logs.
package hrlcmd

import (
	"iter"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/inventory"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/wire"
)

const name = "hrl"

// Format returns the entry of the logs in the list of command groups.
func Format() command.Format {
	return command.Format{
		Name:      name,
		Command:   newGroup,
		Print:     new(dumpFilter).print,
		Answer:    printWrites,
		Advise:    advise,
		Shape:     command.ShapeOf(logData{}, entryRow{}),
		Summarize: summarize,
	}
}

func newGroup(env *command.Env) *cobra.Command {
	validate := env.Validate(Format(), command.ByteOutputs,
		`Every checksum is checked, the data's too, with the block chain, the header's counts and sizes,
and the reserved fields. A note says how much data has no recorded checksum.`,
		"  specctl hrl validate monday.hrl tuesday.hrl")
	return command.Group(name, "Hyper-V Replica logs (MS-HRL)",
		dumpCommand(env), validate, statsCommand(env), filesCommand(env), chainCommand(env), applyCommand(env),
		createCommand(env))
}

func summarize(_ formats.Part, parts iter.Seq[formats.Part]) (summary inventory.Summary) {
	for part := range parts {
		s := part.Value.(*hrl.Log).Summary
		summary.Text = wire.Count(s.Entries, "write")
		if s.FirstWrite != nil {
			summary.Text += ", " + show.Period(*s.FirstWrite, *s.LastWrite)
		}
	}
	return summary
}

// withLogs keeps all the logs under the paths open while use runs. Those that cannot be opened are reported, and left out.
func withLogs(env *command.Env, paths []string, use func([]*hrl.Log) error) error {
	var logs []*hrl.Log
	var inputs []*input.Input
	defer func() {
		for _, in := range inputs {
			in.Close()
		}
	}()
	err := env.EachFile(paths, env.Walker(name), func(file command.File) error {
		return file.Each(func(part formats.Part) error {
			part.Input.Keep()
			inputs = append(inputs, part.Input)
			logs = append(logs, part.Value.(*hrl.Log))
			return nil
		})
	})
	if err != nil {
		return err
	}
	return use(logs)
}

func sourceOf(logs []*hrl.Log) string { return show.Sources(show.Each(logs, (*hrl.Log).Name)...) }

func bytesWritten(logs []*hrl.Log) (total int64) {
	for _, log := range logs {
		total += log.Summary.BytesWritten
	}
	return total
}
