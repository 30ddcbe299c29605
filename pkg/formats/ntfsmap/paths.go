package ntfsmap

import (
	"cmp"
	"fmt"
	"slices"
)

// lostFolder stands for the folders above a file that do not lead to the root.
const lostFolder = "$Orphans"

type name struct {
	folder   File
	text     string
	instance uint16
}

// FileAt returns the file that a record of the master file table describes, or false if it is unused.
func (v *Volume) FileAt(number int64) (File, bool, error) {
	r := v.record(number)
	return r.file, r.attributes != nil, v.disk.err
}

// names returns the names of a file, oldest first, or none if the file is not there.
func (v *Volume) names(file File) (names []name) {
	if v.record(file.Record()).file != file {
		return nil
	}
	const lengthAt, spaceAt, textAt, dosOnly = 64, 65, 66, 2
	for a := range v.attributes(file.Record()) {
		value := a.value
		if a.kind == attributeName && len(value) > textAt && value[spaceAt] != dosOnly {
			own := value[textAt:min(textAt+2*int(value[lengthAt]), len(value))]
			names = append(names, name{folder: File(le.Uint64(value)), text: text(own), instance: a.instance})
		}
	}
	if names == nil {
		names = []name{{text: fmt.Sprintf("record-%d", file.Record())}}
	}
	slices.SortStableFunc(names, func(a, b name) int { return cmp.Compare(a.instance, b.instance) })
	return names
}

// Paths returns the paths of a file from the root, with "/" between folders; or none if the file is not there.
func (v *Volume) Paths(file File) (paths []string, err error) {
	if !v.HasFiles() {
		return nil, nil
	}
	for _, n := range v.names(file) {
		paths = append(paths, v.prefix(n.folder, 0)+n.text)
	}
	return paths, v.disk.err
}

// prefix returns the path of a folder with a final "/", or "" for the root.
func (v *Volume) prefix(folder File, depth int) string {
	const deepest = 1024
	if folder.Record() == recordRoot {
		return ""
	} else if known, found := v.folders[folder]; found {
		return known
	}
	v.folders[folder] = lostFolder + "/" // set first, so that a cycle of folders ends the recursion
	if names := v.names(folder); names != nil && folder != 0 && depth <= deepest {
		v.folders[folder] = v.prefix(names[0].folder, depth+1) + names[0].text + "/"
	}
	return v.folders[folder]
}
