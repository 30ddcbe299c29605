package itemset

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/negentropy"
)

var a, b = strings.Repeat("0a", 32), strings.Repeat("b1", 32)

func read(text string) (*Collection, error) {
	return Read(strings.NewReader(text), []byte(text), Options{Size: int64(len(text))})
}

// expand puts in the IDs A and B, and events E and F that have them.
var expand = strings.NewReplacer("<A>", a, "<B>", b, "<UPPER>", strings.ToUpper(b),
	"<E>", `{"id":"`+a+`","created_at":7,"ID":1}`,
	"<F>", "{\n\"created_at\": 1700000000,\n\"tags\": [[\"t\"]], \"id\": \""+b+"\"}").Replace

var accepted = []string{
	"7,<A>\n1700000000,<B>\n", "1700000000\t<UPPER>\r\n7\t<A>", "7;<A>\r1700000000;<B>\r",
	"  7   <A>\n1700000000 <B>\n", "7, <A>,,\n,,\n\n1700000000 , <B>\n",
	"\ufeff\"id\",\"created_at\"\n\"<A>\",\"7\"\n<B>,1700000000\n",
	"sep=;\n# caf\xe9\nTimestamp;ID\n7;<A>\n1700000000;<B>\n7;<A>\n",
	"note,id,timestamp\n\"x;y, z\",<A>,7\n,<B>,1700000000\n", "#TIMESTAMP,ID\n#9,<A>\nwhen,what\n7,<A>\n1700000000,<B>",
	"My export\ntimestamp,id\n7,<A>\n1700000000,<B>", "<E>\n\n<F>\n", "[<E>,\n<F>]",
	"[\"EVENT\",\"sub\",<E>]\n[\"EVENT\",<F>]\n[\"EOSE\",\"sub\"]\n", `[["EVENT","sub",<E>],<F>]`,
}

func TestEveryFormGivesTheSameSet(t *testing.T) {
	for _, text := range accepted {
		c, err := read(expand(text))
		if err != nil {
			t.Errorf("%q: %v", text, err)
		} else if got := fmt.Sprint(slices.Collect(c.Set.All())); got != expand("[{7 <A>} {1700000000 <B>}]") {
			t.Errorf("%q: got %s", text, got)
		}
	}
}

func TestABadLineIsRefusedWithItsNumberAndCause(t *testing.T) {
	good := strings.Repeat("7,<A>\r\n", 5000) // more than one buffer
	for text, want := range map[string]string{
		good + "8,<A>0\n" + good:           "line 5001: the ID",
		good + "8," + a[1:] + "g\n" + good: "line 5001: the ID",
		"1.7E+09,<A>":                      "line 1: the timestamp \"1.7E+09\" is in scientific notation",
		"1,7E+09;<A>":                      "scientific notation",
		"7,1.01E+63":                       "scientific notation",
		"7,<A>\n#VALUE!,<B>":               "line 2: it opens with a spreadsheet's error",
		"#N/A;1700000000":                  "spreadsheet's error",
		"#######,<A>":                      "spreadsheet's error",
		"# events\n<E>":                    "line 2: it is JSON",
		"Permission denied":                "line 1: it holds no items",
		`["CLOSED","s","auth-required"]`:   "the first a CLOSED",
		"7,<A>,7":                          "line 1: it has 3 columns",
		"-1,<A>":                           "not a whole number",
		"1.0,<A>":                          "not a whole number",
		"18446744073709551615,<A>":         "reserved",
		"18446744073709551616,<A>":         "does not fit",
		"Export of 15 January\n7,<A>":      "line 1: \"Export of 15 January\" is neither",
		"7,<A>\ntimestamp,id":              "line 2: the timestamp",
		"7,<A>\n8,<B>,extra":               "line 2: it has 3 columns",
		"7,<A>\n,<B>":                      "line 2: it has 1 column",
		"<E>\n{\"id\":\"<A>\"}":            "line 2: the event lacks",
		"<E>\n{\"id\":\n":                  "the JSON is damaged",
		"<E>\n<E> junk":                    "line 2: the JSON is damaged",
		`{"id":"<A>","created_at":1.7e9}`:  "scientific notation",
		`{"id":5,"created_at":1}`:          "id has the wrong type",
		`["<A>"]`:                          "not the label",
		strings.Repeat("7", 1<<20):         "line 1: it is longer",
	} {
		if _, err := read(expand(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %q", text, err, want)
		}
	}
}

func TestTheInnerLoopTakesEveryLineOfTheCommonestFormAndNoOther(t *testing.T) {
	next := "#" + strings.Repeat(" ", 99)
	for _, digits := range []string{"12345678909876543210", "99999999999999999999", "00000000000000000001"} {
		for n := range len(digits) + 1 {
			for _, delimiter := range ",\t; :/" {
				for _, end := range []string{"\n", "\r\n", "\r", "0\n"} {
					text := digits[:n] + string(delimiter) + b + end + next
					want, wantRest := "[]", text
					if n >= 1 && n <= 19 && delimiter != ':' && delimiter != '/' && strings.TrimPrefix(end, "\r") == "\n" {
						want, wantRest = fmt.Sprintf("[{%d %s}]", fixture.Must(strconv.ParseUint(digits[:n], 10, 64)), b), next
					}
					if items, rest := appendPlainLines(nil, []byte(text)); fmt.Sprint(items) != want || string(rest) != wantRest {
						t.Fatalf("%q: got %v, want %s", text, items, want)
					}
				}
			}
		}
	}
}

func TestBothFastDecodersEqualEncodingHex(t *testing.T) {
	for at := range idDigits {
		for c := range 256 {
			digits := [idDigits]byte([]byte("0123456789abcdefABCDEF0918273645aAbBcCdDeEfF5f4e3d2c1b0a99887766"))
			digits[at] = byte(c)
			var want, fast, portable negentropy.ID
			_, err := hex.Decode(want[:], digits[:])
			if decodeID(&fast, &digits) != (err == nil) || decodeIDWords(&portable, &digits) != (err == nil) ||
				err == nil && (fast != want || portable != want) {
				t.Fatalf("%q: got %s and %s", digits, fast, portable)
			}
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, text := range accepted {
		f.Add(expand(text + "\n" + text))
	}
	f.Fuzz(func(t *testing.T, text string) {
		_, _ = read(text)
		// Whatever the inner loop takes, the general reader must take alike.
		items, rest := appendPlainLines(nil, []byte(text))
		general := rowReader{Collection: &Collection{}}
		for line := range strings.Lines(text[:len(text)-len(rest)]) {
			if err := general.readLine(strings.TrimRight(line, "\r\n")); err != nil {
				t.Fatal(err)
			}
		}
		if !slices.Equal(items, general.items) {
			t.Fatalf("got %v and %v", items, general.items)
		}
	})
}
