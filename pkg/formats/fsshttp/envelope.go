package fsshttp

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/xml"
	"errors"
	"fmt"
	"io"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/textenc"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// An envelope is the state of reading one SOAP or WOPI document.
type envelope struct {
	*walk
	parts map[string][]byte // by Content-ID
	place string

	key     callKey
	call    Call
	inData  bool
	offset  int64 // of the data element being read
	text    []byte
	include string
	asks    bool // whether a sub-request has been seen
	answers bool
}

func (w *walk) readEnvelope(data []byte, parts map[string][]byte, place string) {
	text, err := textenc.DecodeXML(data)
	if err != nil {
		w.damage(ruleEnvelope, place, 0, "%v", err)
		return
	}
	e := &envelope{walk: w, parts: parts, place: place}
	dec := textenc.NewXMLDecoder(text)
	for depth := 0; !w.stopped; {
		token, err := dec.Token()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			e.finishData(false)
			w.damage(ruleEnvelope, place, dec.InputOffset(), "%v", err)
			break
		}
		switch t := token.(type) {
		case xml.StartElement:
			if depth++; depth > wire.MaxDepth {
				w.emit(Item{Place: place, Err: wire.TooDeep("XML elements", fmt.Sprintf("offset %d", dec.InputOffset()))})
				return
			}
			e.start(t, dec.InputOffset())
		case xml.CharData:
			if e.inData {
				e.text = append(e.text, t...)
			}
		case xml.EndElement:
			if depth--; t.Name.Local == "SubRequestData" || t.Name.Local == "SubResponseData" {
				e.finishData(t.Name.Local == "SubRequestData")
			}
		}
	}
	if e.answers {
		w.forget()
	}
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func (e *envelope) start(element xml.StartElement, offset int64) {
	switch element.Name.Local {
	case "Request", "Response":
		e.key.requestToken, e.call.URL = attribute(element, "RequestToken"), attribute(element, "Url")
	case "SubRequest", "SubResponse":
		e.key.token = attribute(element, "SubRequestToken")
		e.call.Token, e.call.Partition = e.key.token, nil
	case "SubRequestData", "SubResponseData":
		e.inData, e.offset, e.text, e.include = true, offset, e.text[:0], ""
		if id, err := uuid.Parse(attribute(element, "PartitionID")); err == nil {
			e.call.Partition = &id
		}
	case "Include":
		e.include = attribute(element, "href")
	}
}

// finishData emits the payload of the data element that has ended, if it holds one.
func (e *envelope) finishData(isRequest bool) {
	if !e.inData {
		return
	}
	e.inData = false
	place := e.place + "#" + e.call.Token
	payload := e.content(place)
	call := e.call
	if isRequest {
		call = e.ask(payload)
	} else {
		e.answers = true
		asked := e.answered()
		call.URL, call.Partition = cmp.Or(call.URL, asked.URL, e.target), cmp.Or(call.Partition, asked.Partition)
	}
	if isPayload(payload) {
		e.emit(Item{Place: place, Call: call, Payload: payload})
	}
}

func (e *envelope) content(place string) []byte {
	if e.include != "" {
		part, found := e.parts[contentID(e.include)]
		if !found {
			e.damage(ruleMIME, place, e.offset, "the envelope refers to a MIME part that is not there")
		} else if start := part[:min(len(part), 16)]; len(start) > 4 && bytes.HasPrefix(start[1:], []byte("\x00\x0b\x00")) && !isPayload(part) {
			e.damage(ruleMangled, place, e.offset, "the MIME part was saved as text, which lost its bytes; export the capture with bodies in base64")
		}
		return part
	}
	data, err := base64.StdEncoding.AppendDecode(nil, bytes.Join(bytes.Fields(e.text), nil))
	if err != nil && isPayload(data) {
		e.damage(ruleEnvelope, place, e.offset, "the payload is cut where its base64 is damaged: %v", err)
	}
	return data
}

// ask remembers a sub-request for its response, which carries neither type nor partition.
func (e *envelope) ask(payload []byte) Call {
	if !e.asks || e.asked == nil {
		e.asks, e.asked = true, map[callKey]Call{}
	}
	call := e.call
	if call.URL = cmp.Or(call.URL, e.target); call.Partition == nil {
		call.Partition = targetPartition(payload)
	}
	e.asked[e.key], e.asked[callKey{token: e.key.token}] = call, call
	return call
}

// answered returns the sub-request that the current sub-response answers. WOPI servers do not echo
// the request's own token.
func (e *envelope) answered() Call {
	call, found := e.asked[e.key]
	if !found {
		call = e.asked[callKey{token: e.key.token}]
	}
	if !found && e.call.URL != "" && call.URL != e.call.URL {
		return Call{}
	}
	return call
}

// targetPartition returns the partition that all sub-requests in a payload address, or nil if they differ.
func targetPartition(payload []byte) (partition *uuid.UUID) {
	m, err := fsshttpb.Decode(payload, 0)
	if err != nil {
		return nil
	}
	for _, s := range m.SubRequests {
		target := cmp.Or(s.TargetPartition, new(uuid.UUID))
		if partition != nil && *partition != *target {
			return nil
		}
		partition = target
	}
	return partition
}
