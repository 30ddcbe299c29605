package knowledgecmd

import (
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/specctl/specctl/cmd/specctl/internal/knowledgeio"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

func knowledgeWords(k *fsvca.Knowledge) string {
	return fmt.Sprintf("sync knowledge, %s, %s", wire.Count(len(k.Replicas), "replica"), wire.Count(len(k.Ranges), "range"))
}

func batchWords(batch *fsvca.ChangeInformation) string {
	place := "more to come"
	if batch.IsLastBatch {
		place = "the last of its sync"
	}
	return fmt.Sprintf("sync change batch, %s, %s", wire.Count(len(batch.Changes), "change"), place)
}

func (d knowledgeData) table(p *render.Page, source string) {
	p.Title("%s: %s", source, knowledgeWords(d.Knowledge))
	if d.HasSizePrefix {
		p.Fact("size prefix", "yes, as Work Folders writes it")
	}
	formatFacts(p, d.Formats)
	replicaTable(p, "", d.Replicas)
	rangeTable(p, d.Knowledge)
}

func formatFacts(p *render.Page, f knowledge.Formats) {
	p.Fact("item IDs", "%s", f.Item)
	p.Fact("change unit IDs", "%s", f.ChangeUnit)
}

func replicaTable(p *render.Page, heading string, replicas []knowledge.Replica) {
	columns := []render.Column{render.Right("KEY"), render.Left("REPLICA"), render.Left("AS A GUID")}
	show.Table(p, heading, columns, replicas, func(r knowledge.Replica) []string {
		return []string{show.Number(r.Key), r.ID.String(), show.OrNone(r.GUID, uuid.UUID.String)}
	})
}

// severalRows lists the rows of items that each take more than one.
func severalRows[T any](items iter.Seq[T], rowsOf func(T) [][]string) iter.Seq[[]string] {
	return func(yield func([]string) bool) {
		for item := range items {
			for _, row := range rowsOf(item) {
				if !yield(row) {
					return
				}
			}
		}
	}
}

func rangeTable(p *render.Page, k *fsvca.Knowledge) {
	columns := []render.Column{render.Left("ITEMS FROM"), render.Left("KNOWN (KEY:TICK)")}
	p.Table("", columns, severalRows(slices.Values(k.Ranges), func(r fsvca.Range) [][]string {
		rows := [][]string{{knowledgeio.ItemText(r.LowerBound), clockText(r.ClockVector)}}
		if r.Item != nil {
			rows = append(rows, []string{"  " + itemText(r.Item), ""})
		}
		return rows
	}))
}

// itemText says what a SYNC_GID is, but for the GUID that its hex already shows.
func itemText(g *fsvca.SyncGID) string {
	return g.Kind + " of " + show.OrNone(g.Time, func(t time.Time) string { return t.Format(time.RFC3339Nano) })
}

func clockText(elements []knowledge.Element) string {
	if len(elements) == 0 {
		return "nothing"
	}
	return strings.Join(show.Each(elements, versionText), " ")
}

func versionText(e knowledge.Element) string { return fmt.Sprintf("%d:%d", e.Key, e.Tick) }

func (d batchData) table(p *render.Page, source string) {
	p.Title("%s: %s", source, batchWords(d.ChangeInformation))
	for _, marker := range d.Markers {
		if marker.Type == fsvca.BeginRange {
			p.Fact("covers from", "%s", marker.SyncGID)
		} else {
			p.Fact("up to", "%s", marker.SyncGID)
		}
	}
	if d.LowerRecoveryBound != nil {
		p.Fact("recovers from", "%s", d.LowerRecoveryBound)
	}
	columns := []render.Column{render.Left("CHANGE"), render.Left("ITEM"), render.Left("CHANGED (KEY:TICK)"), render.Left("CREATED")}
	p.Table("", columns, severalRows(slices.Values(d.Changes), changeCells))
	batchKnowledgeTable(p, "Made-with knowledge", d.MadeWith)
	batchKnowledgeTable(p, "Destination knowledge", d.Destination)
	batchKnowledgeTable(p, "Forgotten knowledge", d.Forgotten)
}

func batchKnowledgeTable(p *render.Page, heading string, k *fsvca.Knowledge) {
	if k != nil {
		replicaTable(p, heading, k.Replicas)
		rangeTable(p, k)
	}
}

func changeCells(e fsvca.Entry) [][]string {
	rows := [][]string{{e.Type.String(), e.SyncGID.String(), versionText(e.ChangeVersion), versionText(e.CreateVersion)}}
	if e.Item != nil {
		rows = append(rows, []string{"", "  " + itemText(e.Item), "", ""})
		rows = append(rows, []string{"", "  " + e.Item.GUID.String(), "", ""})
	}
	if e.Winner != nil {
		rows = append(rows, []string{"  winner", e.Winner.String(), "", ""})
	}
	return rows
}
