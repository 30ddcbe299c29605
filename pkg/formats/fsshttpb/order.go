package fsshttpb

import "slices"

// The specified orders of an object's children. Types that are not listed may stand anywhere.
var (
	requestOrder    = []objectType{typeUserAgent, typeSubRequest, typePackage}
	subRequestOrder = []objectType{
		typeQueryChanges, typeQueryArguments, typeDataConstraint, typeVersioning, typeFilter, // 2.2.2.1.3
		typePutChanges, typeAdditionalFlags, typeLockID, // 2.2.2.1.4
		typeKnowledge, typeDiagnosticInput,
	}
	subResponseOrder = []objectType{
		typeReadAccess, typeWriteAccess, typeQueryChangesResponse, typePutChangesResponse, typeKnowledge, typeFileHash,
	}
	elementOrder = []objectType{typeElementHash, typeDeclarations, typeMetadataDeclarations, typeGroupData}
)

func partOrder(parent objectType) []objectType {
	switch parent {
	case typeRequest:
		return requestOrder
	case typeSubRequest:
		return subRequestOrder
	case typeSubResponse:
		return subResponseOrder
	case typeDataElement:
		return elementOrder
	default:
		return nil
	}
}

// checkOrder takes the types that may stand where o does, and returns those that may follow it.
// It returns nil if o is out of order, so that a parent gets only one such finding.
func (o *object) checkOrder(rest []objectType) []objectType {
	if i := slices.Index(rest, o.kind); i >= 0 {
		return rest[i:]
	}
	if slices.Contains(partOrder(o.parent().kind), o.kind) && !o.repeated {
		o.report(ruleOrder, "the %s stands after the %s, expected before it", o.kind, rest[0])
		return nil
	}
	return rest
}
