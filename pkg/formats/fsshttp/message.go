package fsshttp

import (
	"bytes"
	"cmp"
	"errors"
	"mime"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/fsshttp/internal/envelope"
	"github.com/specctl/specctl/pkg/formats/fsshttp/internal/framing"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/internal/decoder"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A message is an HTTP request or response, with the parts that have been found in it.
type message struct {
	*framing.Head
	walk      *walk
	place     string
	time      *time.Time
	request   *request
	response  *response
	relevance relevance
	parts     []container.Part
}

func (w *walk) requestMessage(h *framing.Head, at spot, caller Caller) *message {
	r := &request{place: at.place, method: h.Method, target: envelope.SafeURL(h.Target), time: at.time, caller: caller}
	r.caller.Exchange = w.serial()
	r.caller.Proxied = h.Fields.Get("Via")+h.Fields.Get("X-Forwarded-For")+h.Fields.Get("Forwarded") != ""
	isQuery := h.Method == http.MethodGet || h.Method == http.MethodHead || h.Method == http.MethodOptions
	if !isQuery && strings.Contains(strings.ToLower(h.Target), "cellstorage.svc") ||
		strings.Contains(h.Fields.Get("SOAPAction"), "ExecuteCellStorageRequest") ||
		strings.EqualFold(h.Fields.Get("X-WOPI-Override"), "COBALT") {
		r.relevance = ours
	}
	return &message{Head: h, walk: w, place: at.place, time: at.time, request: r, relevance: r.relevance}
}

func (w *walk) responseMessage(h *framing.Head, place string, r *response) *message {
	r.caller.Exchange = w.serial()
	if h.Status >= http.StatusMultipleChoices {
		r.status, r.fromProxy = h.Status, isFromProxy(h)
	}
	m := &message{Head: h, walk: w, place: place, time: r.time, response: r}
	if r.request != nil && r.request.relevance == ours {
		m.relevance = ours
	}
	return m
}

func (m *message) lose(rule *wire.Rule, offset int64, format string, args ...any) {
	m.parts = append(m.parts, loss(rule, m.place, offset, format, args...))
}

// mustHoldEnvelope reports whether a body without an envelope or a payload is damage. An HTTP error may send any page.
func (m *message) mustHoldEnvelope() bool {
	return m.relevance == ours && (m.response == nil || m.response.status == 0)
}

// isForeign reports whether the message surely belongs to another kind of call, so that its faults are only a note.
func (m *message) isForeign() bool {
	switch {
	case m.relevance != undecided:
		return m.relevance == otherBody
	case m.response == nil: // a request whose URL and header show nothing of ours, though a cut header might have
		return m.Condition != framing.Cut || m.Method == http.MethodGet || m.Method == http.MethodHead
	case m.response.request != nil || m.response.status != 0 || m.Status == http.StatusNoContent:
		return true
	default:
		mediaType := strings.ToLower(m.Fields.Get("Content-Type"))
		mayBeOurs := func(word string) bool { return strings.Contains(mediaType, word) }
		return mediaType != "" && !slices.ContainsFunc([]string{"xml", "multipart", "octet-stream"}, mayBeOurs)
	}
}

// finish returns the parts of a message that has been read. The losses of a foreign one are only counted.
func (m *message) finish(c *channel) []container.Part {
	if m.request != nil {
		m.request.relevance = m.relevance
	}
	if m.response != nil && m.response.status != 0 {
		m.refuseUnanswered(envelope.Refusal{})
	}
	c.carriesOurs = c.carriesOurs || m.relevance == ours
	if m.relevance != ours && (m.response == nil || m.response.request == nil) {
		m.walk.otherCalls++
	}
	if !m.isForeign() {
		return m.parts
	}
	return slices.DeleteFunc(m.parts, func(part container.Part) bool {
		if part.Fate == container.Lost {
			m.walk.countOtherFaults(part)
		}
		return part.Fate == container.Lost
	})
}

// boundary returns the boundary that the header announces, or "".
func (m *message) boundary() string {
	mediaType, parameters, _ := mime.ParseMediaType(m.Fields.Get("Content-Type"))
	if mediaType != "multipart/related" {
		return ""
	}
	return parameters["boundary"]
}

// skipPreamble returns a multipart body from its first boundary on.
func (m *message) skipPreamble(body []byte) []byte {
	if boundary := m.boundary(); boundary != "" {
		return body[max(bytes.Index(body[:min(len(body), framing.StartSize)], []byte("--"+boundary)), 0):]
	}
	return body
}

// readBody reads the body, which is nil if there is none.
func (m *message) readBody(body *framing.Body) {
	if body == nil {
		m.noteNoBody(m.Offset)
		return
	}
	start, startErr := body.Peek()
	if envelope.MayHoldPayloads(m.skipPreamble(start)) {
		m.relevance = ours
		m.readOurBody(body)
		return
	}
	var skipped traceFinder
	length, err := body.Skip(&skipped)
	switch {
	case err != nil:
		if skipped.found { // a wrong length has swallowed other messages
			m.relevance = ours
		}
		m.noteOtherBody(start)
		m.lose(ruleHTTP, body.Start, "the body is damaged or cut short after %s", wire.Count(length, "byte"))
	case m.Condition != framing.Sound:
		m.noteOtherBody(start)
	case length == 0:
		m.noteNoBody(body.Start)
	case startErr != nil && (m.mustHoldEnvelope() || m.relevance == undecided && !m.isForeign()):
		m.lose(ruleHTTP, body.Start, "the body cannot be decoded: %v", startErr)
	default:
		m.passOverBody(start, body.Start)
	}
}

// noteOtherBody sets the relevance by the start of a body that is no envelope. Zeros are a gap, and prove nothing.
func (m *message) noteOtherBody(start []byte) {
	const enough = 16
	switch {
	case envelope.ShowsTrace(start):
		m.relevance = ours
	case m.relevance == undecided && !wire.IsZero(start[:min(len(start), enough)]):
		m.relevance = otherBody
	}
}

// noteNoBody reports a response without a body, if its request had sub-requests to answer.
func (m *message) noteNoBody(offset int64) {
	if m.response != nil && m.mustHoldEnvelope() && m.Condition == framing.Sound && len(m.response.request.subs) > 0 {
		m.lose(ruleHTTP, offset, "the response to a cell storage call has no body")
	}
}

// passOverBody accounts for a whole body that is no envelope and no payload.
func (m *message) passOverBody(start []byte, offset int64) {
	fault, isFault := envelope.FaultOf(start)
	switch {
	case isFault && m.response != nil && m.response.status != 0 && m.relevance == ours:
		m.response.fromProxy = false
		m.refuseUnanswered(fault)
	case m.mustHoldEnvelope() && m.boundary() != "":
		m.lose(envelope.RuleMIME, offset, "the multipart body has no envelope at its start")
	case m.mustHoldEnvelope():
		m.lose(ruleHTTP, offset, "the body of a cell storage call is neither an envelope nor a payload")
	case envelope.ShowsTrace(start):
		m.lose(ruleHTTP, offset, "the body holds part of an envelope or a payload, but does not start as one")
	}
	m.noteOtherBody(start)
}

func (m *message) readOurBody(body *framing.Body) {
	content := body.ReadAll()
	if errors.Is(content.Err, wire.ErrLimit) {
		m.parts = append(m.parts, failure(m.place, content.Err))
		return
	}
	if content.Stored > 0 {
		m.parts = append(m.parts, remark(ruleLength, m.place,
			"the Content-Length is %d, but the body has %d bytes; all are read", m.Length(), content.Stored))
	}
	m.readContent(m.skipPreamble(content.Data))
	if content.MayBeAltered() {
		markDamaged(m.parts)
	}
	if content.Err != nil {
		m.lose(ruleHTTP, body.Start, "the body is damaged or cut short after %s: %v", wire.Count(len(content.Data), "byte"),
			content.Err)
	}
}

// readContent reads a bare payload (as WOPI sends), an envelope, or an MTOM body. It may overwrite data.
func (m *message) readContent(data []byte) {
	if envelope.IsPayload(data) {
		m.takeBarePayload(data)
	} else {
		m.takeBody(envelope.Read(data, m.relevance == ours))
	}
	if r := m.response; r != nil && r.isSure() && r.request.relevance == otherBody {
		m.parts = append(m.parts, loss(ruleHTTP, r.request.place, 0,
			"the response is that of a cell storage call, but the request's body is no envelope"))
	}
}

func (m *message) takeBody(body *envelope.Body) {
	for _, item := range body.Items {
		place := m.place + item.Place
		switch {
		case item.Fault != nil:
			m.parts = append(m.parts, decoder.Loss(place, *item.Fault))
		case item.Sub == nil:
			m.parts = append(m.parts, callPart(place, Call{Time: m.time}, item.Payload))
		default:
			m.take(place, item.Sub.Key, callOf(item.Sub), item.Payload)
		}
	}
	if body.Err != nil {
		m.parts = append(m.parts, failure(m.place, body.Err))
	}
	if body.Refusal.Code != "" {
		m.asResponse().fromProxy = false
		m.refuseUnanswered(body.Refusal)
	}
}

// take pairs a sub-request or sub-response, and gives it its part.
func (m *message) take(place string, key envelope.Key, call Call, payload []byte) {
	call.Serial = m.walk.serial()
	if !call.IsResponse {
		m.parts = append(m.parts, callPart(place, m.asRequest().ask(key, call, payload), payload))
		return
	}
	r := m.asResponse()
	r.fromProxy = false
	r.confirm(call.URL)
	m.parts = append(m.parts, callPart(place, r.answer(key, call), payload))
	if r.request == nil && m.walk.kind == Packets && answersSave(payload) {
		m.parts = append(m.parts, loss(ruleUnasked, place, 0, "this answers a save whose request is not in the capture"))
	}
}

func (m *message) takeBarePayload(payload []byte) {
	if kind := fsshttpb.Detect(payload); kind != fsshttpb.KindOneNote {
		m.take(m.place, envelope.Key{}, Call{IsResponse: kind == fsshttpb.KindResponse}, payload)
		return
	}
	call, r := Call{Time: m.time}, m.request // a OneNote file on its way up or down
	if m.response != nil {
		r = m.response.request
	}
	if r != nil {
		call.URL = r.target
	}
	m.parts = append(m.parts, callPart(m.place, call, payload))
}

// asRequest returns the message as a request. A bare body becomes one here, when its content shows that it is.
func (m *message) asRequest() *request {
	if m.request == nil {
		m.request = &request{place: m.place, time: m.time, caller: Caller{Exchange: m.walk.serial()}}
		m.walk.files.Ask(m.request, 0)
	}
	return m.request
}

// asResponse is the same for a response, which it pairs.
func (m *message) asResponse() *response {
	switch {
	case m.response != nil:
	case m.Method != "": // a request that carries a response answers nothing
		m.response = &response{time: m.time}
	default:
		m.response = m.walk.files.respond(0, m.time, Caller{Exchange: m.walk.serial()})
	}
	return m.response
}

// refuseUnanswered applies the failure of a whole response to each sub-request that has no sub-response.
func (m *message) refuseUnanswered(refusal envelope.Refusal) {
	r := m.response
	if r.request == nil || len(r.request.subs) == 0 {
		if refusal.Code != "" {
			m.take(m.place, envelope.Key{}, Call{IsResponse: true, ErrorCode: refusal.Code, Message: refusal.Message}, nil)
		}
		return
	}
	for _, sub := range r.request.subs {
		if sub.answered {
			continue
		}
		call := sub.call
		call.IsResponse, call.Status, call.FromProxy = true, r.status, r.fromProxy
		call.ErrorCode, call.Message = refusal.Code, cmp.Or(refusal.Message, call.Message)
		sub.answered = true
		m.parts = append(m.parts, callPart(m.place+"#"+call.Token, call, nil))
	}
}

// readBareBody reads an input that is a body without its HTTP header.
func (w *walk) readBareBody() {
	if w.data.Size() > w.maxSize {
		w.emit(failure(w.name, wire.TooLarge("the input", w.maxSize)))
		return
	}
	body := make([]byte, w.data.Size())
	if err := wire.ReadFullAt(w.data, body, 0); err != nil {
		w.emit(failure(w.name, err))
		return
	}
	m := &message{Head: &framing.Head{}, walk: w, place: w.name}
	m.readContent(body)
	if len(m.parts) == 0 {
		w.emit(decoder.Remark(w.name, w.noPayload()))
	}
	w.emit(m.parts...)
}
