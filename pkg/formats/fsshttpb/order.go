package fsshttpb

import "slices"

// partOrders gives the specified order of an object's children. Types that are not listed may stand anywhere.
var partOrders = [len(typeTable)][]objectType{
	typeRequest: {typeUserAgent, typeSubRequest, typePackage},
	typeSubRequest: {
		typeQueryChanges, typeQueryArguments, typeDataConstraint, typeVersioning, typeFilter, // 2.2.2.1.3
		typePutChanges, typeAdditionalFlags, typeLockID, // 2.2.2.1.4
		typeKnowledge, typeDiagnosticInput,
	},
	typeSubResponse: {
		typeReadAccess, typeWriteAccess, typeQueryChangesResponse, typePutChangesResponse, typeKnowledge, typeFileHash,
	},
	typeDataElement: {typeElementHash, typeDeclarations, typeMetadataDeclarations, typeGroupData},
}

func (o *object) partOrder() []objectType {
	if !o.kind.known() {
		return nil
	}
	return partOrders[o.kind]
}

// checkOrder takes the types that may stand where o does, and returns those that may follow it.
// It returns nil if o is out of order, so that a parent gets only one such finding.
func (o *object) checkOrder(rest []objectType) []objectType {
	if i := slices.Index(rest, o.kind); i >= 0 {
		return rest[i:]
	}
	if slices.Contains(o.parent().partOrder(), o.kind) && !o.repeated {
		o.report(ruleOrder, "the %s stands after the %s, expected before it", o.kind, rest[0])
		return nil
	}
	return rest
}
