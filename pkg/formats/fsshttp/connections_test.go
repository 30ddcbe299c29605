package fsshttp_test

import (
	"bytes"
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/http2"
	"golang.org/x/net/http2/hpack"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/fsshttp"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// randomConnection makes downloads of the given URLs, and ends in one of the ways that connections do.
func randomConnection(random *rand.Rand, start time.Duration, urls []string) []Packet {
	var turns []string
	for _, url := range urls {
		turns = append(turns, Ask(url, Query()), Reply(url, Download([]byte(url))))
	}
	packets := Connection(uint16(1+random.IntN(3)), start, turns...)
	switch random.IntN(4) {
	case 0:
		packets = Reset(packets)
	case 1:
		packets = packets[:len(packets)-2] // its end is not captured
	case 2:
		packets = slices.Concat(Reset(Connection(packets[0].Port, start-time.Second)), packets) // a first try is reset
	}
	if shift := random.Uint32(); random.IntN(4) > 0 { // or else it has the numbers of the last on its port
		for i := range packets {
			packets[i].Seq += shift
			packets[i].Ack += shift
		}
	}
	return packets
}

func TestEachCallComesOutOrIsReportedLost(t *testing.T) {
	random := rand.New(rand.NewPCG(23, 0))
	for run := range 300 {
		var all []Packet
		var urls []string
		for c := range 1 + random.IntN(6) {
			own := []string{fmt.Sprint("u", c, "a"), fmt.Sprint("u", c, "b")}[:1+random.IntN(2)]
			packets := randomConnection(random, time.Duration(c+1)*20*time.Second, own)
			for range random.IntN(4) { // anything after the handshake may be reordered, and data may be sent again
				i := slices.IndexFunc(packets, func(p Packet) bool { return len(p.Data) > 0 })
				i += random.IntN(len(packets) - i - 1)
				if random.IntN(3) == 0 {
					packets = slices.Insert(packets, i+1, packets[i])
				} else {
					packets[i], packets[i+1] = packets[i+1], packets[i]
				}
			}
			all, urls = append(all, packets...), append(urls, own...)
		}
		side := random.IntN(6) // 0 and 1 lose one direction
		all = slices.DeleteFunc(all, func(p Packet) bool { return side < 2 && p.FromServer == (side == 0) })
		got := extract(Pcap(Ethernet, 65535, all))
		want := strings.Join(urls, "|")
		switch {
		case side == 0 && strings.Count(got.rules, "unanswered") == 0 || side == 0 && len(got.calls) != len(urls):
			t.Fatalf("run %d, without responses: got %d calls and %q", run, len(got.calls), got.rules)
		case side > 0 && (got.files != want || !got.sound):
			t.Fatalf("run %d: got %q and %q, want %q", run, got.files, got.rules, want)
		}
	}
}

func TestTheFilesOfARingBufferAreOneCapture(t *testing.T) {
	t.Chdir(t.TempDir())
	whole := Connection(50000, 0, turns()...)
	for cut := 1; cut < len(whole); cut++ {
		Must(0, os.WriteFile("ring2", Pcap(Ethernet, 65535, whole[:cut]), 0o644))
		Must(0, os.WriteFile("ring10", Pcapng(Ethernet, whole[cut:]), 0o644))
		Must(0, os.WriteFile("same-again", Pcap(Ethernet, 65535, whole), 0o644))
		payloads := 0
		for part := range formats.Walk(".") {
			if _, isPayload := part.Value.(*fsshttp.Payload); isPayload {
				payloads++
			} else if !wire.Sound(part.Findings, true) {
				t.Errorf("cut at %d: %+v", cut, part.Findings)
			}
		}
		if payloads != 8 {
			t.Errorf("cut at %d: got %d payloads", cut, payloads)
		}
	}
}

// An http2Side writes the frames of one direction.
type http2Side struct {
	*http2.Framer
	frames, block bytes.Buffer
	table         *hpack.Encoder
}

func newSide(preface string) *http2Side {
	s := &http2Side{}
	s.Framer, s.table = http2.NewFramer(&s.frames, nil), hpack.NewEncoder(&s.block)
	s.frames.WriteString(preface)
	Must(0, s.WriteSettings())
	return s
}

// head writes a block of fields, with a continuation.
func (s *http2Side) head(stream uint32, fields ...string) {
	s.block.Reset()
	for pair := range slices.Chunk(fields, 2) {
		Must(0, s.table.WriteField(hpack.HeaderField{Name: pair[0], Value: pair[1]}))
	}
	block := s.block.Bytes()
	Must(0, s.WriteHeaders(http2.HeadersFrameParam{StreamID: stream, BlockFragment: block[:1]}))
	Must(0, s.WriteContinuation(stream, true, block[1:]))
}

func (s *http2Side) data(stream uint32, ends bool, text string) {
	Must(0, s.WriteDataPadded(stream, ends, []byte(text), make([]byte, 3)))
}

func (s *http2Side) turn() string {
	defer s.frames.Reset()
	return s.frames.String()
}

// http2Turns are a download and a save on interleaved streams, beside a picture that is cancelled. The answer
// to the download has no end mark, and lacks that many of its last bytes.
func http2Turns(lacking int) []string {
	var bodies []string
	for _, message := range turns() {
		_, body := split(message)
		bodies = append(bodies, body)
	}
	client, server := newSide(http2.ClientPreface), newSide("")
	client.head(1, ":method", "POST", ":path", "/cellstorage.svc", "cookie", Secret)
	client.head(3, ":method", "GET", ":path", "/picture")
	client.head(5, ":method", "POST", ":path", "/cellstorage.svc", "cookie", Secret)
	client.data(5, false, bodies[2][:100])
	client.data(1, true, bodies[0])
	client.data(5, true, bodies[2][100:])
	server.head(3, ":status", "200", "content-length", "90000")
	server.head(1, ":status", "100")
	server.head(1, ":status", "200", "content-length", fmt.Sprint(len(bodies[1])))
	server.data(3, false, strings.Repeat("p", 40_000))
	server.data(1, false, bodies[1][:len(bodies[1])-lacking])
	server.head(5, ":status", "200")
	server.data(5, true, bodies[3])
	asking, answering := client.turn(), server.turn()
	Must(0, cmp.Or(client.WriteRSTStream(1, http2.ErrCodeCancel), client.WriteRSTStream(3, http2.ErrCodeCancel)))
	return []string{asking, answering, client.turn()}
}

// exported returns turns as Wireshark exports them: a message that takes two records is written again whole.
func exported(protocol string, turns ...string) []byte {
	tag := func(number byte, value string) string { return string([]byte{0, number, 0, byte(len(value))}) + value }
	file := PcapngStart(252)
	for i, turn := range turns {
		ports := [2]string{"\x00\x00\xc3\x50", "\x00\x00\x01\xbb"}
		tags := tag(12, protocol) + tag(20, "\x7f\x00\x00\x01") + tag(21, "\x7f\x00\x00\x01") + tag(25, ports[i%2]) + tag(26, ports[1-i%2]) + tag(0, "")
		records := []string{turn[:len(turn)-2], turn}
		if protocol == "http2" { // its unit is the frame
			last := len(turn) - 1
			for at := len(turn) - len(strings.TrimPrefix(turn, http2.ClientPreface)); at < len(turn); at += 9 + int(turn[at+1])<<8 + int(turn[at+2]) {
				last = at
			}
			records[1] = turn[last:]
		}
		for _, record := range records {
			file = append(file, PacketBlock([]byte(tags+record), time.Duration(i)*time.Second)...)
		}
	}
	return file
}

func TestHTTP2AndExports(t *testing.T) {
	whole := Connection(50000, 0, http2Turns(0)...)
	inPicture := slices.IndexFunc(whole, func(p Packet) bool { return bytes.Count(p.Data, []byte("p")) == len(p.Data) && len(p.Data) > 0 })
	inFrameHeader := slices.IndexFunc(whole, func(p Packet) bool { return p.FromServer && len(p.Data) > 0 })
	without := func(i int) []byte { return Pcap(Ethernet, 65535, slices.Delete(slices.Clone(whole), i, i+1)) }
	for name, c := range map[string]struct {
		input        []byte
		files, rules string
	}{
		"in the clear":             {Pcap(Ethernet, 65535, whole), bothVersions, ""},
		"reset too soon":           {Pcap(Ethernet, 65535, Connection(50000, 0, http2Turns(4)...)), bothVersions, "http mime"},
		"a gap in another stream":  {without(inPicture), bothVersions, ""},
		"a gap over frames":        {without(inFrameHeader), "", "fsshttpd.incomplete gap unanswered"},
		"bytes that are no frames": {exported("http2", append(http2Turns(0), turns()...)...), bothVersions, "http"},
		"exported":                 {exported("http2", http2Turns(0)...), bothVersions, ""},
		"exported HTTP/1.1":        {exported("http", turns()...), bothVersions, ""},
	} {
		got := extract(c.input)
		if sorted := slices.Sorted(strings.FieldsSeq(got.rules)); got.files != c.files || strings.Join(sorted, " ") != c.rules {
			t.Errorf("%s: got %q and %q", name, got.files, got.rules)
		}
	}
}

func TestACacheNamesItsFileWithoutSecrets(t *testing.T) {
	const url = "https://h/a.docx?id=7&token=" + Secret
	name := Join(make([]byte, 16), Compact(uint64(len(url))))
	for _, c := range []byte(url) {
		name = append(name, c, 0)
	}
	header := LE(uint64(len(name))<<17|1<<3|0b110, 4) // of a compound object of type 1
	cache := Join(Sample("cache.fsd"), []byte("\x4b\xba\x33\x82\xc3\x15\xc2\x8b"), header, name, []byte{5})
	if got := extract(cache).calls[0].URL; got != "https://h/a.docx?id=7" {
		t.Errorf("got %q", got)
	}
}

func TestWhereTLSIsMetTheCommandThatDecryptsIsGiven(t *testing.T) {
	capture := Pcapng(Ethernet, Connection(1, 0, "\x16\x03\x01\x00\x01x"))
	if got := extract(capture).remarks; !strings.Contains(got, "tshark -r f -o tls.keylog_file:") {
		t.Errorf("got %q", got)
	}
	keys := PcapngBlock(10, []byte("KSLT"), LE(0, 4))
	if got := extract(Join(capture, keys)).remarks; !strings.Contains(got, "holds its own keys") || strings.Contains(got, "keylog") {
		t.Errorf("got %q", got)
	}
}
