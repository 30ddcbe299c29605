package archive_test

import (
	"archive/zip"
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/internal/archive"
)

// The signatures of the records, and the offsets of their fields (APPNOTE 4.3.7, 4.3.9, 4.3.12 and 4.3.16).
const (
	local, descriptor, entry, end = "PK\x03\x04", "PK\x07\x08", "PK\x01\x02", "PK\x05\x06"

	localFlags, localMethod, localCRC, localPackedSize, localSize, localName = 6, 8, 14, 18, 22, 30
	entryVersion, entrySize, entryOffset, entryName                          = 6, 24, 42, 46
	endLength                                                                = 22
)

// patched returns data with other bytes at an offset from the last record that has the signature.
func patched(data []byte, signature string, at int, with ...byte) []byte {
	data = bytes.Clone(data)
	copy(data[bytes.LastIndex(data, []byte(signature))+at:], with)
	return data
}

func before(data []byte, signature string) []byte {
	start, _, _ := bytes.Cut(data, []byte(signature))
	return start
}

// rawZIP returns an archive whose one member is words, packed already.
func rawZIP(method, flags uint16, packed []byte) []byte {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	Must(Must(w.CreateRaw(&zip.FileHeader{
		Name: "a", Method: method, Flags: flags, CRC32: crc32.ChecksumIEEE([]byte(words)),
		CompressedSize64: uint64(len(packed)), UncompressedSize64: uint64(len(words)),
	})).Write(packed))
	Must(0, w.Close())
	return b.Bytes()
}

// contents lists "fault@N", "slack@N-M" and each member as "name=content" or "name:damaged".
func contents(data []byte) string {
	z := Must(archive.OpenZIP(bytes.NewReader(data), int64(len(data))))
	var all []string
	for _, fault := range z.Faults {
		all = append(all, fmt.Sprint("fault@", fault.Offset))
	}
	for _, slack := range z.Slack {
		all = append(all, fmt.Sprint("slack@", slack.Start, "-", slack.End))
	}
	for _, m := range z.Members {
		if content, err := io.ReadAll(m.Open()); archive.IsDamage(err) {
			all = append(all, m.Name+":damaged")
		} else {
			all = append(all, m.Name+"="+string(Must(content, err)))
		}
	}
	return strings.Join(all, " ")
}

func TestEveryByteOfAZIPFileIsAccountedFor(t *testing.T) {
	// The second header is at 34, and the directory at 68. An archive of one member has 103 bytes.
	one, two := ZIP("a", "one"), ZIP("a", "one", "b", "two")
	gapBeforeDirectory := func(n int) []byte {
		return patched(Join(one[:34], make([]byte, n), one[34:]), end, 16, byte(34+n))
	}
	for name, c := range map[string]struct {
		data []byte
		want string
	}{
		"sound":                     {two, "a=one b=two"},
		"empty":                     {ZIP(), ""},
		"with descriptors":          {DeflatedZIP("a", "one", "b", "two"), "a=one b=two"},
		"a folder":                  {ZIP("d/", "", "d/a", ""), "d/a="},
		"a deflated folder":         {patched(patched(DeflatedZIP("d.", ""), local, localName+1, '/'), entry, entryName+1, '/'), ""},
		"a header before the start": {patched(one, end, 16, 34+9), "fault@0 a:damaged a=one"},
		"a name in code page 437":   {ZIP("\x82", "one"), "é=one"},
		"a prefix":                  {Join(make([]byte, 25), one), "slack@0-25 a=one"},
		"room for a descriptor":     {gapBeforeDirectory(24), "a=one"},
		"a byte more than that":     {gapBeforeDirectory(25), "slack@34-59 a=one"},
		"a suffix":                  {Join(one, make([]byte, 25)), "slack@103-128 a=one"},
		"a comment":                 {Join(patched(one, end, 20, 25), make([]byte, 25)), "a=one"},
		"an unlisted member":        {Join(one[:34], ZIP("b", "two")), "fault@0 a=one b=two"},
		"no size in ZIP64's stead":  {patched(one, local, localSize, 0xff, 0xff, 0xff, 0xff), "a=one"},
		"no sums in the header":     {patched(one, local, localCRC, make([]byte, 12)...), "a=one"},
		"another slash there":       {patched(ZIP("d/a", "one"), local, localName, 'd', '\\'), "d/a=one"},
		"another code page there":   {patched(ZIP("é", "one"), local, localName, 0x82, 0x83), "é=one"},
		"another name there":        {patched(two, local, localName, 'c'), "fault@34 a=one b=two"},
		"another method there":      {patched(two, local, localMethod, 8), "fault@34 a=one b=two"},
		"encrypted there":           {patched(two, local, localFlags, 1), "fault@34 a=one b=two"},
		"another CRC there":         {patched(two, local, localCRC, 0), "fault@34 a=one b=two"},
		"another size there":        {patched(two, local, localSize, 4), "fault@34 a=one b=two"},
		"another packed size there": {patched(two, local, localPackedSize, 4), "fault@34 a=one b=two"},
		"a size a byte too small":   {patched(two, entry, entrySize, 2), "fault@34 a=one b:damaged"},
		"a size a byte too large":   {patched(two, entry, entrySize, 4), "fault@34 a=one b:damaged"},
		"no header":                 {patched(two, local, 0, 'x'), "slack@34-68 b:damaged a=one"},
		"no header of an empty one": {patched(ZIP("a", ""), local, 0, 'x'), "slack@0-31 a:damaged"},
		"two entries for one": {
			patched(ZIP("a", "one", "a", "one"), entry, entryOffset, 0), "fault@34 a=one a:damaged a=one",
		},
	} {
		if got := contents(c.data); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestWithoutADirectoryMembersAreFoundByTheirHeaders(t *testing.T) {
	const hasDescriptor = 1 << 3
	stored, deflated := before(ZIP("a", "one", "b", "two"), entry), before(DeflatedZIP("a", "one", "b", "two"), entry)
	streamed := before(rawZIP(zip.Store, hasDescriptor, []byte(words)), entry)
	inner := string(DeflatedZIP("x", "y"))
	outer := Join(streamed[:localName+1], []byte(inner+descriptor),
		LE(uint64(crc32.ChecksumIEEE([]byte(inner))), 4), LE(uint64(len(inner)), 4), LE(uint64(len(inner)), 4))
	long := strings.Repeat("n", 2000)
	for name, c := range map[string]struct {
		data []byte
		want string
	}{
		"stored":                     {stored, "a=one b=two"},
		"deflated":                   {deflated, "a=one b=two"},
		"a long name":                {before(ZIP(long, "one"), entry), long + "=one"},
		"cut in a member":            {stored[:len(stored)-1], "a=one b:damaged"},
		"cut in a name":              {stored[:34+localName], "a=one"},
		"cut in a header":            {stored[:34+localName-1], "a=one"},
		"a false header":             {Join(patched(stored[:34], local, 26, 0xff, 0xff), stored[34:]), "b=two"},
		"a wrong CRC in descriptor":  {patched(deflated, descriptor, 4, 0), "a=one b:damaged"},
		"deflated, and none":         {before(deflated, descriptor), "a=one"},
		"stored, with one":           {streamed, "a=" + words},
		"stored, and none":           {before(streamed, descriptor), "a:damaged"},
		"stored, and a wrong one":    {Join(patched(streamed, descriptor, 8, 9), deflated), "a:damaged a=one b=two"},
		"the start of one inside":    {before(ZIP("a", string(stored[:34]), "b", "two"), entry), "a=" + string(stored[:34]) + " b=two"},
		"an empty name":              {before(ZIP("", ""), entry), "="},
		"an archive inside a member": {Join(outer, make([]byte, 70<<10)), "a=" + inner}, // too far from the end to pass for it
	} {
		if got, want := contents(c.data), fmt.Sprint("fault@", len(c.data), " ", c.want); got != want {
			t.Errorf("%s: got %.99q, want %.99q", name, got, want)
		}
	}
	for gap := 500; gap < 520; gap++ { // the search reads in steps
		if got := contents(Join(make([]byte, gap), stored)); !strings.HasSuffix(got, " a=one b=two") {
			t.Errorf("after %d bytes: got %q", gap, got)
		}
	}
}

func TestAMemberIsOpenedOrSealedByItsMethod(t *testing.T) {
	// The numbers are those of APPNOTE 4.4.5.
	for method, packed := range map[uint16][]byte{
		0: []byte(words), 12: Must(hex.DecodeString(wordsInBzip2)), 93: Zstd([]byte(words)), 95: XZ([]byte(words)),
	} {
		data := rawZIP(method, 0, packed)
		seal := Must(archive.OpenZIP(bytes.NewReader(data), int64(len(data)))).Members[0].Seal()
		if got := contents(data); got != "a="+words || seal != nil {
			t.Errorf("method %d: got %q, sealed as %v", method, got, seal)
		}
	}
	for method, want := range map[uint16]string{9: "Deflate64", 14: "LZMA", 98: "PPMd", 99: "method 99"} {
		data := rawZIP(method, 0, nil)
		seal := Must(archive.OpenZIP(bytes.NewReader(data), int64(len(data)))).Members[0].Seal()
		if seal == nil || !strings.Contains(seal.What, want) {
			t.Errorf("method %d: got %v", method, seal)
		}
	}
}

func TestALocalHeaderTakesItsSizesFromZIP64(t *testing.T) {
	header := func(size uint64, extra ...[]byte) []byte {
		return Join([]byte(local), LE(45, 2), LE(8, 2), LE(8, 2), LE(0, 4), LE(7, 4), LE(size, 4), LE(size, 4),
			LE(1, 2), LE(uint64(len(Join(extra...))), 2), []byte("a"), Join(extra...))
	}
	sizes := Join(LE(16, 2), LE(5<<32, 8), LE(3<<32, 8))
	for name, c := range map[string]struct {
		data         []byte
		size, packed uint64
	}{
		"ZIP64":         {header(math.MaxUint32, LE(1, 2), sizes), 5 << 32, 3 << 32},
		"not needed":    {header(9, LE(1, 2), sizes), 9, 9},
		"another field": {header(math.MaxUint32, LE(2, 2), sizes), math.MaxUint32, math.MaxUint32},
		"a short field": {header(math.MaxUint32, LE(1, 2), sizes[:17]), math.MaxUint32, math.MaxUint32},
	} {
		want := archive.LocalHeader{Flags: 8, Method: 8, CRC: 7, PackedSize: c.packed, Size: c.size, Name: "a", Length: len(c.data)}
		if got, ok := archive.ParseLocalHeader(c.data); !ok || got != want {
			t.Errorf("%s: got %+v", name, got)
		}
		for n := range len(c.data) {
			if _, ok := archive.ParseLocalHeader(c.data[:n:n]); ok {
				t.Errorf("%s: %d bytes are taken for a header", name, n)
			}
		}
	}
}

func TestNoFailedReadOfAZIPFileIsSwallowed(t *testing.T) {
	whole := Join(make([]byte, 99), DeflatedZIP("a", "one"))
	for name, read := range map[string]func(io.ReaderAt) error{
		"listing":  func(r io.ReaderAt) error { _, err := archive.OpenZIP(r, int64(len(whole))); return err },
		"scanning": func(r io.ReaderAt) error { _, err := archive.OpenZIP(r, int64(len(whole)-endLength)); return err },
	} {
		for n, failed := 0, true; failed; n++ {
			file := Flaky{ReaderAt: bytes.NewReader(whole), Left: new(n)}
			err := read(file)
			if failed = *file.Left < 0; failed != errors.Is(err, ErrDisk) {
				t.Errorf("%s, failing at read %d: got %v", name, n, err)
			}
		}
	}
	for n := range 9 {
		if isZIP, err := archive.EndsAsZIP(Flaky{ReaderAt: bytes.NewReader(whole), Left: new(n)}, int64(len(whole)), false); !isZIP && err == nil {
			t.Errorf("failing at read %d, it is taken for no ZIP file", n)
		}
	}
}

func TestACutDirectoryStillShowsAZIPFile(t *testing.T) {
	whole := Join(make([]byte, 99), ZIP("a", "one", "b", "two"))
	first := len(before(whole, entry))
	for n := range len(whole) {
		if got, _ := archive.EndsAsZIP(bytes.NewReader(whole), int64(n), false); got != (n >= first+entryName) {
			t.Errorf("cut at %d, with the directory at %d: got %v", n, first, got)
		}
	}
	cut := before(whole, end)
	for name, c := range map[string]struct {
		data []byte
		want bool
	}{
		"the newest version":      {patched(cut, entry, entryVersion, 63), true},
		"no such version":         {patched(cut, entry, entryVersion, 64), false},
		"a comment after it":      {Join(patched(whole, end, 20, 3), []byte("abc")), true},
		"more than a comment":     {Join(patched(whole, end, 20, 3), []byte("abcd")), false},
		"no name":                 {patched(cut, entry, 28, 0), false},
		"other data after it":     {Join(cut, make([]byte, endLength)), false},
		"a directory of nonsense": {patched(whole, entry, 0, 'x'), false},
	} {
		if got, err := archive.EndsAsZIP(bytes.NewReader(c.data), int64(len(c.data)), false); got != c.want || err != nil {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestOnlyADirectoryCanShowThatAHeaderIsMissing(t *testing.T) {
	whole := ZIP("a", "one", "b", "two")
	headless := patched(whole, local, 0, 'x')
	for name, c := range map[string]struct {
		data []byte
		want bool
	}{
		"sound":               {whole, false},
		"a header is missing": {headless, true},
		"no directory":        {patched(headless, entry, 0, 'x'), false},
		"far from the end":    {Join(headless, make([]byte, 2000)), false},
	} {
		if got := archive.LacksLocalHeader(c.data); got != c.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestProgramsAndZIPFilesAreKnownByTheirStart(t *testing.T) {
	for head, want := range map[string]string{
		"MZ": "true false", "\x7fELF": "true false", "#!/bin/sh": "true false", "# a": "false false",
		local: "false true", end: "false true", entry: "false false",
	} {
		if got := fmt.Sprint(archive.IsProgram([]byte(head)), archive.IsZIP([]byte(head))); got != want {
			t.Errorf("%q: got %s", head, got)
		}
	}
}

func TestAMemberIsFoundByItsWholeName(t *testing.T) {
	data := ZIP("d/a", "", "b", "")
	if z := Must(archive.OpenZIP(bytes.NewReader(data), int64(len(data)))); !z.Has("d/a") || z.Has("a") {
		t.Errorf("it has d/a: %t; it has a: %t", z.Has("d/a"), z.Has("a"))
	}
}
