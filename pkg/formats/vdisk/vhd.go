package vdisk

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/google/uuid"
)

const (
	vhdCookie       = "conectix"
	vhdHeaderCookie = "cxsparse"
	footerSize      = 512
	vhdSector       = 512

	vhdFixed        = 2
	vhdDynamic      = 3
	vhdDifferencing = 4
)

// A vhdFooter ends every VHD, and a copy of it starts those that are not fixed. VHD is big-endian.
type vhdFooter struct {
	Cookie       [8]byte
	_            [8]byte // features, version
	HeaderOffset int64
	_            [24]byte // time, creator, original size
	Size         int64
	_            uint32 // geometry
	Type         uint32
	Checksum     uint32
	ID           [16]byte
}

type vhdHeader struct {
	Cookie      [8]byte
	_           uint64
	TableOffset int64
	_           uint32 // version
	Entries     uint32
	BlockSize   uint32
	Checksum    uint32
	ParentID    [16]byte
	_           [8]byte // the parent's time
	ParentName  [512]byte
	Locators    [8]struct {
		Platform [4]byte
		_        uint32 // space
		Length   uint32
		_        uint32
		Offset   int64
	}
}

// parse reads a structure from data. It is zero if data is too short.
func parse[T any](data []byte, order binary.ByteOrder) (value T) {
	_, _ = binary.Decode(data, order, &value)
	return value
}

// sumHolds checks the complement of the sum of all bytes but the checksum's own.
func sumHolds(data []byte, checksum uint32) bool {
	var sum uint32
	for _, b := range data {
		sum += uint32(b)
	}
	for _, b := range binary.BigEndian.AppendUint32(nil, checksum) {
		sum -= uint32(b)
	}
	return ^sum == checksum
}

// readFooter returns the footer at the end of the file, or else its copy at the start.
func (l *layer) readFooter() (vhdFooter, error) {
	for i, offset := range []int64{max(l.fileSize-footerSize, 0), 0} {
		data := l.readPadded(offset, footerSize)
		footer, isCopy := parse[vhdFooter](data, binary.BigEndian), i > 0
		isGuestData := isCopy && footer.Type == vhdFixed // a fixed disk keeps no copy
		if string(footer.Cookie[:]) == vhdCookie && sumHolds(data, footer.Checksum) && !isGuestData {
			return footer, nil
		}
		l.remarks = []string{"the footer is damaged or missing, so its copy at the start is used"}
	}
	return vhdFooter{}, fmt.Errorf("%w: no VHD footer is whole and has a good checksum", ErrNoHeader)
}

func (l *layer) openVHD() error {
	footer, err := l.readFooter()
	if err != nil {
		return err
	}
	l.size, l.sector, l.id = footer.Size, vhdSector, footer.ID
	switch held := l.fileSize - footerSize; {
	case l.size < 0 || l.size > maxDiskSize:
		return damaged("the footer gives the disk %d bytes", uint64(l.size))
	case footer.Type == vhdDynamic || footer.Type == vhdDifferencing:
		return l.readVHDTable(footer)
	case footer.Type != vhdFixed:
		return damaged("the footer has the unknown disk type %d", footer.Type)
	case l.size > held:
		return fmt.Errorf("%w: the footer gives the disk %d bytes, but the file holds %d", ErrStaleFooter, l.size, held)
	}
	l.isFlat = true
	l.locate = func(offset int64) (stretch, error) {
		return stretch{length: l.size - offset, place: inFile, at: offset}, nil
	}
	return nil
}

func (l *layer) readVHDTable(footer vhdFooter) error {
	const headerSize = 1024
	data := l.load(footer.HeaderOffset, headerSize, "the dynamic disk header")
	header := parse[vhdHeader](data, binary.BigEndian)
	l.blockSize = int64(header.BlockSize)
	switch {
	case string(header.Cookie[:]) != vhdHeaderCookie || !sumHolds(data, header.Checksum):
		return damaged("the dynamic disk header at file offset %d fails its checksum", footer.HeaderOffset)
	case l.blockSize < vhdSector || bits.OnesCount32(header.BlockSize) != 1:
		return damaged("the block size is %d, expected a power of two from 512", l.blockSize)
	case int64(header.Entries) < ceiling(l.size, l.blockSize):
		return damaged("the block table has %d entries, too few for %d bytes", header.Entries, l.size)
	}
	l.table = l.load(header.TableOffset, 4*ceiling(l.size, l.blockSize), "the block table")
	l.claim(0, footerSize, "the copy of the footer")
	l.claim(footer.HeaderOffset, headerSize, "the dynamic disk header")
	l.claim(header.TableOffset, int64(len(l.table)), "the block table")
	for block := range int64(len(l.table) / 4) {
		if bitmapAt, dataAt, held := l.vhdBlock(block); held {
			l.claim(bitmapAt, dataAt-bitmapAt+min(l.blockSize, l.size-block*l.blockSize), "a block")
		}
	}
	if footer.Type == vhdDifferencing {
		l.parent = l.readVHDLocator(header)
	}
	l.locate = l.locateInVHD
	return l.checkClaims()
}

// ceiling divides, and rounds up.
func ceiling(n, unit int64) int64 { return (n + unit - 1) / unit }

func (l *layer) readVHDLocator(header vhdHeader) *locator {
	parent := &locator{ids: []uuid.UUID{header.ParentID}}
	for _, platform := range []string{"W2ru", "W2ku"} { // relative, absolute
		for _, entry := range header.Locators {
			length := int64(min(entry.Length, 64<<10))
			// If the text lies outside the file, the parent is still sought by its name.
			if string(entry.Platform[:]) == platform && entry.Offset >= 0 && length <= l.fileSize-entry.Offset {
				parent.paths = append(parent.paths, utf16Text(l.readPadded(entry.Offset, length), binary.LittleEndian))
			}
		}
	}
	parent.paths = append(parent.paths, utf16Text(header.ParentName[:], binary.BigEndian))
	parent.paths = slices.DeleteFunc(parent.paths, func(path string) bool { return path == "" })
	return parent
}

// vhdBlock returns where a block of a dynamic or differencing VHD lies. It opens with its sector bitmap.
func (l *layer) vhdBlock(index int64) (bitmapAt, dataAt int64, held bool) {
	sector := binary.BigEndian.Uint32(l.table[4*index:])
	bitmapAt = int64(sector) * vhdSector
	return bitmapAt, bitmapAt + ceiling(l.blockSize/vhdSector, 8*vhdSector)*vhdSector, sector != math.MaxUint32
}

func (l *layer) locateInVHD(offset int64) (stretch, error) {
	within := offset % l.blockSize
	bitmapAt, dataAt, held := l.vhdBlock(offset / l.blockSize)
	if !held {
		return stretch{length: l.blockSize - within, place: inParent}, nil
	}
	return l.narrowByBitmap(stretch{length: l.blockSize - within, at: dataAt + within}, bitmapAt, within)
}
