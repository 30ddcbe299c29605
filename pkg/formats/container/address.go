package container

import (
	"os"
	"strings"

	"github.com/specctl/specctl/pkg/formats/input"
)

// An address is a source such as "a.zip!b.txt#2" that the user has named as an input. The zero value allows every member.
type address struct {
	name   string // as it was given
	source string // without its offset
	start  int64
	placed bool
}

func (a address) isZero() bool { return a.name == "" }

// is reports whether source is the member that is wanted.
func (a address) is(source string) bool {
	return !a.isZero() && (source == a.name || source == a.source)
}

// isInside reports whether what is wanted lies somewhere inside source.
func (a address) isInside(source string) bool { return Encloses(source, a.source) }

// Encloses reports whether the source inner names something inside outer, as "a.zip!b.txt#2" does in "a.zip!b.txt".
func Encloses(outer, inner string) bool {
	rest, found := strings.CutPrefix(inner, outer)
	return found && (strings.HasPrefix(rest, "!") || strings.HasPrefix(rest, "#"))
}

func (a address) allows(source string) bool { return a.isZero() || a.is(source) || a.isInside(source) }

// place makes a member the input that the user has named.
func (a address) place(in *input.Input) {
	in.Member = false
	if in.Name != a.name { // a member of that exact name wins
		in.Name, in.Start, in.Placed = a.name, a.start, a.placed
	}
}

// A NotFoundError is the error for a source that names nothing in the file that it starts with.
type NotFoundError struct {
	File string
	// Others are the first sources that the file does hold, if those are known.
	Others []string
}

func (e *NotFoundError) Error() string {
	if len(e.Others) == 0 {
		return e.File + " holds nothing of that name"
	}
	return e.File + " holds nothing of that name; it has " + strings.Join(e.Others, " ")
}

// openAddress lists the member or document that name stands for, and reports whether name is of that form.
// The walk knows members but not documents, so for one of those it lists the file around it, with Input.Only set.
func (w *walk) openAddress(name string) bool {
	source, start, placed := input.SplitOffset(name)
	outer, found := OuterFile(source)
	if !found {
		return false
	}
	w.only = address{name: name, source: source, start: start, placed: placed}
	yield, listed := w.yield, false
	w.yield = func(part Part) bool {
		listed = listed || strings.HasPrefix(part.Source, source) || !part.Member // the outer file itself may fail
		return yield(part)
	}
	w.file(outer, false)
	if w.holder.Input != nil {
		defer w.holder.Input.Close()
	}
	switch holder := w.holder; {
	case listed:
	case holder.Input == nil || w.Raw:
		w.emit(Part{Fate: Failed, Source: name, Err: &NotFoundError{File: outer}})
	default:
		holder.Source, holder.Input.Only = name, name
		holder.Member, holder.Input.Member = false, false
		w.emit(holder)
	}
	return true
}

// leaf lists a part that holds no members. If the address lies inside it, as "a#2" does in "a", the part is held
// back: the address may be a document in it, but a later member that is called "a#2" wins.
func (w *walk) leaf(part Part) {
	switch {
	case !w.only.isInside(part.Source):
		w.emit(part)
	case part.Input != nil && len(part.Source) > len(w.holder.Source):
		w.hold(part)
	}
}

func (w *walk) hold(part Part) {
	if w.holder.Input != nil {
		w.holder.Input.Close()
	}
	part.Input.Keep()
	w.holder = part
}

// OuterFile returns the file, with any offset, that holds the member or document that source names, if it names one.
func OuterFile(source string) (path string, found bool) {
	if _, err := os.Lstat(source); err == nil {
		return "", false
	}
	for end := strings.LastIndexAny(source, "!#"); end > 0; end = strings.LastIndexAny(source[:end], "!#") {
		unplaced, _, _ := input.SplitOffset(source[:end])
		if isFile(source[:end]) || isFile(unplaced) {
			return source[:end], true
		}
	}
	return "", false
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return path == "-" || err == nil && !info.IsDir()
}
