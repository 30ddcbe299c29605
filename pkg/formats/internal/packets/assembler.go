package packets

import (
	"cmp"
	"net/netip"
	"slices"
	"time"
)

// The timeouts are measured by the packets' timestamps.
const (
	// gapTimeout is how long a segment is waited for before its place counts as a gap.
	gapTimeout = time.Minute
	// idleTimeout is how long a connection is remembered after its last packet. An export shows no keep-alives.
	idleTimeout, exportIdleTimeout = 10 * time.Minute, 2 * time.Hour
	// resetGrace is how long a connection that is reset still takes what was on its way.
	resetGrace = 2 * time.Second
)

const (
	// mostWaitingEach and mostWaiting limit the bytes that wait behind missing segments.
	mostWaitingEach, mostWaiting = 16 << 20, 64 << 20
	// mostLingering and mostClosed limit the connections that are remembered after their end.
	mostLingering, mostClosed = 64, 4096
)

// An assembler gives each segment to its connection, and ends those that are over. gopacket's is not used: it closes
// only the side that sent an RST, and takes a later SYN on the same ports for part of the old connection.
type assembler struct {
	newReceiver func(Endpoints) Receiver
	connections map[Endpoints]*connection
	// lingering connections are reset but within resetGrace. Both lists have the oldest first.
	lingering, closed []*connection
	// opened counts the connections, and waiting the bytes that they all hold back.
	opened, waiting int
}

// keyOf returns the same key for both directions, and the sender's index in it.
func keyOf(from, to netip.AddrPort) (key Endpoints, side int) {
	if from.Compare(to) <= 0 {
		return Endpoints{from, to}, 0
	}
	return Endpoints{to, from}, 1
}

// open starts a connection, and ends any that had its ports.
func (a *assembler) open(key Endpoints) *connection {
	if old := a.connections[key]; old != nil {
		a.close(old)
	}
	a.opened++
	c := &connection{key: key, number: a.opened, timeout: idleTimeout, receiver: a.newReceiver(key), total: &a.waiting}
	a.connections[key] = c
	return c
}

func (a *assembler) assemble(s tcpSegment) {
	a.endLingering(s.stamp.Time)
	key, side := keyOf(s.from, s.to)
	c := a.connections[key]
	switch {
	case s.has(flagSYN) && (c == nil || c.isReplacedBy(side, &s)):
		c = a.open(key)
	case c != nil && c.state != closed:
	case s.size() <= 1 || c != nil && c.trimSeen(side, &s):
		return // it opens nothing: an acknowledgement, a keep-alive, or a segment that is sent again
	default:
		c = a.open(key)
	}
	wasReset := c.state == reset
	c.add(side, &s)
	for c.waiting > mostWaitingEach || c.waiting > 0 && a.waiting > mostWaiting {
		c.giveUpGap()
	}
	switch {
	case c.sides[0].state == finished && c.sides[1].state == finished:
		a.close(c)
	case c.state == reset && !wasReset:
		a.lingering = append(a.lingering, c)
	}
}

func (a *assembler) endLingering(now time.Time) {
	for len(a.lingering) > 0 {
		c := a.lingering[0]
		if len(a.lingering) <= mostLingering && c.state == reset && now.Sub(c.last.Time) < resetGrace {
			return
		}
		a.lingering = a.lingering[1:]
		a.close(c)
	}
}

// close ends a connection. It keeps the sequence numbers, so that a segment that is sent again does not start another connection.
func (a *assembler) close(c *connection) {
	if c.state == closed {
		return
	}
	c.close()
	a.closed = append(a.closed, c)
	if len(a.closed) > mostClosed {
		a.forget(a.closed[0])
		a.closed = a.closed[1:]
	}
}

func (a *assembler) forget(c *connection) {
	if a.connections[c.key] == c {
		delete(a.connections, c.key)
	}
}

// sweep stops waiting for what is overdue, and ends the connections that have been silent too long.
func (a *assembler) sweep(now time.Time) {
	isSilent := func(c *connection) bool { return now.Sub(c.last.Time) > c.timeout }
	for _, c := range a.inOrder(func(c *connection) bool { return c.isOverdue(now) || isSilent(c) }) {
		for c.isOverdue(now) {
			c.giveUpGap()
		}
		if isSilent(c) {
			a.close(c)
			a.forget(c)
		}
	}
}

// inOrder returns the chosen connections, oldest first, so that results do not depend on the order of a map.
func (a *assembler) inOrder(chosen func(*connection) bool) (some []*connection) {
	for _, c := range a.connections {
		if chosen(c) {
			some = append(some, c)
		}
	}
	slices.SortFunc(some, func(a, b *connection) int { return cmp.Compare(a.number, b.number) })
	return some
}
