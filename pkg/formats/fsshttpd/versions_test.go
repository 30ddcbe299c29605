package fsshttpd_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/google/uuid"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/fsshttpd"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// An outcome is what some messages must give: the files, the rule of each finding, and words in one of those.
type outcome struct {
	messages          []message
	files, rules, why string
}

func ruleOfEach(findings []wire.Finding) string {
	var rules []string
	for _, f := range findings {
		rules = append(rules, strings.TrimPrefix(f.Rule, "fsshttpd."))
	}
	return strings.Join(rules, " ")
}

func wantOutcomes(t *testing.T, cases map[string]outcome) {
	t.Helper()
	for name, c := range cases {
		files, findings := rebuild(c.messages...)
		var contents []string
		for _, f := range files {
			contents = append(contents, string(f.Data)+map[bool]string{false: " (unsound)"}[f.Sound()])
		}
		text := strings.ReplaceAll(fmt.Sprint(findings), Base, "")
		if strings.Join(contents, "|") != c.files || ruleOfEach(findings) != c.rules || !strings.Contains(text, c.why) {
			t.Errorf("%s: got %q and %s", name, contents, text)
		}
	}
}

func inOrder(all ...[]byte) (messages []message) {
	for _, data := range all {
		messages = append(messages, from("", data))
	}
	return messages
}

// downloadWith returns a download whose revision has root 100 and group 20.
func downloadWith(elements ...[]byte) []byte {
	return Answer(5, Head(5, 10, true), Manifest(ChunkedSchema), Revision(10, 0, 100, 20), Join(elements...))
}

func text(id uint32, content string) Object { return Object{ID: id, Data: []byte(content)} }

func TestObjectsUnderAMissingGroupAreNotUsed(t *testing.T) {
	download := Download([]byte("old text"))
	lost := Revision(12, 11, 100, 21)
	wantOutcomes(t, map[string]outcome{
		"in the revision itself": {inOrder(download, Put(7, Head(7, 12, false), lost)), "old text", "incomplete", "group :21"},
		"in its base": {
			inOrder(download, Put(7, Head(7, 14, false), lost, Revision(14, 13, 100, 22), Group(22, text(104, "news")))),
			"old text", "incomplete", "group :21",
		},
		"unless all are replaced": {
			inOrder(download, Put(7, Head(7, 14, false), lost, Revision(14, 13, 100, 22), Group(22, text(100, "all new")))),
			"old text|all new", "", "",
		},
	})
}

func TestTheWayFromTheIndexToTheRoot(t *testing.T) {
	index := Element(5, 1, Single(0x11, ID(1), Serial(3)), Single(0x0e, Cell(), ID(6), Serial(1)))
	manifest, group := Manifest(ChunkedSchema), Group(20, text(100, "abc"))
	oneNote := func(base uint32) []byte {
		return Element(10, 4, Single(0x1a, ID(11), ID(base)), Single(0x0a, ExGUID("4a3717f8-1c14-49e7-9526-81d942de1741", 1), ID(100)))
	}
	sameRevision := Element(30, 4, Single(0x1a, ID(11), ID(0)), Single(0x0a, ExGUID(FileRoot, 2), ID(100)), Single(0x19, ID(21)))
	lostCell, lostManifest := Answer(5, index, manifest, Revision(10, 0, 100, 20), group), Answer(5, Head(5, 10, true), manifest, group)
	wantOutcomes(t, map[string]outcome{
		"a lost cell manifest":       {inOrder(lostCell), "abc", "incomplete", "cell manifest :6"},
		"a lost revision manifest":   {inOrder(lostManifest), "", "incomplete", "revision manifest :10 (revision :11)"},
		"a base that was not mapped": {inOrder(Save([]byte("old news"), 4)), "", "incomplete", "missing: revision :11"},
		"a root in a lost base":      {inOrder(Put(7, Head(7, 12, false), Revision(12, 11, 0, 20), group)), "", "incomplete", ":11"},
		"a cell with no revision":    {inOrder(Answer(5, index, manifest, Element(6, 3, Single(0x0b, ID(0))))), "", "", ""},
		"a save that maps no cell":   {inOrder(Put(5, Element(5, 1), group)), "", "no-document", "maps no cell"},
		"a cell outside a cache":     {inOrder(Response(Package(Element(6, 3, Single(0x0b, ID(11)))))), "", "", ""},
		"the manifest that is named": {inOrder(downloadWith(group, sameRevision, Group(21, text(100, "other")))), "abc|other", "", ""},
		"a null group": {
			inOrder(Cache(Revision(10, 0, 100, 0), Compound(0x01, Join(ID(0), Serial(1), Compact(5)), GroupBody(text(100, "abc"))))),
			"", "incomplete", "object group null",
		},
		"a OneNote save, whatever its base": {inOrder(Put(5, Head(5, 10, false), oneNote(11))), "", "", ""},
		"a save over a OneNote revision":    {inOrder(Put(5, Head(5, 12, false), oneNote(0), Revision(12, 11, 0))), "", "", ""},
		"data in no revision":               {inOrder(downloadWith(group, Group(21, text(101, "x")))), "abc", "", ""},
		"no root and no base":               {inOrder(Put(5, Head(5, 10, false), Revision(10, 0, 0, 20), group)), "", "no-document", "no root"},
		"the answer to a save": {
			inOrder(Response(Package(Revision(10, 0, 100, 20), group), Operation(0x41, 1, 5, 0, Single(0x87)))), "", "", "",
		},
		"a second cell, which the manifest does not name": {
			inOrder(Answer(5, Element(5, 1, Single(0x11, ID(1), Serial(3)), Single(0x0e, Cell(), ID(6), Serial(1)),
				Single(0x0e, ID(1), ID(2), ID(7), Serial(1))),
				manifest, Element(6, 3, Single(0x0b, ID(11))), Revision(10, 0, 100, 20), group)),
			"abc", "", "",
		},
		"nodes in no revision": {
			inOrder(downloadWith(group, Group(21, Node(101, 3, 100)))), "abc", "stray-node", "object group :21",
		},
	})
}

func TestTheNewestStoreThatMayBeTheSameServesAsBase(t *testing.T) {
	wantOutcomes(t, map[string]outcome{
		"a save of no known file": {
			[]message{
				from("a", Download([]byte("1st file"))), from("b", Download([]byte("2nd file"))),
				from("", Save([]byte("2nd save"), 4)),
			},
			"1st file|2nd file|2nd save", "", "",
		},
	})
	named := func(url, resource string, data []byte) message {
		return message{data, fsshttpd.Origin{URL: url, ResourceID: resource}}
	}
	download, save := Download([]byte("old text")), Save([]byte("old news"), 4)
	wantOutcomes(t, map[string]outcome{
		"a renamed file":   {[]message{named("a", "{A-B}", download), named("b", "ab", save)}, "old text|old news", "", ""},
		"a URL taken over": {[]message{named("a", "1", download), named("a", "2", save)}, "old text", "incomplete", ""},
		"a late ID":        {[]message{from("a", download), named("a", "1", Query()), named("b", "1", save)}, "old text|old news", "", ""},
	})
}

// blobObject returns group 20, in which the data of object 100 is BLOB 22.
func blobObject() []byte {
	return Element(20, 5, Compound(0x1d, nil, Single(0x05, ID(100), ID(22), Compact(1), Compact(0), Compact(0))),
		Compound(0x1e, nil, Single(0x1c, IDs(), Compact(0), ID(22))))
}

func TestTheTreeOfNodes(t *testing.T) {
	tree := func(objects ...Object) []message { return inOrder(downloadWith(Group(20, objects...))) }
	chain := func(depth uint32) []message {
		objects := []Object{text(99+depth, "x")}
		for level := range depth - 1 {
			objects = append(objects, Node(100+level, 1, 101+level))
		}
		return tree(objects...)
	}
	nothing := []Object{text(160, "")}
	for level := range uint32(60) {
		nothing = append(nothing, Node(100+level, 0, 101+level, 101+level))
	}
	excluded := Element(20, 5, Compound(0x1d, nil, Single(0x18, ID(100), Compact(1), Compact(4), Compact(0), Compact(0))),
		Compound(0x1e, nil, Single(0x03, IDs(), Compact(0), Compact(4))))
	blob := Element(22, 10, Single(0x02, Binary([]byte("b"))))
	empty := string(Node(0, 0).Data)
	full := strings.Repeat("x", 1<<20)
	wantOutcomes(t, map[string]outcome{
		"at the depth limit":          {chain(256), "x", "", ""},
		"one past the depth limit":    {chain(257), "", "limit", ""},
		"at the size limit":           {tree(text(100, full)), full, "", ""},
		"one past the size limit":     {tree(text(100, full+"x")), "", "limit", "1048577 bytes"},
		"nothing, 2^60 times over":    {tree(nothing...), "", "", ""},
		"the first of two wins":       {tree(text(100, "first"), text(100, "second")), "first", "", ""},
		"a node that no root has":     {tree(text(100, "abc"), Node(101, 3, 100)), "abc (unsound)", "stray-node", "node :101"},
		"data that no root has":       {tree(text(100, "abc"), text(101, "x")), "abc", "", ""},
		"an empty file":               {tree(Node(100, 0)), "", "", ""},
		"data that looks like a node": {tree(Node(100, len(empty), 101), text(101, empty)), empty, "", ""},
		"excluded data":               {inOrder(downloadWith(excluded)), "", "incomplete", "excluded data of object :100"},
		"data in a BLOB":              {inOrder(downloadWith(blobObject(), blob)), "b|b", "", ""},
		"data in a BLOB that's lost":  {inOrder(downloadWith(blobObject())), "", "incomplete incomplete", "completed; missing: BLOB :22"},
	})
}

func TestFragmentsMustFormOneElement(t *testing.T) {
	fragment := func(size, start int, data []byte) []byte {
		return Element(30, 6, Single(0x6a, ID(20), Compact(uint64(size)), Compact(uint64(start)), Compact(uint64(len(data))), data))
	}
	whole := func(data []byte) []byte { return fragment(len(data), 0, data) }
	group := Group(20, text(100, "abc"))
	size, head := len(group), fragment(len(group), 0, group[:40])
	sent := func(fragments ...[]byte) []message { return inOrder(downloadWith(fragments...)) }
	for name, c := range map[string]struct {
		messages []message
		why      string
	}{
		"another size":     {sent(head, fragment(size+1, 40, group[40:])), "does not fit"},
		"past the end":     {sent(head, fragment(size, 40, Join(group[40:], []byte{0}))), "does not fit"},
		"a contradiction":  {sent(head, fragment(size, 39, Join([]byte{^group[39]}, group[40:]))), "overlap at 39"},
		"no element":       {sent(whole([]byte("plain words"))), "no sound data element"},
		"two elements":     {sent(whole(Join(group, Group(21)))), "no sound data element"},
		"a cut element":    {sent(whole(group[:size-1])), "no sound data element"},
		"another fragment": {sent(whole(whole(group))), "another fragment"},
	} {
		files, findings := rebuild(c.messages...)
		WantRules(t, findings, "fsshttpd.fragments", "fsshttpd.incomplete")
		if len(files) > 0 || !strings.Contains(fmt.Sprint(findings), c.why) {
			t.Errorf("%s: got %d files and %+v", name, len(files), findings)
		}
	}
	damaged := message{Response(Package(head)), fsshttpd.Origin{Damaged: true}}
	wantOutcomes(t, map[string]outcome{
		"one from a damaged container": {append([]message{damaged}, sent(fragment(size, 40, group[40:]))...), "abc (unsound)", "", ""},
	})
}

func TestCheckReportsAtOnceAndForgivesADelta(t *testing.T) {
	node := Node(100, 3, 102).Data
	withCell := Element(20, 5,
		Compound(0x1d, nil, Single(0x18, ID(100), Compact(1), Compact(uint64(len(node))), Compact(1), Compact(1)),
			Single(0x18, ID(102), Compact(1), Compact(3), Compact(0), Compact(0))),
		Compound(0x1e, nil, Single(0x16, IDs(102), Compact(1), Cell(), Binary(node)),
			Single(0x16, IDs(), Compact(0), Binary([]byte("abc")))))
	for name, c := range map[string]struct {
		data  []byte
		rules string
	}{
		"a delta":                {Save([]byte("old news"), 4), ""},
		"a lost manifest":        {Answer(5, Head(5, 10, true), Group(20)), ""},
		"an object that is lost": {downloadWith(Group(20, Node(100, 3, 102))), "outside-object"},
		"data under a branch":    {downloadWith(Group(20, Node(100, 2, 102, 102), text(102, "x"))), "tree-shape"},
		"a node with a cell":     {downloadWith(withCell), "tree-shape"},
		"a wrong size":           {downloadWith(Group(20, Node(100, 2, 102), text(102, "x"))), "node-size"},
	} {
		b := fsshttpd.NewRebuilder(0, func(fsshttpd.File) error { return nil })
		if findings := Must(b.Check(Must(fsshttpb.Decode(c.data, 0)), fsshttpd.Origin{})); ruleOfEach(findings) != c.rules {
			t.Errorf("%s: got %+v", name, findings)
		}
	}
}

func TestAnErrorFromTheReceiverEndsTheWork(t *testing.T) {
	full, calls := errors.New("the disk is full"), 0
	b := fsshttpd.NewRebuilder(0, func(fsshttpd.File) error { calls++; return full })
	download := Download([]byte("text"))
	conflicting := Cache(Group(20, text(100, "a")), Group(20, text(100, "b")))
	errs := []error{b.AddAttachment(wire.Payload{Data: download}, uuid.Max, fsshttpd.Origin{})}
	for _, data := range [][]byte{download, conflicting} {
		errs = append(errs, b.Add(Must(fsshttpb.Decode(data, 0)), fsshttpd.Origin{}))
	}
	findings, err := b.Finish()
	for i, err := range append(errs, err) {
		if !errors.Is(err, full) || calls != 1 || len(findings) > 0 {
			t.Errorf("step %d: got %v after %d calls, and %+v", i, err, calls, findings)
		}
	}
}

func inPartition(partition string, data []byte) message {
	return message{data, fsshttpd.Origin{URL: "a", Partition: new(uuid.MustParse(partition))}}
}

func TestPartitionsAreKeptApart(t *testing.T) {
	own := uuid.Nil.String()
	download, save := Download([]byte("old text")), Save([]byte("old news"), 4)
	noCell := Put(5, Element(5, 1), Group(20, text(100, "abc")))
	wantOutcomes(t, map[string]outcome{
		"a base in another":    {[]message{inPartition(EditorsPartition, download), inPartition(own, save)}, "old text", "incomplete", ""},
		"a base in an unknown": {[]message{from("a", download), inPartition(own, save)}, "old text|old news", "", ""},
		"a save to an unknown": {[]message{inPartition(own, download), from("a", save)}, "old text|old news", "", ""},
		"a base of no known file": {
			[]message{{download, fsshttpd.Origin{Partition: new(uuid.Nil)}}, inPartition(own, save)}, "old text|old news", "", "",
		},
		"no cell in the file's own": {[]message{inPartition(own, noCell)}, "", "no-document", ""},
		"no cell in another":        {[]message{inPartition(EditorsPartition, noCell)}, "", "", ""},
	})
	for _, c := range []struct{ partition, content, want string }{
		{own, "text", "[document]"},
		{own, "", "[document]"},
		{EditorsPartition, "text", "[metadata]"},
		{EditorsPartition, "", "[]"},
		{Base, "text", "[document]"},
	} {
		files, _ := rebuild(inPartition(c.partition, Download([]byte(c.content))))
		var kinds []fsshttpd.Kind
		for _, f := range files {
			kinds = append(kinds, f.Kind)
		}
		if fmt.Sprint(kinds) != c.want {
			t.Errorf("%+v: got %v", c, kinds)
		}
	}
}

func TestDifferentCopiesOfAGroup(t *testing.T) {
	copies := func(contents ...string) (groups []byte) {
		for _, content := range contents {
			groups = Join(groups, Group(20, text(100, content)))
		}
		return groups
	}
	sent := func(elements ...[]byte) []byte { return Response(Package(elements...)) }
	revision := Revision(10, 0, 100, 20)
	const conflict = "conflicting-copies"
	wantOutcomes(t, map[string]outcome{
		"the same twice":  {inOrder(sent(revision, copies("a", "a"))), "a", "", ""},
		"in two messages": {inOrder(sent(copies("a")), sent(revision, copies("b"))), "b", "", ""},
		"other objects":   {inOrder(sent(revision, Group(20, text(101, "a")), copies("a"))), "a", conflict, ""},
		"four, the last first": {
			inOrder(sent(revision, copies("a", "b", "c", "d"))), "d|a|b|c", conflict + " " + conflict + " " + conflict, "",
		},
		"beside a group with one": {inOrder(sent(Revision(10, 0, 100, 20, 21), copies("a", "b"), Group(21))), "b|a", conflict, ""},
		"in a base": {
			inOrder(sent(revision, copies("a", "b"), Revision(12, 11, 0), Revision(14, 11, 0))), "b|a|b|a|b|a", conflict, "",
		},
	})
}
