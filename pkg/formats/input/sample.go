package input

import (
	"bytes"
	"unicode/utf8"

	"github.com/specctl/specctl/pkg/formats/textenc"
)

// A Sample is the start of an input, classified once as binary, prose or encoded bytes before any format is asked.
type Sample struct {
	// Bytes are at most [HeadSize], and Whole tells whether the input ends with them.
	Bytes []byte
	Whole bool
	// Text is Bytes as UTF-8, even if they are binary. Neither may be changed.
	Text []byte
	// Form is Raw unless the text opens like hex or base64. It may still be prose: a date opens like hex too.
	Form Form

	isText bool
}

// Classify returns the sample of an input that starts with head.
func Classify(head []byte, whole bool) *Sample {
	s := &Sample{Bytes: head, Whole: whole, Text: textenc.Decode(head), Form: Raw}
	// The first bytes of a binary file may lack control characters, and one character stands for nothing.
	const short = 32
	if len(head) < 2 || len(head) < short && !opensAsUTF8(s.Text) || !textenc.IsMostlyText(s.Text) {
		return s
	}
	s.isText = true
	if form := formOf(s.Text); form != Raw && opensAsUTF8(s.Text) && textenc.IsText(s.Text) {
		s.Form = form
	}
	return s
}

// IsText reports whether the sample is text of any kind: a table, a log, XML, hex or base64.
func (s *Sample) IsText() bool { return s.isText }

// opensAsUTF8 looks at the first characters only, since a comment or a dump's text column may be in a code page.
func opensAsUTF8(text []byte) bool {
	const opening = 16
	for at := 0; at < min(len(text), opening); {
		r, size := utf8.DecodeRune(text[at:])
		if r == utf8.RuneError && size == 1 {
			return false
		}
		at += size
	}
	return true
}

// Sample classifies the first bytes from Start. With an error, it classifies those before it.
func (in *Input) Sample() (*Sample, error) {
	head, whole, err := in.Head()
	if err != nil {
		return Classify(head, len(head) == 0), err
	}
	if in.sample == nil {
		in.sample = Classify(head, whole)
	}
	return in.sample, nil
}

// IsText reports whether head, in any encoding, is text with no control characters.
//
// Deprecated: use [Classify].
func IsText(head []byte) bool {
	s := Classify(head, false)
	return s.IsText() && opensAsUTF8(s.Text) && textenc.IsText(s.Text)
}

// FormOf returns the form that text which starts with head would be decoded from.
//
// Deprecated: use [Classify].
func FormOf(head []byte) Form { return Classify(head, false).Form }

// IsProse reports whether head is text with words in it, even if it opens like hex or base64.
//
// Deprecated: use [Classify].
func IsProse(head []byte) bool {
	switch s := Classify(head, false); s.Form {
	case Raw:
		return IsText(head)
	case Hex:
		return bytes.ContainsAny(s.Text, "ghijklmnopqrstuvwyzGHIJKLMNOPQRSTUVWYZ[.") && !bytes.Contains(s.Text, []byte("//"))
	case Base64:
		return bytes.Count(s.Text, []byte(" ")) > 16 && bytes.ContainsAny(s.Text, ":.,[")
	default:
		return false
	}
}
