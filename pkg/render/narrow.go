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
	next   wire.Sink
	path   []byte
	open   []openGroup
	// entered counts the open groups that next has been told of.
	entered int
	// passed, if set, is told the path of each field or group that is left out.
	passed func(path []byte)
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
	n.selects(n.path)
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

// selects reports whether a path is wanted, and then enters the groups around it.
func (n *narrower) selects(path []byte) bool {
	if !isUnder(path, n.wanted) {
		if n.passed != nil {
			n.passed(path)
		}
		return false
	}
	for ; n.entered < len(n.open); n.entered++ {
		n.next.Enter(n.open[n.entered].name, n.open[n.entered].index)
	}
	return true
}

func (n *narrower) Field(f wire.Field) {
	if n.selects(append(n.path, f.Name...)) {
		n.next.Field(f)
	}
}

func (n *narrower) Unfold(payload wire.Field, describe func(wire.Sink)) {
	path := append(n.path, payload.Name...)
	unfolder, unfolds := n.next.(wire.Unfolder)
	switch isSelected := n.selects(path); {
	case isSelected && unfolds:
		unfolder.Unfold(payload, describe)
	case isSelected:
		n.next.Field(payload)
	case strings.HasPrefix(n.wanted, string(path)+"."):
		n.Enter(payload.Name, wire.NoIndex)
		describe(n)
		n.Leave()
	}
}

// A locator is the sink that finds where fields lie.
type locator struct {
	found  bool
	ranges []extent.Extent
}

func (l *locator) Enter(string, int) {}
func (l *locator) Leave()            {}

func (l *locator) Field(f wire.Field) {
	l.found = true
	if last := len(l.ranges) - 1; last >= 0 && f.Offset >= l.ranges[last].Start && f.Offset <= l.ranges[last].End {
		l.ranges[last].End = max(l.ranges[last].End, f.Offset+f.Length)
	} else {
		l.ranges = append(l.ranges, extent.Extent{Start: f.Offset, End: f.Offset + f.Length})
	}
}

func (l *locator) touches(f wire.Finding) bool {
	return slices.ContainsFunc(l.ranges, func(r extent.Extent) bool { return f.Offset < r.End && f.Offset+max(f.Length, 1) > r.Start })
}

func locate(doc Document, path string) *locator {
	l := &locator{}
	if doc.Fields != nil {
		doc.Fields(&narrower{wanted: path, next: l})
	}
	return l
}

var listIndex = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\[\d+]`) })

// offers holds one path for each form that paths have without their indexes.
type offers map[string]string

// add keeps the paths that start most like the one that is not there, and of those the last.
func (o offers) add(doc Document, missing string) {
	const mostLooked = 200_000
	if doc.Fields == nil {
		return
	}
	looked := 0
	doc.Fields(&narrower{wanted: missing, next: &locator{}, passed: func(path []byte) {
		if looked++; looked > mostLooked {
			return
		}
		form := string(listIndex().ReplaceAll(path, nil))
		if sharedStart(string(path), missing) >= sharedStart(o[form], missing) {
			o[form] = string(path)
		}
	}})
}

func sharedStart(a, b string) (n int) {
	for n < min(len(a), len(b)) && a[n] == b[n] {
		n++
	}
	return n
}

func (o offers) error(missing string) error {
	return &FieldError{Path: missing, Paths: slices.Sorted(maps.Values(o))}
}

// narrow returns the document with only the fields under [Options.Field], and whether it has any.
// The findings that would have no place then are written beside the output.
func (r *Renderer) narrow(doc Document) (Document, bool) {
	whole, path := doc, r.options.Field
	place := locate(doc, path)
	if !place.found {
		if !r.hasField {
			r.offers.add(doc, path)
		}
		r.Mention(doc.Source, doc.Findings)
		return doc, false
	}
	r.hasField = true
	doc.Fields = func(sink wire.Sink) { whole.Fields(&narrower{wanted: path, next: sink}) }
	if r.options.Output == Hexdump {
		r.Mention(doc.Source, slices.DeleteFunc(slices.Clone(doc.Findings), place.touches))
		doc.Findings = slices.DeleteFunc(slices.Clone(doc.Findings), func(f wire.Finding) bool { return !place.touches(f) })
	}
	return doc, true
}

// FieldBytes returns the bytes of the field or structure at a path. For a bit field, they are those of its whole integer.
func FieldBytes(doc Document, path string) (io.Reader, error) {
	place := locate(doc, path)
	if !place.found {
		others := offers{}
		others.add(doc, path)
		return nil, others.error(path)
	}
	var pieces []io.Reader
	for _, r := range place.ranges {
		pieces = append(pieces, io.NewSectionReader(doc.Bytes, r.Start, r.Length()))
	}
	return io.MultiReader(pieces...), nil
}
