package envelope

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/textenc"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A position is where the parser stands relative to a SubRequest or SubResponse element and its data.
type position int

const (
	outside position = iota
	beforeData
	inData
	afterData
)

// A parser reads one SOAP or WOPI document.
type parser struct {
	*Body
	parts map[string]*mimePart // by Content-ID
	text  []byte
	// unread feeds the XML decoder byte by byte, so that long base64 can bypass that without a copy.
	unread *bytes.Buffer

	at position
	// file and key are those of the elements around the parser.
	file File
	key  Key
	sub  *Sub
	data dataElement
}

// A dataElement is the SubRequestData or SubResponseData that is being read.
type dataElement struct {
	offset  int64
	text    []byte
	include string // the href of an xop:Include, which names a MIME part
	nested  bool   // it holds other elements, so its text is no payload
}

func (b *Body) readXML(data []byte, parts map[string]*mimePart) {
	text, err := textenc.DecodeXML(data)
	if err != nil {
		b.fault(ruleEnvelope, "", 0, "%v", err)
		return
	}
	p := &parser{Body: b, parts: parts, text: text, unread: bytes.NewBuffer(text)}
	err = p.parse()
	if errors.Is(err, wire.ErrLimit) {
		b.Err = err
		return
	}
	p.finishSub()
	if err != nil {
		b.fault(ruleEnvelope, "", p.offset(), "%v", err)
	}
}

func (p *parser) parse() error {
	dec := xml.NewDecoder(p.unread)
	dec.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil } // it is decoded already
	for depth := 0; ; {
		token, err := dec.Token()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		switch t := token.(type) {
		case xml.StartElement:
			depth++
			if depth > wire.MaxDepth {
				return wire.TooDeep("XML elements", fmt.Sprintf("offset %d", p.offset()))
			}
			p.start(t)
		case xml.EndElement:
			depth--
			p.end(t.Name.Local)
		case xml.CharData:
			if p.at == inData {
				p.data.text = append(p.data.text, t...)
			} else if depth == 0 && len(bytes.Trim(t, " \t\r\n\ufeff")) > 0 {
				return errors.New("other text follows the envelope")
			}
		}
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

func refusalOf(element xml.StartElement) Refusal {
	code := attribute(element, "ErrorCode")
	if code == "Success" || code == "" {
		return Refusal{}
	}
	return Refusal{Code: code, Message: safeWords(attribute(element, "ErrorMessage"))}
}

func (p *parser) start(element xml.StartElement) {
	switch name := element.Name.Local; name {
	case "ResponseVersion":
		p.Refusal = refusalOf(element)
	case "Request", "Response":
		p.startFile(element)
	case "SubRequest", "SubResponse":
		p.key.Token = attribute(element, "SubRequestToken")
		p.startSub(name == "SubResponse")
		p.sub.Type, p.sub.Refusal = attribute(element, "Type"), refusalOf(element)
	case "SubRequestData", "SubResponseData":
		p.startData(element)
	case "Include":
		p.data.include = attribute(element, "href")
	default:
		p.data.nested = p.data.nested || p.at == inData
	}
}

func (p *parser) startFile(element xml.StartElement) {
	p.key.RequestToken = attribute(element, "RequestToken")
	p.file = File{URL: SafeURL(attribute(element, "Url")), ResourceID: attribute(element, "ResourceID")}
	if client := attribute(element, "UserAgentClient"); client != "" {
		p.file.Client = strings.TrimSpace(client + " " + attribute(element, "Build"))
	}
	if platform := attribute(element, "UserAgentPlatform"); platform != "" && p.file.Client != "" {
		p.file.Client += " on " + platform
	}
	if element.Name.Local == "Response" {
		p.Refusal = cmp.Or(p.Refusal, refusalOf(element))
	}
}

// startSub starts a sub-request or sub-response. It ends any that is open, since a failed SubResponse holds another.
func (p *parser) startSub(isResponse bool) {
	p.finishSub()
	p.at, p.data = beforeData, dataElement{}
	p.sub = &Sub{Key: p.key, File: p.file, IsResponse: isResponse}
}

func (p *parser) startData(element xml.StartElement) {
	if p.at != beforeData { // there is no Sub element around it, or that has had its data
		p.startSub(element.Name.Local == "SubResponseData")
	}
	p.at, p.data.offset = inData, p.offset()
	p.data.text = p.takePlainText()
	for _, a := range element.Attr {
		p.sub.set(a.Name.Local, a.Value)
	}
}

// set takes an attribute of the data element.
func (s *Sub) set(name, value string) {
	switch {
	case name == "PartitionID":
		if id, err := uuid.Parse(value); err == nil {
			s.Partition = &id
		}
	case strings.HasSuffix(name, "RequestType"), name == "FileOperation":
		s.Action = value
	case name == "ClientID":
		s.ClientID = strings.ToLower(strings.Trim(value, "{} "))
	case name == "UserName":
		s.UserName = value
	case name == "UserLogin":
		s.UserLogin = value
	case name == "NewFileName":
		s.NewName = value
	}
}

func (p *parser) end(name string) {
	switch {
	case p.at == inData && (name == "SubRequestData" || name == "SubResponseData"):
		p.at = afterData
	case name == "SubRequest" || name == "SubResponse":
		p.finishSub()
	}
}

func (p *parser) finishSub() {
	if p.at == outside {
		return
	}
	p.at = outside
	item := Item{Place: "#" + p.sub.Token, Sub: p.sub}
	data, sound := p.content(item.Place)
	if IsPayload(data) {
		item.Payload = data
	} else if sound && (endsLikePayload(data) || ShowsTrace(data)) {
		p.fault(ruleEnvelope, item.Place, p.data.offset,
			"the data is part of a message, but starts with %.12x, which has no signature", data)
	}
	p.Items = append(p.Items, item)
}

// content returns the bytes of the data element, and false if they are damaged.
func (p *parser) content(place string) (data []byte, sound bool) {
	if p.data.include == "" {
		isLong := len(bytes.TrimSpace(p.data.text)) >= shortestPayload
		data, err := decodeBase64(p.data.text)
		if err != nil && (IsPayload(data) || !p.data.nested && isLong) {
			p.fault(ruleEnvelope, place, p.data.offset, "the payload is cut where its base64 is damaged: %v", err)
		}
		return data, err == nil
	}
	part := p.parts[contentID(p.data.include)]
	if part == nil {
		p.fault(RuleMIME, place, p.data.offset, "the envelope refers to a MIME part that is not there")
		return nil, false
	}
	part.used = true
	if IsMangled(part.data) {
		p.fault(RuleMangled, place, p.data.offset, MangledMessage)
		return nil, false
	}
	return part.data, true
}

// FaultOf reports whether a body starts as a SOAP fault, and returns its refusal.
func FaultOf(start []byte) (Refusal, bool) {
	if !bytes.Contains(start, []byte("Fault>")) || !bytes.Contains(start, []byte("faultcode")) {
		return Refusal{}, false
	}
	var envelope struct {
		Words string `xml:"Body>Fault>faultstring"`
	}
	text := start[max(bytes.IndexByte(start, '<'), 0):]
	if BoundaryOf(start) != "" { // skip the part's header, whose Content-ID is in angle brackets
		_, text, _ = bytes.Cut(start, []byte("\r\n\r\n"))
	}
	_ = textenc.NewXMLDecoder(text).Decode(&envelope) // start may be cut, and a fault without its words is still one
	return Refusal{Code: "SOAPFault", Message: safeWords(envelope.Words)}, true
}

// offset returns how much of the text has been read.
func (p *parser) offset() int64 { return int64(len(p.text) - p.unread.Len()) }

// takePlainText returns the text after a start tag, up to the next tag or entity, and hides it from the decoder.
func (p *parser) takePlainText() []byte {
	if bytes.HasSuffix(p.text[:p.offset()], []byte("/>")) {
		return nil
	}
	text, _, _ := bytes.Cut(p.unread.Bytes(), []byte("<"))
	text, _, _ = bytes.Cut(text, []byte("&"))
	return slices.Clip(p.unread.Next(len(text)))
}
