package hrlcmd

import (
	"fmt"

	"github.com/google/uuid"

	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

func (d *logDump) table(p *render.Page) {
	headerFacts(p, d.log)
	columns := []render.Column{
		render.Right("ENTRY"), render.Left("TIME"), render.Right("DISK OFFSET"), render.Right("LENGTH"),
		render.Right("DATA AT"), render.Left("CHECKSUM"), render.Left("STATE").Flagging("damaged"),
	}
	const beforeData = 4 // with a disk, the path takes the place of DATA AT and CHECKSUM
	if d.filter.placer != nil {
		columns = append(columns[:beforeData], columns[len(columns)-1], render.Left("PATH"))
	}
	listed := false
	p.Table("", columns, render.Cells(d.entries, func(e entryView) []string {
		listed = true
		if place := d.filter.placer.place(e); place != nil {
			return append(e.cells()[:beforeData], string(e.State), place.String())
		}
		return e.cells()
	}))
	if !listed && d.filter.isSet() {
		p.Section("")
		p.Line("No entry matches the filters.")
	}
}

func headerFacts(p *render.Page, log *hrl.Log) {
	h, s := log.Header, log.Summary
	title := "Hyper-V Replica log, version " + h.Version()
	if h.EOLLocation == 0 {
		title += ", not closed"
	}
	previous := "no log"
	if h.PreviousUniqueID != uuid.Nil {
		previous = h.PreviousUniqueID.String()
	}
	p.Title("%s: %s", log.Name(), title)
	p.Fact("ID", "%s", h.UniqueID)
	p.Fact("follows", "%s", previous)
	p.Fact("created", "%s by %q, last modified %s",
		show.Time(h.Timestamp), h.CreatorApplication, show.Time(h.LastModifiedTimestamp))
	p.Fact("holds", "%s in %s, %s written",
		wire.Count(s.Entries, "entry"), wire.Count(s.Blocks, "block"), render.Size(s.BytesWritten))
	if log.IsVerified() {
		p.Fact("checked", "metadata and data; STATE is that of an entry's metadata, and damaged data is a finding")
	} else {
		p.Fact("checked", "metadata only; 'specctl hrl verify' checks the data")
	}
	if s.RecoveredEntries+s.DamagedEntries+s.UnownedBytes > 0 {
		p.Fact("damage", "%s recovered, %d damaged, %s of no entry",
			wire.Count(s.RecoveredEntries, "entry"), s.DamagedEntries, wire.Count(s.UnownedBytes, "byte"))
	}
}

func (e entryView) cells() []string {
	checksum := "not recorded"
	if e.DataChecksum != 0 {
		checksum = fmt.Sprintf("%#08x", e.DataChecksum)
	}
	return []string{
		show.Number(e.Index), show.Time(e.Timestamp), show.Number(e.ByteOffset), show.Number(e.DataLength),
		show.OrNone(e.DataOffset, show.Number), checksum, string(e.State),
	}
}
