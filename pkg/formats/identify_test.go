package formats_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/wire"
)

func sized(data []byte) *input.Input { return input.New("f", bytes.NewReader(data), int64(len(data))) }
func piped(data []byte) *input.Input { return input.FromStream("f", bytes.NewReader(data)) }

func failingAfter(data []byte) *input.Input {
	return input.FromStream("f", io.MultiReader(bytes.NewReader(data), iotest.ErrReader(ErrDisk)))
}

func identified(w formats.Walker, in *input.Input) formats.Part {
	return w.Identify(container.Of(in, container.Decoded))
}

func TestWhatIsPassedOverSaysWhatItIs(t *testing.T) {
	all, logs, zeros := formats.Walker{}, formats.Walker{Formats: []string{"hrl"}}, make([]byte, 300_000)
	blob, other := Sample("server.fsvca"), "data of no known format"
	log := strings.Repeat("other words\n", 9000) + frame
	member := piped(zeros)
	member.Member = true
	for name, c := range map[string]struct {
		walker    formats.Walker
		in        *input.Input
		what, why string
	}{
		"empty":                 {all, sized(nil), "an empty file", input.ErrEmpty.Error()},
		"zeros":                 {all, sized(zeros), "nothing but zeros", "in none of the five formats"},
		"zeros in a member":     {all, member, "nothing but zeros", wire.ErrFormat.Error()},
		"a few zeros in a pipe": {all, piped(zeros[:9]), "nothing but zeros", "in none of the five formats"},
		"zeros that may go on":  {all, piped(zeros), other, "in none of the five formats"},
		"words":                 {all, sized([]byte("some words")), "text", "in none of the five formats"},
		"words in a pipe":       {all, piped([]byte("some words")), "text", "in none of the five formats"},
		"hex of nothing":        {formats.Walker{From: input.Hex}, sized([]byte(" \n")), "text", "in none of the five formats"},
		"nearly hex":            {all, sized([]byte("00112233z")), "text", "line 1, column 9"},
		"an archive":            {all, sized(ZIP("a", "")), "a ZIP file", "this is a ZIP file"},
		"a disk":                {all, sized(Join([]byte("vhdxfile"), zeros)), "a VHDX virtual disk", "this is a VHDX virtual disk"},
		"not the wanted one":    {logs, sized([]byte{1, 2}), other, "not a Hyper-V Replica log (it starts with 0102)"},
		"another format":        {logs, sized(blob), "", ", not a Hyper-V Replica log"},
		"another, in hex":       {logs, sized(fmt.Appendf(nil, "%x", blob)), "", "this, read as hex, is "},
		"an item set":           {logs, sized(Sample("server.csv")), "", ", not a Hyper-V Replica log"},
		"a maybe, left untried": {logs, sized([]byte(log)), "text", "is not a Hyper-V Replica log"},
	} {
		part := identified(c.walker, c.in)
		isBlank := c.what == "an empty file" || c.what == "nothing but zeros"
		if part.Fate != container.PassedOver || c.what != "" && part.What != c.what || (part.Format != "") != (c.what == "") ||
			(part.Reason == container.ReasonBlank) != isBlank || !strings.Contains(fmt.Sprint(part.Err), c.why) {
			t.Errorf("%s: got %+v", name, part)
		}
	}
}

func TestWhatMayHaveBeenOursIsNotPassedOver(t *testing.T) {
	all, long := formats.Walker{}, bytes.Repeat([]byte("other words\n"), 30_000)
	value := sized([]byte{1, 2, 3})
	value.Text = "t"
	checked := func(data []byte) *input.Input {
		in := failingAfter(data)
		in.Checked = true
		return in
	}
	zeros := make([]byte, 300_000)
	for name, c := range map[string]struct {
		walker formats.Walker
		in     *input.Input
		want   string
	}{
		"a value in text":          {all, value, "container.unreadable"},
		"stated to be hex":         {formats.Walker{From: input.Hex}, sized([]byte("00z")), "container.damaged"},
		"pasted":                   {all, input.Inline("f", "00z"), "container.damaged"},
		"a failed start":           {all, failingAfter([]byte{1, 2}), "unread"},
		"that, taken raw":          {formats.Walker{From: input.Raw}, failingAfter([]byte{1, 2}), "unread"},
		"no byte of it, raw":       {formats.Walker{From: input.Raw}, failingAfter(nil), "unread"},
		"that, of a sure one":      {all, failingAfter([]byte(frame)), "unread"},
		"a failure in zeros":       {all, input.New("f", Failing{Data: zeros, From: 200_000}, 300_000), "unread"},
		"a failed check":           {all, checked(Fill(1, 300_000)), "unread"},
		"a failed check of a log":  {all, checked(Join(Sample("monday.hrl"), zeros)), "unread"},
		"a failed search for ours": {all, failingAfter(long), "unread"},
		"a failed trial":           {all, failingAfter(Join([]byte("INFO\n"+`["NEG-MSG" `+"\n"), long)), "unread"},
		"a pipe of endless text":   {formats.Walker{MaxSize: 1000}, piped(long), "too large"},
	} {
		part := identified(c.walker, c.in)
		got := strings.Join(Rules(part.Findings), " ")
		if errors.Is(part.Err, ErrDisk) {
			got = "unread"
		} else if errors.Is(part.Err, wire.ErrLimit) {
			got = "too large"
		}
		if got != c.want || part.Fate != container.Lost && part.Fate != container.Failed {
			t.Errorf("%s: got %+v", name, part)
		}
	}
}

func TestAFrameIsFoundWhereverTheSearchOfTextPauses(t *testing.T) {
	for at := 128<<10 - 16; at < 128<<10+2; at++ {
		log := strings.Repeat("x y"+strings.Repeat(" ", 1020)+"\n", 129)[:at-1] + "\n" + frame
		if part := identified(formats.Walker{}, sized([]byte(log))); part.Format != "negentropy" {
			t.Errorf("at %d: got %+v", at, part)
		}
	}
}

func TestDetectGoesByTheStartAlone(t *testing.T) {
	message := Must(hex.DecodeString("610000020200"))
	for name, c := range map[string]struct {
		head  []byte
		whole bool
		want  string
	}{
		"nothing":                  {nil, true, ""},
		"a Fiddler capture":        {Sample("capture.saz"), true, "fsshttpb"},
		"the start of one":         {Sample("capture.saz")[:200], false, "fsshttpb"},
		"a log":                    {Sample("monday.hrl")[:100], false, "hrl"},
		"a message that goes on":   {message, false, "negentropy"},
		"the same, if that is all": {message, true, ""},
	} {
		if format, what := formats.Detect(c.head, c.whole); format != c.want || (what == "") != (format == "") {
			t.Errorf("%s: got %q, %q", name, format, what)
		}
	}
}

func TestTextThatAFormatIsSureOfIsNotTakenForHex(t *testing.T) {
	row := "1700000000," + strings.Repeat("ab", 32) + "\n"
	for text, want := range map[string]input.Form{row + row: input.Raw, "0c000b00": input.Hex} {
		in := sized([]byte(text))
		if err := new(formats.Walker).DecodeText(in); err != nil || in.Form != want {
			t.Errorf("%q: got %s, %v", text, in.Form, err)
		}
	}
}

func TestOnlyCapturesThatFollowOneAnotherAreLinked(t *testing.T) {
	pcap := string(Sample("capture.pcap"))
	zip := ZIP("1", pcap, "2", pcap, "3", "words", "4", pcap, "5", "7z\xbc\xaf\x27\x1c", "6", pcap)
	for format, want := range map[string]string{"fsshttpb": "f!1>f!2 f!2 f!3 f!4 f!5 f!6", "hrl": "f!1 f!2 f!3 f!4 f!5 f!6"} {
		w := formats.Walker{Formats: []string{format}}
		var got []string
		for file := range w.Linked(w.Containers().Input(sized(zip))) {
			if file.Input.Next != nil {
				file.Source += ">" + file.Input.Next.Name
			}
			got = append(got, file.Source)
		}
		if strings.Join(got, " ") != want {
			t.Errorf("for %s: got %q", format, got)
		}
	}
	w := new(formats.Walker)
	failed := formats.Part{Fate: container.Failed, Source: "f"}
	if got := fates(w.Linked(slices.Values([]formats.Part{failed}))); got != "f failed" {
		t.Errorf("a part with no input: got %q", got)
	}
	for stop := 1; stop < 9; stop++ {
		parts := 0
		w.Input(sized(zip))(func(formats.Part) bool { parts++; return parts < stop })
		if parts != stop {
			t.Errorf("got %d parts after a break at %d", parts, stop)
		}
	}
}

func TestADocumentBearsTheFindingsOfItsContainer(t *testing.T) {
	packed := Gzip(Tar("a", string(Sample("server.fsvca"))))
	parts := slices.Collect(walk(packed[:len(packed)-1], 0))
	if !slices.Contains(Rules(parts[0].Findings), "container.unchecked") || !parts[0].Member || parts[0].Format != "fsvca" {
		t.Errorf("got %+v", parts[0])
	}
}

func TestACarvedHitHasTheExtensionOfItsFormat(t *testing.T) {
	for format, want := range map[string]string{"hrl": "hrl", "fsshttpb": "bin", "other": "bin"} {
		if got := (formats.Hit{Format: format}).Extension(); got != want {
			t.Errorf("%s: got %q", format, got)
		}
	}
}

func TestBytesThatPowerShellHasRuinedAreAnError(t *testing.T) {
	part := identified(formats.Walker{}, sized([]byte("\xff\xfe\x0c\x00\x00\x00\x0b\x00\x00\x00\r\x00")))
	if part.Fate != container.Failed || !errors.Is(part.Err, input.ErrRedirected) {
		t.Errorf("got %+v", part)
	}
}

func TestCarvingEndsWhenItsCallerHasHadEnough(t *testing.T) {
	blob, hits := Sample("server.fsvca"), 0
	formats.Carver{}.Hits(bytes.NewReader(Join(blob, blob)), 0)(func(formats.Hit, error) bool { hits++; return false })
	if hits != 1 {
		t.Errorf("got %d hits", hits)
	}
}

func TestAnOffsetPastTheEndIsNoEmptyFile(t *testing.T) {
	in := sized([]byte{1, 2})
	in.Start, in.Placed = 2, true
	if part := identified(formats.Walker{}, in); part.Fate != container.Failed || !strings.Contains(part.Err.Error(), "offset 2") {
		t.Errorf("got %+v", part)
	}
}

func TestARefusalKnowsWhetherCarvingWouldHelp(t *testing.T) {
	noise, knowledge := Fill(0x99, input.HeadSize), Sample("laptop.fsvca")
	placed := sized(Join(noise[:9], knowledge))
	placed.Start, placed.Placed = 1, true
	for name, c := range map[string]struct {
		in                *input.Input
		isSearched, holds bool
	}{
		"small, with nothing":     {sized(noise[:99]), true, false},
		"large, with nothing":     {sized(Join(noise, noise)), true, false},
		"with a knowledge":        {sized(Join(noise, knowledge)), true, true},
		"with the start of one":   {sized(Join(noise, knowledge[:70])), true, true},
		"a short pipe":            {piped(Join(noise[:9], knowledge)), true, true},
		"a pipe that may not end": {piped(Join(noise, knowledge)), false, false},
		"at an offset":            {placed, false, false},
	} {
		refusal, is := errors.AsType[*formats.Refusal](identified(formats.Walker{}, c.in).Err)
		if !is || refusal.IsSearched != c.isSearched || refusal.HoldsFormats != c.holds {
			t.Errorf("%s: got %+v", name, refusal)
		}
	}
}

func TestAFileIsBlankOnlyIfItIsZerosToItsEnd(t *testing.T) {
	for _, size := range []int{256 << 10, 1 << 20} {
		zeros := make([]byte, size)
		if part := identified(formats.Walker{}, sized(zeros)); part.Reason != container.ReasonBlank {
			t.Errorf("%d zeros are %s", size, part.What)
		}
		if part := identified(formats.Walker{}, sized(append(zeros, 1))); part.Reason == container.ReasonBlank {
			t.Errorf("%d zeros and a one are %s", size, part.What)
		}
	}
}
