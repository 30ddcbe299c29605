package negentropycmd

import (
	"slices"

	"github.com/specctl/specctl/cmd/specctl/internal/output"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

type reconcileData struct {
	Have          []negentropy.ID `json:"have"`
	Need          []negentropy.ID `json:"need"`
	Rounds        int             `json:"rounds"`
	BytesSent     int64           `json:"bytes_sent"`
	BytesReceived int64           `json:"bytes_received"`
	// Count is the number of the client's items, after any filter.
	Count        int         `json:"count"`
	ServerCount  int         `json:"server_count"`
	SkippedLines int         `json:"skipped_lines"`
	Reasons      []reasonRow `json:"reasons,omitzero"`
	Saved        []savedFile `json:"saved,omitzero"`
	// Unfetched are the events that a relay listed and did not send.
	Unfetched []negentropy.ID `json:"unfetched,omitzero"`
	// Partial is set if a relay has kept something from being compared. The findings say what.
	Partial bool `json:"partial"`
}

type savedFile struct {
	Side   string `json:"side"`
	Path   string `json:"path"`
	Events int    `json:"events"`
}

type differenceRow struct {
	Side string        `json:"side"`
	ID   negentropy.ID `json:"id"`
}

func (d reconcileData) equal() bool { return len(d.Have)+len(d.Need) == 0 }

func (d reconcileData) rows(yield func(differenceRow) bool) {
	for _, id := range d.Have {
		if !yield(differenceRow{Side: "have", ID: id}) {
			return
		}
	}
	for _, id := range d.Need {
		if !yield(differenceRow{Side: "need", ID: id}) {
			return
		}
	}
}

func (r *reconciling) report() error {
	r.Answer(r.data.equal())
	rows := render.RowsOf(r.data.rows)
	if r.why {
		rows = render.RowsOf(slices.Values(r.data.Reasons))
	}
	written := ""
	if slices.Contains([]string{r.transcript, r.saveHave, r.saveNeed}, output.Stdout) {
		written = output.Stdout
	}
	return r.EmitAbout(written, render.Document{
		Format:   name,
		Source:   show.Sources(r.client.name, r.server.name),
		Findings: r.findings,
		Outcome:  render.Failure(r.failure),
		Data:     r.data,
		Rows:     rows,
		Table:    func(p *render.Page) { r.data.table(p, r.client.name, r.server.name) },
	})
}

func (d reconcileData) table(p *render.Page, client, server string) {
	switch {
	case d.equal() && d.Partial:
		p.Title("No difference was found, but not everything was compared")
	case d.Count+d.ServerCount == 0:
		p.Title("The sets are equal, but both are empty")
	case d.equal():
		p.Title("The sets are equal")
	default:
		p.Title("The sets differ")
	}
	p.Fact("compared", "%s with %d", wire.Count(d.Count, "item"), d.ServerCount)
	p.Fact("have", "%s only in %s", wire.Count(len(d.Have), "ID"), client)
	p.Fact("need", "%s only in %s", wire.Count(len(d.Need), "ID"), server)
	p.Fact("exchange", "%s, %s sent, %s received",
		wire.Count(d.Rounds, "round"), render.Size(d.BytesSent), render.Size(d.BytesReceived))
	for _, saved := range d.Saved {
		p.Fact("saved", "%s of %s in %s", wire.Count(saved.Events, "event"), saved.Side, saved.Path)
	}
	if d.Reasons != nil {
		reasonTables(p, d.Reasons)
		return
	}
	columns := []render.Column{render.Left("SIDE"), render.Left("ID")}
	p.Table("", columns, render.Cells(d.rows, func(row differenceRow) []string {
		return []string{row.Side, row.ID.String()}
	}))
}
