package cli

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/formats/xssk"
	"github.com/specctl/specctl/pkg/render"
)

// writtenKnowledge is the report on a knowledge that has been written.
type writtenKnowledge struct {
	Path        string `json:"path"`
	To          string `json:"to"`
	Replicas    int    `json:"replicas"`
	Ranges      int    `json:"ranges"`
	ChangeUnits int    `json:"change_unit_overrides"`
}

// A knowledgeTarget is the flags that say where and how to write a knowledge.
type knowledgeTarget struct{ out, to string }

func (a *app) addTargetFlags(cmd *cobra.Command, t *knowledgeTarget) {
	a.addOutFlag(cmd, &t.out, "write the knowledge to this `FILE`; - is standard output", true)
	cmd.Flags().Var(choice(&t.to, "fsvca", "xssk"), "to", "the `FORM` to write: fsvca (binary) or xssk (XML)")
}

func (a *app) mergeCommand(format string) *cobra.Command {
	target := knowledgeTarget{to: format}
	cmd := a.command(spec{
		use: "merge [INPUT...] --out FILE", short: "Write the union of knowledges",
		long:    "Inputs may be binary, XML or stores. Equal neighbouring ranges and equal clock vectors are folded.",
		example: fmt.Sprintf("  specctl %[1]s merge laptop.fsvca server.fsvca --out both.%[1]s", format),
		arity:   manyInputs, outputs: rowOutputs, decodes: true, shape: shape(writtenKnowledge{}, writtenKnowledge{}),
		run: func(paths []string) error { return a.merge(format, paths, target) },
	})
	a.addTargetFlags(cmd, &target)
	return cmd
}

func (a *app) convertCommand(format string) *cobra.Command {
	var target knowledgeTarget
	cmd := a.command(spec{
		use: "convert [INPUT] --to fsvca|xssk --out FILE", short: "Write a knowledge in the other serialization",
		long:    "What the target cannot hold, such as change unit overrides in binary, is refused, never dropped.",
		example: fmt.Sprintf("  specctl %s convert laptop.fsvca --to xssk --out -", format),
		arity:   [2]int{0, 1}, outputs: rowOutputs, decodes: true, shape: shape(writtenKnowledge{}, writtenKnowledge{}),
		run: func(paths []string) error { return a.merge(format, paths, target) }, // the union of one is itself
	})
	a.addTargetFlags(cmd, &target)
	_ = cmd.MarkFlagRequired("to") // it has just been added
	return cmd
}

func (a *app) merge(format string, paths []string, target knowledgeTarget) error {
	loaded, findings, err := a.loadKnowledges(paths)
	if err != nil {
		return err
	}
	var others []*knowledge.Knowledge
	for _, k := range loaded[1:] {
		others = append(others, k.Knowledge)
	}
	merged, err := knowledge.Merge(loaded[0].Knowledge, others...)
	if err != nil {
		return about(knowledgeSources(loaded), err)
	}
	return a.writeKnowledge(merged, target, render.Document{Format: format, Source: knowledgeSources(loaded), Findings: findings})
}

// writeKnowledge writes k, and prints doc as the report on that.
func (a *app) writeKnowledge(k *knowledge.Knowledge, target knowledgeTarget, doc render.Document) error {
	err := a.files().Write(target.out, func(f *os.File) error {
		if target.to == "xssk" {
			return xssk.Encode(f, k)
		}
		binary, err := fsvca.NewKnowledge(k)
		if err == nil {
			_, err = f.Write(binary.Encode())
		}
		return err
	})
	if err != nil {
		return err
	}
	data := writtenKnowledge{target.out, target.to, len(k.Replicas), len(k.Ranges), len(k.Units)}
	doc.Data, doc.Rows = data, render.Row(data)
	doc.Table = func(p *render.Page) {
		p.Title("%s: wrote %s knowledge, %s, %s%s", data.Path, either(data.To == "xssk", "XML", "binary"), wire.Count(data.Replicas, "replica"),
			wire.Count(data.Ranges, "range"), either(data.ChangeUnits == 0, "", ", "+wire.Count(data.ChangeUnits, "change unit override")))
	}
	return a.emitAbout(target.out, doc)
}
