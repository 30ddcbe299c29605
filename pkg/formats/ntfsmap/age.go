package ntfsmap

import (
	"cmp"
	"iter"

	"github.com/specctl/specctl/pkg/formats/extent"
)

// RecordHeadSize is how much of a file record [ReadAge] needs: its first sector.
const RecordHeadSize = 512

// RecordStarts lists the offsets on the disk of the file records that start within an extent.
func (v *Volume) RecordStarts(e extent.Extent) iter.Seq[int64] {
	return func(yield func(int64) bool) {
		for _, r := range v.table {
			part := e.Within(v.onDisk(r))
			if part.Length() <= 0 {
				continue
			}
			intoRecord := v.inTable(r, part.Start) % v.recordSize
			for at := part.Start + (v.recordSize-intoRecord)%v.recordSize; at < part.End; at += v.recordSize {
				if !yield(at) {
					return
				}
			}
		}
	}
}

// An Age is the counters and times of one copy of a file record.
type Age struct {
	logSequence uint64
	// uses counts the files that have had the record, and writes how often it was written. Both wrap round.
	uses, writes uint16
	// created is 0 if it is not known.
	created uint64
}

// ReadAge reads the start of a file record, and reports whether it is one.
func ReadAge(head []byte) (age Age, isRecord bool) {
	const standardInformation, timesSize = 0x10, 32
	if len(head) < RecordHeadSize || string(head[:4]) != "FILE" {
		return age, false
	}
	age = Age{logSequence: le.Uint64(head[8:]), uses: le.Uint16(head[16:]), writes: le.Uint16(head[RecordHeadSize-2:])}
	a, length := parseAttribute(head[min(int(le.Uint16(head[20:])), len(head)):])
	if length > 0 && a.kind == standardInformation && len(a.value) >= timesSize {
		age.created = le.Uint64(a.value)
	}
	return age, true
}

// Compare returns 1 if a is the newer copy, -1 if b is, and 0 if that cannot be told. The log sequence number decides
// where Windows has set it; other systems leave it alone.
func (a Age) Compare(b Age) int {
	if a.logSequence != b.logSequence && a.logSequence != 0 && b.logSequence != 0 {
		return cmp.Compare(a.logSequence, b.logSequence)
	}
	return cmp.Compare(cmp.Or(int16(a.uses-b.uses), int16(a.writes-b.writes)), 0)
}

// SameFile reports whether two copies describe one file, by its time of creation. That is known only if both have a
// time and the same count of uses, since a record that is used again describes another file even on the same volume.
func (a Age) SameFile(b Age) (same, isKnown bool) {
	return a.created == b.created, a.uses == b.uses && a.created != 0 && b.created != 0
}
