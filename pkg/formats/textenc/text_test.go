package textenc_test

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/specctl/specctl/pkg/formats/textenc"
)

func TestEveryEncodingGivesTheSameText(t *testing.T) {
	for data, lastAt := range map[string]int64{
		"<a>": 2, "\xef\xbb\xbf<a>": 5,
		"<\x00a\x00>\x00": 4, "\xff\xfe<\x00a\x00>\x00": 6,
		"\x00<\x00a\x00>": 4, "\xfe\xff\x00<\x00a\x00>": 6,
		"\xff\xfe\x00\x00<\x00\x00\x00a\x00\x00\x00>\x00\x00\x00": 12,
		"\x00\x00\xfe\xff\x00\x00\x00<\x00\x00\x00a\x00\x00\x00>": 12,
	} {
		text := textenc.Decode([]byte(data))
		streamed, err := io.ReadAll(textenc.NewReader(strings.NewReader(data), []byte(data)))
		if string(text) != "<a>" || string(streamed) != "<a>" || err != nil || !textenc.StartsXML([]byte(data)) {
			t.Errorf("%q: got %q and %q, %v", data, text, streamed, err)
		}
		last, past := int64(2), int64(9)
		if textenc.RawOffsets([]byte(data), text, &last, &past); last != lastAt || past != int64(len(data)) {
			t.Errorf("%q: the last character is at %d, and the end at %d", data, last, past)
		}
	}
	for data, want := range map[string]string{"~\x00 \x00": "~ ", "\xff\xfe\x00\x00\n\x00\x00\x00": "\n"} {
		if got := textenc.Decode([]byte(data)); string(got) != want {
			t.Errorf("%q: got %q, want %q", data, got, want)
		}
	}
	for _, data := range []string{"a\x00", "a\x00\x7f\x00", "a\x00b\x01"} {
		if got := textenc.Decode([]byte(data)); string(got) != data {
			t.Errorf("%q is taken for UTF-16", data)
		}
	}
}

func TestACodePageCountsOnlyWhereItIsDeclaredAndNeeded(t *testing.T) {
	for _, data := range []string{
		"<a>\xe9</a>", "<?xml version='1.0'?>\xe9",
		"<?xml version='1.0' encoding='utf-16'?>\xe9", "<?xml version='1.0' encoding='latin1'?>é",
	} {
		if got, err := textenc.DecodeXML([]byte(data)); string(got) != data || err != nil {
			t.Errorf("%q: got %q, %v", data, got, err)
		}
	}
}

func TestTextHasNoControlCharactersAndSavedOutputFew(t *testing.T) {
	words := func(n int) string { return strings.Repeat("w", n) }
	for text, want := range map[string]string{
		"a\tb\r\n\x1a":                  "true true",
		"a\x1ab":                        "false true",
		"\x1b[32mok\x1b[0m":             "false true",
		words(254) + "\x00\x1f":         "false false",
		words(255) + "\x00\x1f":         "false true",
		words(296) + "\x00\x00\x00\x00": "false true",
		words(295) + "\x00\x00\x00\x00": "false false",
	} {
		if got := fmt.Sprint(textenc.IsText([]byte(text)), textenc.IsMostlyText([]byte(text))); got != want {
			t.Errorf("%q: got %s", text, got)
		}
	}
}

func TestALineEndsInAnyOfThreeWays(t *testing.T) {
	long := strings.Repeat("w", 255)
	for text, want := range map[string][]string{
		"":                          nil,
		"\na\r":                     {"", "a"},
		"a\nb\r\nc\rd":              {"a", "b", "c", "d"},
		"a\n\r\r\n\r":               {"a", "", "", ""},
		long + "\r\n" + long + "ww": {long, long + "ww"},
		long + "www\ra\n":           {long + "www", "a"},
	} {
		for _, r := range []io.Reader{strings.NewReader(text), iotest.OneByteReader(strings.NewReader(text))} {
			var got []string
			lines := bufio.NewScanner(r)
			for lines.Split(textenc.ScanLines); lines.Scan(); {
				got = append(got, lines.Text())
			}
			if !slices.Equal(got, want) {
				t.Errorf("%q: got %q", text, got)
			}
		}
	}
}
