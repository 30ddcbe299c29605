// Package nip77 carries Negentropy over WebSockets, as Nostr does. [Dial] connects to a relay, a [Survey] compares
// a set with all that the relay has under a [Filter], and a [Fetcher] gets the events. A [Server] is for testing clients.
package nip77

import (
	"encoding/json"
)

const (
	// MaxMessage is the size of the largest WebSocket message that is read.
	MaxMessage = 16 << 20
	// FrameLimit keeps a message, doubled by hex, under the 128 KiB that the strictest relay takes.
	FrameLimit = 60000
)

// encodeFrame makes a frame of strings and raw JSON, which cannot fail to encode.
func encodeFrame(parts ...any) []byte { return encodeJSON(parts) }

func encodeJSON(value any) []byte {
	text, _ := json.Marshal(value) //nolint:errchkjson // it is only ever strings, numbers and JSON that has been parsed
	return text
}
