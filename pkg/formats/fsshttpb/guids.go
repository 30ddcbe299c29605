package fsshttpb

import "github.com/google/uuid"

// wellKnown names the GUIDs of MS-FSSHTTPB, MS-FSSHTTPD and MS-ONESTORE.
var wellKnown = map[string]string{
	"327a35f6-0761-4414-9686-51e900667a4d": "cell_knowledge",
	"3a76e90e-8032-4d0c-b9dd-f3c65029433e": "waterline_knowledge",
	"0abe4f35-01df-4134-a24a-7c79f0859844": "fragment_knowledge",
	"10091f13-c882-40fb-9886-6533f934c21d": "content_tag_knowledge",
	"bf12e2c1-e64f-4959-8282-73b9a24a7c44": "version_token_knowledge",

	"5a66a756-87ce-4290-a38b-c61c5ba05a67": "cell_error",
	"7afeaebf-033d-4828-9c31-3977afe58249": "protocol_error",
	"32c39011-6e39-46c4-ab78-db41929d679e": "win32_error",
	"8454c8f2-e401-405a-a198-a10b6991b56e": "hresult_error",

	"7808f4dd-2385-49d6-b7ce-37aca5e43602": "editors_table",
	"383adc0b-e66e-4438-95e6-e39ef9720122": "metadata",

	"0eb93394-571d-41e9-aad3-880d92d31955": "chunked_file",
	"84defab9-aaa3-4a0d-a3a8-520c77ac7073": "file_root",
	"edf48bac-3745-4416-a4c9-d5b71bb870f6": "secondary_root",

	"1f937cb4-b26f-445f-b9f8-17e20160e461": "onenote_section",
	"e4dbfd38-e5c7-408b-a8a1-0e7b421e1f5f": "onenote_table_of_contents",
	"7b5c52e4-d88c-4da7-aeb1-5378d02996d3": "onenote_file",
	"43ff2fa1-efd9-4c76-9ee2-10ea5722765f": "onenote_toc_file",
	"638de92f-a6d4-4bc1-9a36-b3fc2511a5b7": "packaged_format",
	"109add3f-911b-49f5-a5d0-1791edc8aed8": "desktop_format",
	"91d2830c-1bae-4dd4-aa65-4679fbdadd7a": "office_document_cache",
}

// GUIDName returns the snake_case name of a well-known GUID, or "".
func GUIDName(id uuid.UUID) string { return wellKnown[id.String()] }

// PartitionName is [GUIDName] for a partition. The nil GUID is that of the file itself.
func PartitionName(id uuid.UUID) string {
	if id == uuid.Nil {
		return "file"
	}
	return GUIDName(id)
}
