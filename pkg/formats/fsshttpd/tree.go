package fsshttpd

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A tree is the objects of one revision and its bases, on the way to becoming a file.
type tree struct {
	store *store
	shelf *shelf
	// own is what the revision itself declares, and base what its base revisions do.
	own, base *snapshot

	nodes  map[id]*node
	loaded map[*held]*fsshttpb.DataElement
	// lacking names the objects that were needed and not found.
	lacking []string
	// fatal keeps the file from being written. With faults alone it is still written.
	fatal  *fault
	faults []fault
	err    error

	// The signed chunks, the bytes under a group's hash, and the groups and BLOBs that the file is made from.
	chunks []chunk
	hashed extent.Set
	groups map[*held]bool
}

// A fault is a finding that has no place yet.
type fault struct {
	rule *wire.Rule
	text string
}

func faultf(rule *wire.Rule, format string, args ...any) fault {
	return fault{rule: rule, text: fmt.Sprintf(format, args...)}
}

// A node is an object of the tree: a node proper (MS-FSSHTTPD 2.2), or bytes of the file.
type node struct {
	group     *held
	data      *fsshttpb.ObjectData
	bytes     []byte // of an object without references
	signature []byte
	size      uint64
	partial   bool // something below it is lacking
	measured  bool
	open      bool // being measured: meeting it again is a cycle
	written   bool
	start     int // in the file, once written
}

func (t *tree) fail(rule *wire.Rule, format string, args ...any) {
	if t.fatal == nil {
		t.fatal = new(faultf(rule, format, args...))
	}
}

// note keeps the first fault of each rule.
func (t *tree) note(rule *wire.Rule, format string, args ...any) {
	if !t.has(rule) {
		t.faults = append(t.faults, faultf(rule, format, args...))
	}
}

func (t *tree) has(rule *wire.Rule) bool {
	return slices.ContainsFunc(t.faults, func(f fault) bool { return f.rule == rule })
}

// roots returns the objects of the roots, by the roots' IDs.
func (t *tree) roots() map[id]id {
	roots := maps.Clone(t.base.roots)
	maps.Copy(roots, t.own.roots)
	return roots
}

func (t *tree) absent() []string { return slices.Concat(t.own.absent, t.base.absent) }

func (t *tree) load(h *held) *fsshttpb.DataElement {
	if t.loaded[h] == nil && t.err == nil {
		t.loaded[h], t.err = t.shelf.load(h)
	}
	return t.loaded[h]
}

// node returns the newest object of an ID, or nil.
func (t *tree) node(objectID id) *node {
	if n := t.nodes[objectID]; n != nil {
		return n
	}
	o, found := t.own.objects[objectID]
	if !found && len(t.own.absent) == 0 { // a group that is missing may have replaced objects of base
		o, found = t.base.objects[objectID]
	}
	if !found || t.load(o.group) == nil {
		return nil
	}
	t.nodes[objectID] = &node{group: o.group, data: &t.load(o.group).Group.Data[o.n]}
	return t.nodes[objectID]
}

// measure works out the size below an object, and checks it against what each node declares. An
// object is measured once, however often it is used, so no input takes exponential time.
func (t *tree) measure(objectID id, depth int) *node {
	n := t.node(objectID)
	switch {
	case t.fatal != nil:
		return &node{}
	case n == nil:
		t.lacking = append(t.lacking, "object "+objectID.String())
		t.nodes[objectID] = &node{measured: true, partial: true}
		return t.nodes[objectID]
	case n.measured:
		return n
	case n.open:
		t.fail(ruleCycle, "node %s contains itself", objectID)
		return n
	case depth > wire.MaxDepth:
		t.fail(ruleLimit, "its nodes nest more than %d deep", wire.MaxDepth)
		return n
	}
	content, isHeld := t.content(objectID, n.data)
	declared, isNode := fsshttpb.DecodeNode(content)
	n.partial = !isHeld
	// The root of an empty file is a node with nothing below it.
	if len(n.data.ObjectReferences) == 0 && (depth > 1 || !isNode) {
		n.bytes, n.size, n.measured = content.Data, uint64(len(content.Data)), true
		return n
	}
	n.open, n.signature = true, declared.Signature.Data
	for _, childID := range n.data.ObjectReferences {
		child := t.measure(childID, depth+1)
		n.size += min(child.size, math.MaxUint64-n.size) // stops at the largest value, and does not wrap
		n.partial = n.partial || child.partial
		if isNode && !declared.Leaf && child.bytes != nil {
			t.note(ruleTreeShape, "intermediate node %s refers to %s, which is no node", objectID, childID)
		}
	}
	n.open, n.measured = false, true
	switch {
	case !isHeld:
	case !isNode:
		t.fail(ruleNode, "object %s has references, but its data is no node", objectID)
	case n.size > declared.DataSize:
		t.fail(ruleNodeSize, "node %s declares %d bytes, but expands to %d", objectID, declared.DataSize, n.size)
	case n.size < declared.DataSize && !n.partial:
		t.note(ruleNodeSize, "node %s declares %d bytes, but has only %d", objectID, declared.DataSize, n.size)
	case len(n.data.CellReferences) > 0:
		t.note(ruleTreeShape, "node %s refers to cells", objectID)
	}
	return n
}

// content returns an object's data, wherever that is kept, and whether it is at hand.
func (t *tree) content(objectID id, data *fsshttpb.ObjectData) (wire.Payload, bool) {
	if data.Data != nil {
		return *data.Data, true
	}
	if data.BlobID == nil {
		t.lacking = append(t.lacking, "the excluded data of object "+objectID.String())
		return wire.Payload{}, false
	}
	blob := t.store.held(*data.BlobID, fsshttpb.Blob)
	if blob == nil || t.load(blob) == nil {
		t.lacking = append(t.lacking, "BLOB "+data.BlobID.String())
		return wire.Payload{}, false
	}
	t.groups[blob] = true
	return *t.load(blob).Blob, true
}

// checkStrays looks for a node of the revision's own that no root leads to. A damaged reference can leave a
// tree whose sizes and signatures all agree.
func (t *tree) checkStrays() {
	reached := map[id]bool{}
	for queue := slices.Collect(maps.Values(t.roots())); len(queue) > 0; queue = queue[1:] {
		if n := t.node(queue[0]); n != nil && !reached[queue[0]] {
			reached[queue[0]] = true
			queue = append(queue, n.data.ObjectReferences...)
		}
	}
	var strays []string
	for objectID := range t.own.objects {
		if n := t.node(objectID); !reached[objectID] && n != nil && len(n.data.ObjectReferences) > 0 {
			strays = append(strays, objectID.String())
		}
	}
	if len(strays) > 0 {
		t.note(ruleStray, "no root leads to node %s", slices.Min(strays))
	}
}

// write appends the bytes below a measured object. One that has been written before is copied.
func (t *tree) write(file []byte, objectID id) []byte {
	n := t.nodes[objectID]
	if n.written {
		return append(file, file[n.start:n.start+int(n.size)]...)
	}
	n.written, n.start = true, len(file)
	t.groups[n.group] = true
	bytes := extent.Extent{Start: int64(n.start), End: int64(n.start) + int64(n.size)}
	if len(n.signature) > 0 {
		t.chunks = append(t.chunks, chunk{Extent: bytes, node: objectID, signature: n.signature})
	}
	if n.bytes != nil && n.data.Data != nil && n.group.hashOK != nil {
		t.hashed.Add(bytes)
	}
	for _, child := range n.data.ObjectReferences {
		file = t.write(file, child)
	}
	return append(file, n.bytes...)
}
