package packets

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/specctl/specctl/internal/fixture"
)

// A transcript writes what receivers are told: data as it is, "_" for each missing byte, and "|" for a close.
type transcript struct{ strings.Builder }

func (t *transcript) Receive(s Segment) {
	t.WriteString(strings.Repeat("_", int(s.Missing)) + string(s.Data))
}
func (t *transcript) Late(Segment) { t.WriteString("(late)") }
func (*transcript) End(int)        {}
func (t *transcript) Close()       { t.WriteString("|") }

func read(file []byte) string {
	var t transcript
	c := New(func(Endpoints) Receiver { return &t })
	damage, _ := c.Read(bytes.NewReader(file), func() bool { return true })
	c.Close()
	for _, u := range c.Tally.Unread {
		fmt.Fprintf(&t, " %d unread from %d", u.Count, u.First.Packet)
	}
	if damage != nil {
		fmt.Fprintf(&t, " damaged after %d", damage.AfterPacket)
	}
	return t.String()
}

type packet = fixture.Packet

func TestSequencesOfSegments(t *testing.T) {
	syn, synAck := packet{SYN: true, Seq: 99}, packet{SYN: true, FromServer: true, Seq: 499, Ack: 100}
	asks := func(seq uint32, data string) packet { return packet{Seq: seq, Ack: 500, Data: []byte(data)} }
	answers := func(ack uint32, data string) packet {
		return packet{FromServer: true, Seq: 500, Ack: ack, Data: []byte(data)}
	}
	fins := []packet{{FIN: true, Seq: 102, Ack: 500}, {FIN: true, FromServer: true, Seq: 500, Ack: 103}}
	later := func(p packet, after time.Duration) packet { p.After = after; return p }
	for name, c := range map[string]struct {
		packets []packet
		want    string
	}{
		"in order":                 {[]packet{syn, synAck, asks(100, "ab"), answers(102, "XY")}, "abXY|"},
		"reordered and repeated":   {[]packet{syn, asks(102, "cd"), asks(100, "abc"), asks(100, "ab")}, "abcd|"},
		"an answer comes first":    {[]packet{syn, synAck, answers(102, "XY"), asks(100, "ab")}, "abXY|"},
		"a gap":                    {[]packet{syn, asks(102, "cd")}, "__cd|"},
		"a gap that an ACK shows":  {[]packet{syn, synAck, asks(100, "ab"), answers(105, "XY")}, "ab___XY|"},
		"too late to fill it":      {[]packet{syn, asks(102, "cd"), later(asks(100, "ab"), 2*time.Minute)}, "__cd|"},
		"before the first":         {[]packet{asks(102, "cd"), asks(100, "ab")}, "cd(late)|"},
		"the server's keep-alive":  {[]packet{asks(100, "ab"), {FromServer: true, Seq: 499, Data: []byte("k")}, answers(102, "XY")}, "abXY|"},
		"a keep-alive first":       {[]packet{asks(99, "k"), asks(100, "ab")}, "ab|"},
		"sent again after a close": {slices.Concat([]packet{syn, synAck, asks(100, "ab")}, fins, []packet{asks(100, "ab")}), "ab|"},
		"a reset ends both":        {[]packet{syn, synAck, {RST: true, Seq: 100}, syn, asks(100, "ab")}, "|ab|"},
		"on its way at a reset":    {[]packet{syn, synAck, asks(100, "ab"), {RST: true, Seq: 102}, answers(102, "XY")}, "abXY|"},
		"a SYN on a used port":     {[]packet{syn, asks(100, "ab"), {SYN: true, Seq: 9}, asks(10, "cd")}, "ab|cd|"},
		"a SYN sent again":         {[]packet{syn, asks(100, "ab"), syn, asks(102, "cd")}, "abcd|"},
		"after a long silence":     {[]packet{syn, asks(100, "ab"), later(asks(102, "cd"), time.Hour)}, "ab|cd|"},
	} {
		if got := read(fixture.Pcap(fixture.Ethernet, 65535, c.packets)); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestWhatCarriesASegment(t *testing.T) {
	const text = "0123456789ab"
	segment := packet{Data: []byte(text)}
	v4, v6 := fixture.Link{}.Frame(segment), fixture.Link{IPv6: true}.Frame(segment)
	with := func(ip []byte, at int, value uint16) []byte {
		ip = bytes.Clone(ip)
		binary.BigEndian.PutUint16(ip[at:], value)
		return ip
	}
	const moreFragments = 0x2000
	first := with(with(v4[:44], 2, 44), 6, moreFragments)
	second := with(with(fixture.Join(v4[:20], v4[44:]), 2, uint16(len(v4)-24)), 6, 3)
	tunnelled := with(with(fixture.Join(v4[:20], []byte{0, 0, 8, 0}, v4), 2, uint16(len(v4)+24)), 8, 64<<8|47)
	file := func(link uint16, frames ...[]byte) []byte {
		data := fixture.PcapngStart(link)
		for _, frame := range frames {
			data = append(data, fixture.PacketBlock(frame, 0)...)
		}
		return data
	}
	version12 := file(101, v4)
	version12[14] = 2
	for name, c := range map[string]struct {
		file []byte
		want string
	}{
		"IPv4 with send offload": {file(101, with(v4, 2, 0)), text + "|"},
		"IPv6 with send offload": {file(101, with(v6, 4, 0)), text + "|"},
		"padding after it":       {file(228, fixture.Join(v4, []byte("pad"))), text + "|"},
		"fragments":              {file(101, second, first), text + "|"},
		"a fragment alone":       {file(101, second), " 1 unread from 1"},
		"GRE":                    {file(101, tunnelled), text + "|"},
		"NFLOG":                  {file(239, fixture.Join([]byte{2, 0, 0, 0, 5, 0, 1, 0, 0, 0, 0, 0, byte(4 + len(v4)), 0, 9, 0}, v4)), text + "|"},
		"pcapng 1.2":             {version12, text + "|"},
		"a journal block counts": {fixture.Join(file(147), fixture.PcapngBlock(9, []byte("A=b\n")), fixture.PacketBlock(v4, 0)), " 1 unread from 2"},
		"cut in a block":         {file(101, v4, v4)[:200], text + "| damaged after 1"},
	} {
		if got := read(c.file); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestOnlyAFewConnectionsAreRememberedAfterTheirReset(t *testing.T) {
	var all []packet
	for port := range uint16(2 * mostClosed) {
		all = append(all, fixture.Reset(fixture.Connection(1024+port, 0, "ab"))...)
	}
	var receiver transcript
	c := New(func(Endpoints) Receiver { return &receiver })
	fixture.Must(c.Read(bytes.NewReader(fixture.Pcap(fixture.Ethernet, 65535, all)), func() bool { return true }))
	if open := 2*mostClosed - strings.Count(receiver.String(), "|"); open > mostLingering+1 || len(c.connections) > mostClosed+open {
		t.Errorf("%d are open, and %d remembered", open, len(c.connections))
	}
}
