package fsshttpb_test

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/wire"
)

func changed(data []byte, offset int, with ...byte) []byte {
	data = bytes.Clone(data)
	copy(data[offset:], with)
	return data
}

func TestDetectKnowsAKindThroughCutsAndDamage(t *testing.T) {
	flag, wrong := Single(0x8d, []byte{0}), Single(0x99, []byte{0})
	for name, c := range map[string]struct {
		head []byte
		want fsshttpb.Kind
	}{
		"nothing":                      {nil, ""},
		"half a header":                {flag[:2], fsshttpb.KindObjects},
		"the end of an object":         {[]byte{0x55}, ""},
		"two bytes of a signature":     {changed(Request(), 6, 0, 0), fsshttpb.KindRequest},
		"three bytes of a signature":   {changed(Request(), 6, 0, 0, 0), ""},
		"a response signed as request": {changed(Response(), 4, 0x9c), fsshttpb.KindResponse},
		"a request signed as response": {changed(Request(), 4, 0x9d), fsshttpb.KindRequest},
		"version 14, cut":              {[]byte{14, 0, 11}, fsshttpb.KindRequest},
		"one compound object":          {Join(Compound(0x10, nil), wrong), fsshttpb.KindObjects},
		"two single objects":           {Join(flag, flag, wrong), ""},
		"three single objects":         {Join(flag, flag, flag, wrong), fsshttpb.KindObjects},
	} {
		if got := fsshttpb.Detect(c.head); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestOnlyWhatIsSureIsIdentified(t *testing.T) {
	const objects = "a run of FSSHTTPB stream objects"
	group := Chunked([]byte("text"))
	var deep []byte
	for range wire.MaxDepth + 1 {
		deep = Compound(0x4d, GUID(CellError), deep)
	}
	for name, c := range map[string]struct {
		head  []byte
		whole bool
		want  string
	}{
		"a request":                  {Request()[:12], true, "an FSSHTTPB request"},
		"cut in its signature":       {Request()[:11], true, ""},
		"a response":                 {Response(), true, "an FSSHTTPB response"},
		"a cache":                    {Cache(), true, "an Office Document Cache"},
		"a package":                  {OneNote(), true, "a OneNote file"},
		"a desktop file":             {DesktopPlans(), true, ""},
		"the head of a package":      {changed(OneNote()[:64], 0, 0), false, "a OneNote file"},
		"the head of a desktop file": {DesktopPlans()[:64], false, ""},
		"an element":                 {group, true, objects},
		"the head of one":            {group[:len(group)-9], false, objects},
		"one that is cut":            {group[:len(group)-9], true, ""},
		"a single object":            {Single(0x8d, []byte{0}), true, ""},
		"an empty one":               {Compound(0x10, nil), true, objects},
		"an empty one, by luck":      {Join(Compound(0x10, nil), []byte{0xff, 0xff, 0xff}), true, ""},
		"too deep":                   {deep, true, ""},
	} {
		if got := fsshttpb.Format().Identify(c.head, c.whole); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func measure(kind fsshttpb.Kind, r io.ReaderAt, limit int64) (int64, error) {
	signatures := fsshttpb.Format().Signatures
	return signatures[slices.IndexFunc(signatures, func(s wire.Signature) bool { return s.Kind == string(kind) })].Measure(r, 0, limit)
}

func TestOnlyWhatIsWholeIsMeasured(t *testing.T) {
	const request, response, cache, lengthAt = fsshttpb.KindRequest, fsshttpb.KindResponse, fsshttpb.KindCache, 172
	long := Download(Fill(1, 100_000))
	// The first read, of 1024 bytes, ends between the header of the second object and its long length.
	atTheEdge := Request(Single(0x99, make([]byte, 1000)), Single(0x99, make([]byte, 40_000)))
	for name, c := range map[string]struct {
		kind        fsshttpb.Kind
		data        []byte
		limit, want int
	}{
		"a request":            {request, Join(Query(), []byte("more")), 1 << 20, len(Query())},
		"a header at the edge": {request, atTheEdge, 1 << 20, len(atTheEdge)},
		"at the limit":         {response, long, len(long), len(long)},
		"past the limit":       {response, long, len(long) - 1, 0},
		"one byte short":       {response, long[:len(long)-1], 1 << 20, 0},
		"another object":       {request, Response(), 1 << 20, 0},
		"a wrong end":          {request, Join(Request()[:16], Response()[17:]), 1 << 20, 0},
		"a package":            {fsshttpb.KindOneNote, OneNote(), 1 << 20, len(OneNote()) - 300},
		"a cache":              {cache, Cache(), 4096, 4096},
		"a cache past limit":   {cache, Cache(), 4095, 0},
		"a cut cache":          {cache, Cache()[:4095], 4096, 0},
		"part of a sector":     {cache, changed(Cache(), lengthAt, LE(4000, 8)...), 4096, 0},
	} {
		if got, err := measure(c.kind, bytes.NewReader(c.data), int64(c.limit)); got != int64(c.want) || err != nil {
			t.Errorf("%s: got %d and %v, want %d", name, got, err, c.want)
		}
	}
}

var errDisk = errors.New("the disk has failed")

// A badByte is an input of which one byte cannot be read.
type badByte struct {
	io.ReaderAt
	at int64
}

func (r badByte) ReadAt(p []byte, offset int64) (int, error) {
	if offset <= r.at && r.at < offset+int64(len(p)) {
		return 0, errDisk
	}
	return r.ReaderAt.ReadAt(p, offset)
}

func TestAFailedReadOfACacheIsAnError(t *testing.T) {
	for _, at := range []int64{172, 4095} {
		length, err := measure(fsshttpb.KindCache, badByte{bytes.NewReader(Cache()), at}, 4096)
		if length != 0 || !errors.Is(err, errDisk) {
			t.Errorf("at %d: got %d and %v", at, length, err)
		}
	}
}

func TestACacheNamesItsFileInTheFirstSoundRecord(t *testing.T) {
	const marker = "\x4b\xba\x33\x82\xc3\x15\xc2\x8b"
	record := func(body ...[]byte) []byte { return Join([]byte(marker), Compound(0x30, Join(body...))) }
	sound := record(GUID(Base), String("https://files.example/a\x00"))
	for name, c := range map[string]struct {
		data []byte
		want string
	}{
		"none":                {Cache(), ""},
		"after a short one":   {Cache(record(GUID(Base)[:15]), sound), "https://files.example/a"},
		"after an empty name": {Cache(record(GUID(Base), String("")), sound), "https://files.example/a"},
		"at the very end":     {Join(Cache(), sound[:len(sound)-1]), "https://files.example/a"},
		"cut":                 {Join(Cache(), sound[:len(sound)-3]), ""},
		"not in a cache":      {Join(Request(), sound), ""},
	} {
		if got := decode(c.data).CachedURL(); got != c.want {
			t.Errorf("%s: got %q", name, got)
		}
	}
}

func TestAPackageBehindALogMustLieInTheFile(t *testing.T) {
	header := func(logAt uint64) []byte {
		return Join(make([]byte, 48), GUID("109add3f-911b-49f5-a5d0-1791edc8aed8"), make([]byte, 96),
			LE(logAt, 8), LE(20, 4), make([]byte, 48))
	}
	for logAt, want := range map[uint64]bool{200: true, 199: false, 1 << 20: false} {
		if got := fsshttpb.IsPackaged(Join(header(logAt), OneNote())); got != want {
			t.Errorf("a log at %d: got %t", logAt, got)
		}
	}
	// A packaging that is cut short is known by its file type, but only if the header gives no length.
	cut := Join(header(200), GUID("43ff2fa1-efd9-4c76-9ee2-10ea5722765f"))
	if !fsshttpb.IsPackaged(cut) || fsshttpb.IsPackaged(changed(cut, 196, 1)) {
		t.Error("a cut packaging is not told from a desktop file")
	}
}

func TestTheElementsOfACacheNeedNoGapBetweenThem(t *testing.T) {
	marker := []byte("\xcf\xaa\x69\x49\xff")
	if m := decode(Cache(Join(Element(1, 1), marker, Element(2, 1)))); m.ElementCount() != 2 {
		t.Errorf("got %d elements", m.ElementCount())
	}
}

func TestTheSearchForWholeElementsIsRationed(t *testing.T) {
	// The header after each remnant skips the later ones, so that each is followed through the whole tail.
	marker := []byte("\xcf\xaa\x69\x49\xff")
	remnant, tail := Element(1, 1), bytes.Repeat(Single(0x0b), 1000)
	remnant = remnant[:len(remnant)-1]
	for remnants, found := range map[int]int{2: 1, 50: 0} {
		var skipped []byte
		for range remnants {
			skipped = Join(marker, remnant, Single(0x99, skipped))
		}
		m := decode(Join(Cache(), skipped, tail, []byte{0, 0}, marker, Element(2, 1)))
		if m.ElementCount() != found || rules(m) != "cache-remnant" {
			t.Errorf("after %d remnants: got %d elements, and %s", remnants, m.ElementCount(), rules(m))
		}
	}
}
