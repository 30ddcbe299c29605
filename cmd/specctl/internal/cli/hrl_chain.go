package cli

import (
	"slices"
	"time"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

var ruleUnreadLog = wire.NewRule("hrl.chain-unread", wire.Error, "specctl", "An input to `chain` could not be read as a log.")

type chainData struct {
	Logs []chainRow `json:"logs"`
}

type chainRow struct {
	Source           string       `json:"source"`
	UniqueID         uuid.UUID    `json:"unique_id"`
	PreviousUniqueID uuid.UUID    `json:"previous_unique_id"`
	DataWriteGUID    *uuid.UUID   `json:"vhd2_data_write_guid"`
	Relation         hrl.Relation `json:"relation"`
	Timestamp        time.Time    `json:"timestamp"`
	Entries          int64        `json:"entries"`
	BytesWritten     int64        `json:"bytes_written"`
}

func (a *app) chainCommand() *cobra.Command {
	return a.command(spec{
		use: "chain [INPUT...]", short: "Order logs by their IDs, and find gaps, forks and duplicates",
		long:    "Any of those gives status 1. A changed data-write GUID is a warning: the disk may have been\nwritten while nothing was tracking it.",
		example: "  specctl hrl chain tuesday.hrl monday.hrl",
		arity:   manyInputs, outputs: rowOutputs, decodes: true, shape: shape(chainData{}, chainRow{}),
		run: func(paths []string) error { return a.withLogs(paths, a.chain) },
	})
}

func (a *app) chain(logs []*hrl.Log, all bool) error {
	if len(logs) == 0 {
		return nil
	}
	links, findings := hrl.Chain(logs)
	if !all {
		findings = append(findings, ruleUnreadLog.At(0, 0, "an input could not be read, so the chain is that of the others"))
	}
	unbroken := wire.Sound(findings, false)
	var data chainData
	for _, link := range links {
		h, s := link.Log.Header, link.Log.Summary
		data.Logs = append(data.Logs, chainRow{link.Log.Name(), h.UniqueID, h.PreviousUniqueID, h.DataWriteGUID, link.Relation, h.Timestamp, s.Entries, s.BytesWritten})
		findings = append(findings, wire.From(link.Log.Name(), link.Log.Findings())...)
	}
	return a.emit(render.Document{
		Format: "hrl", Source: sourceOf(logNames(logs)), Findings: findings, Data: data, Rows: render.RowsOf(slices.Values(data.Logs)),
		Table: func(p *render.Page) {
			p.Title("%s, oldest first: %s", wire.Count(len(links), "log"), either(unbroken, "one unbroken chain", "the chain is broken"))
			p.Table("", []render.Column{render.Left("LINK"), render.Left("CREATED"), render.Left("ID"), render.Right("ENTRIES"), render.Left("LOG")},
				render.Cells(slices.Values(data.Logs), func(r chainRow) []string {
					return []string{string(r.Relation), timeText(r.Timestamp), r.UniqueID.String(), number(r.Entries), r.Source}
				}))
		},
	})
}
