package xssk_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/carve"
	"github.com/specctl/specctl/pkg/formats/internal/decoder"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/formats/xssk"
)

func TestTheProbeIsSureOnlyOfATagInXML(t *testing.T) {
	for _, c := range []struct {
		text  string
		whole bool
		want  decoder.Rank
		marks bool
	}{
		{"<a><p:syncKnowledge>", true, decoder.Sure, false},
		{"<forgottenKnowledge", true, decoder.Sure, false},
		{"<a>syncKnowledge</a>", true, decoder.Maybe, false},
		{"<a></a>", true, decoder.Faint, false},
		{"<a></a>", false, decoder.Maybe, true},
		{"see <syncKnowledge>", true, decoder.No, false},
	} {
		got := xssk.Decoder().Probe(input.Classify([]byte(c.text), c.whole))
		if got.Rank != c.want || slices.Contains(got.Marks, "syncKnowledge>") != c.marks {
			t.Errorf("%s: got %+v", c.text, got)
		}
		if what := xssk.Format().Identify([]byte(c.text), c.whole); (what != "") != (c.want > decoder.Faint && !c.marks) {
			t.Errorf("%s is identified as %q", c.text, what)
		}
	}
}

// readParts returns the source, the length and the rules of each part, but of no more than most. An offset of 0 is none.
func readParts(r io.ReaderAt, size, offset, most int) (parts []string, err error) {
	in := input.New("f", r, int64(size))
	in.Start, in.Placed = int64(offset), offset > 0
	options := decoder.Options{MaxSize: 1 << 13, Choices: map[string]string{xssk.IDFormChoice: "prefixed"}}
	err = xssk.Decoder().NewReader(options)(in, func(part container.Part) bool {
		if part.Fate == container.PassedOver {
			part.Source = "passed over"
		}
		parts = append(parts, fmt.Sprint(part.Source, " ", len(part.Bytes), Rules(part.Findings)))
		return len(parts) < most
	})
	return parts, err
}

func TestEachKnowledgeOfAFileIsAPartWithItsOwnBytes(t *testing.T) {
	n := len(sound)
	declared := " xmlns:s=" + namespace
	borrowing := strings.Replace(sound, declared, "", 1)
	envelope := "<e" + declared + ">"
	huge := envelope + sound + borrowing + strings.Repeat(" ", 1<<13)
	second := len(envelope + sound)
	for name, c := range map[string]struct {
		text         string
		offset, most int
		want         string
	}{
		"one":                   {"<e>" + sound + "</e>", 0, 9, fmt.Sprintf("f %d []", n+7)},
		"a bare one":            {sound + "\n", 0, 9, fmt.Sprintf("f %d []", n+1)},
		"two":                   {"<e>" + sound + sound + "</e>", 0, 9, fmt.Sprintf("f@3 %d []; f@%d %[1]d []", n, 3+n)},
		"the first of two":      {"<e>" + sound + sound + "</e>", 0, 1, fmt.Sprintf("f@3 %d []", n)},
		"the second is cut":     {"<e>" + sound + sound[:200], 0, 9, fmt.Sprintf("f@3 %d []; f@%d 200 [xssk.xml-syntax]", n, 3+n)},
		"only mentioned":        {"<e>syncKnowledge</e>", 0, 9, "passed over 0 []"},
		"in its envelope":       {envelope + sound + borrowing + "</e>", second, 9, fmt.Sprintf("f %d []", len(borrowing))},
		"first in its envelope": {envelope + borrowing + "</e>", len(envelope), 9, fmt.Sprintf("f %d []", len(borrowing))},
		"in a huge envelope":    {huge, second, 9, fmt.Sprintf("f %d [xssk.namespace]", len(borrowing))},
		"after binary data":     {"\x01\x02\x03" + sound + "\x04", 3, 9, fmt.Sprintf("f %d []", n)},
		"in a comment of XML":   {"<!--" + sound + "--><e/>", 4, 9, fmt.Sprintf("f %d []", n)},
	} {
		parts, err := readParts(strings.NewReader(c.text), len(c.text), c.offset, c.most)
		if got := strings.Join(parts, "; "); got != c.want || err != nil {
			t.Errorf("%s: got %q, %v; want %q", name, got, err, c.want)
		}
	}
	for _, text := range []string{sound + strings.Repeat(" ", 1<<13), strings.Repeat("<a>", wire.MaxDepth+1)} {
		if parts, err := readParts(strings.NewReader(text), len(text), 0, 9); parts != nil || !errors.Is(err, wire.ErrLimit) {
			t.Errorf("past a limit: got %q, %v", parts, err)
		}
	}
}

// inUTF16 puts each character of ASCII at the given place in its pair of bytes.
func inUTF16(text string, place int) string {
	wide := make([]byte, 2*len(text))
	for i := range len(text) {
		wide[2*i+place] = text[i]
	}
	return string(wide)
}

// measureAt measures with the signature whose magic is the root's name in some encoding.
func measureAt(magic string, r io.ReaderAt, start int) (int64, error) {
	signatures := slices.Concat(xssk.Format().Signatures, xssk.Format().Variants)
	i := slices.IndexFunc(signatures, func(s wire.Signature) bool { return s.Magic == magic })
	return signatures[i].Measure(r, int64(start), 1<<20)
}

func TestAKnowledgeIsMeasuredInOneEncodingOnly(t *testing.T) {
	const root, noMatch = "<syncKnowledge", -1
	little, big, wide := inUTF16(root, 0), inUTF16(root, 1), 2*len(sound)
	either := inUTF16(sound, 1) + "\x00" // big-endian, or little-endian a byte further on
	for name, c := range map[string]struct {
		magic, before, text string
		skip, want          int
	}{
		"UTF-8":                          {root, "xy", sound + "<more/>", 0, len(sound)},
		"cut":                            {root, "", sound[:len(sound)-1], 0, 0},
		"damaged":                        {root, "", strings.Replace(sound, "</rangeOverrides>", "</x>", 1), 0, 0},
		"with no replicas":               {root, "", "<syncKnowledge/>", 0, 0},
		"another element":                {root, "", "<syncKnowledges/><<", 0, 0},
		"an element around one":          {root, "", "<syncKnowledges>" + sound, 0, 0},
		"little-endian":                  {little, "", inUTF16(sound, 0), 0, wide},
		"little-endian after its mark":   {little, "\xff\xfe", inUTF16(sound, 0), 0, wide},
		"little-endian, cut":             {little, "xy", inUTF16(sound[:99], 0), 0, 0},
		"big-endian after its mark":      {big, "x\xfe\xff", either, 0, wide},
		"the same as little-endian":      {little, "x\xfe\xff", either, 1, noMatch},
		"big-endian and aligned":         {big, "xy", either, 0, wide},
		"little-endian and aligned":      {little, "x", either, 1, wide},
		"the same as big-endian":         {big, "x", either, 0, noMatch},
		"a mark that beats alignment":    {little, "x\xff\xfe ", either, 1, wide},
		"big-endian with nothing behind": {big, "x", inUTF16(sound, 1), 0, wide},
		"big-endian, cut":                {big, "xy", inUTF16(sound[:99], 1), 0, noMatch},
	} {
		if got := Must(measureAt(c.magic, strings.NewReader(c.before+c.text), len(c.before)+c.skip)); got != int64(c.want) {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}

// A failingReader fails the reads that start at one offset.
type failingReader struct {
	data []byte
	at   int64
	err  error
}

func (r failingReader) ReadAt(p []byte, offset int64) (int, error) {
	if offset == r.at {
		return 0, r.err
	}
	return bytes.NewReader(r.data).ReadAt(p, offset)
}

func TestAFailedReadInEitherByteOrderIsAnError(t *testing.T) {
	for at := range int64(2) {
		r := failingReader{[]byte(inUTF16(sound, 1)), at, ErrDisk}
		if _, err := measureAt(inUTF16("<syncKnowledge", 1), r, 0); !errors.Is(err, ErrDisk) {
			t.Errorf("at %d: got %v", at, err)
		}
	}
}

func TestAFailedReadOfAnEnvelopeIsNotDamage(t *testing.T) {
	text := "<e>" + strings.Repeat(" ", 1024) + sound + "</e>"
	start := strings.Index(text, sound)
	parts, err := readParts(Failing{Data: []byte(text), From: int64(start + 500)}, len(text), start, 9)
	if parts != nil || !errors.Is(err, ErrDisk) {
		t.Errorf("got %q, %v", parts, err)
	}
}

func TestAReadBeforeAKnowledgeMayFailOnlyBecauseItIsReleased(t *testing.T) {
	text := "<e>" + sound + "</e>"
	wide := "x\x00" + inUTF16(sound, 0) // it also reads as big-endian, from offset 1
	for failure, want := range map[error]error{ErrDisk: ErrDisk, input.ErrReleased: nil} {
		parts, err := readParts(failingReader{[]byte(text), 0, failure}, len(text), len("<e>"), 9)
		if !errors.Is(err, want) || (parts == nil) != (want != nil) {
			t.Errorf("the envelope, with %q: got %q, %v", failure, parts, err)
		}
		for at, what := range []string{"the byte-order mark", "the other byte order"} {
			r := failingReader{[]byte(wide), int64(at), failure}
			length, err := measureAt(inUTF16("<syncKnowledge", 0), r, 2)
			if !errors.Is(err, want) || err == nil && length != int64(2*len(sound)) {
				t.Errorf("%s, with %q: got %d, %v", what, failure, length, err)
			}
		}
	}
}

func TestAStreamThatFailsLaterInTheEnvelopeIsAnError(t *testing.T) {
	text := "<e>" + sound + strings.Repeat(" ", 1<<17)
	in := input.FromStream("f", io.MultiReader(strings.NewReader(text), iotest.ErrReader(ErrDisk)))
	defer in.Close()
	in.Start, in.Placed = int64(len("<e>")), true
	err := xssk.Decoder().NewReader(decoder.Options{MaxSize: 1 << 20})(in, func(container.Part) bool { return true })
	if !errors.Is(err, ErrDisk) {
		t.Errorf("got %v", err)
	}
}

func TestARootIsCarvedInEachEncodingWithAPrefixOfUpTo8Letters(t *testing.T) {
	carver := carve.Carver{Formats: []wire.Format{xssk.Format()}}
	for _, prefix := range []string{"", "p:", "eightone:"} {
		text := strings.NewReplacer("<syncK", "<"+prefix+"syncK", "</syncK", "</"+prefix+"syncK").Replace(sound)
		for _, encoded := range []string{text, inUTF16(text, 0), inUTF16(text, 1)} {
			var got []int64
			for hit, err := range carver.Hits(strings.NewReader("xy"+encoded), 0) {
				if err != nil {
					t.Fatal(err)
				}
				got = append(got, hit.Offset, hit.Length)
			}
			if !slices.Equal(got, []int64{2, int64(len(encoded))}) {
				t.Errorf("%.12q: got %v", encoded, got)
			}
		}
	}
}
