package fsshttpb

// An Object is a stream object outside its usual parent: bare, misplaced or of an unknown type.
type Object struct {
	Offset int64  `json:"offset"`
	Type   uint16 `json:"type"`
	Name   string `json:"name"`
	// Value is what the type decodes to, or a payload for an unknown type. It is nil for
	// objects that the [Message] lists itself: sub-requests, sub-responses and data elements.
	Value any `json:"value,omitzero"`
	// Children are those of an unknown type.
	Children []Object `json:"children,omitzero"`
}

// standalone reads an object by its type alone.
func (o *object) standalone() Object {
	kept := Object{Offset: o.offset, Type: uint16(o.kind), Name: o.kind.String()}
	if o.kind.known() {
		kept.Value = o.readByType()
		return kept
	}
	o.report(ruleUnknownObject, "stream object type %#02x is not in the specification", uint16(o.kind))
	kept.Value = o.Rest("data")
	for child := o.next(); child != nil; child = o.next() {
		kept.Children = append(kept.Children, child.standalone())
		child.finish()
	}
	return kept
}

// readByType returns the value of an object of a known type, or nil if that goes into the [Message] itself.
func (o *object) readByType() any {
	switch m := o.d.message; o.kind {
	case typeRequest:
		o.readRequest()
	case typeResponse:
		o.readResponse()
	case typePackaging:
		o.readPackaging()
	case typePackage:
		o.readPackage()
	case typeDataElement:
		o.collectElement()
	case typeSubRequest:
		m.SubRequests = append(m.SubRequests, o.readSubRequest())
	case typeSubResponse:
		m.SubResponses = append(m.SubResponses, o.readSubResponse())
	case typeError:
		return o.readError()
	case typeLeafNode, typeIntermediateNode:
		return o.readNode()
	case typeNodeSignature, typeNodeHash:
		return o.readNodeDigest()
	case typeNodeSize:
		return o.readNodeSize()
	default:
		return o.readInnerObject()
	}
	return nil
}

// readInnerObject returns the value of an object that belongs inside a data element, a knowledge or a call.
func (o *object) readInnerObject() any {
	switch o.kind {
	case typeManifestMapping, typeCellMapping, typeRevisionMapping:
		return o.readMapping()
	case typeSchema:
		return o.readSchema()
	case typeStorageRoot:
		return o.readStorageRoot()
	case typeCurrentRevision:
		return o.readCurrentRevision()
	case typeRevision:
		return o.readRevision()
	case typeRevisionRoot:
		return o.readRevisionRoot()
	case typeGroupReference:
		return o.readGroupReference()
	case typeElementHash:
		return o.readElementHash()
	case typeDeclarations:
		return o.readDeclarations()
	case typeObjectDeclaration, typeBlobDeclaration:
		return o.readDeclaration()
	case typeMetadataDeclarations:
		return o.readMetadataDeclarations()
	case typeObjectMetadata:
		return o.readObjectMetadata()
	case typeGroupData:
		return o.readGroupData()
	case typeObjectData, typeExcludedData, typeBlobReference:
		return o.readObjectData()
	case typeFragment:
		return o.readFragment()
	case typeBlob:
		return o.readBlob()
	case typeKnowledge:
		return o.readKnowledge()
	case typeSpecializedKnowledge:
		return o.readSpecializedKnowledge()
	case typeCellKnowledge, typeWaterlineKnowledge, typeFragmentKnowledge, typeContentTagKnowledge, typeVersionToken,
		typeCellRange, typeCellEntry, typeWaterlineEntry, typeFragmentEntry, typeContentTagEntry:
		k := &SpecializedKnowledge{}
		o.readKnowledgeInto(k)
		return k
	case typeUserAgent:
		return o.readUserAgent()
	case typeHashingOptions:
		return o.readHashingOptions()
	case typeRoundtripOptions:
		return o.readRoundtripOptions()
	case typeTargetPartition:
		return o.readTargetPartition()
	case typeAllocateRange:
		return o.readAllocateRange()
	case typeFilterFlags:
		return o.readFilterFlags()
	default: // it fills in only a part of some value
		for _, v := range []composite{&UserAgent{}, &Filter{}, &QueryChanges{}, &PutChanges{}, &Error{}, &SubResponse{}} {
			if v.readPart(o) {
				return v
			}
		}
	}
	return nil
}

// readObjects reads bare stream objects, up to the first bytes that cannot be one.
func (d *decoder) readObjects() {
	for first := true; d.Len() > 0 && !d.stopped; first = false {
		h, whole := peekHeader(d.Peek())
		if !whole && (first || !h.isEnd) {
			d.Take("header", uint64(h.size))
		}
		if !whole || h.isEnd || !h.kind.known() && !d.isWhole(d.Peek()) {
			return
		}
		o := d.start(h)
		if kept := o.standalone(); o.kind != typeDataElement {
			d.message.Objects = append(d.message.Objects, kept)
		}
		o.finish()
	}
}
