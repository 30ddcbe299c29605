package ntfsmap

import (
	"cmp"
	"errors"
	"io"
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

	disk  io.ReaderAt
	trace *wire.Trace
	geometry
	// table holds the runs of the master file table, in the order of its content. It is nil unless NTFS can be read.
	table   []run
	records int64
	// fromMirror holds the copies in $MFTMirr that replace damaged records.
	fromMirror map[int64][]byte
	folders    map[File]string
	isCut      bool // the end of the disk has been reported
}

// A damage is a fault in the volume's bytes, as opposed to a failure to read them.
type damage struct{ error }

func isDamage(err error) bool { return errors.As(err, new(damage)) }

// HasFiles reports whether the volume is NTFS that can be read.
func (v *Volume) HasFiles() bool { return v.table != nil }

// ClusterSize returns the unit in which a volume that has files gives them space.
func (v *Volume) ClusterSize() int64 { return v.clusterSize }

// report records a finding. On a dynamic disk it is never damage: what seems missing may lie in another partition.
func (v *Volume) report(rule *wire.Rule, format string, args ...any) {
	if v.IsDynamic {
		v.trace.Report(ruleDynamic, v.Start, 0, "partition %d is on a Windows dynamic disk, and not all its files can be named",
			v.Number)
	} else {
		v.trace.Report(rule, v.Start, 0, format, args...)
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

func openVolume(disk io.ReaderAt, p partition, trace *wire.Trace) (*Volume, error) {
	head, err := readPadded(disk, p.Start, headSize)
	content := fileSystemOf(head)
	v := &Volume{
		Extent: p.Extent, Number: p.number, Content: cmp.Or(content, p.purpose), IsDynamic: p.purpose == dynamicDisk,
		disk: disk, trace: trace, folders: map[File]string{},
	}
	if err != nil || content != ntfs && content != "" {
		return v, err
	}
	if err := v.openNTFS(head); isDamage(err) {
		v.table = nil
		if v.IsDynamic {
			v.Content = dynamicDisk
		}
		if content == ntfs || v.IsDynamic {
			v.report(ruleVolume, "the NTFS volume cannot be read: %v", err)
		}
		return v, nil
	} else if err != nil {
		return nil, err
	}
	v.Content = ntfs
	r, err := v.record(recordVolume)
	for _, a := range r.attributes {
		if a.kind == attributeLabel {
			v.Label = text(a.value)
		}
	}
	return v, err
}

// openNTFS reads the volume by its boot sector, or else by the spare.
func (v *Volume) openNTFS(head []byte) error {
	first, failure := parseBootSector(head)
	if failure == nil {
		failure = v.openTable(first)
	}
	if failure == nil {
		return v.checkSpare(first)
	}
	if !isDamage(failure) || v.IsDynamic {
		return failure
	}
	spare, found, err := v.findSpare()
	if err != nil || !found || spare == first {
		return cmp.Or(err, failure)
	} else if err := v.openTable(spare); err != nil {
		return err
	}
	v.report(ruleCopy, "the boot sector of the NTFS volume is damaged, so the spare at its end is used")
	return nil
}

func (v *Volume) openTable(boot bootSector) error {
	v.geometry, v.Serial = boot.geometry, boot.serial
	v.clusters = min(v.clusters, v.Length()/v.clusterSize)
	if boot.table < 0 || boot.table >= v.clusters || v.IsDynamic && boot.size > v.Length() {
		return damage{errors.New("its master file table lies outside it")}
	}
	// Until its own record has been read, the table is known to hold only that.
	v.table, v.records = []run{{onVolume: boot.table, count: v.recordSize/v.clusterSize + 1}}, 1
	numbers, err := v.compareMirror(boot)
	if err := cmp.Or(err, v.followTable()); err != nil {
		return err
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
func (v *Volume) compareMirror(boot bootSector) (numbers []int64, err error) {
	const mirrored = 4
	v.fromMirror = map[int64][]byte{}
	if boot.mirror <= 0 || boot.mirror >= v.clusters {
		return nil, nil
	}
	own, ownErr := readPadded(v.disk, v.Start+boot.table*v.clusterSize, mirrored*v.recordSize)
	mirror, mirrorErr := readPadded(v.disk, v.Start+boot.mirror*v.clusterSize, mirrored*v.recordSize)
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
	return numbers, cmp.Or(ownErr, mirrorErr)
}

// readRecords fills p with records, from the one with the number first on.
func (v *Volume) readRecords(p []byte, first int64) error {
	err := v.readContent(v.table, p, first*v.recordSize)
	for number, copied := range v.fromMirror {
		if at := (number - first) * v.recordSize; at >= 0 && at < int64(len(p)) {
			copy(p[at:], copied)
		}
	}
	return err
}

// followTable reads the runs of the master file table from its own record. If that has extension records, each lies in
// the runs that have been read by then.
func (v *Volume) followTable() error {
	var table []run
	err := v.eachAttribute(recordTable, func(a attribute) (err error) {
		if a.kind != attributeData || len(a.name) > 0 {
			return nil
		}
		if a.firstCluster == 0 {
			v.records = min(a.size, v.Length()) / v.recordSize
		}
		if table, err = a.runs(table, v.clusters); err != nil {
			return damage{err}
		}
		v.table = table
		return nil
	})
	var unbroken int64 // clusters, from the start of the table
	for _, r := range table {
		if r.inContent == unbroken {
			unbroken += r.count
		}
	}
	if err == nil && (v.records <= recordRoot || min(unbroken, v.clusters)*v.clusterSize < v.records*v.recordSize) {
		return damage{errors.New("the record of its master file table is damaged")}
	}
	return err
}

// readContent fills p from an offset in the content that runs hold, and with zeros where they hold none.
func (v *Volume) readContent(runs []run, p []byte, offset int64) error {
	first := sort.Search(len(runs), func(i int) bool { return runs[i].inContent+runs[i].count > offset/v.clusterSize })
	for _, r := range runs[first:] {
		within := offset - r.inContent*v.clusterSize
		if len(p) == 0 || within < 0 || within >= r.count*v.clusterSize {
			break
		}
		n := min(int64(len(p)), r.count*v.clusterSize-within)
		got, err := wire.ReadAt(v.disk, p[:n], v.Start+r.onVolume*v.clusterSize+within)
		if err != nil {
			return err
		} else if got < int(n) && !v.isCut {
			v.isCut = true
			v.report(ruleVolume, "the disk ends inside the tables of its NTFS volume")
		}
		clear(p[got:n])
		p = p[n:]
		offset += n
	}
	clear(p)
	return nil
}

// record reads a record, which has no attributes if it is unused or damaged. [History.scan] reports the damage.
func (v *Volume) record(number int64) (record, error) {
	if number >= v.records {
		return record{}, nil
	}
	var r record
	data := make([]byte, v.recordSize)
	err := v.readRecords(data, number)
	if inUse, _ := r.parse(data, number); err != nil || !inUse {
		return record{}, err
	}
	return r, nil
}

// eachAttribute visits the attributes of a base record, and then those of its extensions.
func (v *Volume) eachAttribute(number int64, visit func(attribute) error) error {
	base, err := v.record(number)
	if err != nil {
		return err
	}
	var extensions []int64
	for _, a := range base.attributes {
		if a.kind == attributeList {
			extensions, err = v.extensions(a, number)
		}
		if err := cmp.Or(err, visit(a)); err != nil {
			return err
		}
	}
	for _, other := range extensions {
		r, err := v.record(other)
		for _, a := range r.attributes {
			if err == nil && r.file == base.file {
				err = visit(a)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// extensions returns the other records that an attribute list names.
func (v *Volume) extensions(list attribute, base int64) (numbers []int64, err error) {
	const longestList, entryHeader = 256 << 10, 26
	data := list.value
	if list.runList != nil {
		runs, _ := list.runs(nil, v.clusters) // a scan reports the damage
		data = make([]byte, min(max(list.size, 0), longestList))
		err = v.readContent(runs, data, 0)
	}
	seen := map[int64]bool{base: true}
	for len(data) >= entryHeader && le.Uint16(data[4:]) >= entryHeader {
		if number := File(le.Uint64(data[16:])).Record(); !seen[number] {
			numbers = append(numbers, number)
			seen[number] = true
		}
		data = data[min(int(le.Uint16(data[4:])), len(data)):]
	}
	return numbers, err
}
