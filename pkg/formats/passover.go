package formats

import (
	"bytes"
	"io"
	"strings"

	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/vdisk"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// passOver gives its fate to a file that is not wanted. One that fails its check may once have been.
// badText, if set, is where the file has stopped being the hex or base64 that it opens like.
func (w *Walker) passOver(file Part, badText error) Part {
	in := file.Input
	sample, _ := in.Sample() // the probe has met any error
	part := container.Of(in, container.PassedOver)
	part.Format, part.What, part.Err = file.Format, file.What, wire.ErrFormat
	blank, err := isBlank(in, sample)
	if err == nil {
		err = in.Drain()
	}
	switch {
	case err != nil && !isBadText(err):
		return container.Trouble(in, err)
	case len(sample.Bytes) == 0:
		part.Reason, part.What = container.ReasonBlank, "an empty file"
	case blank:
		part.Reason, part.What = container.ReasonBlank, "nothing but zeros"
	case file.Format == "":
		part.What = describeOther(sample)
	}
	switch {
	case in.Member:
	case len(sample.Bytes) == 0:
		part.Err = input.ErrEmpty
	case badText != nil && sample.Form != input.Base64: // any word opens like base64
		part.Err = wire.OtherFormat("%v", badText)
	default:
		part.Err = w.refusal(part, sample.Bytes)
	}
	return part
}

// isBlank reports whether an input holds only zeros. It reads on only for as long as it does.
func isBlank(in *input.Input, sample *input.Sample) (bool, error) {
	if isZero := wire.IsZero(sample.Bytes); !isZero || sample.Whole {
		return isZero, nil
	}
	if in.KnownSize() < 0 && !in.Member && !in.Checked { // a pipe may have no end
		return false, nil
	}
	buffer := make([]byte, 256<<10)
	for offset := in.Start; ; offset += int64(len(buffer)) {
		offset = in.NextData(offset)
		in.Release(offset)
		n, err := wire.ReadAt(in, buffer, offset)
		if isZero := wire.IsZero(buffer[:n]); err != nil || !isZero || n < len(buffer) {
			return isZero, err
		}
	}
}

// describeOther says what a file of no known format is.
func describeOther(sample *input.Sample) string {
	if sample.IsText() {
		return "text"
	}
	switch what, _ := container.Describe(sample.Bytes); {
	case what != "":
		return what
	case vdisk.Starts(sample.Bytes) != "":
		return "a " + string(vdisk.Starts(sample.Bytes)) + " virtual disk"
	default:
		return "data of no known format"
	}
}

// refusal tells a user who has named a file why it is not read, and what would read it.
func (w *Walker) refusal(file Part, head []byte) error {
	subject := "this"
	if form := file.Input.Form; form != input.Raw {
		subject = "this, read as " + string(form) + ","
	}
	wanted := w.wantedTitles()
	switch what, wayOut := container.Describe(head); {
	case file.Format == itemset.Name:
		return wire.OtherFormat("%s is %s, not %s; 'specctl negentropy fingerprint' and 'reconcile' read it", subject,
			file.What, wanted)
	case file.Format != "":
		return wire.OtherFormat("%s is %s, not %s; 'specctl %s decode' reads it", subject, file.What, wanted, file.Format)
	case what != "":
		return wire.OtherFormat("%s is %s; %s", subject, what, wayOut)
	case vdisk.Starts(head) != "":
		return wire.OtherFormat("%s is %s, which 'specctl hrl apply' and 'specctl hrl files' take as a disk; %s", subject,
			file.What, w.carveAdvice(file.Input))
	case w.Formats == nil:
		return wire.OtherFormat("%s is in none of the five formats; %s", subject, w.carveAdvice(file.Input))
	default:
		return wire.OtherFormat("%s is not %s (it starts with %.8x); %s", subject, wanted, head, w.carveAdvice(file.Input))
	}
}

func (w *Walker) wantedTitles() string {
	var titles []string
	for _, name := range w.Formats {
		titles = append(titles, decoderOf(name).Title)
	}
	return strings.Join(titles, " or ")
}

// carveAdvice tries carving where that is quick, so as to send nobody to a command that will find nothing.
func (w *Walker) carveAdvice(in *input.Input) string {
	const quick, untried = 64 << 20, "'specctl carve' searches other data for the formats"
	if in.Start > 0 {
		return "'specctl carve " + in.Path() + "' lists the offsets at which something starts"
	}
	var data io.ReaderAt = in
	if head, whole, err := in.Head(); whole && err == nil {
		data = bytes.NewReader(head)
	} else if size := in.KnownSize(); size < 0 || size > quick {
		return untried
	}
	found := false
	carver := Carver{MaxSize: w.MaxSize, Rejected: func(Hit) { found = true }, Unread: func(wire.Finding) { found = true }}
	for _, err := range carver.Hits(data, 0) {
		if err != nil {
			return untried
		}
		found = true
		break
	}
	if found {
		return "'specctl carve' shows what lies inside it"
	}
	return "none of the formats lies inside it either, so 'specctl carve' will not help"
}
