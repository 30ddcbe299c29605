package hrlcmd

import (
	"cmp"
	"errors"
	"io"

	"github.com/google/uuid"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/disk"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/ntfsmap"
	"github.com/specctl/specctl/pkg/formats/vdisk"
	"github.com/specctl/specctl/pkg/formats/wire"
)

var (
	ruleDiskRemark = wire.NewRule("disk.remark", wire.Note, "MS-VHDX 2.2.2, 2.3.3",
		"A virtual disk has a pending log, which is replayed in memory, or one of its two headers or tables is damaged.")
	ruleIncomplete = wire.NewRule("disk.incomplete", wire.Warning, "MS-VHDX 2.3.3, 2.5",
		"A virtual disk's file is cut short, or its pending log is gone.")
	ruleUnreadable = wire.NewRule("disk.unreadable", wire.Error, "MS-VHDX 2.5",
		"Some of a virtual disk's tables of files cannot be read. The bytes of those files are shown as those of no file.")
	ruleReadAsRaw = wire.NewRule("disk.read-as-raw", wire.Warning, "specctl",
		"A disk is read as a raw image, though it ends in a stale VHD footer, or is a virtual disk given with `--from raw`.")
)

// An image is a disk that is only read.
type image struct {
	*vdisk.Image
	in       *input.Input
	fileSize int64
	salvaged disk.Salvaged
}

// openImage opens a disk image, which the caller closes.
func openImage(env *command.Env, path string) (*image, error) {
	in, err := env.Open(path)
	if err != nil {
		return nil, command.About(path, err)
	}
	img := &image{in: in}
	if err := img.open(env); err != nil {
		in.Close()
		return nil, command.About(path, err)
	}
	return img, nil
}

func (img *image) open(env *command.Env) (err error) {
	if img.in.Placed {
		return errors.New("a disk image takes no offset")
	}
	if img.fileSize, err = img.in.End(input.NoLimit); err != nil {
		return err
	}
	img.Image, err = openDisk(env, img.in, img.fileSize, img.in.Name)
	img.salvaged.ReaderAt = img
	if err != nil || img.Virtual == nil {
		return err
	}
	for _, parent := range img.Virtual.Parents {
		env.Protect(parent)
	}
	return nil
}

func openDisk(env *command.Env, file io.ReaderAt, size int64, path string) (*vdisk.Image, error) {
	if input.Form(env.Flags.From) == input.Raw {
		return vdisk.OpenRaw(file, size)
	}
	return disk.Open(file, size, vdisk.Options{Path: path, Parents: env.Flags.Parents})
}

// ReadAt names the disk in an error, since a command reads logs too.
func (img *image) ReadAt(p []byte, offset int64) (int, error) {
	n, err := img.Image.ReadAt(p, offset)
	if errors.Is(err, io.EOF) {
		return n, err
	}
	return n, command.About(img.in.Name, err)
}

func (img *image) Close() {
	img.Image.Close()
	img.in.Close()
}

func (img *image) findings() []wire.Finding {
	all := diskFindings(img.Image)
	if damage := img.salvaged.Damage; damage != nil {
		all = append(all, ruleUnreadable.At(0, 0, "not all of it can be read: %v", cmp.Or(errors.Unwrap(damage), damage)))
	}
	return wire.From(img.in.Name, all)
}

func diskFindings(img *vdisk.Image) (all []wire.Finding) {
	if img.Disregarded != "" {
		all = append(all, ruleReadAsRaw.At(0, 0, "it has the marks of a %s, but is read as a raw image of %d bytes",
			img.Disregarded, img.Size))
	}
	if img.Virtual == nil {
		return all
	}
	for _, remark := range img.Virtual.Remarks {
		all = append(all, ruleDiskRemark.At(0, 0, "%s", remark))
	}
	for _, warning := range img.Virtual.Warnings {
		all = append(all, ruleIncomplete.At(0, 0, "%s", warning))
	}
	return all
}

// dataWriteGUID returns zero for a disk that is no VHDX.
func dataWriteGUID(img *vdisk.Image) uuid.UUID {
	if img.Virtual == nil || img.Virtual.Format != vdisk.VHDX {
		return uuid.Nil
	}
	return img.Virtual.ID()
}

// tables returns the disk for reading its tables, as far as they can be read.
func (img *image) tables() ntfsmap.Disk {
	return ntfsmap.Disk{Bytes: &img.salvaged, Size: img.Size, SectorSize: img.SectorSize}
}

func advise(err error) string {
	refusal, isRefusal := errors.AsType[*formats.Refusal](err)
	_, isUnopened := errors.AsType[*vdisk.OpenError](err)
	switch {
	case isRefusal && refusal.IsDisk:
		return "; 'specctl hrl apply' and 'specctl hrl files' take it as a disk"
	case errors.Is(err, vdisk.ErrParent):
		return "; put the parent beside the child, or give --parent"
	case isUnopened:
		return "; with --from raw, the file is taken as it is"
	default:
		return ""
	}
}
