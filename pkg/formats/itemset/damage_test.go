package itemset

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/decoder"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// outcome gives the timestamps that were read and each finding's rule and line, or else the error.
func outcome(text string, options Options) string {
	c, err := Read(strings.NewReader(text), []byte(text[:min(len(text), 64<<10)]), options)
	if err != nil {
		return "error: " + err.Error()
	}
	var words []string
	for item := range c.Set.All() {
		words = append(words, fmt.Sprint(item.Timestamp))
	}
	for _, f := range c.Findings {
		words = append(words, fmt.Sprintf("%s@%d", strings.TrimPrefix(f.Rule, "negentropy."), f.Line))
	}
	return strings.Join(words, " ") + "."
}

func TestWhatIsLeftOutOfASetIsReported(t *testing.T) {
	for _, c := range []struct {
		skipsBad   bool
		text, want string
	}{
		{false, "", "empty-set@0."},
		{false, `["EOSE","s"]`, "empty-set@0."},
		{false, "7,<A>\n7,<A>", "7 duplicate-item@0."},
		{false, "when,what\n7,<A>", "7 heading@1."},
		{false, "<E>\n[\"NOTICE\",{}]\n[\"OK\"]", "7 other-frame@2."},
		{false, "id,note,time\n,,\n<A>,,7", "7."},
		{false, "1234567,<A>\n12345678,<A>\n123456789,<A>\n18446744073709551614,<A>\n", "1234567 12345678 123456789 18446744073709551614."},
		{false, "time,id,note\n7,<A>,x;y", "7."},
		{false, "note\tid\ttime\n\t<A>\t7", "7."},
		{false, "time,id\n7,<A>,,", "7."},
		{false, "7,<A>\n\n8,<A>\n9,<A>", "7 8 9."},
		{false, "\n" + strings.Repeat("7,<A>\n", 4000), "7 duplicate-item@0."},
		{false, "\n#" + strings.Repeat("x", longestLine-3) + "\r\n7,x", "error: line 3: the ID"}, // a read ends between CR and LF
		{false, strings.Repeat("0", 63) + "7,<A>", "7."},
		{false, "18446744073709551614,ab", `error: line 1: the ID "ab"`},
		{false, "id,note,time\n7,<A>\n8,<A>\n", "error: line 2: it has 2 columns"},
		{false, "id,note,time\n<A>,7", "error: line 2: it has 2 columns, but the heading has 3"},
		{false, "7,<A>\n1.7E+09,<A>,x", `error: line 2: the value "1.7E+09" is in scientific`},
		{false, "7,<A>\n18446744073709551615,<A>", "error: line 2: the timestamp 18446744073709551615 is reserved"},
		{false, "1234:678,<A>\n7,<A>\n", "error: line 1: the timestamp"},
		{false, "7," + a[2:], "error: line 1: the ID"},
		{false, "\x00\x01\x02\xff\x00\x00\x03", "error: an item set is text"},
		{false, "<E>\n7", "error: line 2: expected an event"},
		{false, "[<E>,\n[<E>]]", "error: line 2: expected the label"},
		{false, "<E>\n[\"EVENT\",\"s\"]", "error: line 2: the EVENT frame holds no event"},
		{false, "<E>\n[\"EVENT", "error: line 2: the JSON is damaged"},
		{false, "[<E>,\n<E>", "error: line 2: the JSON is damaged"},
		{false, "<E>\n{\"id\":\n\n\n\"<A>\" 7}", "error: line 5: the JSON is damaged"},
		{true, "7,<A>\nbad,1\n8,<A>\nbad", "7 8 skipped-lines@2."},
		{true, "bad,1", "error: no line can be read; line 1"},
		{true, "<E>\n{\"id\":\n" + soundEvent(8, "", ""), "7 8 skipped-lines@2."},
		{true, "junk\n<E>", "7 skipped-lines@1."},
		{true, "\n[\n<E>,\n", "7 skipped-lines@2."},
		{true, "[<E>,\n<E>,\n", "7 skipped-lines@1"},
		{true, "<E>,\n<E>]", "7 skipped-lines@2"},
		{true, "[\n<E>,\n[\"EVENT\",<E>]", "7 skipped-lines@1"},
		{true, "<F>", "1700000000."},
	} {
		if got := outcome(expand(c.text), Options{SkipBad: c.skipsBad}); !strings.HasPrefix(got, c.want) {
			t.Errorf("%q: got %q, want %q", c.text, got, c.want)
		}
	}
}

type endless struct{}

func (endless) Read(p []byte) (int, error) { return copy(p, bytes.Repeat([]byte("x"), len(p))), nil }

func TestAnEventMayBeLongButNotEndless(t *testing.T) {
	long := strings.Repeat("x", 300<<10)
	if got := outcome(soundEvent(1, long, long)+"\n"+soundEvent(2, "", ""), Options{Check: true}); got != "1 2." {
		t.Errorf("got %.200s", got)
	}
	const start = `[{"content":"`
	text := io.MultiReader(strings.NewReader(start), io.LimitReader(endless{}, 3*largestEvent))
	if _, err := Read(text, []byte(start), Options{}); !errors.Is(err, wire.ErrLimit) {
		t.Errorf("got %v", err)
	}
}

func TestThePlainScanTakesExactlyWhatRelaysExport(t *testing.T) {
	plain := soundEvent(10, "", `a\"b\\`)
	isPlain := func(line string) bool {
		e, isPlain := scanPlain([]byte(line))
		if isPlain {
			_, isPlain = e.entry()
		}
		return isPlain
	}
	for change, want := range map[[2]string]bool{
		{"", ""}: true, {`[["t","x"]]`, `[]`}: true, {`["t","x"]`, `[],["]"]`}: true, {":10,", ":0,"}: true,
		{":10,", ":999999999999999999,"}: true, {":10,", ":99999999999999999999,"}: false, {":10,", ":010,"}: false, {":10,", ":,"}: false,
		{`"kind":`, `"kind";`}: false, {`"kind"`, `"other"`}: false, {`"kind"`, `"created_at"`}: false, {`"created_at":10,`, ""}: false,
		{`"ab"`, `""`}: true, {`"ab"`, `x"`}: false, {`"ab"`, `"\u0061b"`}: false, {`"}`, `"}}`}: false,
		{plain[:8], `{"id":"g`}: false, {plain[:8], `{"id":"`}: false,
	} {
		if line := strings.Replace(plain, change[0], change[1], 1); isPlain(line) != want {
			t.Errorf("%s: want %v", line, want)
		}
	}
	for n := range len(plain) {
		if isPlain(plain[:n]) {
			t.Errorf("%s was taken", plain[:n])
		}
	}
}

func TestAHashIsCheckedInEachWayThatEventsAreWritten(t *testing.T) {
	for raw, want := range map[string]HashState{
		soundEvent(1, `\n\r\t\b\f\"\\/`, `\u000a\r\t\b\f\"\\\/`):            Sound,
		soundEvent(1, "\x01", `\u0001`):                                     Sound,
		soundEvent(1, `\u001f `, `\u001f `):                                 Sound,
		soundEvent(1, "\x7f", `\u007f`):                                     Sound,
		soundEvent(1, `\u007f`, "\x7f"):                                     SoundAsStrfry,
		soundEvent(1, "a", "b"):                                             Altered,
		strings.Replace(soundEvent(1, "", ""), `:""`, `:7`, 1):              Altered,
		strings.Replace(soundEvent(1, "", ""), `"kind":1,`, "", 1):          Incomplete,
		strings.Replace(soundEvent(1, "", ""), `"tags":`, "\n\"tags\":", 1): Sound,
	} {
		e := Must(ParseEvent([]byte(raw)))
		value, _ := e.Tag("t")
		if e.CheckHash() != want || e.HashHolds() != (want == Sound || want == SoundAsStrfry) ||
			value != "x" || bytes.Contains(e.Raw, []byte("\n")) {
			t.Errorf("%s: got %d, want %d", raw, e.CheckHash(), want)
		}
	}
}

func TestATagWithoutAValueIsPassedOver(t *testing.T) {
	e := Event{Tags: [][]string{{}, {"d"}, {"e", "x"}, {"d", "first"}, {"d", "second"}}}
	if value, found := e.Tag("d"); value != "first" || !found {
		t.Errorf("got %q, %v", value, found)
	}
}

func TestAnAuthorsKeyIgnoresOnlyCase(t *testing.T) {
	if got := KeyOf("@AZ[az0123"); string(got[:]) != "@az[az0" {
		t.Errorf("got %q", got)
	}
}

// evenTimes selects by time, and wants the other fields to be there.
type evenTimes struct{ needsTags bool }

func (s evenTimes) NeedsTags() bool { return s.needsTags }

func (s evenTimes) Selects(e *Event) bool {
	return e.Timestamp%2 == 0 && e.Author == "ab" && *e.Kind == 1 && (e.Tags != nil || !s.needsTags)
}

func TestASelectorThatKeepsNothingLeavesNoFault(t *testing.T) {
	odd := soundEvent(1, "", "") + "\n"
	for text, want := range map[string]string{odd: ".", odd + `["NOTICE","hi"]`: "other-frame@2.", odd + soundEvent(2, "", ""): "2."} {
		if got := outcome(text, Options{Selector: evenTimes{}}); got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestEntriesFollowTheSetAndKeepTheFirstSoundCopy(t *testing.T) {
	var text []byte
	for at := range 1100 {
		sound, altered := soundEvent(1100-at, "", "")+"\n", soundEvent(1100-at, "", "x")+"\n"
		text = append(text, []string{sound, altered + sound, sound + altered, sound + " " + sound}[at/2%4*min(at/1000, 1)]...)
	}
	for _, needsTags := range []bool{false, true} {
		options := Options{Size: int64(len(text)), Check: true, Selector: evenTimes{needsTags}}
		if c := Must(Read(bytes.NewReader(text), text, options)); c.Set.Len() != 550 || c.Entries != nil {
			t.Fatalf("got %d items and %d entries", c.Set.Len(), len(c.Entries))
		}
		options.Index = true
		c := Must(Read(bytes.NewReader(text), text, options))
		for i, entry := range c.Entries {
			found, _ := c.Find(entry.ID)
			first := bytes.Index(text, []byte(soundEvent(2*i+2, "", "")))
			if entry.Item != c.Set.At(i) || found != entry || entry.offset != int64(first) || entry.Author() != KeyOf("AB") {
				t.Fatalf("entry %d is %+v", i, entry)
			}
		}
		if _, found := c.Find(c.Aside[0].ID); found || len(c.Entries) != 550 {
			t.Errorf("got %d entries", len(c.Entries))
		}
	}
}

func TestEventsAreLoadedFromFilesAndPipesInAnyEncoding(t *testing.T) {
	event := soundEvent(1, "é", "é")
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(event)) {
		wide = append(wide, LE(uint64(unit), 2)...)
	}
	path := filepath.Join(t.TempDir(), "dump")
	for _, text := range [][]byte{[]byte(event), []byte("\ufeff" + event), wide} {
		if err := os.WriteFile(path, text, 0o600); err != nil {
			t.Fatal(err)
		}
		for _, in := range []*input.Input{Must(input.Open(path, nil)), input.FromStream("-", bytes.NewReader(text))} {
			c := Must(ReadInput(in, Options{Index: true}))
			in.Close()
			got, err := c.Load(c.Entries[0])
			c.Close()
			_, afterClose := c.Load(c.Entries[0])
			if err != nil || string(got.Raw) != event || afterClose == nil || errors.Is(afterClose, ErrChanged) {
				t.Errorf("%s, %x: got %s, %v, and then %v", in.Name, text[:2], got.Raw, err, afterClose)
			}
		}
	}
}

func TestAWholeFileIsReadAgainInPlaceAndAPartOfOneFromACopy(t *testing.T) {
	event, path := soundEvent(1, "", ""), filepath.Join(t.TempDir(), "dump")
	for name, want := range map[string]error{path: ErrChanged, path + "@2": nil} {
		if err := os.WriteFile(path, []byte("\n\n"+event), 0o600); err != nil {
			t.Fatal(err)
		}
		in := Must(input.Open(name, nil))
		c := Must(ReadInput(in, Options{Index: true}))
		in.Close()
		if err := os.WriteFile(path, Fill('x', 2+len(event)), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := c.Load(c.Entries[0]); !errors.Is(err, want) || err == nil && string(got.Raw) != event {
			t.Errorf("%s: got %s, %v", name, got.Raw, err)
		}
		c.Close()
	}
}

func TestAFailedReadIsNeitherAnEndNorDamage(t *testing.T) {
	for _, line := range []string{"7,<A>\n", "<E>\n", soundEvent(1, "", "") + "\n"} {
		text := strings.Repeat(expand(line), 1200)
		for _, cause := range []error{errors.New("bad sector"), io.ErrUnexpectedEOF} {
			for _, n := range []int{0, len(text) - 5, len(text)} {
				broken := func() io.Reader { return io.MultiReader(strings.NewReader(text[:n]), iotest.ErrReader(cause)) }
				_, ofInput := ReadInput(input.FromStream("-", broken()), Options{Index: n%2 == 1})
				_, ofReader := Read(broken(), []byte(text[:200]), Options{SkipBad: n == 0})
				_, isDamage := errors.AsType[*SyntaxError](errors.Join(ofInput, ofReader))
				if isDamage || ofInput == nil || !errors.Is(ofReader, cause) {
					t.Errorf("%.5s, failing at %d: got %v and %v, want %v", line, n, ofInput, ofReader, cause)
				}
			}
		}
	}
}

func TestAReadThatFailsOnlyOnceIsStillAnError(t *testing.T) {
	for _, line := range []string{"7,<A>\n", soundEvent(1, "", "") + "\n"} {
		text := strings.Repeat(expand(line), 5000)
		if _, err := Read(iotest.TimeoutReader(strings.NewReader(text)), []byte(text[:200]), Options{}); !errors.Is(err, iotest.ErrTimeout) {
			t.Errorf("%.5s: got %v", line, err)
		}
	}
}

func TestTheProbeIsSureOnlyOfMostlyItems(t *testing.T) {
	long := strings.Repeat("x", 5000)
	for text, want := range map[string]decoder.Rank{
		"7,<A>": decoder.Sure, "<E>": decoder.Sure, "<F>": decoder.Sure, "1000000000,<A>\nbad,1": decoder.Sure,
		"7 <A>\n8 <B>": decoder.Sure, "00000000 <A>\n00000020 <B>\n": decoder.No,
		strings.Repeat("7,<A>\n", 70) + strings.Repeat("bad,1\n", 99): decoder.Sure,
		strings.Repeat("<E>\n", 60) + strings.Repeat("bad,1\n", 99):   decoder.Sure,
		soundEvent(1, long, long):                                     decoder.Sure,
		"999999999,<A>\ntotal 1":                                      decoder.Faint,
		"1700000000,<A>\nbad,1\nbad,2":                                decoder.No,
		"sha256 <A> is the hash":                                      decoder.No,
		"7,<A>0":                                                      decoder.No,
		"1700000000,<A>\n" + `["NEG-MSG","a","61"]`:                   decoder.No,
	} {
		if got := probe(input.Classify([]byte(expand(text)), true)).Rank; got != want {
			t.Errorf("%.40q: got %d, want %d", text, got, want)
		}
	}
}

func TestAnIDIsARunOfExactly64HexDigitsAtAnyOffset(t *testing.T) {
	for before := range 3 * idDigits {
		for length := idDigits - 1; length <= idDigits+1; length++ {
			for _, after := range []string{"", "g", " 09afAF"} {
				text := strings.Repeat("09afAF:", idDigits)[7*idDigits-before:] + strings.Repeat("09afAF", 11)[:length] + after
				if holdsID([]byte(text)) != (length == idDigits) {
					t.Fatalf("%q: want %v", text, length == idDigits)
				}
			}
		}
	}
}

func TestValidationGivesFindingsForADamagedSet(t *testing.T) {
	for text, want := range map[string][]string{
		"7,<A>": nil, "7,<A>\n8,": {"negentropy.bad-item"}, soundEvent(1, "a", "b"): {"negentropy.altered-event"},
	} {
		var findings []wire.Finding
		in := input.FromStream("-", strings.NewReader(expand(text)))
		err := Decoder().NewReader(decoder.Options{Validate: true})(in, func(part container.Part) bool {
			findings = append(findings, part.Findings...)
			return true
		})
		if err != nil || !slices.Equal(Rules(findings), want) {
			t.Errorf("%q: got %v, %v", text, findings, err)
		}
	}
}
