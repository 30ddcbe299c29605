package framing

import (
	"bytes"
	"compress/flate"
	"compress/zlib"
	"errors"
	"fmt"
	"io"
	"net/textproto"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/andybalholm/brotli"

	"github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/wire"
)

const (
	okLine   = "HTTP/1.1 200 OK\r\n"
	getCall  = "GET / HTTP/1.1\r\n\r\n"
	inChunks = "Transfer-Encoding: chunked\r\n\r\n"
)

func withLength(n int) string { return fmt.Sprintf("Content-Length: %d\r\n\r\n", n) }

// firstBody returns the body of the response that source opens with, and the reader.
func firstBody(source io.Reader, medium Medium, size int) (*Body, *Reader) {
	r := NewReader(source, Options{Medium: medium, Size: int64(size), Limit: 1 << 16})
	return r.ResponseBody(r.ReadHead(), "GET", true), r
}

func TestWhereABodyEnds(t *testing.T) {
	const post = "POST / HTTP/1.1\r\n"
	full := strings.Repeat("a", 100)
	for _, c := range []struct {
		medium     Medium
		text, want string
	}{
		{Packets, okLine + withLength(100) + full, "200[" + full + "]"},
		{Packets, okLine + withLength(700) + strings.Repeat(full, 7) + getCall, "200[] altered GET"},
		{Packets, okLine + "Content-Length: -1\r\n\r\nab", "200[ab]"},
		{Packets, okLine + "Content-Length: 1, 1\r\n\r\na" + getCall, "200[a] GET"},
		{Packets, okLine + inChunks + "1\r\na\r\n", "200[a] short"},
		{Packets, okLine + inChunks + "1\r\na\r\nz\r\n", "200[a] altered junk"},
		{Packets, okLine + inChunks + "1\r\na\r\n0\r\n" + getCall, "200[a] GET"},
		{Packets, okLine + inChunks + "0\r\nGET http://h/ HTTP/1.1\r\n\r\n", "200[] GET"},
		{Packets, okLine + "A~!: b\r\n\r\n", "200[]"},
		{Packets, okLine + "A b: c\r\n\r\n", "200 odd[]"},
		{Packets, okLine + "A: b\r\n", "200 cut[]"},
		{Packets, okLine + withLength(5), "200[] short"},
		{Packets, "GET it HTTP/1.1\r\n\r\n" + getCall, "junk junk GET"},
		{Packets, "HTTP/1.1 2x0 OK\r\n" + withLength(0), "odd[]"},
		{Packets, okLine + ":status: 200\r\nContent-Length:\r\n 1\r\n\r\na" + getCall, "200[a] GET"},
		{Packets, "CONNECT h:1 HTTP/1.1\r\n\r\nHTTP/1.1 299 OK\r\n" + withLength(1), "CONNECT 299"},
		{Packets, "CONNECT h:1 HTTP/1.1\r\n\r\nHTTP/1.1 300 No\r\n" + withLength(1) + "a", "CONNECT 300[a]"},
		{Packets, post + "\r\nab", "POST junk"},
		{File, post + "\r\nab", "POST[ab]"},
		{File, post + "\r\n" + getCall, "POST GET"},
		{File, post + withLength(0) + "ab", "POST junk"},
		{File, okLine + "\r\nab\r\n" + getCall, "200[ab\r\n] GET"},
		{File, getCall + okLine + withLength(len(getCall)+4) + getCall + getCall, "GET 200[] short GET GET"},
		{File, getCall + "ab", "GET junk"},
		{File, post + withLength(len(getCall)) + getCall + "\r\n" + getCall, "POST[" + getCall + "] GET"},
		{File, post + withLength(len(getCall)) + getCall, "POST[" + getCall + "]"},
		{Session, "HTTP/1.1 304 No\r\n\r\nab", "304[ab]"},
		{Session, "HTTP/1.1 101 Go\r\n\r\n", "101"},
		{Session, okLine + withLength(3) + "abc", "200[abc]"},
		{Session, okLine + withLength(0) + "abc", "200[abc] long"},
	} {
		if got := frames(c.text, c.medium); got != c.want {
			t.Errorf("%q: got %q, want %q", c.text, got, c.want)
		}
	}
}

func TestCodingsAreUndone(t *testing.T) {
	const limit = 300
	text := fixture.Fill('a', limit)
	bare := func(w io.Writer) *flate.Writer { return fixture.Must(flate.NewWriter(w, flate.BestSpeed)) }
	fourTimes := fixture.Gzip(fixture.Gzip(fixture.Gzip(fixture.Gzip(text))))
	for _, c := range []struct {
		codings string
		stored  []byte
		want    []byte
		fault   string
	}{
		{"identity", text, text, ""},
		{"br", fixture.Packed(text, brotli.NewWriter), text, ""},
		{"deflate", fixture.Packed(text, zlib.NewWriter), text, ""},
		{"Deflate", fixture.Packed(text, bare), text, ""},
		{"br, gzip", fixture.Gzip(fixture.Packed(text, brotli.NewWriter)), text, ""},
		{"gzip, gzip, gzip, gzip", fourTimes, text, ""},
		{"gzip, gzip, gzip, gzip, gzip", fixture.Gzip(fourTimes), nil, "more than 4"},
		{"x-gzip", text, text, ""},
		{"zstd", text, text, ""},
		{"br", []byte("plain"), []byte("plain"), ""},
		{"br", nil, nil, ""},
		{"xpress", text, nil, "none of"},
		{"gzip", fixture.Gzip(fixture.Fill('a', limit+1)), nil, "the inflated body"},
	} {
		h := &Head{Fields: textproto.MIMEHeader{"Content-Encoding": {c.codings}}}
		options := Options{Limit: limit, IsPlain: func(start []byte) bool { return string(start) == "plain" }}
		got := BodyOf(h, c.stored, nil, options).ReadAll()
		if !bytes.Equal(got.Data, c.want) || (got.Err == nil) != (c.fault == "") || !strings.Contains(fmt.Sprint(got.Err), c.fault) {
			t.Errorf("%s: got %d bytes and %v", c.codings, len(got.Data), got.Err)
		}
	}
}

func TestALookAtABodyTakesNothingFromIt(t *testing.T) {
	for _, size := range []int{0, 1, StartSize, StartSize + 1, 5 * StartSize} {
		text := strings.Repeat("abcdefg", size)[:size]
		for medium, stream := range map[Medium]string{
			Packets: okLine + withLength(size) + text + getCall,
			File:    okLine + "\r\n" + text,
			Session: okLine + withLength(min(size, 1)) + text,
		} {
			// A stream may be longer than its file, as when it goes on in the next of a ring buffer.
			body, r := firstBody(strings.NewReader(stream), medium, min(len(stream), 100))
			start, err := body.Peek()
			content := body.ReadAll()
			if string(start) != text[:min(size, StartSize)] || string(content.Data) != text || err != nil || content.Err != nil {
				t.Errorf("medium %d, size %d: got %d, then %d bytes, and %v", medium, size, len(start), len(content.Data), content.Err)
			}
			if end := len(strings.TrimSuffix(stream, getCall)); r.Offset() != int64(end) || r.Failure() != nil {
				t.Errorf("medium %d, size %d: stands at %d of %d, with %v", medium, size, r.Offset(), end, r.Failure())
			}
		}
	}
}

func TestALookAtABodyIsAsLongAsWhatItInflatesTo(t *testing.T) {
	packed := string(fixture.Gzip(fixture.Fill('a', 2*StartSize)))
	body, _ := firstBody(strings.NewReader(okLine+"Content-Encoding: gzip\r\n"+withLength(len(packed))+packed), Packets, 1000)
	if start, err := body.Peek(); len(start) != StartSize || err != nil {
		t.Errorf("got %d bytes and %v", len(start), err)
	}
}

func TestAMessageInPacketsIsWholeWithoutReadingPastIt(t *testing.T) {
	for text, want := range map[string]string{
		"POST / HTTP/1.1\r\nExpect: 100-continue\r\n" + withLength(2) + "ab": "POST[ab]",
		"POST / HTTP/1.1\r\n" + inChunks + "1\r\na\r\n0\r\n\r\n":             "POST[a]",
		getCall: "GET",
	} {
		r := NewReader(io.MultiReader(strings.NewReader(text), iotest.ErrReader(fixture.ErrDisk)), Options{Medium: Packets, Limit: 9})
		h := r.ReadHead()
		if got := describe(h, r.RequestBody(h, true)); got != want || r.Failure() != nil {
			t.Errorf("%q: got %q and %v", text, got, r.Failure())
		}
	}
}

func TestASkippedBodyTellsWhetherItIsCut(t *testing.T) {
	for _, medium := range []Medium{File, Session, Packets} {
		for announced, want := range map[int]error{3: nil, 4: ErrCut} {
			body, _ := firstBody(strings.NewReader(okLine+withLength(announced)+"abc"), medium, 100)
			var skipped strings.Builder
			_, _ = body.Peek()
			if length, err := body.Skip(&skipped); length != 3 || skipped.String() != "abc" || !errors.Is(err, want) {
				t.Errorf("medium %d, length %d: got %q and %v", medium, announced, &skipped, err)
			}
		}
	}
}

func TestAFailedReadIsNeitherAnEndNorDamage(t *testing.T) {
	for head, body := range map[string]string{withLength(3): "abc", inChunks: "1\r\na\r\n2\r\nbc\r\n0\r\n", "\r\n": "ab\nc"} {
		for _, medium := range []Medium{File, Session, Packets} {
			for n := range len(body) {
				// The source ends after its one failure, so a reader that asks again loses the error.
				source := iotest.TimeoutReader(strings.NewReader(okLine + head + body[:n]))
				b, r := firstBody(source, medium, 100)
				if c := b.ReadAll(); !errors.Is(c.Err, iotest.ErrTimeout) || !errors.Is(r.Failure(), iotest.ErrTimeout) {
					t.Errorf("medium %d, %q: got %v and %v", medium, head+body[:n], c.Err, r.Failure())
				}
			}
		}
	}
}

func TestReadAllHoldsToItsLimitWhateverSizeIsExpected(t *testing.T) {
	const limit = 3000
	text := strings.Repeat("abcdefg", limit)
	for _, expected := range []int64{0, limit - 1, limit, 1 << 40} {
		if got, err := ReadAll(strings.NewReader(text[:limit]), expected, limit, "it"); string(got) != text[:limit] || err != nil {
			t.Errorf("expecting %d: got %d bytes and %v", expected, len(got), err)
		}
		if got, err := ReadAll(strings.NewReader(text[:limit+1]), expected, limit, "it"); got != nil || !errors.Is(err, wire.ErrLimit) {
			t.Errorf("expecting %d, past the limit: got %d bytes and %v", expected, len(got), err)
		}
	}
}
