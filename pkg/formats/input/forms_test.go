package input

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/specctl/specctl/pkg/formats/wire"
)

func TestTheStartOfAnInputIsClassified(t *testing.T) {
	const binary, prose = "binary", "prose"
	for text, want := range map[string]Form{
		"a": binary, "\x00\x01ab": binary, "caf\xe9 au lait": binary,
		"some words":                          prose,
		"caf\xe9 " + strings.Repeat("ab", 20): prose,
		"0c000b00 \x01":                       prose,
		`["0c000b009ccf29f3"]`:                prose,
		"int f() { return 0x0c; }":            prose,
		"a[] = {012}; and more words":         prose,
		"// {0x0c} and some more words":       prose,
		"-----END OF THE WORDS-----":          prose,
		"DAALAJzPKfM5lAa or":                  prose,
		"DAALAJzPKfM5lAab or":                 Base64,
		"AAAAAAAAAAAAAAAAAAAAAAAAzzA=":        Base64,
		"0c00zz":                              Hex,
		"0c0zz":                               Base64,
		"0c00 0b00\n9ccf 29f3":                Hex,
		"0010 0c 00":                          Hex,
		"0000 0c 00":                          Dump,
		"0010: 0c00":                          Dump,
		"0010 0c 00\n0012 0b":                 Dump,
		"0010 0c00\n0012 0b00":                Dump,
		"0010 0c00\n0013 0b00":                Hex,
		"0010 0c 00  |..|":                    Dump,
		"0010 0c 00\n0012x":                   Hex,
		"010: 0c 00":                          Hex,
		"ab\n0000 0c 00":                      Hex,
		"/* { */ a[] = { /* b */ 0x0c }":      CArray,
		"// {\na[] = {0x0c}":                  CArray,
		"a[] = { /* b */ 0x0c }":              CArray,
		"int main() {":                        prose,
		"0c":                                  Hex,
		"0xAA 0xAA":                           Hex,
		"  010: 0c 00":                        Hex,
		"0010 0c 00\n0012 0b 00\n0014 9c":     Dump,

		strings.Repeat("0c", 32) + strings.Repeat("z", 99): Hex,
		strings.Repeat("0", 43) + strings.Repeat("z", 99):  Hex,
		strings.Repeat("0", 42) + strings.Repeat("z", 99):  Base64,
		"\xe9" + strings.Repeat("z", 30):                   binary,
		"\xe9" + strings.Repeat("z", 31):                   prose,
	} {
		s := Classify([]byte(text), true)
		got := s.Form
		if got == Raw {
			got = map[bool]Form{false: binary, true: prose}[s.IsText()]
		}
		if got != want || s.IsText() == (want == binary) {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}

func TestTextIsDecodedInTheFormThatItShowsOrIsGiven(t *testing.T) {
	const sixteen = "30 31 32 33 34 35 36 37 38 39 61 62 63 64 65 66"
	for _, c := range []struct {
		from       Form
		text, want string
	}{
		{Hex, "0000: 68 65", "he"},
		{Hex, "a[] = {0x68, 0x9}", "h\t"},
		{Hex, "/* words, and more words */ 68 \\\n65 // and more", "he"},
		{"", "6865\x1a", "he"},
		{"", "-_-_", "\xfb\xff\xbf"},
		{Base64, "AZaz09+/", "\x01\x96\xb3\xd3\xdf\xbf"},
		{Hex, "AFaf090x68", "\xaf\xaf\x09h"},
		{"", "0010: 6865", "he"},
		{"", "0000    68", "h"},
		{"", "0000 61 62  |a b|", "ab"},
		{"", "0000 61 62 ab", "ab\xab"},
		{"", "0000 61 20 62 63  a.bc", "a bc"},
		{"", "0000: 7e 01 02 03  abcd", "~\x01\x02\x03\xab\xcd"},
		{"", "0000 01 02 03 04  05 06", "\x01\x02\x03\x04\x05\x06"},
		{"", "0000 " + sixteen + " ????", "0123456789abcdef"},
		{"", fmt.Sprintf("0000 % x %[1]s", "ab cd ef 01 23  "), "ab cd ef 01 23  "},
		{"", "0000 61 62" + strings.Repeat(" 00", 14) + "  ab", "ab" + strings.Repeat("\x00", 14)},
		{"", strings.Repeat("aGV4", 2000), strings.Repeat("hex", 2000)},
		{"", "0000 68 65\n*\n0006 78\n0007", "hehehex"},
		{"", "0000 61 62 63 64    ab", "abcd"},
		{"", "0000 61 62 63 64  abcd", "abcd"},
		{"", "0000: 0102  ..", "\x01\x02"},
		{"", "0000 01 02 03  ab", "\x01\x02\x03"},
		{"", "0000 01 02 03 04  05 06 07 08", "\x01\x02\x03\x04\x05\x06\x07\x08"},
		{"", "0000 " + sixteen + " 0123456789abcdef", "0123456789abcdef"},
		{"", "0000 " + sixteen + " 67 68", "0123456789abcdefgh"},
	} {
		if got, err := decoded([]byte(c.text), c.from); string(got) != c.want || err != nil {
			t.Errorf("%.50q: got %.50q, %v", c.text, got, err)
		}
	}
}

func TestAFaultInTextIsATextErrorWithItsPlace(t *testing.T) {
	for text, want := range map[string]string{
		"a[] = {0x0c0}":           "line 1, column 12: a number in a C array",
		"a[] = {0x0c}; b[] = {1}": "line 1, column 21: a second C array",
		"0c00 0b00 / 9c":          "line 1, column 11: '/'",
		"DAALAJzPKfM5lAabBg==DA":  "line 1, column 21: the base64 goes on",
		"0000 0c 00\nwords":       "line 2, column 1: expected a row",
		"0000 0c 00\n0002x 0b":    "line 2, column 1: expected a row",
		"0000 0c 00\n0":           "line 2, column 1: expected a row",
		"0000 0c\n0001\n*\n0005":  "line 3, column 1: expected a row",
		"0000 0c\nffffff00 00":    "line 2, column 1: the offset is 0xffffff00, expected 0x1",
		"0000 0c 0 0b 00 9c cf":   "line 1, column 9: '0'",
		"0000 0c 00\n*\n0005 00":  "line 3, column 1: the offset is 0x5, expected 0x2",
	} {
		_, err := decoded([]byte(text), "")
		if _, isText := errors.AsType[*TextError](err); !isText || !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestTheStarOfADumpIsHeldToTheLimit(t *testing.T) {
	for limit, want := range map[int64]error{8: nil, 7: wire.ErrLimit} {
		in := sized("0000 0c 00\n*\n000a")
		must(0, in.DecodeText("", limit))
		_, err := in.End(NoLimit)
		if _, isText := errors.AsType[*TextError](err); isText || !errors.Is(err, want) {
			t.Errorf("with a limit of %d: got %v", limit, err)
		}
	}
}

func TestAFailedReadOfTextIsNoFaultInIt(t *testing.T) {
	in := FromStream("f", failingAfter(strings.Repeat("0c", HeadSize)+"0", errDisk))
	must(0, in.DecodeText("", NoLimit))
	if _, err := in.End(NoLimit); !errors.Is(err, errDisk) {
		t.Errorf("got %v", err)
	}
}

func TestDecodingStopsWhenNobodyReads(t *testing.T) {
	dump := func(s *scanner, out *bufio.Writer) error { return decodeDump(s, out, NoLimit) }
	for text, decode := range map[string]func(*scanner, *bufio.Writer) error{
		"0c000b!":                          func(s *scanner, out *bufio.Writer) error { return decodeHex(s, out, false) },
		strings.Repeat("aGV4", 1024) + "!": decodeBase64,
		"0000 0c 00 0b\n!":                 dump,
		"0000 0c\n*\n7fffffffff":           dump,
	} {
		reader, writer := io.Pipe()
		reader.Close()
		if err := decode(glance([]byte(text)), bufio.NewWriterSize(writer, 1)); !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("%.30q: got %v", text, err)
		}
	}
}

func TestAnOffsetCountsDecodedBytesOnlyIfAllIsText(t *testing.T) {
	for text, want := range map[string]string{"61626364": "cd", "\x00\x01616263": "abc", "\x00\x01\x02\x03": "\x02\x03"} {
		in := sized(text)
		in.Start = 2
		must(0, in.DecodeText("", NoLimit))
		if got := must(io.ReadAll(in.Stream())); string(got) != want {
			t.Errorf("%q: got %q", text, got)
		}
	}
}

func TestPastedTextIsAlwaysDecodedAndOnlyOnce(t *testing.T) {
	in := Inline("f", "36383635")
	must(0, errors.Join(in.DecodeText(Raw, NoLimit), in.DecodeText("", NoLimit)))
	if got := must(io.ReadAll(in.Stream())); string(got) != "6865" {
		t.Errorf("got %q", got)
	}
	for from, text := range map[Form]string{Raw: "aGV4", Base64: "aG V4"} {
		in = Inline("f", text)
		must(0, in.DecodeText(from, NoLimit))
		if got, err := io.ReadAll(in.Stream()); string(got) != "hex" || err != nil {
			t.Errorf("as %s: got %q, %v", from, got, err)
		}
	}
	in = Inline("f", "some words")
	must(0, in.DecodeText("", NoLimit))
	if _, err := in.End(NoLimit); !strings.Contains(fmt.Sprint(err), "line 1, column 1: 's'") {
		t.Errorf("got %v", err)
	}
}

func TestUTF16IsRuinedBinaryIfAQuarterOfItIsNarrow(t *testing.T) {
	const mark, narrow, wide = "\xff\xfe", "\x01\x00", "\x01\x01"
	for wides, want := range map[int]error{5: ErrRedirected, 6: nil} {
		in := sized(mark + narrow + narrow + strings.Repeat(wide, wides) + "\x01")
		if err := in.DecodeText("", NoLimit); !errors.Is(err, want) {
			t.Errorf("with %d wide characters: got %v", wides, err)
		}
	}
}

func TestProseHasWordsEvenIfItOpensLikeBytes(t *testing.T) {
	for text, want := range map[string]bool{
		"some words": true, "\x00\x01ab": false, "0000 0c 00": false,
		"2024-01-15 09:00:00 started": true, "0c 00 0b 00 9c cf // it": false,
		"Summary\n" + strings.Repeat(" on,", 17): true, "Summary\n" + strings.Repeat(" on,", 16): false,
	} {
		if got := IsProse([]byte(text)); got != want {
			t.Errorf("%q: got %v", text, got)
		}
	}
}
