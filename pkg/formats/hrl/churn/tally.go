package churn

import (
	"cmp"
	"slices"
	"time"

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

// A tally adds up writes by their places. Files are named only at the end.
type tally struct {
	history  *ntfsmap.History
	diskSize int64
	rows     map[rowKey]*countedRow
	records  map[recordWrite]int64

	// write numbers the write that is being added, which was made at time.
	write int64
	time  time.Time
}

type countedRow struct {
	FileRow
	lastWrite int64 // the number of the last write that was counted
	state     int   // the last in which the file was seen
}

func (t *tally) addPlace(place ntfsmap.Place) {
	key := rowKey{fileKey: fileKey{volume: -1, file: place.File}, stream: place.Stream}
	if place.Volume != nil {
		key.volume = place.Volume.Start
	}
	if place.Owned {
		key.serial = place.Volume.Serial
	} else {
		key.reason = Reason(place, t.diskSize)
	}
	row := t.rows[key]
	if row == nil {
		row = &countedRow{FileRow: FileRow{Volume: VolumeName(place.Volume), FirstWrite: t.time}}
		t.rows[key] = row
	}
	row.BytesWritten += place.Length()
	row.Written.Add(place.Extent)
	row.state = max(row.state, place.State)
	if row.lastWrite != t.write {
		row.Writes++
		row.lastWrite = t.write
	}
	if t.time.Before(row.FirstWrite) {
		row.FirstWrite = t.time
	}
	if t.time.After(row.LastWrite) {
		row.LastWrite = t.time
	}
	if place.Record >= 0 {
		t.records[recordWrite{table: key.fileKey, number: place.Record, state: place.State}] += place.Length()
	}
}

// finish names the files, and sorts the rows.
func (t *tally) finish(n namer) (rows []*FileRow, err error) {
	records, err := n.records(t.records)
	if err != nil {
		return nil, err
	}
	rows = make([]*FileRow, 0, len(t.rows))
	for key, row := range t.rows {
		row.DistinctBytes = row.Written.Length()
		rows = append(rows, &row.FileRow)
		if key.reason != "" {
			row.Reason = new(key.reason)
			continue
		}
		var paths []string
		if paths, row.History, err = n.name(key.fileKey, row.state); err != nil {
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
	if a.BytesWritten != b.BytesWritten {
		return cmp.Compare(b.BytesWritten, a.BytesWritten)
	} else if order := cmp.Compare(orEmpty(a.Path), orEmpty(b.Path)); order != 0 {
		return order
	}
	return cmp.Or(cmp.Compare(a.Written.Extents()[0].Start, b.Written.Extents()[0].Start), a.FirstWrite.Compare(b.FirstWrite))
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
