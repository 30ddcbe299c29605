package anycmd

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/ledger"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

var ruleRemnant = wire.NewRule("carve.remnant", wire.Note, "specctl",
	"A signature is followed by nothing whole: it is damaged, cut short, or there by chance.")

type carveData struct {
	Hits []carveHit `json:"hits"`
}

type carveHit struct {
	formats.Hit
	// Path is where the hit was saved, with --out.
	Path   string `json:"path,omitzero"`
	Source string `json:"source"`
}

type carving struct {
	*command.Env
	folder string
	inputs int // the files and members so far, by whose number hits are saved
	// hits and membersWithoutHits are counted for the argument at hand.
	hits, membersWithoutHits int
	text                     carvedText
}

// A carvedText gathers the hits in all the hex and base64 values of one text file, to print them as one document.
type carvedText struct {
	name     string
	data     carveData
	findings []wire.Finding
}

func carveCommand(env *command.Env) *cobra.Command {
	c := &carving{Env: env}
	cmd := env.New(command.Spec{
		Use:   "carve [INPUT...]",
		Short: "Find the formats inside any file or disk image",
		Long: `One pass finds logs, FSSHTTPB messages, OneNote files, Office caches, binary knowledge, change
batches and XML knowledge. Each hit has been parsed, so its length is exact and its offset works as
PATH@OFFSET. In a VHDX or VHD, offsets are those on the disk inside. The status is 1 if nothing is found.`,
		Example: `  specctl carve evidence.img
  specctl carve evidence.img --out found`,
		Decodes: true,
		Inputs:  ledger.Searched,
		Shape:   command.ShapeOf(carveData{}, carveHit{}),
		Run:     c.run,
	})
	env.AddOutFlag(cmd, &c.folder, "save the hits in this `DIR`")
	return cmd
}

func (c *carving) run(paths []string) error {
	args, err := c.Arguments(paths)
	if err != nil {
		return err
	}
	containers := c.Walker().Containers()
	containers.Owner, containers.Everything, containers.Disks = nil, true, true
	for _, arg := range args {
		c.hits, c.membersWithoutHits = 0, 0
		for part := range c.Unpack(arg, containers) {
			if err := c.CarryOn(c.carvePart(part)); err != nil {
				return err
			}
		}
		if err := c.finishText(); err != nil {
			return err
		}
		if c.membersWithoutHits > 0 {
			c.Say("%s: no hits in %s", arg.Name, wire.Count(c.membersWithoutHits, "file"))
		}
		c.Answer(c.hits > 0)
	}
	return nil
}

func (c *carving) carvePart(part formats.Part) error {
	if part.Input == nil || part.Input.Text != c.text.name && part.Source != c.text.name {
		if err := c.finishText(); err != nil {
			return err
		}
	}
	switch part.Fate {
	case container.Decoded:
		return command.About(part.Source, c.carve(part.Input))
	case container.PassedOver:
		c.membersWithoutHits++
		return nil
	default:
		return c.Enter(part)
	}
}

func (c *carving) carve(in *input.Input) error {
	c.inputs++
	if _, _, err := in.Head(); in.Member && errors.Is(err, input.ErrEmpty) {
		c.membersWithoutHits++
		return nil
	}
	if err := c.decodeText(in); err != nil {
		return err
	}
	for _, remark := range in.Remarks {
		c.Say("%s: %s", in.Name, remark)
	}
	before := c.hits
	data, remnants, failure := c.search(in)
	found := c.hits > before
	switch {
	case failure != nil && (!found || command.EndsRun(failure)):
		return failure
	case in.Text != "" && in.Member || in.Name == c.text.name:
		c.text.name = cmp.Or(in.Text, in.Name)
		c.text.data.Hits = append(c.text.data.Hits, data.Hits...)
		c.text.findings = append(c.text.findings, wire.From(in.Name, slices.Concat(remnants, in.Findings))...)
		return failure
	case in.Member && !found && len(remnants) == 0:
		c.membersWithoutHits++
		return nil
	}
	return errors.Join(failure, c.print(in.Name, data, slices.Concat(remnants, in.Findings), failure))
}

func (c *carving) finishText() error {
	text := c.text
	c.text = carvedText{}
	if text.name == "" {
		return nil
	}
	return c.print(text.name, text.data, text.findings, nil)
}

func (c *carving) print(source string, data carveData, findings []wire.Finding, failure error) error {
	return c.Emit(render.Document{
		Format:   "carve",
		Source:   source,
		Findings: findings,
		Outcome:  render.Failure(failure),
		Data:     data,
		Rows:     render.RowsOf(slices.Values(data.Hits)),
		Table:    func(p *render.Page) { data.table(p, source) },
	})
}

// search returns the hits that it has not printed as it went.
func (c *carving) search(in *input.Input) (data carveData, remnants []wire.Finding, err error) {
	var trace wire.Trace
	carver := formats.Carver{
		Formats: slices.DeleteFunc(formats.All(), func(f wire.Format) bool { return !c.Wants(f.Name) }),
		MaxSize: c.Flags.MaxSize,
		Passed: func(offset int64) {
			in.Release(offset)
			c.Progress.Reach(offset)
		},
		Unread: trace.Add,
		Rejected: func(hit formats.Hit) {
			trace.Report(ruleRemnant, hit.Offset, 0,
				"the signature of %s %s, but no whole one; decoding %s shows what is left",
				hit.Format, hit.Kind, in.At(hit.Offset))
		},
	}
	c.Progress.Start("scanning "+in.Name, in.KnownSize())
	for hit, err := range carver.Hits(in, in.Start) {
		if err == nil {
			err = c.take(in, hit, &data)
		}
		if err != nil {
			return data, trace.Findings(), err
		}
		c.hits++
	}
	return data, trace.Findings(), nil
}

func (c *carving) take(in *input.Input, hit formats.Hit, data *carveData) (err error) {
	row := carveHit{Hit: hit, Source: in.Name}
	if c.folder != "" {
		if row.Path, err = c.save(in, hit); err != nil {
			return err
		}
	}
	if c.Prints(render.JSONL, render.CSV) {
		return c.EmitRows(render.Row(row))
	}
	data.Hits = append(data.Hits, row)
	return nil
}

// decodeText decodes hex or base64 like any command, but anything may be carved: a file that only
// starts like such text is taken as it is.
func (c *carving) decodeText(in *input.Input) error {
	canTry := in.File() != nil || in.Member || in.Checked // a pipe may have no end
	if c.Flags.From == "" && canTry && !c.isAllText(in) {
		return nil
	}
	if err := c.Walker().DecodeText(in); !errors.Is(err, input.ErrRedirected) {
		return err
	}
	return nil
}

// isAllText tries the decoding on a second view of the input.
func (c *carving) isAllText(in *input.Input) bool {
	trial := in.View()
	defer trial.Close()
	if c.Walker().DecodeText(trial) != nil || trial.Form == input.Raw {
		return false
	}
	_, err := io.Copy(io.Discard, trial.Stream())
	if err != nil && !in.Member {
		c.Say("%s: carved as it is, since it is not all %s: %v", in.Name, trial.Form, err)
	}
	return err == nil
}

func (c *carving) save(in *input.Input, hit formats.Hit) (string, error) {
	if err := command.MakeFolder(c.folder); err != nil {
		return "", err
	}
	name := fmt.Sprintf("%d-%012d-%s-%s.%s", c.inputs, hit.Offset, hit.Format, hit.Kind, hit.Extension())
	path := filepath.Join(c.folder, name)
	return path, c.Files().Write(path, func(f *os.File) error {
		_, err := io.CopyN(f, io.NewSectionReader(in, hit.Offset, hit.Length), hit.Length)
		return err
	})
}

func (d carveData) table(p *render.Page, name string) {
	p.Title("%s: %s", name, wire.Count(len(d.Hits), "hit"))
	columns := []render.Column{render.Right("OFFSET"), render.Right("LENGTH"), render.Left("FORMAT"), render.Left("KIND")}
	isSaved := len(d.Hits) > 0 && d.Hits[0].Path != ""
	if isSaved {
		columns = append(columns, render.Left("SAVED AS"))
	}
	inValues := len(d.Hits) > 0 && d.Hits[0].Source != name
	if inValues {
		columns = append(columns, render.Left("IN"))
	}
	show.Table(p, "", columns, d.Hits, func(h carveHit) []string {
		cells := []string{show.Number(h.Offset), show.Number(h.Length), h.Format, h.Kind}
		if isSaved {
			cells = append(cells, h.Path)
		}
		if inValues {
			cells = append(cells, h.Source)
		}
		return cells
	})
}
