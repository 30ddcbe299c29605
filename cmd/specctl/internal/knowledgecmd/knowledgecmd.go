// Package knowledgecmd holds the commands for Sync Framework knowledge, binary and XML.
package knowledgecmd

import (
	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/knowledgeio"
)

// Binary returns the entry of binary knowledge in the list of command groups. more builds a command to go in it.
func Binary(more func(*command.Env) *cobra.Command) command.Format {
	format := command.Format{
		Name:   knowledgeio.Binary,
		Print:  new(legend).printBlobs,
		Answer: new(legend).printStore,
		Shape: command.Shape{
			Data: []any{knowledgeData{}, batchData{}, unreadBlob{}},
			Rows: []any{tickRow{}, knowledgeio.ChangeRow{}},
		},
		Summarize: summarizeBlobs,
	}
	format.Command = func(env *command.Env) *cobra.Command {
		validate := env.Validate(format, command.ByteOutputs,
			"What real providers write against the specification is a note, not a fault.",
			"  specctl fsvca validate laptop.fsvca changes.fsvca")
		cmd := command.Group(format.Name, "Sync Framework knowledge in binary (MS-FSVCA)",
			binaryDecodeCommand(env, format), validate, more(env))
		addShared(env, cmd)
		return cmd
	}
	return format
}

// XML returns the entry of XML knowledge in the list of command groups.
func XML() command.Format {
	format := command.Format{
		Name:      knowledgeio.XML,
		Print:     printXML,
		Shape:     command.ShapeOf(xmlData{}, overrideRow{}),
		Summarize: summarizeXML,
	}
	format.Command = func(env *command.Env) *cobra.Command {
		validate := env.Validate(format, command.RowOutputs,
			`Checks the schema and every MUST of the prose, and reports all faults in one run, by line and
column.`,
			"  specctl xssk validate overrides.xml")
		cmd := command.Group(format.Name, "Sync Framework knowledge in XML (MS-XSSK)",
			xmlDecodeCommand(env, format.Shape), validate)
		knowledgeio.AddIDFormFlag(env, cmd.Commands()...)
		addShared(env, cmd)
		return cmd
	}
	return format
}

// shared builds the commands that read either serialization, as they are offered under one of them.
type shared struct {
	*command.Env
	format string
}

func addShared(env *command.Env, group *cobra.Command) {
	s := shared{Env: env, format: group.Name()}
	commands := []*cobra.Command{
		s.statusCommand(), s.diffCommand(), s.coversCommand(), s.mergeCommand(), s.convertCommand(),
	}
	knowledgeio.AddIDFormFlag(env, commands...)
	group.AddCommand(commands...)
}
