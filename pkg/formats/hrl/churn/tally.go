package churn

import (
	"cmp"
	"slices"
	"time"
	"weak"

	"github.com/specctl/specctl/pkg/formats/ntfsmap"
)

// A fileKey is one file of the volume that starts at an offset.
type fileKey struct {
	volume int64
	file   ntfsmap.File
}

type rowKey struct {
	fileKey
	stream, reason string
}

type recordKey struct {
	fileKey
	number int64
	inUse  bool
}

// A tally holds the rows, and the last volume on which each file was seen.
type tally struct {
	diskSize int64
	rows     map[rowKey]*countedRow
	records  map[recordKey]int64
	// paths are those that each file had when it was last written.
	paths map[fileKey]sighting

	write int64
	time  time.Time
}

type countedRow struct {
	FileRow
	lastWrite int64
}

type sighting struct {
	// on is where the paths were read, which is only compared: it must not keep that state of the disk alive.
	on    weak.Pointer[ntfsmap.Volume]
	paths []string
}

func newTally(diskSize int64) tally {
	return tally{
		diskSize: diskSize,
		rows:     map[rowKey]*countedRow{},
		records:  map[recordKey]int64{},
		paths:    map[fileKey]sighting{},
	}
}

func (t *tally) startWrite(at time.Time) {
	t.write++
	t.time = at
}

func (t *tally) addPlace(place ntfsmap.Place, before *ntfsmap.Index) error {
	key := rowKey{fileKey: fileKey{volume: -1, file: place.File}, stream: place.Stream}
	if place.Volume != nil {
		key.volume = place.Volume.Start
	}
	if !place.Owned {
		key.reason = Reason(place, t.diskSize)
	}
	row := t.rows[key]
	if row == nil {
		row = &countedRow{FileRow: FileRow{Volume: VolumeName(place.Volume), FirstWrite: t.time}}
		t.rows[key] = row
	}
	row.BytesWritten += place.Length()
	row.Written.Add(place.Extent)
	if row.lastWrite != t.write {
		row.Writes, row.lastWrite = row.Writes+1, t.write
	}
	if t.time.Before(row.FirstWrite) {
		row.FirstWrite = t.time
	}
	if t.time.After(row.LastWrite) {
		row.LastWrite = t.time
	}
	if !place.Owned {
		return nil
	}
	if place.Record >= 0 {
		if err := t.addRecord(place, before.VolumeAt(key.volume)); err != nil {
			return err
		}
	}
	return t.see(place.Volume, place.File)
}

// addRecord gives a write to $MFT to the file that the record describes, or else to the one that it did.
func (t *tally) addRecord(place ntfsmap.Place, before *ntfsmap.Volume) error {
	key := recordKey{fileKey: fileKey{volume: place.Volume.Start}, number: place.Record}
	for _, v := range []*ntfsmap.Volume{place.Volume, before} {
		if v == nil || !v.HasFiles() || key.inUse {
			continue
		}
		var err error
		if key.file, key.inUse, err = v.FileAt(place.Record); err == nil && key.inUse {
			err = t.see(v, key.file)
		}
		if err != nil {
			return err
		}
	}
	t.records[key] += place.Length()
	return nil
}

func (t *tally) see(v *ntfsmap.Volume, file ntfsmap.File) error {
	key := fileKey{volume: v.Start, file: file}
	if t.paths[key].on.Value() == v {
		return nil
	}
	paths, err := Paths(v, file)
	t.paths[key] = sighting{on: weak.Make(v), paths: paths}
	return err
}

func pathsIn(m *ntfsmap.Index, key fileKey) ([]string, error) {
	if v := m.VolumeAt(key.volume); v != nil {
		return v.Paths(key.file)
	}
	return nil, nil
}

// name returns the last paths of a file and, if first is not nil, what the logs did to it.
func (t *tally) name(key fileKey, first, last *ntfsmap.Index) ([]string, History, error) {
	if first == nil {
		return t.paths[key].paths, History{}, nil
	}
	was, wasErr := pathsIn(first, key)
	now, nowErr := pathsIn(last, key)
	var history History
	switch {
	case was == nil && now == nil:
		history.Change, now = new(Temporary), t.paths[key].paths
	case now == nil:
		history.Change, now = new(Deleted), t.paths[key].paths
	case was == nil:
		history.Change = new(New)
	case !slices.Contains(now, was[0]) && !slices.Contains(was, now[0]):
		history = History{Change: new(Renamed), FormerPath: &was[0]}
	}
	return now, history, cmp.Or(wasErr, nowErr)
}

func (t *tally) finish(first, last *ntfsmap.Index) (rows []*FileRow, err error) {
	records := map[int64][]Record{}
	for key, written := range t.records {
		record := Record{Number: key.number, BytesWritten: written}
		if key.inUse {
			var paths []string
			if paths, record.History, err = t.name(key.fileKey, first, last); err != nil {
				return nil, err
			}
			record.Path = &paths[0]
		}
		records[key.volume] = append(records[key.volume], record)
	}
	for key, row := range t.rows {
		rows, row.DistinctBytes = append(rows, &row.FileRow), row.Written.Length()
		if key.reason != "" {
			row.Reason = &key.reason
			continue
		}
		var paths []string
		if paths, row.History, err = t.name(key.fileKey, first, last); err != nil {
			return nil, err
		}
		row.Path = new(paths[0] + key.stream)
		for _, other := range paths[1:] {
			row.OtherPaths = append(row.OtherPaths, other+key.stream)
		}
		if key.file.Record() == 0 && key.stream == "" {
			row.Records = slices.SortedFunc(slices.Values(records[key.volume]), compareRecords)
		}
	}
	slices.SortFunc(rows, func(a, b *FileRow) int {
		return cmp.Or(cmp.Compare(b.BytesWritten, a.BytesWritten), cmp.Compare(orEmpty(a.Path), orEmpty(b.Path)),
			cmp.Compare(a.Written.Extents()[0].Start, b.Written.Extents()[0].Start), a.FirstWrite.Compare(b.FirstWrite))
	})
	return rows, nil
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
