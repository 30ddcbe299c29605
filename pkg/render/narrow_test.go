package render_test

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

const messageBytes = "Mab0123456789ABCDEFGHIJxyM"

// message has a mark at each end, and between them a head of two bit fields, two items, and a payload that unfolds.
func message() render.Document {
	field := func(name string, offset, length int64) wire.Field {
		return wire.Field{Name: name, Offset: offset, Length: length, Value: wire.Uint(uint64(offset))}
	}
	describe := func(sink wire.Sink) {
		sink.Field(field("mark", 0, 1))
		sink.Enter("body", wire.NoIndex)
		for i, name := range []string{"head.low", "head.high"} {
			bits := field(name, 1, 2)
			bits.BitOffset, bits.BitLength = 8*i, 8
			sink.Field(bits)
		}
		for i := range int64(2) {
			sink.Enter("item", int(i))
			sink.Field(field("id", 3+10*i, 1))
			sink.Field(field("identity", 4+10*i, 9))
			sink.Leave()
		}
		payload := wire.Field{Name: "data", Offset: 23, Length: 2, Value: wire.Value{Kind: wire.KindPayload}, Meaning: "a pair"}
		if unfolder, unfolds := sink.(wire.Unfolder); unfolds {
			unfolder.Unfold(payload, func(inner wire.Sink) {
				inner.Field(field("x", 23, 1))
				inner.Field(field("y", 24, 1))
			})
		} else {
			sink.Field(payload)
		}
		sink.Leave()
		sink.Field(field("mark", 25, 1))
	}
	return render.Document{Source: "m", Fields: describe, Bytes: strings.NewReader(messageBytes)}
}

// whole renders documents and closes the output.
func whole(options render.Options, docs ...render.Document) (out, aside string, err error) {
	var printed, beside bytes.Buffer
	r, err := render.New(&printed, &beside, options)
	if err != nil {
		return "", "", err
	}
	for _, doc := range docs {
		err = cmp.Or(err, r.Render(doc))
	}
	err = cmp.Or(err, r.Close(render.Record{}))
	return printed.String(), beside.String(), err
}

func TestAPathSelectsItsFieldsAndTheirBytes(t *testing.T) {
	for _, c := range []struct{ path, fields, bytes string }{
		{"body.item[1]", "body.item[1].id body.item[1].identity", "ABCDEFGHIJ"},
		{"body.item[0].id", "body.item[0].id", "0"},
		{"body.item", "body.item[0].id body.item[0].identity body.item[1].id body.item[1].identity", "0123456789ABCDEFGHIJ"},
		{"body.head", "body.head.low body.head.high", "ab"},
		{"body.head.high", "body.head.high", "ab"},
		{"body.data", "body.data body.data.x body.data.y", "xy"},
		{"body.data.y", "body.data.y", "y"},
		{"mark@25", "mark", "M"},
	} {
		options := render.Options{Output: render.Fields, Field: c.path, JQ: ".path, .parts[]?.path", Raw: true}
		if got := strings.Join(strings.Fields(printed(t, options, message())), " "); got != c.fields {
			t.Errorf("%s: got %s", c.path, got)
		}
		data, err := render.FieldBytes(message(), c.path)
		if err != nil {
			t.Fatal(err)
		} else if got, _ := io.ReadAll(data); string(got) != c.bytes {
			t.Errorf("%s: got %s", c.path, got)
		}
	}
}

func TestAPathThatIsNotThereOrNotOneIsAnError(t *testing.T) {
	if _, err := render.FieldBytes(message(), "mark"); err == nil || !strings.Contains(err.Error(), "mark@0 mark@25") {
		t.Errorf("got %v", err)
	}
	_, copyErr := render.FieldBytes(message(), "body.item[7].id")
	out, _, closeErr := whole(render.Options{Output: render.Hexdump, Field: "body.item[7].id"}, message(), render.Document{})
	for _, err := range []error{copyErr, closeErr} {
		if missing, is := errors.AsType[*render.FieldError](err); !is || !slices.Contains(missing.Paths, "body.item[1].id") || out != "" {
			t.Errorf("got %#v after %q", err, out)
		}
	}
	_, err := render.FieldBytes(message(), "body.item[0].name")
	if missing, is := errors.AsType[*render.FieldError](err); !is || !slices.Contains(missing.Paths, "body.item[0].id") {
		t.Errorf("the item that was asked for is not the one offered: %#v", err)
	}
}

func TestANarrowedHexdumpLosesNoFinding(t *testing.T) {
	doc, other := message(), render.Document{Findings: []wire.Finding{{Message: "elsewhere"}}}
	doc.Findings = []wire.Finding{{Offset: 2, Length: 1, Message: "before"}, {Offset: 3, Message: "inside"}, {Offset: 13, Message: "after"}}
	out, aside, err := whole(render.Options{Output: render.Hexdump, Field: "body.item[0]"}, doc, other)
	words := regexp.MustCompile(`before|inside|after|elsewhere`)
	if got := fmt.Sprint(words.FindAllString(out, -1), words.FindAllString(aside, -1), err); got != "[inside] [before after elsewhere] <nil>" {
		t.Errorf("got %s", got)
	}
}

// notesOf returns what stands beside the bytes of a hexdump.
func notesOf(dump string) string {
	const noteColumn = 45
	var notes []string
	for _, line := range strings.Split(dump, "\n")[1:] {
		if len(line) > noteColumn {
			notes = append(notes, strings.ReplaceAll(line[noteColumn:], "│ ", ">"))
		}
	}
	return strings.Join(slices.DeleteFunc(notes, func(note string) bool { return strings.Trim(note, ">│") == "" }), "; ")
}

func TestDepthFoldsTheGroupsOfAHexdump(t *testing.T) {
	const items = ">item[0] 10 bytes in 2 fields; >item[1] 10 bytes in 2 fields"
	for _, c := range []struct {
		depth       int
		field, want string
	}{
		{1, "", "mark 0; body 24 bytes in 7 fields; mark 25"},
		{2, "", "mark 0; body; >bits low=1 high=1; " + items + "; >data 2 bytes (a pair); mark 25"},
		{1, "body", "body; >bits low=1 high=1; " + items + "; >data 2 bytes (a pair)"},
		{2, "body.data", "body; >data (a pair); >>x 23; >>y 24"},
	} {
		if got := notesOf(printed(t, render.Options{Output: render.Hexdump, Depth: c.depth, Field: c.field}, message())); got != c.want {
			t.Errorf("%d, %q: got %s", c.depth, c.field, got)
		}
	}
}

func TestAFindingAboutALargeStructureFollowsItsFirstField(t *testing.T) {
	for length, want := range map[int64]string{64: `(?s)mark 25.*here`, 65: `(?s)id 3\n[^\n]*here`} {
		doc := message()
		doc.Findings = []wire.Finding{{Offset: 3, Length: length, Message: "here"}}
		if got := printed(t, render.Options{Output: render.Hexdump}, doc); !regexp.MustCompile(want).MatchString(got) {
			t.Errorf("%d: got %s", length, got)
		}
	}
}

func TestANarrowHexdumpHasNoColumnOfText(t *testing.T) {
	got := printed(t, render.Options{Output: render.Hexdump, Width: 80, Field: "mark@0"}, message())
	if want := "offset  +0 +1 +2 +3 +4 +5 +6 +7 m\n000000  4d                      mark 0\n"; got != want {
		t.Errorf("got\n%s", got)
	}
}

func payloadOf(length int64, from io.ReaderAt) render.Document {
	return render.Document{Bytes: from, Fields: func(sink wire.Sink) {
		sink.Field(wire.Field{Name: "data", Length: length, Value: wire.Value{Kind: wire.KindPayload}})
	}}
}

func TestOnlyAShortPayloadHasItsHexUnlessAllIsAskedFor(t *testing.T) {
	data := bytes.NewReader(make([]byte, 40_000))
	for _, c := range []struct {
		length int64
		full   bool
		want   string
	}{{32, false, "64\n"}, {33, false, "0\n"}, {33, true, "66\n"}, {40_000, true, "80000\n"}} {
		doc := payloadOf(c.length, data)
		doc.Data = struct{ Value wire.Payload }{wire.Payload{Data: make([]byte, c.length)}}
		for output, filter := range map[render.Output]string{render.Fields: ".value.hex | length", render.JSON: ".data.Value.hex | length"} {
			if got := printed(t, render.Options{Output: output, Full: c.full, JQ: filter}, doc); got != c.want {
				t.Errorf("%s, %+v: got %s", output, c, got)
			}
		}
	}
}

func TestBytesThatCannotBeReadAreAnErrorInEveryOutput(t *testing.T) {
	for _, output := range []render.Output{render.Fields, render.Hexdump, render.HTML} {
		doc := payloadOf(4, render.BytesAt([]byte("late"), 2))
		if _, _, err := whole(render.Options{Output: output}, doc); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("%s: got %v", output, err)
		}
	}
}

func TestAGroupAfterAnotherHasTheSameDepth(t *testing.T) {
	doc := message()
	doc.Fields = func(sink wire.Sink) {
		message().Fields(sink)
		message().Fields(sink)
	}
	options := render.Options{Output: render.Hexdump, Depth: 2}
	once := notesOf(printed(t, options, message()))
	if got := notesOf(printed(t, options, doc)); got != once+"; "+once {
		t.Errorf("got %s", got)
	}
}

func TestAFieldHasOnlyTheKeysThatApplyToIt(t *testing.T) {
	doc := fieldsOf(
		wire.Field{Name: "a", Length: 1, BitOffset: 2, BitLength: 3, Value: wire.Names{5: "five"}.Value(5)},
		wire.Field{Name: "b", Offset: 1, Length: 2, Value: wire.Uint(7), Meaning: "days"},
	)
	want := `{"path":"a","offset":0,"length":1,"bit_offset":2,"bit_length":3,"value":"five","number":5,"source":"d"}
{"path":"b","offset":1,"length":2,"value":7,"meaning":"days","source":"d"}
`
	if got := printed(t, render.Options{Output: render.Fields}, doc); got != want {
		t.Errorf("got %s", got)
	}
}

func TestFieldsThatLieTogetherCostOneReadAndAnEarlierOneAnother(t *testing.T) {
	left := 2
	doc := render.Document{Bytes: fixture.Flaky{ReaderAt: strings.NewReader("abcdef"), Left: &left}, Fields: func(s wire.Sink) {
		for _, offset := range []int64{3, 3, 4, 5, 0, 1} {
			s.Field(wire.Field{Offset: offset, Length: 1, Value: wire.Value{Kind: wire.KindPayload}})
		}
	}}
	if got := printed(t, render.Options{Output: render.Fields, JQ: ".value.hex", Raw: true}, doc); got != "64\n64\n65\n66\n61\n62\n" {
		t.Errorf("got %s", got)
	}
}

func TestAnOffsetChoosesOneOfTwoFieldsThatLieClose(t *testing.T) {
	doc := fieldsOf(
		wire.Field{Name: "a", Length: 4},
		wire.Field{Name: "b", Offset: 4, Length: 1},
		wire.Field{Name: "a", Offset: 5, Length: 4},
	)
	for path, want := range map[string]string{"a@0": "0\n", "a@5": "5\n", "a": "0\n5\n"} {
		if got := printed(t, render.Options{Output: render.Fields, Field: path, JQ: ".offset"}, doc); got != want {
			t.Errorf("%s: got %q", path, got)
		}
	}
}

func TestAFailedWriteEndsTheReadingOfAPayload(t *testing.T) {
	const size, reads = 1 << 20, 100
	for _, output := range []render.Output{render.Fields, render.Hexdump, render.HTML} {
		left := reads
		doc := payloadOf(size, fixture.Flaky{ReaderAt: bytes.NewReader(make([]byte, size)), Left: &left})
		r, _ := render.New(fullDisk{}, io.Discard, render.Options{Output: output, Full: true})
		if err := r.Render(doc); !errors.Is(err, io.ErrShortWrite) || reads-left > 10 {
			t.Errorf("%s: got %v after %d reads", output, err, reads-left)
		}
	}
}
