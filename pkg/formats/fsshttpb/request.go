package fsshttpb

import (
	"math"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// RequestType is the operation of a sub-request (MS-FSSHTTPB 2.2.1.6).
type RequestType uint64

const (
	queryAccess   = 1
	queryChanges  = 2
	putChanges    = 5
	allocateRange = 11
)

var (
	requestTypes = wire.Names{
		queryAccess:   "query_access",
		queryChanges:  "query_changes",
		putChanges:    "put_changes",
		allocateRange: "allocate_extended_guid_range",
	}
	// The object that each type of sub-request must hold.
	requestBodies = map[RequestType]objectType{
		queryChanges:  typeQueryChanges,
		putChanges:    typePutChanges,
		allocateRange: typeAllocateRange,
	}
)

func (t RequestType) String() string { return requestTypes.Value(uint64(t)).String() }

// MarshalJSON writes the type's name, or its number if it has none.
func (t RequestType) MarshalJSON() ([]byte, error) { return requestTypes.JSON(uint64(t)), nil }

// A UserAgent names the client, by a GUID, in words, or both (MS-FSSHTTPB 2.2.2).
type UserAgent struct {
	GUID     *uuid.UUID `json:"guid,omitzero"`
	Client   string     `json:"client,omitzero"`
	Platform string     `json:"platform,omitzero"`
	Version  uint32     `json:"version"`
}

// HashingOptions ask for data element hashes (MS-FSSHTTPB 2.2.2).
type HashingOptions struct {
	Schema              uint64 `json:"request_hashing_schema"`
	HashesInsteadOfData bool   `json:"request_data_element_hashes_instead_of_data"`
	Hashes              bool   `json:"request_data_element_hashes"`
}

// RoundtripOptions are the cell roundtrip options (MS-FSSHTTPB 2.2.2).
type RoundtripOptions struct {
	RequestVersionTokenKnowledge bool `json:"request_version_token_knowledge"`
	NonGenericSchema             bool `json:"non_generic_schema"`
}

// A SubRequest is one operation (MS-FSSHTTPB 2.2.2.1). The member for its type is set; Query Access has none.
type SubRequest struct {
	Offset          int64          `json:"offset"`
	RequestID       uint64         `json:"request_id"`
	Type            RequestType    `json:"request_type"`
	Priority        uint64         `json:"priority"`
	TargetPartition *uuid.UUID     `json:"target_partition_id,omitzero"`
	QueryChanges    *QueryChanges  `json:"query_changes,omitzero"`
	PutChanges      *PutChanges    `json:"put_changes,omitzero"`
	AllocateRange   *AllocateRange `json:"allocate_extended_guid_range,omitzero"`
	// Knowledge is the client's, for Query Changes and Put Changes.
	Knowledge []SpecializedKnowledge `json:"knowledge,omitzero"`
}

// AllocateRange asks for Extended GUIDs (MS-FSSHTTPB 2.2.2.1.5).
type AllocateRange struct {
	RequestIDCount uint64 `json:"request_id_count"`
}

func (o *object) readRequest() {
	m := o.d.message
	for c := range o.children {
		switch c.kind {
		case typeUserAgent:
			m.UserAgent = c.readUserAgent()
		case typeHashingOptions:
			m.HashingOptions = c.readHashingOptions()
		case typeRoundtripOptions:
			m.RoundtripOptions = c.readRoundtripOptions()
		case typeSubRequest:
			m.SubRequests = append(m.SubRequests, c.readSubRequest())
		case typePackage:
			c.readPackage()
		default:
			c.unexpected()
		}
	}
}

func (o *object) readUserAgent() *UserAgent {
	agent := &UserAgent{}
	o.readParts(agent)
	if agent.GUID != nil || agent.Client != "" {
		o.expect(typeUserAgentVersion)
	}
	return agent
}

func (a *UserAgent) readPart(o *object) bool {
	switch o.kind {
	case typeUserAgentGUID:
		a.GUID = new(o.guid("guid"))
	case typeClientAndPlatform:
		a.Client = o.Text("client", o.compact("client.length"))
		a.Platform = o.Text("platform", o.compact("platform.length"))
	case typeUserAgentVersion:
		a.Version = uint32(o.Hex("version", 4))
	default:
		return false
	}
	return true
}

func (o *object) readHashingOptions() *HashingOptions {
	h := &HashingOptions{Schema: o.compact("request_hashing_schema")}
	o.Expect(h.Schema, contentInformationScheme, ruleValueRange)
	flags := o.Bits("flags", 1)
	flags.Reserved("reserved_low", 2, ruleReserved)
	h.HashesInsteadOfData = flags.Bool("request_data_element_hashes_instead_of_data")
	h.Hashes = flags.Bool("request_data_element_hashes")
	flags.Finish(ruleReserved)
	return h
}

func (o *object) readRoundtripOptions() *RoundtripOptions {
	flags := o.Bits("flags", 1)
	defer flags.Finish(ruleReserved)
	return &RoundtripOptions{flags.Bool("request_version_token_knowledge"), flags.Bool("non_generic_schema")}
}

func (o *object) readSubRequest() SubRequest {
	s := SubRequest{Offset: o.offset, RequestID: o.compact("request_id")}
	if s.RequestID >= math.MaxUint32 {
		o.Flag(ruleValueRange, "the request ID is %d, expected less than %d", s.RequestID, uint32(math.MaxUint32))
	}
	s.Type = RequestType(o.enum("request_type", requestTypes))
	s.Priority = o.compact("priority")
	query, put := &QueryChanges{}, &PutChanges{}
	for c := range o.children {
		switch {
		case c.kind == typeTargetPartition:
			s.TargetPartition = new(c.readTargetPartition())
		case c.kind == typeKnowledge:
			s.Knowledge = c.readKnowledge()
		case c.kind == typeAllocateRange:
			s.AllocateRange = c.readAllocateRange()
		case query.readPart(c):
			s.QueryChanges = query
		case put.readPart(c):
			s.PutChanges = put
		default:
			c.unexpected()
		}
	}
	o.expectBody(s.Type, map[RequestType]bool{
		queryChanges:  s.QueryChanges != nil,
		putChanges:    s.PutChanges != nil,
		allocateRange: s.AllocateRange != nil,
	})
	if kind, needed := requestBodies[s.Type]; needed {
		o.require(kind)
	}
	return s
}

// expectBody reports the parts of an operation that belong to another type of operation.
func (o *object) expectBody(own RequestType, holds map[RequestType]bool) {
	for _, other := range []RequestType{queryAccess, queryChanges, putChanges, allocateRange} {
		if holds[other] && other != own {
			o.report(ruleMisplaced, "the operation has type %s, but holds a part of %s", own, other)
		}
	}
}

func (o *object) readTargetPartition() uuid.UUID {
	id := o.GUID("partition_id")
	o.Means(PartitionName(id))
	return id
}

func (o *object) readAllocateRange() *AllocateRange {
	a := &AllocateRange{o.compact("request_id_count")}
	o.Reserved("reserved", 1, ruleReserved)
	return a
}
