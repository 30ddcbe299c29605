package vdisk

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/google/uuid"
)

// A locator is what a differencing disk knows of its parent.
type locator struct {
	ids   []uuid.UUID // the parent has one of them
	paths []string    // in Windows' form
}

// longestChain is twice what Hyper-V's 50 checkpoints make.
const longestChain = 100

func (d *Disk) openParents(given []string) error {
	for child := d.layers[0]; child.parent != nil; child = d.layers[len(d.layers)-1] {
		if len(d.layers) > longestChain {
			return fmt.Errorf("%w, and its parents go on for more than %d files", ErrParent, longestChain)
		}
		if err := d.openParent(child, given); err != nil {
			return d.withLayerPath(child, err)
		}
	}
	return nil
}

// openParent adds the first candidate whose ID is the one that child recorded for its parent (its linkage).
func (d *Disk) openParent(child *layer, given []string) error {
	var refusal error
	for i, path := range slices.Concat(given, child.candidates()) {
		// A path from inside a disk must name a regular file: anything else could block, or be a terminal.
		if slices.Contains(d.Parents, path) || i >= len(given) && !isRegular(path) {
			continue
		}
		err := d.tryParent(child, path)
		if err == nil {
			return nil
		}
		refusal = cmp.Or(refusal, fmt.Errorf("%w, and %s cannot be its parent: %w", ErrParent, path, err))
	}
	name := "with the ID " + child.parent.ids[0].String()
	if len(child.parent.paths) > 0 {
		name = child.parent.paths[0]
	}
	return cmp.Or(refusal, fmt.Errorf("%w, and its parent %s is missing", ErrParent, name))
}

func isRegular(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

// openFile opens the layer at a path. Unless that fails, the caller closes the file.
func openFile(path string) (*layer, *os.File, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, errors.Unwrap(err) // the caller names the path
	}
	var l *layer
	size, err := file.Seek(0, io.SeekEnd) // a device has no size in its FileInfo
	if err == nil {
		l, err = openLayer(file, size, path)
	}
	if err != nil {
		file.Close()
	}
	return l, file, err
}

func (d *Disk) tryParent(child *layer, path string) error {
	parent, file, err := openFile(path)
	if err != nil {
		return err
	}
	if err := child.checkParent(parent); err != nil {
		file.Close()
		return err
	}
	d.layers = append(d.layers, parent)
	d.files = append(d.files, file)
	d.Parents = append(d.Parents, path)
	for _, remark := range parent.remarks {
		d.Remarks = append(d.Remarks, "in its parent "+path+", "+remark)
	}
	for _, warning := range parent.warnings {
		d.Warnings = append(d.Warnings, "in its parent "+path+", "+warning)
	}
	return nil
}

func (l *layer) checkParent(parent *layer) error {
	if parent.format != l.format || !slices.Contains(l.parent.ids, parent.id) {
		return fmt.Errorf("its linkage is %s and not %s, so it is another disk or has been changed since", parent.id, l.parent.ids[0])
	}
	if parent.sector != l.sector {
		return fmt.Errorf("its sectors have %d bytes, and not %d", parent.sector, l.sector)
	}
	return nil
}

// candidates lists where the parent may be: where its locators say, and then beside the child.
func (l *layer) candidates() (paths []string) {
	folder := filepath.Dir(l.path)
	var names []string
	for _, located := range l.parent.paths {
		located = strings.ReplaceAll(located, `\`, "/")
		names = append(names, path.Base(located))
		located = strings.TrimPrefix(located, "//?/")
		switch hasDrive := len(located) > 2 && located[1] == ':'; {
		case strings.HasPrefix(located, "//"), strings.HasPrefix(located, "UNC/"):
			// A disk under examination must not make us log in to a server.
		case hasDrive, strings.HasPrefix(located, "/"):
			paths = append(paths, filepath.FromSlash(located))
		default:
			paths = append(paths, filepath.Join(folder, located))
		}
	}
	neighbours, _ := os.ReadDir(folder) // without them the parent is missing
	for _, neighbour := range neighbours {
		if slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, neighbour.Name()) }) {
			paths = append(paths, filepath.Join(folder, neighbour.Name()))
		}
	}
	return paths
}

// Children returns the paths of the checkpoints that lie beside the disk and name it as their parent. Writing to a
// parent damages them.
func (d *Disk) Children() (paths []string) {
	folder := filepath.Dir(d.layers[0].path)
	neighbours, _ := os.ReadDir(folder) // without them none is known
	for _, neighbour := range neighbours {
		path := filepath.Join(folder, neighbour.Name())
		if strings.Contains(strings.ToLower(filepath.Ext(path)), "vhd") && isRegular(path) && d.isParentOf(path) {
			paths = append(paths, path)
		}
	}
	return paths
}

func (d *Disk) isParentOf(path string) bool {
	l, file, err := openFile(path)
	if err != nil {
		return false
	}
	defer file.Close()
	return l.parent != nil && slices.Contains(l.parent.ids, d.ID())
}
