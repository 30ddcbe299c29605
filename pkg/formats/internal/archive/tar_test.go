package archive_test

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/internal/archive"
)

// tarStream refuses to read what has been released, as a stream would.
type tarStream struct {
	io.ReaderAt
	released int64
}

func (s *tarStream) Release(offset int64) { s.released = offset }

func (s *tarStream) ReadAt(p []byte, offset int64) (int, error) {
	if offset < s.released {
		return 0, errors.New("that has been released")
	}
	return s.ReaderAt.ReadAt(p, offset)
}

// readTar returns the content of each member, the message of each fault, and the error that ends them.
func readTar(r io.ReaderAt) (string, error) {
	var all strings.Builder
	for entries := archive.NewTar(&tarStream{ReaderAt: r}); ; {
		entry, err := entries.Next()
		switch {
		case err != nil:
			if _, again := entries.Next(); !errors.Is(again, io.EOF) {
				return "", errors.New("the archive goes on after its end")
			}
			return all.String(), err
		case entry.Fault != nil:
			all.WriteString(entry.Fault.Message + ";")
		case entry.Appended:
			all.WriteString("appended;")
		default:
			content, err := io.ReadAll(entries)
			if err != nil && !archive.IsDamage(err) {
				return all.String(), err
			} else if err != nil {
				content = []byte("damaged")
			}
			all.WriteString(string(content) + ";")
		}
	}
}

func TestAFaultOfATarArchiveSaysWhatIsLost(t *testing.T) {
	// The headers are at 0 and 1024, and the end mark is at 2048.
	whole, block := Tar("a", "one", "b", "two"), Fill('x', archive.TarBlock)
	for want, data := range map[string][]byte{
		`one;damaged;the tar archive is cut short inside "b";`:                                     whole[:1538],
		"two;the tar archive is cut short before its end mark":                                     whole[:1539],
		"1024 bytes are not read, up to the next;two;":                                             Join(block, whole[512:]),
		"one;a header of the tar archive is damaged; 512 bytes are not read, up to the next;two;":  Join(whole[:1024], make([]byte, 512), whole[1024:]),
		"one;a header of the tar archive is damaged; 1024 bytes are not read, up to the next;one;": Join(whole[:1024], block, block, whole),
		"no sound one follows; 2048 bytes are not read;":                                           Join(whole[:1024], block, whole[1536:]),
		"two;members follow an end mark":                                                           Join(whole, whole),
		"zeroed; 1536 bytes are not read;one;":                                                     Join(whole, block, whole),
		"zeroed; 2560 bytes are not read;":                                                         Join(whole, block, make([]byte, 1024)),
		"two;appended;":                                                                            Join(whole, block, make([]byte, 512)),
		"one;two;appended;":                                                                        Join(whole, make([]byte, 1<<20), Fill('x', 4<<20)),
		"zeroed; 5243904 bytes are not read;":                                                      Join(whole, Fill('x', 5<<20)), // too much to hold
	} {
		if got, err := readTar(bytes.NewReader(data)); !strings.Contains(got, want) || !errors.Is(err, io.EOF) {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	}
}

func TestAFailedReadOfATarArchiveIsNeitherDamageNorItsEnd(t *testing.T) {
	whole := Join(Tar("a", words), make([]byte, 512))
	for name, data := range map[string][]byte{"sound": whole, "with a bad header": Join(Fill('x', 1024), whole)} {
		sound, _ := readTar(bytes.NewReader(data))
		for from := 0; from < len(data); from += 5 {
			if got, err := readTar(Failing{Data: data, From: int64(from)}); !errors.Is(err, ErrDisk) || !strings.HasPrefix(sound, got) {
				t.Fatalf("%s, failing from %d: got %q, %v", name, from, got, err)
			}
		}
	}
}

func TestATarHeaderIsKnownByItsMagicOrItsChecksum(t *testing.T) {
	header := Tar("a", "")[:archive.TarBlock]
	with := func(at int, text string) []byte { return Join(header[:at], []byte(text), header[at+len(text):]) }
	summed := func(block []byte) []byte {
		sum := 0
		copy(block[148:], "        ")
		for _, c := range block {
			sum += int(c)
		}
		copy(block[148:], fmt.Sprintf("%06o\x00", sum))
		return block
	}
	const noMagic = "\x00\x00\x00\x00\x00\x00\x00\x00"
	for name, c := range map[string]struct {
		head           []byte
		isTar, isSound bool
	}{
		"POSIX":                       {header, true, true},
		"a wrong checksum":            {with(0, "b"), true, false},
		"GNU":                         {with(257, "ustar  \x00"), true, false},
		"version 7":                   {summed(with(257, noMagic)), true, true},
		"that, and wrong":             {with(257, noMagic), false, false},
		"no name":                     {summed(with(0, "\x00")), true, false},
		"cut after the magic":         {with(0, "\x00")[:265], true, false},
		"a name that fills its field": {summed(with(0, strings.Repeat("n", 100))), true, true},
		"cut after the mode":          {header[:108], true, false},
		"cut in the mode":             {header[:107], false, false},
		"a mode not in octal":         {with(100, "8")[:108], false, false},
		"a mode with no end":          {with(107, "0")[:108], false, false},
		"text with a number":          {[]byte(strings.Repeat("x", 100) + "1234567 "), false, false},
	} {
		isSound := archive.HoldsTarHeader(Join(make([]byte, archive.TarBlock), c.head))
		if isTar := archive.IsTar(c.head); isTar != c.isTar || isSound != c.isSound {
			t.Errorf("%s: got %v and %v", name, isTar, isSound)
		}
	}
}

func TestEachOfGNUsSparseFormsIsKnown(t *testing.T) {
	for header, want := range map[*tar.Header]bool{
		{Typeflag: tar.TypeReg}:                                  false,
		{Typeflag: tar.TypeGNUSparse}:                            true,
		{PAXRecords: map[string]string{"GNU.sparse.major": "1"}}: true,
		{PAXRecords: map[string]string{"GNU.sparse.size": "9"}}:  true,
	} {
		if archive.IsSparse(header) != want {
			t.Errorf("%+v: want %v", header, want)
		}
	}
}
