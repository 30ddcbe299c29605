package envelope

import (
	"bytes"

	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/textenc"
)

// IsPayload reports whether data starts as a message or a OneNote package does.
func IsPayload(data []byte) bool {
	switch kind := fsshttpb.Detect(data[:min(len(data), 64)]); kind {
	case fsshttpb.KindRequest, fsshttpb.KindResponse:
		return len(data) >= 12
	case fsshttpb.KindOneNote:
		return bytes.Contains(data[:min(len(data), 64)], []byte("\x2f\xe9\x8d\x63"))
	default:
		return false
	}
}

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

const signatureTail = "\xcf\x29\xf3\x39\x94\x06\x9b"

// ShowsTrace reports whether data holds a message's signature, or a word that only an envelope has.
func ShowsTrace(data []byte) bool {
	return bytes.Contains(data, []byte(signatureTail)) || bytes.Contains(data, []byte(` SubRequestToken="`))
}

// NamesEnvelope reports whether text has the name of an element that only an envelope has.
func NamesEnvelope(text []byte) bool {
	for _, name := range []string{
		"SubRequest", "SubResponse", "RequestVersion", "ResponseVersion", "RequestCollection", "ResponseCollection",
	} {
		if bytes.Contains(text, []byte("<"+name)) || bytes.Contains(text, []byte(":"+name)) {
			return true
		}
	}
	return false
}

// MangledMessage says what has happened to a payload that [IsMangled].
const MangledMessage = "the payload was saved as text, which lost its bytes; export the capture with bodies in base64"

// IsMangled reports whether data is a message whose bytes above 127 have become replacement characters.
func IsMangled(data []byte) bool {
	return len(data) > 4 && string(data[1:4]) == "\x00\x0b\x00" && !IsPayload(data) &&
		bytes.Contains(data, []byte("\ufffd"))
}
