package anycmd

import (
	"cmp"
	"encoding/hex"
	"slices"
	"sync/atomic"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/ledger"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
)

type scanRow struct {
	Source string  `json:"source"`
	Format *string `json:"format"`
	Kind   *string `json:"kind"`
	// Size and SHA256 are those of the file or member as it is stored, before any inflating or decoding of text.
	Size    *int64       `json:"size"`
	SHA256  *string      `json:"sha256"`
	State   ledger.State `json:"state"`
	Summary string       `json:"summary"`
}

// examined is a row, and the account behind its state.
type examined struct {
	scanRow
	account *ledger.Account
	// unwanted is set if the file is not in a format that --only has chosen, and so has no row.
	unwanted bool
}

// An examiner makes the row of one file at a time, on several goroutines at once.
type examiner struct {
	groups groups
	policy ledger.Policy
	// walker is copied for each file. It names no format, so that a file is the same whether named or walked.
	walker formats.Walker
	// chained is the walker that has read the capture before, which may go on.
	chained    *formats.Walker
	containers container.Walker
	only       []string
	bytes      atomic.Int64 // read so far
}

func newExaminer(env *command.Env, all groups) *examiner {
	e := &examiner{groups: all, policy: env.Ledger().Policy, walker: *env.Walker(), only: env.Only()}
	e.walker.Formats, e.walker.Validate = nil, true
	e.containers = e.walker.Containers()
	e.containers.Digest, e.containers.DeferText = true, true
	return e
}

// prepare keeps a file open for later, or examines it at once: if it would otherwise have to be spooled, or is one of
// several captures that may be a ring buffer.
func (e *examiner) prepare(file formats.Part) func() []examined {
	walker := cmp.Or(e.chained, new(e.walker))
	isChained := e.chained != nil
	e.chained = nil
	if file.Input == nil {
		return func() []examined { return e.examineAll(file, walker) }
	}
	if file.Input.Next != nil {
		e.chained = walker
	}
	if file.Input.Sequential || isChained || file.Input.Next != nil {
		results := e.examineAll(file, walker)
		return func() []examined { return results }
	}
	file.Input.Keep()
	return func() []examined {
		defer file.Input.Close()
		return e.examineAll(file, walker)
	}
}

// examineAll gives the row of a file, or those of the values in its text.
func (e *examiner) examineAll(file formats.Part, walker *formats.Walker) (results []examined) {
	for part := range e.containers.Search(file) {
		results = append(results, e.examine(part, walker))
	}
	return results
}

func (e *examiner) examine(file formats.Part, walker *formats.Walker) examined {
	result := examined{scanRow: scanRow{Source: file.Source}, account: e.policy.Open(file.Source)}
	read := &readCounter{total: &e.bytes}
	walker.Progress = read
	e.read(&result, file, walker)
	if file.Input != nil && !result.unwanted {
		result.digest(file.Input)
	}
	if result.Size != nil {
		read.Reach(*result.Size)
	}
	result.State = result.account.State()
	if cause := result.account.Cause(); cause != "" && result.Summary != "" {
		result.Summary += "; " + cause
	} else if cause != "" {
		result.Summary = cause
	}
	return result
}

func (e *examiner) read(result *examined, file formats.Part, walker *formats.Walker) {
	file = walker.Identify(file)
	isRead := file.Fate == container.Decoded || file.Fate == container.PassedOver
	if result.unwanted = isRead && e.only != nil && !slices.Contains(e.only, file.Format); result.unwanted {
		return
	}
	documents := 0
	decoded := func(yield func(formats.Part) bool) {
		for part := range walker.Decode(file) {
			if !result.enter(part) {
				continue
			}
			documents++
			if !yield(part) {
				return
			}
		}
	}
	if file.Fate != container.Decoded {
		result.enter(file)
		return
	}
	group := e.groups.reading(file.Format)
	summary := group.Summarize(file, decoded)
	if documents == 0 {
		result.account.EnterFindings(file.Source, file.Input.Findings)
	}
	state := result.account.State()
	if state == ledger.Unknown {
		return
	}
	result.Format = &group.Name
	if summary.Kind != "" {
		result.Kind = cmp.Or(result.Kind, &summary.Kind)
	}
	if documents > 0 || state == ledger.OK {
		result.Summary = summary.Text
	}
}

// enter records a part of the file, and reports whether it is a document.
func (r *examined) enter(part formats.Part) bool {
	r.account.Enter(part)
	switch {
	case part.Fate == container.Decoded && part.Source == r.Source:
		r.Kind = &part.Kind
	case part.Reason == container.ReasonOther || part.Reason == container.ReasonBlank:
		r.Summary = part.What
	}
	return part.Fate == container.Decoded
}

func (r *examined) digest(in *input.Input) {
	size, sum, err := in.Digest()
	switch state := r.account.State(); {
	case err == nil:
		r.Size, r.SHA256 = &size, new(hex.EncodeToString(sum))
	case state != ledger.Damaged && state != ledger.Unreadable: // else it is the same fault again
		r.Summary = ""
		r.account.Enter(container.Trouble(in, err))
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
