package fsshttpb

import (
	"strings"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// SpecializedKnowledge is one of the five kinds of knowledge of a file's state
// (MS-FSSHTTPB 2.2.1.13). The members of its kind are set.
type SpecializedKnowledge struct {
	GUID uuid.UUID `json:"guid"`
	// Kind is cell, waterline, fragment, content_tag or version_token; empty if the GUID is unknown.
	Kind         string           `json:"kind,omitzero"`
	CellRanges   []CellRange      `json:"cell_ranges,omitzero"`
	CellEntries  []SerialNumber   `json:"cell_entries,omitzero"`
	Waterlines   []WaterlineEntry `json:"waterlines,omitzero"`
	Fragments    []FragmentEntry  `json:"fragments,omitzero"`
	ContentTags  []ContentTag     `json:"content_tags,omitzero"`
	VersionToken *wire.Payload    `json:"version_token,omitzero"`
}

// A CellRange is a run of known serial numbers (MS-FSSHTTPB 2.2.1.13.2.1).
type CellRange struct {
	GUID uuid.UUID `json:"guid"`
	From uint64    `json:"from"`
	To   uint64    `json:"to"`
}

// A WaterlineEntry is the server's waterline for one cell storage (MS-FSSHTTPB 2.2.1.13.4.1).
type WaterlineEntry struct {
	CellStorage ExtendedGUID `json:"cell_storage"`
	Waterline   uint64       `json:"waterline"`
}

// A FragmentEntry is an uploaded part of a data element (MS-FSSHTTPB 2.2.1.13.3.1).
type FragmentEntry struct {
	ElementID   ExtendedGUID   `json:"data_element_id"`
	ElementSize uint64         `json:"data_element_size"`
	Chunk       ChunkReference `json:"chunk"`
}

// A ContentTag is the server's clock for one BLOB (MS-FSSHTTPB 2.2.1.13.5.1).
type ContentTag struct {
	BlobID    ExtendedGUID `json:"blob_id"`
	ClockData wire.Payload `json:"clock_data"`
}

// knowledgeParents gives the compound object that each kind of entry belongs in.
var knowledgeParents = map[objectType]objectType{
	typeCellRange: typeCellKnowledge, typeCellEntry: typeCellKnowledge, typeWaterlineEntry: typeWaterlineKnowledge,
	typeFragmentEntry: typeFragmentKnowledge, typeContentTagEntry: typeContentTagKnowledge,
}

func (o *object) readKnowledge() []SpecializedKnowledge {
	// Empty knowledge, which asks for everything, is not the same as none.
	return append([]SpecializedKnowledge{},
		childrenOf(o, (*object).readSpecializedKnowledge, typeSpecializedKnowledge)...)
}

func (o *object) readSpecializedKnowledge() SpecializedKnowledge {
	k := SpecializedKnowledge{GUID: o.guid("guid")}
	name := GUIDName(k.GUID) // also the name of the one type of object that belongs here
	if kind, known := strings.CutSuffix(name, "_knowledge"); known {
		k.Kind = kind
	} else {
		o.Flag(ruleUnknownValue, "knowledge type %s is not in the specification", k.GUID)
	}
	for c := range o.children {
		if k.Kind != "" && c.kind.String() == name {
			c.readKnowledgeInto(&k)
		} else {
			c.unexpected()
		}
	}
	return k
}

// readKnowledgeInto reads the data of specialized knowledge, or one entry of it.
func (o *object) readKnowledgeInto(k *SpecializedKnowledge) {
	switch o.kind {
	case typeCellRange:
		k.CellRanges = append(k.CellRanges, CellRange{o.guid("guid"), o.compact("from"), o.compact("to")})
	case typeCellEntry:
		k.CellEntries = append(k.CellEntries, o.serialNumber("serial_number"))
	case typeWaterlineEntry:
		k.Waterlines = append(k.Waterlines, WaterlineEntry{o.extendedGUID("cell_storage"), o.compact("waterline")})
		o.Expect(o.compact("reserved"), 0, ruleReserved)
	case typeFragmentEntry:
		k.Fragments = append(k.Fragments, FragmentEntry{
			o.extendedGUID("data_element_id"), o.compact("data_element_size"), o.chunkReference(),
		})
	case typeContentTagEntry:
		k.ContentTags = append(k.ContentTags, ContentTag{o.extendedGUID("blob_id"), o.binaryItem("clock_data")})
	case typeVersionToken:
		if o.holdsBinaryItem() { // as every real token is; the specification has bare bytes
			k.VersionToken = new(o.binaryItem("token_data"))
		} else {
			k.VersionToken = new(o.Rest("token_data"))
		}
	default:
		for c := range o.children {
			if knowledgeParents[c.kind] == o.kind {
				c.readKnowledgeInto(k)
			} else {
				c.unexpected()
			}
		}
	}
}
