package fsshttpd_test

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/fsshttpd"
	"github.com/specctl/specctl/pkg/formats/wire"
)

type message struct {
	data   []byte
	origin fsshttpd.Origin
}

func from(url string, data []byte) message {
	return message{data, fsshttpd.Origin{Source: "test", URL: url}}
}

func rebuild(messages ...message) (files []fsshttpd.File, findings []wire.Finding) {
	b := fsshttpd.NewRebuilder(1<<20, func(f fsshttpd.File) error { files = append(files, f); return nil })
	for _, m := range messages {
		if decoded, err := fsshttpb.Decode(m.data, 0); err == nil {
			Must(0, b.Add(decoded, m.origin))
		}
	}
	findings = Must(b.Finish())
	return files, findings
}

func ExampleRebuilder() {
	b := fsshttpd.NewRebuilder(1<<20, func(f fsshttpd.File) error {
		fmt.Println(f.Kind, f.Extension, len(f.Data), f.Sound())
		return nil
	})
	for _, name := range []string{"download.bin", "save.bin"} {
		data, _ := os.ReadFile("../../../testdata/" + name)
		m, _ := fsshttpb.Decode(data, 0)
		_ = b.Add(m, fsshttpd.Origin{Source: name})
	}
	findings, _ := b.Finish()
	fmt.Println(len(findings), "findings")
	// Output:
	// document .docx 687 true
	// document .docx 695 true
	// 0 findings
}

func TestRebuilding(t *testing.T) {
	download, save := Download([]byte("old text")), Save([]byte("old news!"), 4)
	withGroup := func(elements ...[]byte) message {
		return from("", Answer(5, Head(5, 10, true), Manifest(ChunkedSchema), Revision(10, 0, 100, 20), Join(elements...)))
	}
	leaf := Object{ID: 102, Data: []byte("abc")}
	group := Chunked([]byte("in fragments"))
	fragment := func(id uint32, start, end int) []byte {
		return Element(id, 6, Single(0x6a, ID(20), Compact(uint64(len(group))), Compact(uint64(start)), Compact(uint64(end-start)), group[start:end]))
	}
	// Each level doubles the one below: 2^60 bytes from 60 objects.
	bomb, deep := []Object{{ID: 160, Data: []byte{1}}}, []Object{{ID: 400, Data: []byte{1}}}
	for level := range uint32(60) {
		bomb = append(bomb, Node(100+level, 1<<(60-level), 101+level, 101+level))
	}
	for level := range uint32(300) {
		deep = append(deep, Node(100+level, 1, 101+level))
	}
	excluded := Element(20, 5, Compound(0x1d, nil, Single(0x18, ID(102), Compact(1), Compact(4), Compact(0), Compact(0))), Compound(0x1e, nil, Single(0x03, IDs(), Compact(0), Compact(4))))
	partial := Request(Operation(0x42, 1, 5, 0, Single(0x5a, ID(0), ID(0), []byte{0x02})), Package(group))
	stale := Error(CellError, 0x66, 12)
	answered := func(url string, response []byte) []message {
		return []message{from("a", download), from("a", save), from(url, response)}
	}
	failure := Join(Response()[:12], Compound(0x62, []byte{1}, stale))
	editors := message{Download([]byte("who else")), fsshttpd.Origin{URL: "a", Partition: new(uuid.MustParse(EditorsPartition))}}
	for name, c := range map[string]struct {
		messages     []message
		files, rule  string
		messageHolds string
	}{
		"a delta over its base":   {[]message{from("a", download), from("A", save)}, "old text|old news!", "", ""},
		"a delta before it":       {[]message{from("", save), from("a", download)}, "old text|old news!", "", ""},
		"a delta alone":           {[]message{from("", save)}, "", "incomplete", Base + ":11"},
		"another URL":             {[]message{from("a", download), from("b", save)}, "old text", "incomplete", ""},
		"same IDs, other URL":     {[]message{from("a", download), from("b", Download([]byte("who else"))), from("a", save)}, "old text|who else|old news!", "", ""},
		"another partition":       {[]message{{download, fsshttpd.Origin{URL: "a", Partition: new(uuid.Nil)}}, editors, {save, fsshttpd.Origin{URL: "a", Partition: new(uuid.Nil)}}}, "old text|who else|old news!", "", ""},
		"a save accepted":         {answered("a", Response(Operation(0x41, 1, 5, 0))), "old text|old news!", "", ""},
		"a save refused":          {answered("a", Response(Operation(0x41, 1, 5, 1, stale))), "old text|old news!", "refused-save", "cell error 12"},
		"a request refused":       {answered("a", failure), "old text|old news!", "refused-save", "cell error 12"},
		"a query refused":         {answered("a", Response(Operation(0x41, 1, 2, 1, stale))), "old text|old news!", "", ""},
		"another file's refusal":  {answered("b", failure), "old text|old news!", "", ""},
		"a cache":                 {[]message{from("", Cache(Chunked([]byte("cached")), Revision(10, 0, 100, 20)))}, "cached", "", ""},
		"nothing new":             {[]message{from("", Answer(5, Head(5, 10, true)))}, "", "no-content", ""},
		"a missing group":         {[]message{withGroup()}, "", "incomplete", "object group " + Base + ":20"},
		"a replaced object lost":  {[]message{from("", download), from("", Put(7, Head(7, 12, false), Revision(12, 11, 100, 21)))}, "old text", "incomplete", Base + ":21"},
		"fragments in two":        {[]message{withGroup(fragment(31, 40, len(group))), from("", Response(Package(fragment(30, 0, 50))))}, "in fragments", "", ""},
		"fragments with a gap":    {[]message{withGroup(fragment(30, 0, 39), fragment(31, 40, len(group)))}, "", "fragments incomplete", "byte 39"},
		"a fragment sent again":   {[]message{withGroup(fragment(30, 0, 40), fragment(31, 40, len(group))), from("", Response(Package(fragment(31, 40, len(group)))))}, "in fragments", "", ""},
		"an escaped URL":          {[]message{from("Ü", download), from("%C3%9C", save)}, "old text|old news!", "", ""},
		"a copy without data":     {[]message{from("", download), from("", Response(Package(excluded))), from("", save)}, "old text|old news!", "", ""},
		"a partial save":          {[]message{from("", partial)}, "", "incomplete", "partial transfer"},
		"a partial save, ended":   {[]message{from("", partial), from("", Put(5, Head(5, 10, true), Revision(10, 0, 100, 20)))}, "in fragments", "", ""},
		"a lost index":            {[]message{from("", Answer(5, Revision(10, 0, 100, 20), group))}, "in fragments", "incomplete", "storage index"},
		"a cache's lost revision": {[]message{from("", Cache(Element(6, 3, Single(0x0b, ID(11))), group))}, "", "no-content", Base + ":11"},
		"a shared leaf":           {[]message{withGroup(Group(20, Node(100, 6, 102, 102), leaf))}, "abcabc", "", ""},
		"a node cycle":            {[]message{withGroup(Group(20, Node(100, 3, 101), Node(101, 3, 100)))}, "", "cycle", ""},
		"a revision cycle":        {[]message{from("", Cache(Revision(10, 11, 100)))}, "", "cycle", ""},
		"more than declared":      {[]message{withGroup(Group(20, Node(100, 2, 102), leaf))}, "", "node-size", ""},
		"less than declared":      {[]message{withGroup(Group(20, Node(100, 4, 102), leaf))}, "abc (unsound)", "node-size", ""},
		"no node":                 {[]message{withGroup(Group(20, Object{ID: 100, References: []uint32{102}}, leaf))}, "", "node", ""},
		"past the size limit":     {[]message{withGroup(Group(20, bomb...))}, "", "limit", ""},
		"past the depth limit":    {[]message{withGroup(Group(20, deep...))}, "", "limit", ""},
		"OneNote":                 {[]message{from("", Sample("section.one"))}, "%PDF-1.4\n%%EOF\n", "other-schema", ""},
	} {
		files, findings := rebuild(c.messages...)
		var contents []string
		for _, f := range files {
			if contents = append(contents, string(f.Data)); !f.Sound() {
				contents[len(contents)-1] += " (unsound)"
			}
		}
		rules := strings.ReplaceAll(strings.Join(Rules(findings), " "), "fsshttpd.", "")
		if strings.Join(contents, "|") != c.files || rules != c.rule || !strings.Contains(fmt.Sprint(findings), c.messageHolds) {
			t.Errorf("%s: got %q and %+v", name, contents, findings)
		}
	}
}

func TestFilesAreKnownByTheirContent(t *testing.T) {
	for want, content := range map[string][]byte{
		"document .xlsx true":  ZIP("xl/workbook.xml", "sheet"),
		"document .pptm true":  ZIP("ppt/presentation.xml", "", "ppt/vbaProject.bin", ""),
		"document .docx false": bytes.Replace(ZIP("word/document.xml", "sound"), []byte("sound"), []byte("bound"), 1),
		"document .png true":   []byte("\x89PNG\r\n\x1a\n...."),
		"document .bin true":   {0, 1, 2, 3},
		"locks .xml true":      append(Wrapped("<CoAuthoringLocks/>"), make([]byte, 8)...),
	} {
		if files, _ := rebuild(from("", Download(content))); fmt.Sprint(files[0].Kind, " ", files[0].Extension, " ", files[0].Sound()) != want {
			t.Errorf("want %s, got %+v", want, files)
		}
	}
}

func TestEditors(t *testing.T) {
	files, _ := rebuild(from("", Download(Wrapped(`<EditorsTable><Editor><LoginName>e1</LoginName><HasEditorPermission>true</HasEditorPermission>`+
		`<Timeout>621355968000000010</Timeout><Metadata><Key>AQI=</Key></Metadata></Editor></EditorsTable>`))))
	if e := files[0].Editors[0]; e.LoginName != "e1" || !e.HasEditorPermission || !e.Timeout.Equal(time.Unix(0, 1000)) || fmt.Sprint(e.Metadata) != "[{Key [1 2]}]" {
		t.Fatalf("got %+v", e)
	}
}

func FuzzRebuild(f *testing.F) {
	f.Add(Sample("download.bin"), Sample("save.bin"))
	f.Add(Download(Wrapped("<EditorsTable><Editor/></EditorsTable>")), Sample("every-request.bin"))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		files, _ := rebuild(from("", first), from("a", second))
		for _, file := range files {
			if len(file.Data) > 1<<20 || file.SHA256 != sha256.Sum256(file.Data) {
				t.Fatalf("got %+v", file)
			}
		}
	})
}

func TestTheSizeLimitBoundsTheElementsThatAreRemembered(t *testing.T) {
	const each, allowed = 1024, 65 // the 65th message meets exactly the least limit, of 65,536 elements
	var elements [][]byte
	for id := range uint32(each) {
		elements = append(elements, Element(id+1, 1))
	}
	m := Must(fsshttpb.Decode(Response(Package(elements...)), 0))
	for _, differ := range []bool{false, true} {
		b := fsshttpd.NewRebuilder(1<<20, func(fsshttpd.File) error { return nil })
		for i := range allowed + 1 {
			origin := fsshttpd.Origin{URL: "https://files.example/"}
			if differ {
				origin.URL += fmt.Sprint(i)
			}
			if err := b.Add(m, origin); errors.Is(err, wire.ErrLimit) != (differ && i == allowed) {
				t.Fatalf("message %d, with different URLs %t: got %v", i, differ, err)
			}
		}
	}
}
