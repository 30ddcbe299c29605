// Package pairing says which request a response answers. It knows neither HTTP nor envelopes.
package pairing

// A State says how far the order of a conversation can be believed.
type State int

// The states.
const (
	// InStep is the usual one: the next response answers the first request that waits.
	InStep State = iota
	// Inherited holds requests of an earlier input. A response may answer them, as when each direction has a file
	// of its own, but a new request drops them.
	Inherited
	// Doubtful follows bytes that could not be read, which may have been a response.
	Doubtful
)

// A Conversation pairs the responses of one connection with its requests, in order (RFC 9112 9.3.2).
// The zero value is ready for use.
type Conversation[R any] struct {
	state   State
	pending []waiting[R]
	// asked and answered tell whether this input has had a request, and a response.
	asked, answered bool
}

type waiting[R any] struct {
	request *R
	order   int
}

// NextInput keeps the requests that wait for the responses of another input.
func (c *Conversation[R]) NextInput() { *c = Conversation[R]{state: Inherited, pending: c.pending} }

// Lose notes that bytes of the conversation could not be read.
func (c *Conversation[R]) Lose() {
	if c.state == InStep {
		c.state = Doubtful
	}
}

// Ask adds a request. Here and in Answer, order is the number of the packet, or 0 outside a packet capture.
func (c *Conversation[R]) Ask(request *R, order int) {
	if c.state == Inherited {
		c.pending, c.state = nil, InStep
	}
	c.asked = true
	c.pending = append(c.pending, waiting[R]{request, order})
}

// Answer returns the request that the next response answers, or nil, and whether no other could be meant.
func (c *Conversation[R]) Answer(order int) (request *R, isSure bool) {
	c.answered = true
	// Clients seldom pipeline, so after a loss it is the newest request that was sent before the response.
	for c.state == Doubtful && len(c.pending) > 1 && c.pending[1].order <= order {
		c.pending = c.pending[1:]
	}
	if len(c.pending) == 0 {
		return nil, false
	}
	request, c.pending = c.pending[0].request, c.pending[1:]
	isSure = c.state == InStep && len(c.pending) == 0
	if c.state == Doubtful {
		c.state = InStep
	}
	return request, isSure
}

// Find returns the next request that matches, or nil. It drops those before it.
func (c *Conversation[R]) Find(matches func(*R) bool) *R {
	const furthest = 64 // or responses that match nothing would take quadratic time
	for i, w := range c.pending[:min(len(c.pending), furthest)] {
		if matches(w.request) {
			c.pending = c.pending[i+1:]
			return w.request
		}
	}
	return nil
}

// Unanswered returns the requests that still wait.
func (c *Conversation[R]) Unanswered() (requests []*R) {
	for _, w := range c.pending {
		requests = append(requests, w.request)
	}
	return requests
}

// HasBothSides reports whether this input has had a request and a response.
func (c *Conversation[R]) HasBothSides() bool { return c.asked && c.answered }
