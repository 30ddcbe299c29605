package archive_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/internal/archive"
)

const words = "some words"

// The library has no writer for bzip2, so this is what the bzip2 command makes of words.
const wordsInBzip2 = "425a683931415926535951d6317c00000391804000060298802000310c0820f5326834fa049e2ee48a70a120a3ac62f8"

func TestNoCutOfAStreamPassesForItsEnd(t *testing.T) {
	for name, packed := range map[string][]byte{
		"gzip": Gzip([]byte(words)), "zstd": Zstd([]byte(words)), "xz": XZ([]byte(words)),
		"bzip2": Must(hex.DecodeString(wordsInBzip2)),
	} {
		compression := archive.CompressionOf(packed)
		if got, err := io.ReadAll(compression.Inflate(bytes.NewReader(packed))); compression.Name != name || string(got) != words || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
		if _, err := io.ReadAll(compression.Inflate(bytes.NewReader(Join(packed, make([]byte, 512))))); err != nil && name != "zstd" {
			t.Errorf("%s, padded: got %v", name, err)
		}
		for n := 1; n < len(packed); n++ {
			if _, err := io.ReadAll(compression.Inflate(bytes.NewReader(packed[:n]))); !archive.IsDamage(err) {
				t.Errorf("%s cut at %d: got %v", name, n, err)
			}
			failing := io.NewSectionReader(Failing{Data: packed, From: int64(n)}, 0, int64(len(packed)))
			if _, err := io.ReadAll(compression.Inflate(failing)); !errors.Is(err, ErrDisk) {
				t.Errorf("%s failing at %d: got %v", name, n, err)
			}
		}
	}
}

type tarBytes struct{ *bytes.Reader }

func (tarBytes) Release(int64) {}

// entries lists the names of members, "fault@N" and "appended@N".
func entries(data []byte) string {
	var all []string
	for tar := archive.NewTar(tarBytes{bytes.NewReader(data)}); ; {
		switch entry, err := tar.Next(); {
		case err != nil:
			return strings.Join(all, " ")
		case entry.Fault != nil:
			all = append(all, fmt.Sprint("fault@", entry.Fault.Offset))
		case entry.Appended:
			all = append(all, fmt.Sprint("appended@", entry.Offset))
		default:
			all = append(all, entry.Header.Name)
		}
	}
}

func TestTarEntries(t *testing.T) {
	// The headers are at 0, 1024, 1536 and 3072, and the end mark is at 4096.
	whole := Tar("a", words, "b", "", "c", strings.Repeat("c", 1000), "d", words)
	with := func(from, to int, c byte) []byte {
		data := bytes.Clone(whole)
		copy(data[from:], bytes.Repeat([]byte{c}, to-from))
		return data
	}
	for name, c := range map[string]struct {
		data []byte
		want string
	}{
		"whole":                           {whole, "a b c d"},
		"padded to a record":              {Join(whole, make([]byte, 5120)), "a b c d"},
		"cut in that padding":             {Join(whole, make([]byte, 100)), "a b c d fault@5220"},
		"a wrong checksum":                {with(1536, 1537, 'x'), "a b fault@1536 d"},
		"the first header":                {with(0, 512, 'x'), "fault@0 b c d"},
		"zeros, and a header at once":     {with(1024, 1536, 0), "a fault@1024 c d"},
		"zeros that look like the end":    {with(1536, 2560, 0), "a b fault@1536 d"},
		"a whole member zeroed":           {with(1536, 3072, 0), "a b fault@1536 d"},
		"the last header":                 {with(3072, 3584, 0), "a b c fault@3072"},
		"the last header that is reached": {Join(with(1536, 2560, 0)[:3072], make([]byte, 1024)), "a b fault@1536"},
		"two joined":                      {Join(whole, Tar("e", words)), "a b c d fault@4096 e"},
		"a signature after it":            {Join(whole, []byte(words)), "a b c d appended@5120"},
	} {
		if got := entries(c.data); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
	const nameAndMode = 108
	for n := nameAndMode; n < len(whole); n++ {
		if got := entries(whole[:n]); !strings.Contains(got, "fault") || !archive.IsTar(whole[:n]) {
			t.Fatalf("cut at %d: got %q", n, got)
		}
	}
}

func TestAZIPFileBehindAPrefix(t *testing.T) {
	zip, prefix := ZIP("a", words), make([]byte, 100)
	for name, c := range map[string]struct {
		data            []byte
		isProgram, want bool
	}{
		"at the end":               {Join(prefix, zip), false, true},
		"inside other data":        {Join(prefix, zip, prefix), false, false},
		"before a signature":       {Join(prefix, zip, prefix), true, true},
		"cut in its end record":    {Join(prefix, zip[:len(zip)-10]), true, true},
		"only the end of one":      {Join(prefix, zip[20:]), true, false},
		"an end record and no ZIP": {Join(prefix, ZIP()), true, false},
	} {
		if got, err := archive.EndsAsZIP(bytes.NewReader(c.data), int64(len(c.data)), c.isProgram); got != c.want || err != nil {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestAZIPMemberIsHeldToItsDirectory(t *testing.T) {
	// These are offsets in an entry of the directory (APPNOTE 4.3.12).
	const flagsAt, methodAt, crcAt, sizeAt = 8, 10, 16, 24
	for _, c := range []struct {
		at    int
		value byte
		want  string
	}{
		{crcAt, 0, "CRC-32"}, {sizeAt, 11, "has 10 bytes"}, {flagsAt, 1, "encrypted"}, {methodAt, 9, "Deflate64"},
		{methodAt, 77, "method 77"},
	} {
		data := ZIP("a", words)
		data[bytes.Index(data, []byte("PK\x01\x02"))+c.at] = c.value
		member := Must(archive.OpenZIP(bytes.NewReader(data), int64(len(data)))).Members[0]
		_, err := io.ReadAll(member.Open())
		if got := fmt.Sprint(member.Seal(), err); !strings.Contains(got, c.want) {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}
