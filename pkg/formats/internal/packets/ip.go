package packets

import (
	"encoding/binary"
	"net/netip"

	"github.com/gopacket/gopacket/layers"
)

// A datagramKey is what the fragments of one datagram share.
type datagramKey struct {
	from, to netip.Addr
	protocol layers.IPProtocol
	id       uint32
}

// A datagram is an IP packet, or a fragment of one.
type datagram struct {
	datagramKey
	payload []byte
	// missing counts the bytes of the payload that the snap length has cut.
	missing int

	// In a fragment, offset is its place in the datagram, and more is set on all but the last.
	offset int
	more   bool
}

func (d datagram) isFragment() bool { return d.offset > 0 || d.more }

// parseIP reads a packet, of which the snap length has removed the last cut bytes.
func parseIP(packet []byte, cut int) (d datagram, ok bool) {
	var headerSize, length int
	switch {
	case len(packet) >= 20 && packet[0]>>4 == 4: // RFC 791 3.1
		headerSize, length = int(packet[0]&0x0f)*4, int(binary.BigEndian.Uint16(packet[2:]))
		flags := binary.BigEndian.Uint16(packet[6:])
		d.id, d.offset, d.more = uint32(binary.BigEndian.Uint16(packet[4:])), int(flags&0x1fff)*8, flags&0x2000 != 0
		d.protocol = layers.IPProtocol(packet[9])
		d.from, d.to = netip.AddrFrom4([4]byte(packet[12:])), netip.AddrFrom4([4]byte(packet[16:]))
	case len(packet) >= 40 && packet[0]>>4 == 6: // RFC 8200 3
		headerSize = 40
		if length = int(binary.BigEndian.Uint16(packet[4:])); length > 0 {
			length += headerSize
		}
		d.protocol = layers.IPProtocol(packet[6])
		d.from, d.to = netip.AddrFrom16([16]byte(packet[8:])), netip.AddrFrom16([16]byte(packet[24:]))
	default:
		return d, false
	}
	if length == 0 { // with send offload, the network card fills it in after the capture
		length = len(packet) + cut
	}
	if headerSize < 20 || headerSize > min(length, len(packet)) {
		return d, false
	}
	d.payload, d.missing = packet[headerSize:min(length, len(packet))], max(length-len(packet), 0)
	return d, d.skipExtensions()
}

// hasExtension reports whether the payload opens with an extension header of IPv6 (RFC 8200 4), or with IPsec's
// Authentication Header, which leaves the rest readable (RFC 4302 2).
func (d *datagram) hasExtension() bool {
	switch d.protocol {
	case layers.IPProtocolIPv6HopByHop, layers.IPProtocolIPv6Routing, layers.IPProtocolIPv6Destination,
		layers.IPProtocolIPv6Fragment:
		return d.from.Is6()
	default:
		return d.protocol == layers.IPProtocolAH
	}
}

// skipExtensions passes over those headers, and returns false if one is cut short. It stops where a fragment's
// data starts, since any further headers can be read only once the fragments are joined.
func (d *datagram) skipExtensions() bool {
	const shortest = 8
	for !d.isFragment() && d.hasExtension() {
		if len(d.payload) < shortest {
			return false
		}
		size := shortest
		switch d.protocol {
		case layers.IPProtocolIPv6Fragment:
			place := binary.BigEndian.Uint16(d.payload[2:])
			d.id, d.offset, d.more = binary.BigEndian.Uint32(d.payload[4:]), int(place&^7), place&1 != 0
		case layers.IPProtocolAH:
			size += 4 * int(d.payload[1])
		default:
			size += 8 * int(d.payload[1])
		}
		if size > len(d.payload) {
			return false
		}
		d.protocol, d.payload = layers.IPProtocol(d.payload[0]), d.payload[size:]
	}
	return true
}

// inner returns the packet that a datagram tunnels, if it does.
func (d datagram) inner() ([]byte, Verdict) {
	const udpHeaderSize = 8
	switch d.protocol {
	case layers.IPProtocolIPv4, layers.IPProtocolIPv6:
		return d.payload, carriesIP
	case layers.IPProtocolGRE, layers.IPProtocolEtherIP, layers.IPProtocolMPLSInIP:
		return byLibrary(d.payload, d.protocol)
	case layers.IPProtocolUDP:
		if len(d.payload) < udpHeaderSize {
			return nil, noTCP
		}
		const linuxVXLAN = 8472 // Linux chose it before a port was assigned
		port := binary.BigEndian.Uint16(d.payload[2:])
		if port == linuxVXLAN {
			return byLibrary(d.payload[udpHeaderSize:], layers.LayerTypeVXLAN)
		}
		switch kind := layers.UDPPort(port).LayerType(); kind {
		case layers.LayerTypeVXLAN, layers.LayerTypeGeneve, layers.LayerTypeGTPv1U:
			return byLibrary(d.payload[udpHeaderSize:], kind)
		}
	}
	return nil, noTCP
}

// A tcpSegment has the fields of a TCP segment that the assembler needs (RFC 9293 3.1).
type tcpSegment struct {
	from, to netip.AddrPort
	seq, ack uint32
	flags    byte
	data     []byte
	missing  int
	stamp    Stamp
}

// The flags of a segment.
const (
	flagFIN = 1 << iota
	flagSYN
	flagRST
	_
	flagACK
)

func (s *tcpSegment) has(flag byte) bool { return s.flags&flag != 0 }

// size is the length of the data before the snap length cut it.
func (s *tcpSegment) size() int { return len(s.data) + s.missing }

func parseTCP(d datagram) (s tcpSegment, ok bool) {
	const shortest = 20
	b := d.payload
	if len(b) < shortest {
		return s, false
	}
	headerSize := int(b[12]>>4) * 4
	if headerSize < shortest || headerSize > len(b)+d.missing {
		return s, false
	}
	s.from = netip.AddrPortFrom(d.from, binary.BigEndian.Uint16(b))
	s.to = netip.AddrPortFrom(d.to, binary.BigEndian.Uint16(b[2:]))
	s.seq, s.ack, s.flags = binary.BigEndian.Uint32(b[4:]), binary.BigEndian.Uint32(b[8:]), b[13]
	s.data = b[min(headerSize, len(b)):]
	s.missing = len(b) + d.missing - headerSize - len(s.data)
	return s, true
}
