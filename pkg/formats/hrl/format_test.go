package hrl_test

import (
	"bytes"
	"errors"
	"io"
	"sync"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/hrl"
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
