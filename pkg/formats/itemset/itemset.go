// Package itemset reads Negentropy item sets as people have them: timestamps and IDs as delimited text, or Nostr
// events as JSON. [Read] and [ReadInput] return a [Collection]; with [Options.Index], [Collection.Load] gets its events.
package itemset

import (
	"bytes"
	"fmt"
	"io"
	"sync"

	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/textenc"
	"github.com/specctl/specctl/pkg/formats/wire"
)

var (
	ruleDuplicate = wire.NewRule("negentropy.duplicate-item", wire.Note, "Negentropy v1",
		"An item set lists the same timestamp and ID twice. It counts once.")
	ruleEmpty = wire.NewRule("negentropy.empty-set", wire.Note, "Negentropy v1",
		"An item set has no items, which is also what a failed export leaves.")
	ruleHeading = wire.NewRule("negentropy.heading", wire.Note, "Negentropy v1",
		"An item set's first row is taken as a heading, though its names are not the usual ones.")
	ruleSkipped = wire.NewRule("negentropy.skipped-lines", wire.Warning, "specctl",
		"Lines of an item set cannot be read, and were left out on request.")
	ruleAltered = wire.NewRule("negentropy.altered-event", wire.Error, "NIP-01",
		"An event in a dump does not hash to its ID. Commands that compare or serve the dump give this as a warning.")
	ruleNoEvent = wire.NewRule("negentropy.other-frame", wire.Note, "NIP-01",
		"An item set holds Nostr frames other than `EVENT`, which are passed over.")
)

// A Collection is an item set as it was read.
type Collection struct {
	Set *negentropy.Set
	// OfEvents is set if the items came from Nostr events.
	OfEvents bool
	// Entries, with [Options.Index], are in the set's order. Aside are those of the events that the selector has left out.
	Entries, Aside []Entry
	Findings       []wire.Finding
	// Skipped counts the lines that could not be read.
	Skipped int

	firstSkipped     error
	firstSkippedLine int
	entriesOnce      sync.Once
	entriesByID      []int32
	source           io.ReaderAt
	release          func()
	// leftOut counts the events that the selector has not kept.
	leftOut int
}

func (c *Collection) skip(line int, err error) {
	if c.Skipped == 0 {
		c.firstSkipped, c.firstSkippedLine = err, line
	}
	c.Skipped++
}

// Options say how to read a set.
type Options struct {
	// Size is that of the input if known, so that the items need never be moved in memory.
	Size int64
	// SkipBad counts the lines that cannot be read, which are otherwise an error.
	SkipBad bool
	// Index keeps an [Entry] for each event, which [Collection.Load] reads again from Source. That holds the text as
	// UTF-8 with no byte order mark; [ReadInput] sets it.
	Index  bool
	Source io.ReaderAt
	// Check reports the events that do not hash to their IDs. One without its content is not checked.
	Check bool
	// Selector, if it is set, chooses the events that make up the set.
	Selector Selector
}

// A Selector chooses events while they are read.
type Selector interface {
	// NeedsTags reports whether Selects looks at tags, which take most of the time to parse.
	NeedsTags() bool
	Selects(*Event) bool
}

// Read reads the set in r, which starts with head. Any error but that of r is a [SyntaxError].
func Read(r io.Reader, head []byte, options Options) (*Collection, error) {
	watched := &input.Watched{Reader: r}
	c, err := readCollection(watched, head, options)
	if watched.Err != nil {
		return nil, watched.Err
	} else if err != nil {
		return nil, &SyntaxError{err}
	}
	return c, nil
}

func readCollection(r io.Reader, head []byte, options Options) (*Collection, error) {
	text := textenc.Decode(head)
	if !textenc.IsText(text) && !options.SkipBad {
		return nil, wire.OtherFormat("an item set is text, with lines of timestamp,id or Nostr events as JSON")
	}
	c := &Collection{source: options.Source}
	items, err := c.readItems(textenc.NewReader(r, head), text, options)
	switch {
	case err != nil:
		return nil, err
	case c.leftOut > 0:
	case len(items) == 0 && c.Skipped > 0:
		return nil, fmt.Errorf("no line can be read; %w", c.firstSkipped)
	case len(items) == 0 && len(c.Findings) > 0: // an error message, saved where a set should be
		return nil, fmt.Errorf("line %d: it holds no items; %s", c.Findings[0].Line, c.Findings[0].Message)
	}
	items = c.dropAlteredCopies(items)
	c.Set, _ = negentropy.NewSet(items) // no item with the reserved timestamp has been taken
	c.alignEntries()
	if c.Skipped > 0 {
		c.note(ruleSkipped, c.firstSkippedLine, "skipped %s that cannot be read, whose items may show as differences; %v",
			wire.Count(c.Skipped, "line"), c.firstSkipped)
	}
	if twice := len(items) - c.Set.Len(); twice > 0 {
		c.note(ruleDuplicate, 0, "dropped %s of items listed before", wire.Count(twice, "duplicate"))
	} else if len(items)+c.leftOut == 0 {
		c.note(ruleEmpty, 0, "the set has no items")
	}
	return c, nil
}

// readItems reads UTF-8 that starts with text. With an error, it returns the events before it.
func (c *Collection) readItems(r io.Reader, text []byte, options Options) ([]negentropy.Item, error) {
	start := bytes.TrimSpace(text)
	byLine := options.SkipBad && hasEventOnALine(text)
	c.OfEvents = byLine || bytes.HasPrefix(start, []byte("{")) || bytes.HasPrefix(start, []byte("["))
	if c.OfEvents {
		return c.readEvents(r, options, byLine)
	}
	return c.readRows(r, options)
}

// hasEventOnALine tells JSON Lines, in which a broken line can be skipped, from JSON that is laid out.
func hasEventOnALine(text []byte) bool {
	for line := range bytes.Lines(text) {
		isEvent := bytes.Contains(line, []byte(`"id"`)) && bytes.Contains(line, []byte(`"created_at"`))
		if isEvent && !bytes.HasPrefix(line, []byte("[{")) && bytes.Contains(line, []byte("{")) {
			return true
		}
	}
	return false
}

func (c *Collection) note(rule *wire.Rule, line int, format string, args ...any) {
	f := rule.At(0, 0, format, args...)
	f.Line = line
	c.Findings = append(c.Findings, f)
}
