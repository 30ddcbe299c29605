package container

import (
	"errors"
	"fmt"
	"slices"

	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/vdisk"
)

// openDisk makes a virtual disk the disk that its guest sees. It reports whether the input can be listed.
func (w *walk) openDisk(in *input.Input) bool {
	size, err := in.End(input.NoLimit)
	if in.KnownSize() >= 0 {
		size = in.KnownSize() // an offset on the disk may lie past the end of its file
	}
	var disk *vdisk.Disk
	if err == nil {
		disk, err = vdisk.Open(in.Bare(), size, vdisk.Options{Path: in.Path(), Parents: w.Parents})
	}
	if err != nil {
		w.emit(Trouble(in, fmt.Errorf("%w; with --from raw, the file is taken as it is", err)))
		return false
	}
	in.OnClose(disk.Close)
	in.Become(disk, disk.Size())
	in.Remarks = slices.Concat(disk.Remarks, disk.Warnings)
	return true
}

// isVirtualDisk also knows one whose start is damaged. A fixed VHD needs no opening: its bytes lie as its guest sees them.
func isVirtualDisk(in *input.Input, head []byte) bool {
	if vdisk.Starts(head) != "" || in.KnownSize() < 0 {
		return vdisk.Starts(head) != ""
	}
	format, _ := vdisk.Detect(in.Bare(), in.KnownSize()) // reading it meets any error again
	if format != vdisk.VHD {
		return format == vdisk.VHDX
	}
	disk, err := vdisk.Open(in.Bare(), in.KnownSize(), vdisk.Options{Path: in.Path()})
	if err != nil {
		return errors.Is(err, vdisk.ErrParent)
	}
	defer disk.Close()
	return !disk.IsFlat
}
