package framing

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/net/http2"

	"github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/internal/archive"
)

// The flags of RFC 9113 6, and fields by their indexes in the static table of RFC 7541.
const (
	endStream, endHeaders, padded = 0x01, 0x04, 0x08

	methodPost, pathRoot, status200 = "\x83", "\x84", "\x88"
	// newField is "a: b", which enters the dynamic table, and lastField refers to the newest entry there.
	newField, lastField = "\x40\x01a\x01b", "\xbe"
)

func frame(kind http2.FrameType, flags, stream byte, payload string) string {
	n := len(payload)
	return string([]byte{byte(n >> 16), byte(n >> 8), byte(n), byte(kind), flags, 0, 0, 0, stream}) + payload
}

func headers(flags byte, block string) string { return frame(http2.FrameHeaders, flags, 1, block) }

func describeFrame(f Frame) string {
	words := []string{map[FrameKind]string{Headers: "head", Promise: "promise", Data: "data", Reset: "reset"}[f.Kind],
		fmt.Sprint(f.Stream)}
	if h := f.Head; h != nil {
		words = append(words, describe(h, nil), h.Target, h.Fields.Get("A"))
	}
	words = append(words, string(f.Data), map[bool]string{true: "ends"}[f.Ends], map[bool]string{true: "refused"}[f.Refused])
	return strings.Join(strings.Fields(strings.Join(words, " ")), " ")
}

func readFrames(stream string) string {
	r := NewReader(strings.NewReader(stream), Options{}).Frames()
	var all []string
	if r.FromClient {
		all = append(all, "client")
	}
	for {
		switch f, err := r.Next(); {
		case err == nil:
			all = append(all, describeFrame(f))
		case errors.Is(err, io.EOF):
			return strings.Join(all, "; ")
		case errors.Is(err, ErrCut):
			return strings.Join(append(all, "cut"), "; ")
		default:
			return strings.Join(append(all, "damaged"), "; ")
		}
	}
}

type frameCase struct{ name, stream, want string }

func frameCases() []frameCase {
	data := frame(http2.FrameData, endStream, 1, "abc")
	return []frameCase{
		{"a request", http2.ClientPreface + frame(http2.FrameSettings, 0, 0, "") + headers(endHeaders, methodPost+pathRoot) + data,
			"client; head 1 POST /; data 1 abc ends"},
		{"a continuation", headers(endStream, newField[:2]) + frame(http2.FrameContinuation, endHeaders, 1, newField[2:]+status200),
			"head 1 200 b ends"},
		{"the dynamic table", headers(endHeaders, newField) + headers(endHeaders, status200+lastField), "head 1 b; head 1 200 b"},
		{"an unknown table", headers(endHeaders, lastField) + headers(endHeaders, status200) + data,
			"head 1 cut; head 1 cut; data 1 abc ends"},
		{"a push", frame(http2.FramePushPromise, endHeaders, 1, "\x00\x00\x00\x02"+methodPost), "promise 2 POST"},
		{"padding", frame(http2.FrameData, padded, 3, "\x02abc\x00\x00"), "data 3 abc"},
		{"a cancel", frame(http2.FrameRSTStream, 0, 1, "\x00\x00\x00\x08"), "reset 1"},
		{"a refusal", frame(http2.FrameRSTStream, 0, 1, "\x00\x00\x00\x07"), "reset 1 refused"},
		{"an error of one stream", frame(http2.FrameWindowUpdate, 0, 1, "\x00\x00\x00\x00") + data, "data 1 abc ends"},
		{"an error of the connection", frame(http2.FrameData, 0, 0, "abc") + data, "damaged"},
		{"cut in a header", data + data[:8], "data 1 abc ends; cut"},
		{"cut after a header", data[:9], "cut"},
		{"cut in the data", data[:11], "cut"},
		{"cut before a continuation", headers(0, status200), "cut"},
		{"cut in 1 MiB of data", "\x10" + data[1:], "cut"},
		{"cut in the last known type", frame(0x10, 0, 0, "abcd")[:10], "cut"},
		{"cut in an unknown type", frame(0x11, 0, 0, "abcd")[:10], "damaged"},
		{"too long for data", "\x11" + data[1:], "damaged"},
		{"too long for fields", "\x01" + headers(0, "")[1:], "damaged"},
		{"no frames", getCall, "damaged"},
	}
}

func TestFramesOfHTTP2(t *testing.T) {
	for _, c := range frameCases() {
		if got := readFrames(c.stream); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestAFrameIsWholeWithoutReadingPastIt(t *testing.T) {
	source := strings.NewReader(frame(http2.FrameSettings, 0, 0, "") + frame(http2.FrameData, endStream, 1, ""))
	r := NewReader(io.MultiReader(source, iotest.ErrReader(fixture.ErrDisk)), Options{})
	if got, err := r.Frames().Next(); !got.Ends || err != nil || r.Failure() != nil {
		t.Errorf("got %+v, %v and %v", got, err, r.Failure())
	}
}

func TestABlockOfFieldsHasAtMostOneMiB(t *testing.T) {
	longest := headers(0, strings.Repeat("\x80", 1<<20)) // index 0, which no table has
	for more, want := range map[string]string{"": "head 1 cut", "\x80": "damaged"} {
		if got := readFrames(longest + frame(http2.FrameContinuation, endHeaders, 1, more)); got != want {
			t.Errorf("with %d more: got %q", len(more), got)
		}
	}
}

func FuzzHTTP2Frames(f *testing.F) {
	for _, c := range frameCases() {
		f.Add(c.stream)
	}
	f.Fuzz(func(t *testing.T, stream string) {
		r := NewReader(strings.NewReader(stream), Options{}).Frames()
		for end := int64(0); ; end = r.Offset() {
			got, err := r.Next()
			if archive.IsDamage(err) || errors.Is(err, io.EOF) && r.Offset() == int64(len(stream)) {
				return
			}
			hasHead := got.Kind == Headers || got.Kind == Promise
			if err != nil || r.Offset() <= end || got.Offset >= r.Offset() || hasHead != (got.Head != nil) {
				t.Fatalf("from %d to %d: got %+v and %v", end, r.Offset(), got, err)
			}
		}
	})
}
