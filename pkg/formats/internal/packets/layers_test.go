package packets

import (
	"slices"
	"strings"
	"testing"
	"time"

	. "github.com/specctl/specctl/internal/fixture"
)

const carried = "0123456789ab|"

var (
	overIPv4   = rawIP.Frame(Packet{Data: []byte(carried[:12])})
	overIPv6   = Link{IPv6: true}.Frame(Packet{Data: []byte(carried[:12])})
	onEthernet = Join([]byte(Ethernet.Header), overIPv4)
)

func links() []fileCase {
	// The header follows IEEE 802.11 9.3.2.1, and has more bytes for a fourth address, QoS and the like.
	wifi := func(kind, flags byte, more int, body ...[]byte) []byte {
		return Join([]byte{kind, flags}, Fill(1, 22+more), Join(body...))
	}
	snap := []byte("\xaa\xaa\x03\x00\x00\x00")
	ip := Join(snap, BE(0x0800, 2), overIPv4)
	plain := wifi(0x08, 1, 0, ip)
	ethernet := func(etherType int, body ...[]byte) []byte {
		return pcapng(linkEthernet, Join(onEthernet[:12], BE(etherType, 2), Join(body...)))
	}
	return []fileCase{
		{"Ethernet", pcapng(linkEthernet, onEthernet), carried},
		{"cut Ethernet", pcapng(linkEthernet, onEthernet[:11], onEthernet[:13]), "unreadable unreadable"},
		{"a VLAN", ethernet(0x8100, BE(5, 2), BE(0x86dd, 2), overIPv6), carried},
		{"ARP", ethernet(0x0806, BE(1, 2), BE(0x0800, 2), []byte{6, 4, 0, 1}, make([]byte, 20)), ""},
		{"an unknown EtherType", ethernet(0x88b5, overIPv4), "foreign"},
		{"an unknown EtherType with HTTP", ethernet(0x88b5, []byte(OK)), "unreadable"},
		{"two kinds", pcapng(linkEthernet, onEthernet[:13], Join(onEthernet[:12], BE(0x88b5, 2), overIPv4), onEthernet[:13]),
			"unreadable unreadable foreign"},
		{"USB", pcapng(220, overIPv4), "foreign"},
		{"an unknown link", pcapng(147, overIPv4), "unreadable"},
		{"Wi-Fi", pcapng(linkWiFi, plain), carried},
		{"Wi-Fi as Ethernet", pcapng(linkEthernet, plain), carried},
		{"four addresses, QoS and HT", pcapng(linkWiFi, wifi(0x88, 0x83, 6+2+4, ip)), carried},
		{"padded and decrypted", pcapng(linkWiFi, wifi(0x88, 0x41, 2+2+8, ip)), carried},
		{"encrypted", pcapng(linkWiFi, wifi(0x08, 0x41, 0, Fill(7, 40))), "protected"},
		{"no SNAP", pcapng(linkWiFi, wifi(0x08, 1, 0)), "foreign"},
		{"no IP", pcapng(linkWiFi, wifi(0x80, 0, 0, ip), wifi(0x48, 0, 0), plain[:23], wifi(0x08, 1, 0, snap, BE(0x888e, 2))), ""},
		{"radiotap", pcapng(linkRadiotap, Join(LE(0, 2), LE(8, 6), plain)), carried},
		{"Prism", pcapng(linkPrism, Join(LE(0x44, 4), LE(8, 4), plain)), carried},
		{"AVS", pcapng(linkAVS, Join([]byte("\x80\x21\x10\x01"), BE(8, 4), plain)), carried},
		{"PPI", pcapng(linkPPI, Join(LE(0, 2), LE(8, 2), LE(linkEthernet, 4), onEthernet)), carried},
		{"PPI in PPI", pcapng(linkPPI, Join(LE(0, 2), LE(8, 2), LE(linkPPI, 4), LE(0, 2), LE(8, 2), LE(linkRaw, 4), overIPv4)),
			"unreadable"},
		{"damaged radiotap", pcapng(linkRadiotap, LE(0, 3), Join(LE(0, 2), LE(7, 6)), Join(LE(0, 2), LE(9, 6))),
			"unreadable unreadable unreadable"},
		{"big-endian NFLOG", pcapng(linkNFLOG, Join(LE(2, 4), BE(4+len(overIPv4), 2), BE(9, 2), overIPv4)), carried},
		{"NFLOG without a payload", pcapng(linkNFLOG, Join(LE(2, 4), LE(4, 2), LE(1, 2))), ""},
		{"damaged NFLOG", pcapng(linkNFLOG, Join(LE(2, 4), LE(3, 2), LE(1, 2))), "unreadable"},
	}
}

// inIPv4 returns a packet of RFC 791. place holds its flags, and its offset in units of 8 bytes.
func inIPv4(protocol byte, place int, payload ...[]byte) []byte {
	body := Join(payload...)
	return Join(overIPv4[:2], BE(20+len(body), 2), BE(0, 2), BE(place, 2), []byte{64, protocol}, overIPv4[10:20], body)
}

func inIPv6(next byte, payload ...[]byte) []byte {
	body := Join(payload...)
	return Join(overIPv6[:4], BE(len(body), 2), []byte{next}, overIPv6[7:40], body)
}

func datagrams() []fileCase {
	const hopByHop, ipInIP, tcp, udp, fragment, gre, authentication, destination, more = 0, 4, 6, 17, 44, 47, 51, 60, 0x2000
	const noNextHeader = 59
	segment := overIPv4[20:]
	raw := func(frames ...[]byte) []byte { return pcapng(linkRaw, frames...) }
	toPort := func(port int, body ...[]byte) []byte {
		return raw(inIPv4(udp, 0, BE(port, 4), BE(0, 4), Join(body...)))
	}
	nested := func(tunnels int) []byte {
		packet := overIPv4
		for range tunnels {
			packet = inIPv4(ipInIP, 0, packet)
		}
		return raw(packet)
	}
	piece := func(next byte, place int, data []byte) []byte {
		return inIPv6(fragment, []byte{next, 0}, BE(place, 2), BE(7, 4), data)
	}
	first, last := inIPv4(tcp, more, segment[:24]), inIPv4(tcp, 3, segment[24:])
	amongPartials := func(others int) []byte {
		frames := [][]byte{first}
		for id := range others {
			frames = append(frames, patched(inIPv4(udp, more, segment), 4, BE(id, 2)...))
		}
		return raw(append(frames, last)...)
	}
	snapped := func(length int) []byte { return Pcap(rawIP, length, []Packet{{Data: []byte("abcd")}}) }
	return []fileCase{
		{"no IP", raw(overIPv4[:19], overIPv6[:39], patched(overIPv4, 0, 0x55)), "unreadable unreadable unreadable"},
		{"a wrong header size", raw(patched(inIPv4(udp, 0, segment), 0, 0x44), patched(overIPv4, 0, 0x4f)), "unreadable unreadable"},
		{"damaged TCP", raw(inIPv4(tcp, 0, segment[:12]), patched(overIPv4, 32, 0x40), patched(overIPv4, 32, 0x90)),
			"unreadable unreadable unreadable"},
		{"TCP options", raw(patched(overIPv4, 32, 0x70)), "89ab|"},
		{"snapped data", snapped(42), "ab__| 1 cut to 42"},
		{"a snapped header", snapped(39), "unreadable 1 cut to 39"},
		{"extensions", raw(inIPv6(hopByHop, LE(destination, 8), []byte{tcp, 1}, make([]byte, 14), segment)), carried},
		{"cut extensions", raw(inIPv6(fragment, []byte{tcp}), inIPv6(hopByHop, []byte{tcp, 1}, make([]byte, 13))),
			"unreadable unreadable"},
		{"an Authentication Header", raw(inIPv4(authentication, 0, []byte{tcp, 4}, make([]byte, 22), segment)), carried},
		{"fragments in order", raw(first, last), carried},
		{"overlapping fragments", raw(first, inIPv4(tcp, 2, segment[16:])), carried},
		{"fragments of IPv6", raw(piece(tcp, 1, segment[:24]), piece(tcp, 24, segment[24:])), carried},
		{"options inside fragments", raw(piece(destination, 1, Join(LE(tcp, 8), segment[:16])), piece(destination, 24, segment[16:])),
			carried},
		{"options in a lone fragment", raw(piece(destination, 1, Join(LE(tcp, 8), segment[:16]))), "unreadable"},
		{"options after authentication", raw(inIPv6(authentication, []byte{destination, 1}, make([]byte, 10), LE(tcp, 8), segment)),
			carried},
		{"a cut Authentication Header", raw(inIPv4(authentication, 0, []byte{tcp})), "unreadable"},
		{"cut options inside fragments", raw(piece(destination, 1, Join([]byte{tcp, 9}, segment[:6])), piece(destination, 8, segment)),
			"unreadable"},
		{"only an extension", raw(inIPv6(hopByHop, LE(noNextHeader, 8))), ""},
		{"only an IP header", raw(inIPv4(udp, 0), inIPv6(noNextHeader)), ""},
		{"cut with send offload", patched(snapped(42), 24+16+2, 0, 0), "ab__| 1 cut to 42"},
		{"snapped TCP options", patched(snapped(42), 24+16+32, 0x60), ""},
		{"a length beyond a whole frame", raw(patched(overIPv4, 3, byte(len(overIPv4)+1))), "0123456789ab_|"},
		{"snapped padding", patched(snapped(44), 24+12, 60), "abcd|"},
		{"256 fragments", raw(append(slices.Repeat([][]byte{first}, 255), last)...), carried},
		{"257 fragments", raw(append(slices.Repeat([][]byte{first}, 256), last)...), strings.TrimSpace(strings.Repeat("unreadable ", 256))},
		{"1024 datagrams wait", amongPartials(1023), carried},
		{"1025 datagrams wait", amongPartials(1024), "unreadable unreadable"},
		{"a fragment is missing", raw(inIPv4(tcp, more, segment[:16]), last), "unreadable unreadable"},
		{"a fragment of UDP", raw(inIPv4(udp, more, segment)), ""},
		{"a fragment in time", Join(raw(first), PacketBlock(last, time.Minute)), carried},
		{"a fragment too late", Join(raw(first), PacketBlock(last, time.Minute+time.Microsecond)), "unreadable unreadable"},
		{"seven tunnels", nested(7), carried},
		{"eight tunnels", nested(8), "unreadable"},
		{"damaged GRE", raw(inIPv4(gre, 0, []byte{0})), "foreign"},
		{"VXLAN", toPort(4789, LE(8, 8), onEthernet), carried},
		{"Linux's VXLAN", toPort(8472, LE(8, 8), onEthernet), carried},
		{"other UDP", toPort(53, onEthernet), ""},
		{"cut UDP", raw(inIPv4(udp, 0, BE(8472, 4))), ""},
	}
}

func exports() []fileCase {
	tag := func(number int, value []byte) []byte { return Join(BE(number, 2), BE(len(value), 2), value) }
	ports := Join(tag(25, BE(50000, 4)), tag(26, BE(443, 4)))
	record := func(protocol string, tags []byte, data string) []byte {
		return Join(tag(12, []byte(protocol)), tags, tag(0, nil), []byte(data))
	}
	file := func(records ...[]byte) []byte { return pcapng(linkExportedPDU, records...) }
	const preface, lengthOnTheWireAt = "PRI * HTTP/2.0\r\n", 24
	ab := record("http", ports, "ab")
	return []fileCase{
		{"a stream", file(ab, record("http", ports, "cd")), "abcd|"},
		{"an IP packet", file(record("ip\x00\x00", nil, string(overIPv4))), carried},
		{"no TCP", file(record("dns", Join(ports, tag(24, BE(3, 4))), "ab"), record("http", nil, "ab")), "foreign foreign"},
		{"no data", file(record("http", ports, "")), "|"},
		{"cut tags", file(ports, ports[:7]), "unreadable unreadable"},
		{"a port used again", file(record("http2", ports, preface), ab, record("http2", ports, preface)), preface + "ab|" + preface + "|"},
		{"a snapped record", Join(file(), patched(PacketBlock(ab, 0), lengthOnTheWireAt, byte(len(ab)+1))), "ab_|"},
		{"two hours of silence", Join(file(ab), PacketBlock(ab, 2*time.Hour)), "abab|"},
		{"a longer silence", Join(file(ab), PacketBlock(ab, 2*time.Hour+time.Microsecond)), "ab|ab|"},
	}
}

func TestAPacketIsReadOrCountedOrSurelySomethingElse(t *testing.T) {
	for _, c := range slices.Concat(links(), datagrams(), exports()) {
		if got := verdicts(c.file); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}
