package packets

import (
	"bytes"
	"net/netip"
	"slices"
	"testing"
	"time"

	. "github.com/specctl/specctl/internal/fixture"
)

func TestTheEdgesOfAConnection(t *testing.T) {
	const tick = time.Microsecond
	sends := func(seq uint32, data string, after time.Duration) Packet {
		return Packet{Seq: seq, Ack: 500, Data: []byte(data), After: after}
	}
	opening := []Packet{{SYN: true, Seq: 99}, {SYN: true, FromServer: true, Seq: 499, Ack: 100}, sends(100, "ab", 0)}
	fin, finBack := Packet{FIN: true, Seq: 102, Ack: 500}, Packet{FIN: true, FromServer: true, Seq: 500, Ack: 103}
	answers := func(seq, ack uint32, data string) Packet {
		return Packet{FromServer: true, Seq: seq, Ack: ack, Data: []byte(data)}
	}
	synAgain := func(after time.Duration) Packet { return Packet{SYN: true, Seq: 99, After: after} }
	rst := Packet{RST: true, Seq: 102, Data: []byte("why")}
	for name, c := range map[string]struct {
		then []Packet
		want string
	}{
		"a gap filled in time":      {[]Packet{sends(104, "ef", 0), sends(102, "cd", time.Minute)}, "abcdef|"},
		"a gap filled too late":     {[]Packet{sends(104, "ef", 0), sends(102, "cd", time.Minute+tick)}, "ab__ef|"},
		"the longest silence":       {[]Packet{sends(102, "cd", 10*time.Minute)}, "abcd|"},
		"a longer silence":          {[]Packet{sends(102, "cd", 10*time.Minute+tick)}, "ab|cd|"},
		"just after a reset":        {[]Packet{rst, sends(102, "cd", 2*time.Second-tick)}, "abcd|"},
		"too long after a reset":    {[]Packet{rst, sends(101, "bcd", 2*time.Second)}, "ab|cd|"},
		"other numbers, no SYN":     {[]Packet{fin, finBack, sends(10, "cd", 0)}, "ab|cd|"},
		"a keep-alive after a FIN":  {[]Packet{fin, finBack, sends(900, "k", 0)}, "ab|"},
		"data beyond a FIN":         {[]Packet{{FIN: true, Seq: 104, Ack: 500}, sends(105, "xy", 0), sends(102, "cd", 0)}, "abcd|"},
		"a gap before a FIN":        {[]Packet{{FIN: true, Seq: 103, Ack: 500}}, "ab_|"},
		"a last ACK shows a gap":    {[]Packet{{FromServer: true, Seq: 500, Ack: 104}}, "ab__|"},
		"a SYN soon again":          {[]Packet{synAgain(2 * time.Second), sends(100, "ab", 0)}, "ab|"},
		"a SYN again later":         {[]Packet{synAgain(2*time.Second + tick), sends(100, "cd", 0)}, "ab|cd|"},
		"more after both FINs":      {[]Packet{fin, finBack, sends(102, "cd", 0)}, "ab|cd|"},
		"the byte before the first": {[]Packet{fin, finBack, sends(99, "kab", 0)}, "ab|"},
		"an answer after a FIN":     {[]Packet{fin, answers(500, 103, "XY")}, "abXY|"},
		"a keep-alive":              {[]Packet{sends(99, "k", 0)}, "ab|"},
		"an ACK ahead of the data":  {[]Packet{sends(110, "", 0)}, "ab|"},
		"two copies of a segment":   {[]Packet{sends(103, "d", 0), sends(103, "x", 0), sends(102, "c", 0)}, "abcd|"},
		"a gap before the request":  {[]Packet{answers(500, 106, "XY"), sends(104, "ef", 0)}, "ab__efXY|"},
		"a gap before the answer":   {[]Packet{answers(500, 104, "XY"), {Seq: 104, Ack: 502, Data: []byte("ef")}}, "ab__XYef|"},
		"a gap on each side":        {[]Packet{answers(501, 102, "Y"), sends(104, "ef", 0)}, "ab_Y__ef|"},
		"an ACK of an unseen FIN":   {[]Packet{{FromServer: true, Seq: 500, Ack: 103}}, "ab|"},
	} {
		if got := read(Pcap(rawIP, 100, slices.Concat(opening, c.then))); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestOnlyTheFirstBytesAfterASYNOpenAStream(t *testing.T) {
	whole := Connection(1, 0, "ab", "cd", "ef")
	for skipped, want := range map[int][]bool{0: {true, true, false}, 2: {false, false, false}} {
		_, segments, _, _ := capture(bytes.NewReader(Pcap(rawIP, 100, whole[skipped:])))
		var got []bool
		for _, s := range segments {
			got = append(got, s.Opens)
		}
		if !slices.Equal(got, want) {
			t.Errorf("without %d packets: got %v", skipped, got)
		}
	}
}

func TestWhatTheSnapLengthHasCutIsMissingOnce(t *testing.T) {
	const keepsTwoBytes = 42
	sends := func(seq uint32, data string) Packet { return Packet{Seq: seq, Data: []byte(data)} }
	for want, packets := range map[string][]Packet{
		"ab___fg|":  {sends(0, "abcde"), sends(5, "fg")},
		"ab____gh|": {sends(0, "abcd"), sends(1, "bcdef"), sends(6, "gh")},
		"ab__|":     {sends(0, "abcd"), sends(0, "abcd")},
		"abc___gh|": {sends(0, "ab"), sends(1, "bcdef"), sends(6, "gh")},
	} {
		if got := read(Pcap(rawIP, keepsTwoBytes, packets)); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAGapIsGivenUpWhenTooMuchWaitsBehindIt(t *testing.T) {
	data := make([]byte, 1<<20)
	for name, c := range map[string]struct{ connections, megabytesEach, wantGaps int }{
		"one within its 16 MiB": {1, 15, 0},
		"one beyond":            {1, 17, 1},
		"all beyond 64 MiB":     {5, 13, 1},
	} {
		var all recorder
		a := New(func(Endpoints) Receiver { return &all })
		for port := range uint16(c.connections) {
			from := netip.AddrPortFrom(netip.IPv6Loopback(), port+1)
			a.assemble(tcpSegment{from: from, flags: flagSYN})
			for i := range c.megabytesEach {
				a.assemble(tcpSegment{from: from, seq: uint32(2 + i*len(data)), data: data})
			}
		}
		gaps := slices.DeleteFunc(all.segments, func(s Segment) bool { return s.Missing == 0 })
		if len(gaps) != c.wantGaps {
			t.Errorf("%s: got %d gaps", name, len(gaps))
		}
	}
}
