package fsshttp_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/http2"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/input"
)

func captured(turns ...string) string {
	return string(Pcap(Ethernet, 65535, Connection(50000, 0, turns...)))
}

// lacking is [captured] without the packet that holds the given data.
func lacking(data string, turns ...string) string {
	isLost := func(p Packet) bool { return string(p.Data) == data }
	return string(Pcap(Ethernet, 65535, slices.DeleteFunc(Connection(50000, 0, turns...), isLost)))
}

// onPort moves the server of a capture from port 80.
func onPort(port int, capture string) string {
	client, from, to := string(BE(50000, 2)), string(BE(80, 2)), string(BE(port, 2))
	return strings.NewReplacer(client+from, client+to, from+client, to+client).Replace(capture)
}

func TestAGapIsAnErrorUnlessItLiesInTheBodyOfOtherTraffic(t *testing.T) {
	const head, noted = OK + "\r\nContent-Length: 6\r\n\r\n", "other-traffic, no-payload"
	next := HTTP(OK, "", "")
	wantAccounts(t, 0, []row{
		{"the start of a body", lacking("abc", getCall, head, "", "abc", "", "def"), noted, "lacks 3 bytes"},
		{"the end of a body", lacking("def", getCall, head+"abc", "", "def", getCall, next), noted, "lacks 3 bytes"},
		{"the end and an unseen FIN", lacking("def!", getCall, head+"abc", "", "def!", getCall), noted, "lacks 4 bytes"},
		{"beyond the end", lacking("def!!", getCall, head+"abc", "", "def!!", getCall, next), "gap, " + noted, "lacks 5 bytes"},
		{"between messages", lacking("xyz", getCall, head+"abcdef", "", "xyz", getCall, next), "gap, " + noted, "lacks 3 bytes"},
		{"in a tunnel", lacking("xyz", "CONNECT h:22 HTTP/1.1\r\n\r\n", OK+"\r\n\r\n", "abc", "", "xyz", "", "def"), "no-payload", ""},
		{"no HTTP, on its port", lacking("xyz", "abc", "", "xyz"), "gap, " + noted, ""},
		{"no HTTP, on another", onPort(22, lacking("xyz", "abc", "", "xyz")), "no-payload", "over 1 connection without HTTP"},
		{"all of a stream", onPort(22, lacking("xyz", "xyz")), "gap, " + noted, ""},
		{"in a body that is ours", lacking("ab", question, head, "", "ab", "", "cdef"), "request, http, gap", ""},
	})
}

func TestEachConnectionIsAccountedFor(t *testing.T) {
	const hello, both = "\x16\x03\x01\x00\x01x", "request, response"
	whole := captured(question, answer)
	var toFourServers []Packet
	for port := range uint16(4) { // whoever sends the first handshake is the client, even from port 80
		toFourServers = append(toFourServers, Connection(1001+port, 0, "", hello)...)
	}
	// resent starts a capture after the handshake, and ends it with data that was first sent before that.
	resent := func(data string, turns ...string) string {
		packets := Connection(50000, 0, turns...)
		early := packets[2]
		early.Seq, early.Data = early.Seq-uint32(len(data)), []byte(data)
		return string(Pcap(Ethernet, 65535, append(packets[2:len(packets)-2], early)))
	}
	wantAccounts(t, 0, []row{
		{"a cut file", whole[:len(whole)-1], both + ", packets", "the file is cut short after packet"},
		{"a damaged file", whole + strings.Repeat("\xff", 16), both + ", packets", "the file is damaged after packet"},
		{"a packet before the first", resent("ab", question, answer), both + ", gap", "belongs before"},
		{"the same in other traffic", resent("ab", getCall), "other-traffic, no-payload", "belongs before"},
		{"the same with a trace", resent("</RequestCollection>", getCall), "gap, no-payload", "belongs before"},
		{"the same with a message", resent(HTTP("POST /a HTTP/1.1", zipped, gzipped(bodyOf(question))), getCall),
			"gap, no-payload", "belongs before"},
		{"TLS", captured(hello), "encrypted, no-payload", "payload in what can be read"},
		{"TLS on a high port", string(Pcap(Ethernet, 65535, Connection(7, 0, hello))), "encrypted, no-payload", "tcp.port==80,tls"},
		{"TLS without its handshake", onPort(443, captured(someText)), "encrypted, no-payload", "has 1 TLS connection"},
		{"TLS on four ports", string(Pcap(Ethernet, 65535, toFourServers)), "encrypted, no-payload",
			"tls.port==1002,http -d tcp.port==1003,tls -d tls.port==1003,http --disable"},
		{"an unknown link", string(Pcap(Link{Type: 147}, 65535, toFourServers)), "packets, no-payload", "in what can be read"},
		{"one call in a packet", captured(getCall, HTTP(OK, "", ""), HTTP("POST /b HTTP/1.1", "", string(Query()))),
			"request, unanswered", "f!packet5 /b"},
		{"ciphertext like a call", captured(hello, answer), "encrypted, no-payload", ""},
		{"no packets", string(Pcap(Ethernet, 65535, nil)), "no-payload", "and no HTTP call that can be read"},
		{"no HTTP", captured(someText), "no-payload", "passed over 1 connection without HTTP"},
		{"two calls in a packet", captured(getCall+HTTP("POST /b HTTP/1.1", "", string(Query())), HTTP(OK, "", "")),
			"request, unanswered", "f!packet3.2 /b"},
	})
}

// http2Exchange returns the turns of a download on stream 1, to which the server does what respond says.
func http2Exchange(respond func(server *http2Side)) []string {
	client, server := newSide(http2.ClientPreface), newSide("")
	client.head(1, ":method", "POST", ":path", "/cellstorage.svc")
	client.data(1, true, bodyOf(question))
	respond(server)
	return []string{client.turn(), server.turn()}
}

func http2Answer(body string) func(*http2Side) {
	return func(s *http2Side) {
		s.head(1, ":status", "200")
		for piece := range slices.Chunk([]byte(body), 16_000) {
			s.data(1, false, string(piece))
		}
		s.data(1, true, "")
	}
}

func http2Reset(code http2.ErrCode) func(*http2Side) {
	return func(s *http2Side) { Must(0, s.WriteRSTStream(1, code)) }
}

func TestEachStreamOfHTTP2IsAccountedFor(t *testing.T) {
	exchange := func(steps ...func(*http2Side)) string {
		return captured(http2Exchange(func(s *http2Side) {
			for _, step := range steps {
				step(s)
			}
		})...)
	}
	answers := http2Answer(answerBody)
	headless := func(s *http2Side) { s.data(3, true, someText) }
	cut := func(s *http2Side) { s.frames.WriteByte(0) }
	short := func(s *http2Side) {
		s.head(1, ":status", "200", "content-length", "9999")
		s.data(1, true, answerBody)
	}
	asking, answering := newSide(""), newSide("")
	asking.turn() // the settings are not in the export either
	answering.turn()
	asking.data(1, true, bodyOf(question))
	answering.data(1, true, answerBody)
	server := newSide("")
	answers(server)
	upgrade := "HTTP/1.1 101 Go\r\nUpgrade: h2c\r\n\r\n" + server.turn()
	wantAccounts(t, 50_000, []row{
		{"refused", exchange(http2Reset(http2.ErrCodeRefusedStream)), "request", ""},
		{"cancelled", exchange(http2Reset(http2.ErrCodeCancel)), "request, unanswered", ""},
		{"data after a reset", exchange(http2Reset(http2.ErrCodeCancel), answers), "request, unanswered", ""},
		{"a stream without its head", exchange(answers, headless), "request, response, http", "whose head is lost"},
		{"cut in a frame", exchange(answers, cut), "request, response, http", "cannot be read"},
		{"a long body", exchange(http2Answer(bodyOf(Reply(URL, Download(Fill('a', 40_000)))))), "request, response", ""},
		{"too long a body", exchange(http2Answer(bodyOf(Reply(URL, Download(Fill('a', 70_000)))))), "request, limit", ""},
		{"a client on the lower port", string(Pcap(Ethernet, 65535, Connection(7, 0, http2Exchange(answers)...))), "request, response", ""},
		{"never answered", exchange(), "request, unanswered", ""},
		{"shorter than its length", exchange(short), "request, response, http", "cut short"},
		{"an export without its start", string(exported("http2", asking.turn(), answering.turn())), "request, response", ""},
		{"an upgrade", captured(question, upgrade), "request, response", ""},
	})
}

func FuzzHTTP2Connection(f *testing.F) {
	for _, turns := range [][]string{
		http2Turns(4), http2Exchange(http2Answer(answerBody)), http2Exchange(http2Reset(http2.ErrCodeRefusedStream)),
	} {
		f.Add(turns[0], turns[1])
	}
	f.Fuzz(func(t *testing.T, client, server string) {
		for _, item := range items([]byte(captured(client, server)), 1<<20) {
			if (item.Payload != nil) == (item.Damage != nil || item.Err != nil) {
				t.Fatalf("got %+v", item)
			}
		}
	})
}

func TestACaptureIsEndedIfItsNextFileDoesNotCome(t *testing.T) {
	var walker formats.Walker
	first := inputOf(string(Pcap(Ethernet, 65535, Connection(50000, 0, question)[:4])))
	first.Next = inputOf(string(Pcap(Ethernet, 65535, Connection(50001, time.Second))))
	var got []string
	for _, in := range []*input.Input{first, inputOf(string(Query()))} {
		for part := range walker.Input(in) {
			got = append(got, Rules(part.Findings)...)
		}
		got = append(got, "end")
	}
	if !slices.Contains(got[1:], "fsshttp.unanswered") || got[0] != "end" {
		t.Errorf("got %q", got)
	}
}

func TestACaptureMayStartAtAnOffset(t *testing.T) {
	in := inputOf(someText + captured(question, answer))
	in.Start, in.Placed = int64(len(someText)), true
	if got := accountOf(formats.Walker{}, in).parts; fmt.Sprint(got) != "[request response]" {
		t.Errorf("got %q", got)
	}
}
