package nostr

import (
	"encoding/json"

	"github.com/specctl/specctl/pkg/formats/codec"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/decoder"
	"github.com/specctl/specctl/pkg/formats/negentropy"
)

// An Utterance is one Negentropy message, and what its log says of it.
type Utterance struct {
	*negentropy.Message
	// Bytes is the message, and Offset where it lies in the input. Offset is 0 for a line of a log.
	Bytes  []byte
	Offset int64
	// Sender is "client", "server", or empty if the log does not tell.
	Sender       string
	Subscription string
	// Connection is how the line names its connection, such as "[12]" or an address, or empty.
	Connection string
	// Filter is that of the NEG-OPEN that carries the message, or nil.
	Filter json.RawMessage
	// Query is the filter of the NEG-OPEN that began the exchange, or nil. IsAstray is set if the log has one for
	// this subscription, but only on another connection.
	Query    json.RawMessage
	IsAstray bool
}

// Decoder returns the decoder of Negentropy messages, bare or in logs, for package formats. Its values
// are of type *[Utterance].
func Decoder() codec.Decoder {
	return codec.Decoder{
		Format:    negentropy.Format(),
		Title:     "a Negentropy message, transcript or log of frames",
		Probe:     probe,
		NewReader: func(options decoder.Options) decoder.Reader { return utteranceReader{options, exchanges{}}.read },
	}
}

type utteranceReader struct {
	decoder.Options
	exchanges exchanges
}

func (r utteranceReader) read(in *input.Input, emit func(container.Part) bool) error {
	sample, err := in.Sample()
	if err != nil {
		return err
	}
	if isText(sample) {
		return r.readLog(in, sample, emit)
	}
	data, err := r.Load(in, negentropy.Format())
	if err != nil {
		return err
	}
	part, err := (&Utterance{Bytes: data, Offset: in.Start}).decode(in.Name)
	if err == nil {
		emit(part)
	}
	return err
}

func (u *Utterance) decode(source string) (part container.Part, err error) {
	u.Message, err = negentropy.Decode(u.Bytes, u.Offset)
	if err != nil {
		return part, err
	}
	return decoder.Document(source, "message", u, u.Bytes, u.Findings()), nil
}
