package onestore

import "github.com/specctl/specctl/pkg/formats/wire"

const (
	fragmentMagic  = 0xa4567ab1f5f7f4c4
	fragmentFooter = 0x8bc215c38233ba4b
	// fragmentFrame is the size of a fragment without its nodes: the header, the next reference and the footer.
	fragmentFrame  = 16 + referenceSize + 8
	nodeHeaderSize = 4
)

// A list is the state of reading a file node list, which runs on from fragment to fragment (MS-ONESTORE 2.4).
type list struct {
	// totals is nil if the number of nodes is not known.
	totals       map[uint32]uint32
	id, sequence uint32
	// read counts the nodes so far. A fragment's terminator is not among them, nor in the total.
	read     uint32
	hasEnded bool
}

// readList visits the committed nodes of a list, and reports whether it has had them all.
func (d *decoder) readList(ref reference, name string, visit func(*node)) bool {
	l := list{totals: d.totals}
	for first := ref; ; {
		r, found := d.open(ref, "a fragment of a file node list", ruleList)
		if !found {
			return false
		}
		before, size := l, ref.length // Describe reads the fragment again from this state
		d.claim(ref, name, func(r *wire.Reader) {
			again := before
			again.readFragment(r, size, func(*node) {})
		})
		next, isSound := l.readFragment(&r, size, visit)
		switch {
		case l.hasEnded || !isSound:
			return l.hasEnded
		case !next.isNull():
			ref = next
		case l.totals == nil:
			return true
		default:
			d.trace.Report(ruleList, d.Offset+int64(first.offset), 0, "list %d ends after %s, but the transaction log gives it %d",
				l.id, wire.Count(l.read, "node"), l.totals[l.id])
			return false
		}
	}
}

// readFragment reads a FileNodeListFragment (MS-ONESTORE 2.4.1), and returns where the next one is.
func (l *list) readFragment(r *wire.Reader, size uint64, visit func(*node)) (next reference, isSound bool) {
	if !l.readFragmentHeader(r, size) {
		r.Stop()
		return reference{}, false
	}
	nodes := r.Child("nodes", size-fragmentFrame, ruleList)
	l.hasEnded = l.readNodes(&nodes, visit)
	nodes.Rest("unused")
	next = readReference(r, "next_fragment")
	expectMagic(r, "footer", fragmentFooter)
	return next, !nodes.Failed() && !r.Failed()
}

// readFragmentHeader reports whether the chunk is the list's next fragment: it has the magic, or else the right ID and
// sequence number.
func (l *list) readFragmentHeader(r *wire.Reader, size uint64) bool {
	if size < fragmentFrame {
		r.Fail(ruleList, "a fragment of a file node list has only %s", wire.Count(size, "byte"))
		return false
	}
	hasMagic := expectMagic(r, "magic", fragmentMagic)
	id := r.Uint32("list_id")
	if l.sequence == 0 {
		l.id = id
		_, isLogged := l.totals[id]
		isEmpty := wire.IsZero(r.Peek()[:min(r.Len(), 4+nodeHeaderSize)]) // the sequence number and the first node
		if l.totals != nil && !isLogged && hasMagic && !isEmpty {
			r.Flag(ruleList, "list %d is not in the transaction log", id)
			l.totals = nil
		}
	}
	r.Expect(uint64(id), uint64(l.id), ruleList)
	sequence := uint32(r.Constant("sequence", 4, uint64(l.sequence), ruleList))
	isInOrder := id == l.id && sequence == l.sequence
	l.sequence++
	return !r.Failed() && (hasMagic || isInOrder && id != 0)
}

func expectMagic(r *wire.Reader, name string, want uint64) bool {
	got := r.Hex(name, 8)
	if got != want {
		r.Flag(ruleList, "the %s of a list's fragment is %#x, expected %#x", name, got, want)
	}
	return got == want
}

// readNodes visits the nodes of one fragment, and reports whether the list ends with them.
func (l *list) readNodes(r *wire.Reader, visit func(*node)) bool {
	for i := 0; ; i++ {
		switch {
		case l.totals != nil && l.read == l.totals[l.id]:
			return true
		case r.Len() < nodeHeaderSize:
			return false
		case l.totals == nil && wire.IsZero(r.Peek()[:nodeHeaderSize]):
			return true
		}
		n, isSound := readNode(r, i)
		if r.Failed() || n.kind == nodeTerminator {
			return false
		}
		l.read++
		if isSound {
			visit(&n)
		}
	}
}
