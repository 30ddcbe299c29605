package packets

import (
	"bytes"
	"encoding/binary"
	"net/netip"
)

// The tags (Wireshark's wsutil/exported_pdu_tlvs.h).
const (
	tagEnd       = 0
	tagDissector = 12
	tagFrom      = 20
	tagTo        = 21
	tagIPv6From  = 22
	tagIPv6To    = 23
	tagPortType  = 24
	tagPortFrom  = 25
	tagPortTo    = 26

	portTypeTCP = 2
)

// parseTags reads a record of Wireshark's "Export PDUs to File": tags, and then the bytes of a stream. It returns no
// tags if they are cut short.
func parseTags(record []byte) (tags map[uint16][]byte, data []byte) {
	tags = map[uint16][]byte{}
	for len(record) >= 4 {
		tag, end := binary.BigEndian.Uint16(record), 4+int(binary.BigEndian.Uint16(record[2:]))
		switch {
		case end > len(record):
			return nil, nil
		case tag == tagEnd:
			return tags, record[end:]
		case tag == tagIPv6From || tag == tagIPv6To: // an address's length tells its version
			tag -= tagIPv6From - tagFrom
		}
		tags[tag] = record[4:end]
		record = record[end:]
	}
	return nil, nil
}

func endpoint(address, port []byte) netip.AddrPort {
	known, _ := netip.AddrFromSlice(address) // any other length leaves it unknown
	return netip.AddrPortFrom(known, uint16(bigEndian(port)))
}

func bigEndian(value []byte) (n uint32) {
	for _, c := range value {
		n = n<<8 | uint32(c)
	}
	return n
}

func (c *Capture) addExported(r record) Verdict {
	const http2Preface = "PRI * HTTP/2.0\r\n"
	tags, data := parseTags(r.data)
	protocol := string(bytes.TrimRight(tags[tagDissector], "\x00"))
	from, to := endpoint(tags[tagFrom], tags[tagPortFrom]), endpoint(tags[tagTo], tags[tagPortTo])
	switch {
	case tags == nil:
		return Unreadable
	case protocol == "ip" || protocol == "ipv6":
		return c.addIP(data, r)
	case tags[tagPortType] != nil && bigEndian(tags[tagPortType]) != portTypeTCP, from.Port() == 0 && to.Port() == 0:
		return Foreign
	}
	key, side := keyOf(from, to)
	conn := c.connections[key]
	// An export has no SYN to show that a port is used again.
	if conn == nil || conn.state == closed || bytes.HasPrefix(data, []byte(http2Preface)) && conn.sides[side].state != unseen {
		conn = c.open(key)
	}
	conn.timeout, conn.last = exportIdleTimeout, c.last
	conn.sides[side].state = flowing
	conn.receiver.Receive(Segment{Side: side, Data: data, Stamp: c.last, Exported: true, IsHTTP2: protocol == "http2"})
	if cut := r.length - len(r.data); cut > 0 {
		conn.receiver.Receive(Segment{Side: side, Missing: int64(cut), Stamp: c.last})
	}
	return carriesIP
}
