package onenote

import (
	"slices"

	"github.com/specctl/specctl/pkg/formats/codec"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/decoder"
	"github.com/specctl/specctl/pkg/formats/onestore"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A File is a desktop section or table of contents.
type File struct {
	*onestore.File
	// Damaged is set if a check around the file has failed, such as the CRC of the member that holds it.
	Damaged bool

	section *Section
}

// Read returns the pages of the file.
func (f *File) Read(options Options) *Section {
	d := newDesktop(f.File)
	d.isDamaged = !wire.Sound(f.Findings(), false)
	s := read(d, options)
	if options.History && !s.Encrypted && !s.IsTableOfContents {
		var trace wire.Trace
		s.Recovered = d.recoverText(&trace)
		s.HistoryFindings = append(s.HistoryFindings, trace.Findings()...)
	}
	return s
}

// Section returns the current pages of the file. It reads them only once.
func (f *File) Section() *Section {
	if f.section == nil {
		f.section = f.Read(Options{})
	}
	return f.section
}

// Validate returns what is wrong with the container, with the pages and with their history.
func (f *File) Validate() []wire.Finding {
	f.section = read(newDesktop(f.File), Options{History: true, VersionContent: true})
	findings := slices.Concat(f.Findings(), f.section.Findings, f.section.HistoryFindings)
	for i, finding := range findings {
		if finding.Rule == ruleEncrypted.Name {
			findings[i] = ruleUnchecked.At(f.Offset, 0, "the section is encrypted, so only its container is checked")
		}
	}
	wire.SortFindings(findings)
	return findings
}

// Decoder returns the entry of desktop OneNote files in the list of package formats. Its values are of type *[File].
// A package from OneDrive or SharePoint is FSSHTTPB, and [Read] gives its pages.
func Decoder() codec.Decoder {
	return codec.Decoder{
		Format: onestore.Format(),
		Title:  "a desktop OneNote file",
		Probe: func(s *input.Sample) decoder.Answer {
			if what := onestore.Format().Identify(s.Bytes, s.Whole); what != "" {
				return decoder.Answer{Rank: decoder.Sure, What: what}
			}
			return decoder.Answer{}
		},
		NewReader: func(options decoder.Options) decoder.Reader { return fileReader(options).read },
	}
}

type fileReader decoder.Options

func (r fileReader) read(in *input.Input, emit func(container.Part) bool) error {
	data, err := decoder.Options(r).Load(in, onestore.Format())
	if err != nil {
		return err
	}
	stored, err := onestore.Decode(data, in.Start)
	if err != nil {
		return err
	}
	f := &File{File: stored, Damaged: container.IsUnchecked(in)}
	findings := f.Findings()
	if r.Validate {
		findings = f.Validate()
	}
	emit(decoder.Document(in.Name, string(f.Kind), f, data, findings))
	return nil
}
