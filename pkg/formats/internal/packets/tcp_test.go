package packets

import (
	"bytes"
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
	rst := Packet{RST: true, Seq: 102, Data: []byte("why")}
	for name, c := range map[string]struct {
		then []Packet
		want string
	}{
		"a gap filled in time":     {[]Packet{sends(104, "ef", 0), sends(102, "cd", time.Minute)}, "abcdef|"},
		"a gap filled too late":    {[]Packet{sends(104, "ef", 0), sends(102, "cd", time.Minute+tick)}, "ab__ef|"},
		"the longest silence":      {[]Packet{sends(102, "cd", 10*time.Minute)}, "abcd|"},
		"a longer silence":         {[]Packet{sends(102, "cd", 10*time.Minute+tick)}, "ab|cd|"},
		"just after a reset":       {[]Packet{rst, sends(102, "cd", 2*time.Second-tick)}, "abcd|"},
		"too long after a reset":   {[]Packet{rst, sends(101, "bcd", 2*time.Second)}, "ab|cd|"},
		"other numbers, no SYN":    {[]Packet{fin, finBack, sends(10, "cd", 0)}, "ab|cd|"},
		"a keep-alive after a FIN": {[]Packet{fin, finBack, sends(900, "k", 0)}, "ab|"},
		"data beyond a FIN":        {[]Packet{{FIN: true, Seq: 104, Ack: 500}, sends(105, "xy", 0), sends(102, "cd", 0)}, "abcd|"},
		"a gap before a FIN":       {[]Packet{{FIN: true, Seq: 103, Ack: 500}}, "ab_|"},
		"a last ACK shows a gap":   {[]Packet{{FromServer: true, Seq: 500, Ack: 104}}, "ab__|"},
		"an ACK of an unseen FIN":  {[]Packet{{FromServer: true, Seq: 500, Ack: 103}}, "ab|"},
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
