package container

import (
	"bytes"
	"slices"
	"strconv"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/archive"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// memberNames counts how often an archive has used each name.
type memberNames map[string]int

// distinct returns name for the first member that has it, and then name~2, name~3 and so on.
func (seen memberNames) distinct(name string) string {
	seen[name]++
	if seen[name] == 1 {
		return name
	}
	return seen.distinct(name + "~" + strconv.Itoa(seen[name]))
}

// openMember lists what a member holds, and keeps its archive open for as long as the member is.
func (w *walk) openMember(parent, member *input.Input, at level) {
	parent.Keep()
	member.OnClose(parent.Close)
	member.Member = true
	inheritUnchecked(member, parent)
	w.open(member, at)
}

// valueIn returns the input of a value that was found in a text or a database.
func valueIn(parent *input.Input, name string, data []byte) *input.Input {
	value := input.New(name, bytes.NewReader(data), int64(len(data)))
	value.Member, value.Text = true, parent.Name
	return value
}

// openSlack lists bytes of an archive that belong to no member.
func (w *walk) openSlack(in *input.Input, slack extent.Extent, at level) {
	if w.stopped || !w.only.isZero() && !w.only.isInside(in.At(slack.Start)) {
		return
	}
	window := input.New(in.At(slack.Start), in, slack.End)
	window.Start, window.Placed = slack.Start, true
	w.openMember(in, window, at)
}

// reportFaults lists the loss of pieces of an archive, whose members are still listed.
func (w *walk) reportFaults(in *input.Input, faults ...archive.Fault) {
	for _, fault := range faults {
		w.emit(lostMember(in.Name, ReasonDamaged, ruleDamaged.At(fault.Offset, 0, "%s", fault.Message)))
	}
}

// markUnchecked notes that nothing vouches for what an input holds, since the stream around it is damaged.
func markUnchecked(in *input.Input, damage error) {
	if !IsUnchecked(in) {
		in.Findings = append(in.Findings,
			ruleUnchecked.At(0, 0, "it is unchecked, since the archive around it is damaged: %v", damage))
	}
}

func inheritUnchecked(member, parent *input.Input) {
	if i := slices.IndexFunc(parent.Findings, MarksUnchecked); i >= 0 {
		member.Findings = append(member.Findings, parent.Findings[i])
	}
}

// MarksUnchecked reports whether a finding says that its input came out of a stream whose checksum is lost or fails.
func MarksUnchecked(f wire.Finding) bool { return f.Rule == ruleUnchecked.Name }

// IsUnchecked reports whether an input has such a finding.
func IsUnchecked(in *input.Input) bool { return slices.ContainsFunc(in.Findings, MarksUnchecked) }
