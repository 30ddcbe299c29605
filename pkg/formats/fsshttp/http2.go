package fsshttp

import (
	"errors"
	"io"
	"maps"
	"slices"

	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/fsshttp/internal/envelope"
	"github.com/specctl/specctl/pkg/formats/fsshttp/internal/framing"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// An http2Calls follows the streams of one connection. Each stream is one request and its response.
type http2Calls struct {
	walk    *walk
	channel *channel
	open    map[uint32]*http2Call
	// ended holds the streams that are over. A frame may still follow, such as the end of a body that is whole.
	ended map[uint32]bool
	// isClient says whether a direction is the client's, once that has been decided.
	isClient map[*stream]bool
}

type http2Call struct {
	asking, answering http2Half
	request           *request
}

type halfState int

const (
	awaited  halfState = iota // no frame has come yet
	keeping                   // a body that is ours, or still too short to tell
	skipping                  // a body that is not ours
	done
)

// An http2Half is the request or the response of a stream.
type http2Half struct {
	state halfState
	from  *stream
	at    spot
	head  *framing.Head
	body  []byte
	size  int64
	// gaps are the losses of packets inside its data.
	gaps []container.Part
}

// sampleSize is how much of a body is kept before it is looked at. It may be compressed.
const sampleSize = 32 << 10

func newHTTP2(w *walk, c *channel) *http2Calls {
	return &http2Calls{walk: w, channel: c, open: map[uint32]*http2Call{}, ended: map[uint32]bool{}, isClient: map[*stream]bool{}}
}

// read reads the rest of one direction.
func (c *http2Calls) read(s *stream) {
	s.hasHTTP = true
	if c.channel.upgraded != nil {
		c.open[1] = &http2Call{asking: http2Half{state: done, from: s}, request: c.channel.upgraded}
		c.channel.upgraded = nil
	}
	frames := s.Frames()
	if frames.FromClient {
		c.isClient[s] = true
	}
	for !c.walk.stopped {
		frame, err := frames.Next()
		gaps := s.gapsBefore(s.Offset())
		if len(gaps) > 0 && (frame.Kind != framing.Data || gaps[0].Findings[0].Offset < s.Offset()-int64(len(frame.Data))) {
			s.deliver(gaps...) // a frame's header or a block of fields is lost, and with that all that follows
			break
		} else if err != nil {
			c.stop(s, err)
			break
		}
		c.take(s, frame, gaps)
	}
	s.Discard()
}

// stop reports why no more frames can be read, unless the stream has simply ended.
func (c *http2Calls) stop(s *stream, err error) {
	if errors.Is(err, io.EOF) || s.hasFailed() {
		return
	}
	lost := loss(ruleHTTP, s.here().place, s.Offset(), "the rest of this HTTP/2 connection cannot be read: %v", err)
	if errors.Is(err, framing.ErrCut) { // nothing follows that could be ours
		c.channel.doubt(lost)
	} else {
		s.deliver(lost)
	}
}

func (c *http2Calls) take(s *stream, frame framing.Frame, gaps []container.Part) {
	call := c.call(frame)
	if call == nil {
		c.walk.countOtherFaults(gaps...)
		return
	}
	if frame.Refused && call.asking.state == done { // the server has not acted on it, so no response is missing
		c.forget(frame.Stream)
		return
	} else if frame.Kind == framing.Reset {
		c.end(frame.Stream, call)
		return
	}
	half := &call.answering
	if frame.Kind == framing.Promise || c.sentByClient(s, frame.Head) {
		half = &call.asking
	}
	switch {
	case half.state == done || frame.Head != nil && frame.Head.IsInterim():
		return
	case half.state == awaited:
		half.begin(s, frame)
	}
	half.gaps = append(half.gaps, gaps...)
	c.addData(half, frame.Data)
	// A client may reset a stream as soon as it has all that was announced, so the end need not be marked.
	if isWhole := frame.Ends || frame.Kind == framing.Promise || half.size == half.head.Length(); !isWhole {
		return
	}
	if half == &call.asking {
		c.finishRequest(call, nil)
		return
	}
	c.finishRequest(call, framing.ErrCut)
	c.finishResponse(call, nil)
	c.forget(frame.Stream)
}

// call returns the call of a frame's stream, which it starts if need be, or nil if that has ended.
func (c *http2Calls) call(frame framing.Frame) *http2Call {
	if c.open[frame.Stream] == nil && frame.Kind != framing.Reset && !c.ended[frame.Stream] {
		c.open[frame.Stream] = &http2Call{}
	}
	return c.open[frame.Stream]
}

func (c *http2Calls) forget(id uint32) {
	delete(c.open, id)
	c.ended[id] = true
}

// sentByClient decides by a direction's first header or, if that is lost, by the ports.
func (c *http2Calls) sentByClient(s *stream, h *framing.Head) bool {
	switch _, isKnown := c.isClient[s]; {
	case isKnown:
	case h != nil && (h.Method != "" || h.Status != 0):
		c.isClient[s] = h.Method != ""
	default:
		c.isClient[s] = s.seemsClient
	}
	return c.isClient[s]
}

func (h *http2Half) begin(s *stream, frame framing.Frame) {
	h.state, h.from, h.at, h.head = keeping, s, s.locate(), frame.Head
	if h.head == nil { // its header was sent before the capture began
		h.head = &framing.Head{Offset: frame.Offset, Condition: framing.Cut}
	}
}

// addData keeps a body's bytes, until a sample shows that it is not ours or it passes the limit.
func (c *http2Calls) addData(half *http2Half, data []byte) {
	before := half.size
	half.size += int64(len(data))
	if half.state != keeping || before > c.walk.maxSize {
		return
	}
	half.body = append(half.body, data...)
	if before < sampleSize && half.size >= sampleSize {
		m := &message{Head: half.head}
		start, _ := c.body(half, nil).Peek() // reading it meets any error again
		if !envelope.MayHoldPayloads(m.skipPreamble(start)) {
			half.state = skipping
		}
	}
}

func (c *http2Calls) body(half *http2Half, err error) *framing.Body {
	if err == nil && half.head.Length() > half.size {
		err = framing.ErrCut
	}
	return framing.BodyOf(half.head, half.body, err, c.walk.framing(framing.Packets, 0))
}

func (c *http2Calls) finishRequest(call *http2Call, err error) {
	half := &call.asking
	if half.state == awaited || half.state == done {
		return
	}
	call.request = newRequest(half.at.place, half.head, half.at.time, half.from.sender)
	c.finish(c.walk.requestMessage(half.head, call.request), half, c.body(half, err))
}

func (c *http2Calls) finishResponse(call *http2Call, err error) {
	half := &call.answering
	r := &response{request: call.request, time: half.at.time, caller: half.from.receiver}
	body := c.body(half, err)
	if call.request != nil && framing.IsBodiless(half.head, call.request.method) {
		body = nil
	}
	c.finish(c.walk.responseMessage(half.head, half.at.place, r), half, body)
}

// finish reads a message. A head that cannot be unpacked is no loss if the body is a whole envelope.
func (c *http2Calls) finish(m *message, half *http2Half, body *framing.Body) {
	m.readBody(body)
	if m.Condition == framing.Cut && m.relevance == otherBody {
		c.channel.doubt(loss(ruleHTTP, m.place, m.Offset, "%s of an HTTP/2 stream whose head is lost may have held a payload",
			wire.Count(half.size, "byte")))
	}
	if len(half.gaps) > 0 {
		markDamaged(m.parts)
		m.parts = append(m.parts, half.gaps...)
	}
	half.from.deliver(m.finish(c.channel)...)
	*half = http2Half{state: done, from: half.from}
}

// end takes what there is of a stream that is reset, or whose connection is over.
func (c *http2Calls) end(id uint32, call *http2Call) {
	c.forget(id)
	c.finishRequest(call, framing.ErrCut)
	switch {
	case call.answering.state != awaited:
		c.finishResponse(call, framing.ErrCut)
	case call.request != nil:
		call.asking.from.deliver(unansweredDownloads([]*request{call.request})...)
	}
}

// close ends the streams that are still open.
func (c *http2Calls) close() {
	for _, id := range slices.Sorted(maps.Keys(c.open)) {
		c.end(id, c.open[id])
	}
}
