package fsvca

import (
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/carve"
	"github.com/specctl/specctl/pkg/formats/internal/decoder"
	"github.com/specctl/specctl/pkg/formats/wire"
)

var ruleStoreRemnant = wire.NewRule("fsvca.store-remnant", wire.Warning, "specctl",
	"A store holds a blob that is not whole. It may be stale, or it may have been the live one.")

// Decoder returns the format's entry in the list of package formats. Its values are of type *[Blob].
func Decoder() decoder.Decoder {
	return decoder.Decoder{
		Format:    Format(),
		Title:     "binary sync knowledge",
		Probe:     probe,
		NewReader: func(options decoder.Options) decoder.Reader { return blobReader(options).read },
	}
}

func probe(s *input.Sample) decoder.Answer {
	const enough = 12 // of a signature that is cut, or of another version
	switch what := identify(s.Bytes, s.Whole); {
	case what != "", len(s.Bytes) >= enough && Matches(s.Bytes):
		return decoder.Answer{Rank: decoder.Sure, What: what}
	case Matches(s.Bytes):
		return decoder.Answer{Rank: decoder.Faint}
	default:
		return decoder.Answer{}
	}
}

type blobReader decoder.Options

// read decodes the one blob that an input is, or those in a store.
func (r blobReader) read(in *input.Input, emit func(container.Part) bool) error {
	head, _, err := in.Head()
	if err != nil {
		return err
	}
	if IsStore(head) && !Matches(head) {
		return r.readStore(in, emit)
	}
	data, err := decoder.Options(r).Load(in, Format())
	if err != nil {
		return err
	}
	part, err := r.decode(in.Name, data, in.Start)
	if err == nil {
		emit(part)
	}
	return err
}

func (r blobReader) decode(source string, data []byte, offset int64) (container.Part, error) {
	blob, err := Decode(data, offset)
	if err != nil {
		return container.Part{}, err
	}
	findings := blob.Findings()
	if r.Validate && blob.Changes != nil && wire.Sound(findings, false) {
		findings = append(findings, blob.Changes.Contradictions()...)
	}
	return decoder.Document(source, string(blob.Kind), blob, findings), nil
}

func (r blobReader) readStore(in *input.Input, emit func(container.Part) bool) error {
	var remnants wire.Trace
	carver := carve.Carver{
		Formats: []wire.Format{Format()},
		MaxSize: r.MaxSize,
		Passed:  r.Progress.Reach,
		Unread:  remnants.Add,
		Rejected: func(hit carve.Hit) {
			remnants.Report(ruleStoreRemnant, hit.Offset, 0,
				"a blob that is not whole is left out, though it may be the live one; %s shows it", in.At(hit.Offset))
		},
	}
	r.Progress.Start("scanning "+in.Name, in.KnownSize())
	found := false
	for hit, err := range carver.Hits(in, in.Start) {
		var part container.Part
		if err == nil {
			part, err = r.decodeHit(in, hit)
		}
		if err != nil || !emit(part) {
			return err
		}
		found = true
	}
	findings := wire.From(in.Name, remnants.Findings())
	if len(findings) > 0 {
		emit(decoder.Loss(in.Name, findings...))
	}
	if !found {
		return wire.OtherFormat("this is a SQL Server Compact store, but it holds no whole sync knowledge that can be read")
	}
	return nil
}

func (r blobReader) decodeHit(in *input.Input, hit carve.Hit) (container.Part, error) {
	data := make([]byte, hit.Length)
	if err := wire.ReadFullAt(in, data, hit.Offset); err != nil {
		return container.Part{}, err
	}
	return r.decode(in.At(hit.Offset), data, hit.Offset)
}
