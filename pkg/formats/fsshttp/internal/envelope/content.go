package envelope

import (
	"bytes"
	"slices"

	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/textenc"
)

// IsPayload reports whether data starts as a message or a OneNote package does.
func IsPayload(data []byte) bool {
	const messageHeaderSize, packageFormatStart = 12, "\x2f\xe9\x8d\x63" // guidFileFormat, MS-ONESTORE 2.8.1
	head := data[:min(len(data), 64)]
	switch fsshttpb.Detect(head) {
	case fsshttpb.KindRequest, fsshttpb.KindResponse:
		return len(head) >= messageHeaderSize
	case fsshttpb.KindOneNote:
		return bytes.Contains(head, []byte(packageFormatStart))
	default:
		return false
	}
}

// shortestPayload is the least that data must have to be taken for a damaged payload.
const shortestPayload = 24

// headSize is how much of a body decides what it is.
const headSize = 8 << 10

// endsLikePayload reports whether data closes with the end header of a request or a response. Not all
// data in an envelope is FSSHTTPB, so that is what tells a damaged message from something else.
func endsLikePayload(data []byte) bool {
	return len(data) >= shortestPayload &&
		(bytes.HasSuffix(data, []byte{0x03, 0x01}) || bytes.HasSuffix(data, []byte{0x8b, 0x01}))
}

// MayHoldPayloads reports whether the body that starts with head belongs to a cell storage call.
func MayHoldPayloads(head []byte) bool {
	head = head[:min(len(head), headSize)]
	if BoundaryOf(head) != "" {
		return NamesEnvelope(head) || ShowsTrace(head)
	}
	return IsPayload(head) || isEnvelope(head)
}

func isEnvelope(data []byte) bool {
	head := data[:min(len(data), headSize)]
	return textenc.StartsXML(head) && NamesEnvelope(textenc.Decode(head))
}

// signatureTail is what the signatures of a request and a response share (MS-FSSHTTPB 2.2.2, 2.2.3).
const signatureTail = "\xcf\x29\xf3\x39\x94\x06\x9b"

// ShowsTrace reports whether data holds a message's signature, or a word that only an envelope has.
func ShowsTrace(data []byte) bool {
	return bytes.Contains(data, []byte(signatureTail)) || bytes.Contains(data, []byte(` SubRequestToken="`))
}

// NamesEnvelope reports whether text has the name of an element that only an envelope has.
func NamesEnvelope(text []byte) bool {
	names := []string{"SubRequest", "SubResponse", "RequestVersion", "ResponseVersion", "RequestCollection", "ResponseCollection"}
	return slices.ContainsFunc(names, func(name string) bool {
		return bytes.Contains(text, []byte("<"+name)) || bytes.Contains(text, []byte(":"+name))
	})
}

// MangledMessage says what has happened to a payload that [IsMangled].
const MangledMessage = "the payload was saved as text, which lost its bytes; export the capture with bodies in base64"

// IsMangled reports whether data is a message whose bytes above 127 have become replacement characters.
func IsMangled(data []byte) bool {
	const versions = "\x00\x0b\x00" // the end of any protocol version, and the minimum version of 11
	return len(data) > 4 && string(data[1:4]) == versions && !IsPayload(data) &&
		bytes.Contains(data, []byte("\ufffd"))
}
