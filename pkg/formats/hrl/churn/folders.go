package churn

import (
	"cmp"
	"maps"
	"path"
	"slices"
)

// A FolderRow totals the files in a folder and below it.
type FolderRow struct {
	Path         string `json:"path"`
	Volume       string `json:"volume"`
	BytesWritten int64  `json:"bytes_written"`
	Files        int    `json:"files"`
}

// Folders totals the files by folder, largest first.
func Folders(files []*FileRow) []FolderRow {
	type key struct{ volume, path string }
	totals := map[key]FolderRow{}
	for _, file := range files {
		if file.Path == nil {
			continue
		}
		for folder := path.Dir(*file.Path); ; folder = path.Dir(folder) {
			k := key{volume: *file.Volume, path: folder}
			sum := totals[k]
			totals[k] = FolderRow{Path: folder, Volume: k.volume, BytesWritten: sum.BytesWritten + file.BytesWritten, Files: sum.Files + 1}
			if folder == "." || folder == "/" {
				break
			}
		}
	}
	folders := slices.AppendSeq([]FolderRow{}, maps.Values(totals)) // never nil, so that JSON has the list
	slices.SortFunc(folders, func(a, b FolderRow) int {
		return cmp.Or(cmp.Compare(b.BytesWritten, a.BytesWritten), cmp.Compare(a.Volume, b.Volume), cmp.Compare(a.Path, b.Path))
	})
	return folders
}
