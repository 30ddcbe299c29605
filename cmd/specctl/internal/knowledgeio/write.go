package knowledgeio

import (
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/flags"
	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/formats/xssk"
	"github.com/specctl/specctl/pkg/render"
)

// WrittenKnowledge is the report on a knowledge that has been written.
type WrittenKnowledge struct {
	Path        string `json:"path"`
	To          string `json:"to"`
	Replicas    int    `json:"replicas"`
	Ranges      int    `json:"ranges"`
	ChangeUnits int    `json:"change_unit_overrides"`
}

// WrittenShape is the shape of the commands that write a knowledge.
func WrittenShape() command.Shape { return command.ShapeOf(WrittenKnowledge{}, WrittenKnowledge{}) }

// A Target is the flags that say where and how to write a knowledge.
type Target struct {
	// To is the serialization.
	To     string
	out    string
	idForm string
}

// AddFlags gives a command the flags of the target.
func (t *Target) AddFlags(env *command.Env, cmd *cobra.Command) {
	env.AddOutFlag(cmd, &t.out, "write the knowledge to this `FILE`; - is standard output")
	to := flags.OneOf(&t.To, Binary, XML)
	to.Hint = "; --to xssk writes XML, and --to fsvca binary"
	cmd.Flags().Var(to, "to", "the `FORMAT` to write: fsvca for binary, or xssk for XML")
	t.idForm = string(xssk.Bare)
	cmd.Flags().Var(flags.OneOf(&t.idForm, idForms...), "write-xml-ids",
		"write variable IDs in XML in this `FORM`: bare, as Microsoft's library does, or prefixed, as MS-XSSK says")
	command.Require(cmd, "out")
}

// Write writes k, and prints doc as the report on that.
func (t *Target) Write(env *command.Env, k *knowledge.Knowledge, doc render.Document) error {
	if err := env.Files().Write(t.out, func(f *os.File) error { return t.encode(f, k) }); err != nil {
		return err
	}
	data := WrittenKnowledge{Path: t.out, To: t.To, Replicas: len(k.Replicas), Ranges: len(k.Ranges), ChangeUnits: len(k.Units)}
	doc.Data = data
	doc.Rows = render.Row(data)
	doc.Table = data.table
	return env.EmitAbout(t.out, doc)
}

func (t *Target) encode(w io.Writer, k *knowledge.Knowledge) error {
	if t.To == XML {
		return xssk.EncodeAs(w, k, xssk.IDForm(t.idForm))
	}
	binary, err := fsvca.NewKnowledge(k)
	if err != nil {
		return err
	}
	_, err = w.Write(binary.Encode())
	return err
}

func (d WrittenKnowledge) table(p *render.Page) {
	form := "binary"
	if d.To == XML {
		form = "XML"
	}
	counts := wire.Count(d.Replicas, "replica") + ", " + wire.Count(d.Ranges, "range")
	if d.ChangeUnits > 0 {
		counts += ", " + wire.Count(d.ChangeUnits, "change unit override")
	}
	p.Title("%s: wrote %s knowledge, %s", d.Path, form, counts)
}
