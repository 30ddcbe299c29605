package archive

import (
	"archive/tar"
	"cmp"
	"errors"
	"io"
	"strconv"
	"strings"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// TarBlock is the size of a header, and what every member is padded to (POSIX pax, ustar Interchange Format).
const TarBlock = 512

// The fields of a header.
const (
	modeAt, modeEnd         = 100, 108
	checksumAt, checksumEnd = 148, 156
	magicAt, magicEnd       = 257, 265
)

// IsTar reports whether head is the start of a tar archive. One that is cut before its magic is known by
// the name and the mode.
func IsTar(head []byte) bool {
	if len(head) >= magicEnd {
		magic := string(head[magicAt:magicEnd])
		return magic == "ustar\x0000" || magic == "ustar  \x00" || isTarHeader(head) // version 7 has no magic
	}
	return hasNameAndMode(head)
}

// hasNameAndMode allows a name that fills its field only in a whole block, whose checksum can vouch for it.
func hasNameAndMode(head []byte) bool {
	if len(head) < modeEnd || head[0] == 0 || head[modeAt-1] != 0 && len(head) < TarBlock {
		return false
	}
	_, isOctal := octal(head[modeAt:modeEnd])
	return isOctal && (head[modeEnd-1] == 0 || head[modeEnd-1] == ' ')
}

func octal(field []byte) (int64, bool) {
	n, err := strconv.ParseInt(strings.Trim(string(field), " \x00"), 8, 64)
	return n, err == nil
}

// isTarHeader reports whether a block is a header whose checksum holds.
func isTarHeader(block []byte) bool {
	if len(block) < TarBlock || !hasNameAndMode(block) {
		return false
	}
	var sum int64
	for i, c := range block[:TarBlock] {
		if i >= checksumAt && i < checksumEnd {
			c = ' '
		}
		sum += int64(c)
	}
	recorded, isOctal := octal(block[checksumAt:checksumEnd])
	return isOctal && recorded == sum
}

// HoldsTarHeader reports whether any block of head is a sound header, as in an archive that has lost its first.
func HoldsTarHeader(head []byte) bool {
	for at := 0; at < len(head); at += TarBlock {
		if isTarHeader(head[at:]) {
			return true
		}
	}
	return false
}

// A TarSource is the bytes of an archive, which may be a stream.
type TarSource interface {
	io.ReaderAt
	// Release says that nothing before offset will be read again.
	Release(offset int64)
}

// A Tar reads the entries of an archive in one pass. Unlike archive/tar, it takes no cut for the end,
// and goes on at the next sound header after one that is not.
type Tar struct {
	cursor  tarCursor
	members *tar.Reader
	// current names the member last returned, and currentEnd is where its bytes end, as far as that is known.
	current    string
	currentEnd int64
	ended      bool
}

// NewTar returns the reader of an archive.
func NewTar(source TarSource) *Tar {
	t := &Tar{cursor: tarCursor{source: source}}
	t.members = tar.NewReader(&t.cursor)
	return t
}

// A TarEntry is a member, a fault, or data that has been appended to the archive.
type TarEntry struct {
	// Header is that of a member, whose bytes start at Offset. Those of a sparse one are not in one run.
	Header *tar.Header
	Offset int64
	Fault  *Fault
	// Appended is set if other data follows the archive's end, from Offset on.
	Appended bool
}

// IsSparse reports whether a member is stored without its holes.
func IsSparse(header *tar.Header) bool {
	return header.Typeflag == tar.TypeGNUSparse || header.PAXRecords["GNU.sparse.major"] != "" ||
		header.PAXRecords["GNU.sparse.size"] != ""
}

// Read reads the current member. It ends with a [Damage] if that is cut short.
func (t *Tar) Read(p []byte) (int, error) {
	n, err := t.members.Read(p)
	switch {
	case err == nil || errors.Is(err, io.EOF):
		return n, err
	case t.cursor.err != nil:
		return n, t.cursor.err
	default:
		return n, Damagef("the tar archive is cut short inside this member")
	}
}

// Next returns the next entry, or io.EOF. Any other error is that of the source.
func (t *Tar) Next() (TarEntry, error) {
	if t.ended {
		return TarEntry{}, io.EOF
	}
	start := wholeBlocks(max(t.currentEnd, t.cursor.offset))
	header, err := t.members.Next()
	switch {
	case t.cursor.err != nil:
		t.ended = true
		return TarEntry{}, t.cursor.err
	case err == nil || errors.Is(err, tar.ErrInsecurePath): // no name is ever used as a path
		t.current = header.Name
		t.currentEnd = t.cursor.offset
		if header.Typeflag == tar.TypeReg && !IsSparse(header) {
			t.currentEnd += header.Size
		}
		return TarEntry{Header: header, Offset: t.cursor.offset}, nil
	case t.cursor.ranOut && t.cursor.offset < t.currentEnd:
		return t.cut(t.cursor.offset, "inside "+strconv.Quote(t.current))
	case t.cursor.ranOut:
		return t.cut(t.cursor.offset, "before its end mark, so members may be missing")
	case errors.Is(err, io.EOF):
		return t.afterEndMark(start)
	default:
		// After a block of zeros, archive/tar has taken the next one too, and that may be a header.
		return t.afterBadHeader(start, max(wholeBlocks(t.cursor.offset)-TarBlock, start+TarBlock))
	}
}

func wholeBlocks(size int64) int64 { return (size + TarBlock - 1) / TarBlock * TarBlock }

func (t *Tar) cut(offset int64, where string) (TarEntry, error) {
	t.ended = true
	return faultEntry(offset, "the tar archive is cut short "+where), nil
}

func faultEntry(offset int64, message string) TarEntry {
	return TarEntry{Fault: &Fault{Offset: offset, Message: message}}
}

func (t *Tar) afterBadHeader(bad, from int64) (TarEntry, error) {
	switch gap, err := t.seekHeader(from); {
	case err != nil:
		return TarEntry{}, err
	case t.ended:
		return faultEntry(bad, "a header of the tar archive is damaged, and no sound one follows; "+notRead(gap.end-bad)), nil
	default:
		return faultEntry(bad, "a header of the tar archive is damaged; "+notRead(gap.end-bad)+", up to the next"), nil
	}
}

func notRead(length int64) string { return wire.Count(length, "byte") + " are not read" }

// afterEndMark accounts for what follows two blocks of zeros. A bad sector over a header looks the same.
func (t *Tar) afterEndMark(mark int64) (TarEntry, error) {
	gap, err := t.seekHeader(t.cursor.offset)
	hasData := gap.firstData > 0
	endsWithMark := gap.end-gap.lastData > 2*TarBlock && gap.end%TarBlock == 0
	switch {
	case err != nil:
		return TarEntry{}, err
	case !t.ended && !hasData:
		return faultEntry(mark, "members follow an end mark: the tar archive has lost a header, or two were joined"), nil
	case !t.ended || hasData && (endsWithMark || gap.released):
		return faultEntry(mark, "data follows an end mark, as when a header of the tar archive has been zeroed; "+
			notRead(gap.end-mark)), nil
	case hasData:
		return TarEntry{Offset: gap.firstData, Appended: true}, nil
	case gap.end%TarBlock != 0:
		return t.cut(gap.end, "in the padding after its end mark")
	default:
		return TarEntry{}, io.EOF
	}
}

// A tarGap is what lies before the next header, or the end.
type tarGap struct {
	end int64
	// These are the offsets of its first and last blocks that are not zeros, or 0. No gap starts there.
	firstData, lastData int64
	// released is set if it was too long to be held.
	released bool
}

// seekHeader moves to the next sound header, or ends the archive if there is none.
func (t *Tar) seekHeader(from int64) (tarGap, error) {
	const step, mostHeld = 128 * TarBlock, 4 << 20
	gap := tarGap{end: from}
	buffer := make([]byte, step)
	t.ended = true
	for {
		n, err := t.cursor.source.ReadAt(buffer, gap.end)
		for at := 0; at < n; at += TarBlock {
			block := buffer[at:min(at+TarBlock, n)]
			if isTarHeader(block) {
				t.cursor.offset, t.currentEnd, t.ended = gap.end, gap.end, false
				t.members = tar.NewReader(&t.cursor)
				return gap, nil
			}
			if !wire.IsZero(block) {
				gap.firstData = cmp.Or(gap.firstData, gap.end)
				gap.lastData = gap.end
			}
			gap.end += int64(len(block))
		}
		if errors.Is(err, io.EOF) {
			return gap, nil
		} else if err != nil {
			return gap, err
		}
		if gap.firstData == 0 || gap.end-gap.firstData > mostHeld {
			gap.released = gap.firstData > 0
			t.cursor.source.Release(gap.end)
		}
	}
}

// A tarCursor feeds archive/tar, and remembers whether the source has run out or failed. The library reports
// a cut between two members as a plain end.
type tarCursor struct {
	source TarSource
	offset int64
	ranOut bool
	err    error
}

func (c *tarCursor) Read(p []byte) (int, error) {
	c.source.Release(c.offset - TarBlock) // the last block is read again after a bad header
	n, err := c.source.ReadAt(p, c.offset)
	c.offset += int64(n)
	switch {
	case n > 0 || err == nil:
		return n, nil
	case errors.Is(err, io.EOF):
		c.ranOut = true
	default:
		c.err = err
	}
	return 0, err
}

// Seek lets archive/tar skip a member without reading it. It only ever seeks from the current offset.
func (c *tarCursor) Seek(distance int64, _ int) (int64, error) {
	c.offset += distance
	return c.offset, nil
}
