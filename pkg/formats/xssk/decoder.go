package xssk

import (
	"errors"
	"regexp"
	"strings"
	"sync"

	"github.com/specctl/specctl/pkg/formats/codec"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/decoder"
	"github.com/specctl/specctl/pkg/formats/textenc"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// Decoder returns the format's entry in the list of package formats. Its values are of type *[Document].
func Decoder() codec.Decoder {
	return codec.Decoder{
		Format:    Format(),
		Title:     "XML sync knowledge",
		Extension: "xml",
		Probe:     probe,
		NewReader: func(options decoder.Options) decoder.Reader { return documentReader(options).read },
	}
}

// probe is sure of XML that has a knowledge's root tag. Other XML may hold one further on, or only mention the name.
func probe(s *input.Sample) decoder.Answer {
	switch isMentioned := identify(s.Bytes, s.Whole) != ""; {
	case !textenc.StartsXML(s.Bytes):
		return decoder.Answer{}
	case isMentioned && ourTag().Match(s.Text):
		return decoder.Answer{Rank: decoder.Sure, Shares: true}
	case isMentioned:
		return decoder.Answer{Rank: decoder.Maybe, Shares: true}
	case s.Whole:
		return decoder.Answer{Rank: decoder.Faint}
	default:
		return decoder.Answer{Rank: decoder.Maybe, Shares: true, Marks: tagMarks()}
	}
}

// tagMarks returns strings of which a knowledge's root tag holds at least one, whatever its prefix.
func tagMarks() (marks []string) {
	for _, name := range rootNames {
		marks = append(marks, "<"+name+" ", ":"+name+" ", name+">")
	}
	return marks
}

var ourTag = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`</?(?:[\w.-]+:)?(?:` + strings.Join(rootNames, "|") + `)(?:[\s/>]|$)`)
})

type documentReader decoder.Options

// read decodes every knowledge in an input. Where there are several, each is named by its offset.
func (r documentReader) read(in *input.Input, emit func(container.Part) bool) error {
	if found, err := r.readInEnvelope(in, emit); found || err != nil {
		return err
	}
	data, err := decoder.Options(r).Load(in, Format())
	if err != nil {
		return err
	}
	documents, err := DecodeAs(data, IDForm(r.Choices[IDFormChoice]))
	if errors.Is(err, wire.ErrFormat) { // it has been read whole, and only mentions knowledge
		emit(container.Part{
			Fate:   container.PassedOver,
			Reason: container.ReasonOther,
			Source: in.Name,
			What:   "XML that holds no sync knowledge",
			Err:    err,
		})
		return nil
	}
	for _, d := range documents {
		source, own := in.Name, data
		if len(documents) > 1 {
			source, own = in.At(in.Start+d.Offset), d.element(data)
		}
		d.Offset += in.Start
		if !emit(d.part(source, own)) {
			break
		}
	}
	return err
}

func (d *Document) part(source string, data []byte) container.Part {
	return decoder.Document(source, "knowledge", d, data, append(d.Ambiguity(), d.Findings...))
}

// element returns the document's share of the bytes that were decoded. One that is never closed has all the rest.
func (d *Document) element(data []byte) []byte {
	if d.end <= d.Offset {
		return data[d.Offset:]
	}
	return data[d.Offset:d.end]
}

// readInEnvelope decodes the knowledge at PATH@OFFSET as part of the whole file, if that is XML, because the
// envelope may declare its namespaces.
func (r documentReader) readInEnvelope(in *input.Input, emit func(container.Part) bool) (found bool, err error) {
	if !in.Placed {
		return false, nil
	}
	data, err := r.envelope(in)
	if errors.Is(err, input.ErrReleased) || errors.Is(err, wire.ErrLimit) { // it is out of reach
		return false, nil
	} else if err != nil {
		return false, err
	}
	documents, _ := DecodeAs(data, IDForm(r.Choices[IDFormChoice]))
	for _, d := range documents {
		if d.Offset == in.Start {
			emit(d.part(in.Name, d.element(data)))
			return true, nil
		}
	}
	return false, nil
}

// envelope returns the whole file if it is XML, and otherwise nothing.
func (r documentReader) envelope(in *input.Input) ([]byte, error) {
	head := make([]byte, 1024)
	if n, err := wire.ReadAt(in, head, 0); err != nil || !textenc.StartsXML(head[:n]) {
		return nil, err
	}
	size, err := in.End(r.MaxSize - in.Start)
	if err != nil {
		return nil, err
	}
	data := make([]byte, size)
	n, err := wire.ReadAt(in, data, 0)
	return data[:n], err
}
