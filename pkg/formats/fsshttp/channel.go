package fsshttp

import (
	"time"

	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/fsshttp/internal/pairing"
)

// A protocol is what a channel carries by now.
type protocol int

const (
	plainHTTP protocol = iota
	// tunnel follows a CONNECT or an upgrade, and may carry anything.
	tunnel
	overTLS
	overHTTP2
)

// A channel is what both directions of an exchange share: a connection, a Fiddler session, or a file.
type channel struct {
	pairing.Conversation[request]
	protocol protocol
	// upgraded is the request that has asked for HTTP/2, and is answered on its first stream.
	upgraded *request
	// calls are the streams of HTTP/2. One that is over stays as nil, since a frame may still follow, such as the end
	// of a body that is whole.
	calls map[uint32]*http2Call
	// carriesOurs is set once anything on it belongs to a cell storage call.
	carriesOurs bool
	// doubts are unread bytes that showed no sign of a cell storage call. They are losses if carriesOurs is set in
	// the end, and otherwise faults of other traffic.
	doubts []container.Part
	// gapLosses are the gaps outside any message. They are reported only if the connection may carry HTTP.
	gapLosses []container.Part
}

// nextInput forgets all but the unanswered requests, whose responses may be in the next file.
func (c *channel) nextInput() {
	c.NextInput()
	*c = channel{Conversation: c.Conversation}
}

func (c *channel) doubt(part container.Part) { c.doubts = appendFew(c.doubts, part) }

// respond returns the next response, paired with its request.
func (c *channel) respond(order int, at *time.Time, caller Caller) *response {
	request, isSure := c.Answer(order)
	r := &response{request: request, time: at, caller: caller}
	if !isSure {
		r.among = c
	}
	return r
}

// settleDoubts returns the doubts of a channel that has ended if they are losses, and otherwise counts them.
func (w *walk) settleDoubts(c *channel) []container.Part {
	if c.carriesOurs {
		return c.doubts
	}
	w.countOtherFaults(c.doubts...)
	return nil
}

// unansweredDownloads returns a loss for each download among the requests. An unanswered save loses nothing, since
// its content is in the request.
func unansweredDownloads(requests []*request) (losses []container.Part) {
	for _, r := range requests {
		if r.downloads {
			losses = append(losses, loss(ruleUnanswered, r.place, 0,
				"the response to this request for %s is not in the capture", r.subs[0].call.URL))
		}
	}
	return losses
}
