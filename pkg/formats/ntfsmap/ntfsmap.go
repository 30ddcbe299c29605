// Package ntfsmap tells which file owns the bytes at an offset on a disk. It reads the partition table
// and the master file table of each NTFS volume, and never the files.
//
// [New] maps a disk, [Index.Places] says what some bytes belong to, and [Volume.Paths] names the file. A [History]
// does so for a disk that changes.
package ntfsmap

import (
	"io"
	"iter"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/wire"
)

var (
	rulePartitions = wire.NewRule("disk.partitions", wire.Error, "GPT, MBR",
		"A disk's partition table is damaged, so some bytes cannot be given to a volume.")
	ruleEmptyExtended = wire.NewRule("disk.empty-extended", wire.Warning, "MBR",
		"An extended partition starts with zeros. It may never have been used, or its partitions may be lost.")
	ruleBackupTable = wire.NewRule("disk.backup-table", wire.Warning, "GPT",
		"A disk's GPT is damaged, and its copy is used.")
	ruleVolume = wire.NewRule("ntfs.volume", wire.Error, "NTFS",
		"The boot sector or the master file table of an NTFS volume is damaged, so its files cannot be named.")
	ruleCopy = wire.NewRule("ntfs.copy", wire.Warning, "NTFS",
		"The boot sector or one of the first file records of an NTFS volume is damaged, and its copy is used.")
	ruleSpare = wire.NewRule("ntfs.spare", wire.Note, "NTFS",
		"The spare boot sector or `$MFTMirr` of an NTFS volume is damaged. What it is a copy of is sound.")
	ruleDynamic = wire.NewRule("disk.dynamic", wire.Warning, "specctl",
		"The disk is a Windows dynamic disk. A volume on it is read only if it fills one partition from its start.")
	ruleRecord = wire.NewRule("ntfs.record", wire.Error, "NTFS",
		"A record of the master file table is damaged. The bytes of its file may be shown as those of no file.")
	ruleShared = wire.NewRule("ntfs.shared-clusters", wire.Warning, "NTFS",
		"Two files claim the same clusters, as on a volume that was copied while in use. The first gets them.")
)

// A Disk is a disk in one state.
type Disk struct {
	Bytes io.ReaderAt
	Size  int64
	// SectorSize is 0 if it is not known.
	SectorSize int64
}

// A Place is what some bytes belong to.
type Place struct {
	extent.Extent
	// Volume is nil outside the partitions.
	Volume *Volume
	// Owned is set if a file has the bytes. Stream is then what follows its path: "", ":name" or "::$TYPE".
	Owned  bool
	File   File
	Stream string
	// Record is the number of the file record that the bytes hold, if they lie in the master file table; or else -1.
	Record int64
	// State is the number of the state of a [History] that this describes.
	State int
}

// Volumes returns the volumes of a disk in order, without reading their files' records. Damage is reported to trace.
func Volumes(disk Disk, trace *wire.Trace) (volumes []*Volume, err error) {
	r := diskReader{Disk: disk, trace: trace}
	volumes = r.partitions()
	for _, v := range volumes {
		if v.open(r); v.disk.err != nil {
			return nil, v.disk.err
		}
	}
	return volumes, r.err
}

// A Map is the owners of the wanted bytes of a disk in one state.
type Map struct{ history *History }

// New maps the wanted bytes of a disk, or all of it for nil. Damage is reported to trace.
func New(disk Disk, wanted *extent.Set, trace *wire.Trace) (*Map, error) {
	h := NewHistory(wanted, trace)
	if err := h.Add(disk, nil); err != nil {
		return nil, err
	}
	return &Map{history: h}, nil
}

// After returns the map of the same disk once some bytes have been written.
//
// Deprecated: it reads every record again. A [History] reads only those that were written.
func (m *Map) After(disk Disk, _ *extent.Set) (*Map, error) {
	return New(disk, m.history.wanted, m.history.trace)
}

// VolumeAt returns the volume that starts at an offset, or nil.
func (m *Map) VolumeAt(start int64) *Volume { return m.history.VolumeAt(0, start) }

// An Index looks up the owners of bytes in a map.
type Index struct{ *Map }

// Index sorts the map for lookups.
func (m *Map) Index() *Index {
	m.history.index()
	return &Index{Map: m}
}

// Places lists what the bytes of an extent belong to, in order and with none left out.
func (x *Index) Places(e extent.Extent) iter.Seq[Place] { return x.history.Places(0, e) }
