// Package decoder is the contract between the list of formats and the package of each one.
package decoder

import (
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/carve"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A Decoder is a format's entry in the list: how to know its files, and how to read them.
type Decoder struct {
	wire.Format
	// Title names what it reads, for a message about something else: "a Hyper-V Replica log".
	Title string
	// Extension is that of a carved hit, if not "bin".
	Extension string

	// Probe says what the format makes of the start of a file.
	Probe func(*input.Sample) Answer
	// Continues, if set, reports whether head starts a file that may go on in the next, or from the last.
	Continues func(head []byte) bool
	// OwnsMember, if set, reports whether a ZIP member is one that it reads from the archive as a whole.
	// Archive then says what that is: "a Fiddler capture".
	OwnsMember func(name string) bool
	Archive    string

	// NewReader returns a reader, which may carry what it learns from one input to the next.
	NewReader func(Options) Reader
}

// A Reader gives each part of an input to emit, until that returns false. An error is one that
// concerns the whole input.
type Reader func(in *input.Input, emit func(container.Part) bool) error

// Options say how to read.
type Options struct {
	MaxSize int64
	// Validate asks for every check that the format has, however much must be read for it.
	Validate bool
	Choices  map[string]string
	Progress input.Progress
}

// Document returns the part for a value that was decoded from data, or from the whole input if that is nil.
func Document(source, kind string, value any, data []byte, findings []wire.Finding) container.Part {
	return container.Part{Fate: container.Decoded, Source: source, Kind: kind, Value: value, Bytes: data, Findings: findings}
}

// Loss returns the part for something inside a file that cannot be read.
func Loss(source string, findings ...wire.Finding) container.Part {
	return container.Part{Fate: container.Lost, Reason: container.ReasonInside, Source: source, Findings: findings}
}

// Remark returns the part for something inside a file that is passed over, with a sentence about it.
func Remark(source, sentence string) container.Part {
	return container.Part{Fate: container.PassedOver, Reason: container.ReasonRemark, Source: source, What: sentence}
}

// damagedWindow is how much is read at an offset where nothing whole can be measured.
const damagedWindow = 64 << 20

// Load reads an input that is held in memory. At an offset, that is just the structure that lies there.
func (o Options) Load(in *input.Input, format wire.Format) ([]byte, error) {
	end, err := o.end(in, format)
	if err != nil {
		return nil, err
	}
	return in.Bytes(end)
}

func (o Options) end(in *input.Input, format wire.Format) (int64, error) {
	if !in.Placed {
		return in.End(o.MaxSize)
	}
	length, err := carve.Measure(format, in, in.Start, o.MaxSize)
	switch {
	case err != nil || length > 0:
		return in.Start + length, err
	case o.MaxSize > damagedWindow:
		return in.EndWithin(damagedWindow)
	default:
		return in.End(o.MaxSize)
	}
}
