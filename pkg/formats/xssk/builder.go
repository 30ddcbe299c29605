package xssk

import (
	"cmp"
	"math"
	"slices"

	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A builder fills in one document from its elements, and checks the rules of the prose.
type builder struct {
	wire.Trace
	doc  *Document
	text []byte

	ids      map[uint32]knowledge.ID // the key map
	keys     map[knowledge.ID]uint32 // the same, reversed
	vector   *[]knowledge.Element    // where the next clock vector goes, or nil for the scope's
	elements []knowledge.Element     // of the clock vector that is open
	inVector map[uint32]bool         // their keys; made only if they are out of order
}

// place returns the type of a child of parent, or nil if the schema has no place for it.
func (b *builder) place(parent *frame, name string, offset int64) *elementType {
	if parent.kind == nil {
		return nil
	}
	children := parent.kind.children
	i := slices.IndexFunc(children, func(c child) bool { return c.name == name })
	switch {
	case i < 0:
		b.Report(ruleUnknownElement, offset, 0, "<%s> has no child <%s>", parent.kind.name, name)
		return nil
	case parent.seen&(1<<i) != 0 && !children[i].repeats:
		b.Report(ruleUnknownElement, offset, 0, "<%s> has a second <%s>", parent.kind.name, name)
		return nil
	case i < parent.furthest:
		b.Report(ruleElementOrder, offset, 0, "<%s> follows <%s>, but must come before it", name, children[parent.furthest].name)
	}
	parent.seen |= 1 << i
	parent.furthest = max(parent.furthest, i)
	return children[i].elementType
}

func (b *builder) enter(kind *elementType, t tag) {
	d := b.doc
	switch kind {
	case replicaIDFormat:
		d.Formats.Replica = b.idFormat(t)
	case itemIDFormat:
		d.Formats.Item = b.idFormat(t)
	case changeUnitIDFormat:
		d.Formats.ChangeUnit = b.idFormat(t)
	case keyMapEntry:
		b.addReplica(t)
	case clockElement:
		b.addElement(t)
	case itemOverride:
		b.addOverride(&d.Items, Override{Item: b.id(t, 0, d.Formats.Item), offset: t.start})
	case changeUnitOverride:
		o := Override{Item: b.id(t, 0, d.Formats.Item), ChangeUnit: b.id(t, 1, d.Formats.ChangeUnit), offset: t.start}
		b.addOverride(&d.ChangeUnits, o)
	case rangeOverride:
		o := Override{Lower: b.id(t, 0, d.Formats.Item), Upper: b.id(t, 1, d.Formats.Item), offset: t.start}
		if o.Upper != "" && o.Upper < o.Lower && d.Formats.Item.Valid() { // without a format, IDs have no order
			b.reportAt(ruleRangeBounds, t, kind.attributes[1], "the upper bound %s is below the lower bound %s",
				o.Upper, o.Lower)
		}
		b.addOverride(&d.Ranges, o)
	default:
		b.enterFragmentPart(kind, t)
	}
}

func (b *builder) addOverride(list *[]Override, o Override) {
	*list = append(*list, o)
	b.vector = &(*list)[len(*list)-1].ClockVector
}

func (b *builder) leave(f *frame) {
	for i, c := range f.kind.children {
		if c.required && f.seen&(1<<i) == 0 {
			b.Report(ruleMissingElement, f.offset, 0, "<%s> lacks a <%s>", f.kind.name, c.name)
		}
	}
	switch f.kind {
	case clockVector:
		b.closeVector()
	case itemOverride, changeUnitOverride, rangeOverride, fragmentRange:
		b.vector = nil
	}
}

func (b *builder) closeVector() {
	*cmp.Or(b.vector, &b.doc.Scope) = slices.Clone(b.elements)
	b.elements, b.inVector = b.elements[:0], nil
}

func (b *builder) idFormat(t tag) knowledge.IDFormat {
	variable, flagOK := b.boolean(t, 0)
	length, lengthOK := b.unsigned(t, 1, 32)
	if !flagOK || !lengthOK {
		return knowledge.IDFormat{}
	}
	f := knowledge.IDFormat{Variable: variable, MaxLength: uint32(length)}
	if variable {
		b.doc.evidence.maxLengths = append(b.doc.evidence.maxLengths, f.MaxLength)
		b.doc.IDForm = cmp.Or(b.doc.IDForm, b.doc.evidence.form()) // a guess, until all the IDs have been seen
	}
	if variable && b.doc.IDForm == Bare {
		f.MaxLength = uint32(min(length+knowledge.PrefixSize, math.MaxUint32))
	}
	if !f.Valid() {
		b.reportAt(ruleMaxLength, t, "maxLength",
			"maxLength is %d, expected at least 1 for fixed IDs and 3 for variable ones", length)
	}
	return f
}

func (b *builder) addReplica(t tag) {
	id := b.id(t, 0, b.doc.Formats.Replica)
	number, ok := b.unsigned(t, 1, 32)
	if !ok {
		return
	}
	key := uint32(number)
	n := len(b.doc.Replicas)
	if _, twice := b.ids[key]; twice {
		b.reportAt(ruleKeyTwice, t, "replicaKey", "the replica key %d is given twice", key)
	} else if key != uint32(n) && (n == 0 || key != b.doc.Replicas[n-1].Key+1) { // one gap is one fault
		b.reportAt(ruleKeySequence, t, "replicaKey", "the replica key is %d, expected %d", key, n)
	}
	if first, twice := b.keys[id]; twice && id != "" {
		b.reportAt(ruleReplicaTwice, t, "replicaId", "replica %s has the keys %d and %d", id, first, key)
	}
	b.ids[key], b.keys[id] = id, key
	b.doc.Replicas = append(b.doc.Replicas, knowledge.NewReplica(key, id, b.doc.Formats.Item))
}

func (b *builder) addElement(t tag) {
	number, keyOK := b.unsigned(t, 0, 32)
	tick, tickOK := b.unsigned(t, 1, 64)
	if !keyOK {
		return
	}
	key := uint32(number)
	id, mapped := b.ids[key]
	if !mapped && len(b.ids) > 0 { // with no map at all, that is the one fault
		b.reportAt(ruleUnknownKey, t, "replicaKey", "the replica key %d is not in the key map", key)
	}
	n := len(b.elements)
	if n > 0 && key <= b.elements[n-1].Key && b.inVector == nil {
		b.inVector = map[uint32]bool{}
		for _, e := range b.elements {
			b.inVector[e.Key] = true
		}
	}
	if b.inVector[key] {
		b.reportAt(ruleClockTwice, t, "replicaKey", "the clock vector lists the replica key %d twice", key)
	} else if n > 0 && key < b.elements[n-1].Key {
		b.reportAt(ruleClockOrder, t, "replicaKey", "the replica key %d follows %d, expected them in ascending order",
			key, b.elements[n-1].Key)
	}
	if tickOK {
		b.elements = append(b.elements, knowledge.Element{Key: key, Version: knowledge.Version{Replica: id, Tick: tick}})
		if b.inVector != nil {
			b.inVector[key] = true
		}
	}
}

// finish checks the overrides against one another. An empty ID has been reported already.
func (b *builder) finish() {
	if len(b.elements) > 0 {
		b.closeVector() // the text ended inside it
	}
	for _, o := range repeated(b.doc.Items) {
		b.Report(ruleItemTwice, o.offset, 0, "item %s has a second override", o.Item)
	}
	for _, o := range repeated(b.doc.ChangeUnits) {
		if o.ChangeUnit != "" {
			b.Report(ruleUnitTwice, o.offset, 0, "change unit %s of item %s has a second override", o.ChangeUnit, o.Item)
		}
	}
	var furthest *Override // of those so far, the range that ends last
	for _, o := range sorted(b.doc.Ranges) {
		if o.Lower == "" || o.Upper < o.Lower || !b.doc.Formats.Item.Valid() {
			continue
		}
		if furthest != nil && o.Lower <= furthest.Upper {
			b.Report(ruleRangesOverlap, max(o.offset, furthest.offset), 0,
				"the range from %s overlaps the one that ends at %s; both bounds are included", o.Lower, furthest.Upper)
		}
		if furthest == nil || o.Upper > furthest.Upper {
			furthest = o
		}
	}
	b.checkFragments()
	b.doc.Findings = b.Findings()
}

func sorted(overrides []Override) []*Override {
	order := make([]*Override, len(overrides))
	for i := range overrides {
		order[i] = &overrides[i]
	}
	slices.SortFunc(order, func(a, b *Override) int {
		if c := cmp.Compare(a.Item, b.Item); c != 0 { // the fast path: cmp.Or evaluates all its arguments
			return c
		}
		return cmp.Or(cmp.Compare(a.ChangeUnit, b.ChangeUnit), cmp.Compare(a.Lower, b.Lower), cmp.Compare(a.offset, b.offset))
	})
	return order
}

// repeated returns each override that is for the same thing as an earlier one.
func repeated(overrides []Override) (later []*Override) {
	order := sorted(overrides)
	for i := 1; i < len(order); i++ {
		if a, b := order[i], order[i-1]; a.Item != "" && a.Item == b.Item && a.ChangeUnit == b.ChangeUnit {
			later = append(later, a)
		}
	}
	return later
}
