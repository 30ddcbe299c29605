package fsshttp

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/internal/packets"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A capture reads the packets of one file, or of the files of a ring buffer.
type capture struct {
	*walk
	number  int
	packets *packets.Capture
	// names are those of its files.
	names []string
	// ready is what the connections have given since the last packet.
	ready []orderedPart
	// otherTLSPorts are those of servers besides 443, and tunnelsTLS is set if any TLS goes through a proxy.
	otherTLSPorts []uint16
	tunnelsTLS    bool
}

// An orderedPart is a part with the number of its packet, by which those left at the end are sorted.
type orderedPart struct {
	container.Part
	order int
}

func newCapture(w *walk) *capture {
	c := &capture{walk: w, number: w.serial()}
	c.packets = packets.New(func(ends packets.Endpoints) packets.Receiver {
		return &connection{capture: c, ends: ends, number: c.serial(), serverPort: min(ends[0].Port(), ends[1].Port())}
	})
	return c
}

// placeOf names a packet by the number that Wireshark gives it.
func (c *capture) placeOf(stamp packets.Stamp) string {
	return c.names[stamp.File] + "!packet" + strconv.Itoa(stamp.Packet)
}

func (c *capture) deliver(order int, parts ...container.Part) {
	for _, part := range parts {
		c.ready = append(c.ready, orderedPart{part, order})
	}
}

// flush emits the parts that are ready, and reports whether the walk goes on.
func (c *capture) flush() bool {
	for _, ready := range c.ready {
		c.emit(ready.Part)
	}
	c.ready = nil
	return !c.stopped
}

// readFile reads the walk's source, and leaves the connections open if the next file goes on with them.
func (c *capture) readFile() {
	c.names = append(c.names, c.name)
	damage, err := c.packets.Read(c.data, c.flush)
	if err != nil {
		c.packets.Close() // not flushed, or the streams that the failure has cut would be called damaged
		c.emit(failure(c.name, err))
		return
	}
	if c.flush() && c.next != nil && c.packets.GoesOnIn(c.next) {
		c.reportDamage(damage)
		c.unfinished = c
		return
	}
	c.finish(damage)
}

func (c *capture) finish(damage *packets.Damage) {
	c.packets.Close()
	slices.SortStableFunc(c.ready, func(a, b orderedPart) int { return cmp.Compare(a.order, b.order) })
	c.flush()
	c.reportUnread()
	c.reportDamage(damage)
	c.reportEncrypted()
	c.sumUp()
}

func (c *capture) reportDamage(damage *packets.Damage) {
	switch {
	case damage == nil:
	case errors.Is(damage.Err, io.ErrUnexpectedEOF):
		c.emit(loss(rulePackets, c.name, damage.Offset, "the file is cut short after packet %d", damage.AfterPacket))
	default:
		c.emit(loss(rulePackets, c.name, damage.Offset, "the file is damaged after packet %d: %v", damage.AfterPacket, damage.Err))
	}
}

func (c *capture) reportUnread() {
	tally := c.packets.Tally
	if tally.Snapped > 0 {
		snapped := loss(rulePackets, c.name, 0, "the snap length has cut %s to %d bytes; "+
			"capture again with 'tcpdump -s 0', or 'pktmon start --pkt-size 0'", wire.Count(tally.Snapped, "packet"), tally.SnapLength)
		if c.losses[ruleGap.Name] != nil {
			c.emit(snapped)
		} else {
			c.countOtherFaults(snapped)
		}
	}
	for _, unread := range tally.Unread {
		c.unreadPackets += unread.Count
		place := c.placeOf(unread.First)
		which := fmt.Sprintf("%s of link type %d, from this one on,", wire.Count(unread.Count, "packet"), unread.Link)
		switch unread.Verdict {
		case packets.Unreadable:
			c.emit(loss(rulePackets, place, 0, "%s may carry TCP but are not understood: "+
				"they are damaged, fragments of what is not whole, or on an unknown link", which))
		case packets.Protected:
			c.emit(remark(ruleEncrypted, place, "%s are encrypted Wi-Fi frames; airdecap-ng decrypts them", which))
		default:
			c.emit(remark(ruleOtherTraffic, place, "%s are not understood, and are of no protocol known to carry IP", which))
		}
	}
}

// reportEncrypted gives the tshark command that decrypts the capture. That turns the HTTP dissectors off, because
// with them tshark exports each message as one record, and stops at the first above 256 KiB. They stay on if any TLS
// goes through a proxy, since tshark needs them to follow the CONNECT.
func (c *capture) reportEncrypted() {
	if c.encrypted == 0 {
		return
	}
	words, command := "it holds no keys; with a key log, decrypt it", "tshark -r FILE -o tls.keylog_file:KEYS.txt"
	if c.packets.Tally.HasKeys {
		words, command = "it holds its own keys, so decrypt it", "tshark -r FILE"
	}
	command += " -o tcp.reassemble_out_of_order:TRUE" // or else it silently drops all after a late segment
	if !c.tunnelsTLS {
		for _, port := range c.otherTLSPorts {
			command += fmt.Sprintf(" -d tcp.port==%[1]d,tls -d tls.port==%[1]d,http", port)
		}
		command += " --disable-protocol http --disable-protocol http2"
	}
	c.emit(remark(ruleEncrypted, c.name, "the capture has %s, which specctl cannot read; %s: %s -U 'OSI layer 7' -w clear.pcapng",
		wire.Count(c.encrypted, "TLS connection"), words, container.Advise(command, c.name)))
}

// countTLS counts an encrypted connection, and notes what the tshark command will need for it.
func (c *capture) countTLS(port uint16, isTunnelled bool) {
	const https, mostPorts = 443, 3
	c.encrypted++
	c.tunnelsTLS = c.tunnelsTLS || isTunnelled
	if port != https && len(c.otherTLSPorts) < mostPorts && !slices.Contains(c.otherTLSPorts, port) {
		c.otherTLSPorts = append(c.otherTLSPorts, port)
	}
}
