package hrl_test

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"sync"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/decoder"
	"github.com/specctl/specctl/pkg/formats/wire"
)

func measure(r io.ReaderAt, start int) (int64, error) {
	return hrl.Format().Signatures[0].Measure(r, int64(start), 1<<20)
}

func TestOnlyAWholeCookieIdentifiesALog(t *testing.T) {
	for head, isLog := range map[string]bool{"msctlog": true, "msctlo": false, "msctlob": false} {
		if got := hrl.Format().Identify([]byte(head), true); (got != "") != isLog {
			t.Errorf("%q: got %q", head, got)
		}
	}
	if _, err := hrl.Open(bytes.NewReader(Fill('x', 5000)), 5000, hrl.Options{}); !errors.Is(err, wire.ErrFormat) {
		t.Errorf("got %v", err)
	}
}

func TestALogInOtherDataEndsWithItsLastBlock(t *testing.T) {
	rest := Fill('x', 5000)
	for name, c := range map[string]struct {
		data []byte
		want int
	}{
		"closed":           {Join(eight(), rest), len(eight())},
		"unclosed":         {Join(Unclose(eight()), rest), len(eight())},
		"a damaged header": {Join(flipped(eight(), 200), rest), len(eight())},
		"only a header":    {Join(Unclose(eight())[:4096], rest), 4096},
		"a stray cookie":   {Join(eight()[:12], rest), 0},
		"a cut header":     {eight()[:4095], 0},
		"no log":           {rest, 0},
	} {
		if got, err := measure(bytes.NewReader(Join(rest, c.data)), len(rest)); got != int64(c.want) || err != nil {
			t.Errorf("%s: got %d and %v, want %d", name, got, err, c.want)
		}
	}
}

func TestOnlyALogAtTheStartOwnsTheBytesAfterIt(t *testing.T) {
	for start, want := range map[int]int{0: len(eight()) + 9, 5: len(eight())} {
		data := Join(make([]byte, start), eight(), make([]byte, 9))
		l := Must(hrl.Open(bytes.NewReader(data), int64(len(data)), hrl.Options{Start: int64(start)}))
		if l.Length() != int64(want) || (len(l.Findings()) > 0) != (start == 0) {
			t.Errorf("at %d: got %d bytes and %v", start, l.Length(), l.Findings())
		}
	}
}

// A rememberingImage counts the bytes that are read from it.
type rememberingImage struct {
	data   []byte
	read   int
	memory sync.Map
}

func (r *rememberingImage) Memory() *sync.Map { return &r.memory }

func (r *rememberingImage) ReadAt(p []byte, offset int64) (int, error) {
	n, err := bytes.NewReader(r.data).ReadAt(p, offset)
	r.read += n
	return n, err
}

func TestCarvingUnclosedLogsSearchesTheBytesAfterThemOnce(t *testing.T) {
	log := Unclose(eight())
	image := &rememberingImage{data: Join(log, flipped(log, 200), log, make([]byte, mebibyte))}
	for i := range 3 {
		if got := Must(measure(image, i*len(log))); got != int64(len(log)) {
			t.Errorf("log %d: got %d bytes, want %d", i, got, len(log))
		}
	}
	if image.read > 2*mebibyte {
		t.Errorf("%d bytes were read", image.read)
	}
	// What is remembered goes past the end of this input.
	if l := Must(hrl.Open(image, int64(2*len(log)+blockAt(3)), hrl.Options{Start: int64(2 * len(log))})); l.Summary.Blocks != 3 {
		t.Errorf("got %+v", l.Summary)
	}
}

func TestALogAtAnOffsetHasTheSameFindingsFurtherOn(t *testing.T) {
	const start = 100_000
	for name, data := range map[string][]byte{
		"sound":              eight(),
		"cut":                eight()[:blockAt(3)],
		"a false size":       withHeaderField(eight(), 32, LE(uint64(len(eight())+1), 8)),
		"after a lost block": afterALostBlock(Join(Log(Header(9, blockSize), numbered(4)...), []byte{1})),
	} {
		findingsAt := func(start int64) []wire.Finding {
			image := Join(make([]byte, start), data)
			l := Must(hrl.Open(bytes.NewReader(image), int64(len(image)), hrl.Options{Start: start}))
			replay := Must(hrl.PlanReplay([]*hrl.Log{l}, hrl.ReplayOptions{DiskSize: hrl.AnySize, AllowDamaged: true}))
			_, duplicate := hrl.Chain([]*hrl.Log{l, l})
			if duplicate[0].Offset != start+60 {
				t.Errorf("%s: %+v does not point at the ID", name, duplicate[0])
			}
			return replay.Findings
		}
		isMoved := func(a, b wire.Finding) bool { return a.Rule == b.Rule && a.Offset == b.Offset+start }
		if got, want := findingsAt(start), findingsAt(0); !slices.EqualFunc(got, want, isMoved) {
			t.Errorf("%s: got %+v, want %+v", name, got, want)
		}
	}
}

func TestTheProbeKnowsADamagedLogButNotTextThatResemblesOne(t *testing.T) {
	for name, c := range map[string]struct {
		head []byte
		want decoder.Rank
	}{
		"sound":             {eight(), decoder.Sure},
		"only the cookie":   {[]byte("msctlog"), decoder.Sure},
		"a damaged cookie":  {flipped(eight(), 2), decoder.Sure},
		"a wiped header":    {Join(make([]byte, 4096), eight()[4096:]), decoder.Sure},
		"cut in the cookie": {[]byte("msctlo"), decoder.Faint},
		"only a likeness":   {[]byte("msctl\x00\x01"), decoder.No},
		"text":              {[]byte("msctlib is the name of a library, and not of a log"), decoder.No},
		"zeros":             {make([]byte, 5000), decoder.No},
	} {
		if got := hrl.Decoder().Probe(input.Classify(c.head, true)).Rank; got != c.want {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestTheDecoderReadsDataOnlyToValidate(t *testing.T) {
	data := flipped(eight(), blockAt(1)-1)
	decode := func(r io.ReaderAt, validate bool) (parts []container.Part, err error) {
		read := hrl.Decoder().NewReader(decoder.Options{Validate: validate, Progress: noProgress{}})
		err = read(input.New("log", r, int64(len(data))), func(p container.Part) bool { parts = append(parts, p); return true })
		return parts, err
	}
	WantRules(t, Must(decode(bytes.NewReader(data), false))[0].Findings)
	WantRules(t, Must(decode(bytes.NewReader(data), true))[0].Findings, "hrl.data-checksum")
	if parts, err := decode(Failing{Data: data}, true); parts != nil || !errors.Is(err, ErrDisk) {
		t.Errorf("got %v and %v", parts, err)
	}
}

type noProgress struct{ input.Progress }

func (noProgress) Start(string, int64) {}
func (noProgress) Add(int64)           {}
