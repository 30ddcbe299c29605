// Package nip77 carries Negentropy over WebSockets, as Nostr does: a client, a server for testing
// clients, and the filters of NIP-01.
package nip77

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// The labels of frames.
const (
	Open    = "NEG-OPEN"
	Message = "NEG-MSG"
	Close   = "NEG-CLOSE"
	Refusal = "NEG-ERR"
	notice  = "NOTICE"
	closed  = "CLOSED"
)

const (
	// MaxMessage is the size of the largest WebSocket message that is read.
	MaxMessage = 16 << 20
	// FrameLimit keeps a message, doubled by hex, under the 128 KiB that the strictest relay takes.
	FrameLimit = 60000
)

// A Frame is a Nostr message: a JSON array that opens with a label.
type Frame struct {
	Label string
	rest  []json.RawMessage
}

// ParseFrame parses one frame. khatru's label for a refusal is taken as the specified one.
func ParseFrame(text []byte) (Frame, error) {
	var parts []json.RawMessage
	var f Frame
	if json.Unmarshal(text, &parts) != nil || len(parts) == 0 || json.Unmarshal(parts[0], &f.Label) != nil {
		return f, errors.New("a frame must be a JSON array that opens with its label")
	}
	if f.rest = parts[1:]; f.Label == "NEG-ERROR" {
		f.Label = Refusal
	}
	return f, nil
}

// text returns the i-th element after the label if it is a string, and otherwise its JSON.
func (f Frame) text(i int) (text string, isString bool) {
	if i >= len(f.rest) {
		return "", false
	}
	if f.rest[i][0] != '"' || json.Unmarshal(f.rest[i], &text) != nil {
		return string(f.rest[i]), false
	}
	return text, true
}

// ID returns the ID of the exchange that the frame belongs to.
func (f Frame) ID() string {
	id, _ := f.text(0)
	return id
}

// Reason returns why a relay refused, with the detail that strfry may add.
func (f Frame) Reason() string {
	reason, _ := f.text(1)
	if detail, _ := f.text(2); detail != "" {
		reason += " (" + detail + ")"
	}
	return reason
}

// Payload returns the Negentropy message in a NEG-OPEN or NEG-MSG.
func (f Frame) Payload() ([]byte, error) {
	at := 1
	if f.Label == Open {
		at = 2
	}
	text, isString := f.text(at)
	if !isString {
		return nil, fmt.Errorf("element %d of %s must be the message, as a string of hex", at+2, f.Label)
	}
	return DecodeHex([]byte(text))
}

// DecodeHex decodes a message as it travels in text.
func DecodeHex(text []byte) ([]byte, error) {
	message, err := hex.AppendDecode([]byte{}, text)
	if stray, ok := errors.AsType[hex.InvalidByteError](err); ok {
		return nil, fmt.Errorf("the message is not hex: it holds %q after %s", byte(stray), wire.Count(len(message), "byte"))
	} else if err != nil {
		return nil, errors.New("the message is not hex: it has an odd number of digits")
	}
	return message, nil
}

// Filter returns the filter in a NEG-OPEN.
func (f Frame) Filter() (*Filter, error) {
	if len(f.rest) < 2 {
		return nil, errors.New("it is missing")
	}
	return ParseFilter(f.rest[1])
}

// Complaint returns what a relay says in a refusal or a notice, or "" for any other frame.
func (f Frame) Complaint() string {
	switch f.Label {
	case Refusal, closed:
		return fmt.Sprintf("the relay refused %q: %.300q", f.ID(), f.Reason())
	case notice:
		return fmt.Sprintf("the relay's notice is %.300q", f.ID())
	default:
		return ""
	}
}

// encodeFrame makes a frame of strings and raw JSON, which cannot fail to encode.
func encodeFrame(parts ...any) []byte {
	text, _ := json.Marshal(parts) //nolint:errchkjson // see above
	return text
}
