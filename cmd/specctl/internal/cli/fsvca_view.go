package cli

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

type blobFacts struct {
	Kind          fsvca.Kind `json:"kind"`
	Length        int64      `json:"length"`
	HasSizePrefix bool       `json:"has_size_prefix"`
}

type knowledgeData struct {
	blobFacts
	*fsvca.Knowledge
}

type tickRow struct {
	LowerBound knowledge.ID `json:"lower_bound"`
	knowledge.Element
	Source string `json:"source"`
}

func (d knowledgeData) fill(doc *render.Document) {
	doc.Data = d
	doc.Rows = render.RowsOf(func(yield func(tickRow) bool) {
		for _, r := range d.Ranges {
			for _, e := range r.ClockVector {
				if !yield(tickRow{r.LowerBound, e, doc.Source}) {
					return
				}
			}
		}
	})
	doc.Table = func(p *render.Page) {
		p.Title("%s: sync knowledge, %s, %s", doc.Source, wire.Count(len(d.Replicas), "replica"), wire.Count(len(d.Ranges), "range"))
		if d.HasSizePrefix {
			p.Fact("size prefix", "yes, as Work Folders writes it")
		}
		formatFacts(p, d.Formats)
		replicaTable(p, "", d.Replicas)
		rangeTable(p, "", d.Knowledge)
	}
}

func formatFacts(p *render.Page, f knowledge.Formats) {
	p.Fact("item IDs", "%s", f.Item)
	p.Fact("change unit IDs", "%s", f.ChangeUnit)
}

func replicaTable(p *render.Page, heading string, replicas []knowledge.Replica) {
	p.Table(heading, []render.Column{render.Right("KEY"), render.Left("REPLICA"), render.Left("AS A GUID")},
		render.Cells(slices.Values(replicas), func(r knowledge.Replica) []string {
			return []string{number(r.Key), r.ID.String(), orNone(r.GUID, uuid.UUID.String)}
		}))
}

func rangeTable(p *render.Page, heading string, k *fsvca.Knowledge) {
	p.Table(heading, []render.Column{render.Left("ITEMS FROM"), render.Left("KNOWN (KEY:TICK)")}, func(yield func([]string) bool) {
		for _, r := range k.Ranges {
			if !yield([]string{r.LowerBound.String(), clockText(r.ClockVector)}) || r.Item != nil && !yield([]string{"  " + itemText(r.Item), ""}) {
				return
			}
		}
	})
}

// itemText says what a SYNC_GID is, but for the GUID that its hex already shows.
func itemText(g *fsvca.SyncGID) string {
	return g.Kind + " of " + orNone(g.Time, func(t time.Time) string { return t.Format(time.RFC3339Nano) })
}

func clockText(elements []knowledge.Element) string {
	parts := make([]string, len(elements))
	for i, e := range elements {
		parts[i] = versionText(e)
	}
	return either(len(parts) == 0, "nothing", strings.Join(parts, " "))
}

func versionText(e knowledge.Element) string { return fmt.Sprintf("%d:%d", e.Key, e.Tick) }

type batchData struct {
	blobFacts
	*fsvca.ChangeInformation
}

type changeRow struct {
	SyncGID       knowledge.ID  `json:"sync_gid"`
	Deleted       bool          `json:"deleted"`
	ItemKind      string        `json:"item_kind"`
	ItemTime      *time.Time    `json:"item_time"`
	ChangeReplica knowledge.ID  `json:"change_replica"`
	ChangeTick    uint64        `json:"change_tick_count"`
	CreateReplica knowledge.ID  `json:"create_replica"`
	CreateTick    uint64        `json:"create_tick_count"`
	Winner        *knowledge.ID `json:"winner_sync_gid"`
	Source        string        `json:"source"`
}

func changeRows(changes []fsvca.Entry, source string) render.Rows {
	return render.RowsOf(render.Map(slices.Values(changes), func(e fsvca.Entry) changeRow {
		row := changeRow{e.SyncGID, e.Deleted, "", nil, e.ChangeVersion.Replica, e.ChangeVersion.Tick, e.CreateVersion.Replica, e.CreateVersion.Tick, e.Winner, source}
		if e.Item != nil {
			row.ItemKind, row.ItemTime = e.Item.Kind, e.Item.Time
		}
		return row
	}))
}

func (d batchData) fill(doc *render.Document) {
	doc.Data, doc.Rows = d, changeRows(d.Changes, doc.Source)
	doc.Table = func(p *render.Page) {
		p.Title("%s: sync change batch, %s, %s", doc.Source, wire.Count(len(d.Changes), "change"), either(d.IsLastBatch, "the last of its sync", "more to come"))
		for _, marker := range d.Markers {
			p.Fact(either(marker.Type == fsvca.BeginRange, "covers from", "up to"), "%s", marker.SyncGID)
		}
		if d.LowerRecoveryBound != nil {
			p.Fact("recovers from", "%s", d.LowerRecoveryBound)
		}
		changeTable(p, d.Changes)
		for i, k := range []*fsvca.Knowledge{d.MadeWith, d.Destination, d.Forgotten} {
			if k != nil {
				replicaTable(p, []string{"Made-with knowledge", "Destination knowledge", "Forgotten knowledge"}[i], k.Replicas)
				rangeTable(p, "", k)
			}
		}
	}
}

func changeTable(p *render.Page, changes []fsvca.Entry) {
	p.Table("", []render.Column{render.Left("CHANGE"), render.Left("ITEM"), render.Left("CHANGED (KEY:TICK)"), render.Left("CREATED")}, func(yield func([]string) bool) {
		for _, e := range changes {
			rows := [][]string{{e.Type.String(), e.SyncGID.String(), versionText(e.ChangeVersion), versionText(e.CreateVersion)}}
			if e.Item != nil {
				rows = append(rows, []string{"", "  " + itemText(e.Item), "", ""}, []string{"", "  " + e.Item.GUID.String(), "", ""})
			}
			if e.Winner != nil {
				rows = append(rows, []string{"  winner", e.Winner.String(), "", ""})
			}
			for _, row := range rows {
				if !yield(row) {
					return
				}
			}
		}
	})
}
