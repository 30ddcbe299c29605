package ledger

import (
	"errors"
	"fmt"

	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

// ErrNothingTaken is the error of a run that has passed over everything.
var ErrNothingTaken = errors.New("found nothing that this command reads; 'specctl scan' says what is there")

// Since returns what has been counted after an earlier point.
func (c Counts) Since(earlier Counts) Counts {
	return Counts{
		Taken:      c.Taken - earlier.Taken,
		PassedOver: c.PassedOver - earlier.PassedOver,
		Documents:  c.Documents - earlier.Documents,
		Failed:     c.Failed - earlier.Failed,
		Errors:     c.Errors - earlier.Errors,
	}
}

// Total closes the table of a command that validates: "3 documents: 2 ok, 1 failed; 4 files passed over".
func (c Counts) Total() string {
	words := fmt.Sprintf("%s: %d ok, %d failed", wire.Count(c.Documents, "document"), c.Documents-c.Failed, c.Failed)
	if c.Errors > 0 {
		words += "; " + wire.Count(c.Errors, "error")
	}
	if c.PassedOver > 0 {
		words += "; " + wire.Count(c.PassedOver, "file") + " passed over"
	}
	return words
}

// Passed says what was passed over, for an output that has no place to name it.
func (c Counts) Passed() string {
	return "passed over " + wire.Count(c.PassedOver, "file") + " that this command does not read"
}

// Totals count the rows of an inventory by their states.
type Totals struct {
	Files      int   `json:"files"`
	Bytes      int64 `json:"bytes"`
	OK         int   `json:"ok"`
	Damaged    int   `json:"damaged"`
	Unchecked  int   `json:"unchecked"`
	Unknown    int   `json:"unknown"`
	Unreadable int   `json:"unreadable"`
}

// Add counts a file.
func (t *Totals) Add(state State, size int64) {
	t.Files++
	t.Bytes += size
	switch state {
	case OK:
		t.OK++
	case Damaged:
		t.Damaged++
	case Unchecked:
		t.Unchecked++
	case Unknown:
		t.Unknown++
	case Unreadable:
		t.Unreadable++
	}
}

func (t Totals) String() string {
	words := fmt.Sprintf("%s, %s: %d ok, %d damaged, %d unknown, %d unreadable",
		wire.Count(t.Files, "file"), render.ShortSize(uint64(t.Bytes)), t.OK, t.Damaged, t.Unknown, t.Unreadable)
	if t.Unchecked > 0 {
		words += fmt.Sprintf(", %d unchecked", t.Unchecked)
	}
	return words
}
