package hrl

import (
	"encoding/binary"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/wire"
)

const (
	headerSize = 4096
	cookie     = "msctlog"
	version1   = 0x00010000
	version2   = 0x00020000

	defaultMetadataSize = 4096
	minMetadataSize     = blockHeaderSize + entrySize
	maxMetadataSize     = 16 << 20 // a block is held in memory
)

// Offsets of the header fields that findings point at after the header has been read.
const (
	currentSizeAt    = 32
	headerChecksumAt = 40
	endOfLogAt       = 44
	metadataSizeAt   = 56
	uniqueIDAt       = 60
	previousIDAt     = 76
	entryTotalAt     = 96
	dataWriteGUIDAt  = 110
)

// epoch is 1 January 2000 in Unix time. Log times count seconds from it.
const epoch = 946684800

// Header is the log file header (MS-HRL 2.2). Fields past the end of a cut file are zero.
type Header struct {
	Cookie                string     `json:"cookie"`
	LogFormatVersion      uint32     `json:"log_format_version"`
	Timestamp             time.Time  `json:"timestamp"`
	CreatorApplication    string     `json:"creator_application"`
	CreatorVersion        uint32     `json:"creator_version"`
	OriginalSize          uint64     `json:"original_size"`
	CurrentSize           uint64     `json:"current_size"`
	Checksum              uint32     `json:"checksum"`
	EOLLocation           uint64     `json:"eol_location"`
	ErrorCode             int32      `json:"error_code"`
	MetadataSize          uint32     `json:"metadata_size"`
	UniqueID              uuid.UUID  `json:"unique_id"`
	PreviousUniqueID      uuid.UUID  `json:"previous_unique_id"`
	LastModifiedTimestamp time.Time  `json:"last_modified_timestamp"`
	TotalMetadataEntries  uint64     `json:"total_metadata_entries"`
	FileType              uint32     `json:"file_type"`
	Flags                 uint16     `json:"flags"`
	DataWriteGUID         *uuid.UUID `json:"vhd2_data_write_guid"` // nil in version 1
}

// Version returns the log format version as "major.minor".
func (h Header) Version() string { return dotted(h.LogFormatVersion) }

func (h Header) hasKnownVersion() bool {
	return h.LogFormatVersion == version1 || h.LogFormatVersion == version2
}

func isMetadataSize(size int64) bool { return size >= minMetadataSize && size <= maxMetadataSize }

func dotted(version uint32) string { return fmt.Sprintf("%d.%d", version>>16, version&0xffff) }

// readHeader reads the header (MS-HRL 2.2), and reports whether it is whole and its checksum holds.
func readHeader(data []byte, offset int64, trace *wire.Trace) (h Header, sound bool) {
	r := wire.NewReader(data, offset, trace, ruleTruncated)
	defer r.Enter("header").Leave()

	if h.Cookie = r.Text("cookie", 8); h.Cookie != cookie+" " && h.Cookie != cookie+"\x00" {
		r.Flag(ruleCookie, "the cookie is %q, expected %q", h.Cookie, cookie+" ")
	}
	h.Cookie = strings.TrimRight(h.Cookie, " \x00")
	h.LogFormatVersion = readVersion(&r, "log_format_version")
	if !h.hasKnownVersion() {
		r.Flag(ruleVersion, "the version is %s, expected 1.0 or 2.0", h.Version())
	}
	h.Timestamp = readTime(&r, "timestamp")
	h.CreatorApplication = strings.TrimRight(r.Text("creator_application", 4), " \x00")
	h.CreatorVersion = readVersion(&r, "creator_version")
	h.OriginalSize = r.Uint64("original_size")
	h.CurrentSize = r.Uint64("current_size")
	h.Checksum = uint32(r.Hex("checksum", 4))
	if len(data) == headerSize {
		sound = compareChecksum(&r, ruleHeaderChecksum, "header", h.Checksum, checksum(data, headerChecksumAt))
	}
	if h.EOLLocation = r.Uint64("eol_location"); h.EOLLocation == 0 {
		r.Flag(ruleUnclosed, "the end of the log is 0: it was not closed, and its last writes may be missing")
	}
	h.ErrorCode = int32(r.Uint32("error_code"))
	r.Show(wire.Value{Kind: wire.KindInt, Uint: uint64(h.ErrorCode)})
	if h.ErrorCode != 0 {
		r.Flag(ruleErrorCode, "the writer recorded error %#08x", uint32(h.ErrorCode))
	}
	h.MetadataSize = r.Uint32("metadata_size")
	h.UniqueID = r.GUID("unique_id")
	h.PreviousUniqueID = r.GUID("previous_unique_id")
	h.LastModifiedTimestamp = readTime(&r, "last_modified_timestamp")
	h.TotalMetadataEntries = r.Uint64("total_metadata_entries")
	h.FileType = uint32(r.Constant("file_type", 4, 0, ruleReserved))
	h.Flags = uint16(r.Constant("flags", 2, 0, ruleReserved))
	if h.LogFormatVersion != version1 {
		h.DataWriteGUID = new(r.GUID("vhd2_data_write_guid"))
	}
	r.Reserved("reserved", uint64(offset+headerSize-r.Offset()), ruleReserved)
	return h, sound
}

// compareChecksum compares the checksum last read with the one computed.
func compareChecksum(r *wire.Reader, rule *wire.Rule, of string, recorded, computed uint32) bool {
	if recorded != computed {
		r.Flag(rule, "the %s checksum is %#08x, but the bytes give %#08x", of, recorded, computed)
		return false
	}
	r.Means("matches")
	return true
}

func readVersion(r *wire.Reader, name string) uint32 {
	version := uint32(r.Hex(name, 4))
	r.Means(dotted(version))
	return version
}

func readTime(r *wire.Reader, name string) time.Time {
	seconds := r.Uint32(name)
	if r.Failed() {
		return time.Time{}
	}
	t := time.Unix(epoch+int64(seconds), 0).UTC()
	if r.Listening() {
		r.Show(wire.Time(t))
	}
	return t
}

func checkTime(t time.Time) error {
	if seconds := t.Unix() - epoch; seconds < 0 || seconds > math.MaxUint32 {
		return fmt.Errorf("a log cannot hold the time %s: its times run from 2000 to 2136", t.UTC().Format(time.RFC3339))
	}
	return nil
}

func appendTime(b []byte, t time.Time) []byte {
	return binary.LittleEndian.AppendUint32(b, uint32(t.Unix()-epoch))
}

// encode mirrors readHeader.
func (h Header) encode() []byte {
	le := binary.LittleEndian
	b := append(make([]byte, 0, headerSize), cookie+" "...)
	b = le.AppendUint32(b, h.LogFormatVersion)
	b = appendTime(b, h.Timestamp)
	b = append(b, (h.CreatorApplication + "\x00\x00\x00\x00")[:4]...)
	b = le.AppendUint32(b, h.CreatorVersion)
	b = le.AppendUint64(b, h.OriginalSize)
	b = le.AppendUint64(b, h.CurrentSize)
	b = le.AppendUint32(b, 0)
	b = le.AppendUint64(b, h.EOLLocation)
	b = le.AppendUint32(b, uint32(h.ErrorCode))
	b = le.AppendUint32(b, h.MetadataSize)
	b = wire.AppendGUID(b, h.UniqueID)
	b = wire.AppendGUID(b, h.PreviousUniqueID)
	b = appendTime(b, h.LastModifiedTimestamp)
	b = le.AppendUint64(b, h.TotalMetadataEntries)
	b = le.AppendUint32(b, h.FileType)
	b = le.AppendUint16(b, h.Flags)
	if h.DataWriteGUID != nil && h.LogFormatVersion != version1 {
		b = wire.AppendGUID(b, *h.DataWriteGUID)
	}
	b = b[:headerSize]
	seal(b, headerChecksumAt)
	return b
}
