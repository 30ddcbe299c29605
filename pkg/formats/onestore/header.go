package onestore

import (
	"math"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/wire"
)

const (
	headerSize = 1024

	sectionType  = "\xe4\x52\x5c\x7b\x8c\xd8\xa7\x4d\xae\xb1\x53\x78\xd0\x29\x96\xd3"
	contentsType = "\xa1\x2f\xff\x43\xd9\xef\x76\x4c\x9e\xe2\x10\xea\x57\x22\x76\x5f"
	formatMagic  = "\x3f\xdd\x9a\x10\x1b\x91\xf5\x49\xa5\xd0\x17\x91\xed\xc8\xae\xd8"
	formatAt     = 48

	sectionVersion  = 0x2a
	contentsVersion = 0x1b

	// mostDamaged is how many bytes of a GUID may be wrong, for it still to be known.
	mostDamaged = 2
)

// Kind says which of the two kinds of file it is.
type Kind string

// The kinds of file.
const (
	Section         Kind = "section"
	TableOfContents Kind = "table_of_contents"
)

// Header is the start of a file (MS-ONESTORE 2.3.1).
type Header struct {
	Kind Kind      `json:"kind"`
	ID   uuid.UUID `json:"file"`
	// Ancestor is the table of contents that lists the file, if any.
	Ancestor     uuid.UUID `json:"ancestor"`
	Transactions uint32    `json:"transactions"`
	// ExpectedLength is 0 in a table of contents that has never had an entry.
	ExpectedLength uint64 `json:"expected_length"`

	versions                        [4]uint32
	knownVersion                    uint32
	hashedList, log, root, freeList reference
}

// A reference is the place of a chunk, from the start of the file (MS-ONESTORE 2.2.4).
type reference struct {
	offset, length uint64
	// from is where the reference itself lies in the input.
	from int64
}

// isNull covers both fcrNil and fcrZero.
func (ref reference) isNull() bool {
	return ref.length == 0 && (ref.offset == 0 || ref.offset == math.MaxUint64)
}

// isInBody reports whether the chunk lies behind the header in a file of the given size.
func (ref reference) isInBody(size uint64) bool {
	return ref.offset >= headerSize && ref.offset <= size && ref.length <= size-ref.offset
}

func readReference(r *wire.Reader, name string) reference {
	defer r.Enter(name).Leave()
	ref := reference{from: r.Offset()}
	ref.offset = r.Hex("offset", 8)
	ref.length = uint64(r.Uint32("length"))
	return ref
}

func readHeader(r *wire.Reader) (h Header) {
	fileType := sectionType
	h.Kind, h.knownVersion = Section, sectionVersion
	if wire.Resembles(r.Peek(), contentsType, mostDamaged) {
		fileType = contentsType
		h.Kind, h.knownVersion = TableOfContents, contentsVersion
	}
	expectGUID(r, "file_type", fileType, ruleHeader)
	r.Means(string(h.Kind))
	h.ID = r.GUID("file")
	r.GUID("legacy_file_version")
	expectGUID(r, "file_format", formatMagic, ruleHeader)
	for i, name := range []string{"last_writer", "oldest_writer", "newest_writer", "oldest_reader"} {
		h.versions[i] = uint32(r.Hex(name+"_version", 4))
	}
	r.Hex("legacy_free_chunk_list", 8)
	r.Hex("legacy_transaction_log", 8)
	h.Transactions = r.Uint32("transactions")
	r.Uint32("legacy_expected_length")
	r.Hex("placeholder", 8)
	r.Hex("legacy_root_list", 8)
	r.Uint32("legacy_free_space")
	for _, name := range []string{"needs_defragmenting", "repaired", "needs_garbage_collection", "has_no_embedded_files"} {
		r.Uint8(name)
	}
	h.Ancestor = r.GUID("ancestor")
	r.Hex("name_crc", 4)
	h.hashedList = readReference(r, "hashed_chunk_list")
	h.log = readReference(r, "transaction_log")
	h.root = readReference(r, "root_list")
	h.freeList = readReference(r, "free_chunk_list")
	h.ExpectedLength = r.Uint64("expected_length")
	r.Uint64("free_space")
	r.GUID("file_version")
	r.Uint64("file_version_generation")
	r.GUID("deny_read_file_version")
	r.Hex("debug_log_flags", 4)
	readReference(r, "debug_log")
	readReference(r, "allocation_check_list")
	for _, name := range []string{"creating_build", "last_build", "oldest_build", "newest_build"} {
		r.Uint32(name)
	}
	r.Payload("reserved", 728)
	return h
}

func expectGUID(r *wire.Reader, name, magic string, rule *wire.Rule) bool {
	got, want := r.GUID(name), wire.WindowsGUID([]byte(magic))
	if got != want {
		r.Flag(rule, "%s is %s, expected %s", name, got, want)
	}
	return got == want
}

// isBlank reports whether nothing has been written after the header. OneNote leaves such tables of contents.
func (h Header) isBlank() bool {
	return h.Kind == TableOfContents && h.ExpectedLength == 0 && (h.Transactions == 0 || h.root.isNull())
}

// length returns how long the file should be. One that gives no length ends with its transaction log.
func (h Header) length() uint64 {
	if h.ExpectedLength == 0 && !h.log.isNull() {
		return max(h.log.offset+h.log.length, headerSize)
	}
	return max(h.ExpectedLength, headerSize)
}
