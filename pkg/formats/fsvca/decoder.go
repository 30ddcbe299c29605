package fsvca

import (
	"github.com/specctl/specctl/pkg/formats/codec"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/carve"
	"github.com/specctl/specctl/pkg/formats/internal/decoder"
	"github.com/specctl/specctl/pkg/formats/wire"
)

var (
	ruleStoreRemnant = wire.NewRule("fsvca.store-remnant", wire.Warning, "specctl",
		"A store holds a blob that is not whole. It may be stale, or it may have been the live one.")
	ruleStoreCut = wire.NewRule("fsvca.store-cut", wire.Warning, "specctl",
		"A store's length is not whole pages, so it is cut, and its live knowledge may be gone.")
	ruleCutAtLimit = wire.NewRule("fsvca.cut-at-limit", wire.Error, "specctl",
		"A knowledge that is not whole has just 1,024 bytes, where Invoke-Sqlcmd cuts binary values.")
)

// Decoder returns the format's entry in the list of package formats. Its values are of type *[Blob].
func Decoder() codec.Decoder {
	return codec.Decoder{
		Format:    Format(),
		Title:     "binary sync knowledge",
		Probe:     probe,
		NewReader: func(options decoder.Options) decoder.Reader { return blobReader(options).read },
	}
}

func probe(s *input.Sample) decoder.Answer {
	const enough = 12 // bytes, to be sure of a signature that is cut or is of another version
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
	const invokeSqlcmdLimit = 1024
	findings := blob.Findings()
	if len(data) == invokeSqlcmdLimit && !wire.Sound(findings, false) {
		findings = append(findings, ruleCutAtLimit.At(offset+invokeSqlcmdLimit, 0,
			"it ends after 1,024 bytes, where Invoke-Sqlcmd cuts a value; export it again with -MaxBinaryLength 2147483647"))
	}
	if r.Validate && blob.Changes != nil && wire.Sound(findings, false) {
		findings = append(findings, blob.Changes.Contradictions()...)
	}
	return decoder.Document(source, string(blob.Kind), blob, data, findings), nil
}

// readStore carves the blobs out of a SQL Server Compact file, whose pages are not parsed.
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
		if r.Validate { // so that no blob of a cut store is called sound
			part.Findings = append(part.Findings, checkLength(in)...)
		}
		if err != nil || !emit(part) {
			return err
		}
		found = true
	}
	if !r.Validate || !found {
		for _, f := range checkLength(in) {
			remnants.Add(f)
		}
	}
	if findings := wire.From(in.Name, remnants.Findings()); len(findings) > 0 {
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

// checkLength reports a store that is not whole pages. A file of whole sectors that is smaller than one page is
// taken for a deliberate extract, since no real store is so small.
func checkLength(store *input.Input) []wire.Finding {
	const page, sector = 4096, 512
	size, err := store.End(input.NoLimit)
	if err != nil || store.Start != 0 || size%page == 0 || size < page && size%sector == 0 {
		return nil
	}
	return []wire.Finding{ruleStoreCut.At(size, 0,
		"the store has %d bytes, which is not whole pages of %d: it is cut, and its newest knowledge may be gone", size, page)}
}
