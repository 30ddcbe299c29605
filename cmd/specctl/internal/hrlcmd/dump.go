package hrlcmd

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

type logData struct {
	Header  hrl.Header  `json:"header"`
	Summary hrl.Summary `json:"summary"`
	// validate leaves these out.
	Blocks  render.List[hrl.Block]   `json:"blocks,omitzero"`
	Entries render.List[placedEntry] `json:"entries,omitzero"`
}

type entryView struct {
	Index        int64         `json:"index"`
	Timestamp    time.Time     `json:"timestamp"`
	ByteOffset   uint64        `json:"byte_offset"`
	DataLength   uint32        `json:"data_length"`
	DataOffset   *int64        `json:"data_offset"`
	Checksum     uint32        `json:"checksum"`
	DataChecksum uint32        `json:"data_checksum"`
	Operation    uint8         `json:"meta_operation"`
	Offset       int64         `json:"offset"`
	State        hrl.State     `json:"state"`
	Data         *wire.Payload `json:"data,omitzero"` // with --full
}

type entryRow struct {
	entryView
	Source string `json:"source"`
}

// A dumpFilter says which entries are listed.
type dumpFilter struct {
	command.Period
	onDisk diskRange
	disk   string
	placer *placer
}

func dumpCommand(env *command.Env) *cobra.Command {
	f := &dumpFilter{}
	cmd := env.New(command.Spec{
		Use:   "dump [INPUT...]",
		Short: "List a log's header, blocks and entries in write order",
		Long: `Only metadata is read, and its checksums are checked. A damaged log is walked forward, and what
can be recovered is listed. The filters answer "who wrote this sector, and when".`,
		Example: `  specctl hrl dump monday.hrl
  specctl hrl dump monday.hrl tuesday.hrl --disk-range 0x2000+512 -o csv
  specctl hrl dump monday.hrl --since 2024-01-15T09:30:00Z -o jsonl`,
		Outputs: command.ByteOutputs,
		Decodes: true,
		Shape:   command.Shape{Data: Format().Shape.Data, Rows: []any{entryRow{}, placedRow{}}},
		Run:     func(paths []string) error { return f.run(env, paths) },
	})
	f.AddFlags(cmd, "writes")
	cmd.Flags().StringVar(&f.disk, "disk", "", "name the file that each write went to, on this `DISK`")
	cmd.Flags().Var(&f.onDisk, "disk-range",
		"only writes that touch this `RANGE`: OFFSET, START+LENGTH or START-END (END not included)")
	return cmd
}

func (f *dumpFilter) run(env *command.Env, paths []string) error {
	if (f.isSet() || f.disk != "") && env.Prints(render.Hexdump, render.Fields, render.HTML) {
		return command.Usagef("this output covers every byte, so it takes no --since, --until, --disk or --disk-range")
	}
	if err := f.Check(); err != nil {
		return err
	}
	if f.disk != "" {
		img, err := openImage(env, f.disk)
		if err != nil {
			return err
		}
		defer img.Close()
		if f.placer, err = newPlacer(img); err != nil {
			return err
		}
	}
	return env.Decode(name, f.print)(paths)
}

func (f *dumpFilter) isSet() bool { return f.IsBounded() || !f.onDisk.isWholeDisk() }

func (f *dumpFilter) print(env *command.Env, file command.File) error {
	return file.Each(func(part formats.Part) error {
		d := &logDump{Env: env, filter: f, log: part.Value.(*hrl.Log), in: part.Input}
		return errors.Join(env.Emit(d.document(part, file.Validates())), d.err())
	})
}

// printWrites prints only the table of a log's writes, for a web page.
func printWrites(env *command.Env, file command.File) error {
	return file.Each(func(part formats.Part) error {
		d := &logDump{Env: env, filter: &dumpFilter{}, log: part.Value.(*hrl.Log), in: part.Input}
		return errors.Join(env.Emit(render.Document{Source: part.Source, Table: d.table}), d.err())
	})
}

// A logDump is the listing of one log.
type logDump struct {
	*command.Env
	filter  *dumpFilter
	log     *hrl.Log
	in      *input.Input
	dataErr error
}

// err returns what has cut the listing short.
func (d *logDump) err() error {
	if placer := d.filter.placer; placer != nil && placer.err != nil {
		return placer.err
	}
	return errors.Join(d.log.Err(), d.dataErr)
}

func (d *logDump) rows(source string) render.Rows {
	row := func(e entryView) entryRow { return entryRow{entryView: e, Source: source} }
	if d.filter.placer == nil {
		return render.RowsOf(render.Map(d.entries, row))
	}
	return render.RowsOf(render.Map(d.entries, func(e entryView) placedRow {
		return placedRow{entryRow: row(e), placement: *d.filter.placer.place(e)}
	}))
}

func (d *logDump) document(part formats.Part, validates bool) render.Document {
	data := logData{Header: d.log.Header, Summary: d.log.Summary}
	if !validates {
		data.Blocks = render.List[hrl.Block](d.log.Blocks())
		data.Entries = render.Map(d.entries, func(e entryView) placedEntry {
			return placedEntry{entryView: e, placement: d.filter.placer.place(e)}
		})
	}
	if placer := d.filter.placer; placer != nil {
		part.Findings, placer.findings = slices.Concat(placer.findings, part.Findings), nil
	}
	return render.Document{
		Format:   name,
		Source:   part.Source,
		Findings: part.Findings,
		Outcome:  func() ([]wire.Finding, error) { return nil, d.err() },
		Verdict:  validates,
		Data:     data,
		Rows:     d.rows(part.Source),
		Table:    d.table,
		Fields:   d.log.Describe,
		Bytes:    d.in,
	}
}

func (d *logDump) entries(yield func(entryView) bool) {
	withData := d.Flags.Full && d.Prints(render.JSON, render.JSONL, render.CSV)
	var dataOffset int64 // shared by all the views, so that none costs an allocation
	for e := range render.Ahead(d.log.Entries()) {
		if !d.filter.Holds(e.Timestamp) || !d.filter.onDisk.overlaps(e.ByteOffset, e.End()) {
			continue
		}
		view := entryView{
			Index:        e.Index,
			Timestamp:    e.Timestamp,
			ByteOffset:   e.ByteOffset,
			DataLength:   e.DataLength,
			Checksum:     e.Checksum,
			DataChecksum: e.DataChecksum,
			Operation:    e.MetaOperation,
			Offset:       e.Offset,
			State:        e.State,
		}
		if e.DataOffset != hrl.NoData {
			dataOffset = e.DataOffset
			view.DataOffset = &dataOffset
		}
		if withData && e.DataOffset != hrl.NoData {
			view.Data = d.entryData(e)
		}
		if !yield(view) {
			return
		}
	}
}

func (d *logDump) entryData(e hrl.Entry) *wire.Payload {
	if int64(e.DataLength) > d.Flags.MaxSize {
		d.dataErr = wire.TooLarge(fmt.Sprintf("the data of entry %d", e.Index), d.Flags.MaxSize)
		return nil
	}
	payload := &wire.Payload{Offset: e.DataOffset, Data: make([]byte, e.DataLength)}
	if err := wire.ReadFullAt(d.in, payload.Data, e.DataOffset); err != nil {
		d.dataErr = err
		return nil
	}
	return payload
}
