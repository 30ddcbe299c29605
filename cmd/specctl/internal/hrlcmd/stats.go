package hrlcmd

import (
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/hrl/churn"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

type extentRow struct {
	hrl.Extent
	Source string `json:"source"`
}

func statsCommand(env *command.Env) *cobra.Command {
	return env.New(command.Spec{
		Use:   "stats [INPUT...]",
		Short: "Say why a log is so large",
		Long: `Shows the bytes written and how many of them are distinct, the sizes of the writes, the regions most
rewritten, and charts over the disk and over time. The rows are the merged extents; the table lists
them with --full. Several logs end with their total. 'specctl hrl files' names the files.`,
		Example: `  specctl hrl stats monday.hrl
  specctl hrl stats monday.hrl -o csv`,
		Decodes: true,
		Shape:   command.ShapeOf(statsData{}, extentRow{}),
		Run:     func(paths []string) error { return new(statsRun).run(env, paths) },
	})
}

type statsData struct {
	hrl.Stats
	// Total covers this log and those before it in the run, so that the last covers all.
	Total statsTotal `json:"total"`
}

type statsTotal struct {
	Logs          int        `json:"logs"`
	Writes        int64      `json:"writes"`
	BytesWritten  int64      `json:"bytes_written"`
	DistinctBytes int64      `json:"distinct_bytes"`
	FirstWrite    *time.Time `json:"first_write"`
	LastWrite     *time.Time `json:"last_write"`
}

type statsRun struct {
	total   statsTotal
	written extent.Set
}

func (r *statsRun) run(env *command.Env, paths []string) error {
	err := env.Decode(name, r.print)(paths)
	if err != nil || r.total.Logs < 2 || !env.Prints(render.Table) {
		return err
	}
	return env.Emit(render.Document{Format: name, Table: r.total.table})
}

func (r *statsRun) print(env *command.Env, file command.File) error {
	return file.Each(func(part formats.Part) error {
		log := part.Value.(*hrl.Log)
		stats, err := log.Stats()
		if err != nil {
			return err
		}
		r.add(log.Summary, stats)
		row := func(e hrl.Extent) extentRow { return extentRow{Extent: e, Source: part.Source} }
		return env.Emit(render.Document{
			Format:   name,
			Source:   part.Source,
			Findings: log.Findings(),
			Data:     statsData{Stats: *stats, Total: r.total},
			Rows:     render.RowsOf(render.Map(slices.Values(stats.Extents), row)),
			Table:    func(p *render.Page) { statsTable(p, log, stats) },
		})
	})
}

func (r *statsRun) add(summary hrl.Summary, stats *hrl.Stats) {
	t := &r.total
	for _, e := range stats.Extents {
		start := churn.Extent(e.ByteOffset, 0).Start
		r.written.Add(extent.Extent{Start: start, End: start + e.Length})
	}
	t.Logs++
	t.Writes += stats.Writes
	t.BytesWritten += stats.BytesWritten
	t.DistinctBytes = r.written.Length()
	if first := summary.FirstWrite; first != nil && (t.FirstWrite == nil || first.Before(*t.FirstWrite)) {
		t.FirstWrite = first
	}
	if last := summary.LastWrite; last != nil && (t.LastWrite == nil || last.After(*t.LastWrite)) {
		t.LastWrite = last
	}
}

func (t statsTotal) table(p *render.Page) {
	p.Title("Total of %s: %s from %s to %s", wire.Count(t.Logs, "log"), wire.Count(t.Writes, "write"),
		show.OrNone(t.FirstWrite, show.Time), show.OrNone(t.LastWrite, show.Time))
	p.Fact("written", "%s", render.Size(t.BytesWritten))
	p.Fact("distinct", "%s", render.Size(t.DistinctBytes))
}

func statsTable(p *render.Page, log *hrl.Log, s *hrl.Stats) {
	if s.Writes == 0 {
		p.Title("%s: no writes", log.Name())
		return
	}
	first, last := show.OrNone(log.Summary.FirstWrite, show.Time), show.OrNone(log.Summary.LastWrite, show.Time)
	p.Title("%s: %s from %s to %s", log.Name(), wire.Count(s.Writes, "write"), first, last)
	p.Fact("written", "%s", render.Size(s.BytesWritten))
	p.Fact("distinct", "%s in %s", render.Size(s.DistinctBytes), wire.Count(s.ExtentCount, "extent"))
	p.Fact("rewrite ratio", "%.2f", s.RewriteRatio)

	columns := rightColumns("DISK OFFSET", "LENGTH", "WRITES", "WRITTEN")
	show.Table(p, "Most rewritten", columns, s.MostRewritten, regionCells)
	chart(p, "Write sizes", rightColumns("UP TO", "WRITES"), s.WriteSizes, sizeBar)
	chart(p, "Over the disk", rightColumns("FROM OFFSET", ""), s.OverDisk, diskBar)
	chart(p, "Over time", []render.Column{render.Left("FROM")}, s.OverTime, timeBar)
	if p.Full() {
		columns = rightColumns("DISK OFFSET", "LENGTH", "WRITTEN", "MOST WRITES")
		show.Table(p, "Extents", columns, s.Extents, extentCells)
	}
}

func rightColumns(headings ...string) (columns []render.Column) {
	for _, heading := range headings {
		columns = append(columns, render.Right(heading))
	}
	return columns
}

func regionCells(r hrl.Region) []string {
	written := render.ShortSize(uint64(r.Length * r.Writes))
	return []string{show.Number(r.ByteOffset), show.Number(r.Length), show.Number(r.Writes), written}
}

func extentCells(e hrl.Extent) []string {
	return []string{show.Number(e.ByteOffset), show.Number(e.Length), show.Number(e.BytesWritten), show.Number(e.MostWrites)}
}

func sizeBar(c hrl.SizeClass) (labels []string, written int64) {
	return []string{render.ShortSize(uint64(c.UpTo)), show.Number(c.Writes)}, c.BytesWritten
}

func diskBar(b hrl.DiskBucket) (labels []string, written int64) {
	return []string{show.Number(b.ByteOffset), render.ShortSize(b.ByteOffset)}, b.BytesWritten
}

func timeBar(b hrl.TimeBucket) (labels []string, written int64) {
	return []string{show.Time(b.Start)}, b.BytesWritten
}

// chart draws a bar of the bytes written for each item, after its labels.
func chart[T any](p *render.Page, heading string, labels []render.Column, items []T, bar func(T) ([]string, int64)) {
	const labelsWidth = 56
	width := min(max(p.Width()-labelsWidth, 8), 40)
	var most int64
	for _, item := range items {
		_, written := bar(item)
		most = max(most, written)
	}
	columns := slices.Concat(labels, []render.Column{render.Right("WRITTEN"), render.Left("")})
	show.Table(p, heading, columns, items, func(item T) []string {
		cells, written := bar(item)
		size := show.None
		if written > 0 {
			size = render.ShortSize(uint64(written))
		}
		return append(cells, size, render.Bar(written, most, width))
	})
}
