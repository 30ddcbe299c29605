package xssk

import (
	"slices"

	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
)

var ruleIDForm = wire.NewRule("xssk.id-form", wire.Note, "MS-XSSK 2.1.2",
	"Every variable ID opens with its own length, so it could be bare or prefixed. The note says which was taken.")

// IDForm says how variable IDs are written.
type IDForm string

const (
	// Bare is as Microsoft's library writes them: with no length, which maxLength does not count either.
	Bare IDForm = "bare"
	// Prefixed is as MS-XSSK 2.1.2 has them: after a length of two bytes that counts itself.
	Prefixed IDForm = "prefixed"
)

// IDFormChoice is the key of [formats.Walker.Choices] that settles the form.
const IDFormChoice = "xml-ids"

// libraryMaxLength is that of the item IDs of Microsoft's database provider, when they are bare.
const libraryMaxLength = 10240

// formComment is the XML comment with which the encoder states the form, where a reader would guess wrong.
func formComment(form IDForm) string { return " variable IDs are " + string(form) + " " }

// evidence is what a document shows of the form of its IDs.
type evidence struct {
	// ids counts the variable IDs, and prefixed counts those that open with their own length.
	ids, prefixed int
	// maxLengths are those of its variable formats, as written.
	maxLengths []uint32
	// stated is the form that a comment or the user has given.
	stated IDForm
	// byLibrary is set if it declares its prefix on every element, as Microsoft's library does.
	byLibrary bool
	isOf2009  bool
}

// see counts one variable ID, as it is written.
func (e *evidence) see(stored []byte) {
	e.ids++
	if id, prefixed := knowledge.StripPrefix(stored); prefixed && id != "" {
		e.prefixed++
	}
}

// form decides once for a whole document. It is empty if no format is variable.
func (e *evidence) form() IDForm {
	const leastForDamage = 4
	isPrefixedLimit := slices.Contains(e.maxLengths, libraryMaxLength+knowledge.PrefixSize)
	switch {
	case e.maxLengths == nil:
		return ""
	case e.stated != "":
		return e.stated
	case e.isOf2009, slices.Contains(e.maxLengths, libraryMaxLength),
		slices.Min(e.maxLengths) <= knowledge.PrefixSize && e.ids > 0:
		return Bare
	case e.ids == 0 && e.byLibrary && !isPrefixedLimit:
		return Bare
	case e.prefixed == e.ids:
		return Prefixed
	case e.prefixed > 0 && isPrefixedLimit, !e.byLibrary && e.prefixed >= leastForDamage && 4*e.prefixed >= 3*e.ids:
		return Prefixed // so many cannot open with their lengths by chance: the others are damaged
	default:
		return Bare
	}
}

// Ambiguity returns a note that says which form was taken, if the IDs fit both.
func (d *Document) Ambiguity() []wire.Finding {
	e := d.evidence
	if e.ids == 0 || e.prefixed < e.ids || e.stated != "" || e.isOf2009 {
		return nil
	}
	taken, other := "prefixed with their length, as MS-XSSK has them", Bare
	if d.IDForm == Bare {
		taken, other = "bare, as Microsoft's library writes them", Prefixed
	}
	note := ruleIDForm.At(d.Offset, 0, "the variable IDs fit two readings, and are taken as %s; the other ID form is %q",
		taken, other)
	note.Line = d.Line
	return []wire.Finding{note}
}
