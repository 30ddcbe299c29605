// Package inventory says of each file what it is and whether it is sound: the rows of scan, and of every web page.
package inventory

import (
	"cmp"
	"iter"
	"slices"
	"sync/atomic"

	"github.com/specctl/specctl/cmd/specctl/internal/ledger"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A ScanRow is what is known of a file, a member of an archive, or a value in text.
type ScanRow struct {
	Source string  `json:"source"`
	Format *string `json:"format"`
	Kind   *string `json:"kind"`
	// Size and SHA256 are those of the file or member as it is stored, before any inflating or decoding of text.
	Size    *int64       `json:"size"`
	SHA256  *string      `json:"sha256"`
	State   ledger.State `json:"state"`
	Summary string       `json:"summary"`
	// File is the one on disk that it is, or lies in.
	File       *string `json:"file"`
	FileSHA256 *string `json:"file_sha256"`
}

// A Result is a row, with the details that the exit status and a web page need.
type Result struct {
	ScanRow
	Account *ledger.Account
	// Holder is the size and hash of File, if the row is a member of that file or a value in it.
	Holder *Digest
	// Findings are all those of the file. They are kept only if [Examiner.Then] is set.
	Findings []wire.Finding
	// IsUnwanted is set if the file is not in one of [Examiner.Only], and so has no row.
	IsUnwanted bool
}

// A Summary is what a format says of one file.
type Summary struct {
	// Format names the group of commands that reads it.
	Format string
	// Kind names a file of several documents, such as "capture". A single document gives the row its own kind.
	Kind string
	Text string
}

// An Examiner makes the rows of files.
type Examiner struct {
	Policy ledger.Policy
	// Walker is copied for each file.
	Walker formats.Walker
	// Only, if set, are the formats whose files get a row.
	Only []string
	// Summarize reads the decoded parts of a file. It is called concurrently.
	Summarize func(file formats.Part, parts iter.Seq[formats.Part]) Summary
	// Then, if set, is given each result while its file can still be decoded again.
	Then func(formats.Part, Result)
	// Bytes counts what has been read so far.
	Bytes atomic.Int64

	// ringWalker has read the previous file, if that is a packet capture which may go on in the next one.
	ringWalker *formats.Walker
	// holder is the file on disk that the previous row came from.
	holder holder
	// containers is kept because it is slow to make.
	containers *container.Walker
}

// Containers returns the walker that lists files for [Examiner.Prepare].
func (e *Examiner) Containers() container.Walker {
	if e.containers == nil {
		e.containers = new(e.Walker.Containers())
		e.containers.Digest = true
		e.containers.DeferText = true
		e.containers.Stored = true
	}
	return *e.containers
}

// Prepare must be given the files in order. It returns the work on one, which may be done later and on any goroutine.
// It does the work at once for a file that would have to be spooled, or may be part of a ring buffer of captures.
func (e *Examiner) Prepare(file formats.Part) func() []Result {
	if e.holder.path != file.File {
		e.holder = newHolder(file.File)
	}
	followsCapture := e.ringWalker != nil
	walker := cmp.Or(e.ringWalker, new(e.Walker))
	walker.Formats = nil // a file is the same whether named or walked
	walker.Validate = true
	work := examination{Examiner: e, holder: e.holder, searcher: e.Containers(), walker: walker}
	e.ringWalker = nil
	in := file.Input
	if in == nil {
		return func() []Result { return work.rows(file) }
	}
	if in.Next != nil {
		e.ringWalker = walker
	}
	if in.Sequential || followsCapture || in.Next != nil {
		results := work.rows(file)
		return func() []Result { return results }
	}
	in.Keep()
	return func() []Result {
		defer in.Close()
		return work.rows(file)
	}
}

// An examination is the work on one file.
type examination struct {
	*Examiner
	holder   holder
	searcher container.Walker
	walker   *formats.Walker
}

// rows returns the row of a file, or those of the values in its text.
func (e examination) rows(file formats.Part) (results []Result) {
	for part := range e.searcher.Search(file) {
		results = append(results, e.row(part))
	}
	return results
}

func (e examination) row(file formats.Part) Result {
	result := Result{ScanRow: ScanRow{Source: file.Source}, Account: e.Policy.Open(file.Source)}
	read := &readCounter{total: &e.Bytes}
	e.walker.Progress = read
	identified := e.walker.Identify(file)
	isRead := identified.Fate == container.Decoded || identified.Fate == container.PassedOver
	switch {
	case isRead && e.Only != nil && !slices.Contains(e.Only, identified.Format):
		result.IsUnwanted = true
		return result
	case identified.Fate == container.Decoded:
		e.decode(&result, identified)
	default:
		e.enter(&result, identified)
	}
	result.hash(file, e.holder)
	if result.Size != nil {
		read.Reach(*result.Size)
	}
	result.State = result.Account.State()
	if cause := result.Account.Cause(); cause != "" && result.Summary != "" {
		result.Summary += "; " + cause
	} else if cause != "" {
		result.Summary = cause
	}
	if e.Then != nil {
		e.Then(identified, result)
	}
	return result
}

// decode enters every part of a file, and fills in the format, kind and summary.
func (e examination) decode(result *Result, file formats.Part) {
	if e.Then != nil {
		file.Input.Hold()
	}
	documents := 0
	summary := e.Summarize(file, func(yield func(formats.Part) bool) {
		wantsMore := true
		for part := range e.walker.Decode(file) { // to the end, since the state is that of the whole file
			e.enter(result, part)
			if part.Fate == container.Decoded {
				documents++
				wantsMore = wantsMore && yield(part)
			}
		}
	})
	if documents == 0 { // the container's findings otherwise come with each document
		e.enter(result, formats.Part{Source: file.Source, Findings: file.Input.Findings})
	}
	state := result.Account.State()
	if state == ledger.Unknown {
		return
	}
	result.Format = &summary.Format
	if summary.Kind != "" {
		result.Kind = cmp.Or(result.Kind, &summary.Kind)
	}
	if documents > 0 || state == ledger.OK {
		result.Summary = summary.Text
	}
}

// enter records the file, or a part of it.
func (e examination) enter(r *Result, part formats.Part) {
	r.Account.Enter(part)
	if e.Then != nil {
		r.Findings = append(r.Findings, wire.From(part.Source, e.Policy.Mark(part.Findings))...)
	}
	switch {
	case part.Fate == container.Decoded && part.Source == r.Source:
		r.Kind = &part.Kind
		if part.Input.Only != "" { // the user has named one document, so the hash is of that alone
			r.setDigest(digestOf(part.Bytes))
		}
	case part.Reason == container.ReasonOther || part.Reason == container.ReasonBlank:
		r.Summary = part.What
	}
}

// A readCounter adds the progress on one file to that of all.
type readCounter struct {
	total *atomic.Int64
	done  atomic.Int64
}

func (c *readCounter) Start(string, int64) {}
func (c *readCounter) Add(bytes int64)     { c.Reach(c.done.Load() + bytes) }
func (c *readCounter) Reach(done int64)    { c.total.Add(done - c.done.Swap(done)) }
