package hrl

import (
	"github.com/specctl/specctl/pkg/formats/codec"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/decoder"
)

// Decoder returns the format's entry in the list of package formats. Its values are of type *[Log].
func Decoder() codec.Decoder {
	return codec.Decoder{
		Format:    Format(),
		Title:     "a Hyper-V Replica log",
		Extension: "hrl",
		Probe:     probe,
		NewReader: func(options decoder.Options) decoder.Reader {
			return func(in *input.Input, emit func(container.Part) bool) error {
				log, err := openInput(in, options)
				if err == nil {
					emit(decoder.Document(in.Name, "log", log, nil, log.Findings()))
				}
				return err
			}
		},
	}
}

// probe is sure of a log even if its cookie is damaged or its header wiped. A file that ends inside the cookie is a faint match.
func probe(s *input.Sample) decoder.Answer {
	switch {
	case identify(s.Bytes, s.Whole) != "", len(s.Bytes) > len(cookie) && !s.IsText() && Matches(s.Bytes):
		return decoder.Answer{Rank: decoder.Sure}
	case len(s.Bytes) < len(cookie) && Matches(s.Bytes):
		return decoder.Answer{Rank: decoder.Faint}
	default:
		return decoder.Answer{}
	}
}

func openInput(in *input.Input, options decoder.Options) (*Log, error) {
	end, err := in.End(input.NoLimit)
	if err != nil {
		return nil, err
	}
	options.Progress.Start("reading "+in.Name, end-in.Start)
	log, err := Open(in, end, Options{Name: in.Name, Start: in.Start, Progress: options.Progress.Add})
	if err != nil || !options.Validate {
		return log, err
	}
	options.Progress.Start("verifying "+in.Name, log.Summary.BytesWritten)
	return log, log.Verify()
}
