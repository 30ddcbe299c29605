package render_test

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

// described returns a document whose every byte is ff.
func described(describe func(wire.Sink)) render.Document {
	return render.Document{Source: "d", Fields: describe, Bytes: bytes.NewReader(bytes.Repeat([]byte{0xff}, 100))}
}

func fieldsOf(fields ...wire.Field) render.Document {
	return described(func(s wire.Sink) {
		for _, f := range fields {
			s.Field(f)
		}
	})
}

// plainRow returns the digits and the text of a row, in which the bytes before start are blank.
func plainRow(data []byte, offset, start, perRow int) (digits, text string) {
	for i := offset; i < offset+perRow; i++ {
		switch {
		case i < start || i >= len(data):
			digits, text = digits+"   ", text+" "
		case data[i] < 0x20 || data[i] > 0x7e:
			digits, text = digits+fmt.Sprintf("%02x ", data[i]), text+"."
		default:
			digits, text = digits+fmt.Sprintf("%02x ", data[i]), text+string(data[i:i+1])
		}
	}
	return digits, text
}

func TestTheRowsOfAPayloadAtEachWidth(t *testing.T) {
	const start, note = 3, "data 297 bytes"
	data := make([]byte, 300)
	for i := range data {
		data[i] = byte(i)
	}
	doc := render.Document{Bytes: bytes.NewReader(data), Fields: func(s wire.Sink) {
		s.Field(wire.Field{Name: "data", Offset: start, Length: 297, Value: wire.Value{Kind: wire.KindPayload}})
	}}
	trailing := regexp.MustCompile(` +\n`)
	for width, perRow := range map[int]int{99: 8, 100: 8, 131: 8, 132: 16} {
		want := ""
		for offset := 0; offset < len(data); offset += perRow {
			switch digits, text := plainRow(data, offset, start, perRow); {
			case width < 100 && offset == 0:
				want += fmt.Sprintf("%34s%s\n0x000000  %s  %s\n", "", note, digits, text)
			case width < 100:
				want += fmt.Sprintf("0x%06x  %s  %s\n", offset, digits, text)
			case offset == 0:
				want += fmt.Sprintf("0x00000000  %s %s  %s\n", digits, text, note)
			default:
				want += fmt.Sprintf("0x%08x  %s %s\n", offset, digits, text)
			}
		}
		_, got, _ := strings.Cut(printed(t, render.Options{Output: render.Hexdump, Full: true, Width: width, OffsetPrefix: "0x"}, doc), "\n")
		if trailing.ReplaceAllString(got, "\n") != trailing.ReplaceAllString(want, "\n") {
			t.Errorf("%d: got\n%s\nwant\n%s", width, got, want)
		}
	}
}

func TestAHexdumpCountsTheBytesThatItLeavesOut(t *testing.T) {
	gap := regexp.MustCompile(`(?m)^\*  (.*) left out +--full shows them$`)
	for _, c := range []struct {
		kind          wire.Kind
		length, shown int
		leftOut       string
	}{
		{wire.KindPayload, 40, 40, ""}, {wire.KindPayload, 41, 5 + 3*8, "12 bytes"},
		{wire.KindZeros, 41, 5, "36 zero bytes"}, {wire.KindBytes, 41, 41, ""},
	} {
		doc := fieldsOf(wire.Field{Name: "a", Offset: 11, Length: int64(c.length), Value: wire.Value{Kind: c.kind}})
		got, leftOut := printed(t, render.Options{Output: render.Hexdump, FullFlag: "--full"}, doc), ""
		if match := gap.FindStringSubmatch(got); match != nil {
			leftOut = match[1]
		}
		if strings.Count(got, " ff") != c.shown || leftOut != c.leftOut {
			t.Errorf("%+v: got\n%s", c, got)
		}
	}
}

func TestAFoldedGroupShowsItsFirstRowAndThenItsFindings(t *testing.T) {
	for _, c := range []struct {
		length int64
		full   bool
		shown  int
	}{{8, false, 8}, {9, false, 5}, {9, true, 9}} {
		doc := described(func(s wire.Sink) {
			s.Enter("empty", wire.NoIndex)
			s.Leave()
			s.Enter("group", wire.NoIndex)
			s.Field(wire.Field{Offset: 11, Length: c.length})
			s.Leave()
			s.Field(wire.Field{Name: "next", Offset: 11 + c.length})
		})
		doc.Findings = []wire.Finding{{Offset: 12, Length: 1, Message: "here"}}
		got := printed(t, render.Options{Output: render.Hexdump, Depth: 1, Full: c.full}, doc)
		wantInOrder(t, got, fmt.Sprintf("group %d bytes in 1 field", c.length), "here", "next")
		if strings.Count(got, " ff") != c.shown || strings.Contains(got, "empty") {
			t.Errorf("%+v: got\n%s", c, got)
		}
	}
}

func TestTheValuesBesideTheBytes(t *testing.T) {
	doc := fieldsOf(
		wire.Field{Name: "h.type", Length: 1, BitLength: 2, Value: wire.Names{2: "start"}.Value(2)},
		wire.Field{Name: "h.last", Length: 1, BitLength: 1, Value: wire.Value{Kind: wire.KindBool, Uint: 1}},
		wire.Field{Name: "h.mask", Length: 1, BitLength: 5, Value: wire.Value{Kind: wire.KindHex, Uint: 17}},
		wire.Field{Name: "id", Offset: 1, Length: 16, Value: wire.Value{Kind: wire.KindBytes, Bytes: make([]byte, 16)}},
		wire.Field{Name: "key", Offset: 17, Length: 17, Value: wire.Value{Kind: wire.KindBytes, Bytes: make([]byte, 17)}},
		wire.Field{Name: "kind", Offset: 34, Length: 1, Value: wire.Names{7: "leaf"}.Value(7)},
	)
	want := "start last=1 mask=0x11; id " + strings.Repeat("00", 16) + "; key 17 bytes; kind 7 (leaf)"
	if got := notesOf(printed(t, render.Options{Output: render.Hexdump}, doc)); got != want {
		t.Errorf("got %s", got)
	}
}

func TestADeepHexdumpFitsTheTerminalAndLosesNoWord(t *testing.T) {
	const depth, words = 40, 30
	doc := described(func(s wire.Sink) {
		for range depth {
			s.Enter("group", wire.NoIndex)
			defer s.Leave()
			s.Field(wire.Field{Name: "a", Length: 100, Value: wire.Symbol(strings.Repeat(" word", words))})
		}
	})
	for _, width := range []int{60, 100, 132} {
		got := printed(t, render.Options{Output: render.Hexdump, Width: width}, doc)
		for line := range strings.SplitSeq(got, "\n") {
			if utf8.RuneCountInString(line) > width || strings.HasSuffix(line, " ") {
				t.Fatalf("%q is wider than %d, or ends in a space", line, width)
			}
		}
		if n := strings.Count(got, "word"); n != depth*words {
			t.Errorf("%d: %d words are left", width, n)
		}
	}
}
