package fsshttp

import (
	"bytes"
	"cmp"
	"io"
	"iter"
	"math"
	"net/netip"
	"slices"
	"sort"

	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/fsshttp/internal/framing"
	"github.com/specctl/specctl/pkg/formats/internal/packets"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A connection reads the two directions of one TCP connection as HTTP.
type connection struct {
	*capture
	ends   packets.Endpoints
	number int
	// serverPort is the lower of the two ports, unless a TLS handshake shows which it is.
	serverPort uint16
	channel    channel
	directions [2]*direction
}

// A direction feeds a stream with segments as they come. The stream is read by a coroutine.
type direction struct {
	stream
	// segment is the unread rest of the latest one. fed counts the stream's bytes so far.
	segment packets.Segment
	fed     int64
	// seen is set if the capture has any of its bytes.
	seen bool
	// unfinished is the start of a message or frame, which the next exported record may repeat.
	unfinished []byte

	// wait is the coroutine's yield. resume runs it until it needs more data, and stop gives it the end of the stream.
	wait   func(struct{}) bool
	resume func() (struct{}, bool)
	stop   func()
}

// A gap is bytes of a stream that the capture lacks.
type gap struct {
	start, length int64
	place         string
}

// longestFill limits the zeros that stand in for one gap, since a damaged sequence number can claim gigabytes.
const longestFill = 16 << 20

func (c *connection) Receive(segment packets.Segment) {
	if c.channel.protocol == overTLS {
		return
	}
	d := c.directions[segment.Side]
	if !d.hasMessages() && framing.StartsTLS(segment.Data) {
		const handshake = 22
		if segment.Data[0] == handshake && segment.Opens { // the client speaks first
			c.serverPort = c.ends[1-segment.Side].Port()
		}
		c.channel.protocol = overTLS
		return
	}
	if d == nil {
		d = c.newDirection(segment)
	}
	if segment.IsHTTP2 && c.channel.protocol == plainHTTP {
		c.channel.protocol = overHTTP2
	}
	record := segment.Data
	if segment.Exported && len(record) > len(d.unfinished) {
		segment.Data = bytes.TrimPrefix(record, d.unfinished)
	}
	if segment.Missing > 0 {
		d.gaps = append(d.gaps, gap{start: d.fed, length: segment.Missing, place: c.placeOf(segment.Stamp)})
		segment.Missing = min(segment.Missing, longestFill)
	}
	d.segment = segment
	d.seen = d.seen || len(record) > 0
	d.fed += segment.Missing + int64(len(segment.Data))
	d.resume()
	if segment.Exported {
		d.keepUnfinished(record)
	}
}

// keepUnfinished allows for how Wireshark exports: it writes what it has, and once it has the rest of a message
// or a frame, it writes that again from the start.
func (d *direction) keepUnfinished(record []byte) {
	d.unfinished = nil
	if length := d.fed - d.UnitStart(); length <= int64(len(record)) {
		d.unfinished = bytes.Clone(record[int64(len(record))-length:])
	}
}

func (c *connection) newDirection(first packets.Segment) *direction {
	own, other := c.ends[first.Side], c.ends[1-first.Side]
	d := &direction{}
	d.stream = stream{
		Reader:  framing.NewReader(d, c.framing(framing.Packets, c.data.Size())),
		walk:    c.walk,
		channel: &c.channel,
		here: func() spot {
			return spot{place: c.placeOf(d.segment.Stamp), time: knownTime(d.segment.Time), order: d.segment.Order}
		},
		deliver:  func(parts ...container.Part) { c.deliver(d.segment.Order, parts...) },
		sender:   c.callerAt(own.Addr()),
		receiver: c.callerAt(other.Addr()),
		opened:   first.Opens,
		isClient: own.Port() > other.Port(),
	}
	d.resume, d.stop = iter.Pull(func(yield func(struct{}) bool) {
		d.wait = yield
		if d.readMessages() {
			d.readFrames()
		}
	})
	c.directions[first.Side] = d
	return d
}

// Read is the source of the direction's stream. It gives zeros for a gap, and suspends the coroutine until the next
// segment when it has nothing left.
func (d *direction) Read(p []byte) (int, error) {
	s := &d.segment
	for s.Missing == 0 && len(s.Data) == 0 {
		if !d.wait(struct{}{}) {
			return 0, io.EOF
		}
	}
	if s.Missing > 0 {
		n := min(int64(len(p)), s.Missing)
		clear(p[:n])
		s.Missing -= n
		return int(n), nil
	}
	n := copy(p, s.Data)
	s.Data = s.Data[n:]
	return n, nil
}

func (c *connection) callerAt(client netip.Addr) Caller {
	caller := Caller{Capture: c.capture.number, Connection: c.number}
	if client.IsValid() {
		caller.Address = client.String()
	}
	return caller
}

func (d *direction) hasMessages() bool { return d != nil && d.hasHTTP }

// takeGaps returns the gaps that start before an offset, and have not been returned yet.
func (s *stream) takeGaps(before int64) []gap {
	count := sort.Search(len(s.gaps), func(i int) bool { return s.gaps[i].start >= before })
	taken := s.gaps[:count]
	s.gaps = s.gaps[count:]
	return taken
}

// gapLoss returns one loss for all the gaps, or none. Without a place, it lies at the first of them.
func gapLoss(place string, gaps []gap) []container.Part {
	if len(gaps) == 0 {
		return nil
	}
	var missing int64
	for _, g := range gaps {
		missing += g.length
	}
	return []container.Part{loss(ruleGap, cmp.Or(place, gaps[0].place), gaps[0].start,
		"the capture lacks %s of this TCP stream, in %s", wire.Count(missing, "byte"), wire.Count(len(gaps), "gap"))}
}

// gapsBefore returns the loss of any bytes before an offset that have not been accounted for.
func (s *stream) gapsBefore(offset int64) []container.Part { return gapLoss("", s.takeGaps(offset)) }

// checkGaps reports the gaps in a message. If they lie inside its body they are the message's own loss, which is only a
// note in other traffic. Any other gap may have held whole calls, so it is always reported.
func (s *stream) checkGaps(m *message, body *framing.Body) {
	gaps := s.takeGaps(s.Offset())
	if len(gaps) == 0 {
		return
	}
	markDamaged(m.parts)
	last := gaps[len(gaps)-1]
	if body != nil && gaps[0].start >= body.Start && last.start+last.length <= s.Offset()+1 {
		m.parts = append(m.parts, gapLoss(m.place, gaps)...)
	} else {
		s.deliver(gapLoss(m.place, gaps)...)
	}
}

// Late reports a packet that cannot be read any more. Like other bytes outside a message, it is a loss only on a
// connection that carries cell storage calls, unless it may start a call itself.
func (c *connection) Late(segment packets.Segment) {
	lost := loss(ruleGap, c.placeOf(segment.Stamp), 0,
		"this packet belongs before the first that the capture has of its stream, and is not read")
	c.channel.carriesOurs = c.channel.carriesOurs || isTrace(segment.Data)
	if segment.Missing == 0 && framing.FindStartLine(segment.Data) < 0 {
		c.channel.doubt(lost)
	} else {
		c.channel.gapLosses = appendFew(c.channel.gapLosses, lost)
	}
}

func (c *connection) End(side int) {
	if d := c.directions[side]; d != nil {
		d.stop()
	}
}

func (c *connection) Close() {
	c.End(0)
	c.End(1)
	c.channel.endCalls()
	switch {
	case c.channel.protocol == overTLS:
		c.countTLS(c.serverPort, c.has((*direction).hasMessages))
	case c.directions == [2]*direction{}: // it carried nothing
	case c.has((*direction).hasMessages) || c.channel.carriesOurs:
		c.reportLosses()
	case c.hasPort(443) && !c.has(func(d *direction) bool { return d.segment.Exported }):
		c.encrypted++ // TLS whose handshake is not in the capture
	case c.hasPort(80) || c.hasPort(8080) || !c.has(func(d *direction) bool { return d.seen }): // it may be HTTP
		c.reportLosses()
		c.otherConnections++
	default:
		c.otherConnections++
	}
}

// has reports whether something holds of either direction.
func (c *connection) has(holds func(*direction) bool) bool {
	return slices.ContainsFunc(c.directions[:], func(d *direction) bool { return d != nil && holds(d) })
}

func (c *connection) hasPort(port uint16) bool {
	return c.ends[0].Port() == port || c.ends[1].Port() == port
}

func (c *connection) reportLosses() {
	order := 0
	for _, d := range c.directions {
		if d != nil && c.channel.protocol != tunnel {
			c.channel.gapLosses = append(c.channel.gapLosses, d.gapsBefore(math.MaxInt64)...)
			order = max(order, d.segment.Order)
		}
	}
	c.deliver(order, slices.Concat(c.channel.gapLosses, c.settleDoubts(&c.channel), unansweredDownloads(c.channel.Unanswered()))...)
}
