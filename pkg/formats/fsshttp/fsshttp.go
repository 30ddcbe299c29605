// Package fsshttp finds FSSHTTPB payloads in what carries them (MS-FSSHTTP): SOAP and WOPI XML, MTOM
// bodies, raw HTTP, Fiddler archives, HAR files and packet captures, all told apart by content.
// [Detect] names the container, and [Reader.Items] lists its payloads and its damage.
//
// Captures hold cookies and credentials, so no header value appears in any result or message, and a
// URL keeps only its scheme, host and path, and the query values that are known to be harmless.
package fsshttp

import (
	"bytes"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/fsshttp/internal/envelope"
	"github.com/specctl/specctl/pkg/formats/fsshttp/internal/framing"
	"github.com/specctl/specctl/pkg/formats/fsshttpd"
	"github.com/specctl/specctl/pkg/formats/internal/archive"
	"github.com/specctl/specctl/pkg/formats/internal/packets"
	"github.com/specctl/specctl/pkg/formats/textenc"
	"github.com/specctl/specctl/pkg/formats/wire"
)

var (
	ruleArchive = wire.NewRule("fsshttp.archive", wire.Error, "Fiddler SAZ, HAR 1.2",
		"A member of a capture cannot be read, fails its CRC, or has been left out by the exporter.")
	ruleHTTP = wire.NewRule("fsshttp.http", wire.Error, "RFC 9112",
		"An HTTP message that may belong to a cell storage call is damaged or cut short, or its body cannot be decoded.")
	ruleLength = wire.NewRule("fsshttp.content-length", wire.Warning, "RFC 9112 6.3",
		"A saved message holds more than its Content-Length says. All of it is read.")
	ruleUnanswered = wire.NewRule("fsshttp.unanswered", wire.Error, "MS-FSSHTTP 2.2",
		"A capture holds the request for a download, or a Fiddler archive any cell storage request, but not its response.")
	ruleUnasked = wire.NewRule("fsshttp.unasked", wire.Error, "MS-FSSHTTP 2.2",
		"A packet capture holds the response to a save, or a Fiddler archive any cell storage response, but not its request.")
	ruleOtherTraffic = wire.NewRule("fsshttp.other-traffic", wire.Note, "specctl",
		"Traffic that belongs to no cell storage call is damaged, cut short or not understood.")
	rulePackets = wire.NewRule("fsshttp.packets", wire.Error, "pcap, pcapng",
		"A packet capture is damaged or cut short, was taken with a short snap length, or has packets that cannot be decoded.")
	ruleGap = wire.NewRule("fsshttp.gap", wire.Error, "RFC 9293",
		"The capture lacks part of a TCP stream of HTTP. Zeros stand in for it, and what is built on them is marked.")
	ruleEncrypted = wire.NewRule("fsshttp.encrypted", wire.Warning, "RFC 8446",
		"A capture holds TLS connections or encrypted Wi-Fi frames, which specctl cannot read.")
	ruleNoPayload = wire.NewRule("fsshttp.no-payload", wire.Warning, "specctl",
		"A capture holds no FSSHTTPB payload at all.")
)

// Container is a kind of file that carries payloads.
type Container string

// The containers, in words for messages.
const (
	Envelope Container = "an FSSHTTP envelope"
	MTOM     Container = "an MTOM body"
	HTTP     Container = "an HTTP message"
	SAZ      Container = "a Fiddler capture"
	HAR      Container = "a HAR capture"
	Packets  Container = "a packet capture"
)

// Detect returns the container that head is the start of, or "".
func Detect(head []byte) Container { return containerOf(head, textenc.Decode(head)) }

func containerOf(head, text []byte) Container {
	names := func(member string) bool { return bytes.Contains(head, []byte(member)) }
	switch trimmed := bytes.TrimLeft(text, " \t\r\n"); {
	case archive.IsZIP(head) && (names("raw/") || names(`raw\`) || names("_index.htm")):
		return SAZ
	case packets.Starts(head):
		return Packets
	case framing.StartsHTTP(trimmed):
		return HTTP
	case envelope.BoundaryOf(text) != "":
		return MTOM
	case bytes.HasPrefix(trimmed, []byte("<")) && envelope.NamesEnvelope(text):
		return Envelope
	case bytes.HasPrefix(trimmed, []byte("{")) && bytes.Contains(text[:min(len(text), 256)], []byte(`"log"`)):
		return HAR
	default:
		return ""
	}
}

// A Call says what is known of the sub-request that a payload belongs to.
type Call struct {
	URL string `json:"url,omitzero"`
	// ResourceID stays the same when the file is renamed.
	ResourceID string `json:"resource_id,omitzero"`
	Token      string `json:"token,omitzero"` // the SubRequestToken
	// Partition is the nil GUID for the file itself. A response has one only if its request was seen.
	Partition *uuid.UUID `json:"partition,omitzero"`
	// ErrorCode is what a sub-response's envelope says, unless that is Success.
	ErrorCode string `json:"error_code,omitzero"`
	// Time is when the request was sent, if the capture tells.
	Time *time.Time `json:"time,omitzero"`

	// Serial is the same in a sub-request and its sub-response, and differs from that of any other.
	Serial     int  `json:"-"`
	IsResponse bool `json:"-"`
	// Type and Action are the envelope's words for the operation: "Coauth" and "JoinCoauthoring".
	Type   string `json:"-"`
	Action string `json:"-"`
	// Client is what the envelope says of the program that sent it.
	Client string `json:"-"`
	// Status is that of an HTTP response that has failed, or 0.
	Status int `json:"-"`
	// FromProxy is set if that response is a proxy's own, so that what the server did is not known.
	FromProxy bool `json:"-"`
	// Message is the server's explanation of ErrorCode. If the file is locked, it names who holds the lock.
	Message string `json:"-"`
	// NewName is what a rename asks for. User is the answer to a WhoAmI.
	NewName string `json:"-"`
	User    User   `json:"-"`
	// ClientID is the GUID under which the client takes locks and joins co-authoring, if this sub-request gives it.
	ClientID string `json:"-"`
	Caller   Caller `json:"-"`
}

// A User is who a server says that a client is.
type User struct{ Name, Login string }

// A Caller is what a capture shows of who has made a call. Its numbers only tell callers apart, and 0 is unknown.
type Caller struct {
	// Address is the client's IP address, or empty.
	Address string
	// Capture and Connection are known in packet captures. Exchange stands for one request with its response.
	Capture, Connection, Exchange int
	// Proxied is set if the request says that a proxy sent it, whose address and connections serve many users.
	Proxied bool
}

// Refusal returns why the envelope or HTTP says that the server refused the sub-request, or "".
func (c Call) Refusal() string {
	switch {
	case c.IsSkipped() || c.FromProxy:
		return ""
	case c.ErrorCode == "" && c.Status != 0:
		return strings.TrimSpace(fmt.Sprintf("HTTP %d %s", c.Status, http.StatusText(c.Status)))
	default:
		return c.ErrorCode
	}
}

// IsSkipped reports whether the server left the sub-request out because it depended on the outcome of another.
func (c Call) IsSkipped() bool { return strings.HasPrefix(c.ErrorCode, "Dependent") }

// Origin returns what a rebuilder needs to know of the call.
func (c Call) Origin(source string) fsshttpd.Origin {
	return fsshttpd.Origin{Source: source, URL: c.URL, ResourceID: c.ResourceID, Partition: c.Partition, Time: c.Time}
}
