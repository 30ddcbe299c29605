package fsshttpd

import (
	"errors"
	"io/fs"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
)

func add(b *Rebuilder, data []byte) error {
	return b.Add(fixture.Must(fsshttpb.Decode(data, 0)), Origin{})
}

func TestAFailureOfTheTemporaryFileIsAnErrorAndNotDamage(t *testing.T) {
	spillAndClose := func(_ *testing.T, b *Rebuilder) {
		fixture.Must(0, add(b, fixture.Query()))
		b.Close()
	}
	for name, c := range map[string]struct {
		sabotage func(*testing.T, *Rebuilder)
		want     error
	}{
		"creating": {func(t *testing.T, _ *Rebuilder) {
			absent := filepath.Join(t.TempDir(), "absent")
			t.Setenv("TMPDIR", absent)
			t.Setenv("TMP", absent)
		}, fs.ErrNotExist},
		"reading": {spillAndClose, fs.ErrClosed},
		"writing": {func(t *testing.T, b *Rebuilder) {
			spillAndClose(t, b)
			fixture.Must(0, add(b, fixture.Download([]byte("all here"))))
			b.shelf.looseSize = shelfAfter
		}, fs.ErrClosed},
	} {
		t.Run(name, func(t *testing.T) {
			b := NewRebuilder(0, func(File) error { return nil })
			fixture.Must(0, add(b, fixture.Download([]byte("old text"))))
			b.shelf.looseSize = shelfAfter
			c.sabotage(t, b)
			next := fixture.Query()
			if name == "reading" {
				next = fixture.Save([]byte("old news"), 4)
			}
			if err := add(b, next); !errors.Is(err, c.want) {
				t.Errorf("got %v", err)
			}
		})
	}
}

func TestAFailedReadIsAnErrorEvenIfTheDocumentDoesNotNeedTheGroup(t *testing.T) {
	delivered := 0
	b := NewRebuilder(0, func(File) error { delivered++; return nil })
	stray := fixture.Group(21, fixture.Node(200, 3, 102))
	fixture.Must(0, add(b, fixture.Response(fixture.Package(stray))))
	b.shelf.looseSize = shelfAfter
	fixture.Must(0, add(b, fixture.Query()))
	b.Close()
	save := fixture.Put(5, fixture.Head(5, 10, true), fixture.Revision(10, 0, 100, 20, 21), fixture.Chunked([]byte("text")))
	if err := add(b, save); !errors.Is(err, fs.ErrClosed) || delivered > 0 {
		t.Errorf("got %v and %d files", err, delivered)
	}
}

func TestAnElementComesBackAsItWasAndAMessageCountsOnce(t *testing.T) {
	const offset = 1000
	data := fixture.Response(fixture.Package(fixture.Chunked([]byte("text")), fixture.Group(21)))
	b := NewRebuilder(0, nil)
	defer b.Close()
	for range 2 {
		fixture.Must(0, b.Add(fixture.Must(fsshttpb.Decode(data, offset)), Origin{}))
	}
	if b.shelf.looseSize != 2*len(data) {
		t.Errorf("two messages of %d bytes count as %d", len(data), b.shelf.looseSize)
	}
	h := b.shelf.loose[0]
	want := h.element
	b.shelf.looseSize = shelfAfter
	fixture.Must(0, b.shelf.tidy())
	if got := fixture.Must(b.shelf.load(h)); got == want || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want a copy of %+v", got, want)
	}
}
