package nostr

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/decoder"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/wire"
)

const (
	emptySet = "\x61\x00\x00\x02\x00"
	open     = `["NEG-OPEN","a",{"since":1},"6100000200"]`
	next     = `["NEG-MSG","a","61"]`
)

// read describes up to most parts of an input, one to a line.
func read(r io.Reader, maxSize int64, most int) (string, error) {
	var parts []string
	err := Decoder().NewReader(decoder.Options{MaxSize: maxSize})(input.FromStream("log", r), func(part container.Part) bool {
		text := part.What
		if part.Err != nil {
			text = part.Err.Error()
		} else if u, isMessage := part.Value.(*Utterance); isMessage {
			text = fmt.Sprintf("%s %s %x %s", part.Source, u.Sender, u.Bytes, u.Query)
			if u.IsAstray {
				text += " astray"
			}
		}
		parts = append(parts, strings.Join(strings.Fields(text), " "))
		return len(parts) < most
	})
	return strings.Join(parts, "\n"), err
}

func TestEachLineOfALogIsAMessageARemarkAFailureOrNothing(t *testing.T) {
	const opened = `log#1 client 6100000200 {"since":1}` + "\n"
	for log, want := range map[string]string{
		emptySet: "log 6100000200",
		// One control character makes a short input binary, but not a longer one.
		"aA " + strings.Repeat("x", 32) + "\x00":      "log 614120" + strings.Repeat("78", 32) + "00",
		"msg,61\n#\x00" + strings.Repeat("x", 56):     "log#1 61",
		"client 6100000200\r\n# note\n\n  server: 61": "log#1 client 6100000200\nlog#4 server 61",
		"item,1,ab\nseal\nmsg,61\ndone":               "log#3 61",
		"msg,61\nmsg,6\nmsg,61zz\nmsg,00\nhello": "log#1 61\nline 2: the message is not hex: it has an odd number of digits\n" +
			"line 3: the message is not hex: it holds 'z' after 1 byte\nline 4: " + errNoVersion() + "\n" +
			`line 5: expected client HEX, server HEX or msg,HEX, found "hello"`,
		open + "\n" + `12:00 "NEG-" << [ "NEG-MSG","a","61"] ok`:       opened + `log#2 61 {"since":1}`,
		open + "\nserver is up\nserver 6 of 7\n" + `["NEG-CLOSE","a"]`: strings.TrimSpace(opened),
		"[1] " + open + "\n[2] " + next + "\n[1] " + next:              opened + "log#2 61 astray\n" + `log#3 61 {"since":1}`,
		"conn=7 " + open + "\nconn=8 " + next:                          opened + "log#2 61 astray",
		`["NEG-ERROR","a","blocked: many",500]`:                        `the relay refused "a": "blocked: many (500)"`,
		next + "\n" + `["CLOSED","a"]`:                                 "log#1 61\n" + `the relay refused "a": ""`,
		next + "\n" + `["NOTICE","hi"]`:                                "log#1 61\n" + `the relay's notice is "hi"`,
		next[:12]:                                                      "line 1: the frame's JSON is damaged or cut short",

		`{"frame":` + next + `,"peer":"[::1]:80"}`: "log#1 61",
		next + " [20 bytes]":                       "log#1 61",
		next + next:                                "line 1: it holds more than one frame; log each on a line of its own",
		next + "\n" + `["EVENT","a",{"content":"try [\"NEG-OPEN\", ...] or ['NEG-MSG', ...]"}]`: "log#1 61",

		`["NEG-MSG","a",61]`:       "line 1: element 3 of NEG-MSG must be the message, as a string of hex",
		`["NEG-OPEN","a",{},null]`: "line 1: element 4 of NEG-OPEN must be the message, as a string of hex",
		`['NEG-MSG', 'a', '61']`:   "line 1: the NEG-MSG frame is escaped or in single quotes; log it as plain JSON",
	} {
		if got, err := read(strings.NewReader(log), 1<<20, 99); got != want || err != nil {
			t.Errorf("%q: got %v and\n%s", log, err, got)
		}
	}
}

func errNoVersion() string {
	_, err := negentropy.Decode([]byte{0}, 0)
	return err.Error()
}

func TestReadingEndsAtALimitAFailureOrTheCallersWish(t *testing.T) {
	if got, err := read(strings.NewReader("msg,61\nmsg,61"), 100, 1); got != "log#1 61" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
	for _, text := range []string{"msg,61" + strings.Repeat("00", 5000), "\x61" + strings.Repeat("\x00", 5000)} {
		if got, err := read(strings.NewReader(text), 100, 99); got != "" || !errors.Is(err, wire.ErrLimit) {
			t.Errorf("%.9q: got %q, %v", text, got, err)
		}
	}
	if got, err := read(strings.NewReader("msg,61"+strings.Repeat("010000", 3333)), 10_000, 99); got == "" || err != nil {
		t.Errorf("a message of just the limit gave %v", err)
	}
	if got, err := read(strings.NewReader("\x00\x01\x02"), 100, 99); got != "" || err == nil {
		t.Errorf("bytes without a version gave %q, %v", got, err)
	}
	broken := errors.New("bad sector")
	for _, text := range []string{"", strings.Repeat("# a comment\n", 7000) + "msg,61"} { // the message may go on
		if got, err := read(io.MultiReader(strings.NewReader(text), iotest.ErrReader(broken)), 100, 99); got != "" || !errors.Is(err, broken) {
			t.Errorf("failing at %d: got %q, %v", len(text), got, err)
		}
	}
}

func TestTheProbeIsNeverSure(t *testing.T) {
	for _, c := range []struct {
		text        string
		whole       bool
		rank        decoder.Rank
		needsAFrame bool
	}{
		{"12:00 " + next, true, decoder.Maybe, false},
		{"first\n\t client 61000000", false, decoder.Maybe, false},
		{"first\n  ", true, decoder.No, false},
		{"msg,61", true, decoder.Maybe, false},
		{"server 610000", true, decoder.Faint, false},
		{"server 61000000 is up", true, decoder.Faint, false},
		{"server 6379", false, decoder.Maybe, true},
		{"server 7379\nservice 61000000", true, decoder.No, false},
		{"a text that opens like a message", true, decoder.No, false},
		{`00000000  5b 22  |` + next, true, decoder.No, false},
		{emptySet, true, decoder.Maybe, false},
		{emptySet[:3], true, decoder.Faint, false},
		{"\x00" + emptySet, true, decoder.No, false},
	} {
		if got := probe(input.Classify([]byte(c.text), c.whole)); got.Rank != c.rank || (got.Marks != nil) != c.needsAFrame {
			t.Errorf("%q: got %+v", c.text, got)
		}
	}
}
