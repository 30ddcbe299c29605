package churn

import "slices"

// pathsIn returns the paths of a file in a state, or none if it is not there.
func (c *counter) pathsIn(state int, key fileKey) ([]string, error) {
	if v := c.history.VolumeAt(state, key.volume); v != nil && v.Serial == key.serial {
		return v.Paths(key.file)
	}
	return nil, nil
}

// name returns the last paths of a file that was seen in a state, and what the logs did to it.
func (c *counter) name(key fileKey, seen int) (paths []string, history History, err error) {
	if paths, err = c.pathsIn(max(c.state, seen), key); err != nil {
		return nil, history, err
	}
	isGone := paths == nil
	if isGone {
		paths, err = Paths(c.history.VolumeAt(seen, key.volume), key.file)
	}
	if err != nil || !c.IsBase {
		return paths, history, err
	}
	was, err := c.pathsIn(0, key)
	switch {
	case was == nil && isGone:
		history.Change = new(Temporary)
	case isGone:
		history.Change = new(Deleted)
	case was == nil:
		history.Change = new(New)
	case !slices.Contains(paths, was[0]) && !slices.Contains(was, paths[0]):
		history = History{Change: new(Renamed), FormerPath: &was[0]}
	}
	return paths, history, err
}

// unused stands for the file of a record that is not in use.
var unused = fileKey{volume: -1}

// describedBy returns the file that a record describes after a write, or else before it, and the state that shows it.
func (c *counter) describedBy(w recordWrite) (fileKey, int, error) {
	for state := w.state; state >= max(w.state-1, 0); state-- {
		if v := c.history.VolumeAt(state, w.table.volume); v != nil && v.HasFiles() && v.Serial == w.table.serial {
			if file, inUse, err := v.FileAt(w.number); err != nil || inUse {
				return fileKey{volume: v.Start, serial: v.Serial, file: file}, state, err
			}
		}
	}
	return unused, 0, nil
}

// recordRows returns the rows of the records of each master file table, largest first.
func (c *counter) recordRows() (map[fileKey][]Record, error) {
	type key struct {
		table, described fileKey
		number           int64
	}
	type total struct {
		written int64
		seen    int
	}
	totals := map[key]total{}
	for w, written := range c.records {
		described, seen, err := c.describedBy(w)
		if err != nil {
			return nil, err
		}
		k := key{table: w.table, described: described, number: w.number}
		totals[k] = total{written: totals[k].written + written, seen: max(totals[k].seen, seen)}
	}
	records := map[fileKey][]Record{}
	for k, sum := range totals {
		record := Record{Number: k.number, BytesWritten: sum.written}
		if k.described != unused {
			paths, history, err := c.name(k.described, sum.seen)
			if err != nil {
				return nil, err
			}
			record.Path, record.History = &paths[0], history
		}
		records[k.table] = append(records[k.table], record)
	}
	for _, list := range records {
		slices.SortFunc(list, compareRecords)
	}
	return records, nil
}
