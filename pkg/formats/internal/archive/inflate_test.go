package archive_test

import (
	"bytes"
	"encoding/hex"
	"io"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/internal/archive"
)

func TestACompressionIsKnownByItsMagicNumber(t *testing.T) {
	const xz = "\xfd7zXZ\x00\x00\x04crc."
	for head, want := range map[string]*archive.Compression{
		"\x1f\x8b\x08": archive.Gzip, "\x1f\x8b\x07": nil,
		"\x50\x2a\x4d\x18": archive.Zstd, "\x5f\x2a\x4d\x18": archive.Zstd, "\x60\x2a\x4d\x18": nil, // RFC 8878 3.1.2
		xz: archive.XZ, xz + "\x02": archive.XZ, xz + "\x02\x00": archive.XZ, xz + "\x02\x01": nil, xz + "\x00\x01": archive.XZ,
		"BZh91AY&SY": archive.Bzip2, "BZh9\x17\x72\x45\x38\x50\x90": archive.Bzip2, "BZh91AY&S": nil, "BZh9 words": nil, "AZh91AY&SY": nil,
	} {
		if got := archive.CompressionOf([]byte(head)); got != want {
			t.Errorf("%q: got %v, want %v", head, got, want)
		}
	}
}

func TestAStreamSaysHowItHasEnded(t *testing.T) {
	gzip, bzip2, zeros := Gzip([]byte(words)), Must(hex.DecodeString(wordsInBzip2)), make([]byte, 9)
	const windowOf256MiB = "\x28\xb5\x2f\xfd\x00\x90\x01\x00\x00" // RFC 8878 3.1.1.1.2
	for name, c := range map[string]struct {
		compression     *archive.Compression
		packed          []byte
		content, damage string
	}{
		"two gzip members":      {archive.Gzip, Join(gzip, gzip), words + words, ""},
		"with padding between":  {archive.Gzip, Join(gzip, zeros, gzip, zeros), words + words, ""},
		"two bzip2 streams":     {archive.Bzip2, Join(bzip2, bzip2), words + words, ""},
		"data after gzip":       {archive.Gzip, Join(gzip, zeros, []byte("x")), words, "other data follows"},
		"data after bzip2":      {archive.Bzip2, Join(bzip2, zeros, []byte("x")), words, "other data follows"},
		"no bytes":              {archive.Gzip, nil, "", "cut short, after inflating to 0 bytes"},
		"no length":             {archive.Gzip, gzip[:len(gzip)-4], words, "cut short, after inflating to 10 bytes"},
		"a wrong length":        {archive.Gzip, Join(gzip[:len(gzip)-4], LE(11, 4)), words, "corrupt, after inflating to 10 bytes"},
		"a window that is vast": {archive.Zstd, []byte(windowOf256MiB), "", "more than 128 MiB"},
	} {
		r := c.compression.Inflate(bytes.NewReader(c.packed))
		content, err := io.ReadAll(r)
		if string(content) != c.content || (err == nil) != (c.damage == "") {
			t.Errorf("%s: got %q, %v", name, content, err)
		} else if err != nil && (!archive.IsDamage(err) || !strings.Contains(err.Error(), c.damage)) {
			t.Errorf("%s: got %v, want %q", name, err, c.damage)
		}
		if more, again := io.ReadAll(r); len(more) > 0 || archive.IsDamage(again) != archive.IsDamage(err) {
			t.Errorf("%s, read again: got %q, %v", name, more, again)
		}
	}
}
