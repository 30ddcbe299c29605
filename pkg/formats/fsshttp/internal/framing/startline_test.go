package framing

import (
	"io"
	"strings"
	"testing"
)

func TestAStartLineIsFoundAmongOtherBytes(t *testing.T) {
	for text, want := range map[string]int{
		"abHTTP/1.1 200":                   2,
		"abHTTP/1.1 20":                    -1,
		"HTTP/1.1 2x0 HTTP/1.0 404":        13,
		"abGET /a HTTP/1.1\r\n":            2,
		"abUNLOCK /a HTTP/1.1\n":           2,
		"abPROPPATCH /a HTTP/1.1\n":        2,
		"abGET /a HTTP/1.1":                -1,
		"GET /a HTTP/1.1 is what it said.": -1,
		"GET /aHTTP/1.1\n":                 -1,
		"GET\n/a HTTP/1.1\n":               -1,
		"/a HTTP/1.1\n":                    -1,
		"SEND /a HTTP/1.1\n":               -1,
	} {
		if got := FindStartLine([]byte(text)); got != want {
			t.Errorf("%q: got %d, want %d", text, got, want)
		}
	}
}

func TestWhatAStreamOpensWith(t *testing.T) {
	for text, want := range map[string]Next{
		" \r\n":                                End,
		"\r\nHTTP/2 200":                       Message,
		"M-SEARCH * HTTP/1.1":                  Message,
		"GET http://h/":                        Message,
		"CONNECT h:443":                        Message,
		"GET it":                               Junk,
		"GO /":                                 Junk,
		"get /":                                Junk,
		"\x14\x03\x00\x00\x01":                 TLS,
		"\x17\x03\x04\x48\x00":                 TLS, // the longest record: RFC 5246 6.2.3
		"\x17\x03\x04\x48\x01":                 Junk,
		"\x13\x03\x03\x00\x01":                 Junk,
		"\x18\x03\x03\x00\x01":                 Junk,
		"\x16\x03\x05\x00\x01":                 Junk,
		"\x16\x03\x03\x00":                     Junk,
		"\x00\x00\x0c\x04\x00\x00\x00\x00\x00": Frames,
		"\x00\x00\x0b\x04\x00\x00\x00\x00\x00": Junk,
		"\x00\x00\x00\x04\x00\x00\x00\x00\x01": Junk,
	} {
		if got := NewReader(strings.NewReader(text), Options{}).Peek(); got != want {
			t.Errorf("%q: got %d, want %d", text, got, want)
		}
	}
}

func TestOnlyStatusesOfTheFirstClassAreInterim(t *testing.T) {
	for status, want := range map[int]bool{0: false, 99: false, 100: true, 101: false, 199: true, 200: false} {
		if got := (&Head{Status: status}).IsInterim(); got != want {
			t.Errorf("%d: got %v", status, got)
		}
	}
}

func TestAReaderKnowsWhereItsMessageStarts(t *testing.T) {
	for _, junk := range []string{"", "junk"} {
		r := NewReader(strings.NewReader(junk+getCall+getCall), Options{})
		if r.Peek() == Junk {
			r.Skip(io.Discard)
		}
		r.ReadHead()
		inside := r.UnitStart()
		r.Wait()
		if between := r.UnitStart(); inside != int64(len(junk)) || between != int64(len(junk+getCall)) {
			t.Errorf("after %q: got %d and %d", junk, inside, between)
		}
	}
}

func TestAHeaderIsShorterThanOneMiBWhereverItStarts(t *testing.T) {
	for size, want := range map[int]Condition{1<<20 - 1: Sound, 1 << 20: Cut} {
		field := "A: " + strings.Repeat("b", size-len(okLine+"A: \r\n")) + "\r\n"
		r := NewReader(strings.NewReader(getCall+okLine+field+"\r\n"), Options{})
		r.ReadHead()
		if got := r.ReadHead().Condition; got != want {
			t.Errorf("%d bytes: got %d", size, got)
		}
	}
}
