package churn

import (
	"cmp"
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
	totals := map[FolderRow]*FolderRow{}
	for _, file := range files {
		if file.Path == nil {
			continue
		}
		for folder, more := *file.Path, true; more; more = folder != "." && folder != "/" {
			folder = path.Dir(folder)
			key := FolderRow{Path: folder, Volume: *file.Volume}
			if totals[key] == nil {
				totals[key] = new(key)
			}
			totals[key].BytesWritten += file.BytesWritten
			totals[key].Files++
		}
	}
	folders := []FolderRow{}
	for _, total := range totals {
		folders = append(folders, *total)
	}
	slices.SortFunc(folders, func(a, b FolderRow) int {
		return cmp.Or(cmp.Compare(b.BytesWritten, a.BytesWritten), cmp.Compare(a.Volume, b.Volume), cmp.Compare(a.Path, b.Path))
	})
	return folders
}
