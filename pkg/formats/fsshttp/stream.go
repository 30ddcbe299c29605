package fsshttp

import (
	"bytes"
	"io"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/fsshttp/internal/envelope"
	"github.com/specctl/specctl/pkg/formats/fsshttp/internal/framing"
	"github.com/specctl/specctl/pkg/formats/internal/archive"
	"github.com/specctl/specctl/pkg/formats/textenc"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A spot is where and when a message starts.
type spot struct {
	place string
	time  *time.Time
	// order is that of its packet, or 0 outside a packet capture.
	order int
}

// A stream reads the messages that follow one another in a file, a member of a Fiddler archive, or a direction of
// a connection.
type stream struct {
	*framing.Reader
	walk    *walk
	channel *channel
	// here returns the present spot, and deliver takes the parts that are found.
	here    func() spot
	deliver func(...container.Part)
	// sender is the caller of the requests in it, and receiver that of the responses.
	sender, receiver Caller
	// hasHTTP is set once a message or HTTP/2 has started.
	hasHTTP bool
	// lastOrder is the packet in which the last message started. count counts those that start in it, or in a file.
	lastOrder, count int
	// isClient is a guess from the ports, until the first frames of HTTP/2 set isDecided.
	isClient, isDecided bool
	// opened is set if a packet capture has the stream's first byte, and gaps are what that lacks.
	opened bool
	gaps   []gap
}

// locate counts a new message, and returns where it starts.
func (s *stream) locate() spot {
	s.count++
	at := s.here()
	if at.order != s.lastOrder {
		s.lastOrder, s.count = at.order, 1
	}
	if s.Medium == framing.Packets && s.count > 1 {
		at.place += "." + strconv.Itoa(s.count)
	}
	return at
}

// readMessages reads to the end of the stream, or up to where it turns to HTTP/2. It reports whether it has.
func (s *stream) readMessages() (atFrames bool) {
	for !s.walk.stopped && s.Wait() {
		if s.channel.protocol == overHTTP2 {
			return true
		}
		switch s.Peek() {
		case framing.End:
		case framing.Frames:
			s.channel.protocol = overHTTP2
		case framing.TLS:
			s.channel.protocol = overTLS
			s.Discard()
		case framing.Junk:
			s.skipJunk()
		case framing.Message:
			s.readMessage()
		}
	}
	return false
}

// hasFailed reports whether a read has failed. A message that this has cut short must not be called damaged.
func (s *stream) hasFailed() bool { return s.Failure() != nil && !archive.IsDamage(s.Failure()) }

// skipJunk skips to the next start line, and accounts for the bytes before it.
func (s *stream) skipJunk() {
	start, at := s.Offset(), s.here()
	var skipped traceFinder
	s.Skip(&skipped)
	if s.Failure() != nil || s.channel.protocol == tunnel && !skipped.found {
		return
	}
	s.channel.carriesOurs = s.channel.carriesOurs || skipped.found
	gaps := s.gapsBefore(s.Offset())
	s.channel.gapLosses = appendFew(s.channel.gapLosses, gaps...)
	if s.opened && !s.hasHTTP && gaps == nil && !skipped.found {
		return // junk at the very start is the handshake of a SOCKS proxy or the like
	}
	s.channel.Lose()
	s.channel.doubt(loss(ruleHTTP, at.place, start, "skipped %s that belong to no HTTP message, and may have held a payload",
		wire.Count(s.Offset()-start, "byte")))
}

func (s *stream) readMessage() {
	s.hasHTTP = true
	at := s.locate()
	h := s.ReadHead()
	var m *message
	var body *framing.Body
	switch {
	case h.IsInterim():
		return
	case h.Method != "":
		m = s.walk.requestMessage(h, at, s.sender)
		s.channel.Ask(m.request, at.order)
		if h.Method == http.MethodConnect {
			s.channel.protocol = tunnel
		}
		body = s.RequestBody(h, m.relevance == ours)
	default:
		m, body = s.startResponse(h, at)
	}
	if h.Condition != framing.Sound {
		m.lose(ruleHTTP, h.Offset, "the HTTP header is damaged or cut short")
	}
	m.readBody(body)
	if !s.hasFailed() {
		s.checkGaps(m, body)
		s.deliver(m.finish(s.channel)...)
	}
}

func (s *stream) startResponse(h *framing.Head, at spot) (*message, *framing.Body) {
	r := s.channel.respond(at.order, at.time, s.receiver)
	m := s.walk.responseMessage(h, at.place, r)
	method := ""
	if r.request != nil {
		method = r.request.method
	}
	if framing.Tunnels(h, method) {
		s.channel.protocol = tunnel
		if slices.Contains(h.Values("Upgrade"), "h2c") {
			s.channel.upgraded, m.relevance = r.request, undecided
		}
	}
	if s.Medium == framing.Session && framing.IsBodiless(h, method) && m.relevance != ours {
		s.Discard() // Fiddler's notes on a tunnel
		return m, nil
	}
	return m, s.ResponseBody(h, method, r.isSure())
}

// A traceFinder is a writer for skipped bytes. It notes whether they show a trace of a cell storage call.
type traceFinder struct {
	found bool
	// tail is the end of what came before, in which a trace may have begun.
	tail []byte
}

func (s *traceFinder) Write(p []byte) (int, error) {
	const longestTrace = 32
	if !s.found {
		s.tail = append(s.tail, p...)
		s.found = isTrace(s.tail)
		s.tail = slices.Delete(s.tail, 0, max(len(s.tail)-longestTrace, 0))
	}
	return len(p), nil
}

// isTrace is [envelope.ShowsTrace], and also knows a call's URL and the end of its envelope.
func isTrace(data []byte) bool {
	has := func(words string) bool { return bytes.Contains(data, []byte(words)) }
	return envelope.ShowsTrace(data) || has("/CellStorageService") || has("RequestCollection>") || has("ResponseCollection>")
}

func (w *walk) readHTTPFile() {
	start := make([]byte, 64)
	n, _ := w.data.ReadAt(start, 0) // the next read fails likewise
	var text io.Reader = w.data
	if framing.StartsHTTP(bytes.TrimSpace(textenc.Decode(start[:n]))) {
		text = textenc.NewReader(text, start[:n])
	}
	reader := framing.NewReader(text, w.framing(framing.File, w.data.Size()))
	s := &stream{Reader: reader, walk: w, channel: w.files, deliver: w.emit}
	s.here = func() spot {
		if s.count > 1 { // each message after the first has a place of its own: "file!2"
			return spot{place: w.name + "!" + strconv.Itoa(s.count)}
		}
		return spot{place: w.name}
	}
	if s.readMessages() {
		s.readFrames()
	}
	if !s.hasFailed() {
		w.files.endCalls()
	}
	if err := s.Failure(); err != nil {
		w.emit(failure(w.name, err))
		return
	}
	if w.files.protocol == overTLS {
		w.encrypted++
	}
	w.emit(w.settleDoubts(w.files)...)
	if w.files.HasBothSides() {
		w.emit(unansweredDownloads(w.files.Unanswered())...)
	}
}
