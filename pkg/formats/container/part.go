// Package container walks folders, and opens compressed streams, ZIP and tar by their content. It knows no format.
// [Walker.Path] lists each file and member as a [Part] with exactly one [Fate], so nothing is left out unnoticed.
package container

import (
	"errors"

	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/archive"
	"github.com/specctl/specctl/pkg/formats/wire"
)

var (
	ruleDamaged = wire.NewRule("container.damaged", wire.Error, "specctl",
		"An archive, a compressed stream or encoded text is cut short or corrupt.")
	ruleUnreadable = wire.NewRule("container.unreadable", wire.Error, "specctl",
		"A file may hold one of the formats, but is of a kind that specctl cannot open, or is a link that leads nowhere.")
	ruleUnchecked = wire.NewRule("container.unchecked", wire.Error, "specctl",
		"A member lies before the damage in a compressed stream, so the checksum that would vouch for it is lost or fails.")
)

// A Fate says what became of a part of a container.
type Fate int

// The three fates, and the failure that keeps a part from having one.
const (
	// Decoded parts have been read: they have an Input and, once a decoder has had that, a Value.
	Decoded Fate = iota + 1
	// PassedOver parts are surely something else, which What names.
	PassedOver
	// Lost parts could not be read, or might have been ours. Findings give the place and the cause.
	Lost
	// Failed parts met a read error or a limit, which Err holds. That is never damage, and never an end.
	Failed
)

// A Reason says why a part has been passed over or lost.
type Reason int

// The reasons. A part that is decoded or has failed has none.
const (
	// ReasonOther passes over a file that is something else, or is not wanted.
	ReasonOther Reason = iota + 1
	// ReasonBlank passes over a file that is empty or all zeros. It may once have been anything.
	ReasonBlank
	// ReasonRemark passes over something inside a file that is decoded. What holds a sentence about it.
	ReasonRemark
	// ReasonNoPayload passes over a call in a capture that carries nothing to decode. Value describes it.
	ReasonNoPayload
	// ReasonDamaged loses a file, or a piece of an archive, that is cut short or corrupt.
	ReasonDamaged
	// ReasonSealed loses a file that is not damaged, but cannot be opened here.
	ReasonSealed
	// ReasonInside loses something inside a file that is decoded.
	ReasonInside
	// ReasonNull is a row that has NULL for its value. It is listed only on request, and has nothing to decode.
	ReasonNull
)

// A Part is a file in a folder, a member of an archive, or a document in either.
type Part struct {
	Fate   Fate
	Reason Reason
	// Source says where it lay: "case/notes.zip!Work/Plans.one".
	Source string
	// File is the path of the file that it lay in, or "-". It is empty if there is none that can be opened.
	File string
	// Format names the format that it is in, or was thought to be in, and Kind the structure.
	Format, Kind string
	// Value is what the format's package has decoded.
	Value any
	// Bytes are those that Value was decoded from, without whatever carried them, or nil if they are the whole Input.
	Bytes    []byte
	Findings []wire.Finding
	// What says in words what it is, where that is known: "a Hyper-V Replica log".
	What string
	// Err is set if the part has failed, and also says why one was passed over.
	Err error
	// Input holds the part's bytes, or is nil. Unless it is kept, it is closed when the walk goes on.
	Input *input.Input
	// Member is set if the part was met in a folder or an archive, and not named by the user.
	Member bool
	// Unsearched is set on text that may still hold values, under [Walker.DeferText].
	Unsearched bool
}

// Of returns the part that an input is, with the given fate and the usual reason for that.
func Of(in *input.Input, fate Fate) Part {
	part := Part{Fate: fate, Source: in.Name, Input: in, Member: in.Member}
	switch fate {
	case PassedOver:
		part.Reason = ReasonOther
	case Lost:
		part.Reason = ReasonDamaged
	default:
	}
	return part
}

// Sealed returns the lost part for an input that is of a kind that cannot be opened.
func Sealed(in *input.Input, reason string) Part {
	part := lose(in, ruleUnreadable.At(in.Start, 0, "%s", reason))
	part.Reason = ReasonSealed
	return part
}

func passOver(in *input.Input, what string) Part {
	part := Of(in, PassedOver)
	part.What = what
	return part
}

func passedOverMember(source, what string) Part {
	return Part{Fate: PassedOver, Reason: ReasonOther, Source: source, What: what, Member: true}
}

func lostMember(source string, reason Reason, finding wire.Finding) Part {
	return Part{Fate: Lost, Reason: reason, Source: source, Findings: []wire.Finding{finding}, Member: true}
}

// Trouble returns the part for an input whose reading has ended with err: lost if its bytes are
// damaged, and otherwise failed.
func Trouble(in *input.Input, err error) Part {
	_, isBadText := errors.AsType[*input.TextError](err)
	if isBadText || archive.IsDamage(err) {
		return lose(in, ruleDamaged.At(0, 0, "%v", err))
	}
	part := Of(in, Failed)
	part.Err = err
	return part
}

func lose(in *input.Input, finding wire.Finding) Part {
	part := Of(in, Lost)
	part.Findings = []wire.Finding{finding}
	return part
}

// IsSealed reports whether a part is lost for its kind, and not through damage.
//
// Deprecated: use Reason.
func (p Part) IsSealed() bool { return p.Reason == ReasonSealed }

// IsRemark reports whether a part is one that a decoder has passed over inside a file that it reads.
//
// Deprecated: use Reason.
func (p Part) IsRemark() bool { return p.Reason == ReasonRemark || p.Reason == ReasonNoPayload }

// Cause returns why a part has not been decoded, or nil if it has.
func (p Part) Cause() error {
	switch {
	case p.Err != nil || p.Fate == Decoded:
		return p.Err
	case p.Fate == Lost:
		return errors.New(p.Findings[0].Message)
	default:
		return errors.New("this is " + p.What)
	}
}
