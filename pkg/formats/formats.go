// Package formats lists the formats, and walks, detects and carves over that list. [Walk] leads from any
// file, folder or archive to decoded values, and a [Walker] has its options. [Detect] names the format of some
// bytes, and a [Carver] finds the formats inside other data.
package formats

import (
	"bytes"
	"slices"
	"sync"

	"github.com/specctl/specctl/pkg/formats/fsshttp"
	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/decoder"
	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/nostr"
	"github.com/specctl/specctl/pkg/formats/onenote"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/formats/xssk"
)

// HeadSize is how much of an input [Detect] wants to see.
const HeadSize = input.HeadSize

// decoders lists the formats, in the order in which equal claims are taken: those with no magic number last.
var decoders = sync.OnceValue(func() []decoder.Decoder {
	return []decoder.Decoder{
		hrl.Decoder(),
		fsvca.Decoder(),
		xssk.Decoder(),
		onenote.Decoder(),
		fsshttp.Decoder(),
		nostr.Decoder(),
		itemset.Decoder(),
	}
})

func decoderOf(format string) *decoder.Decoder {
	for i, d := range decoders() {
		if d.Name == format {
			return &decoders()[i]
		}
	}
	return nil
}

// All returns the formats, in the order in which they are tried.
func All() (all []wire.Format) {
	for _, d := range decoders() {
		d.Signatures, d.Variants = slices.Clone(d.Signatures), slices.Clone(d.Variants)
		all = append(all, d.Format)
	}
	return all
}

// Detect returns the name of the format that head is the start of, or that it carries as a capture
// does, and a phrase that says what it is; or two empty strings. whole tells whether the input ends with head.
func Detect(head []byte, whole bool) (format, what string) {
	if kind := fsshttp.Detect(head); kind == fsshttp.SAZ { // a walk knows that by its directory
		return fsshttp.Decoder().Name, string(kind)
	}
	in := input.New("", bytes.NewReader(head), int64(len(head)))
	claims := claimsOn(in, input.Classify(head, whole))
	for i, c := range claims {
		if !whole && c.Rank == decoder.Maybe && c.Marks == nil && !slices.ContainsFunc(claims, isSure) {
			claims[i].Rank = decoder.Sure // the start alone cannot be tried
		}
	}
	if chosen, err := new(Walker).choose(claims); chosen != nil && err == nil {
		return chosen.format.Name, chosen.What
	}
	return "", ""
}
