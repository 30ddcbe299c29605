package formats

import (
	"bytes"
	"fmt"
	"io"
	"strings"

	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/vdisk"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// passOver gives its fate to a file that is not wanted. If it fails its checksum it is lost, since it may once
// have been ours. badText, if set, says where the file stops being the hex or base64 that it opens like.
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

// A Refusal is the [wire.ErrFormat] for a file that the user has named, and that is in none of the wanted formats.
type Refusal struct {
	Path   string
	Offset int64
	// Format names the one that it is in, if any. IsDisk is set for a virtual disk.
	Format string
	IsDisk bool
	// IsSearched is set if it was small enough to be carved, and HoldsFormats if that has found something.
	IsSearched, HoldsFormats bool

	words string
}

func (r *Refusal) Error() string { return r.words }
func (*Refusal) Unwrap() error   { return wire.ErrFormat }

func (w *Walker) refusal(file Part, head []byte) error {
	in := file.Input
	r := &Refusal{Path: in.Path(), Offset: in.Start, Format: file.Format, IsDisk: vdisk.Starts(head) != ""}
	subject := "this"
	if in.Form != input.Raw {
		subject = "this, read as " + string(in.Form) + ","
	}
	switch what, wayOut := container.Describe(head); {
	case file.Format != "":
		r.words = fmt.Sprintf("%s is %s, not %s", subject, file.What, w.wantedTitles())
		return r
	case what != "":
		return wire.OtherFormat("%s is %s; %s", subject, what, wayOut)
	case r.IsDisk:
		r.words = subject + " is " + file.What
	case w.Formats == nil:
		r.words = subject + " is in none of the five formats"
	default:
		r.words = fmt.Sprintf("%s is not %s (it starts with %.8x)", subject, w.wantedTitles(), head)
	}
	if in.Start == 0 {
		r.IsSearched, r.HoldsFormats = w.tryCarving(in)
	}
	return r
}

func (w *Walker) wantedTitles() string {
	var titles []string
	for _, name := range w.Formats {
		titles = append(titles, decoderOf(name).Title)
	}
	return strings.Join(titles, " or ")
}

// tryCarving searches an input where that is quick, so that nobody is sent to search it in vain.
func (w *Walker) tryCarving(in *input.Input) (isSearched, found bool) {
	const quick = 64 << 20
	var data io.ReaderAt = in
	if head, whole, err := in.Head(); whole && err == nil {
		data = bytes.NewReader(head)
	} else if size := in.KnownSize(); size < 0 || size > quick {
		return false, false
	}
	carver := Carver{MaxSize: w.MaxSize, Rejected: func(Hit) { found = true }, Unread: func(wire.Finding) { found = true }}
	for _, err := range carver.Hits(data, 0) {
		return err == nil, err == nil
	}
	return true, found
}
