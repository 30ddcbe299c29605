package hrlcmd

import (
	"cmp"
	"slices"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/ledger"
	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/hrl/churn"
	"github.com/specctl/specctl/pkg/formats/hrl/fit"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

type filesData struct {
	Logs         int              `json:"logs"`
	BytesWritten int64            `json:"bytes_written"`
	Files        []*churn.FileRow `json:"files"`
	// Folders are there with --by-folder.
	Folders  []churn.FolderRow `json:"folders,omitzero"`
	Compared fit.Evidence      `json:"compared"`
}

type naming struct {
	*command.Env
	command.Period
	disk, base string
	byFolder   bool
}

func filesCommand(env *command.Env) *cobra.Command {
	n := &naming{Env: env}
	cmd := env.New(command.Spec{
		Use:   "files LOG... (--disk DISK | --base DISK)",
		Short: "Say which files the logs' writes went to",
		Long: `The disk is a raw image, a VHDX or a VHD, with NTFS volumes. With --disk, a
file that has since been deleted cannot be named. With --base, the logs are laid over the disk in
memory, so that new, renamed and deleted files all get their bytes. The rows add up to the bytes written.`,
		Example: `  specctl hrl files night.hrl --base evening.vhd
  specctl hrl files night.hrl --base evening.vhd --by-folder`,
		LeastArgs: 1,
		MostArgs:  command.AnyNumber,
		Outputs:   command.PageOutputs,
		Decodes:   true,
		Inputs:    ledger.Gathered,
		Shape:     command.ShapeOf(filesData{}, churn.FileRow{}),
		Run:       n.run,
	})
	cmd.Flags().StringVar(&n.disk, "disk", "", "the `DISK` as it is now, after the logs")
	cmd.Flags().StringVar(&n.base, "base", "", "the `DISK` as it was before the logs")
	cmd.Flags().BoolVar(&n.byFolder, "by-folder", false, "total the table by folder")
	n.AddFlags(cmd, "writes")
	return cmd
}

func (n *naming) run(paths []string) error {
	if (n.disk == "") == (n.base == "") {
		return command.Usagef("give either --disk, the disk as it is now, or --base, the disk before the logs")
	} else if err := n.Check(); err != nil {
		return err
	}
	img, err := openImage(n.Env, cmp.Or(n.disk, n.base))
	if err != nil {
		return err
	}
	defer img.Close()
	return withLogs(n.Env, paths, func(logs []*hrl.Log) error { return n.count(logs, img) })
}

// order returns the logs in the order of their chain, each once, and what is wrong with them.
func (n *naming) order(logs []*hrl.Log) (ordered []*hrl.Log, findings []wire.Finding) {
	links, chainFindings := hrl.Chain(logs)
	for _, f := range command.WithoutNotes(chainFindings) {
		if n.base == "" { // one map serves any logs, in any order
			f.Severity = wire.Warning
		}
		findings = append(findings, f)
	}
	for _, link := range links {
		if link.Relation != hrl.Duplicate {
			ordered = append(ordered, link.Log)
			findings = append(findings, wire.From(link.Log.Name(), command.WithoutNotes(link.Log.Findings()))...)
		}
	}
	return ordered, findings
}

func (n *naming) count(logs []*hrl.Log, img *image) error {
	if len(logs) == 0 {
		return nil
	}
	logs, choice, err := n.chooseLogs(logs, img)
	if err != nil {
		return err
	}
	logs, findings := n.order(logs)
	evidence, err := fit.Compare(logs, img.tables())
	if err != nil {
		return err
	}
	n.ExpectHeap(command.Held)
	var trace wire.Trace
	n.Progress.Start("naming the files", bytesWritten(logs))
	rows, err := churn.Count(logs, img.tables(), churn.Options{
		IsBase:   n.base != "",
		Since:    n.Since,
		Until:    n.Until,
		Trace:    &trace,
		Progress: func(log *hrl.Log) { n.Progress.Add(log.Summary.BytesWritten) },
	})
	if err != nil {
		return err
	}
	data := filesData{Logs: len(logs), Files: rows, Compared: evidence}
	for _, row := range rows {
		data.BytesWritten += row.BytesWritten
	}
	if n.byFolder {
		data.Folders = churn.Folders(data.Files)
	}
	// Each state of the disk reports the same damage again.
	onDisk := wire.From(img.in.Name, append(n.checkFit(evidence), slices.Compact(trace.Findings())...))
	return n.Emit(render.Document{
		Format:   name,
		Source:   sourceOf(logs),
		Findings: slices.Concat(choice, findings, img.findings(), onDisk),
		Data:     data,
		Rows:     render.RowsOf(render.Map(slices.Values(rows), func(row *churn.FileRow) churn.FileRow { return *row })),
		Table:    func(p *render.Page) { data.table(p, n.base != "") },
	})
}

// chooseLogs leaves out the logs of other disks.
func (n *naming) chooseLogs(logs []*hrl.Log, img *image) ([]*hrl.Log, []wire.Finding, error) {
	own, others, findings, err := fit.Choose(logs, img.tables(), dataWriteGUID(img.Image))
	for _, log := range others {
		n.Ledger().LeaveOut(log.Name(), "a log of another disk")
	}
	return own, findings, err
}

// checkFit warns of a disk that seems to belong to the other flag.
func (n *naming) checkFit(evidence fit.Evidence) []wire.Finding {
	findings, other := evidence.ForResult(), "--base"
	if n.base != "" {
		findings, other = evidence.ForBase(), "--disk"
	}
	for i := range findings {
		findings[i].Message += "; it may have been meant for " + other
	}
	return findings
}
