package fsshttp

import (
	"io"
	"slices"

	"github.com/specctl/specctl/pkg/formats/codec"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/fsshttp/internal/envelope"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/fsshttpd"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/archive"
	"github.com/specctl/specctl/pkg/formats/internal/decoder"
	"github.com/specctl/specctl/pkg/formats/internal/packets"
	"github.com/specctl/specctl/pkg/formats/onenote"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A Payload is a decoded message, package or cache, and what its capture says of it.
type Payload struct {
	*fsshttpb.Message
	Call Call
	// Damaged is set if a check of the capture has failed, such as the CRC of the member that holds it.
	Damaged bool
	// Files are those that the payload completes. They are rebuilt only to validate it.
	Files []fsshttpd.File

	section *onenote.Section
}

// Section returns the current pages of a OneNote file, or nil for another payload.
func (p *Payload) Section() *onenote.Section {
	if p.section == nil {
		p.section = onenote.Read(p.Message, onenote.Options{})
	}
	return p.section
}

// Origin returns what a rebuilder needs to know of the payload.
func (p *Payload) Origin(source string) fsshttpd.Origin {
	origin := p.Call.Origin(source)
	origin.Damaged = p.Damaged
	return origin
}

// Decoder returns the entry of FSSHTTPB, bare or in captures, in the list of package formats. Its
// values are of type *[Payload]. A sub-request or sub-response without one is passed over with its *[Call].
func Decoder() codec.Decoder {
	return codec.Decoder{
		Format:     fsshttpb.Format(),
		Title:      "FSSHTTPB or a capture of it",
		Probe:      probe,
		Continues:  packets.Starts,
		OwnsMember: isSessionMember,
		Archive:    string(SAZ),
		NewReader: func(options decoder.Options) decoder.Reader {
			r := &payloadReader{Options: options, captures: Reader{MaxSize: options.MaxSize}}
			return r.read
		},
	}
}

type payloadReader struct {
	decoder.Options
	captures Reader
	// promised is the input that was to follow the last, in which a packet capture may go on.
	promised *input.Input
	// checker rebuilds the files of one input, to validate them.
	checker *fsshttpd.Rebuilder
	files   []fsshttpd.File
	// checkerFailed stops the reading of this input, since every later payload would meet the same error.
	checkerFailed bool
}

func (r *payloadReader) read(in *input.Input, emit func(container.Part) bool) error {
	head, _, err := in.Head()
	if err != nil {
		return err
	}
	r.endAbandoned(in, emit)
	if r.Validate {
		r.checker = fsshttpd.NewRebuilder(r.MaxSize, r.keep)
		defer r.checker.Close()
		r.checkerFailed = false
		emitOne := emit
		emit = func(part container.Part) bool { return emitOne(part) && !r.checkerFailed }
	}
	if kind := captureKind(head); kind != "" {
		return r.readCapture(in, kind, emit)
	}
	data, err := r.Load(in, fsshttpb.Format())
	if err != nil {
		return err
	}
	message, err := fsshttpb.Decode(data, in.Start)
	if err == nil {
		call := Call{URL: envelope.SafeURL(message.CachedURL())}
		emit(r.document(in.Name, &Payload{Message: message, Call: call, Damaged: container.IsUnchecked(in)}))
	}
	return err
}

// captureKind is [Detect] for an input that the probe has accepted. It returns "" for a bare payload.
func captureKind(head []byte) Container {
	kind := Detect(head)
	isBody := kind == MTOM || kind == Envelope
	isUnknown := kind == "" && !envelope.IsPayload(head) && fsshttpb.Format().Identify(head, false) == ""
	switch {
	case archive.IsZIP(head): // its directory has shown that it holds sessions
		return SAZ
	case (isBody || isUnknown) && startsInStream(head):
		return HTTP
	default:
		return kind
	}
}

// endAbandoned ends a packet capture whose next file was expected but has not come, as when that cannot be opened.
func (r *payloadReader) endAbandoned(in *input.Input, emit func(container.Part) bool) {
	if c := r.captures.unfinished; c != nil && in != r.promised {
		r.captures.unfinished = nil
		c.yield = func(part container.Part) bool { return part.Fate == container.Decoded || emit(part) }
		c.finish(nil)
	}
	r.promised = in.Next
}

func (r *payloadReader) keep(f fsshttpd.File) error {
	r.files = append(r.files, f)
	return nil
}

func (r *payloadReader) document(source string, p *Payload) container.Part {
	if !r.Validate {
		return decoder.Document(source, string(p.Kind), p, p.Bytes(), p.Findings())
	}
	rebuilding, err := r.checker.Check(p.Message, p.Origin(source))
	if err != nil {
		r.checkerFailed = true
		return failure(source, err)
	}
	findings := slices.Concat(p.Validate(), rebuilding)
	if section := p.Section(); section != nil {
		findings = append(findings, section.Damage()...)
	}
	wire.SortFindings(findings)
	p.Files, r.files = r.files, nil
	return decoder.Document(source, string(p.Kind), p, p.Bytes(), findings)
}

func (r *payloadReader) readCapture(in *input.Input, kind Container, emit func(container.Part) bool) error {
	limit := r.MaxSize
	if in.KnownSize() >= 0 {
		limit = input.NoLimit // a capture is read in place, member by member
	}
	end, err := in.End(limit)
	if err != nil {
		return err
	}
	s := source{kind: kind, name: in.Name, data: io.NewSectionReader(in, in.Start, end-in.Start)}
	if in.Next != nil {
		s.next = io.NewSectionReader(in.Next, in.Next.Start, input.NoLimit-in.Next.Start)
	}
	r.captures.parts(s, func(part container.Part) bool {
		found, isPayload := part.Value.(*Payload)
		if !isPayload {
			return emit(part)
		}
		message, err := fsshttpb.Decode(part.Bytes, 0)
		if err != nil {
			return emit(failure(part.Source, err))
		}
		damaged := found.Damaged || container.IsUnchecked(in)
		return emit(r.document(part.Source, &Payload{Message: message, Call: found.Call, Damaged: damaged}))
	})
	return nil
}
