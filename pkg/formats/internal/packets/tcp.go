package packets

import (
	"bytes"
	"slices"
	"time"
)

type connectionState int

const (
	open connectionState = iota
	// reset has had an RST, which ends both directions once what was on its way has come.
	reset
	closed
)

type sideState int

const (
	// unseen has sent neither a SYN nor data.
	unseen sideState = iota
	flowing
	// finished has sent a FIN, and all before that has been passed on.
	finished
)

// A connection puts the segments of both sides in order. A segment waits for the bytes before it, and also for those
// of the other side that it acknowledges, so that a response never comes before its request.
type connection struct {
	key      Endpoints
	number   int
	state    connectionState
	timeout  time.Duration // the longest silence
	receiver Receiver
	sides    [2]side
	last     Stamp
	// waiting counts the bytes that are held back, and total those of all connections.
	waiting int
	total   *int
}

type side struct {
	state sideState
	// These are the sequence numbers of its first byte, of the next to pass on, and the other side's highest ACK.
	first, next, acknowledged uint32
	// passed counts the bytes from first to next. Unlike them, it does not wrap around.
	passed         int64
	hasSYN, hasAck bool
	began          time.Time
	// waiting is in the order of the sequence numbers.
	waiting []*tcpSegment
}

// after returns how far a lies after b, or a negative number. Sequence numbers wrap around.
func after(a, b uint32) int64 { return int64(int32(a - b)) }

// isReplacedBy reports whether a SYN starts a new connection on the same ports. A retransmitted SYN does not.
func (c *connection) isReplacedBy(from int, syn *tcpSegment) bool {
	own := &c.sides[from]
	isCopy := own.first == syn.seq+1 && (own.passed == 0 || syn.stamp.Time.Sub(own.began) <= resetGrace)
	return c.state != open || own.state == finished || own.state == flowing && !isCopy
}

// trimSeen drops the bytes of a segment that a closed connection has passed on, and reports whether those were all.
func (c *connection) trimSeen(from int, s *tcpSegment) bool {
	own := &c.sides[from]
	seen := after(own.next, s.seq)
	if own.state == unseen || seen <= 0 || seen > own.passed+1 {
		return false
	}
	s.trim(seen)
	return s.size() == 0
}

// trim drops the first n bytes of a segment, or all if it has fewer.
func (s *tcpSegment) trim(n int64) {
	ofData := min(n, int64(len(s.data)))
	ofMissing := min(n-ofData, int64(s.missing))
	s.data, s.missing = s.data[ofData:], s.missing-int(ofMissing)
	s.seq += uint32(ofData + ofMissing)
}

func (c *connection) add(from int, s *tcpSegment) {
	own, other := &c.sides[from], &c.sides[1-from]
	c.last = s.stamp
	if s.has(flagRST) { // an RST's data is only a reason, and no part of the stream
		c.state = reset
		return
	}
	if s.has(flagACK) && (!other.hasAck || after(s.ack, other.acknowledged) > 0) {
		other.acknowledged, other.hasAck = s.ack, true
	}
	if s.has(flagSYN) {
		s.seq++
	}
	size := s.size()
	switch {
	case own.state != unseen:
	case s.has(flagSYN) || size > 1 || s.has(flagFIN): // one byte alone is a keep-alive
		own.state, own.first, own.next = flowing, s.seq, s.seq
		own.hasSYN, own.began = s.has(flagSYN), s.stamp.Time
	default:
		return
	}
	const nearWrapping = 1 << 30 // in a longer stream, a number before the first may be a new one
	if size > 1 && own.passed < nearWrapping && after(own.first, s.seq) > 0 {
		c.receiver.Late(Segment{Side: from, Missing: int64(s.missing), Data: s.data, Stamp: s.stamp})
	}
	isNew := after(s.seq+uint32(size), own.next) > 0 && size > 0 || s.has(flagFIN)
	switch {
	case !isNew || own.state == finished:
	case c.waiting == 0 && c.isDue(from, s):
		c.pass(from, s)
	default:
		c.hold(from, *s)
		c.passDue()
	}
}

// isDue reports whether all that comes before a segment has been passed on, in its own direction and in the other.
func (c *connection) isDue(from int, s *tcpSegment) bool {
	return after(s.seq, c.sides[from].next) <= 0 && c.awaited(from, s) == 0
}

// awaited returns how many bytes a segment acknowledges that the other side has not passed on.
func (c *connection) awaited(from int, s *tcpSegment) int64 {
	const fin = 1 // a FIN takes a sequence number too, so one byte ahead is no gap
	other := &c.sides[1-from]
	if ahead := after(s.ack, other.next); s.has(flagACK) && other.state == flowing && ahead > fin {
		return ahead
	}
	return 0
}

// overhead is about how much memory a waiting segment takes, besides its data.
const overhead = 200

func (c *connection) hold(from int, s tcpSegment) {
	own := &c.sides[from]
	s.data = bytes.Clone(s.data)
	at := len(own.waiting)
	for at > 0 && after(own.waiting[at-1].seq, s.seq) > 0 {
		at--
	}
	own.waiting = slices.Insert(own.waiting, at, &s)
	c.count(len(s.data) + overhead)
}

func (c *connection) count(bytes int) {
	c.waiting += bytes
	*c.total += bytes
}

func (c *connection) passDue() {
	for passed := true; passed; {
		passed = false
		for i := range c.sides {
			for len(c.sides[i].waiting) > 0 && c.isDue(i, c.sides[i].waiting[0]) {
				c.passFirst(i)
				passed = true
			}
		}
	}
}

func (c *connection) passFirst(from int) {
	own := &c.sides[from]
	s := own.waiting[0]
	own.waiting[0], own.waiting = nil, own.waiting[1:]
	c.count(-len(s.data) - overhead)
	c.pass(from, s)
}

// pass gives a segment to the receiver, with any gap before it.
func (c *connection) pass(from int, s *tcpSegment) {
	own := &c.sides[from]
	if own.state == finished {
		return
	}
	s.trim(max(after(own.next, s.seq), 0))
	c.give(from, Segment{Missing: max(after(s.seq, own.next), 0), Data: s.data, Stamp: s.stamp})
	c.give(from, Segment{Missing: int64(s.missing), Stamp: s.stamp})
	if s.has(flagFIN) {
		own.state = finished
		c.receiver.End(from)
	}
}

// give moves a side on by a segment's gap and data, and tells the receiver.
func (c *connection) give(from int, segment Segment) {
	own := &c.sides[from]
	size := segment.Missing + int64(len(segment.Data))
	if size == 0 {
		return
	}
	segment.Side, segment.Opens = from, own.hasSYN && own.passed == 0
	own.next += uint32(size)
	own.passed += size
	c.receiver.Receive(segment)
}

// isOverdue reports whether a segment has waited too long for the bytes before it.
func (c *connection) isOverdue(now time.Time) bool {
	return c.waiting > 0 && now.Sub(c.sides[c.longerWaitingSide()].waiting[0].stamp.Time) > gapTimeout
}

func (c *connection) longerWaitingSide() int {
	first, second := c.sides[0].waiting, c.sides[1].waiting
	if len(first) == 0 || len(second) > 0 && second[0].stamp.Order < first[0].stamp.Order {
		return 1
	}
	return 0
}

// giveUpGap stops waiting for the bytes that hold up the oldest segment. They are on its own side, unless it
// acknowledges bytes that the other side has not passed on.
func (c *connection) giveUpGap() {
	from := c.longerWaitingSide()
	s, others := c.sides[from].waiting[0], c.sides[1-from].waiting
	switch awaited := c.awaited(from, s); {
	case awaited == 0:
		c.passFirst(from)
	case len(others) > 0 && after(s.ack, others[0].seq) > 0:
		c.passFirst(1 - from)
	default:
		c.give(1-from, Segment{Missing: awaited, Stamp: s.stamp})
	}
	c.passDue()
}

func (c *connection) close() {
	for c.waiting > 0 {
		c.giveUpGap()
	}
	for i := range c.sides {
		if c.sides[i].hasAck { // bytes that were acknowledged but never seen are a gap
			lastAck := tcpSegment{ack: c.sides[i].acknowledged, flags: flagACK}
			c.give(i, Segment{Missing: c.awaited(1-i, &lastAck), Stamp: c.last})
		}
		c.sides[i].waiting = nil
	}
	c.receiver.Close()
	c.state, c.receiver = closed, nil
}
