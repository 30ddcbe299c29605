package container

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/specctl/specctl/pkg/formats/input"
)

// folder lists the files under a folder, in the natural order of their names. Links are followed, but into no folder twice.
func (w *walk) folder(path string) {
	entries, err := os.ReadDir(path)
	if !w.enterFolder(path) {
		w.emit(passedOverMember(path, "a link to a folder that is walked already"))
		return
	}
	if err != nil { // the entries before the error are still there
		w.emit(Part{Fate: Failed, Source: path, Err: input.Cause(err), Member: true})
	}
	// The path is not cleaned, since ".." after a link is not the folder before it.
	if !os.IsPathSeparator(path[len(path)-1]) {
		path += string(filepath.Separator)
	}
	path = strings.TrimPrefix(path, "."+string(filepath.Separator))
	slices.SortFunc(entries, func(a, b fs.DirEntry) int { return compareNames(a.Name(), b.Name()) })
	for _, entry := range entries {
		if !w.stopped && !w.excludes(path+entry.Name()) {
			w.entry(path+entry.Name(), entry.Type())
		}
	}
}

// enterFolder reports whether a folder is met for the first time.
func (w *walk) enterFolder(path string) bool {
	// Links are resolved first, since Abs would drop "link/..", and again, since the working folder may lie behind one.
	for _, resolve := range []func(string) (string, error){filepath.EvalSymlinks, filepath.Abs, filepath.EvalSymlinks} {
		if resolved, err := resolve(path); err == nil {
			path = resolved
		}
	}
	first := !w.folders[path]
	w.folders[path] = true
	return first
}

func (w *walk) entry(path string, kind fs.FileMode) {
	defer func() { w.onDisk = "" }()
	if path == "-" { // a file of that name is not standard input
		path = "." + string(filepath.Separator) + path
	}
	if kind&(fs.ModeSymlink|fs.ModeIrregular) != 0 { // Windows has junctions and cloud files as irregular
		target, err := os.Stat(path)
		if isDeadLink(path, err) {
			w.emit(deadLink(path, true))
			return
		}
		kind = 0 // a failure to look shows again on opening
		if err == nil {
			kind = target.Mode().Type() &^ fs.ModeIrregular
		}
	}
	switch {
	case kind.IsDir():
		w.folder(path)
	case !kind.IsRegular(): // reading a pipe or a device could wait for ever
		w.emit(passedOverMember(path, "a pipe, socket or device"))
	case w.Skip == nil || !w.Skip(path):
		w.file(path, true)
	}
}

// isDeadLink reports whether path is a link to nothing, given the error of os.Stat on it.
func isDeadLink(path string, err error) bool {
	if err == nil || errors.Is(err, fs.ErrPermission) {
		return false
	}
	_, err = os.Lstat(path)
	return err == nil
}

// deadLink is lost, since its target may have been anything: a log on a share that is not mounted, say.
func deadLink(path string, member bool) Part {
	const what = "a link that leads nowhere"
	part := lostMember(path, ReasonSealed, ruleUnreadable.At(0, 0, "this is "+what))
	part.What, part.Member = what, member
	return part
}
