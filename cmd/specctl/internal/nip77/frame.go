// Package nip77 carries Negentropy over WebSockets, as Nostr does: a client, a server for testing
// clients, and the filters of NIP-01.
package nip77

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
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
	payload, err := hex.DecodeString(text)
	if err != nil {
		return nil, fmt.Errorf("the message in %s is not hex: %w", f.Label, err)
	}
	return payload, nil
}

// encodeFrame makes a frame of strings and raw JSON, which cannot fail to encode.
func encodeFrame(parts ...any) []byte {
	text, _ := json.Marshal(parts) //nolint:errchkjson // see above
	return text
}
