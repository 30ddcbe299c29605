package xssk

// An elementType is what Microsoft's schema says of one element. Its children come in this order,
// and all its attributes are required.
type elementType struct {
	name       string
	attributes []string
	children   []child
}

type child struct {
	*elementType
	required, repeats bool
}

func one(t *elementType) child      { return child{t, true, false} }
func optional(t *elementType) child { return child{t, false, false} }
func many(t *elementType) child     { return child{t, false, true} }

var (
	replicaIDFormat    = &elementType{"replicaIdFormat", []string{"isVariable", "maxLength"}, nil}
	itemIDFormat       = &elementType{"itemIdFormat", []string{"isVariable", "maxLength"}, nil}
	changeUnitIDFormat = &elementType{"changeUnitIdFormat", []string{"isVariable", "maxLength"}, nil}
	idFormatGroup      = &elementType{"idFormatGroup", nil, []child{one(replicaIDFormat), one(itemIDFormat), one(changeUnitIDFormat)}}

	keyMapEntry = &elementType{"replicaKeyMapEntry", []string{"replicaId", "replicaKey"}, nil}
	keyMap      = &elementType{"replicaKeyMap", nil, []child{{keyMapEntry, true, true}}}

	clockElement = &elementType{"clockVectorElement", []string{"replicaKey", "tickCount"}, nil}
	clockVector  = &elementType{"clockVector", nil, []child{many(clockElement)}}

	itemOverride       = &elementType{"itemOverride", []string{"itemId"}, []child{one(clockVector)}}
	changeUnitOverride = &elementType{"changeUnitOverride", []string{"itemId", "changeUnitId"}, []child{one(clockVector)}}
	rangeOverride      = &elementType{"rangeOverride", []string{"closedLowerBound", "closedUpperBound"}, []child{one(clockVector)}}

	itemOverrides       = &elementType{"itemOverrides", nil, []child{many(itemOverride)}}
	changeUnitOverrides = &elementType{"changeUnitOverrides", nil, []child{many(changeUnitOverride)}}
	rangeOverrides      = &elementType{"rangeOverrides", nil, []child{many(rangeOverride)}}

	rootChildren = []child{
		one(idFormatGroup), one(keyMap), one(clockVector), optional(itemOverrides), optional(changeUnitOverrides),
		optional(rangeOverrides),
	}
)

// The form of 2009/04, as Microsoft's library writes it. It has no published schema.
var (
	column        = &elementType{name: "column", attributes: []string{"changeUnitId"}}
	columns       = &elementType{name: "columns", children: []child{many(column)}}
	fragmentRange = &elementType{name: "range", attributes: []string{"itemId"}, children: []child{one(clockVector)}}
	ranges        = &elementType{name: "ranges", children: []child{many(fragmentRange)}}
	coreFragment  = &elementType{name: "coreFragment", children: []child{optional(columns), one(ranges)}}
	coreFragments = &elementType{name: "coreFragments", children: []child{many(coreFragment)}}
	markers       = &elementType{name: "markers", attributes: []string{"isAllChangeUnitsRequired"}}

	rootChildren2009 = []child{one(idFormatGroup), one(keyMap), one(coreFragments), optional(markers)}
)
