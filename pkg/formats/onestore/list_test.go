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
	reference := func(end int64) []byte { return Join(LE(uint64(first), 8), LE(uint64(end-first), 4)) }
	full := bytes.Replace(changed(data, terminator, data[next:next+20]...), reference(next+20), reference(terminator+20), 1)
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
	}
}

func TestTheLogRunsOnUntilTheLastCommittedTransaction(t *testing.T) {
	data := withRevision(func(*Store) [][]byte { return [][]byte{start, end} })
	log := region(data, "transaction_log", 0)
	const transactionSize, transactions = 16, 3
	nowhere := Join(LE(1<<40, 8), LE(64, 4))
	WantRules(t, decode(changed(data, log.Offset+transactions*transactionSize, nowhere...)).Findings())

	// The first transaction moves to a fragment of its own, which leads to the rest.
	rest := Join(LE(uint64(log.Offset+transactionSize), 8), LE(uint64(log.Length-transactionSize), 4))
	moved := Join(data[log.Offset:][:transactionSize], rest)
	split := changed(Join(data, moved), 160, Join(LE(uint64(len(data)), 8), LE(uint64(len(moved)), 4))...)
	WantRules(t, decode(changed(split, 196, LE(uint64(len(split)), 8)...)).Findings())
}
