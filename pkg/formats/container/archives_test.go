package container_test

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
)

// ownsRaw stands for a format that reads the folder "raw" of a ZIP file as a whole.
func ownsRaw(member string) string {
	if strings.HasPrefix(member, "raw/") {
		return "owner"
	}
	return ""
}

// encrypted sets the flag of the first member, in its header and in the directory (APPNOTE 4.4.4).
func encrypted(zip []byte) []byte {
	zip[6], zip[bytes.Index(zip, []byte("PK\x01\x02"))+8] = 1, 1
	return zip
}

// retyped gives a tar archive's first header another type, and any other fields by their offsets.
func retyped(tar []byte, kind byte, fields map[int]string) []byte {
	const checksumAt, typeAt = 148, 156
	for at, text := range fields {
		copy(tar[at:], text)
	}
	tar[typeAt] = kind
	copy(tar[checksumAt:], "        ")
	sum := 0
	for _, c := range tar[:512] {
		sum += int(c)
	}
	copy(tar[checksumAt:], fmt.Sprintf("%06o\x00", sum))
	return tar
}

// sparseTar has one member in GNU's old form: "one", and then a hole up to size.
func sparseTar(size int) []byte {
	const magicAt, firstRunAt, sizeAt = 257, 386, 483
	return retyped(Tar("a", "one"), 'S', map[int]string{
		magicAt: "ustar  \x00", firstRunAt: fmt.Sprintf("%011o\x00%011o\x00", 0, 3), sizeAt: fmt.Sprintf("%011o\x00", size),
	})
}

func TestWhatAnArchiveIsTakenFor(t *testing.T) {
	const types = "[Content_Types].xml"
	const opened = "f!" + types + "=, f!word/document.xml=one"
	word, owned := ZIP(types, "", "word/document.xml", "one"), ZIP(types, "", "_index.htm", "", "raw/1", "", "b", "two")
	plain, owner := container.Walker{}, container.Walker{Owner: ownsRaw}
	nested := func(depth int) []byte {
		data := Gzip([]byte("one"))
		for range depth - 1 {
			data = ZIP("z", string(data))
		}
		return data
	}
	deepest := "f" + strings.Repeat("!z", container.MaxDepth)
	long, headless := string(make([]byte, input.HeadSize)), Join(make([]byte, 512), Tar("b", "two"))
	for name, c := range map[string]struct {
		walker container.Walker
		data   []byte
		want   string
	}{
		"nothing":                 {plain, nil, "f="},
		"an empty ZIP":            {plain, ZIP(), "f is an empty ZIP file"},
		"Word":                    {plain, word, "f is a Word document"},
		"Excel":                   {plain, ZIP(types, "", "xl/workbook.xml", ""), "f is an Excel workbook"},
		"binary Excel":            {plain, ZIP(types, "", "xl/workbook.bin", ""), "f is an Excel workbook"},
		"PowerPoint":              {plain, ZIP(types, "", "ppt/presentation.xml", ""), "f is a PowerPoint presentation"},
		"only like Word":          {plain, ZIP("word/document.xml", "one"), "f!word/document.xml=one"},
		"Word, opened":            {container.Walker{Everything: true}, word, opened},
		"Word, and more":          {plain, Join(word, Fill('x', 30)), fmt.Sprint(opened, ", f@", len(word), "=xxxxxxxx")},
		"AFF4":                    {plain, ZIP("information.turtle", ""), "f container.unreadable"},
		"7z":                      {plain, []byte("7z\xbc\xaf\x27\x1c"), "f container.unreadable"},
		"all encrypted":           {plain, encrypted(ZIP("a", "one")), "f container.unreadable"},
		"one encrypted":           {plain, encrypted(ZIP("a", "one", "b", "two")), "f!a container.unreadable, f!b=two"},
		"no directory":            {plain, ZIP("a", "one")[:34], "f container.damaged, f!a=one"},
		"owned":                   {owner, owned, "f for owner, f!b=two"},
		"owned, and damaged":      {owner, owned[:len(owned)-9], "f for owner, f!b=two"},
		"not owned":               {owner, ZIP("_index.htm", "one"), "f!_index.htm=one"},
		"raw":                     {container.Walker{Raw: true}, ZIP("a", "one"), "f=PK"},
		"shallow":                 {container.Walker{Shallow: true}, Gzip(ZIP("a", "one")), "f=PK"},
		"shallow, and cut":        {container.Walker{Shallow: true}, Gzip([]byte("one"))[:20], "f container.damaged"},
		"a long program":          {plain, Join([]byte("MZ"+long), ZIP("a", "one")), "f!a=one, f@0=MZ"},
		"a long script":           {plain, Join([]byte("#!sh"), Fill('\n', len(long)), ZIP("a", "one")), "f!a=one, f@0=sh"},
		"text that ends as one":   {plain, Join([]byte("one"), Fill('\n', len(long)), ZIP("a", "one")), "f=one"},
		"a folder in a tar":       {plain, retyped(Tar("d", "", "./b", "two"), '5', nil), "f!b=two"},
		"a link in a tar":         {plain, retyped(Tar("a", ""), '2', nil), "f!a is a link or device in an archive"},
		"a cut member":            {plain, Tar("a", "one")[:514], "f container.damaged"},
		"a member, and no more":   {plain, Tar("a", "one")[:515], "f!a=one, f container.damaged"},
		"no first header":         {plain, headless, "f container.damaged, f!b=two"},
		"that, as bytes to carve": {container.Walker{Everything: true}, headless, "f="},
		"sparse":                  {container.Walker{MaxSize: 100}, sparseTar(6400), "f!a=one"},
		"too sparse":              {container.Walker{MaxSize: 100}, sparseTar(6464), "f!a too large"},
		"as deep as may be":       {plain, nested(container.MaxDepth), deepest[:len(deepest)-2] + "=one"},
		"a stream too deep":       {plain, nested(container.MaxDepth + 1), deepest + " too large"},
		"an archive too deep":     {plain, nested(container.MaxDepth + 2), deepest + " too large"},
	} {
		for road, in := range map[string]*input.Input{"file": file(c.data), "pipe": pipe(c.data)} {
			if got := describe(c.walker.Input(in)); got != c.want {
				t.Errorf("%s, as a %s: got %q, want %q", name, road, got, c.want)
			}
		}
	}
}

func TestALongPipeIsNotHeldToLookForAZIPFileAtItsEnd(t *testing.T) {
	data := Join(make([]byte, input.HeadSize), ZIP("a", "one"))
	w := container.Walker{}
	if asFile, asPipe := describe(w.Input(file(data))), describe(w.Input(pipe(data))); asFile != "f!a=one, f@0=" || asPipe != "f=" {
		t.Errorf("got %q of a file, and %q of a pipe", asFile, asPipe)
	}
}

func TestAMemberThatIsNotReadIsStillHeldToItsCRC(t *testing.T) {
	data := bytes.Replace(ZIP("a", strings.Repeat("\x00", 200_000)+"end"), []byte("end"), []byte("and"), 1)
	var got []string
	for part := range (container.Walker{}).Input(file(data)) {
		got = append(got, fmt.Sprint(part.Input.Checked, outcome(container.Trouble(part.Input, part.Input.Drain()))))
	}
	if !slices.Equal(got, []string{"true container.damaged"}) {
		t.Errorf("got %q", got)
	}
}

func TestAFailedReadOfAContainerIsNeverDamageOrAnEnd(t *testing.T) {
	noise := make([]byte, 0, 2*input.HeadSize)
	for n := uint64(1); len(noise) < cap(noise); n = n*6364136223846793005 + 1 {
		noise = append(noise, byte(n>>56))
	}
	tar, zip := Tar("a", "one", "b", string(noise)), ZIP("a", "one", "b", string(noise))
	for name, data := range map[string][]byte{
		"tar": tar, "ZIP": zip, "tar.gz": Gzip(tar), "ZIP in gzip": Gzip(zip), "a program": Join([]byte("MZ"), noise, zip),
		"a signed tar": Join(tar, []byte("signature")),
	} {
		for _, from := range []int{0, 3, 600, input.HeadSize + 999, len(data) - 1} {
			stream := input.FromStream("f", io.NewSectionReader(failing(data, from), 0, int64(len(data))))
			for road, in := range map[string]*input.Input{"file": failing(data, from), "pipe": stream} {
				got := describe(container.Walker{}.Input(in))
				if !strings.HasSuffix(got, "f unread") || strings.Contains(got, "container.") {
					t.Errorf("%s as a %s, failing from %d: got %q", name, road, from, got)
				}
			}
		}
	}
}

func TestAWalkEndsWhenItsCallerHasHadEnough(t *testing.T) {
	for name, data := range map[string][]byte{
		"tar": Tar("a", "1", "b", "2"), "ZIP": Join(ZIP("a", "1", "b", "2"), make([]byte, 99)), "text": []byte(row("a") + row("b")),
	} {
		parts := 0
		searcher.Input(file(data))(func(container.Part) bool { parts++; return false })
		if parts != 1 {
			t.Errorf("%s: got %d parts", name, parts)
		}
	}
}

func TestMembersComeInTheNaturalOrderOfTheirNames(t *testing.T) {
	want := []string{"1", "02", "2", "10", "a", "a.", "a.b", "a.c", "a (2)", "a (10)", "a1", "a1b", "a01c", "ab"}
	for turn := range 2 * len(want) {
		names := slices.Concat(want[turn/2:], want[:turn/2])
		if turn%2 == 1 {
			slices.Reverse(names)
		}
		zip := ZIP(strings.Split(strings.Join(names, "//")+"/", "/")...)
		if got := list(container.Walker{}.Input(file(zip))); got != "f!"+strings.Join(want, ", f!") {
			t.Fatalf("of %q: got %q", names, got)
		}
	}
}

func TestAVirtualDiskIsOpenedOnRequestOrForAnOffset(t *testing.T) {
	sector := Join([]byte("one two"), make([]byte, 505))
	disk := VirtualDisk{Size: 4096, SectorSize: 512, Sectors: map[int][]byte{0: sector}, ID: 1}
	dynamic, fixed := disk.VHD(4096), Join(sector, VHDFooter(512, 2, 1))
	vhdx := disk.VHDX()
	disk.ID, disk.ParentID, disk.ParentPath = 2, 1, "absent.vhd"
	orphan := disk.VHD(4096)
	defaced := func(data []byte) []byte { return Join([]byte("x"), data[1:]) }
	disks := container.Walker{Disks: true}
	placed := file(dynamic)
	placed.Start, placed.Placed = 4, true
	for name, c := range map[string]struct {
		walker container.Walker
		in     *input.Input
		want   string
		size   int
	}{
		"not asked for":       {container.Walker{}, file(dynamic), "=conectix", len(dynamic)},
		"asked for":           {disks, file(dynamic), "=one", 4096},
		"from a pipe":         {disks, pipe(dynamic), "=one", 4096},
		"at an offset":        {container.Walker{}, placed, "=two", 4096},
		"a damaged start":     {disks, file(defaced(dynamic)), "=one", 4096},
		"that, of a VHDX":     {disks, file(defaced(vhdx)), "=one", 4096},
		"fixed":               {disks, file(fixed), "=one", len(fixed)},
		"no disk":             {disks, file(sector), "=one", len(sector)},
		"no disk, in a pipe":  {disks, pipe(sector), "=one", -1},
		"no parent":           {disks, file(orphan), " failed", len(orphan)},
		"no parent, no start": {disks, file(defaced(orphan)), " failed", len(orphan)},
	} {
		var got string
		for part := range c.walker.Input(c.in) {
			got += fmt.Sprint(outcome(part), " ", part.Input.KnownSize())
		}
		if want := fmt.Sprint(c.want, " ", c.size); got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}
