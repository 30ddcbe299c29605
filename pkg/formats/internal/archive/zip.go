package archive

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// The signatures of a ZIP file's records (APPNOTE 4.3).
const (
	localSignature      = "PK\x03\x04"
	descriptorSignature = "PK\x07\x08"
	directorySignature  = "PK\x01\x02"
	endSignature        = "PK\x05\x06"
)

const (
	// endSize is that of the end record without its comment, and commentLengthAt a field in it (APPNOTE 4.3.16).
	endSize, commentLengthAt = 22, 20
	// usualTail is how far from the end of a file the end record lies, unless its comment is long.
	usualTail = 1 << 10
)

// IsZIP reports whether head is the start of a ZIP file.
func IsZIP(head []byte) bool {
	return bytes.HasPrefix(head, []byte(localSignature)) || bytes.HasPrefix(head, []byte(endSignature))
}

// A ZIP is what could be found in a ZIP file.
type ZIP struct {
	Members      []Member
	HasDirectory bool
	// Faults are those of the archive as a whole. Its members may still be sound.
	Faults []Fault
	// Slack is what belongs to no member and no record.
	Slack []extent.Extent
}

// A Fault is damage at an offset.
type Fault struct {
	Offset  int64
	Message string
}

// OpenZIP lists the files in a ZIP file. Those that its directory has lost are found by their own headers.
// The error is a failed read.
func OpenZIP(r io.ReaderAt, size int64) (*ZIP, error) {
	file, z := &watchedFile{ReaderAt: r}, &ZIP{}
	var entries []*zip.File
	if entries, z.HasDirectory = readDirectory(file, size); z.HasDirectory {
		z.addListed(file, size, entries)
	} else {
		z.fault(size, "the archive's directory is missing or damaged, so its members are found by their own headers")
		z.Members = scanMembers(file, extent.Extent{Start: 0, End: size})
	}
	z.Members = slices.DeleteFunc(z.Members, Member.isFolder)
	return z, file.err
}

// Has reports whether a member has that name.
func (z *ZIP) Has(name string) bool {
	return slices.ContainsFunc(z.Members, func(m Member) bool { return m.Name == name })
}

func readDirectory(r io.ReaderAt, size int64) (entries []*zip.File, ok bool) {
	directory, err := zip.NewReader(r, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // no name is ever used as a path
		return nil, false
	}
	return directory.File, true
}

func (z *ZIP) fault(offset int64, format string, args ...any) {
	z.Faults = append(z.Faults, Fault{offset, fmt.Sprintf(format, args...)})
}

// addListed takes the directory's members in the order of their bytes, to see what lies between them.
func (z *ZIP) addListed(file *watchedFile, size int64, entries []*zip.File) {
	listed := make([]Member, len(entries))
	for i, entry := range entries {
		listed[i] = listedMember(file.ReaderAt, entry)
	}
	slices.SortStableFunc(listed, func(a, b Member) int { return cmp.Compare(a.Offset, b.Offset) })
	var claimed int64 // the end of the last member's data
	for _, m := range listed {
		if m.fault == nil && m.Offset < claimed {
			m.fault = Damagef("its bytes overlap those of another member, as in a ZIP bomb")
		}
		if m.fault == nil {
			start, header := localHeaderBefore(file, extent.Extent{Start: claimed, End: m.Offset})
			if start >= 0 {
				z.compare(m, header, start)
			}
			z.noteGap(file, extent.Extent{Start: claimed, End: start})
			claimed = m.Offset + min(m.PackedSize, size)
		}
		z.Members = append(z.Members, m)
	}
	records := directoryExtent(file, size)
	z.noteGap(file, extent.Extent{Start: claimed, End: records.Start})
	z.noteGap(file, extent.Extent{Start: records.End, End: size})
}

// compare checks a member's entry in the directory against its own header, which lies at offset.
// Writers that stream leave the header's CRC and sizes zero, and ZIP64 has the sizes elsewhere.
func (z *ZIP) compare(m Member, h LocalHeader, offset int64) {
	hasSums := !h.HasDescriptor() && (h.CRC != 0 || h.PackedSize != 0) && h.Size != math.MaxUint32
	switch {
	case !sameName(h.Name, m.Name):
		z.fault(offset, "the directory calls a member %q, and its own header %q", m.Name, h.Name)
	case h.Method != m.method || h.Flags&flagEncrypted != m.flags&flagEncrypted:
		z.fault(offset, "the directory and the header of %q differ on how it is packed", m.Name)
	case hasSums && (h.CRC != m.crc || h.Size != m.Size || h.PackedSize != uint64(m.PackedSize)):
		z.fault(offset, "the directory and the header of %q differ on its CRC or size", m.Name)
	}
}

// sameName allows for writers that differ in their slashes or code pages between the two places.
func sameName(a, b string) bool {
	plain := func(r rune) rune {
		if r > unicode.MaxASCII || r == '/' || r == '\\' {
			return -1
		}
		return r
	}
	return strings.Map(plain, a) == strings.Map(plain, b)
}

// noteGap accounts for the bytes between two records: a data descriptor, unlisted members, or slack.
func (z *ZIP) noteGap(file *watchedFile, gap extent.Extent) {
	const longestDescriptor = 24
	if gap.End-gap.Start <= longestDescriptor {
		return
	}
	unlisted := scanMembers(file, gap)
	if len(unlisted) == 0 {
		z.Slack = append(z.Slack, gap)
		return
	}
	z.fault(gap.Start, "the archive holds %s that its directory does not list", wire.Count(len(unlisted), "member"))
	z.Members = append(z.Members, unlisted...)
}

// directoryExtent returns where the directory and the end record lie. The start is 0 if only ZIP64 tells it.
func directoryExtent(file *watchedFile, size int64) extent.Extent {
	const sizeAt = 12
	start := max(size-endSize-math.MaxUint16, 0)
	tail := file.read(start, size-start)
	at := bytes.LastIndex(tail[:max(len(tail)-endSize+len(endSignature), 0)], []byte(endSignature))
	if at < 0 {
		return extent.Extent{Start: 0, End: size}
	}
	record, offset := tail[at:], start+int64(at)
	records := extent.Extent{
		Start: offset - int64(binary.LittleEndian.Uint32(record[sizeAt:])),
		End:   offset + endSize + int64(binary.LittleEndian.Uint16(record[commentLengthAt:])),
	}
	if records.Start < 0 || string(file.read(records.Start, 4)) != directorySignature {
		records.Start = 0
	}
	return records
}

// A watchedFile keeps its first failure, so that code that searches it need not stop at each read.
type watchedFile struct {
	io.ReaderAt
	err error
}

func (f *watchedFile) ReadAt(p []byte, offset int64) (int, error) {
	if offset < 0 { // archive/zip follows a damaged offset, and the refusal would pass for a failed read
		return 0, io.EOF
	}
	n, err := f.ReaderAt.ReadAt(p, offset)
	if err != nil && !errors.Is(err, io.EOF) {
		f.err = cmp.Or(f.err, err)
	}
	return n, err
}

// read returns up to length bytes.
func (f *watchedFile) read(offset, length int64) []byte {
	data := make([]byte, max(length, 0))
	n, _ := f.ReadAt(data, offset) // the error is kept
	return data[:n]
}
