package render

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A FieldError is the error for a path that no document has.
type FieldError struct {
	Path string
	// Paths are some that are there. Of the items of a list, one stands for all.
	Paths []string
}

func (e *FieldError) Error() string { return fmt.Sprintf("there is no field %q", e.Path) }

// A narrower is the sink that passes on only the fields under a path, inside the groups that lead to them.
type narrower struct {
	wanted string
	// within, unless it is empty, holds all the fields that are passed on.
	within extent.Extent
	next   wire.Sink
	path   []byte
	open   []openGroup
	// entered counts the open groups that next has been told of.
	entered int
	// skipped, if set, is told the path of each field or group that is left out.
	skipped func(path []byte)
}

type openGroup struct {
	name  string
	index int
	// outside is the length of the path outside it.
	outside int
}

// isUnder reports whether a path is the wanted one, or that of a field or an item in it.
func isUnder(path []byte, wanted string) bool {
	rest, found := bytes.CutPrefix(path, []byte(wanted))
	return found && (len(rest) == 0 || rest[0] == '.' || rest[0] == '[')
}

func (n *narrower) Enter(name string, index int) {
	n.open = append(n.open, openGroup{name: name, index: index, outside: len(n.path)})
	n.path = appendGroupName(n.path, name, index)
	n.isWanted(n.path) // to tell skipped of it
	n.path = append(n.path, '.')
}

func (n *narrower) Leave() {
	last := len(n.open) - 1
	if n.entered > last {
		n.entered--
		n.next.Leave()
	}
	n.path, n.open = n.path[:n.open[last].outside], n.open[:last]
}

func (n *narrower) isWanted(path []byte) bool {
	if isUnder(path, n.wanted) {
		return true
	}
	if n.skipped != nil {
		n.skipped(path)
	}
	return false
}

// selects reports whether a field is wanted, and then enters the groups around it.
func (n *narrower) selects(f wire.Field) bool {
	isOutside := n.within.Length() > 0 && (f.Offset < n.within.Start || f.Offset+f.Length > n.within.End)
	if !n.isWanted(append(n.path, f.Name...)) || isOutside {
		return false
	}
	for ; n.entered < len(n.open); n.entered++ {
		n.next.Enter(n.open[n.entered].name, n.open[n.entered].index)
	}
	return true
}

func (n *narrower) Field(f wire.Field) {
	if n.selects(f) {
		n.next.Field(f)
	}
}

func (n *narrower) Unfold(payload wire.Field, describe func(wire.Sink)) {
	unfolder, unfolds := n.next.(wire.Unfolder)
	switch isSelected := n.selects(payload); {
	case isSelected && unfolds:
		unfolder.Unfold(payload, describe)
	case isSelected:
		n.next.Field(payload)
	case strings.HasPrefix(n.wanted, string(n.path)+payload.Name+"."):
		n.Enter(payload.Name, wire.NoIndex)
		describe(n)
		n.Leave()
	}
}

// A locator is the sink that finds where fields lie.
type locator struct {
	path   string
	ranges []extent.Extent
}

func (l *locator) Enter(string, int) {}
func (l *locator) Leave()            {}

func (l *locator) Field(f wire.Field) {
	if last := len(l.ranges) - 1; last >= 0 && f.Offset >= l.ranges[last].Start && f.Offset <= l.ranges[last].End {
		l.ranges[last].End = max(l.ranges[last].End, f.Offset+f.Length)
	} else {
		l.ranges = append(l.ranges, extent.Extent{Start: f.Offset, End: f.Offset + f.Length})
	}
}

func (l *locator) touches(f wire.Finding) bool {
	return slices.ContainsFunc(l.ranges, func(r extent.Extent) bool { return f.Offset < r.End && f.Offset+max(f.Length, 1) > r.Start })
}

// locate finds a path. Where several fields apart from each other have it, PATH@OFFSET stands for one.
func locate(doc Document, path string) *locator {
	name, offset, isPlaced := input.SplitOffset(path)
	l := &locator{path: name}
	if doc.Fields != nil {
		doc.Fields(&narrower{wanted: name, next: l})
	}
	if isPlaced {
		l.ranges = slices.DeleteFunc(l.ranges, func(r extent.Extent) bool { return r.Start != offset })
	}
	return l
}

var listIndex = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\[\d+]`) })

// suggestions are paths to offer in place of one that is missing. The key is the path without its indexes, so that
// one item stands for its whole list.
type suggestions map[string]string

// add takes a document's paths. Of those with one key, it keeps the last that starts most like the missing one.
func (s suggestions) add(doc Document, missing string) {
	const mostLooked = 200_000
	if doc.Fields == nil {
		return
	}
	looked := 0
	doc.Fields(&narrower{wanted: missing, next: &locator{}, skipped: func(path []byte) {
		looked++
		if looked > mostLooked {
			return
		}
		form := string(listIndex().ReplaceAll(path, nil))
		if sharedStart(string(path), missing) >= sharedStart(s[form], missing) {
			s[form] = string(path)
		}
	}})
}

func sharedStart(a, b string) (n int) {
	for n < min(len(a), len(b)) && a[n] == b[n] {
		n++
	}
	return n
}

func (s suggestions) error(missing string) error {
	return &FieldError{Path: missing, Paths: slices.Sorted(maps.Values(s))}
}

// narrow returns the document with only the fields under [Options.Field], and whether it has any.
// The findings that would have no place then are written beside the output.
func (r *Renderer) narrow(doc Document) (Document, bool) {
	place := locate(doc, r.options.Field)
	if len(place.ranges) == 0 {
		if !r.hasField {
			r.suggestions.add(doc, r.options.Field)
		}
		r.Mention(doc.Source, doc.Findings)
		return doc, false
	}
	r.hasField = true
	allFields := doc.Fields
	within := extent.Extent{Start: place.ranges[0].Start, End: place.ranges[len(place.ranges)-1].End}
	doc.Fields = func(sink wire.Sink) { allFields(&narrower{wanted: place.path, within: within, next: sink}) }
	if r.options.Output == Hexdump {
		r.Mention(doc.Source, slices.DeleteFunc(slices.Clone(doc.Findings), place.touches))
		doc.Findings = slices.DeleteFunc(slices.Clone(doc.Findings), func(f wire.Finding) bool { return !place.touches(f) })
	}
	return doc, true
}

// FieldBytes returns the bytes of the field or structure at a path. For a bit field, they are those of its whole integer.
func FieldBytes(doc Document, path string) (io.Reader, error) {
	place := locate(doc, path)
	if len(place.ranges) == 0 {
		others := suggestions{}
		others.add(doc, path)
		return nil, others.error(path)
	}
	if len(place.ranges) > 1 {
		const mostOffered = 8
		var choices []string
		for _, r := range place.ranges[:min(len(place.ranges), mostOffered)] {
			choices = append(choices, fmt.Sprintf("%s@%d", path, r.Start))
		}
		return nil, fmt.Errorf("%s lies in %d places; choose one, such as %s", path, len(place.ranges), strings.Join(choices, " "))
	}
	return io.NewSectionReader(doc.Bytes, place.ranges[0].Start, place.ranges[0].Length()), nil
}
