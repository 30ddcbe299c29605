package churn

import (
	"cmp"
	"slices"

	"github.com/specctl/specctl/pkg/formats/ntfsmap"
)

// A fileKey is one file of one volume. A volume that is formatted again has another serial number, and other files.
type fileKey struct {
	volume int64
	serial uint64
	file   ntfsmap.File
}

type rowKey struct {
	fileKey
	stream, reason string
}

// A recordWrite is a record of a master file table, and the state that follows a write to it.
type recordWrite struct {
	table  fileKey // of that $MFT
	number int64
	state  int
}

type countedRow struct {
	FileRow
	lastWrite int64 // the number of the last write that was counted
	state     int   // the last in which the file was seen
}

func (c *counter) addPlace(place ntfsmap.Place) {
	key := rowKey{fileKey: fileKey{volume: -1, file: place.File}, stream: place.Stream}
	if place.Volume != nil {
		key.volume = place.Volume.Start
	}
	if place.Owned {
		key.serial = place.Volume.Serial
	} else {
		key.reason = Reason(place, c.diskSize)
	}
	row := c.rows[key]
	if row == nil {
		row = &countedRow{FileRow: FileRow{Volume: VolumeName(place.Volume), FirstWrite: c.time}}
		c.rows[key] = row
	}
	row.BytesWritten += place.Length()
	row.Written.Add(place.Extent)
	row.state = max(row.state, place.State)
	if row.lastWrite != c.write {
		row.Writes++
		row.lastWrite = c.write
	}
	if c.time.Before(row.FirstWrite) {
		row.FirstWrite = c.time
	}
	if c.time.After(row.LastWrite) {
		row.LastWrite = c.time
	}
	if place.Record >= 0 {
		c.records[recordWrite{table: key.fileKey, number: place.Record, state: place.State}] += place.Length()
	}
}

// finish names the files, and sorts the rows.
func (c *counter) finish() (rows []*FileRow, err error) {
	records, err := c.recordRows()
	if err != nil {
		return nil, err
	}
	rows = make([]*FileRow, 0, len(c.rows))
	for key, row := range c.rows {
		row.DistinctBytes = row.Written.Length()
		rows = append(rows, &row.FileRow)
		if key.reason != "" {
			row.Reason = new(key.reason)
			continue
		}
		var paths []string
		if paths, row.History, err = c.name(key.fileKey, row.state); err != nil {
			return nil, err
		}
		row.Path = new(paths[0] + key.stream)
		for _, other := range paths[1:] {
			row.OtherPaths = append(row.OtherPaths, other+key.stream)
		}
		if key.stream == "" {
			row.Records = records[key.fileKey]
		}
	}
	slices.SortFunc(rows, compareRows)
	return rows, nil
}

func compareRows(a, b *FileRow) int {
	return cmp.Or(cmp.Compare(b.BytesWritten, a.BytesWritten), cmp.Compare(orEmpty(a.Path), orEmpty(b.Path)),
		cmp.Compare(a.Written.Extents()[0].Start, b.Written.Extents()[0].Start), a.FirstWrite.Compare(b.FirstWrite))
}

func compareRecords(a, b Record) int {
	return cmp.Or(cmp.Compare(b.BytesWritten, a.BytesWritten), cmp.Compare(a.Number, b.Number),
		cmp.Compare(orEmpty(a.Path), orEmpty(b.Path)))
}

func orEmpty(text *string) string {
	if text == nil {
		return ""
	}
	return *text
}
