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

// An http2Call is one stream of HTTP/2: a request and its response.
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
	data  []byte
	size  int64
	// gaps are the losses of packets inside its data.
	gaps []container.Part
}

// sampleSize is how much of a body is kept before it is looked at. It may be compressed.
const sampleSize = 32 << 10

// readFrames reads the rest of one direction as HTTP/2.
func (s *stream) readFrames() {
	s.hasHTTP = true
	if s.channel.calls == nil {
		s.channel.calls = map[uint32]*http2Call{}
	}
	if s.channel.upgraded != nil {
		s.channel.calls[1] = &http2Call{asking: http2Half{state: done, from: s}, request: s.channel.upgraded}
		s.channel.upgraded = nil
	}
	frames := s.Frames()
	if frames.FromClient {
		s.isClient, s.isDecided = true, true
	}
	for !s.walk.stopped {
		frame, err := frames.Next()
		gaps := s.gapsBefore(s.Offset())
		if len(gaps) > 0 && (frame.Kind != framing.Data || gaps[0].Findings[0].Offset < s.Offset()-int64(len(frame.Data))) {
			s.deliver(gaps...) // a frame's header or a block of fields is lost, and with that all that follows
			break
		} else if err != nil {
			s.reportFrameError(err)
			break
		}
		s.takeFrame(frame, gaps)
	}
	s.Discard()
}

// reportFrameError reports why no more frames can be read, unless the stream has simply ended.
func (s *stream) reportFrameError(err error) {
	if errors.Is(err, io.EOF) || s.hasFailed() {
		return
	}
	lost := loss(ruleHTTP, s.here().place, s.Offset(), "the rest of this HTTP/2 connection cannot be read: %v", err)
	if errors.Is(err, framing.ErrCut) { // nothing follows that could be ours
		s.channel.doubt(lost)
	} else {
		s.deliver(lost)
	}
}

func (s *stream) takeFrame(frame framing.Frame, gaps []container.Part) {
	calls := s.channel.calls
	if _, isKnown := calls[frame.Stream]; !isKnown && frame.Kind != framing.Reset {
		calls[frame.Stream] = &http2Call{}
	}
	call := calls[frame.Stream]
	if call == nil {
		s.walk.countOtherFaults(gaps...)
		return
	}
	if frame.Kind == framing.Reset {
		calls[frame.Stream] = nil
		if !frame.Refused || call.asking.state != done { // or else the server has not acted, so no response is missing
			call.end()
		}
		return
	}
	half := &call.answering
	if frame.Kind == framing.Promise || s.sentByClient(frame.Head) {
		half = &call.asking
	}
	switch {
	case half.state == done || frame.Head != nil && frame.Head.IsInterim():
		return
	case half.state == awaited:
		half.begin(s, frame)
	}
	half.gaps = append(half.gaps, gaps...)
	half.addData(frame.Data)
	// A client may reset a stream as soon as it has all that was announced, so the end need not be marked.
	if isWhole := frame.Ends || frame.Kind == framing.Promise || half.size == half.head.Length(); !isWhole {
		return
	}
	if half == &call.asking {
		call.finishRequest(nil)
		return
	}
	call.finishRequest(framing.ErrCut)
	call.finishResponse(nil)
	calls[frame.Stream] = nil
}

// sentByClient decides by a direction's first header or, if that is lost, by the ports.
func (s *stream) sentByClient(h *framing.Head) bool {
	if !s.isDecided && h != nil && (h.Method != "" || h.Status != 0) {
		s.isClient = h.Method != ""
	}
	s.isDecided = true
	return s.isClient
}

func (half *http2Half) begin(s *stream, frame framing.Frame) {
	half.state, half.from, half.at, half.head = keeping, s, s.locate(), frame.Head
	if half.head == nil { // its header was sent before the capture began
		half.head = &framing.Head{Offset: frame.Offset, Condition: framing.Cut}
	}
}

// addData keeps a body's bytes, until a sample shows that it is not ours or it passes the limit.
func (half *http2Half) addData(data []byte) {
	before := half.size
	half.size += int64(len(data))
	if half.state != keeping || before > half.from.walk.maxSize {
		return
	}
	half.data = append(half.data, data...)
	if before < sampleSize && half.size >= sampleSize {
		m := &message{Head: half.head}
		start, _ := half.body(nil).Peek() // reading it meets any error again
		if !envelope.MayHoldPayloads(m.skipPreamble(start)) {
			half.state = skipping
		}
	}
}

func (half *http2Half) body(err error) *framing.Body {
	if err == nil && half.head.Length() > half.size {
		err = framing.ErrCut
	}
	return framing.BodyOf(half.head, half.data, err, half.from.walk.framing(framing.Packets, 0))
}

func (call *http2Call) finishRequest(err error) {
	half := &call.asking
	if half.state == awaited || half.state == done {
		return
	}
	m := half.from.walk.requestMessage(half.head, half.at, half.from.sender)
	call.request = m.request
	half.finish(m, half.body(err))
}

func (call *http2Call) finishResponse(err error) {
	half := &call.answering
	r := &response{request: call.request, time: half.at.time, caller: half.from.receiver}
	body := half.body(err)
	if call.request != nil && framing.IsBodiless(half.head, call.request.method) {
		body = nil
	}
	half.finish(half.from.walk.responseMessage(half.head, half.at.place, r), body)
}

// finish reads a message. A head that cannot be unpacked is no loss if the body is a whole envelope.
func (half *http2Half) finish(m *message, body *framing.Body) {
	m.readBody(body)
	if m.Condition == framing.Cut && m.relevance == otherBody {
		half.from.channel.doubt(loss(ruleHTTP, m.place, m.Offset, "%s of an HTTP/2 stream whose head is lost may have held a payload",
			wire.Count(half.size, "byte")))
	}
	if len(half.gaps) > 0 {
		markDamaged(m.parts)
		m.parts = append(m.parts, half.gaps...)
	}
	half.from.deliver(m.finish(half.from.channel)...)
	*half = http2Half{state: done, from: half.from}
}

// end takes what there is of a stream that is reset, or whose connection is over.
func (call *http2Call) end() {
	call.finishRequest(framing.ErrCut)
	switch {
	case call.answering.state != awaited:
		call.finishResponse(framing.ErrCut)
	case call.request != nil:
		call.asking.from.deliver(unansweredDownloads([]*request{call.request})...)
	}
}

// endCalls ends the streams of HTTP/2 that are still open.
func (c *channel) endCalls() {
	for _, id := range slices.Sorted(maps.Keys(c.calls)) {
		if call := c.calls[id]; call != nil {
			call.end()
		}
	}
}
