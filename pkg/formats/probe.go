package formats

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"slices"
	"sync"

	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/decoder"
	"github.com/specctl/specctl/pkg/formats/textenc"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A claim is one format's answer about a file, or about the bytes that its text stands for.
type claim struct {
	decoder.Answer
	format *decoder.Decoder
	// on is the file itself, or a view of it with its hex or base64 decoded.
	on *input.Input
}

// claimsOn asks every format about a sample of an input.
func claimsOn(in *input.Input, sample *input.Sample) (claims []claim) {
	if len(sample.Bytes) == 0 {
		return nil
	}
	all := decoders()
	for i := range all {
		if answer := all[i].Probe(sample); answer.Rank != decoder.No {
			answer.What = cmp.Or(answer.What, all[i].Title)
			claims = append(claims, claim{Answer: answer, format: &all[i], on: in})
		}
	}
	return claims
}

// choose returns the claim that holds, or nil. Those of the wanted formats come first, and the sure before the maybes.
func (w *Walker) choose(claims []claim) (*claim, error) {
	for _, wanted := range []bool{true, false} {
		for _, rank := range []decoder.Rank{decoder.Sure, decoder.Maybe} {
			for i := range claims {
				c := &claims[i]
				if c.Rank != rank || w.wants(c.format.Name) != wanted || !wanted && !c.isWorthNaming() {
					continue
				}
				if holds, err := w.holds(c); holds || err != nil {
					return c, err
				}
			}
		}
	}
	return nil, nil
}

// isWorthNaming reports whether an unwanted format is tried, to say what the file is. A maybe is tried only if
// the user has named the file, and if that takes no search through all of it.
func (c *claim) isWorthNaming() bool { return c.Rank == decoder.Sure || c.Marks == nil && !c.on.Member }

// holds tries a maybe, and lowers its rank if it fails. The error is a failed read, damage around the file, or a limit.
func (w *Walker) holds(c *claim) (bool, error) {
	if c.Rank == decoder.Sure {
		return true, nil
	}
	if c.Marks != nil {
		marked, err := w.isMarked(c.on, c.Marks)
		if !marked {
			c.Rank = decoder.No
			return false, err
		}
	}
	c.Rank = decoder.Faint
	return w.decodesAny(c)
}

// decodesAny reports whether a trial finds a document. A damaged one counts only inside a frame, such as a line of a log.
func (w *Walker) decodesAny(c *claim) (found bool, err error) {
	view := c.on.View()
	defer view.Close()
	options := w.options()
	options.Validate, options.Progress = false, unwatched{}
	err = c.format.NewReader(options)(view, func(part Part) bool {
		isFramed := part.Source != view.Name || c.Marks != nil
		found = found || part.Fate == container.Decoded && (isFramed || wire.Sound(part.Findings, false))
		return !found
	})
	if found || isBadText(err) || errors.Is(err, wire.ErrFormat) {
		return found, nil
	}
	return false, err
}

const markWindow = 128 << 10

var markWindows = sync.Pool{New: func() any { return new([markWindow]byte) }}

// isMarked reports whether text holds one of the marks anywhere.
func (w *Walker) isMarked(in *input.Input, marks []string) (bool, error) {
	const overlap = 64 // more than any mark
	head, _, _ := in.Head()
	text := &input.Watched{Reader: textenc.NewReader(io.NewSectionReader(in, in.Start, input.NoLimit-in.Start), head)}
	window := markWindows.Get().(*[markWindow]byte)
	defer markWindows.Put(window)
	limit := w.options().MaxSize
	for held, read := 0, int64(0); ; {
		n, err := io.ReadFull(text, window[held:])
		read += int64(n)
		has := func(mark string) bool { return bytes.Contains(window[:held+n], []byte(mark)) }
		switch {
		case slices.ContainsFunc(marks, has):
			return true, nil
		case err != nil:
			return false, text.Err
		case in.KnownSize() < 0 && read > limit: // a pipe may have no end
			return false, wire.TooLarge("text from a stream", limit)
		}
		held = copy(window[:], window[markWindow-overlap:])
	}
}

// isClaimed reports whether a format is sure of a file as it is stored. Text that the command has no use for is not
// claimed, so that it is searched for what the command does want.
func (w *Walker) isClaimed(sample *input.Sample) bool {
	return slices.ContainsFunc(claimsOn(nil, sample), func(c claim) bool {
		return c.Rank == decoder.Sure && !c.Shares && (!sample.IsText() || w.wants(c.format.Name))
	})
}

// readsText reports whether a wanted format finds something in text itself, apart from the values in it.
func (w *Walker) readsText(in *input.Input) bool {
	sample, _ := in.Sample() // it has been read once
	// The search itself finds the elements of a format that is text.
	isText := func(s wire.Signature) bool { return s.IsText }
	isAside := func(c claim) bool { return !w.wants(c.format.Name) || slices.ContainsFunc(c.format.Signatures, isText) }
	chosen, _ := w.choose(slices.DeleteFunc(claimsOn(in, sample), isAside)) // identifying it meets any error again
	return chosen != nil
}
