package hrlcmd

import (
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/ledger"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

var ruleUnreadLog = wire.NewRule("hrl.chain-unread", wire.Error, "specctl",
	"An input to `chain` could not be read as a log.")

type chainData struct {
	Logs   []chainRow `json:"logs"`
	Chains int        `json:"chains"`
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
	// Chain counts from 1.
	Chain int `json:"chain"`
}

func chainCommand(env *command.Env) *cobra.Command {
	return env.New(command.Spec{
		Use:     "chain [INPUT...]",
		Short:   "Order logs by their IDs, and find gaps, forks and duplicates",
		Long:    `Any of those gives status 1, and so do logs of several disks, which are shown as separate chains.`,
		Example: "  specctl hrl chain tuesday.hrl monday.hrl",
		Decodes: true,
		Inputs:  ledger.Gathered,
		Shape:   command.ShapeOf(chainData{}, chainRow{}),
		Run: func(paths []string) error {
			return withLogs(env, paths, func(logs []*hrl.Log) error { return chain(env, logs) })
		},
	})
}

func chain(env *command.Env, logs []*hrl.Log) error {
	if len(logs) == 0 {
		return nil
	}
	links, findings := hrl.Chain(logs)
	if !env.Ledger().Complete() {
		findings = append(findings,
			ruleUnreadLog.At(0, 0, "an input could not be read, so the chain is that of the others"))
	}
	var data chainData
	for _, link := range links {
		if link.Relation == hrl.First || data.Chains == 0 {
			data.Chains++
		}
		data.Logs = append(data.Logs, chainRowOf(link, data.Chains))
	}
	verdict := "one unbroken chain"
	if data.Chains > 1 {
		verdict = fmt.Sprintf("%d chains, likely of different disks", data.Chains)
	} else if !wire.Sound(findings, false) {
		verdict = "the chain is broken"
	}
	for _, link := range links {
		findings = append(findings, wire.From(link.Log.Name(), link.Log.Findings())...)
	}
	return env.Emit(render.Document{
		Format:   name,
		Source:   sourceOf(logs),
		Findings: findings,
		Data:     data,
		Rows:     render.RowsOf(slices.Values(data.Logs)),
		Table:    func(p *render.Page) { data.table(p, verdict) },
	})
}

func chainRowOf(link hrl.Link, chain int) chainRow {
	h, s := link.Log.Header, link.Log.Summary
	return chainRow{
		Source:           link.Log.Name(),
		UniqueID:         h.UniqueID,
		PreviousUniqueID: h.PreviousUniqueID,
		DataWriteGUID:    h.DataWriteGUID,
		Relation:         link.Relation,
		Timestamp:        h.Timestamp,
		Entries:          s.Entries,
		BytesWritten:     s.BytesWritten,
		Chain:            chain,
	}
}

func (d chainData) table(p *render.Page, verdict string) {
	p.Title("%s, oldest first: %s", wire.Count(len(d.Logs), "log"), verdict)
	columns := []render.Column{
		render.Left("LINK"), render.Left("CREATED"), render.Left("ID"), render.Right("ENTRIES"), render.Left("LOG"),
	}
	show.Table(p, "", columns, d.Logs, func(r chainRow) []string {
		return []string{string(r.Relation), show.Time(r.Timestamp), r.UniqueID.String(), show.Number(r.Entries), r.Source}
	})
}
