package formats

import (
	"cmp"
	"iter"

	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
)

// named keeps the parts that [input.Input.Only] names, and the losses in the message around them. The whole file is
// decoded, since a response takes its URL from its request.
func named(in *input.Input, parts iter.Seq[Part]) iter.Seq[Part] {
	const mostOffered = 6
	return func(yield func(Part) bool) {
		var failure error
		notFound := &container.NotFoundError{File: in.Name}
		var foundIn *input.Input
		for part := range parts {
			isAround := part.Fate == container.Lost && part.Source != in.Name && container.Encloses(part.Source, in.Only)
			switch {
			case foundIn != nil && part.Input != foundIn: // the rest of a ring buffer
				return
			case part.Source == in.Only || container.Encloses(in.Only, part.Source) || isAround:
				foundIn = part.Input
				if !yield(part) {
					return
				}
			case part.Fate == container.Failed && part.Source == in.Name:
				failure = part.Err // the document may lie in what was not read
			case part.Fate == container.Decoded && len(notFound.Others) < mostOffered:
				notFound.Others = append(notFound.Others, part.Source)
			}
		}
		if foundIn == nil {
			yield(Part{Fate: container.Failed, Source: in.Only, Err: cmp.Or(failure, error(notFound))})
		}
	}
}

// withItsRing decodes a file. If that is a packet capture, it is decoded among the files beside it whose names differ only
// in their numbers, since a message or its request may lie partly in another file of a ring buffer.
func (w *Walker) withItsRing(file Part) iter.Seq[Part] {
	if file.File != file.Input.Name || !w.isCapture(file.Input) {
		return w.decode(file)
	}
	ring := container.Numbered(file.File)
	if len(ring) < 2 {
		return w.decode(file)
	}
	apart := *w
	apart.readers = nil
	return apart.decodeAll(func(yield func(Part) bool) {
		for _, path := range ring {
			for part := range apart.Containers().Path(path) {
				if !yield(part) {
					return
				}
			}
		}
	})
}
