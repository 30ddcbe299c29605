package fit

import (
	"bytes"
	"fmt"
	"maps"
	"slices"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/ntfsmap"
	"github.com/specctl/specctl/pkg/formats/wire"
)

const sectorSize = ntfsmap.RecordHeadSize

// A loggedSector is where a log holds one sector.
type loggedSector struct {
	log *hrl.Log
	at  int64
}

func sectorOf(log *hrl.Log, e hrl.Entry, offset int64) loggedSector {
	return loggedSector{log: log, at: e.DataOffset + offset - int64(e.ByteOffset)}
}

// readCopies reads a sector from the disk, and its versions from the logs.
func readCopies(disk ntfsmap.Disk, offset int64, versions ...loggedSector) (stored []byte, logged [][]byte, err error) {
	for _, version := range versions {
		data := make([]byte, sectorSize)
		if _, err := wire.ReadAt(version.log.Input(), data, version.at); err != nil {
			return nil, nil, fmt.Errorf("%s: %w", version.log.Name(), err)
		}
		logged = append(logged, data)
	}
	stored = make([]byte, sectorSize)
	_, err = wire.ReadAt(disk.Bytes, stored, offset)
	return stored, logged, err
}

// sectorStarts returns the offsets at which a sector can start, if it is to lie wholly within the write and the disk.
func sectorStarts(e hrl.Entry, disk ntfsmap.Disk) extent.Extent {
	start := int64(min(e.ByteOffset, uint64(disk.Size)))
	return extent.Extent{Start: start, End: min(start+int64(e.DataLength), disk.Size) - sectorSize + 1}
}

// compareRecords compares the logs' last copy of each file record with the disk's, and returns the number of writes.
func (e *Evidence) compareRecords(writes writeList, disk ntfsmap.Disk) (count int, err error) {
	volumes, err := ntfsmap.Volumes(disk, nil)
	if err != nil {
		return 0, err
	}
	last, mayBeFormatted := map[int64]loggedSector{}, false
	for log, entry := range writes {
		count++
		e.isPastEnd = e.isPastEnd || entry.End() > uint64(disk.Size)
		starts := sectorStarts(entry, disk)
		for _, v := range volumes {
			mayBeFormatted = mayBeFormatted || v.HasFiles() && starts.Start <= v.Start && v.Start < starts.End
			for offset := range v.RecordStarts(starts) {
				last[offset] = sectorOf(log, entry, offset)
			}
		}
	}
	for _, offset := range slices.Sorted(maps.Keys(last)) {
		stored, logged, err := readCopies(disk, offset, last[offset])
		if err != nil {
			return 0, err
		}
		e.addRecord(stored, logged[0], mayBeFormatted)
	}
	return count, nil
}

// addRecord compares two copies of a record. Logs that write a boot sector may format the volume, which restarts its
// counters, so then only records of the same file count.
func (e *Evidence) addRecord(stored, logged []byte, mayBeFormatted bool) {
	onDisk, isStored := ntfsmap.ReadAge(stored)
	inLog, isLogged := ntfsmap.ReadAge(logged)
	same, isKnown := onDisk.SameFile(inLog)
	isSameFile := same && isKnown
	if !isStored || !isLogged || mayBeFormatted && !isSameFile {
		return
	}
	e.Records++
	if isSameFile {
		e.sameFiles++
	} else if isKnown {
		e.otherFiles++
	}
	switch onDisk.Compare(inLog) {
	case 1:
		e.Newer++
	case -1:
		e.Older++
	}
}

// A sample is the writes that go to one sector of the disk.
type sample struct {
	// versions are its last few, oldest first, and order is the place of the last among all the writes.
	versions []loggedSector
	order    int
	isCut    bool // older versions were dropped
}

// chooseSamples returns, in order, the offsets of a few sectors from each of an even spread of the writes.
func chooseSamples(writes writeList, count int, disk ntfsmap.Disk) []int64 {
	const mostWrites, mostInWrite = 512, 4
	stride, i := count/mostWrites+1, 0
	offsets := map[int64]bool{}
	for _, entry := range writes {
		if starts := sectorStarts(entry, disk); i%stride == 0 {
			step := (starts.Length()/mostInWrite/sectorSize + 1) * sectorSize
			for offset := starts.Start; offset < starts.End; offset += step {
				offsets[offset] = true
			}
		}
		i++
	}
	return slices.Sorted(maps.Keys(offsets))
}

// findVersions returns the sample of the sector at each offset.
func findVersions(offsets []int64, writes writeList, disk ntfsmap.Disk) []sample {
	const mostVersions = 16
	samples, order := make([]sample, len(offsets)), 0
	for log, entry := range writes {
		order++
		starts := sectorStarts(entry, disk)
		for i, _ := slices.BinarySearch(offsets, starts.Start); i < len(offsets) && offsets[i] < starts.End; i++ {
			s := &samples[i]
			if len(s.versions) == mostVersions {
				s.versions, s.isCut = s.versions[1:], true
			}
			s.versions = append(s.versions, sectorOf(log, entry, offsets[i]))
			s.order = order
		}
	}
	return samples
}

// compareSectors counts the sampled sectors in which the disk has the logs' last data.
func (e *Evidence) compareSectors(writes writeList, count int, disk ntfsmap.Disk) error {
	offsets := chooseSamples(writes, count, disk)
	// In the order of the writes: the last that the disk has, and the first where it has data that no log wrote.
	lastPresent, firstForeign := 0, count+1
	for i, s := range findVersions(offsets, writes, disk) {
		stored, versions, err := readCopies(disk, offsets[i], s.versions...)
		if err != nil {
			return err
		}
		if len(versions) == 0 || !isDistinctive(versions[len(versions)-1]) {
			continue
		}
		e.Sectors++
		isStored := func(version []byte) bool { return bytes.Equal(version, stored) }
		if isStored(versions[len(versions)-1]) {
			e.Present++
			lastPresent = max(lastPresent, s.order)
			e.hasChange = e.hasChange || !isStored(versions[0])
		} else if !s.isCut && !slices.ContainsFunc(versions, isStored) { // a replay that is run again writes old versions too
			firstForeign = min(firstForeign, s.order)
		}
	}
	e.isOutOfOrder = firstForeign < lastPresent
	return nil
}

// isDistinctive reports whether a sector is unlikely to be on a disk by chance, as zeros and fill patterns are.
func isDistinctive(sector []byte) bool {
	const leastValues, leastFilled = 6, 64
	var isUsed [256]bool
	values := 0
	for _, b := range sector {
		if !isUsed[b] {
			isUsed[b] = true
			values++
		}
	}
	return values >= leastValues && len(sector)-bytes.Count(sector, []byte{0}) >= leastFilled
}
