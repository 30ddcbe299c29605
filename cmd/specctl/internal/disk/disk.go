// Package disk opens disk images by their content, keeps raw bytes out of containers, and copies disks sparsely.
package disk

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/vdisk"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// An Image is a raw image or a virtual disk, read as the disk that its guest sees.
type Image struct {
	io.ReaderAt
	Size int64
	// SectorSize is 0 for a raw image, which does not say.
	SectorSize int64
	// Virtual is nil for a raw image.
	Virtual *vdisk.Disk
	// Disregarded is the format that a raw image seems to have.
	Disregarded vdisk.Format
}

// OpenRaw opens the size bytes of file as a raw image, whatever they seem to be.
func OpenRaw(file io.ReaderAt, size int64) (*Image, error) {
	format, err := vdisk.Detect(file, size)
	return &Image{ReaderAt: file, Size: size, Disregarded: format}, err
}

// Open opens the size bytes of file, or says why they are no disk. The image must be closed.
func Open(file io.ReaderAt, size int64, options vdisk.Options) (*Image, error) {
	head := make([]byte, 1024)
	n, err := wire.ReadAt(file, head, 0)
	if err != nil {
		return nil, err
	}
	format, err := vdisk.Detect(file, size)
	switch what, wayOut := container.Describe(head[:n]); {
	case err != nil:
		return nil, err
	case format != "":
		return openVirtual(file, size, format, options)
	case what != "":
		return nil, fmt.Errorf("this is %s, not a disk that specctl reads; %s", what, container.Advise(wayOut, options.Path))
	case isLog(file, size):
		return nil, errors.New("this is a Hyper-V Replica log, not a disk image")
	default:
		return &Image{ReaderAt: file, Size: size}, nil
	}
}

func openVirtual(file io.ReaderAt, size int64, format vdisk.Format, options vdisk.Options) (*Image, error) {
	virtual, err := vdisk.Open(file, size, options)
	if errors.Is(err, vdisk.ErrStaleFooter) {
		return &Image{ReaderAt: file, Size: size, Disregarded: format}, nil
	} else if errors.Is(err, vdisk.ErrNoHeader) {
		command := "qemu-img convert -f " + qemuFormats["."+strings.ToLower(string(format))] + " -O raw FILE disk.raw"
		return nil, fmt.Errorf("%w; if it has no parent, another reader may salvage it: %s; --from raw takes it for a raw disk", err,
			container.Advise(command, options.Path))
	} else if err != nil {
		return nil, err
	}
	return &Image{ReaderAt: virtual, Size: virtual.Size(), SectorSize: virtual.SectorSize(), Virtual: virtual}, nil
}

// isLog reports whether a file is a log, and not a disk whose first sectors hold one.
func isLog(file io.ReaderAt, size int64) bool {
	log, err := hrl.Open(file, size, hrl.Options{})
	if err != nil {
		return false
	}
	end := log.Header.EOLLocation
	const smallestDisk = 1 << 20 // more than the space that a closed log may keep after its end
	return end == 0 || end >= uint64(size) || size < smallestDisk && log.Summary.Blocks == 0
}

// NextData implements [wire.Sparse].
func (img *Image) NextData(offset int64) int64 { return wire.NextData(img.ReaderAt, offset) }

// IsFlat reports whether an offset on the disk is the same in its file.
func (img *Image) IsFlat() bool { return img.Virtual == nil || img.Virtual.IsFlat }

// Close closes the parents of a differencing disk.
func (img *Image) Close() {
	if img.Virtual != nil {
		img.Virtual.Close()
	}
}

var qemuFormats = map[string]string{
	".vhdx": "vhdx", ".avhdx": "vhdx", ".vhds": "vhdx", ".vhd": "vpc", ".avhd": "vpc",
	".qcow2": "qcow2", ".qcow": "qcow", ".qed": "qed", ".vmdk": "vmdk", ".vdi": "vdi",
}

var otherExtensions = []string{
	".e01", ".ex01", ".aff", ".aff4", ".gz", ".zst", ".xz", ".bz2", ".zip", ".7z", ".tar", ".wim", ".hrl", ".hru",
}

// CheckRawName refuses a name that would make other programs take a raw image for something else.
func CheckRawName(path string) error {
	extension := filepath.Ext(path)
	raw := strings.TrimSuffix(path, extension) + ".img"
	if format, known := qemuFormats[strings.ToLower(extension)]; known {
		return fmt.Errorf("%s: the result is a raw image, so it cannot have that name; write --out %s, and then: "+
			"qemu-img convert -f raw -O %s %s %s", path, raw, format, container.Advise("FILE", raw),
			container.Advise("FILE", path))
	} else if slices.Contains(otherExtensions, strings.ToLower(extension)) {
		return fmt.Errorf("%s: the result is a raw image, so it cannot have that name; write --out %s", path, raw)
	}
	return nil
}
