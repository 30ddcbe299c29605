package fsshttpb

import (
	"encoding/binary"
	"io"

	"github.com/specctl/specctl/pkg/formats/wire"
)

const (
	signatureAt   = 4
	messageHeader = 12
	requestMagic  = "\x9c\xcf\x29\xf3\x39\x94\x06\x9b"
	responseMagic = "\x9d\xcf\x29\xf3\x39\x94\x06\x9b"
	requestStart  = "\x06\x02\x00\x00"
	responseStart = "\x16\x03\x02\x00"
)

// Detect returns the kind of input that head is the start of, however short, or "" if it is none.
// A damaged signature is still known by the rest.
func Detect(head []byte) Kind {
	switch {
	case len(head) == 0:
		return ""
	case len(head) > 1 && wire.Resembles(head, cacheMagic, 2):
		return KindCache
	case isOneNote(head):
		return KindOneNote
	case len(head) > signatureAt && wire.Resembles(head[signatureAt:], requestMagic, 2), len(head) > signatureAt &&
		wire.Resembles(head[signatureAt:], responseMagic, 2):
		if len(head) > messageHeader && wire.Resembles(head[messageHeader:], responseStart, 0) ||
			head[signatureAt] == responseMagic[0] &&
				!wire.Resembles(head[min(len(head), messageHeader):], requestStart, 0) {
			return KindResponse
		}
		return KindRequest
	case len(head) <= signatureAt && head[0] >= 12 && head[0] <= 14 &&
		wire.Resembles(append([]byte{12}, head[1:]...), "\x0c\x00\x0b\x00", 0):
		return KindRequest // cut before the signature
	case startsObjects(head):
		return KindObjects
	default:
		return ""
	}
}

// startsObjects reports whether head opens with bare objects. One header in eight looks like a
// known type by chance, so it takes three, or all that there is, or one whole compound object.
func startsObjects(head []byte) bool {
	if h, whole := peekHeader(head); !whole {
		return h.size > 1 && len(head) > 0
	} else if length, _ := skim(head, new(int)); h.kind.known() && h.compound && length > 0 {
		return true
	}
	for starts := 0; starts < 3; {
		h, whole := peekHeader(head)
		switch {
		case !whole:
			return true
		case !h.kind.known(), h.isEnd && starts == 0, !h.isEnd && h.compound != h.kind.has(compound):
			return false
		case !h.isEnd:
			starts++
		}
		head = head[h.size+int(min(h.length, uint64(len(head)-h.size))):]
	}
	return true
}

// Format describes FSSHTTPB for detection and carving.
func Format() wire.Format {
	return wire.Format{Name: "fsshttpb", Identify: identify, Signatures: []wire.Signature{
		{
			Kind:        string(KindRequest),
			Magic:       requestMagic + requestStart,
			MagicOffset: signatureAt,
			Measure:     measureAfter(messageHeader, typeRequest),
		},
		{
			Kind:        string(KindResponse),
			Magic:       responseMagic + responseStart,
			MagicOffset: signatureAt,
			Measure:     measureAfter(messageHeader, typeResponse),
		},
		{
			Kind:        string(KindOneNote),
			Magic:       packagedFormat,
			MagicOffset: fileFormatAt,
			Measure:     measureAfter(packagingAt, typePackaging),
		},
		// A stale header claims whatever has taken the cache's place.
		{Kind: string(KindCache), Magic: cacheMagic, Measure: measureCache, Transparent: true},
	}}
}

func identify(head []byte, whole bool) string {
	switch kind := Detect(head); {
	case kind == KindObjects:
		if surelyObjects(head, whole) {
			return "a run of FSSHTTPB stream objects"
		}
	case len(head) < messageHeader, isDesktop(head):
	case kind == KindCache:
		return "an Office Document Cache"
	case kind == KindOneNote:
		return "a OneNote file"
	case kind != "":
		return "an FSSHTTPB " + string(kind)
	}
	return ""
}

// surelyObjects reports whether head starts with a sound compound object. Bare objects have no
// magic number, so less would match by chance.
func surelyObjects(head []byte, whole bool) bool {
	if h, _ := peekHeader(head); !h.compound {
		return false
	}
	m, err := Decode(head, 0)
	if err != nil {
		return false
	}
	for _, f := range m.Findings() {
		cutByHead := f.Rule == ruleTruncated.Name && !whole && m.StreamObjectCount > 3
		if f.Severity != wire.Note && f.Rule != ruleTrailingBytes.Name && !cutByHead {
			return false
		}
	}
	return m.StreamObjectCount > 1 || m.Length == int64(len(head))
}

// measureAfter measures what consists of a fixed header and one object.
func measureAfter(header int, outermost objectType) func(io.ReaderAt, int64, int64) (int64, error) {
	return wire.MeasureGrowing(func(data []byte) (length, needed int64) {
		if h, _ := peekHeader(data[min(header, len(data)):]); h.kind != outermost {
			return 0, 0
		}
		length, needed = skim(data[header:], new(int))
		switch {
		case length > 0:
			return int64(header) + length, 0
		case needed > 0:
			return 0, int64(header) + needed
		default:
			return 0, 0
		}
	})
}

// measureCache takes a cache's word for its length, if that is a whole number of sectors and the
// input is that long.
func measureCache(r io.ReaderAt, start, limit int64) (int64, error) {
	var field [8]byte
	if n, err := wire.ReadAt(r, field[:], start+cacheLengthAt); n < len(field) {
		return 0, err
	}
	length := binary.LittleEndian.Uint64(field[:])
	if length == 0 || length%512 != 0 || length > uint64(limit) {
		return 0, nil
	}
	if n, err := wire.ReadAt(r, field[:1], start+int64(length)-1); n == 0 {
		return 0, err
	}
	return int64(length), nil
}
