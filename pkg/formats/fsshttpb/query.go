package fsshttpb

import (
	"fmt"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// QueryChanges asks for a file's data elements (MS-FSSHTTPB 2.2.2.1.3).
type QueryChanges struct {
	AllowFragments                 bool `json:"allow_fragments"`
	ExcludeObjectData              bool `json:"exclude_object_data"`
	IncludeFilteredOutInKnowledge  bool `json:"include_filtered_out_data_elements_in_knowledge"`
	AllowFragments2                bool `json:"allow_fragments_2"`
	RoundKnowledgeToWholeCells     bool `json:"round_knowledge_to_whole_cell_changes"`
	ReturnFileHash                 bool `json:"return_file_hash"`
	CheckForFileExists             bool `json:"check_for_file_exists"`
	UserContentEquivalentVersionOK bool `json:"user_content_equivalent_version_ok"`

	Arguments           *QueryArguments `json:"arguments,omitzero"`
	MaximumDataElements *uint64         `json:"maximum_data_elements,omitzero"` // in bytes
	Versioning          *Versioning     `json:"versioning,omitzero"`
	Filters             []Filter        `json:"filters"`
}

// QueryArguments narrow a query.
type QueryArguments struct {
	IncludeStorageManifest bool   `json:"include_storage_manifest"`
	IncludeCellChanges     bool   `json:"include_cell_changes"`
	CellID                 CellID `json:"cell_id"`
}

// Versioning names the version of the file to query, by its numbers or by a token.
type Versioning struct {
	Major *uint32       `json:"major_version_number,omitzero"`
	Minor *uint32       `json:"minor_version_number,omitzero"`
	Token *wire.Payload `json:"version_token,omitzero"`
}

func (q *QueryChanges) readPart(o *object) bool {
	switch o.kind {
	case typeQueryChanges:
		q.readFlags(o)
	case typeQueryArguments:
		flags := o.Bits("flags", 1)
		q.Arguments = &QueryArguments{
			IncludeStorageManifest: flags.Bool("include_storage_manifest"),
			IncludeCellChanges:     flags.Bool("include_cell_changes"),
		}
		flags.Finish(ruleReserved)
		q.Arguments.CellID = o.cellID("cell_id")
	case typeDataConstraint:
		q.MaximumDataElements = new(o.compact("maximum_data_elements"))
	case typeVersioning:
		// Only the length tells the two numbers from a token.
		if o.Len() == 8 {
			q.Versioning = &Versioning{
				Major: new(o.Uint32("major_version_number")),
				Minor: new(o.Uint32("minor_version_number")),
			}
		} else {
			q.Versioning = &Versioning{Token: new(o.Rest("version_token"))}
		}
	case typeFilter:
		q.Filters = append(q.Filters, o.readFilter())
	case typeFilterFlags:
		if len(q.Filters) == 0 {
			return false
		}
		q.Filters[len(q.Filters)-1].FailIfUnsupported = new(o.readFilterFlags())
	default:
		return false
	}
	return true
}

func (q *QueryChanges) readFlags(o *object) {
	flags := o.Bits("flags", 1)
	flags.Reserved("reserved_low", 1, ruleReserved)
	q.AllowFragments = flags.Bool("allow_fragments")
	q.ExcludeObjectData = flags.Bool("exclude_object_data")
	q.IncludeFilteredOutInKnowledge = flags.Bool("include_filtered_out_data_elements_in_knowledge")
	q.AllowFragments2 = flags.Bool("allow_fragments_2")
	q.RoundKnowledgeToWholeCells = flags.Bool("round_knowledge_to_whole_cell_changes")
	q.ReturnFileHash = flags.Bool("return_file_hash")
	q.CheckForFileExists = flags.Bool("check_for_file_exists")
	if o.Len() > 0 { // protocol version 12 has no second byte
		q.UserContentEquivalentVersionOK = o.flag("user_content_equivalent_version_ok")
	}
}

// FilterType is the type of a filter (MS-FSSHTTPB 2.2.2.1.3.1).
type FilterType uint8

// FilterOperation says whether a filter excludes or includes what it matches.
type FilterOperation uint8

// HierarchyDepth says how far below its keys a hierarchy filter reaches (MS-FSSHTTPB 2.2.2.1.3.1.7).
type HierarchyDepth uint8

var (
	filterTypes = wire.Names{
		1: "all", 2: "data_element_type", 3: "storage_index_referenced_data_elements", 4: "cell_id",
		5: "custom", 6: "data_element_ids", 7: "hierarchy",
	}
	filterBodies = map[FilterType]objectType{
		2: typeElementTypeFilter,
		4: typeCellFilter,
		5: typeCustomFilter,
		6: typeIDsFilter,
		7: typeHierarchyFilter,
	}
	filterOperations = wire.Names{0: "exclude", 1: "include"}
	hierarchyDepths  = wire.Names{0: "index_values", 1: "first_data_elements", 2: "single_level", 3: "deep"}
)

// MarshalJSON writes the type's name, or its number if it has none.
func (t FilterType) MarshalJSON() ([]byte, error) { return filterTypes.JSON(uint64(t)), nil }

// MarshalJSON writes the operation's name, or its number if it has none.
func (o FilterOperation) MarshalJSON() ([]byte, error) { return filterOperations.JSON(uint64(o)), nil }

// MarshalJSON writes the depth's name, or its number if it has none.
func (d HierarchyDepth) MarshalJSON() ([]byte, error) { return hierarchyDepths.JSON(uint64(d)), nil }

// A Filter selects data elements for a query. The members for its type are set.
type Filter struct {
	Type              FilterType      `json:"filter_type"`
	Operation         FilterOperation `json:"filter_operation"`
	FailIfUnsupported *bool           `json:"fail_if_unsupported,omitzero"`

	ElementType *ElementType    `json:"data_element_type,omitzero"`
	CellID      *CellID         `json:"cell_id,omitzero"`
	Schema      *uuid.UUID      `json:"schema,omitzero"`
	SchemaData  *wire.Payload   `json:"schema_filter_data,omitzero"`
	ElementIDs  []ExtendedGUID  `json:"data_element_ids,omitzero"`
	Depth       *HierarchyDepth `json:"depth,omitzero"`
	RootKeys    []ExtendedGUID  `json:"root_index_keys,omitzero"`
}

func (o *object) readFilter() (f Filter) {
	f.Type = FilterType(o.Uint8("filter_type"))
	o.expectNamed("filter type", uint64(f.Type), filterTypes)
	if f.Operation = FilterOperation(o.Uint8("filter_operation")); !o.Named(uint64(f.Operation), filterOperations) {
		o.Flag(ruleValueRange, "the filter operation is %d, expected 0 or 1", f.Operation)
	}
	o.readParts(&f)
	if kind, needed := filterBodies[f.Type]; needed {
		o.require(kind)
	}
	return f
}

func (f *Filter) readPart(o *object) bool {
	switch o.kind {
	case typeElementTypeFilter:
		f.ElementType = new(ElementType(o.enum("data_element_type", elementTypes)))
	case typeCellFilter:
		f.CellID = new(o.cellID("cell_id"))
	case typeCustomFilter:
		f.Schema, f.SchemaData = new(o.guid("schema")), new(o.Rest("schema_filter_data"))
	case typeIDsFilter:
		f.ElementIDs = append([]ExtendedGUID{}, array(&o.reader, "data_element_ids", (*reader).extendedGUID)...)
	case typeHierarchyFilter:
		f.readHierarchy(o)
	case typeFilterFlags:
		f.FailIfUnsupported = new(o.readFilterFlags())
	default:
		return false
	}
	return true
}

// readHierarchy reads keys as real clients write them: each a GUID and a 32-bit value, not a compact Extended GUID.
func (f *Filter) readHierarchy(o *object) {
	const keySize = 20
	f.Depth = new(HierarchyDepth(o.Uint8("depth")))
	o.expectNamed("depth", uint64(*f.Depth), hierarchyDepths)
	keys := reader{o.Child("root_index_keys", o.compact("root_index_keys.length"), ruleShortObject)}
	for f.RootKeys = []ExtendedGUID{}; keys.Len() >= keySize; {
		name := fmt.Sprintf("root_index_keys[%d]", len(f.RootKeys))
		f.RootKeys = append(f.RootKeys, keys.guidThenValue(name, keys.Take(name, keySize), 0))
	}
	if n := keys.Len(); n > 0 {
		keys.Rest("surplus")
		keys.Flag(ruleSurplus, "the keys end with %s, too few for another", wire.Count(n, "byte"))
	}
}

func (o *object) readFilterFlags() bool { return o.flag("fail_if_unsupported") }
