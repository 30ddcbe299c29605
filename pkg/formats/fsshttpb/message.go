package fsshttpb

import (
	"encoding/binary"
	"iter"
	"strings"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// Kind says what holds the stream objects.
type Kind string

// The kinds of input.
const (
	KindRequest  Kind = "request"
	KindResponse Kind = "response"
	KindOneNote  Kind = "onenote"
	KindCache    Kind = "cache"
	KindObjects  Kind = "objects"
)

// A Message is a decoded request, response, OneNote package, cache or run of bare objects.
// Its data elements are not kept: [Message.DataElements] reads them again from the input.
type Message struct {
	Kind   Kind  `json:"kind"`
	Offset int64 `json:"offset"`
	// Length runs to the end of the last stream object, without padding or trailing bytes.
	Length          int64  `json:"length"`
	ProtocolVersion uint16 `json:"protocol_version,omitzero"`
	MinimumVersion  uint16 `json:"minimum_version,omitzero"`

	UserAgent        *UserAgent        `json:"user_agent,omitzero"`
	HashingOptions   *HashingOptions   `json:"hashing_options,omitzero"`
	RoundtripOptions *RoundtripOptions `json:"roundtrip_options,omitzero"`
	SubRequests      []SubRequest      `json:"sub_requests,omitzero"`

	Failed       *bool         `json:"failed,omitzero"`
	Error        *Error        `json:"error,omitzero"`
	SubResponses []SubResponse `json:"sub_responses,omitzero"`

	Packaging *Packaging `json:"packaging,omitzero"`

	// Objects are the bare objects of KindObjects, other than data elements.
	Objects []Object `json:"objects,omitzero"`
	// OtherObjects are the misplaced and unknown ones, wherever they stood.
	OtherObjects      []Object `json:"other_objects"`
	StreamObjectCount int      `json:"stream_objects"`

	data     []byte
	elements []extent.Extent
	counts   [Blob + 1]int // by type
	trace    wire.Trace
}

// Decode decodes data, which lies at offset in its input and must not change afterwards. Damage is
// reported by [Message.Findings]; the error is for data that is not FSSHTTPB or nests too deep.
func Decode(data []byte, offset int64) (*Message, error) {
	d := newDecoder(data, offset, nil)
	d.Trace = &d.message.trace
	if err := d.decode(); err != nil {
		return nil, err
	}
	return d.message, nil
}

func newDecoder(data []byte, offset int64, trace *wire.Trace) *decoder {
	return &decoder{
		reader:  reader{wire.NewReader(data, offset, trace, ruleTruncated)},
		message: &Message{Offset: offset, data: data},
		open:    make([]*object, 0, 4),
		budget:  4*len(data) + 1000, // a few passes over the input
	}
}

func (d *decoder) decode() error {
	m := d.message
	switch m.Kind = Detect(m.data); m.Kind {
	case KindRequest:
		m.SubRequests = []SubRequest{}
		d.readMessage(requestMagic, typeRequest)
	case KindResponse:
		m.SubResponses = []SubResponse{}
		d.readMessage(responseMagic, typeResponse)
	case KindOneNote:
		if isDesktop(m.data) {
			return wire.OtherFormat("it is a desktop OneNote file (a revision store, MS-ONESTORE 2.3), which holds no FSSHTTPB")
		}
		d.readOneNote()
	case KindCache:
		d.readCache()
	case KindObjects:
		d.readObjects()
	default:
		return wire.OtherFormat("it is no FSSHTTPB message, package or stream object")
	}
	m.Length = d.Offset() - m.Offset
	if m.Kind == KindOneNote {
		d.Payload("padding", uint64(wire.LeadingZeros(d.Peek())))
	}
	if n := d.Len(); n > 0 {
		d.Rest("trailing")
		d.Flag(ruleTrailingBytes, "the input goes on for %s after the last object", wire.Count(n, "byte"))
	}
	return d.err
}

// readMessage reads a request (MS-FSSHTTPB 2.2.2) or a response (2.2.3).
func (d *decoder) readMessage(magic string, outermost objectType) {
	m := d.message
	m.ProtocolVersion = d.Uint16("protocol_version")
	if m.ProtocolVersion < oldestVersion || m.ProtocolVersion > newestVersion {
		d.Flag(ruleVersion, "the protocol version is %d, expected %d to %d", m.ProtocolVersion, oldestVersion, newestVersion)
	}
	m.MinimumVersion = uint16(d.Constant("minimum_version", 2, 11, ruleVersion))
	signature := binary.LittleEndian.Uint64([]byte(magic))
	if got := d.Hex("signature", 8); got != signature {
		d.Flag(ruleSignature, "the signature is %#x, expected %#x", got, signature)
	}
	d.Means(string(m.Kind))
	d.readOutermost(outermost)
}

// readOutermost reads the one object that a message or package consists of. Its type is known
// beforehand, so damage to its header need not cost its contents.
func (d *decoder) readOutermost(kind objectType) {
	h, whole := peekHeader(d.Peek())
	switch {
	case !whole:
		d.Take("header", uint64(h.size))
		return
	case h.isEnd:
		d.Fail(ruleSignature, "found the end of %s, expected the start of %s", h.kind, kind)
		return
	case h.kind != kind || !h.compound:
		d.damage(ruleSignature, d.Offset(), h.size, "found %s, expected the start of a compound %s", h.kind, kind)
		h.kind, h.compound = kind, true
	}
	o := d.start(h)
	o.readByType()
	o.finish()
}

// Findings returns what decoding found. [Message.Validate] finds more.
func (m *Message) Findings() []wire.Finding { return m.trace.Findings() }

// Describe reports every byte of the input to sink.
func (m *Message) Describe(sink wire.Sink) {
	wire.Describe(sink, func(t *wire.Trace) {
		_ = newDecoder(m.data, m.Offset, t).decode() // it has succeeded once
	})
}

// A StreamObject is one object of the tree, with the fields of its own body.
type StreamObject struct {
	Offset       int64  `json:"offset"`
	Depth        int    `json:"depth"`
	Type         uint16 `json:"type"`
	Name         string `json:"name"`
	Compound     bool   `json:"compound"`
	HeaderLength int    `json:"header_length"`
	Length       uint64 `json:"length"` // of the body, as declared
	// Fields are valid until the next object is listed.
	Fields []wire.Field `json:"-"`
}

// StreamObjects lists every object, parents before their children.
func (m *Message) StreamObjects() iter.Seq[StreamObject] {
	return func(yield func(StreamObject) bool) {
		var body bodyFields
		wire.Describe(&body, func(t *wire.Trace) {
			d := newDecoder(m.data, m.Offset, t)
			d.visit = func(o *object) bool {
				t.Flush()
				return yield(StreamObject{
					Offset: o.offset, Depth: len(d.open) - 1, Type: uint16(o.kind), Name: o.kind.String(),
					Compound: o.compound, HeaderLength: o.size, Length: o.length, Fields: body,
				})
			}
			_ = d.decode() // it has succeeded once
		})
	}
}

// bodyFields is the sink that holds the fields of the newest object.
type bodyFields []wire.Field

func (b *bodyFields) Enter(string, int) { *b = (*b)[:0] }
func (b *bodyFields) Leave()            {}
func (b *bodyFields) Field(f wire.Field) {
	if !strings.HasPrefix(f.Name, "header.") {
		*b = append(*b, f)
	}
}

// Bytes returns what was decoded, which lies at Offset in its input.
func (m *Message) Bytes() []byte { return m.data }
