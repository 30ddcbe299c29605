package itemset

import (
	"bytes"
	"errors"
	"io"

	"github.com/specctl/specctl/internal/tempfile"
	"github.com/specctl/specctl/pkg/formats/codec"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/decoder"
	"github.com/specctl/specctl/pkg/formats/textenc"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// Name is that of item sets in the list of package formats.
const Name = "itemset"

const aSet = "a Negentropy item set"

var ruleBadItem = wire.NewRule("negentropy.bad-item", wire.Error, "Negentropy v1",
	"An item set has a line that cannot be read.")

// Decoder returns the entry of item sets in the list of package formats. Its values are of type *[Collection].
// The Set of a damaged one is nil.
func Decoder() codec.Decoder {
	identify := func(head []byte, whole bool) string { return probe(input.Classify(head, whole)).What }
	return codec.Decoder{
		Format:    wire.Format{Name: Name, Identify: identify},
		Title:     aSet,
		Probe:     probe,
		NewReader: func(options decoder.Options) decoder.Reader { return setReader(options).read },
	}
}

type setReader decoder.Options

func (r setReader) read(in *input.Input, emit func(container.Part) bool) error {
	c, err := ReadInput(in, Options{Check: r.Validate})
	if _, isBad := errors.AsType[*SyntaxError](err); isBad {
		c, err = &Collection{Findings: []wire.Finding{ruleBadItem.At(0, 0, "%v", err)}}, nil
	}
	if err == nil {
		emit(decoder.Document(in.Name, "item_set", c, nil, c.Findings))
	}
	return err
}

// A SyntaxError is a fault in the text of an item set, as opposed to a failed read.
type SyntaxError struct{ error }

func (e *SyntaxError) Unwrap() error { return e.error }

// ReadInput is [Read] for an input, which may be empty. With [Options.Index], the collection must be closed. It keeps
// a plain file open, and copies any other input to a temporary file.
func ReadInput(in *input.Input, options Options) (*Collection, error) {
	head, _, err := in.Head()
	if err != nil && !errors.Is(err, input.ErrEmpty) {
		return nil, err
	}
	options.Size = in.KnownSize()
	text, release := in.Stream(), func() {}
	switch start := head[:min(len(head), 2)]; {
	case !options.Index:
	case in.File() != nil && options.Size >= 0 && in.Start == 0 && !in.Member && bytes.HasPrefix(textenc.Decode(head), start):
		in.Keep()
		options.Source, release = in, in.Close
	default:
		spool, err := tempfile.New()
		if err != nil {
			return nil, err
		}
		options.Source, release = spool, spool.Discard
		text, head = io.TeeReader(textenc.NewReader(text, head), spool), textenc.Decode(head)
	}
	c, err := Read(text, head, options)
	if err != nil {
		release()
		return nil, err
	}
	c.release = release
	return c, nil
}

// probe is sure of text whose first lines are mostly items.
func probe(s *input.Sample) decoder.Answer {
	text := firstLines(s)
	isDump := s.Form == input.Dump && !bytes.ContainsAny(text, ",;\t") // offsets and 32 bytes a row look the same
	if !s.IsText() || isDump || !holdsID(text) || bytes.Contains(s.Text, []byte(`["NEG-`)) {
		return decoder.Answer{}
	}
	c := &Collection{}
	items, _ := c.readItems(bytes.NewReader(text), text, Options{SkipBad: true, Size: int64(len(text))})
	if len(items) == 0 || len(items) < c.Skipped {
		return decoder.Answer{}
	}
	// A listing of sizes and hashes looks the same, but for its other lines.
	const year2001 = 1e9
	if c.Skipped > 0 && items[0].Timestamp < year2001 {
		return decoder.Answer{Rank: decoder.Faint}
	}
	return decoder.Answer{Rank: decoder.Sure, What: aSet, Shares: c.OfEvents}
}

// firstLines returns about 4 KiB of whole lines, or more if the first is an event that is longer.
func firstLines(s *input.Sample) []byte {
	const enough = 4 << 10
	if len(s.Text) <= enough {
		return s.Text
	}
	if start := bytes.TrimSpace(s.Text[:enough]); !bytes.HasPrefix(start, []byte("{")) && !bytes.HasPrefix(start, []byte("[")) {
		return s.Text[:bytes.LastIndexAny(s.Text[:enough], "\r\n")+1]
	}
	if end := bytes.IndexByte(s.Text[enough:], '\n'); end >= 0 && hasEventOnALine(s.Text[:enough+end]) {
		return s.Text[:enough+end]
	}
	return s.Text
}

// holdsID reports whether text has a run of exactly 64 hex digits. It is quick, since any such run covers a 64th byte.
func holdsID(text []byte) bool {
	isHex := func(at int) bool { return text[at]-'0' <= 9 || text[at]|0x20-'a' <= 'f'-'a' }
	for at := idDigits - 1; at < len(text); at += idDigits {
		start, end := at, at
		for end < len(text) && isHex(end) {
			end++
		}
		for end > at && start > 0 && isHex(start-1) {
			start--
		}
		if end-start == idDigits {
			return true
		}
		at = end
	}
	return false
}
