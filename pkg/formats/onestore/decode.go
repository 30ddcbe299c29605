package onestore

import (
	"slices"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// A decoder follows the references of one file, from its header down.
type decoder struct {
	*File
	trace *wire.Trace
	// totals holds the committed number of nodes of each list. It is nil if the log cannot be trusted.
	totals map[uint32]uint32
	// claimed holds the offsets of the chunks that have been read, and groups the object groups among them.
	claimed map[uint64]bool
	groups  map[uint64]*Group
	// budget is how many more bytes may be referred to. Overlapping chunks could make work of any size.
	budget int64
	// cuts counts the chunks that lie past the end of a truncated file, in whole or in part.
	cuts int
}

// Decode reads the file that data holds, which lies at offset in the input. Damage gives findings. The error
// is a [wire.ErrFormat], for data that is no revision store or one of an unknown version.
func Decode(data []byte, offset int64) (*File, error) {
	if !Matches(data) {
		return nil, wire.OtherFormat("it is no desktop OneNote file")
	}
	const mostReuse = 256 // revisions share the bytes of objects that have not changed
	d := &decoder{
		File:    &File{Offset: offset, Length: int64(len(data)), data: data},
		trace:   new(wire.Trace),
		claimed: map[uint64]bool{},
		groups:  map[uint64]*Group{},
		budget:  mostReuse * int64(len(data)),
	}
	r := wire.NewReader(data, offset, d.trace, ruleTruncated)
	d.Header = readHeader(&r)
	d.claim(reference{length: headerSize}, "header", func(r *wire.Reader) { readHeader(r) })
	if !r.Failed() {
		if err := d.checkVersion(); err != nil {
			return nil, err
		}
		d.checkLength()
		d.readBody()
	}
	d.arrangeRegions()
	d.findings = d.trace.Findings()
	return d.File, nil
}

func (d *decoder) checkVersion() error {
	const versionsAt, versionsSize = 64, 16
	known := d.knownVersion
	switch {
	case d.isBlank(), d.versions == [4]uint32{known, known, known, known}:
	case slices.Contains(d.versions[:], known):
		d.trace.Report(ruleVersion, d.Offset+versionsAt, versionsSize, "the versions are %#x, expected %#x", d.versions, known)
	case len(d.trace.Findings()) == 0: // after a damaged file type, it is not known which version to expect
		return wire.OtherFormat("it is a desktop OneNote file of version %#x; only %#x, that of OneNote 2010 and later, is read",
			d.versions[0], known)
	}
	return nil
}

func (d *decoder) isCut() bool { return d.length() > uint64(len(d.data)) }

func (d *decoder) checkLength() {
	size, expected := uint64(len(d.data)), d.length()
	switch {
	case d.isCut():
		d.trace.Report(ruleTruncated, d.Offset+d.Length, 0, "the file ends after %s, but its header gives it %d",
			wire.Count(size, "byte"), expected)
	case !wire.IsZero(d.data[expected:]):
		d.trace.Report(ruleTrailing, d.Offset+int64(expected), int64(size-expected),
			"the input goes on for %s after the length in its header", wire.Count(size-expected, "byte"))
	}
}

func (d *decoder) readBody() {
	d.readLog()
	if !d.isBlank() {
		d.readRootList()
	}
	// No page needs the other two lists, so whatever is wrong with them is only a warning.
	content := d.trace
	d.trace = new(wire.Trace)
	d.readHashedList()
	d.readFreeList()
	for _, f := range d.trace.Findings() {
		content.Report(ruleHousekeeping, f.Offset, f.Length, "in a list that no page needs, %s", f.Message)
	}
	d.trace = content
}

// chunk returns as much as the input holds of the bytes that a reference leads to.
func (d *decoder) chunk(ref reference, what string) (data []byte, isWhole bool) {
	size := uint64(len(d.data))
	switch {
	case ref.isInBody(size):
		data, isWhole = d.data[ref.offset:][:ref.length], true
	case ref.isInBody(d.length()):
		d.cuts++ // the cut has its own finding
		data = d.data[min(ref.offset, size):]
	default:
		d.trace.Report(ruleReference, ref.from, 0, "%s is said to have %s at offset %d, which is not in the file's body",
			what, wire.Count(ref.length, "byte"), ref.offset)
	}
	if !d.spend(len(data), ref.from) {
		return nil, false
	}
	return data, isWhole
}

// spend takes bytes from the budget, and reports whether it had them.
func (d *decoder) spend(bytes int, at int64) bool {
	hadBudget := d.budget >= 0
	d.budget -= int64(bytes)
	if hadBudget && d.budget < 0 {
		d.trace.Report(ruleWork, at, 0, "the file refers to the same bytes over and over; the rest is not read")
	}
	return d.budget >= 0
}

// open returns a reader of a chunk that only one reference may lead to, and false if there is nothing to read.
func (d *decoder) open(ref reference, what string, short *wire.Rule) (wire.Reader, bool) {
	data, isWhole := d.chunk(ref, what)
	if len(data) == 0 && !isWhole {
		return wire.Reader{}, false
	}
	if d.claimed[ref.offset] {
		d.trace.Report(ruleReference, ref.from, 0, "%s is said to be at offset %d, which has been read already", what, ref.offset)
		return wire.Reader{}, false
	}
	trace := d.trace
	if !isWhole {
		trace = new(wire.Trace) // the cut has its own finding
	}
	return wire.NewReader(data, d.Offset+int64(ref.offset), trace, short), true
}

// opaque returns a chunk that this package does not look into. One that is not whole gives no bytes.
func (d *decoder) opaque(ref reference, name, what string) wire.Payload {
	data, isWhole := d.chunk(ref, what)
	if !isWhole {
		return wire.Payload{Offset: ref.from}
	}
	if len(data) > 0 { // an empty chunk may share its offset with another
		d.claim(ref, name, nil)
	}
	return wire.Payload{Offset: d.Offset + int64(ref.offset), Data: data}
}

func (d *decoder) readHashedList() {
	if d.hashedList.isNull() {
		return
	}
	d.readList(d.hashedList, "hashed_chunk_list", func(n *node) {
		if n.kind == nodeHashedChunk && !n.ref.isNull() {
			d.opaque(n.ref, RegionObject, "a hashed chunk")
		}
	})
}

func (d *decoder) readFreeList() {
	for ref := d.freeList; !ref.isNull(); {
		r, found := d.open(ref, "a fragment of the free chunk list", ruleList)
		if !found {
			return
		}
		d.claim(ref, "free_chunk_list", func(r *wire.Reader) { readFreeFragment(r) })
		ref = readFreeFragment(&r)
	}
}

// readFreeFragment reads a FreeChunkListFragment (MS-ONESTORE 2.3.2.1), and returns where the next one is.
func readFreeFragment(r *wire.Reader) reference {
	const entrySize = 16
	r.Hex("crc", 4)
	next := readReference(r, "next_fragment")
	for i := range r.Len() / entrySize {
		r.EnterItem("free_chunk", i)
		r.Hex("offset", 8)
		r.Uint64("length")
		r.Leave()
	}
	return next
}
