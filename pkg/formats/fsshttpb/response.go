package fsshttpb

import (
	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// A SubResponse answers one sub-request (MS-FSSHTTPB 2.2.3.1). Error is set if it failed, and
// otherwise the member for its type, though a Put Changes response may be missing.
type SubResponse struct {
	Offset    int64       `json:"offset"`
	RequestID uint64      `json:"request_id"`
	Type      RequestType `json:"request_type"`
	Failed    bool        `json:"failed"`
	Error     *Error      `json:"error,omitzero"`

	QueryAccess   *AccessResponse       `json:"query_access,omitzero"`
	QueryChanges  *QueryChangesResponse `json:"query_changes,omitzero"`
	PutChanges    *PutChangesResponse   `json:"put_changes,omitzero"`
	AllocateRange *AllocatedRange       `json:"allocate_extended_guid_range,omitzero"`
	// Knowledge is the server's, for Query Changes and Put Changes.
	Knowledge []SpecializedKnowledge `json:"knowledge,omitzero"`
}

// An AccessResponse gives the error that each kind of access would meet; HRESULT 0 allows it
// (MS-FSSHTTPB 2.2.3.1.1).
type AccessResponse struct {
	Read         *Error `json:"read"`
	Write        *Error `json:"write"`
	Undocumented *Error `json:"undocumented,omitzero"`
}

// A QueryChangesResponse names the storage index of the result (MS-FSSHTTPB 2.2.3.1.2).
type QueryChangesResponse struct {
	StorageIndex              ExtendedGUID `json:"storage_index"`
	Partial                   bool         `json:"partial"`
	EquivalentVersionReturned bool         `json:"user_content_equivalent_version_returned"`
	FileHash                  *FileHash    `json:"file_hash,omitzero"`
}

// A FileHash is the hash of a whole file.
type FileHash struct {
	Type uint64       `json:"type"`
	Data wire.Payload `json:"data_hash"`
}

// A PutChangesResponse says what an upload changed (MS-FSSHTTPB 2.2.3.1.3).
type PutChangesResponse struct {
	AppliedStorageIndex ExtendedGUID   `json:"applied_storage_index_id"`
	DataElementsAdded   []ExtendedGUID `json:"data_elements_added"`
	Forced              *bool          `json:"forced_revision_chain_optimization,omitzero"`
}

// An AllocatedRange holds the Extended GUIDs from Min up to, but without, Max (MS-FSSHTTPB 2.2.3.1.4).
type AllocatedRange struct {
	GUID uuid.UUID `json:"guid_component"`
	Min  uint64    `json:"integer_range_min"`
	Max  uint64    `json:"integer_range_max"`
}

func (o *object) readResponse() {
	m := o.d.message
	failed := o.flag("failed")
	m.Failed = &failed
	for c := range o.children {
		switch c.kind {
		case typeError:
			m.Error = c.readError()
		case typePackage:
			c.readPackage()
		case typeSubResponse:
			m.SubResponses = append(m.SubResponses, c.readSubResponse())
		default:
			c.unexpected()
		}
	}
	if failed {
		o.require(typeError)
	}
}

func (o *object) readSubResponse() SubResponse {
	s := SubResponse{Offset: o.offset, RequestID: o.compact("request_id")}
	s.Type = RequestType(o.enum("request_type", requestTypes))
	s.Failed = o.flag("failed")
	o.readParts(&s)
	o.expectBody(s.Type, map[RequestType]bool{
		queryAccess: s.QueryAccess != nil, queryChanges: s.QueryChanges != nil, putChanges: s.PutChanges != nil,
		allocateRange: s.AllocateRange != nil,
	})
	switch {
	case s.Failed:
		o.require(typeError)
	case s.Error != nil:
		o.report(ruleMisplaced, "the operation holds an error, but its status says that it did not fail")
	case s.Type == queryChanges:
		o.require(typeQueryChangesResponse)
		if s.QueryChanges != nil {
			o.expect(typeKnowledge)
		}
	case s.Type == queryAccess:
		o.expect(typeReadAccess)
		o.expect(typeWriteAccess)
	case s.Type == allocateRange: // real servers leave out the body of Put Changes
		o.require(typeAllocateRangeResponse)
	}
	return s
}

func (s *SubResponse) readPart(o *object) bool {
	switch o.kind {
	case typeError:
		s.Error = o.readError()
	case typeKnowledge:
		s.Knowledge = o.readKnowledge()
	case typeReadAccess:
		ensure(&s.QueryAccess).Read = o.readAccess()
	case typeWriteAccess:
		ensure(&s.QueryAccess).Write = o.readAccess()
	case typeExtraAccess:
		o.report(ruleUnknownObject, "stream object type 0xa4 is not in the specification; SharePoint sends it as a third access response")
		ensure(&s.QueryAccess).Undocumented = o.readAccess()
	case typeQueryChangesResponse:
		ensure(&s.QueryChanges).read(o)
	case typeFileHash:
		ensure(&s.QueryChanges).FileHash = &FileHash{o.compact("type"), o.binaryItem("data_hash")}
	case typePutChangesResponse:
		ensure(&s.PutChanges).read(o)
	case typeDiagnosticOutput:
		ensure(&s.PutChanges).Forced = new(o.flag("forced"))
	case typeAllocateRangeResponse:
		s.AllocateRange = &AllocatedRange{
			o.guid("guid_component"), o.compact("integer_range_min"), o.compact("integer_range_max"),
		}
		if r := s.AllocateRange; r.Max < r.Min && !o.Failed() {
			o.Flag(ruleValueRange, "the range ends at %d, expected at least its start, %d", r.Max, r.Min)
		}
	default:
		return false
	}
	return true
}

// ensure returns *p, which it makes if need be.
func ensure[T any](p **T) *T {
	if *p == nil {
		*p = new(T)
	}
	return *p
}

func (o *object) readAccess() *Error { return onlyChild(o, typeError, (*object).readError) }

func (q *QueryChangesResponse) read(o *object) {
	q.StorageIndex = o.extendedGUID("storage_index")
	flags := o.Bits("flags", 1)
	q.Partial = flags.Bool("partial")
	q.EquivalentVersionReturned = flags.Bool("user_content_equivalent_version_returned")
	flags.Finish(ruleReserved)
}

func (p *PutChangesResponse) read(o *object) {
	if o.Len() > 0 { // both fields are optional
		p.AppliedStorageIndex = o.extendedGUID("applied_storage_index_id")
	}
	if o.Len() > 0 {
		p.DataElementsAdded = array(&o.reader, "data_elements_added", (*reader).extendedGUID)
	}
}
