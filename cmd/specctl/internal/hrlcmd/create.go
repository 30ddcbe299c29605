package hrlcmd

import (
	"fmt"
	"os"
	"time"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/flags"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

type createData struct {
	Path             string    `json:"path"`
	UniqueID         uuid.UUID `json:"unique_id"`
	PreviousUniqueID uuid.UUID `json:"previous_unique_id"`
	Entries          int64     `json:"entries"`
	BytesWritten     int64     `json:"bytes_written"`
}

type createRun struct {
	*command.Env
	out, previous string
	at            time.Time
}

func createCommand(env *command.Env) *cobra.Command {
	c := &createRun{Env: env}
	cmd := env.New(command.Spec{
		Use:   "create OLD NEW --out LOG",
		Short: "Write the log that turns one disk image into another",
		Long: `Each is a raw image, a VHDX or a VHD, and they must have the same size. Every write has a data
checksum, and covers whole sectors: of 512 bytes, unless a VHDX gives another size.`,
		Example: `  specctl hrl apply monday.hrl --base sunday.img --out monday.img
  specctl hrl create monday.img sunday.img --previous monday.hrl --out undo.hrl`,
		LeastArgs: 2,
		MostArgs:  2,
		Shape:     command.ShapeOf(createData{}, createData{}),
		Run:       c.run,
	})
	env.AddOutFlag(cmd, &c.out, "write the log to this `FILE`")
	cmd.Flags().StringVar(&c.previous, "previous", "", "make the new log follow this `LOG` in a chain")
	cmd.Flags().Var(flags.Time(&c.at), "time", "date the writes at this `TIME` instead of now")
	env.AddParentFlag(cmd)
	command.Require(cmd, "out")
	return cmd
}

func (c *createRun) run(paths []string) error {
	before, err := openImage(c.Env, paths[0])
	if err != nil {
		return err
	}
	defer before.Close()
	after, err := openImage(c.Env, paths[1])
	if err != nil {
		return err
	}
	defer after.Close()
	if before.Size != after.Size {
		return fmt.Errorf("%s has %d bytes and %s has %d, and a log cannot change a disk's size",
			before.in.Name, before.Size, after.in.Name, after.Size)
	}
	header, err := c.header()
	if err != nil {
		return err
	}
	data, err := c.write(header, before, after)
	if err != nil {
		return err
	}
	return c.EmitAbout(c.out, render.Document{
		Format:   name,
		Source:   show.Sources(before.in.Name, after.in.Name),
		Findings: append(before.findings(), after.findings()...),
		Data:     data,
		Rows:     render.Row(data),
		Table:    data.table,
	})
}

func (c *createRun) header() (hrl.Header, error) {
	if c.at.IsZero() {
		c.at = time.Now()
	}
	header := hrl.Header{
		Timestamp:          c.at,
		CreatorApplication: "spec",
		UniqueID:           uuid.New(),
		DataWriteGUID:      new(uuid.New()),
	}
	if c.previous == "" {
		return header, nil
	}
	err := c.OneFile(command.Argument{Name: c.previous}, c.Walker(name), func(file command.File) error {
		previous, err := command.Sole[*hrl.Log](file)
		if err != nil {
			return err
		}
		header.PreviousUniqueID = previous.Header.UniqueID
		header.DataWriteGUID = previous.Header.DataWriteGUID
		return c.RequireSound(file.Source, previous.Findings())
	})
	return header, err
}

func (c *createRun) write(header hrl.Header, before, after *image) (createData, error) {
	data := createData{Path: c.out, UniqueID: header.UniqueID, PreviousUniqueID: header.PreviousUniqueID}
	c.Progress.Start("comparing", after.Size)
	err := c.Files().Write(c.out, func(f *os.File) error {
		w, err := hrl.NewWriter(f, header)
		if err != nil {
			return err
		}
		w.SectorSize = max(before.SectorSize, after.SectorSize)
		if err := w.WriteDifference(before, c.Progress.Counting(after), after.Size, c.at); err != nil {
			return err
		}
		data.Entries, data.BytesWritten = w.Written()
		return w.Close()
	})
	return data, err
}

func (d createData) table(p *render.Page) {
	p.Title("%s: wrote %s, %s", d.Path, wire.Count(d.Entries, "entry"), render.Size(d.BytesWritten))
	p.Fact("ID", "%s", d.UniqueID)
}
