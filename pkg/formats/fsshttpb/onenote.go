package fsshttpb

import (
	"encoding/binary"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/wire"
)

const (
	sectionFileType = "\xe4\x52\x5c\x7b\x8c\xd8\xa7\x4d\xae\xb1\x53\x78\xd0\x29\x96\xd3"
	tocFileType     = "\xa1\x2f\xff\x43\xd9\xef\x76\x4c\x9e\xe2\x10\xea\x57\x22\x76\x5f"
	packagedFormat  = "\x2f\xe9\x8d\x63\xd4\xa6\xc1\x4b\x9a\x36\xb3\xfc\x25\x11\xa5\xb7"
	desktopFormat   = "\x3f\xdd\x9a\x10\x1b\x91\xf5\x49\xa5\xd0\x17\x91\xed\xc8\xae\xd8"

	fileFormatAt = 48
	packagingAt  = 68
	// transactionLogAt is where a desktop header holds the offset and size of its transaction log.
	transactionLogAt = 160
	// expectedLengthAt is where it holds the length of the file.
	expectedLengthAt = 196
)

// Packaging is the header of a OneNote file from OneDrive or SharePoint (MS-ONESTORE 2.8.1).
type Packaging struct {
	FileType          uuid.UUID    `json:"file_type"`
	File              uuid.UUID    `json:"file"`
	LegacyFileVersion uuid.UUID    `json:"legacy_file_version"`
	StorageIndex      ExtendedGUID `json:"storage_index"`
	CellSchemaID      uuid.UUID    `json:"cell_schema_id"`
	SchemaName        string       `json:"schema_name,omitzero"`
}

func isOneNote(head []byte) bool {
	return hasFileFormat(head, packagedFormat) || hasFileFormat(head, desktopFormat) ||
		wire.Resembles(head, sectionFileType, 0) || wire.Resembles(head, tocFileType, 0)
}

func hasFileFormat(data []byte, format string) bool {
	return len(data) >= fileFormatAt+len(format) && string(data[fileFormatAt:][:len(format)]) == format
}

func (d *decoder) readOneNote() {
	if start, found := packagingStart(d.Peek()); found {
		d.Payload("desktop_header", start)
	}
	p := ensure(&d.message.Packaging)
	p.FileType = d.guid("file_type")
	p.File = d.guid("file")
	p.LegacyFileVersion = d.guid("legacy_file_version")
	if format := d.guid("file_format"); format != wire.WindowsGUID([]byte(packagedFormat)) {
		d.Flag(ruleSignature, "the file format is %s, expected %s", format, wire.WindowsGUID([]byte(packagedFormat)))
	}
	d.Reserved("reserved", 4, ruleReserved)
	d.readOutermost(typePackaging)
}

// IsPackaged reports whether head starts a OneNote file whose content is an FSSHTTPB package.
func IsPackaged(head []byte) bool {
	_, found := packagingStart(head)
	return found
}

// isDesktop reports whether head starts a OneNote file in the other container, which package onestore reads.
func isDesktop(head []byte) bool {
	return len(head) >= fileFormatAt+len(desktopFormat) && wire.Resembles(head[fileFormatAt:], desktopFormat, mostDamaged) &&
		!IsPackaged(head)
}

// packagingStart returns where the packaging begins. Some tables of contents have a desktop header that gives no
// length, and a whole packaging after their transaction log.
func packagingStart(data []byte) (start uint64, found bool) {
	if !hasFileFormat(data, desktopFormat) || len(data) < expectedLengthAt+8 {
		return 0, hasFileFormat(data, packagedFormat)
	}
	log := data[transactionLogAt:]
	start = binary.LittleEndian.Uint64(log) + uint64(binary.LittleEndian.Uint32(log[8:]))
	if start >= uint64(len(data)) {
		return 0, false
	}
	isCutPackaging := binary.LittleEndian.Uint64(data[expectedLengthAt:]) == 0 && wire.Resembles(data[start:], tocFileType, 0)
	return start, isCutPackaging || hasFileFormat(data[start:], packagedFormat)
}

func (o *object) readPackaging() {
	p := ensure(&o.d.message.Packaging)
	p.StorageIndex = o.extendedGUID("storage_index")
	p.CellSchemaID = o.guid("cell_schema_id")
	p.SchemaName = GUIDName(p.CellSchemaID)
	onlyChild(o, typePackage, (*object).readByType)
}
