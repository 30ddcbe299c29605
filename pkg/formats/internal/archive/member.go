package archive

import (
	"archive/zip"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"strings"
	"unicode/utf8"

	"github.com/klauspost/compress/flate"
	"golang.org/x/text/encoding/charmap"
)

const (
	flagEncrypted  = 1 << 0
	flagDescriptor = 1 << 3
)

// The methods of packing, besides those of archive/zip (APPNOTE 4.4.5).
const (
	methodDeflate64 = 9
	methodBzip2     = 12
	methodLZMA      = 14
	methodZstd      = 93
	methodXZ        = 95
	methodPPMd      = 98
)

// Deflate is bare DEFLATE, which has no magic number.
var Deflate = &Compression{"DEFLATE", func(r io.Reader) (io.Reader, error) { return flate.NewReader(r), nil }}

var compressions = map[uint16]*Compression{zip.Deflate: Deflate, methodBzip2: Bzip2, methodZstd: Zstd, methodXZ: XZ}

// A Member is one file in a ZIP file.
type Member struct {
	Name string
	// Offset is that of its data in the archive.
	Offset int64
	// Size is what the directory says that it inflates to, or 0.
	Size       uint64
	PackedSize int64

	file          io.ReaderAt
	flags, method uint16
	crc           uint32
	unchecked     bool // its CRC is lost
	fault         error
}

func listedMember(r io.ReaderAt, entry *zip.File) Member {
	m := Member{
		Name:       decodeName(entry.Name),
		Size:       entry.UncompressedSize64,
		file:       r,
		PackedSize: int64(min(entry.CompressedSize64, math.MaxInt64/2)),
		flags:      entry.Flags,
		method:     entry.Method,
		crc:        entry.CRC32,
	}
	var err error
	if m.Offset, err = entry.DataOffset(); err != nil {
		m.fault = Damagef("the directory points at no header of a member")
	}
	return m
}

// decodeName takes a name that is not UTF-8 as code page 437 (APPNOTE D.2).
func decodeName(name string) string {
	if !utf8.ValidString(name) {
		name, _ = charmap.CodePage437.NewDecoder().String(name) // every byte has a character
	}
	return name
}

// isFolder allows for writers that compress a folder's empty content.
func (m Member) isFolder() bool {
	const emptyStoredBlock = 5 // the longer of DEFLATE's two forms of nothing
	return m.fault == nil && m.Size == 0 && m.PackedSize <= emptyStoredBlock && strings.HasSuffix(m.Name, "/")
}

// A Seal is why a member cannot be opened though it is not damaged. FILE stands for the archive in WayOut.
type Seal struct{ What, WayOut string }

// Seal returns nil if the member can be opened.
func (m Member) Seal() *Seal {
	const unpack = "unpack it first: 7z x FILE"
	switch {
	case m.flags&flagEncrypted != 0:
		return &Seal{"an encrypted ZIP file", "unpack it first, with its password: 7z x FILE"}
	case m.method == zip.Store, compressions[m.method] != nil:
		return nil
	case m.method == methodDeflate64:
		return &Seal{"a ZIP file packed with Deflate64, as Windows Explorer packs large files", unpack}
	case m.method == methodLZMA:
		return &Seal{"a ZIP file packed with LZMA", unpack}
	case m.method == methodPPMd:
		return &Seal{"a ZIP file packed with PPMd", unpack}
	default:
		return &Seal{fmt.Sprintf("a ZIP file packed by method %d", m.method), unpack}
	}
}

// Open returns the content of a member that is not sealed. It ends with a [Damage] if the CRC or the size is wrong.
func (m Member) Open() io.Reader {
	var content io.Reader = io.NewSectionReader(m.file, m.Offset, m.PackedSize)
	if compression := compressions[m.method]; compression != nil {
		content = compression.Inflate(content)
	}
	var crc uint32
	var size uint64
	return ReaderFunc(func(p []byte) (int, error) {
		if m.fault != nil {
			return 0, m.fault
		}
		n, err := content.Read(p)
		crc = crc32.Update(crc, crc32.IEEETable, p[:n])
		size += uint64(n)
		switch {
		case !errors.Is(err, io.EOF):
		case !m.unchecked && crc != m.crc:
			err = Damagef("its CRC-32 is %08x, but the archive records %08x", crc, m.crc)
		case m.Size != 0 && size != m.Size:
			err = Damagef("it has %d bytes, but the archive records %d", size, m.Size)
		}
		return n, err
	})
}
