package fsshttpb

import "fmt"

// An objectType is the type of a stream object.
type objectType uint16

// The types of MS-FSSHTTPB 2.2.1.5.1 and 2.2.1.5.2, then those from elsewhere.
const (
	typeDataElement           objectType = 0x01
	typeBlob                  objectType = 0x02
	typeExcludedData          objectType = 0x03
	typeWaterlineEntry        objectType = 0x04
	typeBlobDeclaration       objectType = 0x05
	typeElementHash           objectType = 0x06
	typeStorageRoot           objectType = 0x07
	typeRevisionRoot          objectType = 0x0a
	typeCurrentRevision       objectType = 0x0b
	typeSchema                objectType = 0x0c
	typeRevisionMapping       objectType = 0x0d
	typeCellMapping           objectType = 0x0e
	typeCellRange             objectType = 0x0f
	typeKnowledge             objectType = 0x10
	typeManifestMapping       objectType = 0x11
	typeCellKnowledge         objectType = 0x14
	typePackage               objectType = 0x15
	typeObjectData            objectType = 0x16
	typeCellEntry             objectType = 0x17
	typeObjectDeclaration     objectType = 0x18
	typeGroupReference        objectType = 0x19
	typeRevision              objectType = 0x1a
	typeBlobReference         objectType = 0x1c
	typeDeclarations          objectType = 0x1d
	typeGroupData             objectType = 0x1e
	typeWaterlineKnowledge    objectType = 0x29
	typeContentTagKnowledge   objectType = 0x2d
	typeContentTagEntry       objectType = 0x2e
	typeVersioning            objectType = 0x30
	typeRequest               objectType = 0x40
	typeSubResponse           objectType = 0x41
	typeSubRequest            objectType = 0x42
	typeReadAccess            objectType = 0x43
	typeSpecializedKnowledge  objectType = 0x44
	typeWriteAccess           objectType = 0x46
	typeFilter                objectType = 0x47
	typeWin32Error            objectType = 0x49
	typeProtocolError         objectType = 0x4b
	typeError                 objectType = 0x4d
	typeErrorString           objectType = 0x4e
	typeUserAgentVersion      objectType = 0x4f
	typeCustomFilter          objectType = 0x50
	typeQueryChanges          objectType = 0x51
	typeHRESULTError          objectType = 0x52
	typeIDsFilter             objectType = 0x54
	typeUserAgentGUID         objectType = 0x55
	typeElementTypeFilter     objectType = 0x57
	typeDataConstraint        objectType = 0x59
	typePutChanges            objectType = 0x5a
	typeQueryArguments        objectType = 0x5b
	typeCellFilter            objectType = 0x5c
	typeUserAgent             objectType = 0x5d
	typeQueryChangesResponse  objectType = 0x5f
	typeHierarchyFilter       objectType = 0x60
	typeResponse              objectType = 0x62
	typeCellError             objectType = 0x66
	typeFilterFlags           objectType = 0x68
	typeFragment              objectType = 0x6a
	typeFragmentKnowledge     objectType = 0x6b
	typeFragmentEntry         objectType = 0x6c
	typeObjectMetadata        objectType = 0x78
	typeMetadataDeclarations  objectType = 0x79
	typeAllocateRange         objectType = 0x80
	typeAllocateRangeResponse objectType = 0x81
	typeTargetPartition       objectType = 0x83
	typeLockID                objectType = 0x85
	typeAdditionalFlags       objectType = 0x86
	typePutChangesResponse    objectType = 0x87
	typeHashingOptions        objectType = 0x88
	typeDiagnosticOutput      objectType = 0x89
	typeDiagnosticInput       objectType = 0x8a
	typeClientAndPlatform     objectType = 0x8b
	typeVersionToken          objectType = 0x8c
	typeRoundtripOptions      objectType = 0x8d
	typeFileHash              objectType = 0x8e

	typeLeafNode         objectType = 0x1f // MS-FSSHTTPD
	typeIntermediateNode objectType = 0x20
	typeNodeSignature    objectType = 0x21
	typeNodeSize         objectType = 0x22
	typeNodeHash         objectType = 0x2f
	typePackaging        objectType = 0x7a // MS-ONESTORE 2.8.1
	typeExtraAccess      objectType = 0xa4 // undocumented; SharePoint sends it after the access responses
)

type typeTraits uint8

const (
	single   typeTraits = 0
	compound typeTraits = 1 << iota
	repeats             // its parent may hold several
)

var typeTable = [...]struct {
	name   string
	traits typeTraits
}{
	typeDataElement:           {"data_element", compound | repeats},
	typeBlob:                  {"object_data_blob", single},
	typeExcludedData:          {"object_excluded_data", repeats},
	typeWaterlineEntry:        {"waterline_knowledge_entry", repeats},
	typeBlobDeclaration:       {"object_data_blob_declaration", repeats},
	typeElementHash:           {"data_element_hash", single},
	typeStorageRoot:           {"storage_manifest_root_declare", repeats},
	typeRevisionRoot:          {"revision_manifest_root_declare", repeats},
	typeCurrentRevision:       {"cell_manifest_current_revision", single},
	typeSchema:                {"storage_manifest_schema_guid", single},
	typeRevisionMapping:       {"storage_index_revision_mapping", repeats},
	typeCellMapping:           {"storage_index_cell_mapping", repeats},
	typeCellRange:             {"cell_knowledge_range", repeats},
	typeKnowledge:             {"knowledge", compound},
	typeManifestMapping:       {"storage_index_manifest_mapping", repeats},
	typeCellKnowledge:         {"cell_knowledge", compound},
	typePackage:               {"data_element_package", compound},
	typeObjectData:            {"object_data", repeats},
	typeCellEntry:             {"cell_knowledge_entry", repeats},
	typeObjectDeclaration:     {"object_declaration", repeats},
	typeGroupReference:        {"object_group_reference", repeats},
	typeRevision:              {"revision_manifest", single},
	typeBlobReference:         {"object_data_blob_reference", repeats},
	typeDeclarations:          {"object_group_declarations", compound},
	typeGroupData:             {"object_group_data", compound},
	typeWaterlineKnowledge:    {"waterline_knowledge", compound},
	typeContentTagKnowledge:   {"content_tag_knowledge", compound},
	typeContentTagEntry:       {"content_tag_knowledge_entry", repeats},
	typeVersioning:            {"query_changes_versioning", single},
	typeRequest:               {"request", compound},
	typeSubResponse:           {"sub_response", compound | repeats},
	typeSubRequest:            {"sub_request", compound | repeats},
	typeReadAccess:            {"read_access_response", compound},
	typeSpecializedKnowledge:  {"specialized_knowledge", compound | repeats},
	typeWriteAccess:           {"write_access_response", compound},
	typeFilter:                {"query_changes_filter", compound | repeats},
	typeWin32Error:            {"error_win32", single},
	typeProtocolError:         {"error_protocol", single},
	typeError:                 {"error", compound},
	typeErrorString:           {"error_string_supplemental_info", single},
	typeUserAgentVersion:      {"user_agent_version", single},
	typeCustomFilter:          {"filter_schema_specific", single},
	typeQueryChanges:          {"query_changes_request", single},
	typeHRESULTError:          {"error_hresult", single},
	typeIDsFilter:             {"filter_data_element_ids", single},
	typeUserAgentGUID:         {"user_agent_guid", single},
	typeElementTypeFilter:     {"filter_data_element_type", single},
	typeDataConstraint:        {"query_changes_data_constraint", single},
	typePutChanges:            {"put_changes_request", single},
	typeQueryArguments:        {"query_changes_request_arguments", single},
	typeCellFilter:            {"filter_cell_id", single},
	typeUserAgent:             {"user_agent", compound},
	typeQueryChangesResponse:  {"query_changes_response", single},
	typeHierarchyFilter:       {"filter_hierarchy", single},
	typeResponse:              {"response", compound},
	typeCellError:             {"error_cell", single},
	typeFilterFlags:           {"filter_flags", repeats},
	typeFragment:              {"data_element_fragment", single},
	typeFragmentKnowledge:     {"fragment_knowledge", compound},
	typeFragmentEntry:         {"fragment_knowledge_entry", repeats},
	typeObjectMetadata:        {"object_metadata", repeats},
	typeMetadataDeclarations:  {"object_group_metadata_declarations", compound},
	typeAllocateRange:         {"allocate_extended_guid_range_request", single},
	typeAllocateRangeResponse: {"allocate_extended_guid_range_response", single},
	typeTargetPartition:       {"target_partition_id", single},
	typeLockID:                {"put_changes_lock_id", single},
	typeAdditionalFlags:       {"additional_flags", single},
	typePutChangesResponse:    {"put_changes_response", single},
	typeHashingOptions:        {"request_hashing_options", single},
	typeDiagnosticOutput:      {"diagnostic_request_option_output", single},
	typeDiagnosticInput:       {"diagnostic_request_option_input", single},
	typeClientAndPlatform:     {"user_agent_client_and_platform", single},
	typeVersionToken:          {"version_token_knowledge", single},
	typeRoundtripOptions:      {"cell_roundtrip_options", single},
	typeFileHash:              {"file_hash", single},
	typeLeafNode:              {"leaf_node", compound},
	typeIntermediateNode:      {"intermediate_node", compound},
	typeNodeSignature:         {"node_signature", single},
	typeNodeSize:              {"node_data_size", single},
	typeNodeHash:              {"node_data_hash", single},
	typePackaging:             {"packaging", compound},
	typeExtraAccess:           {"undocumented_access_response", compound},
}

func (t objectType) known() bool { return int(t) < len(typeTable) && typeTable[t].name != "" }

func (t objectType) has(trait typeTraits) bool { return t.known() && typeTable[t].traits&trait != 0 }

func (t objectType) String() string {
	if t.known() {
		return typeTable[t].name
	}
	return fmt.Sprintf("unknown_%#02x", uint16(t))
}
