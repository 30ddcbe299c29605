package container

import (
	"errors"
	"slices"

	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/vdisk"
)

// openDisk makes a virtual disk the disk that its guest sees. It returns head, or nil once the input has
// become such a disk, whose start is not that of a container.
func openDisk(in *input.Input, head []byte, parents []string) ([]byte, error) {
	isMarked, size := vdisk.Starts(head) != "", in.KnownSize()
	if size < 0 && !isMarked { // a stream is not read to its end just to look for a footer
		return head, nil
	} else if size < 0 {
		var err error
		if size, err = in.End(input.NoLimit); err != nil {
			return head, err
		}
	}
	img, err := vdisk.OpenImage(in.Bare(), size, vdisk.Options{Path: in.Path(), Parents: parents})
	_, isDisk := errors.AsType[*vdisk.OpenError](err)
	switch {
	case err != nil && !isMarked && (!isDisk || vdisk.MayBeFlat(err)): // reading it meets any failed read again
		return head, nil
	case err != nil || img.IsFlat():
		return head, err
	}
	in.OnClose(img.Close)
	in.Become(img, img.Size)
	in.Remarks = slices.Concat(img.Virtual.Remarks, img.Virtual.Warnings)
	return nil, nil
}
