package input

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/specctl/specctl/pkg/formats/textenc"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// Form is the way in which bytes are written down.
type Form string

// The forms. Users name the first three; Hex then includes Dump and CArray.
const (
	Raw    Form = "raw"
	Hex    Form = "hex"
	Base64 Form = "base64"
	Dump   Form = "hex dump"
	CArray Form = "C array"
)

// ErrRedirected is the error for binary data that Windows PowerShell has ruined.
var ErrRedirected = errors.New("this is binary data that PowerShell's > has turned into UTF-16 text, which loses bytes")

// A TextError is a fault in text that stands for bytes, as opposed to a failed read.
type TextError struct{ error }

// DecodeText replaces text by the bytes that it stands for: in the form from or, if that is empty,
// in the form that it shows. Anything else is left as it is. If the whole file is such text, an
// offset counts decoded bytes. maxSize limits what the * lines of a dump may expand to.
func (in *Input) DecodeText(from Form, maxSize int64) error {
	if from == Raw && in.inline {
		from = ""
	}
	if from == Raw || in.Form != Raw {
		return nil
	}
	for _, offset := range slices.Compact([]int64{0, in.Start}) {
		head, err := in.headAt(offset)
		if err != nil {
			return err
		}
		sample := in.sample
		if sample == nil {
			sample = Classify(head, false)
		}
		form := formFor(sample, from)
		if form == Raw && in.inline {
			form = formFor(sample, Hex) // for an error that says where it is not hex
		}
		if form != Raw {
			in.decode(form, offset, head, maxSize)
			in.Start -= offset
			return nil
		}
		if offset == in.Start && bytes.HasPrefix(head, []byte("\xff\xfe")) && !sample.IsText() && isRedirected(head) {
			return ErrRedirected
		}
	}
	return nil
}

// isRedirected reports whether at least a quarter of the characters of UTF-16 text are below U+0100, as when
// each byte has become a character.
func isRedirected(head []byte) bool {
	narrow := 0
	for i := 3; i < len(head); i += 2 {
		if head[i] == 0 {
			narrow++
		}
	}
	return 4*narrow >= len(head)/2
}

// decode replaces the input by what its text stands for, from the offset at which head lies.
func (in *Input) decode(form Form, offset int64, head []byte, maxSize int64) {
	raw := &Watched{Reader: &stream{source: in.source, offset: offset}} // the scanner takes a failed read for the end
	text := textenc.NewReader(raw, head)
	decoded, pipe := io.Pipe()
	go func() {
		out, s := bufio.NewWriterSize(pipe, 64<<10), newScanner(text, 8<<10)
		var err error
		switch form {
		case Dump:
			err = decodeDump(s, out, maxSize)
		case Base64:
			err = decodeBase64(s, out)
		default:
			err = decodeHex(s, out, form == CArray)
		}
		if err != nil && !errors.Is(err, wire.ErrLimit) {
			err = &TextError{err}
		}
		pipe.CloseWithError(cmp.Or(out.Flush(), raw.Err, err))
	}()
	in.Form = form
	in.replace(decoded)
	in.OnClose(func() { decoded.Close() })
}

// formFor returns the form to decode a sample from. from is the one that the user has named, if any.
func formFor(s *Sample, from Form) Form {
	switch {
	case from == Base64:
		return Base64
	case from != Hex:
		return s.Form
	case startsDump(s.Text):
		return Dump
	case startsCArray(s.Text):
		return CArray
	default:
		return Hex
	}
}

// formOf guesses the form from the start of a text. It returns Raw if none fits.
func formOf(text []byte) Form {
	switch {
	case startsJSON(text):
		return Raw
	case startsDump(text):
		return Dump
	case startsCArray(text):
		return CArray
	case isNearlyHex(text):
		return Hex
	case startsBase64(text):
		return Base64
	default:
		return Raw
	}
}

// startsJSON keeps Nostr events, which are mostly hex, from being refused as damaged hex.
func startsJSON(text []byte) bool {
	text = bytes.TrimSpace(text)
	inside := bytes.TrimLeft(text, "{[ \t\r\n")
	return len(inside) < len(text) && bytes.HasPrefix(inside, []byte(`"`))
}

// isNearlyHex reports whether two thirds of the first characters are hex digits, so that a stray
// letter is refused as such and the text is not taken for base64. The letter A does not count:
// it is how base64 writes zeros.
func isNearlyHex(text []byte) bool {
	const enough, furthest = 64, 4 << 10
	digits, others := 0, 0
	for i, r := range string(text[:min(len(text), furthest)]) {
		endsPrefix := (r == 'x' || r == 'X') && i > 0 && strings.IndexByte(`0\`, text[i-1]) >= 0
		switch {
		case digits+others == enough:
			return digits >= 2*others
		case r == 'A', isSeparator(r), r == '\\', endsPrefix:
		case hexValue(r) >= 0:
			digits++
		default:
			others++
		}
	}
	return digits >= 2*others
}
