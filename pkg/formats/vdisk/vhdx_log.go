package vdisk

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/wire"
)

const (
	logSector      = 4096
	descriptorSize = 32
	// longestLog is far above the 1 MiB that Windows makes. The log is held in memory.
	longestLog = 256 << 20
)

// entryHeader is MS-VHDX 2.3.1.1.
type entryHeader struct {
	_                    [8]byte // signature, checksum
	Length, Tail         uint32
	Sequence             uint64
	Descriptors          uint32
	_                    uint32
	LogGUID              [16]byte
	FlushedSize, MinSize int64
}

// descriptor is MS-VHDX 2.3.1.2 and 2.3.1.3. Leading and Trailing are the first and last bytes of the data, whose place
// in the data sector is taken by a signature and the sequence number. In a zero descriptor, Leading holds the length.
type descriptor struct {
	Signature, Trailing [4]byte
	Leading             [8]byte
	Offset              int64
	Sequence            uint64
}

type logEntry struct {
	entryHeader
	at      int64
	updates []update
}

// An update replaces some bytes of the file, with zeros if it has no data.
type update struct {
	extent.Extent
	data []byte
}

// replayLog lays the active sequence of the log over the file, in memory (MS-VHDX 2.3.3).
func (l *layer) replayLog(header vhdxHeader) error {
	if header.LogLength > longestLog || header.LogLength%logSector != 0 {
		return damaged("its log has %d bytes, expected whole sectors up to 256 MiB", header.LogLength)
	}
	log := l.load(header.LogOffset, int64(header.LogLength), "the log")
	entries, claimed := readEntries(log, header.LogGUID)
	if !claimed { // a writer names a new log before it writes the first entry, so this need not be damage
		l.warnings = append(l.warnings, "its header names a pending log, but the log has no entry; any updates in it are lost")
		return nil
	}
	active := activeSequence(entries, int64(len(log)))
	if active == nil {
		return damaged("its log has writes pending, but no whole sequence of them")
	}
	head := active[len(active)-1]
	if l.fileSize < head.FlushedSize {
		return damaged("the file has %d bytes, but its log says that it had %d", l.fileSize, head.FlushedSize)
	}
	replayed := &replayedFile{file: l.file, stored: l.fileSize, size: max(l.fileSize, head.MinSize)}
	for _, entry := range active {
		for _, u := range entry.updates {
			replayed.updates = append(replayed.updates, u)
			replayed.size = max(replayed.size, u.End)
			replayed.updated.Add(u.Extent)
		}
	}
	replayed.updated.Extents() // sorts the set now, so that concurrent reads do not
	l.file = replayed
	l.fileSize = min(replayed.size, l.fileSize+longestLog) // a false size must not let load allocate without bound
	l.remarks = append(l.remarks, fmt.Sprintf("its log has %s pending, replayed in memory only",
		wire.Count(len(replayed.updates), "update")))
	return nil
}

// readEntries returns the sound entries by their offsets, and whether any sector claims to start one.
func readEntries(log []byte, id [16]byte) (entries map[int64]*logEntry, claimed bool) {
	entries = map[int64]*logEntry{}
	budget := 16 * len(log) // bytes to checksum. Sound entries do not overlap, so only false ones can use it up
	for at := 0; at < len(log) && budget > 0; at += logSector {
		header := parse[entryHeader](log[at:], binary.LittleEndian)
		if string(log[at:at+4]) != "loge" || header.LogGUID != id {
			continue
		}
		claimed = true
		length := int(header.Length)
		if length == 0 || length%logSector != 0 || length > len(log) {
			continue
		}
		budget -= length
		wrapped := max(at+length-len(log), 0)
		data := slices.Concat(log[at:at+length-wrapped], log[:wrapped])
		if updates, sound := readUpdates(data, header); sound {
			entries[int64(at)] = &logEntry{entryHeader: header, at: int64(at), updates: updates}
		}
	}
	return entries, claimed
}

func readUpdates(entry []byte, header entryHeader) (updates []update, sound bool) {
	const descriptorsAt = 64
	dataAt := ceiling(descriptorsAt+descriptorSize*int64(header.Descriptors), logSector) * logSector
	if !crcHolds(entry, "loge") || dataAt > int64(len(entry)) {
		return nil, false
	}
	le, sectors := binary.LittleEndian, entry[dataAt:]
	for i := range int(header.Descriptors) {
		d := parse[descriptor](entry[descriptorsAt+i*descriptorSize:], le)
		u := update{Extent: extent.Extent{Start: d.Offset, End: d.Offset + logSector}}
		switch kind := string(d.Signature[:]); {
		case kind == "zero":
			u.End = d.Offset + int64(le.Uint64(d.Leading[:]))
		case kind != "desc" || len(sectors) == 0 || string(sectors[:4]) != "data",
			// A data sector has half of the sequence number at each end, so that a torn write shows.
			uint64(le.Uint32(sectors[4:]))<<32|uint64(le.Uint32(sectors[logSector-4:])) != header.Sequence:
			return nil, false
		default:
			u.data, sectors = sectors[:logSector], sectors[logSector:]
			copy(u.data, d.Leading[:])
			copy(u.data[logSector-4:], d.Trailing[:])
		}
		if d.Sequence != header.Sequence || u.Start < 0 || u.End < u.Start {
			return nil, false
		}
		updates = append(updates, u)
	}
	return updates, true
}

// activeSequence returns the entries from tail to head of the newest sequence that is whole.
func activeSequence(entries map[int64]*logEntry, logLength int64) []*logEntry {
	newestFirst := slices.SortedFunc(maps.Values(entries), func(a, b *logEntry) int {
		return cmp.Or(cmp.Compare(b.Sequence, a.Sequence), cmp.Compare(a.at, b.at))
	})
	for _, head := range newestFirst {
		var sequence []*logEntry
		for e := entries[int64(head.Tail)]; e != nil; e = entries[(e.at+int64(e.Length))%logLength] {
			if len(sequence) > 0 && e.Sequence != sequence[len(sequence)-1].Sequence+1 {
				break
			}
			sequence = append(sequence, e)
			if e == head {
				return sequence
			}
		}
	}
	return nil
}

// A replayedFile is a file as it would be after its log had been replayed.
type replayedFile struct {
	file         io.ReaderAt
	stored, size int64 // before the replay, and after it
	updates      []update
	updated      extent.Set
}

func (f *replayedFile) ReadAt(p []byte, offset int64) (int, error) {
	wanted := extent.Extent{Start: offset, End: offset + int64(len(p))}
	if wanted.End > f.size {
		return 0, io.EOF
	}
	stored := min(max(f.stored-offset, 0), int64(len(p)))
	if err := readAll(f.file, p[:stored], offset, "what it held"); err != nil {
		return 0, err
	}
	clear(p[stored:])
	if !f.updated.Overlaps(wanted) {
		return len(p), nil
	}
	for _, u := range f.updates {
		switch part := u.Within(wanted); {
		case part.Length() <= 0:
		case u.data == nil:
			clear(p[part.Start-offset : part.End-offset])
		default:
			copy(p[part.Start-offset:], u.data[part.Start-u.Start:])
		}
	}
	return len(p), nil
}
