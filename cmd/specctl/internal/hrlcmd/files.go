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

type filesRun struct {
	*command.Env
	command.Period
	disk, base string
	byFolder   bool
}

func filesCommand(env *command.Env) *cobra.Command {
	r := &filesRun{Env: env}
	cmd := env.New(command.Spec{
		Use:   "files LOG... (--disk DISK | --base DISK)",
		Short: "Say which files the logs' writes went to",
		Long: `The disk is a raw image, a VHDX or a VHD, with NTFS volumes. With --disk, a
file that has since been deleted cannot be named. With --base, the logs are laid over the disk in
memory, so that new, renamed and deleted files all get their bytes. The rows add up to the bytes written.`,
		Example: `  specctl hrl files night.hrl --base evening.vhd
  specctl hrl files night.hrl --base evening.vhd --by-folder`,
		LeastArgs: 1,
		Outputs:   command.PageOutputs,
		Decodes:   true,
		Inputs:    ledger.Gathered,
		Shape:     command.ShapeOf(filesData{}, churn.FileRow{}),
		Run:       r.run,
	})
	cmd.Flags().StringVar(&r.disk, "disk", "", "the `DISK` as it is now, after the logs")
	cmd.Flags().StringVar(&r.base, "base", "", "the `DISK` as it was before the logs")
	cmd.Flags().BoolVar(&r.byFolder, "by-folder", false, "total the table by folder")
	r.AddFlags(cmd, "writes")
	return cmd
}

func (r *filesRun) run(paths []string) error {
	if (r.disk == "") == (r.base == "") {
		return command.Usagef("give either --disk, the disk as it is now, or --base, the disk before the logs")
	} else if err := r.Check(); err != nil {
		return err
	}
	img, err := openImage(r.Env, cmp.Or(r.disk, r.base))
	if err != nil {
		return err
	}
	defer img.Close()
	return withLogs(r.Env, paths, func(logs []*hrl.Log) error { return r.count(logs, img) })
}

// order returns the logs in the order of their chain, each once, and what is wrong with them.
func (r *filesRun) order(logs []*hrl.Log) (ordered []*hrl.Log, findings []wire.Finding) {
	links, chainFindings := hrl.Chain(logs)
	for _, f := range command.WithoutNotes(chainFindings) {
		if r.base == "" { // with --disk the logs are not laid over each other, so their order does not matter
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

func (r *filesRun) count(logs []*hrl.Log, img *image) error {
	if len(logs) == 0 {
		return nil
	}
	logs, others, choice, err := fit.Choose(logs, img.tables(), dataWriteGUID(img.Image))
	if err != nil {
		return err
	}
	for _, log := range others {
		r.Ledger().LeaveOut(log.Name(), "a log of another disk")
	}
	logs, findings := r.order(logs)
	evidence, err := fit.Compare(logs, img.tables())
	if err != nil {
		return err
	}
	r.ExpectHeap(command.Held)
	var trace wire.Trace
	r.Progress.Start("naming the files", bytesWritten(logs))
	rows, err := churn.Count(logs, img.tables(), churn.Options{
		IsBase:   r.base != "",
		Since:    r.Since,
		Until:    r.Until,
		Trace:    &trace,
		Progress: func(log *hrl.Log) { r.Progress.Add(log.Summary.BytesWritten) },
	})
	if err != nil {
		return err
	}
	data := filesData{Logs: len(logs), Files: rows, Compared: evidence}
	for _, row := range rows {
		data.BytesWritten += row.BytesWritten
	}
	if r.byFolder {
		data.Folders = churn.Folders(data.Files)
	}
	// Each state of the disk reports the same damage again.
	onDisk := wire.From(img.in.Name, append(r.checkFit(evidence), slices.Compact(trace.Findings())...))
	return r.Emit(render.Document{
		Format:   name,
		Source:   sourceOf(logs),
		Findings: slices.Concat(choice, findings, img.findings(), onDisk),
		Data:     data,
		Rows:     render.RowsOf(render.Map(slices.Values(rows), func(row *churn.FileRow) churn.FileRow { return *row })),
		Table:    func(p *render.Page) { data.table(p, r.base != "") },
	})
}

// checkFit warns of a disk that seems to belong to the other flag.
func (r *filesRun) checkFit(evidence fit.Evidence) []wire.Finding {
	findings, other := evidence.ForResult(), "--base"
	if r.base != "" {
		findings, other = evidence.ForBase(), "--disk"
	}
	for i := range findings {
		findings[i].Message += "; it may have been meant for " + other
	}
	return findings
}
