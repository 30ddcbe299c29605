package fsshttpb

import (
	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// ElementType is the type of a data element (MS-FSSHTTPB 2.2.1.12.1).
type ElementType uint64

// The types of data element.
const (
	StorageIndex     ElementType = 1
	StorageManifest  ElementType = 2
	CellManifest     ElementType = 3
	RevisionManifest ElementType = 4
	ObjectGroup      ElementType = 5
	Fragment         ElementType = 6
	Blob             ElementType = 10
)

var elementTypes = wire.Names{
	0: "none", 1: "storage_index", 2: "storage_manifest", 3: "cell_manifest", 4: "revision_manifest",
	5: "object_group", 6: "fragment", 10: "blob",
}

func (t ElementType) String() string { return elementTypes.Value(uint64(t)).String() }

// MarshalJSON writes the type's name, or its number if it has none.
func (t ElementType) MarshalJSON() ([]byte, error) { return elementTypes.JSON(uint64(t)), nil }

// A DataElement is an immutable piece of a file's state. The member for its type is set.
type DataElement struct {
	ID           ExtendedGUID `json:"id"`
	Type         ElementType  `json:"type"`
	SerialNumber SerialNumber `json:"serial_number"`
	Offset       int64        `json:"offset"`
	Length       int64        `json:"length"`
	// Damaged is set if part of the element could not be read.
	Damaged bool `json:"damaged,omitzero"`

	Index    *Index        `json:"storage_index,omitzero"`
	Manifest *Manifest     `json:"storage_manifest,omitzero"`
	Cell     *Cell         `json:"cell_manifest,omitzero"`
	Revision *Revision     `json:"revision_manifest,omitzero"`
	Group    *Group        `json:"object_group,omitzero"`
	Fragment *Piece        `json:"fragment,omitzero"`
	Blob     *wire.Payload `json:"blob,omitzero"`
}

// An Index is the content of a storage index (MS-FSSHTTPB 2.2.1.12.2).
type Index struct {
	ManifestMappings []Mapping `json:"manifest_mappings"`
	CellMappings     []Mapping `json:"cell_mappings"`
	RevisionMappings []Mapping `json:"revision_mappings"`
}

// A Mapping names the data element that holds the storage manifest, a cell or a revision.
type Mapping struct {
	CellID       *CellID       `json:"cell_id,omitzero"`
	RevisionID   *ExtendedGUID `json:"revision_id,omitzero"`
	ElementID    ExtendedGUID  `json:"data_element_id"`
	SerialNumber SerialNumber  `json:"serial_number"`
}

// A Manifest is the content of a storage manifest (MS-FSSHTTPB 2.2.1.12.3).
type Manifest struct {
	Schema     uuid.UUID     `json:"schema"`
	SchemaName string        `json:"schema_name,omitzero"`
	Roots      []StorageRoot `json:"roots"`
}

// A StorageRoot names the cell of one root.
type StorageRoot struct {
	RootID ExtendedGUID `json:"root_id"`
	CellID CellID       `json:"cell_id"`
}

// A Cell is the content of a cell manifest (MS-FSSHTTPB 2.2.1.12.4).
type Cell struct {
	CurrentRevision ExtendedGUID `json:"current_revision"`
}

// A Revision is the content of a revision manifest (MS-FSSHTTPB 2.2.1.12.5).
type Revision struct {
	RevisionID     ExtendedGUID   `json:"revision_id"`
	BaseRevisionID ExtendedGUID   `json:"base_revision_id"`
	Roots          []RevisionRoot `json:"roots"`
	ObjectGroups   []ExtendedGUID `json:"object_groups"`
}

// A RevisionRoot names the object of one root.
type RevisionRoot struct {
	RootID   ExtendedGUID `json:"root_id"`
	ObjectID ExtendedGUID `json:"object_id"`
}

// A Piece is the content of a fragment: part of the bytes of another element (MS-FSSHTTPB 2.2.1.12.7).
type Piece struct {
	ElementID   ExtendedGUID   `json:"data_element_id"`
	ElementSize uint64         `json:"data_element_size"`
	Chunk       ChunkReference `json:"chunk"`
	Data        wire.Payload   `json:"data"`
}

// Fits reports whether the piece's data is the chunk that it claims to be, inside its element.
func (p *Piece) Fits() bool {
	return p.Chunk.Length == uint64(len(p.Data.Data)) && p.Chunk.Length <= p.ElementSize &&
		p.Chunk.Start <= p.ElementSize-p.Chunk.Length
}

func (o *object) readDataElement() DataElement {
	faults := o.d.faults
	e := DataElement{Offset: o.offset}
	e.ID = o.extendedGUID("id")
	e.SerialNumber = o.serialNumber("serial_number")
	switch e.Type = ElementType(o.enum("type", elementTypes)); e.Type {
	case StorageIndex:
		e.Index = o.readIndex()
	case StorageManifest:
		e.Manifest = o.readManifest()
	case CellManifest:
		e.Cell = onlyChild(o, typeCurrentRevision, (*object).readCurrentRevision)
	case RevisionManifest:
		e.Revision = o.readRevisionManifest()
	case ObjectGroup:
		e.Group = o.readGroup()
	case Fragment:
		e.Fragment = onlyChild(o, typeFragment, (*object).readFragment)
	case Blob:
		e.Blob = onlyChild(o, typeBlob, (*object).readBlob)
	default:
		for c := range o.children {
			o.d.message.OtherObjects = append(o.d.message.OtherObjects, c.standalone())
		}
	}
	e.Length, e.Damaged = o.d.Offset()-o.offset, o.d.faults > faults || !o.compound
	return e
}

func (o *object) readIndex() *Index {
	index := &Index{}
	for c := range o.children {
		switch c.kind {
		case typeManifestMapping:
			index.ManifestMappings = append(index.ManifestMappings, c.readMapping())
		case typeCellMapping:
			index.CellMappings = append(index.CellMappings, c.readMapping())
		case typeRevisionMapping:
			index.RevisionMappings = append(index.RevisionMappings, c.readMapping())
		default:
			c.unexpected()
		}
	}
	return index
}

func (o *object) readMapping() (m Mapping) {
	if o.kind == typeCellMapping {
		m.CellID = new(o.cellID("cell_id"))
	}
	if o.kind == typeRevisionMapping {
		m.RevisionID = new(o.extendedGUID("revision_id"))
	}
	m.ElementID = o.extendedGUID("data_element_id")
	m.SerialNumber = o.serialNumber("serial_number")
	return m
}

func (o *object) readManifest() *Manifest {
	m := &Manifest{}
	for c := range o.children {
		switch c.kind {
		case typeSchema:
			m.Schema = c.readSchema()
			m.SchemaName = GUIDName(m.Schema)
		case typeStorageRoot:
			m.Roots = append(m.Roots, c.readStorageRoot())
		default:
			c.unexpected()
		}
	}
	o.require(typeSchema)
	return m
}

func (o *object) readSchema() uuid.UUID { return o.guid("schema") }

func (o *object) readStorageRoot() StorageRoot {
	return StorageRoot{o.extendedGUID("root_id"), o.cellID("cell_id")}
}

func (o *object) readCurrentRevision() *Cell { return &Cell{o.extendedGUID("current_revision")} }

func (o *object) readRevisionManifest() *Revision {
	r := &Revision{}
	for c := range o.children {
		switch c.kind {
		case typeRevision:
			ids := c.readRevision()
			r.RevisionID, r.BaseRevisionID = ids.RevisionID, ids.BaseRevisionID
		case typeRevisionRoot:
			r.Roots = append(r.Roots, c.readRevisionRoot())
		case typeGroupReference:
			r.ObjectGroups = append(r.ObjectGroups, c.readGroupReference())
		default:
			c.unexpected()
		}
	}
	o.require(typeRevision)
	return r
}

func (o *object) readRevision() Revision {
	return Revision{RevisionID: o.extendedGUID("revision_id"), BaseRevisionID: o.extendedGUID("base_revision_id")}
}

func (o *object) readRevisionRoot() RevisionRoot {
	return RevisionRoot{o.extendedGUID("root_id"), o.extendedGUID("object_id")}
}

func (o *object) readGroupReference() ExtendedGUID { return o.extendedGUID("object_group_id") }

// readFragment reads bare bytes, as specified, or a binary item, as Microsoft's own parsers do. The
// chunk's length tells them apart.
func (o *object) readFragment() *Piece {
	p := &Piece{ElementID: o.extendedGUID("data_element_id")}
	p.ElementSize = o.compact("data_element_size")
	p.Chunk = o.chunkReference()
	if uint64(o.Len()) != p.Chunk.Length && o.holdsBinaryItem() {
		p.Data = o.binaryItem("data")
	} else {
		p.Data = o.Rest("data")
	}
	return p
}

// holdsBinaryItem reports whether the rest of the body is exactly one binary item.
func (o *object) holdsBinaryItem() bool {
	size := compactSize(o.firstByte())
	return size <= o.Len() && compactValue(o.Peek()[:size]) == uint64(o.Len()-size)
}

// readBlob reads a binary item, as real writers put here; the specification has bare bytes (2.2.1.12.8).
// The declared length of the body tells them apart, so that a cut BLOB is still known for what it is.
func (o *object) readBlob() *wire.Payload {
	if size := compactSize(o.firstByte()); size <= o.Len() && compactValue(o.Peek()[:size]) == o.length-uint64(size) {
		return new(o.binaryItem("data"))
	}
	data := o.Rest("data")
	o.Flag(ruleBareBlob, "the BLOB's data does not start with its own length, as real writers' does; taken as bare bytes")
	return &data
}
