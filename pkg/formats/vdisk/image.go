package vdisk

import (
	"errors"
	"io"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// An Image is a raw image or a virtual disk, read as the disk that its guest sees.
type Image struct {
	io.ReaderAt
	Size int64
	// SectorSize is 0 for a raw image, which does not say.
	SectorSize int64
	// Virtual is nil for a raw image.
	Virtual *Disk
	// Disregarded is set if the file is read as a raw image although it has the marks of this format.
	Disregarded Format
}

// An OpenError says why a file with the marks of a virtual disk cannot be read as one.
type OpenError struct {
	Format Format
	Err    error
}

func (e *OpenError) Error() string { return e.Err.Error() }
func (e *OpenError) Unwrap() error { return e.Err }

// OpenImage opens the size bytes of file as whatever disk they are. The image must be closed.
func OpenImage(file io.ReaderAt, size int64, options Options) (*Image, error) {
	raw, err := OpenRaw(file, size)
	if err != nil || raw.Disregarded == "" {
		return raw, err
	}
	virtual, err := Open(file, size, options)
	if errors.Is(err, ErrStaleFooter) {
		return raw, nil
	} else if err != nil {
		return nil, &OpenError{Format: raw.Disregarded, Err: err}
	}
	return &Image{ReaderAt: virtual, Size: virtual.Size(), SectorSize: virtual.SectorSize(), Virtual: virtual}, nil
}

// OpenRaw opens the size bytes of file as a raw image, whatever they seem to be.
func OpenRaw(file io.ReaderAt, size int64) (*Image, error) {
	format, err := Detect(file, size)
	return &Image{ReaderAt: file, Size: size, Disregarded: format}, err
}

// MayBeFlat reports whether an error of [OpenImage] is about a file whose bytes may still lie as its guest sees them,
// as those of a fixed VHD with a damaged footer do. A failed read shows no such thing.
func MayBeFlat(err error) bool {
	failed, is := errors.AsType[*OpenError](err)
	return is && failed.Format == VHD && errors.Is(err, ErrDamaged) && !errors.Is(err, ErrParent)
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
