package hrlcmd

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/hrl/churn"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

// The rows that the table shows without --full.
const (
	shownFiles   = 30
	shownRecords = 10
)

// A share is one line of the table.
type share struct {
	written int64
	count   string
	name    string
}

func (d filesData) table(p *render.Page, fromBase bool) {
	p.Title("%s: %s written", wire.Count(d.Logs, "log"), render.Size(d.BytesWritten))
	volumes := map[string]bool{}
	for _, row := range d.Files {
		if row.Path != nil {
			volumes[*row.Volume] = true
		}
	}
	if len(volumes) == 1 {
		p.Fact("volume", "%s", slices.Collect(maps.Keys(volumes))[0])
	}
	p.Fact("compared", "%s", d.Compared)
	onVolume := func(name, volume string) string {
		if volume == "" || len(volumes) == 1 && volumes[volume] {
			return name
		}
		return name + ", on " + volume
	}
	var shares []share
	counted, hasUnowned := "WRITES", false
	for _, folder := range d.Folders {
		name := onVolume(strings.TrimPrefix(folder.Path+"/", "."), folder.Volume)
		shares = append(shares, share{written: folder.BytesWritten, count: show.Number(folder.Files), name: name})
	}
	for _, row := range d.Files {
		line := share{written: row.BytesWritten, count: show.Number(row.Writes), name: rowName(row)}
		line.name = onVolume(line.name, show.Text(row.Volume))
		if d.Folders != nil {
			counted, line.count = "FILES", show.None
		}
		if d.Folders == nil || row.Path == nil {
			shares = append(shares, line)
		}
		hasUnowned = hasUnowned || row.Path == nil && *row.Reason == churn.NoOwner
	}
	slices.SortStableFunc(shares, func(a, b share) int { return cmp.Compare(b.written, a.written) })
	d.shareTable(p, shares, counted)
	for _, row := range d.Files {
		if d.Folders == nil && row.Records != nil {
			recordTable(p, onVolume("Whose records the writes to $MFT touch", *row.Volume), row.Records)
		}
	}
	if hasUnowned && fromBase {
		p.Section("")
		p.Aside("Bytes that no file owns were mostly those of files that came and went within one log.")
	} else if hasUnowned {
		p.Section("")
		p.Aside("Bytes that no file owns were mostly those of files that are gone. --base can name them.")
	}
}

func (d filesData) shareTable(p *render.Page, shares []share, counted string) {
	const barWidth = 10
	columns := []render.Column{
		render.Right("WRITTEN"), render.Right("SHARE"), render.Left(""), render.Right(counted), render.Left("PATH"),
	}
	show.TopRows(p, "", columns, shares, shownFiles, func(s share) []string {
		percent := fmt.Sprintf("%.1f%%", 100*float64(s.written)/float64(d.BytesWritten))
		bar := render.Bar(s.written, d.BytesWritten, barWidth)
		return []string{render.ShortSize(uint64(s.written)), percent, bar, s.count, s.name}
	})
}

func recordTable(p *render.Page, heading string, records []churn.Record) {
	columns := []render.Column{render.Right("WRITTEN"), render.Right("RECORD"), render.Left("PATH")}
	show.TopRows(p, heading, columns, records, shownRecords, func(r churn.Record) []string {
		name := *cmp.Or(r.Path, new("(unused)")) + historyWords(r.History)
		return []string{render.ShortSize(uint64(r.BytesWritten)), show.Number(r.Number), name}
	})
}

func rowName(row *churn.FileRow) string {
	if row.Path == nil {
		return "(" + *row.Reason + ")"
	}
	name := *row.Path + historyWords(row.History)
	if len(row.OtherPaths) > 0 {
		name += " (also named " + strings.Join(row.OtherPaths, ", ") + ")"
	}
	return name
}

func historyWords(h churn.History) string {
	switch {
	case h.Change == nil:
		return ""
	case h.FormerPath != nil:
		return " (renamed from " + *h.FormerPath + ")"
	default:
		return " (" + show.Words(*h.Change) + ")"
	}
}
