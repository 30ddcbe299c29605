package fsshttpd_test

import (
	"bytes"
	"crypto/sha1"
	"fmt"
	"hash/crc32"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/fsshttpd"
)

// The signatures are worked out here from MS-FSSHTTPD 2.4.1.
func TestTheSignaturesOfAZIPFileCoverEveryByte(t *testing.T) {
	const first, second, headerSize = "a small member", "a larger member", 31
	file := ZIP("a", first, "b", second)
	ofData := func(text string) []byte {
		return Join(LE(uint64(crc32.ChecksumIEEE([]byte(text))), 4), LE(uint64(len(text)), 8), LE(uint64(len(text)), 8))
	}
	sum := func(data []byte) []byte { hash := sha1.Sum(data); return hash[:] }
	mixed := sum(file[:headerSize])
	for i, b := range ofData(first) {
		mixed[i] ^= b
	}
	cuts := []int{0, headerSize + len(first), 2*headerSize + len(first), 2*headerSize + len(first+second), len(file)}
	signatures := [][]byte{mixed, sum(file[cuts[1]:cuts[2]]), ofData(second), sum(file[cuts[3]:])}
	rebuilt := func(data []byte) fsshttpd.File {
		var leaves [][]Object
		for i, signature := range signatures {
			leaves = append(leaves, Leaf(uint32(101+2*i), signature, data[cuts[i]:cuts[i+1]]))
		}
		files, _ := rebuild(from("", DownloadOf(leaves...)))
		return files[0]
	}
	if f := rebuilt(file); !f.Sound() || !*f.SignaturesOK || f.Unchecked != 0 {
		t.Fatalf("got %+v", f)
	}
	for at := range file {
		damaged := bytes.Clone(file)
		damaged[at] ^= 4
		if rebuilt(damaged).Sound() {
			t.Errorf("a flip at %d goes unnoticed", at)
		}
	}
}

func TestAZIPFileThatHasLostItsFirstHeaderIsStillOne(t *testing.T) {
	file := ZIP("word/document.xml", "text")
	file[0] = 'x'
	if files, _ := rebuild(from("", Download(file))); files[0].Sound() || files[0].Extension != ".docx" {
		t.Errorf("got %+v", files[0])
	}
}

func TestWhatIsCheckedAndWhatIsLost(t *testing.T) {
	with := func(elements ...[]byte) []byte {
		return Answer(5, Head(5, 10, true), Manifest(ChunkedSchema), Revision(10, 0, 100, 20), Join(elements...))
	}
	hashed := func(content string) []byte {
		return with(Element(20, 5, ContentHash([]byte(content)), GroupBody(Object{ID: 100, Data: []byte("abc")})))
	}
	leaf := SignedLeaf(100, []byte("100 euros"))
	group := Group(20, leaf...)
	altered := bytes.Replace(group, []byte("100 e"), []byte("900 e"), 1)
	asItem := Element(30, 6,
		Single(0x6a, ID(20), Compact(uint64(len(group))), Compact(0), Compact(uint64(len(group))), Binary(group)))
	otherRoot := Element(10, 4, Single(0x1a, ID(11), ID(0)), Single(0x0a, ID(2), ID(100)), Single(0x19, ID(20)))
	attachment := Element(20, 5, Compound(0x1d, nil, Single(0x05, ID(100), ID(22), Compact(1), Compact(0), Compact(0))),
		Compound(0x1e, nil, Single(0x1c, IDs(), Compact(0), ID(22))))
	for want, data := range map[string][]byte{
		"abc true 0 []":                                  hashed("abc"),
		"abc false 0 [fsshttpd.element-hash]":            hashed("abd"),
		"text true 4 []":                                 Download([]byte("text")),
		"100 euros true 0 []":                            with(asItem),
		"900 euros false 0 [fsshttpd.signature]":         with(altered),
		"100 euros true 0 [fsshttpd.conflicting-copies]": Cache(Revision(10, 0, 100, 20), group, altered),
		"[fsshttpd.no-document]": Answer(5, Head(5, 10, true), Manifest(ChunkedSchema),
			otherRoot, group),
		"[fsshttpd.incomplete]": OneNote(Element(5, 1), attachment),
	} {
		files, findings := rebuild(from("", data))
		got := fmt.Sprint(Rules(findings))
		for _, f := range files {
			got = fmt.Sprint(string(f.Data), " ", f.Sound(), " ", f.Unchecked, " ", got)
		}
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestContentComesBackFromTheTemporaryFile(t *testing.T) {
	const files = 24
	var messages []message
	first := func(n int) string { return strings.Repeat(string(rune('a'+n)), 1<<20-9) }
	for n := range files {
		messages = append(messages, from(fmt.Sprint(n), SignedDownload(first(n), "old")))
	}
	got, findings := rebuild(append(messages, from("3", SignedSave(1, first(3), "new")))...)
	if len(findings) > 0 || len(got) != files+1 || string(got[files].Data) != first(3)+"new" {
		t.Fatalf("got %d files and %+v", len(got), findings)
	}
}

func TestEachSaveOfAChainGetsItsOwnBase(t *testing.T) {
	messages, want := []message{from("", SignedDownload("v", "0"))}, "v0"
	for n := uint32(1); n < 30; n++ {
		messages = append(messages, from("", SignedSave(n, "v", fmt.Sprint(n))))
		want += fmt.Sprint("v", n)
	}
	files, findings := rebuild(append(messages, from("", SignedSave(2, "v", "again")))...)
	var got []byte
	for _, f := range files {
		got = append(got, f.Data...)
	}
	if string(got) != want+"vagain" || len(findings) > 0 {
		t.Fatalf("got %s and %+v", got, findings)
	}
}
