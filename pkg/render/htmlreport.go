package render

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// An Origin is a file on disk that documents were read from.
type Origin struct {
	Name   string
	Size   int64
	SHA256 []byte
}

// An Entry is a row of a page's inventory: a file, a member of an archive, or a value in text.
type Entry struct {
	Source string
	// File names the [Origin] that holds it.
	File string
	// Size is negative, and SHA256 empty, if they are not known.
	Size           int64
	SHA256         string
	State, Summary string
	Findings       []wire.Finding
}

// A Record is what a page says of the run that made it.
type Record struct {
	Program, CommandLine string
	Title                string
	// Inputs are the files that hold the Entries, where those are not files themselves.
	Inputs  []Origin
	Entries []Entry
	// Totals sums up the Entries.
	Totals string
	// Remarks are the errors and other messages of the run.
	Remarks []string
	// IsReport has the page open on its inventory even if it has only one document.
	IsReport bool
}

// A report is a record with its documents and findings put in their places.
type report struct {
	Record
	rows []*row
	// loose are the views that belong to no one row, and stand above the inventory.
	loose    []*view
	findings []wire.Finding
	// documents are those with fields, by their sources.
	documents map[string]*view
	bySource  map[string]*row
}

type row struct {
	Entry
	answers, documents []*view
}

func (r *row) hasPage() bool { return len(r.answers)+len(r.documents) > 0 }

func newReport(record Record, views []*view) *report {
	rep := &report{Record: record, documents: map[string]*view{}, bySource: map[string]*row{}}
	rep.listRows()
	for _, entry := range record.Entries {
		rep.findings = append(rep.findings, wire.From(entry.Source, entry.Findings)...)
	}
	for _, v := range views {
		if !v.IsAdded {
			rep.findings = append(rep.findings, wire.From(v.Source, v.Findings)...)
			v.Findings = nil
		}
		rep.place(v)
	}
	listed := rep.shareFindings()
	for _, v := range views {
		if v.IsAdded {
			v.Findings = slices.DeleteFunc(slices.Clone(wire.From(v.Source, v.Findings)), func(f wire.Finding) bool { return listed[f] })
		}
	}
	return rep
}

// listRows gives a file that holds others a row of its own, before theirs.
func (rep *report) listRows() {
	holders := map[string]*row{}
	for _, in := range rep.Inputs {
		holders[in.Name] = &row{Entry: Entry{Source: in.Name, Size: in.Size, SHA256: hex.EncodeToString(in.SHA256)}}
	}
	held := map[string]int{}
	for _, entry := range rep.Entries {
		if holder := holders[entry.File]; holder != nil {
			held[entry.File]++
			if held[entry.File] == 1 {
				rep.rows = append(rep.rows, holder)
			}
			holder.Summary = "holds " + wire.Count(held[entry.File], "row") + " of this inventory"
		}
		entry.Findings = nil // shareFindings gives it all of them
		rep.rows = append(rep.rows, &row{Entry: entry})
		rep.bySource[entry.Source] = cmp.Or(rep.bySource[entry.Source], rep.rows[len(rep.rows)-1])
	}
	for _, in := range rep.Inputs {
		if held[in.Name] == 0 {
			rep.rows = append(rep.rows, holders[in.Name])
		}
	}
}

// rowOf returns the row that a source is, or lies in, or nil.
func (rep *report) rowOf(source string) *row {
	for end := len(source); end > 0; end = strings.LastIndexAny(source[:end], "!#@") {
		if r := rep.bySource[source[:end]]; r != nil {
			return r
		}
	}
	return nil
}

func (rep *report) place(v *view) {
	if v.Key != "" {
		rep.documents[v.Source] = cmp.Or(rep.documents[v.Source], v)
	}
	switch r := rep.rowOf(v.Source); {
	case v.Table == "": // the page had no room for it
	case r == nil || v.IsGathered:
		rep.loose = append(rep.loose, v)
	case v.Key == "":
		r.answers = append(r.answers, v)
	default:
		r.documents = append(r.documents, v)
	}
}

// shareFindings keeps each finding once, puts the worst first, and hands them to their rows and documents.
func (rep *report) shareFindings() (seen map[wire.Finding]bool) {
	seen = map[wire.Finding]bool{}
	rep.findings = slices.DeleteFunc(rep.findings, func(f wire.Finding) bool {
		isRepeat := seen[f]
		seen[f] = true
		return isRepeat
	})
	worstFirst := []wire.Severity{wire.Error, wire.Warning, wire.Note}
	slices.SortStableFunc(rep.findings, func(a, b wire.Finding) int {
		return slices.Index(worstFirst, a.Severity) - slices.Index(worstFirst, b.Severity)
	})
	for _, f := range rep.findings {
		if r := rep.rowOf(f.Source); r != nil {
			r.Findings = append(r.Findings, f)
		}
		if v := rep.documents[f.Source]; v != nil {
			v.Findings = append(v.Findings, f)
		}
	}
	return seen
}

// start returns the address at which the page opens, which is empty for the inventory.
func (rep *report) start() string {
	if rep.IsReport || len(rep.Entries) > 1 || len(rep.documents) > 1 {
		return ""
	}
	for _, only := range rep.documents {
		return address("doc", only.Key)
	}
	if len(rep.Entries) == 1 && rep.bySource[rep.Entries[0].Source].hasPage() {
		return address("file", rep.Entries[0].Source)
	}
	return ""
}

func sizeWords(size int64) string {
	if size < 0 {
		return ""
	}
	return fmt.Sprint(size)
}
