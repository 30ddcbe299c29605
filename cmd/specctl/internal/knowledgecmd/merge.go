package knowledgecmd

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/knowledgeio"
	"github.com/specctl/specctl/cmd/specctl/internal/ledger"
	"github.com/specctl/specctl/pkg/render"
)

func (s shared) mergeCommand() *cobra.Command {
	target := &knowledgeio.Target{To: s.format}
	cmd := s.New(command.Spec{
		Use:     "merge [INPUT...] --out FILE",
		Short:   "Write the union of knowledges",
		Long:    "Inputs may be binary, XML or stores. Equal neighbouring ranges and equal clock vectors are folded.",
		Example: fmt.Sprintf("  specctl %[1]s merge laptop.fsvca server.fsvca --out both.%[1]s", s.format),
		Decodes: true,
		Inputs:  ledger.Gathered,
		Shape:   knowledgeio.WrittenShape(),
		Run:     s.writeUnion(knowledgeio.All, target),
	})
	target.AddFlags(s.Env, cmd)
	return cmd
}

func (s shared) convertCommand() *cobra.Command {
	target := &knowledgeio.Target{}
	cmd := s.New(command.Spec{
		Use:      "convert [INPUT] --to fsvca|xssk --out FILE",
		Short:    "Write a knowledge in the other serialization",
		Long:     "What the target cannot hold, such as change unit overrides in binary, is refused, never dropped.",
		Example:  fmt.Sprintf("  specctl %s convert laptop.fsvca --to xssk --out -", s.format),
		MostArgs: 1,
		Decodes:  true,
		Shape:    knowledgeio.WrittenShape(),
		Run:      s.writeUnion(knowledgeio.OneEach, target), // the union of one is itself
	})
	target.AddFlags(s.Env, cmd)
	command.Require(cmd, "to")
	return cmd
}

type loader func(*command.Env, []string) (knowledgeio.List, error)

func (s shared) writeUnion(load loader, target *knowledgeio.Target) func(paths []string) error {
	return func(paths []string) error {
		loaded, err := load(s.Env, paths)
		if err != nil {
			return err
		}
		if !s.Ledger().Writable() {
			return errors.New("an input may be missing, so nothing was written")
		}
		merged, err := loaded.Union()
		if err != nil {
			return err
		}
		report := render.Document{Format: s.format, Source: loaded.Source(), Findings: loaded.Findings()}
		return target.Write(s.Env, merged, report)
	}
}
