package onestore

import (
	"io"

	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// Format returns what detection and carving need to know of desktop OneNote files.
func Format() wire.Format {
	return wire.Format{Name: "onenote", Identify: identify, Signatures: []wire.Signature{
		{Kind: string(Section), Magic: formatMagic, MagicOffset: formatAt, Prefix: sectionType, Measure: measure},
		{Kind: string(TableOfContents), Magic: formatMagic, MagicOffset: formatAt, Prefix: contentsType, Measure: measure},
	}}
}

// Matches reports whether head starts a revision store. A table of contents that has a desktop header, but keeps
// its content in an FSSHTTPB package behind that, is none.
func Matches(head []byte) bool {
	return len(head) >= formatAt+len(formatMagic) && wire.Resembles(head[formatAt:], formatMagic, mostDamaged) &&
		!fsshttpb.IsPackaged(head)
}

func identify(head []byte, _ bool) string {
	switch {
	case !Matches(head):
		return ""
	case wire.Resembles(head, contentsType, mostDamaged):
		return "a desktop OneNote table of contents"
	default:
		return "a desktop OneNote section"
	}
}

// measure returns the length of a sound file, 0 for one that is cut or damaged, and -1 if it is no revision store.
func measure(in io.ReaderAt, start, limit int64) (int64, error) {
	const lookahead = 64 << 10 // far enough to see a package behind the transaction log
	data := make([]byte, lookahead)
	n, err := wire.ReadAt(in, data, start)
	if err != nil {
		return 0, err
	}
	if !Matches(data[:n]) {
		return -1, nil
	}
	r := wire.NewReader(data[:n], start, new(wire.Trace), ruleTruncated)
	length := readHeader(&r).length()
	if length > uint64(limit) {
		return 0, nil
	}
	// The last byte is read first, so that a false length allocates nothing.
	if n, err := wire.ReadAt(in, data[:1], start+int64(length)-1); n == 0 {
		return 0, err
	}
	data = make([]byte, length)
	if err := wire.ReadFullAt(in, data, start); err != nil {
		return 0, err
	}
	if f, err := Decode(data, start); err == nil && wire.Sound(f.Findings(), false) {
		return int64(length), nil
	}
	return 0, nil
}
