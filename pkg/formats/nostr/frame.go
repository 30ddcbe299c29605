// Package nostr reads Negentropy messages as they are logged: bare, in transcripts, in the reference
// implementation's line protocol, and in the frames of NIP-77. [ParseFrame] reads one frame, and a walk of
// package formats yields an [Utterance] for each message of a log.
package nostr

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
	Notice  = "NOTICE"
	Closed  = "CLOSED"
)

// A Frame is a Nostr message: a JSON array that opens with a label.
type Frame struct {
	Label string
	// Rest holds the elements after the label.
	Rest []json.RawMessage
}

// ParseFrame parses one frame. khatru's label for a refusal is taken as the specified one.
func ParseFrame(text []byte) (Frame, error) {
	var parts []json.RawMessage
	var f Frame
	if json.Unmarshal(text, &parts) != nil || len(parts) == 0 || json.Unmarshal(parts[0], &f.Label) != nil {
		return f, errors.New("a frame must be a JSON array that opens with its label")
	}
	f.Rest = parts[1:]
	if f.Label == "NEG-ERROR" {
		f.Label = Refusal
	}
	return f, nil
}

// Text returns the i-th element after the label if it is a string, and otherwise its JSON.
func (f Frame) Text(i int) (text string, isString bool) {
	if i >= len(f.Rest) {
		return "", false
	}
	if f.Rest[i][0] != '"' || json.Unmarshal(f.Rest[i], &text) != nil {
		return string(f.Rest[i]), false
	}
	return text, true
}

// ID returns the ID of the subscription that the frame belongs to.
func (f Frame) ID() string {
	id, _ := f.Text(0)
	return id
}

// Reason returns why a relay refused, with the detail that strfry may add.
func (f Frame) Reason() string {
	reason, _ := f.Text(1)
	if detail, _ := f.Text(2); detail != "" {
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
	text, isString := f.Text(at)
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
