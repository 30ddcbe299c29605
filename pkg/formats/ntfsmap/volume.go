package ntfsmap

import (
	"cmp"
	"errors"
	"iter"
	"slices"
	"sort"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// The records that every volume has.
const (
	recordTable  = 0
	recordVolume = 3
	recordRoot   = 5
)

// A Volume is a partition, or a disk that has none, in one state of the disk.
type Volume struct {
	extent.Extent
	// Number is that of the partition, or 0.
	Number int
	// Content names the file system or the purpose, if either is known.
	Content string
	Label   string

	// Serial is the number that NTFS gives a volume each time it is formatted.
	Serial uint64
	// IsDynamic is set for a partition of a Windows dynamic disk, which may hold parts of several volumes.
	IsDynamic bool

	// disk keeps a failure to read. The errors that unexported methods return are faults in the volume's bytes.
	disk diskReader
	geometry
	// table holds the runs of the master file table, in the order of its content. It is nil unless NTFS can be read.
	table   []run
	records int64
	// fromMirror holds the copies in $MFTMirr that replace damaged records.
	fromMirror map[int64][]byte
	folders    map[File]string
	isCut      bool // the end of the disk has been reported
}

// HasFiles reports whether the volume is NTFS that can be read.
func (v *Volume) HasFiles() bool { return v.table != nil }

// ClusterSize returns the unit in which a volume that has files gives them space.
func (v *Volume) ClusterSize() int64 { return v.clusterSize }

// report records a finding. On a dynamic disk it is never damage: what seems missing may lie in another partition.
func (v *Volume) report(rule *wire.Rule, format string, args ...any) {
	switch {
	case v.disk.err != nil: // what could not be read only seems damaged
	case v.IsDynamic:
		v.disk.trace.Report(ruleDynamic, v.Start, 0,
			"partition %d is on a Windows dynamic disk, and not all its files can be named", v.Number)
	default:
		v.disk.trace.Report(rule, v.Start, 0, format, args...)
	}
}

func (v *Volume) onDisk(r run) extent.Extent {
	start := v.Start + r.onVolume*v.clusterSize
	return extent.Extent{Start: start, End: start + r.count*v.clusterSize}
}

// inTable returns how far into the master file table an offset on the disk lies, given the run that holds it.
func (v *Volume) inTable(r run, offset int64) int64 {
	return r.inContent*v.clusterSize + offset - v.onDisk(r).Start
}

// open finds out what a partition holds. Until then, its Content is the purpose that the partition table gives.
func (v *Volume) open(disk diskReader) {
	v.disk, v.folders = disk, map[File]string{}
	v.IsDynamic = v.Content == dynamicDisk
	head := v.disk.read(v.Start, headSize)
	content := fileSystemOf(head)
	v.Content = cmp.Or(content, v.Content)
	if content != ntfs && content != "" {
		return
	}
	if fault := v.openNTFS(head); fault != nil {
		v.table = nil
		if v.IsDynamic {
			v.Content = dynamicDisk
		}
		if content == ntfs || v.IsDynamic {
			v.report(ruleVolume, "the NTFS volume cannot be read: %v", fault)
		}
		return
	}
	v.Content = ntfs
	for _, a := range v.record(recordVolume).attributes {
		if a.kind == attributeLabel {
			v.Label = text(a.value)
		}
	}
}

// openNTFS reads the volume by its boot sector, or else by the spare.
func (v *Volume) openNTFS(head []byte) error {
	first, fault := parseBootSector(head)
	if fault == nil {
		fault = v.openTable(first)
	}
	if fault == nil {
		v.checkSpare(first)
		return nil
	} else if v.IsDynamic {
		return fault
	}
	if spare, found := v.findSpare(); !found || spare == first {
		return fault
	} else if fault := v.openTable(spare); fault != nil {
		return fault
	}
	v.report(ruleCopy, "the boot sector of the NTFS volume is damaged, so the spare at its end is used")
	return nil
}

func (v *Volume) openTable(boot bootSector) error {
	v.geometry, v.Serial = boot.geometry, boot.serial
	v.clusters = min(v.clusters, v.Length()/v.clusterSize)
	if boot.table < 0 || boot.table >= v.clusters || v.IsDynamic && boot.size > v.Length() {
		return errors.New("its master file table lies outside it")
	}
	// Until its own record has been read, the table is known to hold only that.
	v.table, v.records = []run{{onVolume: boot.table, count: v.recordSize/v.clusterSize + 1}}, 1
	numbers := v.compareMirror(boot)
	if fault := v.followTable(); fault != nil {
		return fault
	}
	for _, number := range numbers {
		if v.fromMirror[number] != nil {
			v.report(ruleCopy, "record %d of the master file table is damaged, so its copy in $MFTMirr is used", number)
		} else {
			v.report(ruleSpare, "the copy of record %d in $MFTMirr is damaged", number)
		}
	}
	return nil
}

// compareMirror compares the first four records with their copies in $MFTMirr, which replace any that are damaged.
// It returns the numbers of those that are sound in only one of the two.
func (v *Volume) compareMirror(boot bootSector) (numbers []int64) {
	const mirrored = 4
	v.fromMirror = map[int64][]byte{}
	if boot.mirror <= 0 || boot.mirror >= v.clusters {
		return nil
	}
	own := v.disk.read(v.Start+boot.table*v.clusterSize, mirrored*v.recordSize)
	mirror := v.disk.read(v.Start+boot.mirror*v.clusterSize, mirrored*v.recordSize)
	for number := range int64(mirrored) {
		copied := mirror[number*v.recordSize:][:v.recordSize]
		ownIsSound, _ := new(record).parse(own[number*v.recordSize:][:v.recordSize], number)
		copyIsSound, _ := new(record).parse(slices.Clone(copied), number)
		if copyIsSound != ownIsSound {
			numbers = append(numbers, number)
		}
		if copyIsSound && !ownIsSound {
			v.fromMirror[number] = copied
		}
	}
	return numbers
}

// readRecords fills p with records, from the one with the number first on.
func (v *Volume) readRecords(p []byte, first int64) {
	v.readContent(v.table, p, first*v.recordSize)
	for number, copied := range v.fromMirror {
		if at := (number - first) * v.recordSize; at >= 0 && at < int64(len(p)) {
			copy(p[at:], copied)
		}
	}
}

// followTable reads the runs of the master file table from its own record. If that has extension records, each lies in
// the runs that have been read by then.
func (v *Volume) followTable() (fault error) {
	var table []run
	for a := range v.attributes(recordTable) {
		if a.kind != attributeData || len(a.name) > 0 {
			continue
		}
		if a.firstCluster == 0 {
			v.records = min(a.size, v.Length()) / v.recordSize
		}
		if table, fault = a.runs(table, v.clusters); fault != nil {
			return fault
		}
		v.table = table
	}
	var unbroken int64 // clusters, from the start of the table
	for _, r := range table {
		if r.inContent == unbroken {
			unbroken += r.count
		}
	}
	if v.records <= recordRoot || min(unbroken, v.clusters)*v.clusterSize < v.records*v.recordSize {
		return errors.New("the record of its master file table is damaged")
	}
	return nil
}

// readContent fills p from an offset in the content that runs hold, and with zeros where they hold none.
func (v *Volume) readContent(runs []run, p []byte, offset int64) {
	first := sort.Search(len(runs), func(i int) bool { return runs[i].inContent+runs[i].count > offset/v.clusterSize })
	for _, r := range runs[first:] {
		within := offset - r.inContent*v.clusterSize
		if len(p) == 0 || within < 0 || within >= r.count*v.clusterSize {
			break
		}
		n := min(int64(len(p)), r.count*v.clusterSize-within)
		got, err := wire.ReadAt(v.disk.Bytes, p[:n], v.onDisk(r).Start+within)
		v.disk.err = cmp.Or(v.disk.err, err)
		if got < int(n) && !v.isCut {
			v.isCut = true
			v.report(ruleVolume, "the disk ends inside the tables of its NTFS volume")
		}
		clear(p[got:n])
		p = p[n:]
		offset += n
	}
	clear(p)
}

// record reads a record, which has no attributes if it is unused or damaged. [History.scan] reports the damage.
func (v *Volume) record(number int64) (r record) {
	if number >= v.records || v.disk.err != nil {
		return record{}
	}
	data := make([]byte, v.recordSize)
	v.readRecords(data, number)
	if inUse, _ := r.parse(data, number); !inUse {
		return record{}
	}
	return r
}

// attributes lists the attributes of a base record, and then those of its extensions.
func (v *Volume) attributes(number int64) iter.Seq[attribute] {
	return func(yield func(attribute) bool) {
		base := v.record(number)
		var extensions []int64
		for _, a := range base.attributes {
			if a.kind == attributeList {
				extensions = v.extensions(a, number)
			}
			if !yield(a) {
				return
			}
		}
		for _, other := range extensions {
			r := v.record(other)
			for _, a := range r.attributes {
				if r.file == base.file && !yield(a) {
					return
				}
			}
		}
	}
}

// extensions returns the other records that an attribute list names.
func (v *Volume) extensions(list attribute, base int64) (numbers []int64) {
	const longestList, entryHeader = 256 << 10, 26
	data := list.value
	if list.runList != nil {
		runs, _ := list.runs(nil, v.clusters) // a scan reports the damage
		data = make([]byte, min(max(list.size, 0), longestList))
		v.readContent(runs, data, 0)
	}
	seen := map[int64]bool{base: true}
	for len(data) >= entryHeader && le.Uint16(data[4:]) >= entryHeader {
		if number := File(le.Uint64(data[16:])).Record(); !seen[number] {
			numbers = append(numbers, number)
			seen[number] = true
		}
		data = data[min(int(le.Uint16(data[4:])), len(data)):]
	}
	return numbers
}
