package onestore

import (
	"encoding/binary"
	"math"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// The types of file node (MS-ONESTORE 2.4.3).
const (
	nodeRootSpace          = 0x004
	nodeSpaceList          = 0x008
	nodeSpaceStart         = 0x00c
	nodeRevisionList       = 0x010
	nodeRevisionListStart  = 0x014
	nodeContentsRevision   = 0x01b
	nodeRevisionEnd        = 0x01c
	nodeRevision           = 0x01e
	nodeContextRevision    = 0x01f
	nodeContentsTable      = 0x021
	nodeTable              = 0x022
	nodeTableEntry         = 0x024
	nodeTableCopy          = 0x025
	nodeTableCopyRange     = 0x026
	nodeTableEnd           = 0x028
	nodeContentsObject     = 0x02d
	nodeContentsObjectWide = 0x02e
	nodeRevisedObject      = 0x041
	nodeRevisedObjectWide  = 0x042
	nodeCompactRoot        = 0x059
	nodeRoot               = 0x05a
	nodeLabel              = 0x05c
	nodeContextLabel       = 0x05d
	nodeFileObject         = 0x072
	nodeFileObjectWide     = 0x073
	nodeEncryptionKey      = 0x07c
	nodeReferenceCounts    = 0x084
	nodeDataSignature      = 0x08c
	nodeFileList           = 0x090
	nodeStoredFile         = 0x094
	nodeObject             = 0x0a4
	nodeObjectWide         = 0x0a5
	nodeGroupList          = 0x0b0
	nodeGroupStart         = 0x0b4
	nodeGroupEnd           = 0x0b8
	nodeHashedChunk        = 0x0c2
	nodeReadOnlyObject     = 0x0c4
	nodeReadOnlyObjectWide = 0x0c5
	nodeTerminator         = 0x0ff
)

var nodeNames = wire.Names{
	nodeRootSpace: "root_object_space", nodeSpaceList: "object_space_list", nodeSpaceStart: "object_space_start",
	nodeRevisionList: "revision_list", nodeRevisionListStart: "revision_list_start",
	nodeContentsRevision: "revision_start", nodeRevision: "revision_start", nodeContextRevision: "revision_start",
	nodeRevisionEnd: "revision_end", nodeContentsTable: "id_table_start", nodeTable: "id_table_start",
	nodeTableEntry: "id_table_entry", nodeTableCopy: "id_table_copy", nodeTableCopyRange: "id_table_copy_range",
	nodeTableEnd: "id_table_end", nodeContentsObject: "object", nodeContentsObjectWide: "object",
	nodeRevisedObject: "revised_object", nodeRevisedObjectWide: "revised_object", nodeCompactRoot: "root_object",
	nodeRoot: "root_object", nodeLabel: "revision_role", nodeContextLabel: "revision_role",
	nodeFileObject: "file_data_object", nodeFileObjectWide: "file_data_object", nodeEncryptionKey: "encryption_key",
	nodeReferenceCounts: "reference_counts", nodeDataSignature: "data_signature", nodeFileList: "stored_file_list",
	nodeStoredFile: "stored_file", nodeObject: "object", nodeObjectWide: "object", nodeGroupList: "object_group_list",
	nodeGroupStart: "object_group_start", nodeGroupEnd: "object_group_end", nodeHashedChunk: "hashed_chunk",
	nodeReadOnlyObject: "read_only_object", nodeReadOnlyObjectWide: "read_only_object", nodeTerminator: "end_of_fragment",
}

// FieldClass is the name of the fields that hold an object's JCID.
const FieldClass = "jcid"

// A node is a FileNode. Only the members that its type has are set.
type node struct {
	kind   uint64
	offset int64
	ref    reference

	id, base, context ID
	role              uint32
	isEncrypted       bool

	compactID, class uint32
	target           string

	guid uuid.UUID
	// index is a place in the ID table. A copy takes count entries there, starting at from in the base revision's table.
	index, from, count uint32
}

// readNode reads a FileNode (MS-ONESTORE 2.4.3). A wrong size fails r, since the next node cannot be found.
// A short body only makes this node unsound.
func readNode(r *wire.Reader, index int) (n node, isSound bool) {
	defer r.EnterItem("node", index).Leave()
	n.offset = r.Offset()
	header := r.Bits("header", nodeHeaderSize)
	n.kind = header.Hex("type", 10)
	isKnown := r.Named(n.kind, nodeNames)
	size := header.Uint("size", 13)
	offsetForm, lengthForm := header.Uint("offset_form", 2), header.Uint("length_form", 2)
	hasReference := header.Uint("base_type", 4) != 0
	header.Hex("reserved", 1)
	switch {
	case n.kind == nodeTerminator:
		return n, true
	case size < nodeHeaderSize:
		r.Fail(ruleList, "a file node is said to have %s, which is less than its header", wire.Count(size, "byte"))
		return n, false
	case !isKnown:
		r.Flag(ruleUnknownNode, "a file node has the unknown type %#03x", n.kind)
	}
	body := r.Child("the file node", size-nodeHeaderSize, ruleNode)
	n.ref.from = n.offset
	if hasReference {
		n.ref = readNodeReference(&body, offsetForm, lengthForm)
	}
	n.readBody(&body)
	body.Rest("data")
	return n, !body.Failed()
}

// readNodeReference reads a FileNodeChunkReference (MS-ONESTORE 2.2.4.2), whose short forms count in eights.
func readNodeReference(r *wire.Reader, offsetForm, lengthForm uint64) reference {
	const firstShortForm, unit = 2, 8
	ref := reference{from: r.Offset()}
	offsetSize := [...]uint64{8, 4, 2, 4}[offsetForm]
	ref.offset = r.Hex("offset", offsetSize)
	isAllOnes := ref.offset == math.MaxUint64>>(64-8*offsetSize)
	if offsetForm >= firstShortForm {
		ref.offset *= unit
		r.Show(wire.Value{Kind: wire.KindHex, Uint: ref.offset})
	}
	ref.length = r.Hex("length", [...]uint64{4, 8, 1, 2}[lengthForm])
	if lengthForm >= firstShortForm {
		ref.length *= unit
	}
	r.Show(wire.Uint(ref.length))
	if isAllOnes && ref.length == 0 { // an object may really lie at 0xffff times 8
		ref.offset = math.MaxUint64
	}
	return ref
}

func (n *node) readBody(r *wire.Reader) {
	switch n.kind {
	case nodeRootSpace, nodeSpaceList, nodeSpaceStart, nodeRevisionListStart:
		n.id = readID(r, "object_space")
	case nodeGroupList, nodeGroupStart:
		n.id = readID(r, "object_group")
	case nodeDataSignature:
		readID(r, "signature")
	case nodeContentsRevision, nodeRevision, nodeContextRevision, nodeLabel, nodeContextLabel:
		n.readRevision(r)
	case nodeTableEntry:
		n.index, n.guid = r.Uint32("index"), r.GUID("guid")
	case nodeTableCopy:
		n.from, n.index, n.count = r.Uint32("from"), r.Uint32("to"), 1
	case nodeTableCopyRange:
		n.from, n.count, n.index = r.Uint32("from"), r.Uint32("count"), r.Uint32("to")
	case nodeCompactRoot:
		n.compactID, n.role = uint32(r.Hex("compact_id", 4)), r.Uint32("role")
	case nodeRoot:
		n.id, n.role = readID(r, "object"), r.Uint32("role")
	case nodeStoredFile:
		n.guid = r.GUID("guid")
	case nodeHashedChunk:
		r.Bytes("md5", 16)
	// The rest declare an object (MS-ONESTORE 2.5.13, 2.5.14, 2.5.23 to 2.5.30).
	case nodeRevisedObject, nodeRevisedObjectWide:
		n.compactID = uint32(r.Hex("compact_id", 4))
	case nodeContentsObject, nodeContentsObjectWide:
		const isPropertySet = 1 << 17
		n.compactID = uint32(r.Hex("compact_id", 4))
		bits := r.Bits("class", 2)
		n.class = uint32(bits.Hex("jcid_index", 10)) | isPropertySet
		bits.Hex("flags", 6)
	case nodeFileObject, nodeFileObjectWide:
		n.compactID, n.class = uint32(r.Hex("compact_id", 4)), uint32(r.Hex(FieldClass, 4))
		n.readReferenceCount(r)
		n.target = readString(r, "target")
		readString(r, "extension")
	case nodeObject, nodeObjectWide, nodeReadOnlyObject, nodeReadOnlyObjectWide:
		n.compactID, n.class = uint32(r.Hex("compact_id", 4)), uint32(r.Hex(FieldClass, 4))
		r.Hex("flags", 1)
		n.readReferenceCount(r)
		if n.kind == nodeReadOnlyObject || n.kind == nodeReadOnlyObjectWide {
			r.Bytes("md5", 16) // most real files have some that do not match, so it is no sign of damage
		}
	}
}

// readRevision reads the start of a revision, or a label (MS-ONESTORE 2.5.6 to 2.5.8, 2.5.17, 2.5.18).
func (n *node) readRevision(r *wire.Reader) {
	const encrypted = 2
	isStart := n.kind != nodeLabel && n.kind != nodeContextLabel
	n.id = readID(r, "revision")
	if isStart {
		n.base = readID(r, "base_revision")
	}
	if n.kind == nodeContentsRevision {
		r.Hex("creation_time", 8)
	}
	n.role = r.Uint32("role")
	if isStart {
		n.isEncrypted = r.Uint16("encryption") == encrypted
	}
	if n.kind == nodeContextRevision || n.kind == nodeContextLabel {
		n.context = readID(r, "context")
	}
}

func (n *node) readReferenceCount(r *wire.Reader) {
	if n.kind == nodeFileObjectWide || n.kind == nodeObjectWide || n.kind == nodeReadOnlyObjectWide {
		r.Uint32("reference_count")
	} else {
		r.Uint8("reference_count")
	}
}

func readID(r *wire.Reader, name string) ID {
	const size = 20
	raw := r.Take(name, size)
	if raw == nil {
		return ID{}
	}
	id := ID{GUID: wire.WindowsGUID(raw), Value: binary.LittleEndian.Uint32(raw[16:])}
	if r.Listening() {
		r.Emit(wire.Symbol(id.String()))
	}
	return id
}

// readString reads a StringInStorageBuffer (MS-ONESTORE 2.2.3).
func readString(r *wire.Reader, name string) string {
	return r.UTF16(name, uint64(r.Uint32(name+"_length")))
}
