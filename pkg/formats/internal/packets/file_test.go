package packets

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	. "github.com/specctl/specctl/internal/fixture"
)

var rawIP = Link{Type: linkRaw}

// A recorder keeps the segments of all connections.
type recorder struct {
	transcript
	segments []Segment
}

func (r *recorder) Receive(s Segment) { r.segments = append(r.segments, s) }

func capture(r io.Reader) (c *Capture, segments []Segment, damage *Damage, err error) {
	var all recorder
	c = New(func(Endpoints) Receiver { return &all })
	damage, err = c.Read(r, func() bool { return true })
	c.Close()
	return c, all.segments, damage, err
}

func patched(data []byte, at int, value ...byte) []byte {
	data = bytes.Clone(data)
	copy(data[at:], value)
	return data
}

func pcapng(link uint16, frames ...[]byte) []byte {
	data := PcapngStart(link)
	for _, frame := range frames {
		data = append(data, PacketBlock(frame, 0)...)
	}
	return data
}

func TestACaptureIsKnownByItsFirstTwelveBytes(t *testing.T) {
	old, next := Pcap(rawIP, 100, nil), pcapng(linkRaw)
	for head, want := range map[string]bool{
		string(old[:12]): true, string(old[:11]): false, string(next[:12]): true, string(patched(next, 8, 0)): false,
		"\xa1\xb2\x3c\x4d12345678": true, "\x0a\x0d\x0d\x0a1234\x1a\x2b\x3c\x4d": true, "GET / HTTP/1.1": false,
	} {
		if Starts([]byte(head)) != want {
			t.Errorf("%q: want %v", head, want)
		}
	}
}

func TestACutIsDamageAndAFailedReadIsNot(t *testing.T) {
	packets := []Packet{{Data: []byte("ab")}, {Seq: 2, Data: []byte("cd")}}
	for name, write := range map[string]func([]Packet) []byte{
		"pcap":   func(p []Packet) []byte { return Pcap(rawIP, 100, p) },
		"pcapng": func(p []Packet) []byte { return Pcapng(rawIP, p) },
	} {
		const sectionSize = 28
		file, ends := write(packets), []int{len(write(nil)), len(write(packets[:1]))}
		for n := range len(file) {
			whole := 0
			if n >= ends[1] {
				whole = 1
			}
			_, segments, damage, err := capture(bytes.NewReader(file[:n]))
			switch isBetween := slices.Contains(ends, n) || name == "pcapng" && n == sectionSize; {
			case len(segments) != whole || err != nil || isBetween != (damage == nil):
				t.Fatalf("%s cut at %d: got %d segments, %+v and %v", name, n, len(segments), damage, err)
			case isBetween:
			case !errors.Is(damage.Err, io.ErrUnexpectedEOF) || damage.AfterPacket != whole || n > ends[0] &&
				damage.Offset != int64(ends[whole]):
				t.Fatalf("%s cut at %d: got %+v", name, n, damage)
			}
			_, _, damage, err = capture(io.MultiReader(bytes.NewReader(file[:n]), iotest.ErrReader(ErrDisk)))
			if damage != nil || !errors.Is(err, ErrDisk) {
				t.Fatalf("%s failing at %d: got %+v and %v", name, n, damage, err)
			}
		}
	}
}

type fileCase struct {
	name string
	file []byte
	want string
}

func damagedFiles() []fileCase {
	frame := rawIP.Frame(Packet{Data: []byte("abcd")})
	old, start, block := Pcap(rawIP, 100, []Packet{{}}), pcapng(linkRaw), PacketBlock(frame, 0)
	with := func(at int, value uint64) []byte { return Join(start, patched(block, at, LE(value, 4)...)) }
	return []fileCase{
		{"no magic", patched(old, 0, 0), "no pcap file"},
		{"the longest packet", patched(old, 32, LE(128<<20, 4)...), "unexpected EOF"},
		{"too long a packet", patched(old, 32, LE(128<<20+1, 4)...), "claims 134217729 bytes"},
		{"no byte order", Join(start, patched(start, 8, 0)), "no byte order"},
		{"the longest block", with(4, 128<<20), "unexpected EOF"},
		{"too long a block", with(4, 128<<20+4), "claims 134217732 bytes"},
		{"too short a block", with(4, 11), "claims 11 bytes"},
		{"an empty block", Join(start, PcapngBlock(99)), "no damage"},
		{"two lengths", with(len(block)-4, 12), "lengths of a block differ"},
		{"a short interface", Join(start, PcapngBlock(1, LE(1, 4))), "too short"},
		{"a short packet block", Join(start, PcapngBlock(6, make([]byte, 16))), "too short"},
		{"an empty simple block", Join(start, PcapngBlock(3, LE(0, 4))), "no damage"},
		{"a snapped simple block", Join(start, PcapngBlock(3, LE(99, 4), LE(0, 4))), "no damage"},
		{"an empty packet block", Join(start, PcapngBlock(6, make([]byte, 20))), "no damage"},
		{"a short simple block", Join(start, PcapngBlock(3)), "too short"},
		{"more data than block", with(20, uint64(len(frame)+1)), "too short"},
		{"an unknown interface", with(8, 1), "interface 1,"},
		{"an interface of the section before", Join(start, start[:28], block), "interface 0,"},
	}
}

func TestDamageToAFileIsNamed(t *testing.T) {
	for _, c := range damagedFiles() {
		got := "no damage"
		if _, _, damage, _ := capture(bytes.NewReader(c.file)); damage != nil {
			got = damage.Err.Error()
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestEveryKindOfRecordGivesItsDataAndTime(t *testing.T) {
	frame := rawIP.Frame(Packet{Data: []byte("abc")})
	size := LE(uint64(len(frame)), 4)
	at1536 := func(kind, id uint64) []byte {
		return PcapngBlock(kind, LE(id, 4), LE(0, 4), LE(1536, 4), size, size, frame)
	}
	withOptions := func(options ...[]byte) []byte {
		return Join(pcapng(linkEthernet), PcapngBlock(1, LE(linkRaw, 8), Join(options...)), at1536(6, 1))
	}
	resolution := func(exponent uint64) []byte { return Join(LE(9, 2), LE(1, 2), LE(exponent, 4)) }
	bigEndian := Join([]byte("\xa1\xb2\x3c\x4d"), make([]byte, 16), BE(linkRaw, 4), BE(7, 4), BE(9, 4), BE(len(frame), 4),
		BE(len(frame), 4), frame)
	for name, c := range map[string]struct {
		file []byte
		want time.Time
	}{
		"microseconds": {Pcap(rawIP, 100, []Packet{{Data: []byte("abc"), After: time.Millisecond}}),
			Monday.Add(time.Millisecond)},
		"big-endian nanoseconds": {bigEndian, time.Unix(7, 9)},
		"no options":             {withOptions(), time.Unix(0, 1536e3)},
		"a power of ten":         {withOptions(resolution(3)), time.Unix(1, 536e6)},
		"a power of two":         {withOptions(resolution(0x80 | 10)), time.Unix(1, 500e6)},
		"an offset":              {withOptions(resolution(0), LE(14, 2), LE(8, 2), LE(100, 8)), time.Unix(1636, 0)},
		"an obsolete block":      {Join(pcapng(linkRaw), at1536(2, 5<<16)), time.Unix(0, 1536e3)},
		"a simple block":         {Join(pcapng(linkRaw), PcapngBlock(3, size, frame)), time.Time{}},
		"more than a buffer":     {pcapng(linkRaw, Join(frame, make([]byte, bufferSize))), Monday},
	} {
		_, segments, _, _ := capture(bytes.NewReader(c.file))
		if got := read(c.file); got != "abc|" || !segments[0].Time.Equal(c.want) {
			t.Errorf("%s: got %q and %+v", name, got, segments)
		}
	}
}

func TestOnlyAFileThatStartsSoonAfterGoesOnWithACapture(t *testing.T) {
	const last = time.Minute
	at := func(after time.Duration) []byte { return Pcap(rawIP, 100, []Packet{{After: after}}) }
	c, _, _, _ := capture(bytes.NewReader(Pcap(rawIP, 100, []Packet{{}, {After: last}})))
	for file, want := range map[string]bool{
		string(at(last - time.Second)):                       false,
		string(at(last - time.Second + time.Microsecond)):    true,
		string(at(last + 10*time.Minute - time.Microsecond)): true,
		string(at(last + 10*time.Minute)):                    false,
		string(at(last)[:50]):                                false,
		strings.Repeat("no capture", 9):                      false,
	} {
		if c.GoesOnIn(strings.NewReader(file)) != want {
			t.Errorf("%q: want %v", file, want)
		}
	}
	if c, _, _, _ = capture(bytes.NewReader(at(0))); c.GoesOnIn(bytes.NewReader(at(0))) {
		t.Error("a capture goes on in a copy of itself")
	}
}

func TestOnlySecretsOfTLSAreKeys(t *testing.T) {
	for body, want := range map[string]bool{"KSLT": true, "LKGW": false, "": false} {
		if c, _, _, _ := capture(bytes.NewReader(Join(pcapng(linkRaw), PcapngBlock(10, []byte(body))))); c.Tally.HasKeys != want {
			t.Errorf("%q: want %v", body, want)
		}
	}
}

func TestUnreadPacketsAreNamedByTheFirstOfThem(t *testing.T) {
	const tcp, more = 6, 0x2000
	c := New(func(Endpoints) Receiver { return &transcript{} })
	fragment, junk := inIPv4(tcp, more, overIPv4[20:]), []byte("junk") // the fragment is counted last
	for _, file := range [][]byte{pcapng(linkRaw, overIPv4), pcapng(linkRaw, overIPv4, fragment, junk, junk)} {
		Must(c.Read(bytes.NewReader(file), func() bool { return true }))
	}
	c.Close()
	if got := c.Tally.Unread[0]; got.Count != 3 || got.First.File != 1 || got.First.Packet != 2 || got.First.Order != 3 {
		t.Errorf("got %+v", got)
	}
}

func FuzzPackets(f *testing.F) {
	Seed(f, "capture.pcap")
	f.Add(Pcapng(Ethernet, Reset(Connection(1, 0, "ab", "cd"))))
	for _, c := range slices.Concat(damagedFiles(), links(), datagrams(), exports()) {
		f.Add(c.file)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		c, segments, damage, err := capture(bytes.NewReader(file))
		given := 0
		for _, s := range segments {
			given += len(s.Data)
		}
		if err != nil || given > len(file) || c.waiting != 0 || damage != nil && damage.Offset > int64(len(file)) {
			t.Fatalf("gave %d of %d bytes, held back %d, with %+v and %v", given, len(file), c.waiting, damage, err)
		}
	})
}

// verdicts is what [read] gives, with the verdicts of the packets that are not read in place of their numbers.
func verdicts(file []byte) string {
	c, _, _, _ := capture(bytes.NewReader(file))
	text := read(file)
	text = text[:strings.LastIndex(text, "|")+1]
	for _, u := range c.Tally.Unread {
		text += strings.Repeat(map[Verdict]string{Foreign: " foreign", Protected: " protected", Unreadable: " unreadable"}[u.Verdict],
			u.Count)
	}
	if c.Tally.Snapped > 0 {
		text += fmt.Sprintf(" %d cut to %d", c.Tally.Snapped, c.Tally.SnapLength)
	}
	return strings.TrimSpace(text)
}
