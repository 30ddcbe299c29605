package onestore_test

import (
	"bytes"
	"errors"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/onestore"
	"github.com/specctl/specctl/pkg/formats/wire"
)

func TestAFileIsKnownByAFormatWithUpToTwoDamagedBytes(t *testing.T) {
	const section, contents, formatAt = "a desktop OneNote section", "a desktop OneNote table of contents", 48
	plans := DesktopPlans()
	for name, c := range map[string]struct {
		data []byte
		want string
	}{
		"a section":                {plans, section},
		"a table of contents":      {Contents("a.one"), contents},
		"its type damaged":         {changed(Contents("a.one"), 0, 0, 0), contents},
		"up to the format":         {plans[:formatAt+16], section},
		"cut in the format":        {plans[:formatAt+15], ""},
		"two bytes damaged":        {changed(plans, formatAt, 0, 0), section},
		"three bytes damaged":      {changed(plans, formatAt, 0, 0, 0), ""},
		"a package":                {Plans(), ""},
		"a package behind the log": {Join(changed(plans, 160, Join(LE(uint64(len(plans)-8), 8), LE(8, 4))...), Plans()), ""},
	} {
		_, err := onestore.Decode(c.data, 0)
		if got := onestore.Format().Identify(c.data, true); got != c.want || errors.Is(err, wire.ErrFormat) != (c.want == "") {
			t.Errorf("%s: got %q and %v", name, got, err)
		}
	}
}

func TestOnlyAWholeAndSoundFileIsMeasured(t *testing.T) {
	plans := DesktopPlans()
	size := int64(len(plans))
	for name, c := range map[string]struct {
		data        []byte
		limit, want int64
	}{
		"at the limit":   {plans, size, size},
		"past the limit": {plans, size - 1, 0},
		"one byte short": {plans[:size-1], size, 0},
		"damaged":        {changed(plans, 97, 1), size, 0},
		"a false match":  {Plans(), size, -1},
	} {
		if got, err := onestore.Format().Signatures[0].Measure(bytes.NewReader(c.data), 0, c.limit); got != c.want || err != nil {
			t.Errorf("%s: got %d and %v, want %d", name, got, err, c.want)
		}
	}
}

func TestAFailedReadIsNotTakenForDamage(t *testing.T) {
	for before := 0; ; before++ {
		left := before
		length, err := onestore.Format().Signatures[0].Measure(Flaky{ReaderAt: bytes.NewReader(DesktopPlans()), Left: &left}, 0, 1<<20)
		if left >= 0 {
			return
		}
		if length != 0 || !errors.Is(err, ErrDisk) {
			t.Errorf("after %d reads: got %d and %v", before, length, err)
		}
	}
}
