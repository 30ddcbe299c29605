package packets

import (
	"bytes"
	"encoding/binary"
	"net/netip"
)

// An exported is a record of Wireshark's "Export PDUs to File": tags, and then the bytes of a stream.
type exported struct {
	protocol string
	from, to netip.AddrPort
	isTCP    bool
	data     []byte
}

// The tags (Wireshark's wsutil/exported_pdu_tlvs.h).
const (
	tagEnd       = 0
	tagDissector = 12
	tagIPv4From  = 20
	tagIPv4To    = 21
	tagIPv6From  = 22
	tagIPv6To    = 23
	tagPortType  = 24
	tagPortFrom  = 25
	tagPortTo    = 26

	portTypeTCP = 2
)

func parseExported(record []byte) (e exported, ok bool) {
	var addresses [2]netip.Addr
	var ports [2]uint16
	portType := uint32(portTypeTCP)
	for len(record) >= 4 {
		tag, length := binary.BigEndian.Uint16(record), int(binary.BigEndian.Uint16(record[2:]))
		if 4+length > len(record) {
			break
		}
		value := record[4 : 4+length]
		record = record[4+length:]
		switch tag {
		case tagEnd:
			e.from, e.to = netip.AddrPortFrom(addresses[0], ports[0]), netip.AddrPortFrom(addresses[1], ports[1])
			e.isTCP, e.data = portType == portTypeTCP && ports != [2]uint16{}, record
			return e, true
		case tagDissector:
			e.protocol = string(bytes.TrimRight(value, "\x00"))
		case tagIPv4From, tagIPv6From:
			addresses[0], _ = netip.AddrFromSlice(value) // any other length leaves it unknown
		case tagIPv4To, tagIPv6To:
			addresses[1], _ = netip.AddrFromSlice(value)
		case tagPortType:
			portType = bigEndian(value)
		case tagPortFrom, tagPortTo:
			ports[tag-tagPortFrom] = uint16(bigEndian(value))
		}
	}
	return e, false
}

func bigEndian(value []byte) (n uint32) {
	for _, c := range value {
		n = n<<8 | uint32(c)
	}
	return n
}

func (c *Capture) addExported(r record) Verdict {
	const http2Preface = "PRI * HTTP/2.0\r\n"
	e, ok := parseExported(r.data)
	switch {
	case !ok:
		return Unreadable
	case e.protocol == "ip" || e.protocol == "ipv6":
		return c.addIP(e.data, r)
	case !e.isTCP:
		return Foreign
	}
	key, side := keyOf(e.from, e.to)
	conn := c.connections[key]
	// An export has no SYN to show that a port is used again.
	if conn == nil || conn.state == closed || bytes.HasPrefix(e.data, []byte(http2Preface)) && conn.sides[side].state != unseen {
		conn = c.open(key)
	}
	conn.isExported, conn.last = true, c.last
	conn.sides[side].state = flowing
	conn.receiver.Receive(Segment{Side: side, Data: e.data, Stamp: c.last, Exported: true, IsHTTP2: e.protocol == "http2"})
	if cut := r.length - len(r.data); cut > 0 {
		conn.receiver.Receive(Segment{Side: side, Missing: int64(cut), Stamp: c.last})
	}
	return carriesIP
}
