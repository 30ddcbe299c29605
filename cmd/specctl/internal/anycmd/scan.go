package anycmd

import (
	"cmp"
	"errors"
	"iter"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/inventory"
	"github.com/specctl/specctl/cmd/specctl/internal/ledger"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

type scanData struct {
	Files render.List[inventory.ScanRow] `json:"files"`
	// Totals are complete once the files have been listed.
	Totals *ledger.Totals `json:"totals"`
}

type scanning struct {
	*command.Env
	totals ledger.Totals
	// unwanted counts the files that --only has left without a row.
	unwanted int
	// findings hold the first fault of each file that has one, and failures the errors of reading.
	findings []wire.Finding
	failures []error
}

func scanCommand(env *command.Env) *cobra.Command {
	s := &scanning{Env: env}
	return env.New(command.Spec{
		Use:   "scan [INPUT...]",
		Short: "Say what each file in folders and archives is, and whether it is sound",
		Long: `One row for each file or member: its format, size, SHA-256 and a summary. Each is validated in full.
Its state is ok, damaged, unchecked (it came out of a damaged archive), unknown (none of the formats)
or unreadable (such as an E01 image). The status is 1 unless all are ok or unknown, and 2 if a read fails.
-o html writes the report of a case: this inventory, all findings, and the answer for each file.`,
		Example: `  specctl scan .
  specctl scan . -o html > report.html
  specctl scan . -o jsonl -r --jq 'select(.state == "damaged") | .source'`,
		Outputs: command.PageOutputs,
		Decodes: true,
		Inputs:  ledger.Listed,
		Shape:   command.ShapeOf(scanData{}, inventory.ScanRow{}),
		Run:     s.run,
	})
}

func (s *scanning) run(paths []string) error {
	args, err := s.Arguments(paths)
	if err != nil {
		return err
	}
	s.ExpectHeap(command.Streaming)
	if s.Prints(render.HTML) {
		s.report(args)
	} else {
		err = s.list(args)
	}
	for _, failure := range s.failures {
		s.Fail(failure)
	}
	if s.unwanted > 0 {
		s.Say("%s", ledger.Counts{PassedOver: s.unwanted}.Passed())
	}
	if err == nil && s.Prints(render.JSONL, render.CSV) {
		s.Say("%s", s.totals)
	}
	return err
}

// report examines the files one by one, since each goes onto the page while it is open.
func (s *scanning) report(args []command.Argument) {
	examiner := s.Report()
	s.Progress.Start("scanning", -1)
	defer s.Progress.Stop()
	for work := range s.files(args, examiner) {
		for _, result := range work() {
			s.count(result)
		}
		s.Progress.Reach(examiner.Bytes.Load())
	}
}

func (s *scanning) list(args []command.Argument) error {
	names := show.Each(args, func(arg command.Argument) string { return arg.Name })
	rows := s.rows(args)
	return s.Emit(render.Document{
		Format:  "scan",
		Source:  show.Sources(names...),
		Data:    scanData{Files: render.List[inventory.ScanRow](rows), Totals: &s.totals},
		Rows:    render.RowsOf(rows),
		Table:   func(p *render.Page) { s.table(p, rows) },
		Outcome: func() ([]wire.Finding, error) { return s.findings, errors.Join(s.failures...) },
	})
}

// rows examines the files on every core, and lists them in the order of the walk.
func (s *scanning) rows(args []command.Argument) iter.Seq[inventory.ScanRow] {
	return func(yield func(inventory.ScanRow) bool) {
		examiner := s.Examiner()
		files := s.files(args, examiner)
		s.Progress.Start("scanning", -1)
		defer s.Progress.Stop()
		for results := range inOrder(files, func() { s.showProgress(examiner) }) {
			s.Progress.Hide()
			for _, result := range results {
				s.count(result)
				if !result.IsUnwanted && !yield(result.ScanRow) {
					return
				}
			}
		}
	}
}

// files lists the work on each file and member.
func (s *scanning) files(args []command.Argument, e *inventory.Examiner) iter.Seq[func() []inventory.Result] {
	parts := s.Parts(args, &e.Walker, e.Containers())
	return func(yield func(func() []inventory.Result) bool) {
		parts(func(_ int, part formats.Part) bool { return yield(e.Prepare(part)) })
	}
}

func (s *scanning) showProgress(e *inventory.Examiner) {
	s.Progress.Hide()
	s.Flush()
	s.Progress.Relabel("scanned " + wire.Count(s.totals.Files, "file"))
	s.Progress.Reach(e.Bytes.Load())
}

func (s *scanning) count(result inventory.Result) {
	if result.IsUnwanted {
		s.unwanted++
		return
	}
	s.totals.Add(result.State, *cmp.Or(result.Size, new(int64)))
	findings, err := s.Ledger().Close(result.Account)
	s.findings = append(s.findings, findings...)
	if err != nil {
		s.failures = append(s.failures, err)
	}
}

// table lists the files under the names of their folders and archives.
func (s *scanning) table(p *render.Page, rows iter.Seq[inventory.ScanRow]) {
	columns := []render.Column{
		render.Left("STATE").Flagging(string(ledger.Damaged), string(ledger.Unchecked), string(ledger.Unreadable)),
		render.Right("SIZE"), render.Left("NAME"), render.Left("SUMMARY"),
	}
	widths := []int{len(ledger.Unreadable), len("999.9 KiB"), min(p.Width()*3/10, 40)}
	p.Stream(columns, widths, "STATE", "SIZE", "NAME", "SUMMARY")
	current := ""
	for r := range rows {
		cut := strings.LastIndexAny(r.Source, "!/"+string(filepath.Separator)) + 1
		if folder := r.Source[:cut]; folder != current {
			p.Section(folder)
			current = folder
		}
		if p.Full() && r.SHA256 != nil {
			r.Summary += "; SHA-256 " + *r.SHA256
		}
		size := show.OrNone(r.Size, func(n int64) string { return render.ShortSize(uint64(n)) })
		p.Stream(columns, widths, string(r.State), size, r.Source[cut:], r.Summary)
		if p.Failed() {
			return
		}
	}
	p.Section(s.totals.String())
}
