package input

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/specctl/specctl/pkg/formats/wire"
)

var errDisk = errors.New("the disk has failed")

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func sized(data string) *Input { return New("f", strings.NewReader(data), int64(len(data))) }
func piped(data string) *Input { return FromStream("f", strings.NewReader(data)) }

func failingAfter(data string, err error) io.Reader {
	return io.MultiReader(strings.NewReader(data), iotest.ErrReader(err))
}

// A failingFile has data, and then gives an error.
type failingFile struct {
	data string
	err  error
}

func (f failingFile) ReadAt(p []byte, offset int64) (int, error) {
	if n := copy(p, f.data[min(int(offset), len(f.data)):]); n < len(p) {
		return n, f.err
	}
	return len(p), nil
}

func TestAFileAndAStreamReadAlike(t *testing.T) {
	const data = "0123456789"
	for road, open := range map[string]func(string) *Input{"file": sized, "pipe": piped} {
		if err := iotest.TestReader(io.NewSectionReader(open(data), 0, int64(len(data))), []byte(data)); err != nil {
			t.Errorf("%s: %v", road, err)
		}
		for offset, want := range map[int64]string{7: `"789" <nil>`, 8: `"89" EOF`, 10: `"" EOF`, 11: `"" EOF`} {
			p := make([]byte, 3)
			if n, err := open(data).ReadAt(p, offset); fmt.Sprintf("%q %v", p[:n], err) != want {
				t.Errorf("%s at %d: got %q, %v", road, offset, p[:n], err)
			}
		}
		in := open(data)
		in.Start = 4
		if end, err := in.End(6); end != 10 || err != nil {
			t.Errorf("%s, at the limit: got %d, %v", road, end, err)
		}
		if _, err := in.End(5); !errors.Is(err, wire.ErrLimit) {
			t.Errorf("%s, past the limit: got %v", road, err)
		}
		if end := must(in.EndWithin(2)); string(must(in.Bytes(end))) != "45" {
			t.Errorf("%s: two bytes end at %d", road, end)
		}
		if head, _, _ := in.Head(); string(head) != "456789" || &must(in.Bytes(10))[0] != &head[0] {
			t.Errorf("%s: got the head %q, or a copy of it", road, head)
		}
		if first, again := must(in.Sample()), must(in.Sample()); first != again {
			t.Errorf("%s: the head is classified twice", road)
		}
		if _, err := in.Bytes(11); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("%s, past the end: got %v", road, err)
		}
		if rest := must(io.ReadAll(in.Stream())); string(rest) != "456789" {
			t.Errorf("%s: streamed %q", road, rest)
		}
		in.Start = 10
		if _, _, err := in.Head(); err == nil || errors.Is(err, ErrEmpty) {
			t.Errorf("%s, placed at its end: got %v", road, err)
		}
		for size, want := range map[int]string{
			0: fmt.Sprint(0, true, ErrEmpty), HeadSize: fmt.Sprint(HeadSize, true, nil), HeadSize + 1: fmt.Sprint(HeadSize, false, nil),
		} {
			if s, err := open(strings.Repeat("x", size)).Sample(); fmt.Sprint(len(s.Bytes), s.Whole, err) != want {
				t.Errorf("%s of %d bytes: got %d, %v, %v", road, size, len(s.Bytes), s.Whole, err)
			}
		}
	}
}

func TestNoFailurePassesForAnEnd(t *testing.T) {
	const data = "0c 00 0b"
	for name, open := range map[string]func() *Input{
		"a failed stream":      func() *Input { return FromStream("f", failingAfter(data, errDisk)) },
		"a broken stream":      func() *Input { return FromStream("f", failingAfter(data, io.ErrUnexpectedEOF)) },
		"a failed file":        func() *Input { return New("f", failingFile{data, errDisk}, 99) },
		"a file that shrank":   func() *Input { return New("f", failingFile{data, io.EOF}, 99) },
		"one that broke off":   func() *Input { return New("f", failingFile{data, io.ErrUnexpectedEOF}, 99) },
		"one that only stops":  func() *Input { return New("f", failingFile{data, nil}, 99) },
		"a failure, with path": func() *Input { return New("f", failingFile{data, &fs.PathError{Path: "secret", Err: errDisk}}, 99) },
	} {
		for how, read := range map[string]func(*Input) error{
			"Head":       func(in *Input) error { _, _, err := in.Head(); return err },
			"Sample":     func(in *Input) error { _, err := in.Sample(); return err },
			"Stream":     func(in *Input) error { _, err := io.ReadAll(in.Stream()); return err },
			"Digest":     func(in *Input) error { in.WillDigest(); _, _, err := in.Digest(); return err },
			"DecodeText": func(in *Input) error { return in.DecodeText("", NoLimit) },
			"End, Bytes": func(in *Input) error {
				end, err := in.End(NoLimit)
				if err == nil {
					_, err = in.Bytes(end)
				}
				return err
			},
		} {
			err := read(open())
			if err == nil || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || strings.Contains(err.Error(), "secret") ||
				errors.Is(err, errDisk) != strings.Contains(name, "fail") {
				t.Errorf("%s of %s: got %v", how, name, err)
			}
		}
		if s, _ := open().Sample(); string(s.Bytes) != data || s.Whole {
			t.Errorf("%s: the sample is %q, whole: %v", name, s.Bytes, s.Whole)
		}
	}
}

func TestAWatchedReaderRemembersAFailureButNotAnEnd(t *testing.T) {
	for end, want := range map[error]error{io.EOF: nil, errDisk: errDisk} {
		w := &Watched{Reader: failingAfter("data", end)}
		if got, _ := io.ReadAll(w); string(got) != "data" || !errors.Is(w.Err, want) {
			t.Errorf("got %q, %v", got, w.Err)
		}
	}
}

func TestADigestIsOfTheStoredBytes(t *testing.T) {
	for _, data := range []string{"", "0c00", strings.Repeat("0c", HeadSize)} {
		for road, open := range map[string]func(string) *Input{"file": sized, "pipe": piped} {
			for _, from := range []Form{Raw, Hex} {
				in := open(data)
				in.WillDigest()
				must(0, in.DecodeText(from, NoLimit))
				must(io.ReadAll(in.Stream()))
				_, _, _ = in.Head()
				want := sha256.Sum256([]byte(data))
				if size, sum, err := in.Digest(); size != int64(len(data)) || !bytes.Equal(sum, want[:]) || err != nil {
					t.Errorf("a %s of %d bytes, read as %s: got %d, %x, %v", road, len(data), from, size, sum, err)
				}
			}
		}
	}
	in, want := sized("data"), sha256.Sum256([]byte("data"))
	in.Filter(func(io.Reader) io.Reader { return strings.NewReader("DATA") })
	must(in.Sample())
	if _, sum, err := in.Digest(); !bytes.Equal(sum, want[:]) || err != nil {
		t.Errorf("under a filter that keeps the size: got %x, %v", sum, err)
	}
	if _, _, err := piped("data").Digest(); err == nil {
		t.Error("a stream that was not hashed has a digest")
	}
}

func TestOnlyACheckedInputIsReadForItsCheck(t *testing.T) {
	open := func() io.Reader { return failingAfter("data", errDisk) }
	in := FromChecked("f", open)
	if err := in.Verify(); !errors.Is(err, errDisk) || string(must(in.Bytes(4))) != "data" || !errors.Is(in.Drain(), errDisk) {
		t.Errorf("a checked input: got %v and %v", err, in.Drain())
	}
	in = FromStream("f", open())
	in.Filter(iotest.HalfReader)
	if err := errors.Join(in.Verify(), in.Drain()); err != nil {
		t.Errorf("an unchecked input: got %v", err)
	}
	if in.Checked = true; !errors.Is(in.Verify(), errDisk) {
		t.Errorf("a checked filter: got %v", in.Verify())
	}
}

func TestAViewLeavesItsInputAsItWas(t *testing.T) {
	for _, in := range []*Input{sized("686578"), piped("686578")} {
		view := in.View()
		must(0, view.DecodeText("", NoLimit))
		if got := must(io.ReadAll(view.Stream())); string(got) != "hex" || in.Form != Raw || in.View().KnownSize() != in.KnownSize() {
			t.Errorf("got %q, and the input is %s", got, in.Form)
		}
		if s, isSpool := in.source.(*spool); isSpool && s.released.Load() > 0 {
			t.Error("the view has released its input")
		}
	}
}

func TestAnInputIsClosedByItsLastKeeper(t *testing.T) {
	in, closed := sized(""), ""
	in.OnClose(func() { closed += "file" })
	in.OnClose(func() { closed += "spool, " })
	in.Keep()
	for _, want := range []string{"", "spool, file"} {
		if in.Close(); closed != want {
			t.Errorf("got %q, want %q", closed, want)
		}
	}
}

func TestANameIsAFileOrStandardInputWithAnyOffset(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, data := range map[string]string{"a": "first", "a@1": "second", "empty": ""} {
		must(0, os.WriteFile(name, []byte(data), 0o600))
	}
	partlyRead, closed := must(os.Open("a")), must(os.Open("a"))
	defer partlyRead.Close()
	must(partlyRead.Seek(2, io.SeekStart))
	closed.Close()
	for _, c := range []struct {
		name  string
		stdin io.Reader
		want  string // the content, the size, the name of offset 7, and whether it is a whole file
	}{
		{"a", nil, "first 5 a@7 true"},
		{"a@0x2", nil, "rst 5 a@7 true"},
		{"a@1", nil, "second 6 a@1@7 true"},
		{"empty", nil, " -1 empty@7 false"},
		{"-@1", strings.NewReader("pipe"), "ipe -1 -@7 false"},
		{"-", io.NewSectionReader(strings.NewReader("sized"), 0, 4), "size 4 -@7 false"},
		{"-", partlyRead, "rst 3 -@7 false"},
		{"-", closed, "error"},
		{"-", nil, "error"},
		{".", nil, "error"},
	} {
		got := "error"
		if in, err := Open(c.name, c.stdin); err == nil {
			got = fmt.Sprintf("%s %d %s %v", must(io.ReadAll(in.Stream())), in.KnownSize(), in.At(7), in.File() != nil)
			in.Close()
		}
		if got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
	if _, err := Open("absent", nil); !errors.Is(err, fs.ErrNotExist) || strings.Contains(err.Error(), "absent") {
		t.Errorf("got %v, want the cause without the name", err)
	}
}

type dataFrom100 struct{ io.ReaderAt }

func (dataFrom100) NextData(offset int64) int64 { return max(offset, 100) }

func TestOnlyAHoleIsSkipped(t *testing.T) {
	got := fmt.Sprint(New("f", dataFrom100{}, 200).NextData(5), sized("data").NextData(2), piped("data").NextData(2))
	if got != "100 2 2" {
		t.Errorf("got %s", got)
	}
	const dataAt, size = 1 << 20, 2 << 20
	path := filepath.Join(t.TempDir(), "sparse")
	file := must(os.Create(path))
	defer file.Close()
	must(file.WriteAt([]byte("data"), dataAt))
	must(0, file.Truncate(size))
	in := must(Open(path, nil))
	defer in.Close()
	first, last := in.NextData(0), in.NextData(size-1)
	if hasHoles := last == size; first > dataAt || hasHoles && first == 0 || in.NextData(dataAt) != dataAt {
		t.Errorf("data is said to lie at %d and %d", first, last)
	}
	if first != nextData(file, 0, size) {
		t.Errorf("the input has data at %d, unlike its file", first)
	}
	must(0, file.Truncate(dataAt))
	if got := in.NextData(dataAt); got != dataAt {
		t.Errorf("the lost end of a file is skipped, to %d", got)
	}
}

func TestAReaderThatCannotBeComparedHasADigest(t *testing.T) {
	reader := struct {
		io.ReaderAt
		_ []byte
	}{ReaderAt: strings.NewReader("data")}
	want := sha256.Sum256([]byte("data"))
	if _, sum, err := New("f", reader, 4).Digest(); !bytes.Equal(sum, want[:]) || err != nil {
		t.Errorf("got %x, %v", sum, err)
	}
}

func TestAPipeOnStandardInputIsAStream(t *testing.T) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	must(w.WriteString("data"))
	w.Close()
	in := must(Open("-", r))
	defer in.Close()
	if head, whole, err := in.Head(); string(head) != "data" || !whole || err != nil || in.KnownSize() != -1 {
		t.Errorf("got %q, %t, %v, of the size %d", head, whole, err, in.KnownSize())
	}
}
