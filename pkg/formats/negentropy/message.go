package negentropy

import (
	"fmt"
	"iter"
	"math/bits"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// Version is the first byte of every message of protocol version 1.
const Version = 0x61

var (
	ruleTruncated = wire.NewRule("negentropy.truncated", wire.Error, "Negentropy v1",
		"The message ends inside a range.")
	ruleVersion = wire.NewRule("negentropy.version", wire.Error, "Negentropy v1",
		"The message is of another protocol version, so its ranges cannot be read.")
	rulePaddedVarint = wire.NewRule("negentropy.padded-varint", wire.Warning, "Negentropy v1",
		"A varint has more digits than it needs.")
	ruleLongVarint = wire.NewRule("negentropy.overlong-varint", wire.Error, "Negentropy v1",
		"A varint does not fit in 64 bits.")
	ruleLongPrefix = wire.NewRule("negentropy.long-prefix", wire.Error, "Negentropy v1",
		"A bound's ID prefix is longer than 32 bytes.")
	ruleBoundOrder = wire.NewRule("negentropy.bound-order", wire.Error, "Negentropy v1",
		"A bound is below the one before, or its timestamp overflows.")
	ruleAfterInfinity = wire.NewRule("negentropy.after-infinity", wire.Note, "Negentropy v1",
		"A range follows one that ends at infinity. The reference writes this under a frame limit.")
	ruleMode = wire.NewRule("negentropy.mode", wire.Error, "Negentropy v1", "A range's mode is not 0, 1 or 2.")
)

// Mode says what a range carries.
type Mode uint64

// The modes.
const (
	ModeSkip Mode = iota
	ModeFingerprint
	ModeIDList
)

var modes = wire.Names{0: "skip", 1: "fingerprint", 2: "id_list"}

func (m Mode) String() string { return modes.Value(uint64(m)).String() }

// MarshalJSON writes the mode's name, or its number if it has none.
func (m Mode) MarshalJSON() ([]byte, error) { return modes.JSON(uint64(m)), nil }

// A Range is one range of a message, with absolute bounds.
type Range struct {
	Offset, Length int64
	Lower, Upper   Bound
	Mode           Mode
	Fingerprint    Fingerprint

	ids []byte
}

// Count returns the number of IDs in an ID list.
func (r *Range) Count() int { return len(r.ids) / len(ID{}) }

// IDs lists the IDs of an ID list.
func (r *Range) IDs() iter.Seq[ID] {
	return func(yield func(ID) bool) {
		for i := range r.Count() {
			if !yield(ID(r.ids[i*len(ID{}):])) {
				return
			}
		}
	}
}

// A Message is a decoded message. Its ranges are not kept: [Message.Ranges] reads them again.
type Message struct {
	// Version is 1 for the byte 0x61.
	Version    int
	RangeCount int

	data   []byte
	offset int64
	trace  wire.Trace
}

// Matches reports whether head starts with the version byte of any protocol version.
func Matches(head []byte) bool { return len(head) > 0 && head[0]&0xf0 == Version&0xf0 }

// Decode decodes data, which lies at offset in its input. Damage is reported by [Message.Findings];
// the error is for data that does not start with a version byte.
func Decode(data []byte, offset int64) (*Message, error) {
	if !Matches(data) {
		return nil, wire.OtherFormat("a Negentropy message starts with a version byte from 0x60 to 0x6f")
	}
	m := &Message{Version: int(data[0] & 0x0f), data: data, offset: offset}
	m.read(&m.trace, func(*Range) bool { m.RangeCount++; return true })
	return m, nil
}

// Findings returns what decoding found.
func (m *Message) Findings() []wire.Finding { return m.trace.Findings() }

// Ranges lists the ranges that could be read. Each is valid until the next.
func (m *Message) Ranges() iter.Seq[*Range] {
	return func(yield func(*Range) bool) { m.read(nil, yield) }
}

// Describe reports every byte of the message to sink.
func (m *Message) Describe(sink wire.Sink) {
	wire.Describe(sink, func(t *wire.Trace) { m.read(t, func(*Range) bool { return true }) })
}

func (m *Message) read(trace *wire.Trace, yield func(*Range) bool) {
	r := wire.NewReader(m.data, m.offset, trace, ruleTruncated)
	if r.Hex("protocol_version", 1) != Version {
		r.Flag(ruleVersion, "the protocol version is %d, expected 1", m.Version)
		r.Stop()
	}
	var current Range
	for i := 0; r.Len() > 0; i++ {
		if readRange(&r, i, &current); r.Failed() || !yield(&current) {
			return
		}
	}
}

// readRange reads the range that follows the one in g, into g.
func readRange(r *wire.Reader, index int, g *Range) {
	defer r.EnterItem("range", index).Leave()
	*g = Range{Offset: r.Offset(), Lower: g.Upper}
	g.Upper = readBound(r, g.Lower)
	g.Mode = Mode(readVarint(r, "mode"))
	if r.Listening() {
		r.Named(uint64(g.Mode), modes)
	}
	switch g.Mode {
	case ModeSkip:
	case ModeFingerprint:
		copy(g.Fingerprint[:], r.Bytes("fingerprint", uint64(len(g.Fingerprint))))
	case ModeIDList:
		count := readVarint(r, "id_count")
		ids := r.Peek()
		for i := range r.Items(count) {
			r.Bytes(r.Indexed("id", i), uint64(len(ID{})))
		}
		g.ids = ids[:len(ids)-r.Len()]
	default:
		r.Flag(ruleMode, "the mode is %d, expected 0, 1 or 2; the length of its payload is unknown", uint64(g.Mode))
		r.Stop()
	}
	g.Length = r.Offset() - g.Offset
}

func readBound(r *wire.Reader, lower Bound) (b Bound) {
	start := r.Offset()
	b.Timestamp = Infinity
	if encoded := readVarint(r, "timestamp"); encoded != 0 && lower.Timestamp != Infinity {
		if absolute, carry := bits.Add64(lower.Timestamp, encoded-1, 0); carry == 0 {
			b.Timestamp = absolute
		} else {
			r.Flag(ruleBoundOrder, "adding %d to the timestamp %d overflows 64 bits", encoded-1, lower.Timestamp)
		}
	}
	if b.Timestamp == Infinity {
		r.Means("infinity")
	} else if r.Listening() {
		r.Means(fmt.Sprintf("bound at %d", b.Timestamp))
	}
	length := readVarint(r, "prefix_length")
	if length > uint64(len(b.ID)) {
		r.Flag(ruleLongPrefix, "the prefix has %d bytes, expected at most 32", length)
	}
	b.PrefixLength = copy(b.ID[:], r.Bytes("id_prefix", length))
	switch {
	case r.Failed():
	case lower.Timestamp == Infinity:
		r.Report(ruleAfterInfinity, start, r.Offset()-start, "the range is empty: the one before it ends at infinity")
	case b.before(&lower.Item):
		r.Report(ruleBoundOrder, start, r.Offset()-start,
			"the prefix %x is below the one before, %x, at the same timestamp", b.prefix(), lower.prefix())
	}
	return b
}

// readVarint reads base-128 digits, most significant first.
func readVarint(r *wire.Reader, name string) (n uint64) {
	rest, size := r.Peek(), 0
	for size < len(rest) && rest[size] >= 0x80 {
		size++
	}
	digits := r.Take(name, uint64(size+1))
	overflows := false
	for _, digit := range digits {
		overflows = overflows || n>>(64-7) != 0
		n = n<<7 | uint64(digit&0x7f)
	}
	r.Emit(wire.Uint(n))
	if overflows {
		r.Flag(ruleLongVarint, "%s has %d digits and does not fit in 64 bits", name, len(digits))
		r.Stop()
	} else if len(digits) > 1 && digits[0] == 0x80 {
		r.Flag(rulePaddedVarint, "%s is %d, written with a leading zero digit", name, n)
	}
	return n
}

func appendVarint(b []byte, n uint64) []byte {
	for shift := (bits.Len64(n) - 1) / 7 * 7; shift > 0; shift -= 7 {
		b = append(b, byte(n>>shift)|0x80)
	}
	return append(b, byte(n)&0x7f)
}

// Format describes Negentropy for detection. A message has no magic number, so it counts only if
// all of it parses, and it cannot be carved.
func Format() wire.Format {
	return wire.Format{Name: "negentropy", Identify: func(head []byte, whole bool) string {
		m, err := Decode(head, 0)
		if err != nil {
			return ""
		}
		for _, f := range m.Findings() {
			if f.Severity == wire.Error && (whole || f.Rule != ruleTruncated.Name) {
				return ""
			}
		}
		return "a Negentropy message"
	}}
}
