// Package envelope reads the body of a cell storage call (MS-FSSHTTP 2.2): SOAP or WOPI XML, alone or in MTOM.
// It knows nothing of HTTP, or of which request a response answers.
package envelope

import (
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// The rules of a body.
var (
	RuleMIME = wire.NewRule("fsshttp.mime", wire.Error, "RFC 2387",
		"A multipart body is damaged, or its parts and its envelope do not match.")
	ruleEnvelope = wire.NewRule("fsshttp.envelope", wire.Error, "MS-FSSHTTP 2.2",
		"An envelope's XML or base64 is damaged, or a payload in it has lost its start.")
	RuleMangled = wire.NewRule("fsshttp.mangled-part", wire.Error, "HAR 1.2",
		"A binary part was saved as text, which lost its bytes.")
)

// A Body is all that one request or response says.
type Body struct {
	// Items are in the order of the text.
	Items []Item
	// Refusal is set if a Response element or the whole call has failed, and not only a sub-request.
	Refusal Refusal
	// Err is set if a limit has stopped the reading.
	Err error
}

// An Item is a sub-request or sub-response, a payload that belongs to none, or damage.
type Item struct {
	// Place follows the name of the message: "#2" for a token, "#part3" for a MIME part, or nothing.
	Place   string
	Sub     *Sub
	Payload []byte
	Fault   *wire.Finding
}

// A Key pairs a sub-response with its sub-request.
type Key struct{ RequestToken, Token string }

// A File is what a Request or Response element says.
type File struct {
	// URL holds nothing secret.
	URL, ResourceID string
	// Client names the program that has sent it.
	Client string
}

// A Refusal is the server's code for a failure, and its words about that.
type Refusal struct{ Code, Message string }

// A Sub is a SubRequest or SubResponse element.
type Sub struct {
	Key
	File
	Refusal
	IsResponse bool
	// Type and Action are the words for the operation: "Coauth" and "JoinCoauthoring".
	Type, Action string
	Partition    *uuid.UUID
	// ClientID is the GUID under which a client takes locks and joins co-authoring.
	ClientID string
	// UserName and UserLogin answer a WhoAmI, and NewName is what a rename asks for.
	UserName, UserLogin, NewName string
}

func (b *Body) fault(rule *wire.Rule, place string, offset int64, format string, args ...any) {
	b.Items = append(b.Items, Item{Place: place, Fault: new(rule.At(offset, 0, format, args...))})
}

// Read reads an envelope or an MTOM body, which it may overwrite. expected tells whether something else has shown
// that it belongs to a cell storage call.
func Read(data []byte, expected bool) *Body {
	b := &Body{}
	if boundary := BoundaryOf(data); boundary != "" {
		b.readMultipart(data, boundary, expected || NamesEnvelope(data))
	} else {
		b.readXML(data, nil)
	}
	return b
}

func (b *Body) readMultipart(data []byte, boundary string, expected bool) {
	parts, fault := splitMultipart(data, boundary)
	root := slices.IndexFunc(parts, func(part *mimePart) bool { return isEnvelope(part.data) })
	if root >= 0 {
		text := parts[root].data
		parts = slices.Delete(parts, root, root+1)
		byID := map[string]*mimePart{}
		for _, part := range parts {
			byID[part.id] = part
		}
		b.readXML(text, byID)
	}
	for i, part := range parts {
		place := fmt.Sprintf("#part%d", i+1)
		switch {
		case part.used:
		case IsPayload(part.data):
			b.fault(RuleMIME, place, 0, "no envelope refers to this part, so its file is unknown")
			b.Items = append(b.Items, Item{Place: place, Payload: part.data})
		case root >= 0 || ShowsTrace(part.data):
			b.fault(RuleMIME, place, 0, "no envelope refers to this part, and it is no payload")
		}
	}
	if fault == "" && root < 0 && len(b.Items) == 0 && expected {
		fault = "has no envelope"
	}
	if fault != "" {
		b.fault(RuleMIME, "", int64(len(data)), "the multipart body %s", fault)
	}
}
