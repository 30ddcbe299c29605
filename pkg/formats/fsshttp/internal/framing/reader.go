// Package framing cuts a stream into HTTP messages (RFC 9112 6, RFC 9113). It knows nothing of what they carry.
//
// It parses HTTP/1 itself: proxies save messages that net/http refuses, and its errors quote headers, which hold secrets.
package framing

import (
	"bytes"
	"io"
	"net/http"
)

// A Medium is what a stream was saved in, which decides how far its framing is believed.
type Medium int

// The media.
const (
	// File holds messages of one or both directions, perhaps of several connections.
	File Medium = iota
	// Session is one message of a Fiddler session, which ends with its member.
	Session
	// Packets is one direction of a connection.
	Packets
)

// Options say how to read a stream.
type Options struct {
	Medium Medium
	// Size is about how long the stream is, and only sizes buffers. Limit is the most bytes that one body may have.
	Size, Limit int64
	// IsPlain, if set, recognizes a decoded body. Some tools decode a body but keep its Content-Encoding.
	IsPlain func(start []byte) bool
}

// A Reader reads the messages that follow one another.
type Reader struct {
	Options
	cursor
	// unit is the offset of the message or frame that is being read, or -1 between two of them.
	unit int64
}

// NewReader returns a reader that asks source for no more than it needs.
func NewReader(source io.Reader, options Options) *Reader {
	return &Reader{Options: options, cursor: cursor{source: source}, unit: -1}
}

// Offset returns how many bytes have been read.
func (r *Reader) Offset() int64 { return r.offset }

// UnitStart returns the offset of the message or frame that the reader is in, or that it will read next.
func (r *Reader) UnitStart() int64 {
	if r.unit < 0 {
		return r.offset
	}
	return r.unit
}

// A Next is what comes next in a stream.
type Next int

// What may come next.
const (
	End Next = iota
	Message
	// Junk is anything else, up to the next start line.
	Junk
	TLS
	// Frames are HTTP/2, from the first that either side sends.
	Frames
)

// Wait reports whether the stream goes on after the last message.
func (r *Reader) Wait() bool {
	r.unit = -1
	return len(r.peek(1)) > 0
}

// Peek passes over what tools put between messages, and says what follows.
func (r *Reader) Peek() Next {
	switch {
	case r.Wait() && r.held[0] == 0 && startsSettings(r.peek(frameHeaderSize)):
		return Frames
	case !r.skipBlanks():
		return End
	case StartsTLS(r.peek(5)):
		return TLS
	case bytes.HasPrefix(r.peekLine(32), []byte(prefaceLine)):
		return Frames
	case StartsHTTP(r.peekLine(32)):
		return Message
	default:
		return Junk
	}
}

// Skip copies to sink all that lies before the next start line.
func (r *Reader) Skip(sink io.Writer) {
	r.unit = -1
	start := r.offset
	_, _ = io.Copy(sink, &openBody{c: &r.cursor}) // the cursor keeps any failure
	if r.offset == start && len(r.held) > 0 {     // FindStartLine accepts a line that Peek does not, so move on
		r.skip(1)
	}
}

// Discard passes over the rest of the stream.
func (r *Reader) Discard() {
	r.unit = -1
	_, _ = io.Copy(io.Discard, &r.cursor) // the cursor keeps any failure
}

// RequestBody returns the body of a request, or nil if it has none. Saved messages may lack their Content-Length,
// so likely tells whether the caller expects a body anyway.
func (r *Reader) RequestBody(h *Head, likely bool) *Body {
	announced := h.Length() > 0 || h.isChunked()
	if announced && r.Medium != Packets {
		r.skipInterim()
	}
	var absent bool
	switch {
	case announced: // a client that waits for "100 Continue" never sends the body that is refused
		absent = h.Fields.Get("Expect") != "" && r.bodyIsAbsent(h)
	case r.Medium == Packets:
		absent = true
	case r.Medium == File:
		absent = h.Length() == 0 || !likely && h.Method != http.MethodPost || r.bodyIsAbsent(h)
	}
	if absent {
		return nil
	}
	return r.body(h)
}

// Tunnels reports whether a response to the given method ends HTTP/1 on its connection.
func Tunnels(h *Head, method string) bool {
	return method == http.MethodConnect && h.Status < 300 || h.Status == http.StatusSwitchingProtocols
}

// IsBodiless reports whether a response to the given method has no body, whatever its header says.
func IsBodiless(h *Head, method string) bool {
	return Tunnels(h, method) || method == http.MethodHead || h.Status == http.StatusNoContent ||
		h.Status == http.StatusNotModified
}

// ResponseBody returns the body of a response, or nil if it has none. isSure tells whether it surely answers
// a request with that method.
func (r *Reader) ResponseBody(h *Head, method string, isSure bool) *Body {
	switch {
	case r.Medium == Session && !Tunnels(h, method): // the rest of the member is its body
	case IsBodiless(h, method):
		return nil
	case !isSure && h.Length() > 0 && r.bodyIsAbsent(h) && len(r.peek(1)) > 0:
		return nil // the answer to a HEAD that is not in this stream
	}
	return r.body(h)
}

// skipInterim passes over the "100 Continue" that a stream of both directions has before a request's body.
func (r *Reader) skipInterim() {
	for bytes.HasPrefix(r.peekLine(16), []byte("HTTP/1.")) && bytes.Contains(r.peekLine(16), []byte(" 10")) {
		r.ReadHead()
	}
}

// bodyIsAbsent reports whether the stream ends, or the next message starts, where a body would.
func (r *Reader) bodyIsAbsent(h *Head) bool {
	most := int64(longestLine)
	if h.Length() > 0 && r.Medium == Packets {
		most = min(most, h.Length()) // to look further would wait for the next message's packets
	}
	line := r.peekLine(int(most))
	return len(line) == 0 || FindStartLine(line) == 0
}

func (r *Reader) body(h *Head) *Body {
	b := &Body{Start: r.offset, size: min(h.Length(), r.Size), options: r.Options, head: h, stream: r}
	if r.Medium == Session {
		b.size = r.Size - h.Offset
	}
	b.framed = r.delimit(h)
	return b
}

// delimit returns the bytes of a body. Tools that join the chunks often leave the header that announced them.
func (r *Reader) delimit(h *Head) io.Reader {
	c := &r.cursor
	if h.isChunked() {
		if _, ok := chunkSize(r.peekLine(64)); ok || r.Medium == Packets {
			return &chunkedBody{chunk: countedBody{c: c}}
		}
	} else if h.Length() >= 0 && r.Medium != Session {
		return &countedBody{c: c, left: h.Length()}
	}
	if r.Medium == File {
		return &openBody{c: c}
	}
	return c
}
