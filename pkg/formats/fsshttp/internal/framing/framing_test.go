package framing

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/specctl/specctl/internal/fixture"
)

// frames lists what a stream holds. A message is its method or status, and its body in brackets.
func frames(text string, medium Medium) string {
	r := NewReader(iotest.OneByteReader(strings.NewReader(text)), Options{Medium: medium, Size: int64(len(text)), Limit: 100})
	var all []string
	method := ""
	for {
		switch next := r.Peek(); next {
		case Junk:
			r.Skip(io.Discard)
			all = append(all, "junk")
		case Message:
			h := r.ReadHead()
			var body *Body
			if h.Method != "" {
				method, body = h.Method, r.RequestBody(h, false)
			} else {
				body = r.ResponseBody(h, method, method != "")
			}
			all = append(all, describe(h, body))
		default:
			if next == End && r.Offset() != int64(len(text)) {
				all = append(all, "miscounted")
			}
			return strings.TrimSpace(strings.Join(all, " ") + map[Next]string{TLS: " TLS", Frames: " HTTP/2"}[next])
		}
	}
}

func describe(h *Head, body *Body) string {
	words := h.Method + strings.TrimPrefix(fmt.Sprint(h.Status), "0") + map[Condition]string{Odd: " odd", Cut: " cut"}[h.Condition]
	if body == nil {
		return words
	}
	c := body.ReadAll()
	switch words += "[" + string(c.Data) + "]"; {
	case c.MayBeAltered():
		return words + " altered"
	case c.Err != nil:
		return words + " short"
	case c.Stored > 0:
		return words + " long"
	default:
		return words
	}
}

// The rows follow RFC 9112 6.3.
func TestFraming(t *testing.T) {
	const ok, get, chunked = "HTTP/1.1 200 OK\r\n", "GET / HTTP/1.1\r\n\r\n", "Transfer-Encoding: chunked\r\n\r\n"
	sized := func(n int) string { return fmt.Sprintf("Content-Length: %d\r\n\r\n", n) }
	packed := string(fixture.Gzip([]byte("abc")))
	for _, c := range []struct {
		medium     Medium
		text, want string
	}{
		{Packets, get + "POST / HTTP/1.1\r\n" + sized(2) + "ab" + get, "GET POST[ab] GET"},
		{Packets, ok + chunked + "1;x\r\na\r\n2\r\nbc\r\n0\r\nT: 1\r\n\r\n" + ok + sized(0), "200[abc] 200[]"},
		{Packets, ok + "Content-Length: 9\r\n" + chunked + "1\r\na\r\n0\r\n\r\n", "200[a]"},
		{Packets, ok + chunked + "1\r\nab\r\n", "200[a] altered junk"},
		{Packets, ok + chunked + "2\r\na", "200[a] short"},
		{Packets, ok + "\r\nto the close", "200[to the close]"},
		{Packets, ok + "Content-Length: 1\r\nContent-Length: 2\r\n\r\nabc", "200[abc]"},
		{Packets, ok + sized(5) + "ab", "200[ab] short"},
		{Packets, ok + sized(101) + strings.Repeat("a", 101) + ok + sized(0), "200[] altered 200[]"},
		{Packets, ok + "Content-Encoding: gzip\r\n\r\n" + packed, "200[abc]"},
		{Packets, ok + "Content-Encoding: gzip\r\n\r\n" + packed[:len(packed)-5] + "xxxxx", "200[abc] altered"},
		{Packets, "HTTP/1.1 304 No\r\n" + sized(5) + "HTTP/1.1 204 No\r\n\r\n", "304 204"},
		{Packets, ok + "no field\r\n" + sized(0) + ok + "A: b", "200 odd[] 200 cut[]"},
		{Packets, "\x05\x01\x00" + get, "junk GET"},
		{Packets, "CONNECT h:443 HTTP/1.1\r\n\r\n\x16\x03\x01\x00\x01x", "CONNECT TLS"},
		{Packets, "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", "HTTP/2"},
		{Packets, "\x00\x00\x00\x04\x00\x00\x00\x00\x00", "HTTP/2"},
		{File, "HEAD / HTTP/1.1\r\n\r\n" + ok + sized(5) + get, "HEAD 200 GET"},
		{File, ok + sized(5) + ok + sized(1) + "a", "200 200[a]"},
		{File, ok + "\r\nab" + get, "200[ab] GET"},
		{File, "POST / HTTP/1.1\r\nExpect: 100-continue\r\n" + sized(2) + "HTTP/1.1 100 Continue\r\n\r\nab", "POST[ab]"},
		{File, "POST / HTTP/1.1\r\nExpect: 100-continue\r\n" + sized(2) + ok + sized(0), "POST 200[]"},
		{File, get + ok + sized(22) + "ab" + get + get, "GET 200[ab] short GET GET"},
		{Session, ok + sized(1) + "abc", "200[abc] long"},
		{Session, ok + sized(1) + "a\r\n", "200[a]"},
		{Session, ok + sized(4) + "abc", "200[abc] short"},
		{Session, ok + chunked + "joined", "200[joined]"},
	} {
		if got := frames(c.text, c.medium); got != c.want {
			t.Errorf("%q: got %q, want %q", c.text, got, c.want)
		}
	}
}
