package ntfsmap

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"slices"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// partitionTypes give the purposes of partitions, for content that does not name itself.
var partitionTypes = map[string]string{
	"e3c9e316-0b5c-4db8-817d-f92df00215ae": "Microsoft reserved space",
	"5808c8aa-7e8f-42e0-85d2-e1e90434cfb3": "the metadata of a Windows dynamic disk",
	"af9b60a0-1431-4f62-bc68-3311714a69ad": dynamicDisk,
	"e75caf8f-f680-4cee-afa3-b001e56efc2d": "Storage Spaces",
	"21686148-6449-6e6f-744e-656564454649": "BIOS boot code",
}

var fileSystems = []struct {
	offset      int
	magic, name string
}{
	{3, "NTFS    ", ntfs},
	{3, "-FVE-FS-", "BitLocker"},
	{0x1a8, "\x3b\xd6\x67\x49\x29\x2e\xd8\x4a\x83\x99\xf6\xa3\x39\xe3\xd0\x01", "BitLocker"}, // To Go
	{3, "ReFS\x00\x00\x00\x00", "ReFS"},
	{3, "EXFAT   ", "exFAT"},
	{0x52, "FAT32   ", "FAT32"},
	{0x36, "FAT1", "FAT"},
	{0, "XFSB", "XFS"},
	{0, "LUKS\xba\xbe", "LUKS"},
	{0x218, "LVM2 001", "LVM"},
	{0xff6, "SWAPSPACE2", "Linux swap"},
	{0x10040, "_BHRfS_M", "Btrfs"},
	{0x438, "\x53\xef", "ext2, ext3 or ext4"},
}

const (
	ntfs        = "NTFS"
	dynamicDisk = "a Windows dynamic disk"
)

// headSize covers the furthest of the magic numbers, that of Btrfs.
const headSize = 0x10048

// fileSystemOf names the file system that starts with head, or returns "".
func fileSystemOf(head []byte) string {
	for _, known := range fileSystems {
		if bytes.HasPrefix(head[min(known.offset, len(head)):], []byte(known.magic)) {
			return known.name
		}
	}
	return ""
}

// A diskReader reads the tables of a disk, and keeps its first failure to read.
type diskReader struct {
	Disk
	trace *wire.Trace
	err   error
}

// read returns length bytes of the disk, with zeros for those past its end.
func (r *diskReader) read(offset, length int64) []byte {
	data := make([]byte, length)
	_, err := wire.ReadAt(r.Bytes, data, min(max(offset, 0), r.Size))
	r.err = cmp.Or(r.err, err)
	return data
}

// partitions returns the partitions of a GPT or an MBR in order, or the whole disk if it has neither. They are not yet open.
func (r *diskReader) partitions() []*Volume {
	found, hasTable := r.table()
	if !hasTable {
		return []*Volume{{Extent: extent.Extent{End: r.Size}}}
	}
	slices.SortStableFunc(found, func(a, b *Volume) int { return cmp.Compare(a.Start, b.Start) })
	var kept []*Volume
	for _, p := range found {
		if p.Start < 0 || p.Length() <= 0 || len(kept) > 0 && p.Start < kept[len(kept)-1].End {
			r.trace.Report(rulePartitions, max(p.Start, 0), 0, "partition %d has no size or overlaps another, and is left out",
				p.Number)
		} else {
			kept = append(kept, p)
		}
	}
	return kept
}

// table reads the MBR, or else the GPT, or else the copy of the GPT.
func (r *diskReader) table() (found []*Volume, hasTable bool) {
	const protectiveType = 0xee
	first := r.read(0, bootSectorSize)
	if fileSystemOf(first) != "" { // a boot sector ends with the same signature as an MBR
		return nil, false
	}
	entries := mbrEntries(first)
	isProtective := slices.ContainsFunc(entries, func(e mbrEntry) bool { return e.Type == protectiveType })
	if !isProtective && slices.ContainsFunc(entries, func(e mbrEntry) bool { return e.Type != 0 }) {
		return r.mbr(entries, r.mbrSector(entries), r.trace), true
	}
	for _, sector := range sectorSizes {
		if found, sound := r.gpt(sector, sector); sound {
			return found, true
		}
	}
	for _, sector := range sectorSizes {
		if found, sound := r.gpt(r.Size-sector, sector); sound {
			r.trace.Report(ruleBackupTable, sector, 0, "the GPT is damaged, so its copy at the end of the disk is used")
			return found, true
		}
	}
	if isProtective {
		r.trace.Report(rulePartitions, 512, 0, "the GPT and its copy both fail their checksums")
	}
	return nil, isProtective
}

// gptHeader is section 5.3.2 of the UEFI specification.
type gptHeader struct {
	Signature                       [8]byte
	_, Size, Checksum, _            uint32
	_                               [48]byte
	EntriesAt                       int64
	Count, EntrySize, TableChecksum uint32
}

func (r *diskReader) gpt(offset, sector int64) (found []*Volume, sound bool) {
	data := r.read(offset, sector)
	var h gptHeader
	_, _ = binary.Decode(data, le, &h) // a sector is longer than it
	clear(data[16:20])
	tableSize := uint64(h.Count) * uint64(h.EntrySize)
	if string(h.Signature[:]) != "EFI PART" || int64(h.Size) > sector || crc32.ChecksumIEEE(data[:h.Size]) != h.Checksum ||
		h.EntrySize < 128 || tableSize > 1<<20 {
		return nil, false
	}
	table := r.read(h.EntriesAt*sector, int64(tableSize))
	for i := range int(h.Count) {
		entry := table[i*int(h.EntrySize):]
		if kind := wire.WindowsGUID(entry); kind != uuid.Nil {
			first, last := int64(le.Uint64(entry[32:])), int64(le.Uint64(entry[40:]))
			place := extent.Extent{Start: first * sector, End: (last + 1) * sector}
			found = append(found, &Volume{Extent: place, Number: i + 1, Content: partitionTypes[kind.String()]})
		}
	}
	return found, crc32.ChecksumIEEE(table) == h.TableChecksum
}
