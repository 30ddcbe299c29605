package onestore_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
)

func TestADamagedListKeepsTheNodesBeforeTheDamage(t *testing.T) {
	label := FileNode(0x05c, StoreID(7), LE(1, 4))
	data := withRevision(func(*Store) [][]byte { return slices.Repeat([][]byte{label}, 8) })
	// There are five nodes in the first fragment, and three in the second, which is stored before it.
	second, first := region(data, "revision_list", 0).Offset, region(data, "revision_list", 1).Offset
	node := func(n int) int64 { return first + 16 + int64(n*len(label)) }
	terminator, next := node(5), node(5)+4
	// This fragment is filled by its nodes, with no room for a terminator.
	upTo := func(end int64) []byte { return reference(int(first), int(end-first)) }
	full := bytes.Replace(changed(data, terminator, data[next:next+20]...), upTo(next+20), upTo(terminator+20), 1)
	empty := fragment(data[first+8:][:4], 1, data[next:next+12])
	withEmpty := extended(changed(changed(data, second+12, 2), next, reference(len(data), len(empty))...), empty)
	withoutLog := changed(data, 97, 1)
	for name, c := range map[string]struct {
		data    []byte
		labels  int
		damaged bool
		rules   string
		message string
	}{
		"sound":                     {data, 8, false, "", ""},
		"a terminator of no size":   {changed(data, terminator, 0xff, 0, 0, 0), 8, false, "", ""},
		"no terminator":             {full, 8, false, "", ""},
		"a fragment with no nodes":  {withEmpty, 8, false, "", ""},
		"only the magic":            {changed(data, second, 0), 8, false, "list", "magic"},
		"only the ID":               {changed(data, second+8, 0x77), 8, false, "list", "list_id is 119"},
		"only the sequence":         {changed(data, second+12, 9), 8, false, "list", "sequence is 9, expected 1"},
		"the magic and the ID":      {changed(data, second+7, 0, 0x77), 5, true, "list", "magic"},
		"an ID that is not logged":  {changed(changed(data, first+8, 0x77), second+8, 0x77), 8, false, "list", "list 119 is not in"},
		"no next fragment":          {changed(data, next, make([]byte, 12)...), 5, true, "list", "ends after 5 nodes"},
		"the next outside":          {changed(data, next+4, 1), 5, true, "reference", ""},
		"the next in the header":    {changed(data, next, LE(1023, 8)...), 5, true, "reference", ""},
		"less than a frame":         {changed(data, next+8, LE(35, 4)...), 5, true, "list", "only 35 bytes"},
		"a node of three bytes":     {changed(data, node(2), LE(0x05c|3<<10, 4)...), 2, true, "list", "less than its header"},
		"a node past its fragment":  {changed(data, node(2), LE(0x05c|999<<10, 4)...), 2, true, "list", "needs 995 bytes"},
		"no log":                    {withoutLog, 8, false, "transaction-log", ""},
		"no log, and no next":       {changed(withoutLog, next, make([]byte, 12)...), 5, false, "transaction-log", ""},
		"no log, and a zeroed node": {changed(withoutLog, node(2), 0, 0, 0, 0), 2, false, "transaction-log", ""},
	} {
		f := decode(c.data)
		if space := f.Spaces[0]; len(space.Labels) != c.labels || space.Damaged != c.damaged || rules(f) != c.rules ||
			c.message != "" && !strings.Contains(f.Findings()[0].Message, c.message) {
			t.Errorf("%s: got %d labels, damaged %t and %+v", name, len(space.Labels), space.Damaged, f.Findings())
		}
		wantOffsetsFromTheInput(t, c.data)
	}
}

func TestTheLogRunsOnUntilTheLastCommittedTransaction(t *testing.T) {
	data := withRevision(func(*Store) [][]byte { return [][]byte{start, end} })
	log := region(data, "transaction_log", 0)
	const transactionSize, transactions = 16, 3
	nowhere := Join(LE(1<<40, 8), LE(64, 4))
	WantRules(t, decode(changed(data, log.Offset+transactions*transactionSize, nowhere...)).Findings())

	// The first transaction moves to a fragment of its own, which leads to the rest.
	moved := Join(data[log.Offset:][:transactionSize], reference(int(log.Offset+transactionSize), int(log.Length-transactionSize)))
	withLog := func(log []byte) []byte { return extended(changed(data, 160, reference(len(data), len(log))...), log) }
	WantRules(t, decode(withLog(moved)).Findings())

	// One more transaction, with a wrong CRC, is not committed.
	f := decode(withLog(Join(data[log.Offset:][:transactions*transactionSize], LE(0x10, 4), LE(9, 4), LE(1, 8), nilReference)))
	WantRules(t, f.Findings())
	got := paths{offsets: map[string]int64{}}
	if f.Describe(&got); got.offsets["transaction_log[0]/next_fragment/offset"] != int64(len(data)+(transactions+1)*transactionSize) {
		t.Errorf("got %v", got.offsets)
	}
}

func TestARevisionIsCutOnlyIfItsEndLiesPastTheInput(t *testing.T) {
	label := FileNode(0x05c, StoreID(7), LE(1, 4))
	data := withRevision(func(*Store) [][]byte { return [][]byte{start, label, label, label, label, end} })
	// The second fragment, which holds only the end, moves to the end of the file.
	first := region(data, "revision_list", 1)
	last := fragment(data[first.Offset+8:][:4], 1, nilReference, end)
	lost := changed(data, first.Offset+first.Length-20, reference(len(data), len(last))...)
	for kept := range len(last) + 1 {
		space := decode(extended(lost, last)[:len(data)+kept]).Spaces[0]
		if want := kept < 16+len(end); space.Revisions[0].Cut != want || space.Damaged != want {
			t.Errorf("with %d bytes of the fragment: got %+v in %+v", kept, space.Revisions[0], space)
		}
	}
	if space := decode(lost).Spaces[0]; space.Revisions[0].Cut || !space.Damaged {
		t.Errorf("in a whole file: got %+v in %+v", space.Revisions[0], space)
	}
}
