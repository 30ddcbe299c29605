package formats

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/decoder"
)

// Identify tells the format of a file that [Walker.Containers] has listed, after decoding any hex or
// base64. A file in none of the wanted formats is passed over.
func (w *Walker) Identify(file Part) Part {
	if file.Fate != container.Decoded {
		return file
	}
	part := w.identify(file)
	if part.Fate == container.PassedOver && part.Format == "" && file.Input.Only != "" {
		part = Part{Fate: container.Failed, Source: file.Source, Err: &container.NotFoundError{File: file.Input.Name}}
	}
	part.File = file.File
	return part
}

func (w *Walker) identify(file Part) Part {
	in := file.Input
	if err := w.checkFormats(file.Format); err != nil {
		return container.Trouble(in, err)
	}
	var badText error
	if file.Format != "" { // it owns members of this ZIP file
		file.What = decoderOf(file.Format).Archive
	} else if err := w.probe(&file); isBadText(err) && file.Format == "" && !w.isFormStated(in) {
		badText = err
	} else if err != nil {
		return container.Trouble(in, err)
	}
	switch wanted := file.Format != "" && w.wants(file.Format); {
	case wanted && in.Checked: // nothing is decoded before the checksum at its end has held
		if _, err := in.End(input.NoLimit); err != nil {
			return container.Trouble(in, err)
		}
	case file.Format == "" && in.Text != "":
		return container.Sealed(in, "it starts like one of the formats, but is too short or too damaged to be read")
	case !wanted:
		return w.passOver(file, badText)
	}
	return file
}

// probe sets a file's format and says what it is, as far as the bytes before any error show. If the format lies
// in hex or base64, the file is decoded.
func (w *Walker) probe(file *Part) error {
	in := file.Input
	sample, err := in.Sample()
	if errors.Is(err, input.ErrEmpty) {
		return nil
	}
	claims := claimsOn(in, sample)
	var textErr error
	if w.From != "" || in.Placed || !slices.ContainsFunc(claims, isSure) {
		decoded := in.View()
		defer decoded.Close()
		claims, textErr = w.addDecodedClaims(claims, decoded)
	}
	chosen, trialErr := w.choose(claims)
	if trialErr != nil {
		return trialErr
	}
	if chosen = cmp.Or(chosen, w.askedFor(claims)); chosen == nil {
		return cmp.Or(textErr, err)
	}
	file.Format, file.What = chosen.format.Name, chosen.What
	if chosen.on == in {
		return err
	}
	return cmp.Or(in.DecodeText(w.From, w.options().MaxSize), textErr)
}

func isSure(c claim) bool { return c.Rank == decoder.Sure }

// addDecodedClaims decodes a view of the file if it opens like hex or base64, and asks the formats about those bytes.
func (w *Walker) addDecodedClaims(stored []claim, view *input.Input) ([]claim, error) {
	formBefore := view.Form
	err := view.DecodeText(w.From, w.options().MaxSize)
	if err != nil || view.Form == formBefore {
		return stored, err
	}
	sample, err := view.Sample()
	if errors.Is(err, input.ErrEmpty) {
		err = nil
	}
	if w.From != "" || view.Placed { // the text itself is not what the user means
		stored = nil
	}
	return append(claimsOn(view, sample), stored...), err
}

// askedFor returns a claim that has failed its trial, if the user has named both the file and that format.
// The decoder can then say what is wrong.
func (w *Walker) askedFor(claims []claim) *claim {
	for i, c := range claims {
		if c.Rank != decoder.No && !c.on.Member && slices.Contains(w.Formats, c.format.Name) {
			return &claims[i]
		}
	}
	return nil
}

// isFormStated reports whether the user has named a file and said that it is hex or base64.
func (w *Walker) isFormStated(in *input.Input) bool {
	return !in.Member && (w.From == input.Hex || w.From == input.Base64 || in.IsInline())
}

func isBadText(err error) bool {
	_, is := errors.AsType[*input.TextError](err)
	return is
}

func (w *Walker) wants(format string) bool {
	return w.Formats == nil || slices.Contains(w.Formats, format)
}

// checkFormats refuses a wanted format that is not in the list, and so too that of a file, unless it is empty.
func (w *Walker) checkFormats(ofFile string) error {
	unknown := ofFile
	if i := slices.IndexFunc(w.Formats, func(name string) bool { return decoderOf(name) == nil }); i >= 0 {
		unknown = w.Formats[i]
	} else if ofFile == "" || decoderOf(ofFile) != nil {
		return nil
	}
	var names []string
	for _, d := range decoders() {
		names = append(names, d.Name)
	}
	return fmt.Errorf("there is no format %q; there are %s", unknown, strings.Join(names, ", "))
}

// DecodeText turns hex or base64 into bytes, unless a format is sure of the text as it is.
func (w *Walker) DecodeText(in *input.Input) error {
	sample, err := in.Sample()
	if err == nil && w.From == "" && sample.IsText() && slices.ContainsFunc(claimsOn(in, sample), isSure) {
		return nil
	}
	return in.DecodeText(w.From, w.options().MaxSize)
}
