package fsshttpb

type errorCode struct{ name, meaning string }

var errorFamilies = map[objectType]struct {
	name  string
	codes map[uint32]errorCode
}{
	typeCellError:     {"cell", cellCodes},
	typeProtocolError: {"protocol", protocolCodes},
	typeWin32Error:    {"win32", win32Codes},
	typeHRESULTError:  {"hresult", hresultCodes},
}

// MS-FSSHTTPB 2.2.3.2.1
var cellCodes = map[uint32]errorCode{
	1:   {"unknown_error", "the cause is not known"},
	2:   {"invalid_object", "an object is not valid"},
	3:   {"invalid_partition", "the partition is not valid"},
	4:   {"request_not_supported", "the server does not support the request"},
	5:   {"storage_read_only", "the storage cannot be written"},
	6:   {"revision_id_not_found", "the server has no such revision"},
	7:   {"bad_token", "a token is not valid"},
	8:   {"request_not_finished", "the request did not run to its end"},
	9:   {"incompatible_token", "a token does not suit the server"},
	11:  {"scoped_cell_storage", "the cell storage is scoped"},
	12:  {"coherency_failure", "the file on the server is not in the state that the client expected"},
	13:  {"cell_storage_state_deserialization_failure", "the state of the cell storage could not be read"},
	15:  {"incompatible_protocol_version", "client and server share no protocol version"},
	16:  {"referenced_data_element_not_found", "the request refers to a data element that the server lacks"},
	18:  {"request_stream_schema_error", "the request does not follow the schema"},
	19:  {"response_stream_schema_error", "the response does not follow the schema"},
	20:  {"unknown_request", "the server does not know the request"},
	21:  {"storage_failure", "the storage failed"},
	22:  {"storage_write_only", "the storage cannot be read"},
	23:  {"invalid_serialization", "something is not serialized correctly"},
	24:  {"data_element_not_found", "a data element does not exist"},
	25:  {"invalid_implementation", "the implementation is at fault"},
	26:  {"incompatible_old_storage", "the storage is too old"},
	27:  {"incompatible_new_storage", "the storage is too new"},
	28:  {"incorrect_context_for_data_element_id", "a data element ID is used in the wrong place"},
	29:  {"object_group_duplicate_objects", "an object group holds an object twice"},
	31:  {"object_reference_not_found_in_revision", "an object refers to one that its revision lacks"},
	32:  {"merge_cell_storage_state_conflict", "states of the cell storage conflict in a merge"},
	33:  {"unknown_query_changes_filter", "the server does not know a filter"},
	34:  {"unsupported_query_changes_filter", "the server does not support a filter"},
	35:  {"unable_to_provide_knowledge", "the server cannot give its knowledge"},
	36:  {"data_element_missing_id", "a data element has no ID"},
	37:  {"data_element_missing_serial_number", "a data element has no serial number"},
	38:  {"request_argument_invalid", "an argument of the request is not valid"},
	39:  {"partial_changes_not_supported", "the server does not take changes in parts"},
	40:  {"store_busy_retry_later", "the store is busy; the client should try again"},
	41:  {"guid_identifier_table_not_supported", "the server does not support a table of GUIDs"},
	42:  {"data_element_cycle", "data elements refer to one another in a circle"},
	43:  {"fragment_knowledge_error", "the fragment knowledge is wrong"},
	44:  {"fragment_size_mismatch", "fragments disagree about their element's size"},
	45:  {"fragments_incomplete", "some fragments are missing"},
	46:  {"fragment_invalid", "a fragment is not valid"},
	47:  {"aborted_after_failed_put_changes", "an earlier Put Changes failed, so this was not tried"},
	79:  {"upgrade_no_upgradeable_contents", "there was nothing to upgrade"},
	106: {"unable_to_allocate_extended_guids", "no more Extended GUIDs can be allocated"},
	108: {"site_read_only", "the site is read-only"},
	111: {"multi_request_partition_quota", "the partition for multi-request uploads is full"},
	112: {"extended_guid_collision", "an Extended GUID is in use already"},
	113: {"upgrade_insufficient_permissions", "the user may not upgrade the file"},
	114: {"upgrade_server_throttling", "the server is throttling upgrades"},
	115: {"upgrade_file_too_large", "the upgraded file would be too large"},
}

// MS-FSSHTTPB 2.2.3.2.2
var protocolCodes = map[uint32]errorCode{
	1:   {"unknown_error", "the cause is not known"},
	50:  {"incomplete_request", "the request ends too soon"},
	61:  {"unknown_internal_error", "the server failed inside"},
	108: {"invalid_request", "the request is malformed"},
	142: {"stream_object_invalid", "a stream object is malformed"},
	143: {"stream_object_unexpected", "a stream object is out of place"},
	144: {"stream_object_compound_nesting_error", "compound objects do not nest properly"},
	145: {"invalid_request", "the request is malformed"},
}

// Common codes of MS-ERREF 2.2.
var win32Codes = map[uint32]errorCode{
	0:    {"ERROR_SUCCESS", "no error"},
	1:    {"ERROR_INVALID_FUNCTION", "no such function"},
	2:    {"ERROR_FILE_NOT_FOUND", "no such file"},
	3:    {"ERROR_PATH_NOT_FOUND", "no such path"},
	5:    {"ERROR_ACCESS_DENIED", "access is denied"},
	6:    {"ERROR_INVALID_HANDLE", "a handle is not valid"},
	8:    {"ERROR_NOT_ENOUGH_MEMORY", "out of memory"},
	13:   {"ERROR_INVALID_DATA", "the data is not valid"},
	19:   {"ERROR_WRITE_PROTECT", "the medium is write-protected"},
	32:   {"ERROR_SHARING_VIOLATION", "the file is in use"},
	33:   {"ERROR_LOCK_VIOLATION", "the file is locked"},
	50:   {"ERROR_NOT_SUPPORTED", "not supported"},
	80:   {"ERROR_FILE_EXISTS", "the file exists"},
	87:   {"ERROR_INVALID_PARAMETER", "a parameter is not valid"},
	112:  {"ERROR_DISK_FULL", "the disk is full"},
	123:  {"ERROR_INVALID_NAME", "the name is not valid"},
	170:  {"ERROR_BUSY", "the resource is in use"},
	183:  {"ERROR_ALREADY_EXISTS", "it exists already"},
	206:  {"ERROR_FILENAME_EXCED_RANGE", "the name is too long"},
	212:  {"ERROR_LOCKED", "it is locked"},
	220:  {"ERROR_FILE_CHECKED_OUT", "another user has checked the file out"},
	221:  {"ERROR_CHECKOUT_REQUIRED", "the file must be checked out first"},
	222:  {"ERROR_BAD_FILE_TYPE", "files of this type are blocked"},
	223:  {"ERROR_FILE_TOO_LARGE", "the file is too large"},
	1168: {"ERROR_NOT_FOUND", "not found"},
	1223: {"ERROR_CANCELLED", "the user cancelled"},
	1460: {"ERROR_TIMEOUT", "time ran out"},
}

// Common codes of MS-ERREF 2.1. Others that wrap a Win32 code take its name.
var hresultCodes = map[uint32]errorCode{
	0:          {"S_OK", "no error"},
	1:          {"S_FALSE", "no error, but the answer is no"},
	0x80004001: {"E_NOTIMPL", "not implemented"},
	0x80004002: {"E_NOINTERFACE", "no such interface"},
	0x80004003: {"E_POINTER", "a pointer is not valid"},
	0x80004004: {"E_ABORT", "aborted"},
	0x80004005: {"E_FAIL", "failed, with no reason given"},
	0x8000ffff: {"E_UNEXPECTED", "an unexpected failure"},
	0x80070005: {"E_ACCESSDENIED", "access is denied"},
	0x80070006: {"E_HANDLE", "a handle is not valid"},
	0x8007000e: {"E_OUTOFMEMORY", "out of memory"},
	0x80070057: {"E_INVALIDARG", "an argument is not valid"},
}
