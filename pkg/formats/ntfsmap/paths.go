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
	r, err := v.record(number)
	return r.file, r.attributes != nil, err
}

// names returns the names of a file, oldest first, or none if the file is not there.
func (v *Volume) names(file File) (names []name, err error) {
	if held, _, err := v.FileAt(file.Record()); err != nil || held != file {
		return nil, err
	}
	const lengthAt, spaceAt, textAt, dosOnly = 64, 65, 66, 2
	err = v.eachAttribute(file.Record(), func(a attribute) error {
		value := a.value
		if a.kind == attributeName && len(value) > textAt && value[spaceAt] != dosOnly {
			own := value[textAt:min(textAt+2*int(value[lengthAt]), len(value))]
			names = append(names, name{folder: File(le.Uint64(value)), text: text(own), instance: a.instance})
		}
		return nil
	})
	if names == nil {
		names = []name{{text: fmt.Sprintf("record-%d", file.Record())}}
	}
	slices.SortStableFunc(names, func(a, b name) int { return cmp.Compare(a.instance, b.instance) })
	return names, err
}

// Paths returns the paths of a file from the root, with "/" between folders; or none if the file is not there.
func (v *Volume) Paths(file File) (paths []string, err error) {
	if !v.HasFiles() {
		return nil, nil
	}
	names, err := v.names(file)
	for _, n := range names {
		prefix, err := v.prefix(n.folder, 0)
		if err != nil {
			return nil, err
		}
		paths = append(paths, prefix+n.text)
	}
	return paths, err
}

// prefix returns the path of a folder with a final "/", or "" for the root.
func (v *Volume) prefix(folder File, depth int) (string, error) {
	const deepest = 1024
	if folder.Record() == recordRoot {
		return "", nil
	} else if known, found := v.folders[folder]; found {
		return known, nil
	}
	v.folders[folder] = lostFolder + "/" // set first, so that a cycle of folders ends the recursion
	names, err := v.names(folder)
	if err != nil || names == nil || folder == 0 || depth > deepest {
		return v.folders[folder], err
	}
	above, err := v.prefix(names[0].folder, depth+1)
	v.folders[folder] = above + names[0].text + "/"
	return v.folders[folder], err
}
