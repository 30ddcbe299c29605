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

// Open is [vdisk.OpenImage], but refuses a file that is surely no disk.
func Open(file io.ReaderAt, size int64, options vdisk.Options) (*vdisk.Image, error) {
	img, err := vdisk.OpenImage(file, size, options)
	if failed, is := errors.AsType[*vdisk.OpenError](err); is && errors.Is(err, vdisk.ErrNoHeader) {
		command := "qemu-img convert -f " + qemuFormats["."+strings.ToLower(string(failed.Format))] + " -O raw FILE disk.raw"
		return nil, fmt.Errorf("%w; if it has no parent, another reader may salvage it: %s", err, container.Advise(command, options.Path))
	} else if err != nil || img.Virtual != nil || img.Disregarded != "" {
		return img, err
	}
	head := make([]byte, 1024)
	n, err := wire.ReadAt(file, head, 0)
	if err != nil {
		return nil, err
	}
	if what, wayOut := container.Describe(head[:n]); what != "" {
		return nil, fmt.Errorf("this is %s, not a disk that specctl reads; %s", what, container.Advise(wayOut, options.Path))
	}
	return img, refuseLog(file, size)
}

// refuseLog tells a log from a disk whose first sectors hold one: such a disk goes on after the log's end.
func refuseLog(file io.ReaderAt, size int64) error {
	log, err := hrl.Open(file, size, hrl.Options{})
	if errors.Is(err, wire.ErrFormat) {
		return nil
	} else if err != nil {
		return err
	}
	const smallestDisk = 1 << 20
	end := log.Header.EOLLocation // 0 in a log that was never closed
	isDamagedLog := size < smallestDisk && log.Summary.Blocks == 0
	if end == 0 || end >= uint64(size) || isDamagedLog {
		return errors.New("this is a Hyper-V Replica log, not a disk image")
	}
	return nil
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
