package container

import (
	"bytes"
	"io"
	"slices"

	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/archive"
)

// endsAsZIP reports whether a file is a ZIP file behind a prefix. A long stream is held to see only if it is a program.
func endsAsZIP(in *input.Input, sample *input.Sample) (bool, error) {
	isProgram := archive.IsProgram(sample.Bytes)
	switch {
	case sample.IsText() && (sample.Whole || !isProgram):
		return false, nil
	case sample.Whole:
		return archive.EndsAsZIP(bytes.NewReader(sample.Bytes), int64(len(sample.Bytes)), isProgram)
	case in.KnownSize() < 0 && !isProgram:
		return false, nil
	}
	size, err := in.End(input.NoLimit)
	if err != nil {
		return false, err
	}
	return archive.EndsAsZIP(in, size, isProgram)
}

func (w *walk) openZIP(in *input.Input, at level) {
	size, err := in.End(input.NoLimit)
	if archive.IsDamage(err) { // the stream around it is damaged, and the archive is what came before
		markUnchecked(in, err)
		defer w.loseRest(in, archive.Fault{Message: err.Error()})
		in.Become(in.Bare(), size)
		in.Checked, err = false, nil
	}
	var z *archive.ZIP
	if err == nil {
		z, err = archive.OpenZIP(in, size)
	}
	if err != nil {
		w.emit(Trouble(in, err))
		return
	}
	if tables := tableMembers(z); w.opensDatabases() && w.only.isZero() && tables != nil && len(z.Faults) == 0 {
		w.openTables(in, tables, at)
	} else if owner := w.ownerOfWanted(in, z); owner != "" {
		part := Of(in, Decoded)
		part.Format = owner
		w.hold(part)
	} else if !w.only.isZero() || !w.isWhole(in, z) {
		w.listZIP(in, z, at)
	}
}

// ownerOfWanted returns the format that reads the archive as a whole, if what is wanted is a document of that.
func (w *walk) ownerOfWanted(in *input.Input, z *archive.ZIP) string {
	if w.Owner == nil || w.Raw || w.only.isZero() || w.only.placed {
		return ""
	}
	for _, m := range z.Members {
		source := in.Name + "!" + m.Name
		if owner := w.Owner(m.Name); owner != "" && (w.only.isInside(source) || w.only.is(source) && !w.Stored) {
			return owner
		}
	}
	return ""
}

func (w *walk) listZIP(in *input.Input, z *archive.ZIP, at level) {
	members, owner := w.withoutOwned(z.Members)
	if owner != "" { // it reports the archive's faults itself
		part := Of(in, Decoded)
		part.Format = owner
		w.emit(part)
		z.Faults = nil
	}
	for _, fault := range z.Faults {
		w.loseRest(in, fault)
	}
	slices.SortStableFunc(members, func(a, b archive.Member) int { return compareNames(a.Name, b.Name) })
	names := memberNames{}
	for _, m := range members {
		source := in.Name + "!" + names.distinct(m.Name)
		if !w.stopped && w.only.allows(source) && !w.excludesMember(in, m.Name) {
			w.openZIPMember(in, source, m, at)
		}
	}
	for _, slack := range z.Slack {
		w.openSlack(in, slack, at)
	}
}

func (w *walk) openZIPMember(parent *input.Input, source string, m archive.Member, at level) {
	if seal := m.Seal(); seal != nil {
		finding := ruleUnreadable.At(0, 0, "this is a member of %s; %s", seal.What, withFile(seal.WayOut, parent.Name))
		w.emit(lostMember(source, ReasonSealed, finding))
		return
	}
	member := input.FromChecked(source, func() io.Reader { return at.meter(m.Open()) })
	member.LimitSpool(w.MaxSize)
	inside := at
	inside.inflated = true
	w.openMember(parent, member, inside)
}

// isWhole gives a fate to a ZIP file that is not taken apart, and reports whether it is one.
func (w *walk) isWhole(in *input.Input, z *archive.ZIP) bool {
	has := func(name string) bool {
		return slices.ContainsFunc(z.Members, func(m archive.Member) bool { return m.Name == name })
	}
	isOpen := func(m archive.Member) bool { return m.Seal() == nil }
	plain := len(z.Faults) == 0 && len(z.Slack) == 0
	passOver := func(what string) {
		part := Of(in, PassedOver)
		part.What = what
		w.emit(part)
	}
	switch office := officeKind(has); {
	case has("information.turtle"):
		w.emit(aff4.part(in))
	case plain && len(z.Members) == 0:
		passOver("an empty ZIP file")
	case plain && !slices.ContainsFunc(z.Members, isOpen):
		seal := z.Members[0].Seal()
		w.emit(sealed{what: seal.What, wayOut: seal.WayOut}.part(in))
	case plain && office != "" && !w.Everything:
		passOver(office)
	default:
		return false
	}
	return true
}

const contentTypes = "[Content_Types].xml"

func officeKind(has func(member string) bool) string {
	switch {
	case !has(contentTypes):
		return ""
	case has("word/document.xml"):
		return "a Word document"
	case has("xl/workbook.xml"), has("xl/workbook.bin"):
		return "an Excel workbook"
	case has("ppt/presentation.xml"):
		return "a PowerPoint presentation"
	default:
		return ""
	}
}

// withoutOwned returns the members that no format reads from the archive as a whole, and the format that does.
func (w *walk) withoutOwned(members []archive.Member) (others []archive.Member, owner string) {
	if w.Owner == nil || !w.only.isZero() {
		return members, ""
	}
	for _, m := range members {
		if format := w.Owner(m.Name); format != "" {
			owner = format
		} else {
			others = append(others, m)
		}
	}
	if owner == "" {
		return others, ""
	}
	// These two only index the rest.
	isIndex := func(m archive.Member) bool { return m.Name == contentTypes || m.Name == "_index.htm" }
	return slices.DeleteFunc(others, isIndex), owner
}
