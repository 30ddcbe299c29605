package container_test

import (
	"bytes"
	"io"
	"iter"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
)

var reasons = map[container.Reason]string{
	container.ReasonOther: "other", container.ReasonDamaged: "damaged", container.ReasonSealed: "sealed",
}

// list reads each part as a stream, and gives its source with what is wrong, if anything.
func list(parts iter.Seq[container.Part]) string {
	var all []string
	for part := range parts {
		if part.Fate == container.Decoded {
			if _, err := io.Copy(io.Discard, part.Input.Stream()); err != nil {
				part = container.Trouble(part.Input, err)
			}
		}
		words := filepath.ToSlash(part.Source) + " " + reasons[part.Reason]
		switch {
		case part.Fate == container.Failed:
			words += "failed"
		case part.Fate == container.Decoded && container.IsUnchecked(part.Input):
			words += "unchecked"
		}
		all = append(all, strings.TrimSpace(words))
	}
	return strings.Join(all, ", ")
}

func file(data []byte) *input.Input { return input.New("f", bytes.NewReader(data), int64(len(data))) }

func TestArchives(t *testing.T) {
	two := Tar("a", "one", "b", "two")
	cut := func(data []byte) []byte { return data[:len(data)-4] }
	for name, c := range map[string]struct {
		data []byte
		want string
	}{
		"a tar in xz":          {XZ(two), "f!a, f!b"},
		"a cut stream":         {cut(Gzip(two)), "f!a unchecked, f!b unchecked, f damaged"},
		"two streams, one cut": {cut(Gzip(Zstd(two))), "f!a unchecked, f!b unchecked, f damaged"},
		"a ZIP in a cut one":   {cut(Gzip(ZIP("a", "one"))), "f!a unchecked, f damaged"},
		"further inside":       {cut(Gzip(Tar("z", string(ZIP("a", "one"))))), "f!z!a unchecked, f damaged"},
		"a tar that fails its CRC": {bytes.Replace(ZIP("t", string(two)), []byte("two"), []byte("too"), 1),
			"f!t!a unchecked, f!t!b unchecked, f!t damaged"},
		"a cut tar, packed whole": {Gzip(two[:1538]), "f!a, f damaged"},
		"no first header":         {Join(make([]byte, 512), two[512:]), "f damaged, f!b"},
		"data after a tar":        {Gzip(Join(two, []byte("more"))), "f!a, f!b, f@3072"},
		"a tar on a disk":         {Join(make([]byte, 510), []byte{0x55, 0xaa}, two), "f"},
		"one name twice":          {Tar("a", "1", "a", "2", "a~2", "3"), "f!a, f!a~2, f!a~2~2"},
		"the same in a ZIP":       {ZIP("10", "", "2", "", "2", ""), "f!2, f!2~2, f!10"},
		"a program with a ZIP":    {Join([]byte("MZ"), make([]byte, 99), ZIP("a", "one")), "f!a, f@0"},
		"a CRC at a member's end": {bytes.Replace(ZIP("a", strings.Repeat("\x00", 100_000)+"end"), []byte("end"), []byte("and"), 1),
			"f!a damaged"},
	} {
		for road, in := range map[string]*input.Input{"file": file(c.data), "pipe": input.FromStream("f", bytes.NewReader(c.data))} {
			if got := list(container.Walker{}.Input(in)); got != c.want {
				t.Errorf("%s, as a %s: got %q, want %q", name, road, got, c.want)
			}
		}
	}
}

func TestAFormatThatIsSureKeepsTheZIPAtItsEnd(t *testing.T) {
	w := container.Walker{Claims: func(*input.Sample) bool { return true }}
	if got := list(w.Input(file(Join(make([]byte, 99), ZIP("a", "one"))))); got != "f" {
		t.Errorf("got %q", got)
	}
}

func TestTheSizeLimitIsOnWhatIsHeld(t *testing.T) {
	t.Setenv("TMPDIR", filepath.Join(t.TempDir(), "absent")) // nothing may be spooled
	packed := Zstd(Tar("a", "one", "image", string(make([]byte, 48<<20)), "b", "two"))
	w := container.Walker{MaxSize: 1 << 20}
	if got := list(w.Input(file(packed))); got != "f!a, f!image, f!b" {
		t.Errorf("got %q", got)
	}
	var kept []*input.Input
	for part := range w.Input(file(packed)) {
		part.Input.Keep()
		kept = append(kept, part.Input)
	}
	for i, want := range []string{"one", "", "two"} {
		got, err := io.ReadAll(kept[i].Stream())
		if isTooLarge := want == ""; isTooLarge != (err != nil) || !isTooLarge && string(got) != want {
			t.Errorf("%s: got %d bytes, %v", kept[i].Name, len(got), err)
		}
	}
}

func TestAKeptMemberOutlivesTheStream(t *testing.T) {
	content := strings.Repeat("0123456789", 1<<20)
	var kept *input.Input
	for part := range (container.Walker{}).Input(file(Zstd(Tar("a", content, "b", content)))) {
		if kept == nil {
			kept = part.Input
			kept.Keep()
		}
	}
	defer kept.Close()
	if got, err := io.ReadAll(io.NewSectionReader(kept, 0, input.NoLimit)); string(got) != content || err != nil {
		t.Errorf("got %d bytes, %v", len(got), err)
	}
}

func TestArchivesOfArchivesAreRefusedSoon(t *testing.T) {
	bomb := string(make([]byte, 1<<20))
	for range 6 {
		bomb = string(DeflatedZIP("a", bomb, "b", bomb, "c", bomb, "d", bomb, "e", bomb, "f", bomb, "g", bomb, "h", bomb))
	}
	got := list(container.Walker{MaxSize: 4 << 20}.Input(file([]byte(bomb))))
	if parts := strings.Count(got, ","); parts > 200 || !strings.HasSuffix(got, "failed") {
		t.Errorf("got %d parts: %.200s", parts, got)
	}
}

func TestFolders(t *testing.T) {
	t.Chdir(t.TempDir())
	files := fstest.MapFS{"x(10).t": {}, "x(2).t": {}, "x.t": {}, "lib/a.log": {}, "lib/deep/b": {}, "z.zip": {Data: ZIP("lib/c", "", "d.log", "")}}
	Must(0, os.CopyFS("case", files))
	const numbered = "case/x.t, case/x(2).t, case/x(10).t"
	for patterns, want := range map[string]string{
		"":                   "case/lib/a.log, case/lib/deep/b, " + numbered + ", case/z.zip!d.log, case/z.zip!lib/c",
		"lib *.t":            "case/z.zip!d.log",
		"*.log x*":           "case/lib/deep/b, case/z.zip!lib/c",
		"lib/** x*":          "case/z.zip!d.log, case/z.zip!lib/c",
		"**/deep/* *.zip x*": "case/lib/a.log",
		"./case/lib/ [xz]*":  "",
		"case x* z*":         "case/lib/a.log, case/lib/deep/b",
		"[a":                 "case failed",
	} {
		if got := list(container.Walker{Exclude: strings.Fields(patterns)}.Path("case")); got != want {
			t.Errorf("without %q: got %q", patterns, got)
		}
	}
}

func TestALinkThatLeadsNowhereIsLost(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.Symlink("gone", "link"); err != nil {
		t.Skip("no links:", err)
	}
	for _, path := range []string{".", "link"} {
		if got := list(container.Walker{}.Path(path)); got != "link sealed" {
			t.Errorf("%s: got %q", path, got)
		}
	}
}
