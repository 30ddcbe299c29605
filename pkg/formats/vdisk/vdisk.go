// Package vdisk reads VHDX (MS-VHDX) and VHD virtual disks: fixed, dynamic and differencing. It never writes.
//
// [Open] returns a [Disk], which reads as the disk that its guest sees. [Detect] tells a virtual disk from a raw image.
package vdisk

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"unicode/utf16"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// Format is a kind of virtual disk file.
type Format string

// The formats.
const (
	VHDX Format = "VHDX"
	VHD  Format = "VHD"
)

// The errors that [Open] and [Disk.ReadAt] may wrap.
var (
	ErrDamaged = errors.New("the virtual disk is damaged")
	// ErrNoHeader is damage so early that not even the type of the disk is known.
	ErrNoHeader = fmt.Errorf("%w", ErrDamaged)
	// ErrParent is a differencing disk whose parent is missing or does not match.
	ErrParent = errors.New("this is a differencing disk")
	// ErrStaleFooter is the footer of a larger fixed VHD, as at the end of a volume that was cut out of one.
	ErrStaleFooter = fmt.Errorf("%w", ErrDamaged)
)

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(format, args...))
}

// Starts returns the format that head is the start of, or "". A fixed VHD starts with the disk's own bytes.
func Starts(head []byte) Format {
	switch {
	case bytes.HasPrefix(head, []byte(vhdxSignature)):
		return VHDX
	case bytes.HasPrefix(head, []byte(vhdCookie)):
		return VHD
	default:
		return ""
	}
}

// Detect returns the format of a file, or "" if it is no virtual disk. It knows one by any of its structures, so that
// one whose start is damaged does not pass for a raw disk.
func Detect(r io.ReaderAt, size int64) (Format, error) {
	l := &layer{file: r, fileSize: size}
	head := l.readPadded(0, footerSize+int64(len(vhdHeaderCookie)))
	footer := l.readPadded(max(size-footerSize, 0), int64(len(vhdCookie)))
	switch {
	case Starts(head) != "":
		return Starts(head), l.err
	case l.hasVHDXStructures(head):
		return VHDX, l.err
	case l.err == nil && (string(footer) == vhdCookie || string(head[footerSize:]) == vhdHeaderCookie):
		return VHD, nil
	default:
		return "", l.err
	}
}

// A Disk is the content of a virtual disk, over its parents. It may be read concurrently.
type Disk struct {
	Format Format
	// IsFlat is set for a fixed VHD, in which an offset in the file is one on the disk.
	IsFlat bool
	// Parents are the paths of the disks below it, nearest first.
	Parents []string
	// Remarks say what it took to open it, such as replaying a log.
	Remarks []string
	// Warnings say why its content may not be all that was written to it.
	Warnings []string

	layers []*layer
	files  []*os.File // of the parents
}

// A layer is one file of a chain.
type layer struct {
	file     io.ReaderAt
	fileSize int64
	path     string
	format   Format
	size     int64 // of the disk
	sector   int64
	isFlat   bool
	// table says where each block lies, unless the layer is flat.
	table     []byte
	blockSize int64
	// locate says where the bytes from offset on are.
	locate func(offset int64) (stretch, error)
	// id is what its children know it by. parent is nil unless it is a differencing disk.
	id                uuid.UUID
	parent            *locator
	remarks, warnings []string
	claims            []claim // kept only while it is opened
	// err is the first failure to read a structure. It outranks whatever then seems to be wrong with the file.
	err error
}

// A stretch is consecutive bytes of the disk that are all stored in one place.
type stretch struct {
	length int64
	place  place
	at     int64 // in the file
}

type place uint8

const (
	inHole place = iota // reads as zeros
	inFile
	inParent
)

// Options say where to look for the parents of a differencing disk.
type Options struct {
	// Path is that of the disk itself.
	Path string
	// Parents are files to try before those that the disks name.
	Parents []string
}

// Open opens the virtual disk in the size bytes of r. The disk must be closed, and r stays open.
func Open(r io.ReaderAt, size int64, options Options) (*Disk, error) {
	top, err := openLayer(r, size, options.Path)
	if err != nil {
		return nil, err
	}
	d := &Disk{Format: top.format, IsFlat: top.isFlat, Remarks: top.remarks, Warnings: top.warnings, layers: []*layer{top}}
	if err := d.openParents(options.Parents); err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

func openLayer(r io.ReaderAt, size int64, path string) (*layer, error) {
	format, err := Detect(r, size)
	l := &layer{file: r, fileSize: size, path: path, format: format}
	switch {
	case err != nil:
	case format == VHDX:
		err = l.openVHDX()
	case format == VHD:
		err = l.openVHD()
	default:
		err = errors.New("it is neither a VHDX nor a VHD")
	}
	return l, cmp.Or(l.err, err)
}

// Close closes the files of the parents.
func (d *Disk) Close() {
	for _, file := range d.files {
		file.Close()
	}
}

// Size returns the size of the disk, as its guest sees it.
func (d *Disk) Size() int64 { return d.layers[0].size }

// ID returns what a checkpoint knows the disk by: the data-write GUID of a VHDX, or the ID in a VHD's footer.
func (d *Disk) ID() uuid.UUID { return d.layers[0].id }

// SectorSize returns the size of a logical sector.
func (d *Disk) SectorSize() int64 { return d.layers[0].sector }

// resolve follows an offset down the chain, to a file or to zeros.
func (d *Disk) resolve(offset int64) (*layer, stretch, error) {
	length := d.Size() - offset
	for _, l := range d.layers {
		if offset >= l.size { // a child may have been made larger than its parent
			break
		}
		s, err := l.locate(offset)
		if err != nil {
			return nil, s, d.withLayerPath(l, err)
		}
		length = min(length, s.length, l.size-offset)
		if s.place != inParent {
			s.length = length
			return l, s, nil
		}
	}
	return nil, stretch{length: length}, nil
}

// withLayerPath adds the layer's path to an error, if the layer is a parent.
func (d *Disk) withLayerPath(l *layer, err error) error {
	if l == d.layers[0] {
		return err
	}
	return fmt.Errorf("its parent %s: %w", l.path, err)
}

// ReadAt implements [io.ReaderAt].
func (d *Disk) ReadAt(p []byte, offset int64) (n int, err error) {
	if offset < 0 {
		return 0, errors.New("the offset is negative")
	}
	for n < len(p) {
		if offset >= d.Size() {
			return n, io.EOF
		}
		l, s, err := d.resolve(offset)
		if err != nil {
			return n, err
		}
		piece := p[n:][:min(s.length, int64(len(p)-n))]
		if s.place == inHole {
			clear(piece)
		} else if err := readAll(l.file, piece, s.at, "a block of data"); err != nil {
			return n, d.withLayerPath(l, err)
		}
		n += len(piece)
		offset += int64(len(piece))
	}
	return n, nil
}

// NextData returns the first offset from offset on that is not known to be in a hole, or the size.
func (d *Disk) NextData(offset int64) int64 {
	for offset < d.Size() {
		_, s, err := d.resolve(offset)
		if err != nil || s.place == inFile { // a read meets the error again
			return offset
		}
		offset += s.length
	}
	return max(offset, d.Size())
}

// readAll fills p. A file that ends too soon is damaged, which must not pass for the end of the disk.
func readAll(r io.ReaderAt, p []byte, offset int64, what string) error {
	n, err := wire.ReadAt(r, p, offset)
	if err == nil && n < len(p) {
		return cutShort(what, offset)
	}
	return err
}

func cutShort(what string, offset int64) error {
	return damaged("the file ends before the end of %s at file offset %d", what, offset)
}

// load reads a structure, unless one has failed. It checks the bounds first, so that a false length costs no memory.
func (l *layer) load(offset, length int64, what string) []byte {
	if offset < 0 || length > l.fileSize-offset {
		l.err = cmp.Or(l.err, cutShort(what, offset))
	}
	if l.err != nil {
		return nil
	}
	data := make([]byte, length)
	l.err = readAll(l.file, data, offset, what)
	return data
}

// readPadded reads a structure that may be missing, with zeros for what lies past the end of the file.
func (l *layer) readPadded(offset, length int64) []byte {
	data := make([]byte, length)
	_, err := wire.ReadAt(l.file, data, offset)
	l.err = cmp.Or(l.err, err)
	return data
}

// narrowByBitmap asks a sector bitmap whether the first sector of s is in this file or in the parent, and shortens s to
// the sectors that are there too. s starts within bytes into the part of the disk that the bitmap covers.
func (l *layer) narrowByBitmap(s stretch, bitmapAt, within int64) (stretch, error) {
	var bitmap [128]byte
	sector, skipped := within/l.sector, within%l.sector
	first := sector % 8
	last := min(first+(skipped+s.length)/l.sector, 8*int64(len(bitmap)))
	err := readAll(l.file, bitmap[:ceiling(last, 8)], bitmapAt+sector/8, "a sector bitmap")
	placeOf := func(bit int64) place {
		shift := bit % 8
		if l.format == VHD { // it counts the bits of a byte from the top
			shift = 7 - shift
		}
		if bitmap[bit/8]>>shift&1 == 0 {
			return inParent
		}
		return inFile
	}
	end := first + 1
	s.place = placeOf(first)
	for end < last && placeOf(end) == s.place {
		end++
	}
	s.length = (end-first)*l.sector - skipped
	return s, err
}

// A claim is a part of a file that only one structure may have.
type claim struct {
	extent.Extent
	what string
}

// checkClaims refuses structures that overlap, and warns of a file that ends before they do.
func (l *layer) checkClaims() error {
	claims := l.claims
	l.claims = nil
	slices.SortFunc(claims, func(a, b claim) int { return cmp.Compare(a.Start, b.Start) })
	for i := 1; i < len(claims); i++ {
		if a, b := claims[i-1], claims[i]; b.Start < a.End {
			return damaged("%s and %s overlap at file offset %d", a.what, b.what, b.Start)
		}
	}
	if last := claims[len(claims)-1]; last.End > l.fileSize {
		warning := fmt.Sprintf("the file is cut short: it has %d bytes, and %s ends at %d", l.fileSize, last.what, last.End)
		l.warnings = append(l.warnings, warning)
	}
	return nil
}

func (l *layer) claim(offset, length int64, what string) {
	l.claims = append(l.claims, claim{Extent: extent.Extent{Start: offset, End: offset + length}, what: what})
}

// utf16Text returns text up to its first NUL.
func utf16Text(data []byte, order binary.ByteOrder) string {
	var units []uint16
	for ; len(data) >= 2 && order.Uint16(data) != 0; data = data[2:] {
		units = append(units, order.Uint16(data))
	}
	return string(utf16.Decode(units))
}
