package churn

import (
	"fmt"
	"time"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/ntfsmap"
)

// A FileRow is the writes to one stream of one file, or to bytes that have no file for one reason.
type FileRow struct {
	// Path is null if no file owns the bytes, and Reason then says why.
	Path *string `json:"path"`
	// Volume is null outside the partitions.
	Volume        *string   `json:"volume"`
	BytesWritten  int64     `json:"bytes_written"`
	DistinctBytes int64     `json:"distinct_bytes"`
	Writes        int64     `json:"writes"`
	FirstWrite    time.Time `json:"first_write"`
	LastWrite     time.Time `json:"last_write"`
	Reason        *string   `json:"reason"`
	History
	// OtherPaths are the file's hard links.
	OtherPaths []string `json:"other_paths"`
	// Records, in the row of $MFT, say whose records were written.
	Records []Record `json:"records,omitzero"`

	// Written holds the bytes of the disk.
	Written extent.Set `json:"-"`
}

// History says what the logs did to a file's name. It is known only from the disk before them.
type History struct {
	Change     *Change `json:"change"`
	FormerPath *string `json:"former_path"`
}

// A Change is what became of a file.
type Change string

// The changes.
const (
	New       Change = "new"
	Renamed   Change = "renamed"
	Deleted   Change = "deleted"
	Temporary Change = "new_and_deleted"
)

// A Record is one record of the master file table, and the file that it describes.
type Record struct {
	Number int64 `json:"record"`
	// Path is null if the record is unused.
	Path         *string `json:"path"`
	BytesWritten int64   `json:"bytes_written"`
	History
}

// VolumeName returns the name that rows give a volume, or nil for none.
func VolumeName(v *ntfsmap.Volume) *string {
	if v == nil {
		return nil
	}
	name := "whole disk"
	if v.Number > 0 {
		name = fmt.Sprintf("partition %d", v.Number)
	}
	if v.Label != "" {
		name += " (" + v.Label + ")"
	}
	return &name
}

// NoOwner is the reason for the free space of an NTFS volume.
const NoOwner = "no file owns these bytes"

// Reason says why no file owns the bytes of a place.
func Reason(place ntfsmap.Place, diskSize int64) string {
	switch v := place.Volume; {
	case place.Start >= diskSize:
		return "past the end of the disk"
	case v == nil:
		return "outside the partitions"
	case v.HasFiles():
		return NoOwner
	case v.IsDynamic:
		return "on a Windows dynamic disk"
	case v.Content == "NTFS":
		return "the NTFS volume is damaged"
	case v.Content == "":
		return "not NTFS: no known file system"
	default:
		return "not NTFS: " + v.Content
	}
}

// Paths returns at least one path for a file that owns bytes. An extension record may have outlived its file.
func Paths(v *ntfsmap.Volume, file ntfsmap.File) ([]string, error) {
	paths, err := v.Paths(file)
	if paths == nil {
		paths = []string{fmt.Sprintf("$Orphans/record-%d", file.Record())}
	}
	return paths, err
}
