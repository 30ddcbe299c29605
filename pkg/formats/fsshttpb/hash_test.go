package fsshttpb_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
)

func TestEachPartOfAHashIsChecked(t *testing.T) {
	// These are places in the content information of MS-PCCRC 2.3, for one segment of one block.
	const version, algorithm, offset, length, blockSize, hashOfData, blockHash, size = 0, 2, 18, 26, 30, 34, 102, 134
	hash := ContentHash([]byte("abc"))
	info := hash[len(hash)-size:]
	with := func(info []byte) []byte { return Single(0x06, Compact(1), Binary(info)) }
	for name, c := range map[string]struct {
		hash           []byte
		matches, known bool
		rules, why     string
	}{
		"sound":              {hash, true, true, "", ""},
		"none":               {nil, false, false, "", ""},
		"another scheme":     {Single(0x06, Compact(2), Binary(info)), false, false, "hash-unchecked value-range", ""},
		"another version":    {with(changed(info, version+1, 2)), false, false, "hash-unchecked unknown-value", "0x0200"},
		"another algorithm":  {with(changed(info, algorithm, 1)), false, false, "hash-unchecked unknown-value", ""},
		"cut":                {with(info[:size-1]), false, false, "hash-unchecked short-object", ""},
		"a gap before it":    {with(changed(info, offset, 1)), false, true, "hash-mismatch", "3 bytes from 1"},
		"a byte too many":    {with(changed(info, length, 4)), false, true, "hash-mismatch", "4 bytes from 0"},
		"blocks of no size":  {with(changed(info, blockSize, 0, 0, 0)), false, true, "hash-mismatch", "3 bytes from 0"},
		"too few blocks":     {with(changed(info, blockSize, 2, 0, 0)), false, true, "hash-mismatch", "expected 2"},
		"a block just full":  {with(changed(info, blockSize, 3, 0, 0)), true, true, "", ""},
		"the block's hash":   {with(changed(info, blockHash, ^info[blockHash])), false, true, "hash-mismatch", "block 0"},
		"the segment's hash": {with(changed(info, hashOfData, ^info[hashOfData])), false, true, "hash-mismatch", "its blocks give"},
	} {
		m := decode(Response(Package(Element(1, 5, c.hash, GroupBody(Object{ID: 9, Data: []byte("abc")})))))
		matches, known := slices.Collect(m.DataElements())[0].Group.HashMatches()
		if matches != c.matches || known != c.known || rules(m) != c.rules || !strings.Contains(fmt.Sprint(m.Validate()), c.why) {
			t.Errorf("%s: got %t, %t and %+v", name, matches, known, m.Validate())
		}
	}
}

func TestASegmentMustLieInWhatEarlierOnesHaveLeft(t *testing.T) {
	const head, segment = 18, 80
	hash := ContentHash([]byte("abc"))
	info := hash[len(hash)-134:]
	first, blocks := info[head:head+segment], info[head+segment:]
	second := changed(first, 0, 3)
	twice := Single(0x06, Compact(1), Binary(Join(changed(info[:head], head-4, 2), first, second, blocks, blocks)))
	for content, want := range map[string]string{"abcabc": "", "abcab": "segment 1 covers 3 bytes from 3"} {
		m := decode(Response(Package(Element(1, 5, twice, GroupBody(Object{ID: 9, Data: []byte(content)})))))
		if findings := m.Validate(); (len(findings) == 0) != (want == "") || !strings.Contains(fmt.Sprint(findings), want) {
			t.Errorf("%s: got %+v", content, m.Validate())
		}
	}
}
