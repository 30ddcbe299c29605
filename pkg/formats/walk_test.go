package formats_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"iter"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/archive"
)

var fateNames = map[container.Fate]string{
	container.Decoded: "decoded", container.PassedOver: "passed", container.Lost: "lost", container.Failed: "failed",
}

// fates lists each part as "source fate".
func fates(parts iter.Seq[formats.Part]) string {
	var lines []string
	for part := range parts {
		lines = append(lines, filepath.ToSlash(part.Source)+" "+fateNames[part.Fate])
	}
	return strings.Join(lines, ", ")
}

func walk(data []byte, maxSize int64) iter.Seq[formats.Part] {
	w := formats.Walker{MaxSize: maxSize}
	return w.Input(input.New("f", bytes.NewReader(data), int64(len(data))))
}

func TestEveryPartOfAContainerGetsItsFate(t *testing.T) {
	log, query := Sample("monday.hrl"), string(Sample("query.bin"))
	two := DeflatedZIP("b", query, "a/", "", "a/log", string(log))
	encrypted := ZIP("a", query)
	encrypted[6], encrypted[bytes.Index(encrypted, []byte("PK\x01\x02"))+8] = 1, 1
	deep := log
	for range container.MaxDepth {
		deep = Gzip(deep)
	}
	packed, refusal := Gzip(log), HTTP("HTTP/1.1 401 No", "", "")
	for name, c := range map[string]struct {
		data []byte
		want string
	}{
		"gzip":                  {packed, "f decoded"},
		"gzip in two members":   {Join(Gzip(log[:100]), Gzip(log[100:]), make([]byte, 9)), "f decoded"},
		"gzip, then other data": {Join(packed, []byte(query)), "f lost"},
		"gzip without its end":  {packed[:len(packed)-1], "f lost"},
		"zstd":                  {Zstd(log), "f decoded"},
		"zstd, cut":             {Zstd(log)[:100], "f lost"},
		"hex in gzip":           {Gzip([]byte(hex.EncodeToString(log))), "f decoded"},
		"ZIP, in name order":    {two, "f!a/log decoded, f!b decoded"},
		"nested": {Zstd(Tar("x.zip", string(two), "y", "")),
			"f!x.zip!a/log decoded, f!x.zip!b decoded, f!y passed"},
		"no directory":          {two[:len(two)-40], "f lost, f!a/log decoded, f!b decoded"},
		"two ZIP files":         {Join(ZIP("a", query), ZIP("b", query)), "f lost, f!a decoded, f!b decoded"},
		"data after a ZIP file": {Join(ZIP("a", ""), []byte(query)), "f!a passed, f@100 decoded"},
		"a CRC of another file": {bytes.Replace(ZIP("a", "some words"), []byte("some"), []byte("same"), 1), "f!a lost"},
		"encrypted":             {encrypted, "f lost"},
		"a cut tar":             {Tar("a", query, "b", string(log))[:2000], "f!a decoded, f lost"},
		"a Word document":       {Sample("final.docx"), "f passed"},
		"a capture in a ZIP": {ZIP("c", string(ZIP("raw/1_c.txt", HTTP(Post, "", query), "raw/1_s.txt", refusal)), "d", query),
			"f!c!raw/1_c.txt decoded, f!c!raw/1_s.txt# passed, f!d decoded"},
		"a capture and more": {ZIP("raw/1_c.txt", HTTP(Post, "", query), "raw/1_s.txt", refusal, "d", query),
			"f!raw/1_c.txt decoded, f!raw/1_s.txt# passed, f!d decoded"},
		"damaged hex": {ZIP("ours", hex.EncodeToString([]byte(query))+"z", "other", "00112233z"),
			"f!other passed, f!ours lost"},
		"a damaged cookie":  {ZIP("a", "x"+string(log[1:])), "f!a decoded"},
		"as deep as may be": {deep, "f decoded"},
		"too deep":          {Gzip(deep), "f failed"},
		"too large":         {Gzip(Join(log, make([]byte, 1<<20))), "f failed"},
	} {
		if got := fates(walk(c.data, 1<<20)); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestWhatCannotBeOpenedIsNamedWithTheWayOut(t *testing.T) {
	for head, want := range map[string]string{
		"EVF\x09\x0d\x0a\xff\x00": "ewfmount", "EVF2\x0d\x0a\x81\x00": "ewfmount", "LVF\x09\x0d\x0a\xff\x00": "ewfexport",
		"QFI\xfb": "qemu-img", "KDMV": "qemu-img", "\xfd7zXZ\x00\x00\x04....\x02\x01": "xz -d",
		"7z\xbc\xaf\x27\x1c": "7z x", "MSCF\x00\x00\x00\x00": "cabextract",
		"GMBU\x00\x02": "editcap", "2000:4:type;4:http;": "mitmdump",
		string(Join(make([]byte, 0x4a), []byte{2, 0xc0}, make([]byte, 0x1c), LE(65536, 4))): "etl2pcapng",
	} {
		parts := slices.Collect(walk(Gzip([]byte(head+"rest")), 0))
		if len(parts) != 1 || parts[0].Reason != container.ReasonSealed || !strings.Contains(parts[0].Cause().Error(), want) {
			t.Errorf("%q: got %+v", head, parts)
		}
	}
}

func TestAFolderIsWalkedInNameOrderAndNeverInACircle(t *testing.T) {
	t.Chdir(t.TempDir())
	query := Sample("query.bin")
	files := fstest.MapFS{"b": {Data: query}, "a/z.zip": {Data: ZIP("m", string(Join([]byte("xx"), query)))}, "c": {}}
	Must(0, os.CopyFS("case", files))
	if err := os.Symlink("..", "case/a/up"); err != nil {
		t.Skip("no links:", err)
	}
	for path, want := range map[string]string{
		"case":             "case/a/up passed, case/a/z.zip!m passed, case/b decoded, case/c passed",
		"case/a/z.zip!m@2": "case/a/z.zip!m@2 decoded",
		"case/a/z.zip!n":   "case/a/z.zip!n failed",
	} {
		if got := fates(formats.Walk(path)); got != want {
			t.Errorf("%s: got %q", path, got)
		}
	}
}

func packedSamples() [][]byte {
	log, query := Sample("monday.hrl"), string(Sample("query.bin"))
	return [][]byte{Gzip(log), Zstd(log), ZIP("a", query, "b", string(log)), DeflatedZIP("a", query, "b", string(log))}
}

// decodedBytes returns the hashes of the inputs that were decoded, and whether all else was passed over.
func decodedBytes(data []byte) (sums []string, sound bool) {
	sound = true
	for part := range walk(data, 1<<20) {
		sound = sound && part.Fate != container.Lost && part.Fate != container.Failed
		if part.Fate == container.Decoded {
			sums = append(sums, fmt.Sprintf("%x", sha256.Sum256(Must(io.ReadAll(part.Input.Stream())))))
		}
	}
	slices.Sort(sums)
	return sums, sound
}

func TestDamageToAContainerNeverChangesItsContentQuietly(t *testing.T) {
	random := rand.New(rand.NewPCG(12, 0))
	for n, whole := range packedSamples() {
		want, _ := decodedBytes(whole)
		for range 400 {
			const magic = 4 // without it, the file is no container
			at := magic + random.IntN(len(whole)-magic)
			damaged := bytes.Clone(whole)
			damaged[at] ^= 1 << random.IntN(8)
			for _, data := range [][]byte{damaged, whole[:at]} {
				if got, sound := decodedBytes(data); sound && !slices.Equal(got, want) {
					t.Fatalf("sample %d, at %d of %d: %s", n, at, len(data), fates(walk(data, 1<<20)))
				}
			}
		}
	}
}

func TestAFailedReadIsNeverDamage(t *testing.T) {
	for n, whole := range append(packedSamples(), Tar("a", string(Sample("monday.hrl")))) {
		for from := int64(0); from < int64(len(whole))-1100*int64(n/4); from += 37 {
			got := fates(formats.WalkReaderAt("f", Failing{Data: whole, From: from}, int64(len(whole))))
			if !strings.Contains(got, "failed") || strings.Contains(got, "lost") {
				t.Fatalf("sample %d, failing from %d: %s", n, from, got)
			}
		}
	}
}

func FuzzWalk(f *testing.F) {
	for _, sample := range append(packedSamples(), Tar("a", "b")) {
		f.Add(sample)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		parts := 0
		for part := range walk(data, 1<<20) {
			parts++
			if fateNames[part.Fate] == "" || part.Fate != container.Decoded && part.Cause() == nil {
				t.Fatalf("got %+v", part)
			}
		}
		if parts == 0 && archive.IsZIP(data) {
			t.Fatal("the input has no fate")
		}
	})
}
