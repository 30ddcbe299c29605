// Package pairing says which request a response answers. It knows neither HTTP nor envelopes.
package pairing

// A state says how far the order of a conversation can be believed.
type state int

const (
	// inStep is the usual one: the next response answers the first request that waits.
	inStep state = iota
	// inherited holds requests of an earlier input. A response may answer them, as when each direction has a file
	// of its own, but a new request drops them.
	inherited
	// doubtful follows bytes that could not be read, which may have been a response.
	doubtful
)

// A Conversation pairs the responses of one connection with its requests, in order (RFC 9112 9.3.2).
// The zero value is ready for use.
type Conversation[R any] struct {
	state   state
	pending []waiting[R]
	// asked and answered tell whether this input has had a request, and a response.
	asked, answered bool
}

type waiting[R any] struct {
	request *R
	order   int
}

// NextInput starts another input, whose responses may answer the requests that still wait.
func (c *Conversation[R]) NextInput() { *c = Conversation[R]{state: inherited, pending: c.pending} }

// Lose notes that bytes of the conversation could not be read.
func (c *Conversation[R]) Lose() {
	if c.state == inStep {
		c.state = doubtful
	}
}

// Ask adds a request. Here and in Answer, order is the number of the packet, or 0 outside a packet capture.
func (c *Conversation[R]) Ask(request *R, order int) {
	if c.state == inherited {
		c.pending, c.state = nil, inStep
	}
	c.asked = true
	c.pending = append(c.pending, waiting[R]{request, order})
}

// Answer returns the request that the next response answers, or nil, and whether no other could be meant.
func (c *Conversation[R]) Answer(order int) (request *R, isSure bool) {
	c.answered = true
	// Clients seldom pipeline, so after a loss it is the newest request that was sent before the response.
	for c.state == doubtful && len(c.pending) > 1 && c.pending[1].order <= order {
		c.pending = c.pending[1:]
	}
	if len(c.pending) == 0 {
		return nil, false
	}
	request, c.pending = c.pending[0].request, c.pending[1:]
	isSure = c.state == inStep && len(c.pending) == 0
	if c.state == doubtful {
		c.state = inStep
	}
	return request, isSure
}

// Find returns the next request that matches, or nil. It drops those before it.
func (c *Conversation[R]) Find(matches func(*R) bool) *R {
	const furthest = 64 // without a limit, responses that match nothing would take quadratic time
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
