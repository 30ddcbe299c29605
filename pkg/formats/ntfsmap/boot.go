package ntfsmap

import "errors"

const bootSectorSize = 512

var sectorSizes = []int64{512, 4096}

type geometry struct{ clusterSize, clusters, recordSize int64 }

// A bootSector is the first sector of an NTFS volume, or the spare that follows its last.
type bootSector struct {
	geometry
	// size is that of the volume without the spare.
	size int64
	// table and mirror are the first clusters of $MFT and $MFTMirr.
	table, mirror int64
	serial        uint64
}

// decodeCount reads a one-byte count in a boot sector. A negative value -n stands for 2 to the power of n.
func decodeCount(b byte) (n int64, isPower bool) {
	if b > 0x80 {
		return 1 << min(-b, 31), true
	}
	return int64(b), false
}

func parseBootSector(data []byte) (b bootSector, err error) {
	if string(data[3:11]) != "NTFS    " {
		return b, errors.New("its boot sector is missing")
	}
	sector := int64(le.Uint16(data[11:]))
	perCluster, _ := decodeCount(data[13])
	b.clusterSize = sector * perCluster
	size, inBytes := decodeCount(data[64])
	b.recordSize = size
	if !inBytes {
		b.recordSize *= b.clusterSize
	}
	if b.clusterSize < 512 || b.clusterSize > 2<<20 || b.recordSize%512 != 0 || b.recordSize < 512 || b.recordSize > 64<<10 {
		return b, errors.New("its boot sector gives impossible sizes")
	}
	sectors := int64(min(le.Uint64(data[40:]), 1<<46))
	b.size, b.clusters = sectors*sector, sectors/perCluster
	b.table, b.mirror, b.serial = int64(le.Uint64(data[48:])), int64(le.Uint64(data[56:])), le.Uint64(data[72:])
	return b, nil
}

// findSpare returns the spare boot sector from the partition's last sector, if the size that it gives fits the partition.
func (v *Volume) findSpare() (bootSector, bool) {
	for _, sector := range sectorSizes {
		b, fault := parseBootSector(v.disk.read(max(v.End-sector, v.Start), bootSectorSize))
		if fault == nil && b.size == v.Length()-sector {
			return b, true
		}
	}
	return bootSector{}, false
}

// checkSpare notes a damaged spare boot sector, unless it would lie outside the partition: images often end before it.
func (v *Volume) checkSpare(first bootSector) {
	if first.size+bootSectorSize > v.Length() {
		return
	}
	if _, fault := parseBootSector(v.disk.read(v.Start+first.size, bootSectorSize)); fault != nil {
		v.report(ruleSpare, "the spare boot sector is damaged or missing")
	}
}
