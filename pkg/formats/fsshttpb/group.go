package fsshttpb

import "github.com/specctl/specctl/pkg/formats/wire"

// A Group is the content of an object group (MS-FSSHTTPB 2.2.1.12.6). The n-th declaration,
// metadata and data belong to the same object.
type Group struct {
	Hash         *Hash         `json:"hash,omitzero"`
	Declarations []Declaration `json:"declarations"`
	Metadata     []Metadata    `json:"metadata"`
	Data         []ObjectData  `json:"data"`
}

// A Declaration announces an object. One whose data is a BLOB has BlobID, and the others DataSize.
type Declaration struct {
	ObjectID             ExtendedGUID  `json:"object_id"`
	BlobID               *ExtendedGUID `json:"blob_id,omitzero"`
	PartitionID          uint64        `json:"partition_id"`
	DataSize             *uint64       `json:"data_size,omitzero"`
	ObjectReferenceCount uint64        `json:"object_references_count"`
	CellReferenceCount   uint64        `json:"cell_references_count"`

	offset int64
}

// Metadata is what a writer expects of an object (MS-FSSHTTPB 2.2.1.12.6.3.1).
type Metadata struct {
	ChangeFrequency ChangeFrequency `json:"change_frequency"`
}

// ChangeFrequency says how often an object changes. From 4 on, the meaning is the writer's own.
type ChangeFrequency uint64

var changeFrequencies = wire.Names{0: "unknown", 1: "frequent", 2: "infrequent", 3: "independent"}

// MarshalJSON writes the frequency's name, or its number if it has none.
func (f ChangeFrequency) MarshalJSON() ([]byte, error) { return changeFrequencies.JSON(uint64(f)), nil }

// ObjectData is an object's references, and one of its data, the size of data left out, or its BLOB.
type ObjectData struct {
	ObjectReferences []ExtendedGUID `json:"object_references"`
	CellReferences   []CellID       `json:"cell_references"`
	Data             *wire.Payload  `json:"data,omitzero"`
	ExcludedSize     *uint64        `json:"excluded_data_size,omitzero"`
	BlobID           *ExtendedGUID  `json:"blob_id,omitzero"`

	offset int64
}

func (o *object) readGroup() *Group {
	g := &Group{}
	for c := range o.children {
		switch c.kind {
		case typeElementHash:
			g.Hash = c.readElementHash()
		case typeDeclarations:
			g.Declarations = c.readDeclarations()
		case typeMetadataDeclarations:
			g.Metadata = c.readMetadataDeclarations()
		case typeGroupData:
			g.Data = c.readGroupData()
		default:
			c.unexpected()
		}
	}
	o.require(typeDeclarations)
	o.require(typeGroupData)
	return g
}

func (o *object) readDeclarations() []Declaration {
	return childrenOf(o, (*object).readDeclaration, typeObjectDeclaration, typeBlobDeclaration)
}

func (o *object) readMetadataDeclarations() []Metadata {
	return childrenOf(o, (*object).readObjectMetadata, typeObjectMetadata)
}

func (o *object) readGroupData() []ObjectData {
	return childrenOf(o, (*object).readObjectData, typeObjectData, typeExcludedData, typeBlobReference)
}

// readDeclaration reads an object declaration (2.2.1.12.6.1) or a BLOB declaration (2.2.1.12.6.2).
func (o *object) readDeclaration() Declaration {
	d := Declaration{offset: o.offset, ObjectID: o.extendedGUID("object_id")}
	if o.kind == typeBlobDeclaration {
		d.BlobID = new(o.extendedGUID("blob_id"))
	}
	d.PartitionID = o.compact("partition_id")
	if o.kind == typeObjectDeclaration {
		d.DataSize = new(o.compact("data_size"))
	}
	d.ObjectReferenceCount = o.compact("object_references_count")
	d.CellReferenceCount = o.compact("cell_references_count")
	return d
}

func (o *object) readObjectMetadata() Metadata {
	frequency := o.compact("change_frequency")
	if !o.Named(frequency, changeFrequencies) {
		o.Means("custom")
	}
	return Metadata{ChangeFrequency(frequency)}
}

// readObjectData reads object data, excluded data (2.2.1.12.6.4) or a BLOB reference (2.2.1.12.6.5).
func (o *object) readObjectData() ObjectData {
	d := ObjectData{offset: o.offset}
	d.ObjectReferences = array(&o.reader, "object_references", (*reader).extendedGUID)
	d.CellReferences = array(&o.reader, "cell_references", (*reader).cellID)
	switch o.kind {
	case typeExcludedData:
		d.ExcludedSize = new(o.compact("excluded_data_size"))
	case typeBlobReference:
		d.BlobID = new(o.extendedGUID("blob_id"))
	default:
		d.Data = new(o.binaryItem("data"))
	}
	return d
}
