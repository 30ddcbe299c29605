package packets

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
)

// A Verdict is what a packet has turned out to be.
type Verdict int

// The verdicts, from the best to the worst.
const (
	// carriesIP and noTCP are understood, and are not counted.
	carriesIP Verdict = iota
	noTCP
	// Foreign is of a protocol or a link that is not known to carry IP.
	Foreign
	// Protected is an encrypted Wi-Fi frame.
	Protected
	// Unreadable may carry TCP, but is damaged or on an unknown link.
	Unreadable
)

// The link types (tcpdump.org/linktypes.html) that are read here: the commonest, and those that gopacket lacks or misreads.
const (
	linkEthernet    = 1
	linkRawBSD      = 12
	linkRawOpenBSD  = 14
	linkRaw         = 101
	linkWiFi        = 105
	linkPrism       = 119
	linkRadiotap    = 127
	linkAVS         = 163
	linkPPI         = 192
	linkIPv4        = 228
	linkIPv6        = 229
	linkNFLOG       = 239
	linkExportedPDU = 252
)

// foreignLinks carry no IP: SS7, USB, Bluetooth, IEEE 802.15.4, I2C, CAN, D-Bus, MPEG and netlink.
var foreignLinks = []uint16{
	139, 140, 141, 186, 189, 220, 249, 266, 288, 187, 201, 251, 254, 255, 256, 195, 215, 230, 209, 227, 231, 243, 253,
}

// findIP returns the IP packet in a frame.
func findIP(link uint16, frame []byte) ([]byte, Verdict) {
	switch link {
	case linkEthernet:
		return inEthernet(frame)
	case linkRaw, linkRawBSD, linkRawOpenBSD, linkIPv4, linkIPv6:
		return frame, carriesIP
	case linkWiFi:
		return inWiFi(frame)
	case linkRadiotap, linkPrism, linkAVS, linkPPI:
		return behindRadioHeader(link, frame)
	case linkNFLOG:
		return inNFLOG(frame)
	}
	if slices.Contains(foreignLinks, link) {
		return nil, Foreign
	}
	return byLibrary(frame, layers.LinkType(link))
}

// byLibrary returns the first IP packet under whatever links and tunnels gopacket knows.
func byLibrary(data []byte, first gopacket.Decoder) ([]byte, Verdict) {
	decoded := gopacket.NewPacket(data, first, gopacket.DecodeOptions{NoCopy: true, Lazy: true})
	rest := data
	for i, layer := range decoded.Layers() {
		switch layer.LayerType() {
		case layers.LayerTypeIPv4, layers.LayerTypeIPv6:
			return rest, carriesIP
		case gopacket.LayerTypeDecodeFailure:
			if i == 0 {
				return nil, Unreadable
			}
			return nil, Foreign
		}
		rest = layer.LayerPayload()
	}
	return nil, noTCP
}

func inEthernet(frame []byte) ([]byte, Verdict) {
	const typeAt, headerSize = 12, 14
	if len(frame) < headerSize {
		return nil, Unreadable
	}
	if isIPType(frame[typeAt:]) {
		return frame[headerSize:], carriesIP
	}
	// Windows' pktmon labels Wi-Fi frames as Ethernet.
	if packet, verdict := inWiFi(frame); verdict == carriesIP {
		return packet, verdict
	}
	return byLibrary(frame, layers.LayerTypeEthernet)
}

// isIPType reports whether data starts with the EtherType of IPv4 or IPv6.
func isIPType(data []byte) bool {
	return bytes.HasPrefix(data, []byte{0x08, 0x00}) || bytes.HasPrefix(data, []byte{0x86, 0xdd})
}

// inWiFi reads a frame of IEEE 802.11 9.3.2. A checksum at its end does no harm, since IP knows its own length.
func inWiFi(frame []byte) ([]byte, Verdict) {
	const (
		typeMask, dataType, noData, hasQoS   = 0x0f, 0x08, 0x40, 0x80 // in the first byte
		bothWays, protected, hasHTControl    = 0x03, 0x40, 0x80       // in the second
		shortest, snap, padding, cipherStart = 24, "\xaa\xaa\x03\x00\x00\x00", 2, 8
	)
	if len(frame) < shortest || frame[0]&typeMask != dataType || frame[0]&noData != 0 {
		return nil, noTCP
	}
	size := shortest
	if frame[1]&bothWays == bothWays {
		size += 6 // a fourth address
	}
	if frame[0]&hasQoS != 0 {
		size += 2
	}
	if frame[0]&hasQoS != 0 && frame[1]&hasHTControl != 0 {
		size += 4
	}
	// Some drivers pad the header, and some decrypt a frame but leave its flag and the cipher's header.
	for _, skipped := range []int{0, padding, cipherStart, padding + cipherStart} {
		body, found := bytes.CutPrefix(frame[min(size+skipped, len(frame)):], []byte(snap))
		if found && isIPType(body) {
			return body[2:], carriesIP
		} else if found {
			return nil, noTCP
		}
	}
	if frame[1]&protected != 0 {
		return nil, Protected
	}
	return nil, Foreign
}

// behindRadioHeader skips what a wireless driver puts before the frame. Each kind keeps its length in another place.
func behindRadioHeader(link uint16, frame []byte) ([]byte, Verdict) {
	const shortest = 8
	if len(frame) < shortest {
		return nil, Unreadable
	}
	size, inner := int(binary.LittleEndian.Uint16(frame[2:])), uint16(linkWiFi)
	switch link {
	case linkPrism:
		size = int(binary.LittleEndian.Uint16(frame[4:]))
	case linkAVS:
		size = int(binary.BigEndian.Uint16(frame[6:]))
	case linkPPI:
		inner = binary.LittleEndian.Uint16(frame[4:])
	}
	if size < shortest || size > len(frame) || inner == linkPPI {
		return nil, Unreadable
	}
	return findIP(inner, frame[size:])
}

// inNFLOG finds the payload among the attributes, which are in the byte order of the machine that wrote them.
func inNFLOG(frame []byte) ([]byte, Verdict) {
	const headerSize, payloadType = 4, 9
	for at := headerSize; at+4 <= len(frame); {
		var order binary.ByteOrder = binary.LittleEndian
		if frame[at+2] == 0 { // every type is below 256, and none is 0
			order = binary.BigEndian
		}
		length, kind := int(order.Uint16(frame[at:])), order.Uint16(frame[at+2:])
		if length < 4 {
			return nil, Unreadable
		} else if kind == payloadType {
			return frame[at+4 : min(at+length, len(frame))], carriesIP
		}
		at += (length + 3) &^ 3
	}
	return nil, noTCP
}
