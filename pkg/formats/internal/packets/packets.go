// Package packets reads pcap and pcapng files, and puts their TCP streams back in order.
package packets

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/gopacket/gopacket/layers"

	"github.com/specctl/specctl/pkg/formats/input"
)

// A Stamp says where and when a packet was captured.
type Stamp struct {
	// File counts the files of a capture from 0, and Packet is the number that Wireshark gives it there.
	File, Packet int
	// Order is its number in the whole capture, from 1.
	Order int
	Time  time.Time
}

// Endpoints are the two sides of a connection, in no particular order.
type Endpoints [2]netip.AddrPort

// A Segment is the next bytes of one direction of a connection.
type Segment struct {
	// Side is the sender's index in the [Endpoints].
	Side int
	// Missing is the number of bytes before Data that the capture lacks.
	Missing int64
	// Data is valid only during the call that it is given to.
	Data []byte
	Stamp
	// Opens is set if these are the first bytes after the side's SYN.
	Opens bool
	// Exported is set if the data is from Wireshark's "Export PDUs", which may repeat the unfinished end of the
	// segment before. IsHTTP2 is set if the export says that it is.
	Exported, IsHTTP2 bool
}

// A Receiver is given what one connection carries.
type Receiver interface {
	Receive(Segment)
	// Late is told of a segment that starts before the first that the capture has of its side, as when data from
	// before the capture is sent again. Its Missing counts the bytes that the snap length has cut.
	Late(Segment)
	// End is told when a side has closed, and Close when the connection is over.
	End(side int)
	Close()
}

// Unread counts the packets of one verdict and link type that are not read.
type Unread struct {
	Verdict Verdict
	Link    uint16
	Count   int
	First   Stamp
}

// A Tally says what of a capture could not be used.
type Tally struct {
	// Snapped counts the packets that the snap length has cut and that may carry TCP. SnapLength is how many bytes
	// the first of them has kept.
	Snapped, SnapLength int
	Unread              []Unread
	// HasKeys is set if a file holds TLS secrets.
	HasKeys bool
}

func (t *Tally) count(verdict Verdict, link uint16, stamp Stamp, packets int) {
	i := slices.IndexFunc(t.Unread, func(u Unread) bool { return u.Verdict == verdict && u.Link == link })
	if i < 0 {
		i = len(t.Unread)
		t.Unread = append(t.Unread, Unread{Verdict: verdict, Link: link, First: stamp})
	}
	t.Unread[i].Count += packets
	if stamp.Order < t.Unread[i].First.Order {
		t.Unread[i].First = stamp
	}
}

// A Damage is what has ended a file early.
type Damage struct {
	// Err is io.ErrUnexpectedEOF if it is cut short.
	Err         error
	Offset      int64
	AfterPacket int
}

// A Capture gives each TCP connection of one or more files to a receiver.
type Capture struct {
	Tally Tally
	assembler
	// partials are the datagrams whose fragments have not all come.
	partials map[datagramKey]*partial
	last     Stamp
	files    int
	// swept is when timeouts were last checked.
	swept time.Time
	// firstTime is that of the first packet.
	firstTime time.Time
}

// New returns a capture whose receivers newReceiver makes.
func New(newReceiver func(Endpoints) Receiver) *Capture {
	return &Capture{
		assembler: assembler{newReceiver: newReceiver, connections: map[Endpoints]*connection{}},
		partials:  map[datagramKey]*partial{},
	}
}

// Read reads the next file. It calls goOn before each packet, and stops if that is false. The error is a failed read.
func (c *Capture) Read(r io.Reader, goOn func() bool) (*Damage, error) {
	watched := &input.Watched{Reader: r}
	f, err := openFile(watched)
	for err == nil && goOn() {
		var next record
		if next, err = f.next(); err == nil {
			c.add(next, f.number)
		}
	}
	c.files++
	c.Tally.HasKeys = c.Tally.HasKeys || f.hasKeys
	if err == nil || errors.Is(err, io.EOF) || watched.Err != nil {
		return nil, watched.Err
	}
	return &Damage{Err: err, Offset: f.offset, AfterPacket: f.number}, nil
}

// GoesOnIn reports whether a file starts soon after the last packet, as the next of a ring buffer does.
func (c *Capture) GoesOnIn(r io.Reader) bool {
	const jitter = time.Second // the queues of a network card may deliver packets out of order
	f, err := openFile(r)
	if err != nil {
		return false
	}
	first, err := f.next()
	pause := first.time.Sub(c.last.Time)
	isCopy := !first.time.After(c.firstTime) // the same traffic, in another file
	return err == nil && !isCopy && pause > -jitter && pause < idleTimeout
}

// Close ends every connection.
func (c *Capture) Close() {
	c.dropPartials(func(*partial) bool { return true })
	for _, conn := range c.inOrder(func(*connection) bool { return true }) {
		c.close(conn)
	}
}

func (c *Capture) add(r record, number int) {
	c.last = Stamp{File: c.files, Packet: number, Order: c.last.Order + 1, Time: r.time}
	if c.last.Order == 1 {
		c.firstTime = r.time
	}
	if r.time.Sub(c.swept).Abs() > gapTimeout/4 {
		c.swept = r.time
		c.dropPartials(func(p *partial) bool { return r.time.Sub(p.first.Time) > gapTimeout })
		c.sweep(r.time)
	}
	verdict := c.addFrame(r)
	if verdict == carriesIP || verdict == noTCP {
		return
	}
	if verdict == Unreadable && r.length > len(r.data) {
		c.countSnapped(r)
	} else if verdict == Foreign && bytes.Contains(r.data, []byte("HTTP/1.")) { // it carries HTTP in a way that is not known
		verdict = Unreadable
	}
	c.Tally.count(verdict, r.link, c.last, 1)
}

func (c *Capture) addFrame(r record) Verdict {
	if r.link == linkExportedPDU {
		return c.addExported(r)
	}
	packet, verdict := findIP(r.link, r.data)
	if verdict != carriesIP {
		return verdict
	}
	return c.addIP(packet, r)
}

// addIP follows a packet through any fragments and tunnels to its TCP segment.
func (c *Capture) addIP(packet []byte, r record) Verdict {
	const mostTunnels = 8
	for range mostTunnels {
		d, ok := parseIP(packet, max(r.length-len(r.data), 0))
		if !ok {
			return Unreadable
		}
		if d.isFragment() {
			if d, ok = c.join(d, r.link); !ok {
				return carriesIP
			}
			if !d.skipExtensions() || d.isFragment() {
				return Unreadable
			}
		}
		if d.protocol == layers.IPProtocolTCP {
			return c.addTCP(d, r)
		}
		var verdict Verdict
		if packet, verdict = d.inner(); verdict != carriesIP {
			// A port or a protocol number does not prove that this is a tunnel, so a failure is at worst Foreign.
			return min(verdict, Foreign)
		}
	}
	return Unreadable
}

func (c *Capture) addTCP(d datagram, r record) Verdict {
	segment, ok := parseTCP(d)
	if !ok {
		return Unreadable
	}
	if segment.missing > 0 && r.length > len(r.data) {
		c.countSnapped(r)
	}
	segment.stamp = c.last
	c.assemble(segment)
	return carriesIP
}

func (c *Capture) countSnapped(r record) {
	c.Tally.Snapped++
	c.Tally.SnapLength = cmp.Or(c.Tally.SnapLength, len(r.data))
}
