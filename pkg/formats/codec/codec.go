// Package codec names the types behind the Decoder function of each format's package. Most programs need none of them,
// and call formats.Walk, which asks every format in turn.
package codec

import "github.com/specctl/specctl/pkg/formats/internal/decoder"

type (
	// A Decoder is a format's entry in the list of package formats. Its Probe gives an [Answer] about the start of a
	// file, and its NewReader returns a [Reader] for some [Options].
	Decoder = decoder.Decoder
	// An Answer says how sure a format is that a file is its own, and What the file is.
	Answer = decoder.Answer
	// A Reader gives each part of an input to a function, until that returns false.
	Reader = decoder.Reader
	// Options say how to read. MaxSize and Progress must be set.
	Options = decoder.Options
)
