package fsshttpb

import (
	"encoding/binary"
	"io"
	"strings"

	"github.com/specctl/specctl/pkg/formats/wire"
)

const (
	oldestVersion = 12
	newestVersion = 14
	afterVersion  = "\x00\x0b\x00" // the high byte of the version, and the minimum version
	signatureAt   = 4
	messageHeader = 12 // the two versions and the signature
	requestMagic  = "\x9c\xcf\x29\xf3\x39\x94\x06\x9b"
	responseMagic = "\x9d\xcf\x29\xf3\x39\x94\x06\x9b"
	// These are the headers of the outermost objects.
	requestStart  = "\x06\x02\x00\x00"
	responseStart = "\x16\x03\x02\x00"
)

// mostDamaged is how many bytes of a magic number may be wrong, for it still to be known.
const mostDamaged = 2

// Detect returns the kind of input that head is the start of, however short, or "" if it is none.
// A damaged signature is still known by the rest.
func Detect(head []byte) Kind {
	signature, outermost := head[min(len(head), signatureAt):], head[min(len(head), messageHeader):]
	switch {
	case len(head) == 0:
		return ""
	case len(head) > 1 && wire.Resembles(head, cacheMagic, mostDamaged):
		return KindCache
	case isOneNote(head):
		return KindOneNote
	case wire.Resembles(signature, requestMagic, mostDamaged), wire.Resembles(signature, responseMagic, mostDamaged):
		// The two signatures differ in only one bit, so the outermost object decides if it can.
		signedAsResponse := signature[0] == responseMagic[0]
		if wire.Resembles(outermost, responseStart, 0) || signedAsResponse && !wire.Resembles(outermost, requestStart, 0) {
			return KindResponse
		}
		return KindRequest
	case len(signature) == 0 && head[0] >= oldestVersion && head[0] <= newestVersion && strings.HasPrefix(afterVersion, string(head[1:])):
		return KindRequest // cut before the signature
	case startsObjects(head):
		return KindObjects
	default:
		return ""
	}
}

// startsObjects reports whether head opens with bare objects. One header in eight looks like a known type by
// chance, so it asks for one whole compound object, or for three known headers, or as many as head holds.
func startsObjects(head []byte) bool {
	first, _ := peekHeader(head)
	if length, _ := skim(head, new(int)); first.kind.known() && first.compound && length > 0 {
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
		// A stale header's length covers whatever has overwritten the cache, so look inside it too.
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
		if length, needed = skim(data[header:], new(int)); length > 0 {
			return int64(header) + length, 0
		}
		return 0, int64(header) + needed
	})
}

// measureCache returns the length that a cache's header gives, if that is a whole number of sectors and the
// input is that long.
func measureCache(r io.ReaderAt, start, limit int64) (int64, error) {
	const sectorSize = 512
	var field [8]byte
	if n, err := wire.ReadAt(r, field[:], start+cacheLengthAt); n < len(field) {
		return 0, err
	}
	length := binary.LittleEndian.Uint64(field[:])
	if length == 0 || length%sectorSize != 0 || length > uint64(limit) {
		return 0, nil
	}
	if n, err := wire.ReadAt(r, field[:1], start+int64(length)-1); n == 0 {
		return 0, err
	}
	return int64(length), nil
}
