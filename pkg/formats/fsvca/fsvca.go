// Package fsvca reads and writes Sync Framework knowledge and change batches in their binary form
// (MS-FSVCA), as the specification has them and as real providers write them.
//
// [Decode] returns a [Blob], which holds a [Knowledge] or a [ChangeInformation]. [Knowledge.Model] gives
// what a knowledge means, for package knowledge to compare; [NewKnowledge] and [Knowledge.Encode] write one.
package fsvca

import (
	"bytes"
	"encoding/binary"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// Kind says which structure a blob is.
type Kind string

// The kinds of blob.
const (
	KindKnowledge         Kind = "knowledge"
	KindChangeInformation Kind = "change_information"
)

const (
	version = 5
	// knowledgeMagic is the version, three reserved words, and the signature of the key map.
	knowledgeMagic = "\x00\x00\x00\x05\x00\x00\x00\x00\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x05"
	// changesMagic is a 64-bit version and a reserved word. A size and a knowledge follow.
	changesMagic = "\x00\x00\x00\x00\x00\x00\x00\x05\x00\x00\x00\x00"
	// destinationAt is where that knowledge starts.
	destinationAt = len(changesMagic) + 4
	// sizePrefix is the length of the little-endian size that Work Folders puts before a blob.
	sizePrefix = 4
	// wideSizePrefix is the length of the size that bcp puts before a value in its native format.
	wideSizePrefix = 8
)

// A Blob is one decoded structure. The member for its kind is set.
type Blob struct {
	Kind Kind
	// Offset and Length include a size prefix, and exclude trailing bytes.
	Offset, Length int64
	HasSizePrefix  bool
	Knowledge      *Knowledge
	Changes        *ChangeInformation

	prefix int64 // the length of the size prefix
	data   []byte
	trace  wire.Trace
	wanted int64 // if the blob is cut, the offset up to which it needs bytes
}

// Decode decodes data, which lies at offset in its input. Damage is reported by [Blob.Findings];
// the error is for data that is not FSVCA, or is of a version that has no specification.
func Decode(data []byte, offset int64) (*Blob, error) {
	if old := oldVersion(data); old != 0 {
		return nil, wire.OtherFormat(
			"it is a Sync Framework knowledge or batch of version %d, and only version 5 has a specification", old)
	}
	b := &Blob{Offset: offset, data: data}
	if b.Kind, b.prefix = detect(data); b.Kind == "" {
		return nil, wire.OtherFormat("it is neither SYNC_KNOWLEDGE nor SYNC_CHANGE_INFORMATION")
	}
	b.HasSizePrefix = b.prefix > 0
	b.read(&b.trace)
	return b, nil
}

func (b *Blob) read(trace *wire.Trace) {
	r := wire.NewReader(b.data, b.Offset, trace, ruleTruncated)
	var declared uint64
	switch b.prefix {
	case sizePrefix:
		declared = uint64(r.Uint32("size_prefix"))
		r.Means("Work Folders")
	case wideSizePrefix:
		declared = r.Uint64("size_prefix")
		r.Means("bcp")
	}
	r.BigEndian = true
	if b.Kind == KindKnowledge {
		b.Knowledge = readKnowledge(&r)
	} else {
		b.Changes = readChangeInformation(&r)
	}
	b.Length, b.wanted = r.Offset()-b.Offset, r.Wanted()
	if b.prefix > 0 && !r.Failed() && int64(declared) != b.Length-b.prefix {
		r.Report(ruleSize, b.Offset, b.prefix, "the size prefix is %d, but the blob has %d bytes", declared, b.Length-b.prefix)
	}
	if n := len(r.Rest("trailing").Data); n > 0 {
		r.Flag(ruleTrailingBytes, "the input goes on for %s after the %s", wire.Count(n, "byte"), b.Kind)
	}
}

// Bytes returns what was decoded, which lies at Offset in its input.
func (b *Blob) Bytes() []byte { return b.data }

// Findings returns what decoding found.
func (b *Blob) Findings() []wire.Finding { return b.trace.Findings() }

// Describe reports every byte of the input to sink.
func (b *Blob) Describe(sink wire.Sink) {
	again := Blob{Kind: b.Kind, Offset: b.Offset, prefix: b.prefix, data: b.data}
	wire.Describe(sink, again.read)
}

// Matches reports whether head is the start of a blob of any version, however short.
func Matches(head []byte) bool {
	kind, _ := detect(head)
	return kind != "" || oldVersion(head) != 0
}

// detect returns the kind of blob that head starts, and the length of its size prefix. It tries exact matches
// first, since a change batch differs little from a knowledge with a size prefix. Then it allows one damaged byte.
func detect(head []byte) (kind Kind, prefix int64) {
	// The upper half of a wide size, and the version after it, would pass for the start of a batch.
	if len(head) >= wideSizePrefix+len(knowledgeMagic) && !wire.IsZero(head[:sizePrefix]) &&
		wire.IsZero(head[sizePrefix:wideSizePrefix]) {
		if kind, prefix := detect(head[wideSizePrefix:]); kind != "" && prefix == 0 {
			return kind, wideSizePrefix
		}
	}
	for damaged := range 2 {
		for _, skip := range []int{0, sizePrefix} {
			if skip > 0 && (len(head) < skip+4 || wire.IsZero(head[:skip])) {
				break
			}
			data := head[skip:]
			if wire.Resembles(data, knowledgeMagic, damaged) {
				return KindKnowledge, int64(skip)
			}
			holdsKnowledge := len(data) > destinationAt+4 && wire.Resembles(data[destinationAt:], knowledgeMagic, 0)
			if wire.Resembles(data, changesMagic, 0) || holdsKnowledge && wire.Resembles(data, changesMagic, damaged) {
				return KindChangeInformation, int64(skip)
			}
		}
	}
	return "", 0
}

// oldVersion returns 3 or 4 if head starts like a knowledge or change batch of that version, and otherwise 0.
func oldVersion(head []byte) byte {
	if len(head) < 12 {
		return 0
	}
	for _, old := range []byte{3, 4} {
		knowledgeStart, batchVersion := []byte{0, 0, 0, old, 0, 0, 0, 0}, []byte{0, 0, 0, 0, 0, 0, 0, old}
		// A batch has a reserved word after its version or, in version 3, a size and then a knowledge.
		isBatch := bytes.HasPrefix(head, batchVersion) && (wire.IsZero(head[8:12]) || bytes.HasPrefix(head[12:], knowledgeStart))
		if isBatch || bytes.HasPrefix(head, knowledgeStart) {
			return old
		}
	}
	return 0
}

// IsStore reports whether head is the start of a SQL Server Compact database, in which Sync
// Framework keeps its blobs uncompressed: a filesync.metadata or .sdf file.
func IsStore(head []byte) bool {
	const versionAt, v30, v35, v35sp2, v40 = 16, 0x002dd714, 0x00357b9d, 0x00357dd9, 0x003d0900
	if len(head) < versionAt+4 {
		return false
	}
	v := binary.LittleEndian.Uint32(head[versionAt:])
	return v == v30 || v == v35 || v == v35sp2 || v == v40
}

// Format describes binary knowledge for detection and carving.
func Format() wire.Format {
	return wire.Format{Name: "fsvca", Identify: identify, Variants: outsideSignatures(), Signatures: []wire.Signature{
		{
			Kind:    string(KindKnowledge),
			Magic:   knowledgeMagic,
			Measure: wire.MeasureGrowing(measure(KindKnowledge)),
			Explain: explain,
		},
		{
			Kind:        string(KindChangeInformation),
			Magic:       knowledgeMagic,
			MagicOffset: int64(destinationAt),
			Prefix:      changesMagic,
			Measure:     wire.MeasureGrowing(measure(KindChangeInformation)),
			Explain:     explain,
		},
	}}
}

func identify(head []byte, _ bool) string {
	switch kind, _ := detect(head); {
	case len(head) < len(knowledgeMagic):
		return ""
	case kind == KindKnowledge:
		return "binary sync knowledge"
	case kind == KindChangeInformation:
		return "a sync change batch"
	case IsStore(head):
		return "a SQL Server Compact store"
	default:
		return ""
	}
}

// measure returns the parser that [wire.MeasureGrowing] takes. A blob with errors has no length; one that is only
// cut asks for more bytes.
func measure(kind Kind) func([]byte) (length, needed int64) {
	return func(data []byte) (length, needed int64) {
		b := Blob{Kind: kind, data: data}
		b.read(&b.trace)
		for _, f := range b.Findings() {
			if f.Severity == wire.Error && (f.Rule != ruleTruncated.Name || b.wanted == 0) {
				return 0, 0
			}
		}
		if b.wanted > 0 {
			return 0, b.wanted
		}
		return b.Length, 0
	}
}
