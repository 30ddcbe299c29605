package formats_test

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats"
)

func carve(data []byte) (hits []formats.Hit) {
	for hit, err := range (formats.Carver{}).Hits(bytes.NewReader(data), 0) {
		hits = append(hits, Must(hit, err))
	}
	return hits
}

func ExampleCarver() {
	for hit, err := range (formats.Carver{}).Hits(bytes.NewReader(Sample("evidence.img")), 0) {
		fmt.Println(hit.Format, hit.Kind, err)
	}
	// Output:
	// fsshttpb response <nil>
	// fsvca knowledge <nil>
	// hrl log <nil>
	// xssk knowledge <nil>
}

func noise(n int) []byte {
	b := make([]byte, n)
	Must(rand.NewChaCha8([32]byte{1}).Read(b))
	return b
}

func TestEachThingIsFoundOnceWithItsLengthWhereverAChunkEnds(t *testing.T) {
	const edge = 256 << 10
	text := bytes.TrimSpace(Sample("overrides.xml"))
	var wide []byte
	for _, c := range text {
		wide = append(wide, c, 0)
	}
	background := noise(edge + 20_000)
	for kind, things := range map[string][][]byte{
		"hrl log": {Sample("monday.hrl"), Unclose(Sample("monday.hrl"))}, "fsshttpb request": {Sample("query.bin")},
		"fsshttpb response": {Download(Join(Sample("query.bin"), Sample("laptop.fsvca"), noise(3000)))}, "fsshttpb onenote": {bytes.TrimRight(Sample("section.one"), "\x00")},
		"fsshttpb cache": {Sample("cache.fsd")}, "fsvca knowledge": {Sample("server.fsvca")}, "fsvca change_information": {Sample("changes.fsvca")}, "xssk knowledge": {text, wide},
	} {
		for _, thing := range things {
			for offset := edge - 70; offset <= edge+1; offset++ {
				data := bytes.Clone(background)
				copy(data[offset:], thing)
				if got := carve(data); len(got) != 1 || fmt.Sprint(got[0]) != fmt.Sprintf("{%d %d %s}", offset, len(thing), kind) {
					t.Fatalf("%s at %d: got %v", kind, offset, got)
				}
			}
			if format, _ := formats.Detect(thing, true); len(carve(thing)) != 1 || !strings.HasPrefix(kind, format+" ") {
				t.Errorf("%s alone: detected as %q, carved as %v", kind, format, carve(thing))
			}
		}
	}
}

func TestWhatIsInsideALogIsListedToo(t *testing.T) {
	if got := carve(Log(Header(1, 0), WriteAt(0, 0, Sample("query.bin")))); len(got) != 2 || got[1].Offset != 8192 {
		t.Fatalf("got %v", got)
	}
}

func TestNoiseAndBareSignaturesGiveNoHits(t *testing.T) {
	data := noise(4 << 20)
	at := 0
	for range 50 {
		for _, f := range formats.All() {
			for _, s := range f.Signatures {
				at += 5000
				copy(data[at:], s.Magic)
			}
		}
	}
	if got := carve(Join(data, make([]byte, 1<<20))); len(got) > 0 {
		t.Errorf("got %v", got)
	}
	for i := range 3000 {
		if format, _ := formats.Detect(data[i:i+1000], true); format != "" {
			t.Errorf("noise at %d was taken for %s", i, format)
		}
	}
}

func FuzzCarve(f *testing.F) {
	f.Add(Join(Sample("query.bin"), Sample("changes.fsvca"), Sample("section.one"), Sample("overrides.xml")))
	Seed(f, "crashed.hrl", "cache.fsd")
	f.Fuzz(func(t *testing.T, data []byte) {
		formats.Detect(data, true)
		var last int64
		for _, hit := range carve(data) {
			if hit.Offset < last || hit.Length <= 0 || hit.Offset+hit.Length > int64(len(data)) {
				t.Fatalf("got %+v after %d in %d bytes", hit, last, len(data))
			}
			last = hit.Offset
		}
	})
}

func TestUnclosedLogsDoNotShortenALaterOne(t *testing.T) {
	sound := Log(Header(1, 0), WriteAt(0, 0, Fill('a', 32<<10)))
	var head []byte
	for range 8 {
		head = Join(head, Unclose(sound))
	}
	// The zeros after them are searched for their lost blocks, but only once.
	disk := &zerosAfter{head: Join(head, sound), size: 300 << 20}
	var last formats.Hit
	for hit, err := range (formats.Carver{}).Hits(disk, 0) {
		last = Must(hit, err)
	}
	if read := disk.read.Load(); last.Offset != int64(len(head)) || last.Length != int64(len(sound)) || read > 2*disk.size {
		t.Errorf("got %+v, after reading %d bytes", last, read)
	}
}

type zerosAfter struct {
	head []byte
	size int64
	read atomic.Int64
}

func (z *zerosAfter) ReadAt(p []byte, offset int64) (int, error) {
	n := int(min(int64(len(p)), max(z.size-offset, 0)))
	clear(p[copy(p, z.head[min(offset, int64(len(z.head))):]):n:len(p)])
	z.read.Add(int64(n))
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

func TestPrefixedAndBigEndianXMLIsCarvedOnce(t *testing.T) {
	plain := strings.TrimSpace(string(Sample("overrides.xml")))
	prefixed := strings.ReplaceAll(plain, "syncKnowledge", "sync:syncKnowledge")
	for _, text := range []string{plain, prefixed} {
		wide := strings.Join(strings.Split(text, ""), "\x00")
		for _, stored := range []string{text, wide + "\x00", "\x00" + wide} {
			got := carve(Join(make([]byte, 512), []byte(stored), make([]byte, 512)))
			if len(got) != 1 || got[0].Offset != 512 || got[0].Length != int64(len(stored)) {
				t.Errorf("%.20q: got %+v", stored, got)
			}
		}
	}
}
