package container

import (
	"bytes"
	"io"
	"slices"

	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/archive"
)

// endsAsZIP reports whether a file is a ZIP file behind a prefix. To see the end of a long stream means
// spooling all of it, so that is done only for a program, which may be a self-extracting archive.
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
		defer w.reportFaults(in, archive.Fault{Message: err.Error()})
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
	if tables := tableMembers(z); w.opensDatabases() && tables != nil && len(z.Faults) == 0 {
		w.openTables(in, tables, at)
	} else if owner := w.ownerOfWanted(in, z); owner != "" {
		w.hold(ownedBy(owner, in))
		w.reportFaults(in, z.Faults...) // its owner reports them too, but not for one document
	} else if part, isWhole := w.asWhole(in, z); isWhole && w.only.isZero() {
		w.emit(part)
	} else {
		w.listZIP(in, z, at)
	}
}

func ownedBy(format string, in *input.Input) Part {
	part := Of(in, Decoded)
	part.Format = format
	return part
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
		w.emit(ownedBy(owner, in))
	} else {
		w.reportFaults(in, z.Faults...)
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
		finding := ruleUnreadable.At(0, 0, "this is a member of %s; %s", seal.What, Advise(seal.WayOut, parent.Name))
		w.emit(lostMember(source, ReasonSealed, finding))
		return
	}
	member := input.FromChecked(source, func() io.Reader { return at.meter(m.Open()) })
	member.LimitSpool(w.MaxSize)
	inside := at
	inside.inflated = true
	w.openMember(parent, member, inside)
}

// asWhole returns the one part for a ZIP file that is not taken apart, if it is such a file.
func (w *walk) asWhole(in *input.Input, z *archive.ZIP) (part Part, isWhole bool) {
	canOpen := func(m archive.Member) bool { return m.Seal() == nil }
	switch office := officeKind(z); {
	case z.Has("information.turtle"):
		return sealedPart(in, &archive.Seal{What: "an AFF4 evidence image", WayOut: exportRaw}), true
	case len(z.Faults) > 0 || len(z.Slack) > 0:
		return part, false
	case len(z.Members) == 0:
		return passOver(in, "an empty ZIP file"), true
	case !slices.ContainsFunc(z.Members, canOpen):
		return sealedPart(in, z.Members[0].Seal()), true
	default:
		return passOver(in, office), office != "" && !w.Everything
	}
}

const contentTypes = "[Content_Types].xml"

func officeKind(z *archive.ZIP) string {
	switch {
	case !z.Has(contentTypes):
		return ""
	case z.Has("word/document.xml"):
		return "a Word document"
	case z.Has("xl/workbook.xml"), z.Has("xl/workbook.bin"):
		return "an Excel workbook"
	case z.Has("ppt/presentation.xml"):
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
	// Fiddler writes these two only to index the rest.
	isIndex := func(m archive.Member) bool { return owner != "" && (m.Name == contentTypes || m.Name == "_index.htm") }
	return slices.DeleteFunc(others, isIndex), owner
}
